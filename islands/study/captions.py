"""The sentences that say how a study's numbers were measured."""

from collections import defaultdict
from typing import Any

from islands.study import measures

Manifest = dict[str, Any]

_REFERENCES = {
    "true": "the true front",
    "given": "the front that was given",
    "approximate": "the usual stand-in for the true front",
    "pooled": "the pooled front of all runs",
}
_OF_HISTORY = {
    "diversity": "It is the root mean square distance of the last populations from their centre, "
    "with each variable's range as 1. More counts as better.",
    "takeover": "It is the first generation in which all solutions descend, by first parents, from "
    "one. Less counts as better.",
}
_CLOCKS = {"simulated": "simulated seconds", "real": "real seconds, each run in one process"}
_MOST_NAMED = 4


def method(manifest: Manifest, indicator: str) -> str:
    if indicator in _OF_HISTORY:
        return _OF_HISTORY[indicator]
    sentences = [f"{'More' if indicator in manifest['maximised'] else 'Less'} is better."]
    if indicator in (measures.TIME_TO_TARGET, measures.DURATION):
        sentences.append(f"Times are {_CLOCKS[manifest['clock']]}.")
    if indicator == measures.DURATION:
        return " ".join(sentences)
    problems = manifest["problems"]
    if indicator in measures.OF_TIME:
        targets = {label: facts.get("target", "none") for label, facts in problems.items()}
        sentences.append(f"The target is {_by_problem(targets)}.")
    if indicator not in measures.OF_TIME or manifest["target_from_snapshots"]:
        sentences += _on_scoring(manifest, indicator)
    return " ".join(filter(None, [*sentences, archive_warning(manifest)]))


def _on_scoring(manifest: Manifest, indicator: str) -> list[str]:
    problems, size = manifest["problems"], manifest["output_size"]
    references = {}
    for label, facts in problems.items():
        counted = facts.get("points") and facts["reference"] != "pooled"
        points = f"{facts['points']:,} points of " if counted else ""
        references[label] = points + _REFERENCES[facts["reference"]]
    scale = "scaled by its range" if manifest.get("scaled", True) else "raw"
    estimated = [label for label, facts in problems.items() if indicator in facts["estimated"]]
    return [
        f"The reference is {_by_problem(references)}, and objectives are {scale}.",
        f"Fronts are thinned to {size} points." if size else "",
        f"Values on {_listed(estimated)} are Monte Carlo estimates." if estimated else "",
    ]


def archive_warning(manifest: Manifest) -> str:
    """A sentence if only some arms are scored on an archive, which favours them."""
    archived: dict[str, None] = {}
    for arms in manifest.get("settings", {}).values():
        own = [arm for arm, x in arms.items() if x.get("spec", {}).get("record", {}).get("archive")]
        others = arms.keys() - own
        archived |= dict.fromkeys(own if others else ())
    if not archived:
        return ""
    return (
        f"Only {_listed(list(archived))} {'are' if len(archived) > 1 else 'is'} known to be scored "
        "on an archive of all evaluations, which is an advantage over a last population."
    )


def _by_problem(texts: dict[str, str]) -> str:
    """The commonest text, and then the problems that have another."""
    groups = defaultdict(list)
    for label, text in texts.items():
        groups[text].append(label)
    (usual, labels), *others = sorted(groups.items(), key=lambda group: -len(group[1]))
    exceptions = "; ".join(f"on {', '.join(own)} {text}" for text, own in others)
    if others and len(labels) == 1:
        usual += f" on {labels[0]}"
    return f"{usual} ({exceptions})" if others else usual


def _listed(labels: list[str]) -> str:
    more = len(labels) - _MOST_NAMED
    return ", ".join(labels[:_MOST_NAMED]) + f" and {more} more" * (more > 0)
