"""A study's tables, as text that any format can set, and as Markdown."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import Any, NamedTuple

from islands.study.definition import dotted, shown
from islands.study.factors import levels_of, series
from islands.study.measures import OF_HISTORY, OF_TIME, TITLES
from islands.study.reading import Study
from islands.study.statistics import LEVEL, least_p

_MOST_SIDE_BY_SIDE = 6
"""A grid of several factors with more arms than this is set out by factor."""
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
    share: str = ""
    """How many of its runs were feasible, or reached the target."""


Cell = str | Entry


class Table(NamedTuple):
    """`key` tells the table from a study's others, and `totals` are rows below a rule."""

    key: str
    title: str
    caption: str
    header: list[str]
    rows: list[list[Cell]]
    totals: list[list[Cell]]


def labelled(study: Study, arm: str) -> str:
    return f"{arm} (imported)" if arm in study.imported else arm


def is_by_factor(study: Study) -> bool:
    return len(study.factors) > 1 and len(study.levels) > _MOST_SIDE_BY_SIDE


def paper_tables(study: Study) -> list[Table]:
    """The settings, and each indicator's tables once the study has ended."""
    found = [settings_table(study)]
    for name in study.indicators if study.status != "running" else ():
        found += indicator_tables(study, name)
        if name == study.indicators[0]:
            found.append(speedup_table(study))
    return list(filter(None, found))


def indicator_tables(study: Study, indicator: str) -> list[Table]:
    whole = comparison_table(study, indicator)
    found = _by_factor(study, whole) if is_by_factor(study) else [whole]
    return (
        [*found, effects_table(study, indicator)]
        if len(study.factors) > 1 and study.levels
        else found
    )


def settings_table(study: Study) -> Table | None:
    """What each arm ran; None for a study that did not store it."""
    if not study.has_settings:
        return None
    rows: list[list[Cell]] = []
    grid = list(study.levels) if is_by_factor(study) else []
    groups = [(labelled(study, arm), [arm]) for arm in study.arms if arm not in grid]
    for arm, arms in groups + [(f"The grid's {len(grid)} arms", grid)] * bool(grid):
        alike = defaultdict(list)
        for problem in study.problems:
            alike[_together([study.settings(problem, x) for x in arms])].append(problem)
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
    if not blocks:
        return "another tool's", "", "", "not known"
    return (
        ", ".join(names),
        f"1 in {settings['groups']} groups" if settings["groups"] else " + ".join(counts),
        "; ".join(sizes) if len(set(sizes)) > 1 else sizes[0],
        f"{settings['evaluations']:,}" if settings["evaluations"] else "no limit",
    )


def _together(arms: list[Row]) -> tuple[str, ...]:
    """The facts of one arm or of several, whose different values are set side by side."""

    def each(values: Iterable[str]) -> str:
        return " / ".join(dict.fromkeys(values))

    others = [
        f"{key.removeprefix('migration.')}="
        + each(shown((dotted(arm.get("spec", {})) | arm["other"]).get(key, "none")) for arm in arms)
        for key in dict.fromkeys(key for arm in arms for key in arm["other"])
    ]
    return *map(each, zip(*map(_described, arms), strict=True)), ", ".join(others)


def comparison_table(study: Study, indicator: str) -> Table:
    """Problems by arms, with each arm's marks counted, and its mean rank."""
    summary, by_mean = study.summary(indicator).to_pylist(), study.average == "mean"
    width, best = len(study.arms), max if indicator in study.maximised else min
    rows: list[list[Cell]] = []
    for start, problem in zip(range(0, len(summary), width), study.problems, strict=True):
        own = summary[start : start + width]
        lead = best((row[study.average] for row in own if row["runs"]), default=None)
        lead = lead if width > 1 else None
        rows.append([problem, *(_entry(study, indicator, row, lead) for row in own)])

    name, runs = TITLES.get(indicator, indicator), len(study.seeds)
    what = "Mean (standard deviation)" if by_mean else "Median (interquartile range)"
    sentences = [f"{what} of {runs} run{'s' * (runs > 1)}.", study.method(indicator)]
    if study.status == "failed":
        sentences.append("Failed runs are left out.")
    if any(row["reached"] is not None for row in summary):
        sentences.append("Brackets count the runs that got there; the others rank last.")
    elif any(isinstance(cell, Entry) and cell.share for row in rows for cell in row):
        sentences.append("Brackets count the feasible runs; the others rank last.")
    if study.imported:
        sentences.append("Imported arms are another tool's fronts, whose budget is not checked.")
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
    header = ["Problem", *(labelled(study, arm) for arm in study.arms)]
    return Table(indicator, name, " ".join(sentences), header, rows, totals)


def _by_factor(study: Study, whole: Table) -> list[Table]:
    """The last factor's levels side by side, with a row for each combination of the others."""
    *others, last = study.factors
    place = {arm: i for i, arm in enumerate(study.arms, 1)}
    many = len(study.problems) > 1
    rows: list[list[Cell]] = [
        [", ".join([str(row[0])] * many + list(key)), *(row[place[arm]] for arm in arms)]
        for row in whole.rows
        for key, arms in series(study, last).items()
    ]
    header = [", ".join(["Problem"] * many + [_short(x) for x in others])]
    header += [f"{_short(last)}={level}" for level in levels_of(study, last)]
    title = whole.title if many else f"{whole.title} on {study.problems[0]}"
    caption = re.sub(r" Ranks are of the medians.*?\.(?= |$)", "", whole.caption)
    found = [Table(whole.key, title, caption, header, rows, [])]
    if named := [i for arm, i in place.items() if arm not in study.levels]:
        kept = [[row[i] for i in (0, *named)] for row in whole.rows]
        header = [whole.header[i] for i in (0, *named)]
        title = f"{whole.title} of the other arms"
        found.append(Table(f"{whole.key}-others", title, "As for the grid.", header, kept, []))
    return found


def _short(factor: str) -> str:
    return factor.rpartition(".")[2]


def effects_table(study: Study, indicator: str) -> Table:
    """A row for each factor, with the mean rank of each of its levels."""
    rows: list[list[Cell]] = []
    for factor, group in groupby(study.effects(indicator).to_pylist(), lambda x: x["factor"]):
        own = list(group)
        ranks = "; ".join(f"{x['level']}: {x['mean_rank']:.2f}" for x in own if x["blocks"])
        p_value = "" if own[0]["p"] is None else f"{own[0]['p']:.2g}"
        rows.append([factor, ranks or "none", str(own[0]["blocks"]), p_value])
    caption = (
        "The mean rank of each level's median; 1 is best. A block is one problem and one level of "
        "every other factor. p is of Friedman's test, which takes three levels."
    )
    title = f"{TITLES.get(indicator, indicator)} by factor"
    header = ["Factor", "Mean ranks", "Blocks", "p"]
    return Table(f"{indicator}-factors", title, caption, header, rows, [])


def speedup_table(study: Study) -> Table | None:
    """Speed-up and efficiency, where simulated arms differ in their workers."""
    cells: dict[str, dict[int, str]] = defaultdict(dict)
    found = study.speedups().to_pylist()
    repeated = len({(x["problem"], x["series"], x["workers"]) for x in found}) < len(found)
    for row in found:
        label = ", ".join(filter(None, [row["problem"], row["arm" if repeated else "series"]]))
        known = row["speedup"] and f"{_plain(row['speedup'])} ({row['efficiency']:.0%})"
        cells[label][row["workers"]] = known or "not reached"
    if not cells:
        return None
    workers = sorted({row["workers"] for row in found})
    rows: list[list[Cell]] = [[x, *(own.get(n, "") for n in workers)] for x, own in cells.items()]
    caption = (
        f"Speed-up (efficiency) in the median {TITLES[study.indicators[0]].lower()}, against the "
        "same arm on the fewest workers. Efficiency is the speed-up over the ratio of the workers. "
        "Times are simulated."
    )
    header = ["Series", *(f"{count:,} worker{'s' * (count > 1)}" for count in workers)]
    return Table("speedup", "Speed-up", caption, header, rows, [])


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


def _entry(study: Study, indicator: str, row: Row, lead: float | None) -> Entry:
    runs, of_run = row["runs"], indicator in OF_TIME or indicator in OF_HISTORY
    if not runs:
        return Entry("not measured" if of_run and study.status != "failed" else "failed")
    share = ""
    if row["reached"] is not None:
        share = f"{round(row['reached'] * runs)}/{runs}"
    elif row["feasible"] < 1 and not of_run:
        share = f"{round(row['feasible'] * runs)}/{runs}"
    average = row[study.average]
    if not math.isfinite(average) or not (of_run or row["feasible"]):
        return Entry(_no_value(row), mark=mark_of(row), share=share)
    spread = row["std"] if study.average == "mean" else row["q3"] - row["q1"]
    known = runs > 1 and spread is not None and math.isfinite(spread)
    if of_run:
        texts = _plain(average), _plain(spread, 2) if known else ""
    else:
        texts = _scientific(average, 3), _scientific(spread, 1) if known else ""
    return Entry(*texts, mark_of(row), average == lead, share)


def _no_value(row: Row) -> str:
    return "infeasible" if row["reached"] is None else "not reached"


def _plain(value: float, digits: int = 3) -> str:
    return f"{value:,.0f}" if value >= 10 ** (digits - 1) else f"{value:.{digits}g}"


def _scientific(value: float, decimals: int) -> str:
    return re.sub(r"e([+-])0(?=\d)", r"e\1", f"{value:.{decimals}e}")


def tests_table(study: Study, indicator: str) -> Table:
    """The numbers behind the marks."""
    verdicts = {BETTER: "better", WORSE: "worse", UNDECIDED: "undecided"}
    rows: list[list[Cell]] = []
    for row in study.summary(indicator).to_pylist():
        spread, test = ["", ""], ["", "", ""]
        if row["runs"]:
            median, low, high = (
                f"{row[key]:#.4g}" if math.isfinite(row[key]) else _no_value(row)
                for key in ("median", "q1", "q3")
            )
            spread = [median, low if low == high else f"{low} to {high}"]
        if mark := mark_of(row):
            test = [f"{row['p_holm']:.2g}", f"{row['effect']:.2f}", verdicts[mark]]
        rows.append([row["problem"], labelled(study, row["arm"]), str(row["runs"]), *spread, *test])
    caption = (
        f"p is of the rank-sum test against {study.baseline}, after Holm's correction. A is the "
        "chance that a run of the arm beats one of that baseline."
    )
    header = ["Problem", "Arm", "Runs", "Median", "Quartiles", "p", "A", "Verdict"]
    title = f"Tests by {TITLES.get(indicator, indicator)}"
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
    name = TITLES.get(indicator, indicator)
    name = name.lower() if indicator in OF_TIME | OF_HISTORY else name
    if len(study.arms) == 1:
        return f"There is one arm, so {name} compares nothing."
    if (best := study.best(indicator)) is not None:
        return f"Best by {name}: {best}, which is significantly better than every other arm."
    return f"By {name}, no arm is significantly better than all the others."


def markdown(study: Study, *, brief: bool = False) -> str:
    """All the tables; if `brief`, without the numbers of the tests."""
    tables: list[Table | None] = [*paper_tables(study)]
    if study.status != "running":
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
        rest = text.spread and f"({text.spread})", text.share and f"[{text.share}]", text.mark
        return " ".join(filter(None, [average, *rest]))
    # An underscore inside a word means nothing to Markdown.
    marks = r"[\\`*\[\]<>|&~$#]|(?<![^\W_])_|_(?![^\W_])"
    escaped = re.sub(marks, lambda found: f"\\{found[0]}", " ".join(text.split()))
    return f"**{escaped}**" if isinstance(text, Bold) else escaped
