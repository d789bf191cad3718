"""A study's tables, as text that any format can set, and as Markdown."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

from islands.study.definition import shown
from islands.study.reading import Study
from islands.study.statistics import LEVEL, least_p

INDICATORS = {
    "igd": "IGD",
    "igd_plus": "IGD+",
    "gd": "GD",
    "hypervolume": "Hypervolume",
    "dm": "DM",
}
BETTER, WORSE, UNDECIDED = "+", "\N{MINUS SIGN}", "="
MARKS = BETTER, WORSE, UNDECIDED

Row = dict[str, Any]


class Bold(str):
    """The text of a cell that is set in bold."""


class Entry(NamedTuple):
    """One arm on one problem: its average with the spread, and its mark against the baseline."""

    average: str
    spread: str = ""
    mark: str = ""
    leads: bool = False
    """Whether no arm has a better average."""


Cell = str | Entry


class Table(NamedTuple):
    """`key` tells the table from a study's others, and `totals` are rows below a rule."""

    key: str
    title: str
    caption: str
    header: list[str]
    rows: list[list[Cell]]
    totals: list[list[Cell]]


def settings_table(study: Study) -> Table | None:
    """What each arm ran; None for a study that did not store it."""
    if not study.has_settings:
        return None
    rows: list[list[Cell]] = []
    for arm in study.arms:
        alike = defaultdict(list)
        for problem in study.problems:
            alike[_described(study.settings(problem, arm))].append(problem)
        for facts, problems in alike.items():
            rows.append([arm, ", ".join(problems) if len(alike) > 1 else "all", *facts])
    header = ["Arm", "Problems", "Algorithm", "Islands", "Population", "Evaluations", "Other"]
    kept = [i for i in range(len(header)) if {row[i] for row in rows} - {"all", ""} or not i]
    caption = (
        "The population is that of each island, and the evaluations are those of all islands "
        "together. Settings that are not named have their defaults."
    )
    rows = [[row[i] for i in kept] for row in rows]
    return Table("settings", "Settings", caption, [header[i] for i in kept], rows, [])


def _described(settings: Row) -> tuple[str, ...]:
    blocks = settings["islands"]
    names = [shown(block["options"] | {"name": block["algorithm"]}) for block in blocks]
    counts, sizes = ([f"{block[key]:,}" for block in blocks] for key in ("count", "population"))
    other = (f"{k.removeprefix('migration.')}={shown(x)}" for k, x in settings["other"].items())
    return (
        ", ".join(names),
        f"1 in {settings['groups']} groups" if settings["groups"] else " + ".join(counts),
        "; ".join(sizes) if len(set(sizes)) > 1 else sizes[0],
        f"{settings['evaluations']:,}",
        ", ".join(other),
    )


def comparison_table(study: Study, indicator: str) -> Table:
    """Problems by arms, with each arm's marks counted, and its mean rank."""
    summary, by_mean = study.summary(indicator).to_pylist(), study.average == "mean"
    width, best = len(study.arms), max if indicator in study.maximised else min
    rows: list[list[Cell]] = []
    for start, problem in zip(range(0, len(summary), width), study.problems, strict=True):
        own = summary[start : start + width]
        lead = best((row[study.average] for row in own if row["runs"]), default=None)
        rows.append([problem, *(_entry(row, by_mean, lead if width > 1 else None) for row in own)])

    name, runs = INDICATORS.get(indicator, indicator), len(study.seeds)
    what = "Mean (standard deviation)" if by_mean else "Median (interquartile range)"
    sentences = [f"{what} of {runs} run{'s' * (runs > 1)}.", study.method(indicator)]
    if any(row["runs"] < runs for row in summary):
        sentences.append("Failed runs are left out.")
    totals: list[list[Cell]] = []
    if width > 1:
        marks = [[mark_of(row) for row in summary[i::width]] for i in range(width)]
        counts = [
            "baseline" if arm == study.baseline else "/".join(str(own.count(x)) for x in MARKS)
            for arm, own in zip(study.arms, marks, strict=True)
        ]
        ranks = study.ranks(indicator)["mean_rank"].to_pylist()
        totals = [["/".join(MARKS), *counts]]
        totals.append(["Mean rank", *("none" if x is None else f"{x:.2f}" for x in ranks)])
        sentences += _on_tests(study, indicator, any({BETTER, WORSE} & set(x) for x in marks))
    return Table(indicator, name, " ".join(sentences), ["Problem", *study.arms], rows, totals)


def _on_tests(study: Study, indicator: str, any_significant: bool) -> list[str]:
    p_value, runs = study.friedman_p(indicator), len(study.seeds)
    friedman = "" if p_value is None else f" (Friedman's test: p = {p_value:.2g})"
    sentences = [
        f"The best {study.average} is bold.",
        f"{BETTER}, {WORSE} and {UNDECIDED} mark an arm that is better than, worse than or not "
        f"significantly different from the baseline, {study.baseline} (two-sided rank-sum test at "
        f"{LEVEL}, with Holm's correction within each problem).",
        f"Ranks are of the medians{friedman}.",
    ]
    if not any_significant and least_p(runs) * (len(study.arms) - 1) >= LEVEL:
        sentences.append("There are too few runs for the test to find a difference.")
    return sentences


def mark_of(row: Row) -> str:
    """The mark of a row of `Study.summary`; empty where there was no test."""
    if row["p_holm"] is None:
        return ""
    return UNDECIDED if row["p_holm"] >= LEVEL else BETTER if row["effect"] > 0.5 else WORSE


def _entry(row: Row, by_mean: bool, lead: float | None) -> Entry:
    if not row["runs"]:
        return Entry("failed")
    average = row["mean" if by_mean else "median"]
    spread = row["std"] if by_mean else row["q3"] - row["q1"]
    known = row["runs"] > 1 and spread is not None and not math.isnan(spread)
    leads = average == lead and math.isfinite(average)
    return Entry(
        _scientific(average, 3), _scientific(spread, 1) if known else "", mark_of(row), leads
    )


def _scientific(value: float, decimals: int) -> str:
    return re.sub(r"e([+-])0(?=\d)", r"e\1", f"{value:.{decimals}e}")


def tests_table(study: Study, indicator: str) -> Table:
    """The numbers behind the marks."""
    verdicts = {BETTER: "better", WORSE: "worse", UNDECIDED: "undecided"}
    rows: list[list[Cell]] = []
    for row in study.summary(indicator).to_pylist():
        spread, test = ["", ""], ["", "", ""]
        if row["runs"]:
            spread = [f"{row['median']:#.4g}", f"{row['q1']:#.4g} to {row['q3']:#.4g}"]
        if mark := mark_of(row):
            test = [f"{row['p_holm']:.2g}", f"{row['effect']:.2f}", verdicts[mark]]
        rows.append([row["problem"], row["arm"], str(row["runs"]), *spread, *test])
    caption = (
        f"p is of the rank-sum test against {study.baseline}, after Holm's correction. A is the "
        "chance that a run of the arm beats one of that baseline."
    )
    header = ["Problem", "Arm", "Runs", "Median", "Quartiles", "p", "A", "Verdict"]
    title = f"Tests by {INDICATORS.get(indicator, indicator)}"
    return Table(f"{indicator}-tests", title, caption, header, rows, [])


def failures_table(study: Study) -> Table | None:
    failed = [row for row in study.results().to_pylist() if row["status"] == "failed"]
    rows: list[list[Cell]] = [
        [x["problem"], x["arm"], str(x["seed"]), last_line(x["error"])] for x in failed
    ]
    caption, header = "These are left out of the statistics.", ["Problem", "Arm", "Seed", "Cause"]
    return Table("failures", "Failed runs", caption, header, rows, []) if rows else None


def last_line(error: str) -> str:
    """The last line of an error, which in a traceback names the cause."""
    return error.strip().rpartition("\n")[2]


def verdict(study: Study, indicator: str) -> str:
    """A sentence that names the best arm, if the tests support one."""
    name = INDICATORS.get(indicator, indicator)
    if len(study.arms) == 1:
        return f"There is one arm, so {name} compares nothing."
    if (best := study.best(indicator)) is not None:
        return f"Best by {name}: {best}, which is significantly better than every other arm."
    return f"By {name}, no arm is significantly better than all the others."


def markdown(study: Study, *, brief: bool = False) -> str:
    """All the tables; if `brief`, without the numbers of the tests."""
    tables = [settings_table(study)]
    if study.status != "running":
        tables += [comparison_table(study, name) for name in study.indicators]
        tables += [] if brief else [tests_table(study, name) for name in study.indicators]
        tables.append(failures_table(study))
    parts = [f"# {_in_markdown(study.name)}"]
    for table in filter(None, tables):
        parts += [f"## {_in_markdown(table.title)}", _in_markdown(table.caption)]
        parts.append(markdown_table(table.header, table.rows + table.totals))
        if table.key in study.indicators and len(study.arms) > 1:
            parts.append(_in_markdown(verdict(study, table.key)))
    return "\n\n".join(parts) + "\n"


def markdown_table(header: list[str], rows: Sequence[Sequence[Cell]]) -> str:
    lines = [f"| {' | '.join(map(_in_markdown, row))} |" for row in [header, *rows]]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def _in_markdown(text: Cell) -> str:
    if isinstance(text, Entry):
        average = f"**{text.average}**" if text.leads else text.average
        return " ".join(filter(None, [average, text.spread and f"({text.spread})", text.mark]))
    # An underscore inside a word means nothing to Markdown.
    marks = r"[\\`*\[\]<>|&~$#]|(?<![^\W_])_|_(?![^\W_])"
    escaped = re.sub(marks, lambda found: f"\\{found[0]}", " ".join(text.split()))
    return f"**{escaped}**" if isinstance(text, Bold) else escaped
