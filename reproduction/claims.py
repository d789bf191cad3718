"""One line for each paper, on whether its main claim holds for our runs."""

from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np
from scipy.stats import rankdata

from reproduction.figures import Case
from reproduction.measures import Result
from reproduction.verdicts import final

_NON_CONVEX = ("ZDT2", "ZDT6", "DTLZ2", "DTLZ3", "DTLZ4")


def claim_of(paper: str, results: list[Result]) -> str:
    claim, judge = _CLAIMS[paper]
    holds, evidence = judge(results)
    return f"{claim}: **{'holds' if holds else 'does not hold'}**; {evidence}."


def _field(results: list[Result], names: Sequence[str], by: str) -> dict[Case, dict[str, float]]:
    """Less is better. Our median where we ran an algorithm, else its published mean."""
    field: dict[Case, dict[str, float]] = {}
    for name in names:
        for result in final(results, name, by=by):
            value = result.median if len(result.ours) else result.figure.mean
            field.setdefault(result.figure.case, {})[name] = -value if by == "HV" else value
    return field


def _rivals(results: list[Result], family: str) -> list[str]:
    names = dict.fromkeys(result.figure.algorithm for result in results)
    return [name for name in names if not name.startswith(family)]


def _rank(results: list[Result], name: str, by: str) -> tuple[float, str, float]:
    """Its mean rank, and its nearest rival's name and mean rank."""
    rivals = _rivals(results, name)
    table = [list(row.values()) for row in _field(results, [name, *rivals], by).values()]
    own, *others = rankdata(table, axis=1).mean(axis=0).tolist()
    return own, rivals[int(np.argmin(others))], min(others)


def _wins(results: list[Result], names: Sequence[str]) -> Counter[str]:
    rows = _field(results, names, "IGD").values()
    return Counter(min(row, key=row.__getitem__) for row in rows)


def _adcea(results: list[Result]) -> tuple[bool, str]:
    own, rival, theirs = _rank(results, "ADCEA", "HV")
    return own < theirs, f"its mean rank is {own:.2f}, against {theirs:.2f} for {rival}"


def _isea(results: list[Result]) -> tuple[bool, str]:
    rivals = [x for x in results if x.figure.algorithm != "IBEA"]
    own, rival, theirs = _rank(rivals, "ISEA", "GD")
    return own < theirs, f"without IBEA, its mean rank by GD is {own:.2f}; {rival} has {theirs:.2f}"


def _sda_moea(results: list[Result]) -> tuple[bool, str]:
    rivals, count = _rivals(results, "SDA-MOEA"), len(final(results, "SDA-MOEA A"))
    a, b, c = (_wins(results, [name := f"SDA-MOEA {x}", *rivals])[name] for x in "ABC")
    return a > count / 2, f"of {count}, it wins {a} as printed (A), {b} with B and {c} with C"


def _moead_mg(results: list[Result]) -> tuple[bool, str]:
    field = _field(results, ["MOEA/D-MG2", "MOEA/D-DE", "NSGA-II-DE"], "IGD").values()
    de, nsga = (sum(x["MOEA/D-MG2"] < x[y] for x in field) for y in ("MOEA/D-DE", "NSGA-II-DE"))
    evidence = f"of {len(field)} problems, it beats MOEA/D-DE on {de} and NSGA-II-DE on {nsga}"
    return min(de, nsga) > len(field) / 2, evidence


def _moea_osd(results: list[Result]) -> tuple[bool, str]:
    field = _field(results, ["MOEA/D-WS", "MOEA/OSD-WS"], "IGD")
    rows = [row for case, row in field.items() if case.problem in _NON_CONVEX]
    ratios = [row["MOEA/D-WS"] / row["MOEA/OSD-WS"] for row in rows]
    span = f"{min(ratios):.0f} to {max(ratios):.0f}"
    return min(ratios) > 2, f"on ZDT2, ZDT6 and DTLZ2-4, MOEA/D's IGD is {span} times as large"


_CLAIMS: dict[str, tuple[str, Callable[[list[Result]], tuple[bool, str]]]] = {
    "adcea": ("ADCEA has the best hypervolume overall", _adcea),
    "isea": ("ISEA, with IBEA, converges best", _isea),
    "sda-moea": ("SDA-MOEA has the best IGD on most problems", _sda_moea),
    "moead-mg": ("MOEA/D-MG2 beats differential evolution on most problems", _moead_mg),
    "moea-osd": ("MOEA/OSD covers non-convex fronts with a weighted sum", _moea_osd),
}
