"""A study's statistics as Markdown and LaTeX."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from islands.study.reading import Study

_LEVEL = 0.05
_LATEX_NAMES = {
    "\\": "textbackslash",
    "~": "textasciitilde",
    "^": "textasciicircum",
    "<": "textless",
    ">": "textgreater",
    "|": "textbar",
}
# Brackets and stars are braced, as they would be read as options of the `\\` before them.
_LATEX = str.maketrans(
    {mark: f"\\{name}{{}}" for mark, name in _LATEX_NAMES.items()}
    | {mark: f"\\{mark}" for mark in "&%$#_{}"}
    | {mark: f"{{{mark}}}" for mark in "[]*"}
)


class Bold(str):
    """The text of a cell that is set in bold."""


class Table(NamedTuple):
    title: str
    caption: str
    header: list[str]
    rows: list[list[str]]


def markdown(study: Study) -> str:
    parts = [f"# {_in_markdown(study.name)}"]
    for table in _tables(study):
        parts += [f"## {_in_markdown(table.title)}", _in_markdown(table.caption)]
        parts.append(markdown_table(table.header, table.rows))
    return "\n\n".join(parts) + "\n"


def markdown_table(header: list[str], rows: list[list[str]]) -> str:
    lines = [f"| {' | '.join(map(_in_markdown, row))} |" for row in [header, *rows]]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def latex(study: Study) -> str:
    lines = [r"% Needs \usepackage{booktabs,longtable}."]
    for table in _tables(study):
        header, *rows = (
            " & ".join(map(_in_latex, x)) + r" \\" for x in [table.header, *table.rows]
        )
        caption = _in_latex(f"{study.name}: {table.title}. {table.caption}")
        lines += ["", rf"\begin{{longtable}}{{{'l' * len(table.header)}}}"]
        lines += [rf"\caption{{{caption}}} \\", r"\toprule", header, r"\midrule", r"\endfirsthead"]
        lines += [r"\toprule", header, r"\midrule", r"\endhead", *rows]
        lines += [r"\bottomrule", r"\end{longtable}"]
    return "\n".join(lines) + "\n"


def _tables(study: Study) -> Iterator[Table]:
    for indicator in study.indicators:
        yield _summary(study, indicator)
        if len(study.arms) > 1:
            yield _ranks(study, indicator)
    failed = [row for row in study.results().to_pylist() if row["status"] == "failed"]
    if failed:
        rows = [[x["problem"], x["arm"], str(x["seed"]), last_line(x["error"])] for x in failed]
        caption = "These are left out of the statistics."
        yield Table("Failed runs", caption, ["Problem", "Arm", "Seed", "Cause"], rows)


def last_line(error: str) -> str:
    """The last line of an error, which in a traceback names the cause."""
    return error.strip().rpartition("\n")[2]


def _summary(study: Study, indicator: str) -> Table:
    rows = study.summary(indicator).to_pylist()
    medians: dict[str, list[float]] = {}
    for row in rows:
        if row["runs"]:
            medians.setdefault(row["problem"], []).append(row["median"])
    best = {x: (max if indicator in study.maximised else min)(medians[x]) for x in medians}
    caption = (
        f"{study.method(indicator)} The best median of a problem is bold. p is of a two-sided "
        f"rank-sum test against {study.baseline}, with Holm's correction within each problem; "
        f"verdicts are at {_LEVEL}. A is the chance that a run of the arm beats one of that "
        "baseline."
    )
    header = ["Problem", "Arm", "Runs", "Median", "Quartiles", "p", "A", "Verdict"]
    return Table(indicator, caption, header, [_line(row, best) for row in rows])


def _line(row: dict[str, Any], best: dict[str, float]) -> list[str]:
    spread, test = ["", ""], ["", "", ""]
    if row["runs"]:
        style = Bold if row["median"] == best[row["problem"]] else str
        spread = [style(f"{row['median']:#.4g}"), f"{row['q1']:#.4g} to {row['q3']:#.4g}"]
    if row["p_holm"] is not None:
        side = "better" if row["effect"] > 0.5 else "worse"
        verdict = side if row["p_holm"] < _LEVEL else "undecided"
        test = [f"{row['p_holm']:.2g}", f"{row['effect']:.2f}", verdict]
    return [row["problem"], row["arm"], str(row["runs"]), *spread, *test]


def _ranks(study: Study, indicator: str) -> Table:
    ranked = study.ranks(indicator).drop_null().sort_by("mean_rank").to_pylist()
    p_value = study.friedman_p(indicator)
    caption = "Ranks of the medians, averaged over the problems that all arms ran; 1 is best."
    if p_value is not None:
        caption += f" Friedman's test gives p = {p_value:.2g}."
    rows = [[row["arm"], f"{row['mean_rank']:.2f}"] for row in ranked]
    return Table(f"Mean ranks by {indicator}", caption, ["Arm", "Mean rank"], rows)


def _in_markdown(text: str) -> str:
    # An underscore inside a word means nothing to Markdown.
    marks = r"[\\`*\[\]<>|&~$#]|(?<![^\W_])_|_(?![^\W_])"
    escaped = re.sub(marks, lambda found: f"\\{found[0]}", " ".join(text.split()))
    return f"**{escaped}**" if isinstance(text, Bold) else escaped


def _in_latex(text: str) -> str:
    escaped = " ".join(text.split()).translate(_LATEX)
    return rf"\textbf{{{escaped}}}" if isinstance(text, Bold) else escaped
