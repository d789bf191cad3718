"""Each paper's claims, and whether they hold for the means of our runs."""

from typing import NamedTuple

import numpy as np
from scipy.stats import rankdata

from reproduction.protocols import ARMS, STATED
from reproduction.results import MAXIMISED, Result
from reproduction.tables import table_of

MARGIN = 0.05
"""A mean must be better by this share to win, as most tables allow no test."""

Row = dict[str, float]


class Claim(NamedTuple):
    """That `arm` leads its `rivals` on the problems that start with `problems`.

    It leads by mean rank if `by_rank`, and else by winning more often than it loses. `rivals` are
    names in the paper's table, or arms of ours. Published means are `comparable` with ours unless
    the paper measured in another way. A `caveat` follows the verdict.
    """

    text: str
    arm: str
    rivals: tuple[str, ...]
    indicator: str = "IGD"
    problems: str | tuple[str, ...] = ""
    by_rank: bool = False
    comparable: bool = True
    caveat: str = ""
    most_objectives: int = 15
    needed: int = 0
    """The cases that it must not lose, where the paper names a number."""


class Finding(NamedTuple):
    holds: bool
    evidence: str


class Judgement(NamedTuple):
    """The paper's own table, our mean against its rivals' means, and against our runs of them."""

    published: Finding | None
    against_published: Finding | None
    against_ours: Finding | None

    @property
    def verdict(self) -> str:
        found = {x.holds for x in (self.against_published, self.against_ours) if x}
        return (
            "depends on the rivals"
            if len(found) > 1
            else "holds"
            if all(found)
            else "does not hold"
        )


_ADCEA = ("GrEA", "KnEA", "MOMBI-II", "RPEA")
_ISEA = ("IBEA", "NNIA", "MSOPS", "AR+DMO", "eps-MOEA")
_SDA = ("MOEA/D", "MOEA/D-DE", "MOEA/D-M2M", "MOEA/D-AGR", "NSGA-II", "MOPSO")
_DE = ("MOEA/D-DE", "NSGA-II-DE")
_PRINTED = "SDA-MOEA, printed"


def _lz09(*numbers: int) -> tuple[str, ...]:
    return tuple(f"LZ09-F{number}" for number in numbers)


# fmt: off
CLAIMS = {
    "adcea": [
        Claim("Best hypervolume overall on DTLZ1-4", "ADCEA", _ADCEA, "HV", "DTLZ", True),
        Claim("And on WFG1-9, at the stated size", f"ADCEA, {STATED}", _ADCEA, "HV", "WFG", True),
        Claim("The same, at half that size", "ADCEA", _ADCEA, "HV", "WFG", True),
    ],
    "isea": [
        Claim("Best DM in most cases", "ISEA", _ISEA, "DM", most_objectives=6),
        Claim("The same, as printed", "ISEA, printed", _ISEA, "DM", most_objectives=6),
        Claim("Best IGD overall", "ISEA", _ISEA, by_rank=True, comparable=False,
              caveat=" against IBEA; the rest is untested"),
        Claim("Best GD, IBEA aside", "ISEA", _ISEA[1:], "GD", "", True),
    ],
    "sda-moea": [
        Claim("Best IGD on 10 of 14 problems", "SDA-MOEA", _SDA, needed=10),
        Claim("Of those, on ZDT and DTLZ", "SDA-MOEA", _SDA, problems=("ZDT", "DTLZ")),
        Claim("Of those, on MOP", "SDA-MOEA", _SDA, problems="MOP"),
        Claim("On ZDT and DTLZ, as printed", _PRINTED, _SDA, problems=("ZDT", "DTLZ")),
        Claim("On MOP, as printed", _PRINTED, _SDA, problems="MOP"),
    ],
    "moead-mg": [
        Claim("MG2 is best on F6, F7 and F8", "MOEA/D-MG2", ("MOEA/D-MG1", *_DE),
              problems=_lz09(6, 7, 8)),
        Claim("MG1 is best on F1, F3 and F5", "MOEA/D-MG1", ("MOEA/D-MG2", *_DE),
              problems=_lz09(1, 3, 5)),
        Claim("Greedy replacement beats classic, on F2 to F4", "MOEA/D-MG2",
              ("MOEA/D-MG2, classic",), problems=_lz09(2, 3, 4)),
    ],
    "moea-osd": [
        Claim("With a weighted sum it covers non-convex fronts, unlike MOEA/D", "MOEA/OSD-WS",
              ("MOEA/D-WS",), problems=("DTLZ", "ZDT2", "ZDT3", "ZDT6"), comparable=False),
        Claim("With Tchebycheff it beats MOEA/D", "MOEA/OSD-TCH", ("MOEA/D-TCH",),
              comparable=False),
        Claim("With PBI it beats MOEA/D", "MOEA/OSD-PBI", ("MOEA/D-PBI",), comparable=False),
    ],
}
# fmt: on


def judged(paper: str, claim: Claim, results: list[Result]) -> Judgement:
    table, name = table_of(paper), ARMS[paper][claim.arm].published
    means = {
        (x.case, x.arm): x.mean
        for x in results
        if (x.paper, x.indicator) == (paper, claim.indicator)
    }
    cases = [c for c, arm in means if arm == claim.arm and c.problem.startswith(claim.problems)]
    cases = [case for case in cases if case.n_obj <= claim.most_objectives]
    size = f", {STATED}" if claim.arm.endswith(STATED) else ""
    theirs = [
        {x: table[key].mean for x in claim.rivals if (key := (case, claim.indicator, x)) in table}
        for case in cases
    ]
    ours = [
        {x: means[case, x + size] for x in claim.rivals if (case, x + size) in means}
        for case in cases
    ]
    own = [means[case, claim.arm] for case in cases]
    return Judgement(
        finding(claim, [table[case, claim.indicator, name].mean for case in cases], theirs),
        finding(claim, own, theirs) if claim.comparable else None,
        finding(claim, own, ours),
    )


def finding(claim: Claim, own: list[float], rivals: list[Row]) -> Finding | None:
    """Whether `own` leads, with a mean and a row of rivals for each case. None without rivals."""
    if not all(rivals):
        return None
    sign = -1 if claim.indicator in MAXIMISED else 1
    rows = [sign * np.array([x, *row.values()]) for x, row in zip(own, rivals, strict=True)]
    if claim.by_rank:
        rank, *others = rankdata(rows, axis=1).mean(axis=0).tolist()
        nearest = list(rivals[0])[int(np.argmin(others))]
        return Finding(rank < min(others), f"rank {rank:.2f}; {nearest} {min(others):.2f}")
    leads = np.array([(row[1:].min() - row[0]) / max(abs(row[1:].min()), 1e-300) for row in rows])
    wins, losses = int((leads > MARGIN).sum()), int((leads < -MARGIN).sum())
    holds = wins > losses and len(rows) - losses >= claim.needed
    return Finding(holds, f"{wins} / {len(rows) - wins - losses} / {losses}")
