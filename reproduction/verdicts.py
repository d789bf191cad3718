"""Whether a result is level with the independent implementation, and the targets of each paper."""

from collections.abc import Callable, Iterable
from itertools import combinations
from typing import Literal, NamedTuple

import numpy as np

from reproduction.measures import Result

MOST_IGD, LEAST_HV = 1.15, 0.99
INDEPENDENT_RUNS = 3
LEAST_CHANCE = 0.05

Verdict = Literal["level", "spread", "miss"]


class Target(NamedTuple):
    what: str
    reached: int
    needed: int
    of: int


def verdict(result: Result) -> Verdict | None:
    """None where there is nothing to compare with, and for GD, which has no threshold.

    "spread" is a median that misses, while enough triples of our runs have a mean as good as the
    independent one, which is itself a mean of three.
    """
    theirs, indicator = result.figure.independent, result.figure.indicator
    if theirs is None or indicator == "GD" or not len(result.ours):
        return None
    sign, factor = (-1, LEAST_HV) if indicator == "HV" else (1, MOST_IGD)
    if sign * result.median <= sign * factor * theirs:
        return "level"
    triples = combinations(result.ours, min(INDEPENDENT_RUNS, len(result.ours)))
    chance = np.mean([sign * np.mean(triple) <= sign * theirs for triple in triples])
    return "spread" if chance >= LEAST_CHANCE else "miss"


def final(
    results: Iterable[Result], algorithm: str, problems: str | tuple[str, ...] = "", by: str = ""
) -> list[Result]:
    """An algorithm's results at the end of its runs; `problems` and `by` match by their start."""
    return [
        result
        for result in results
        if (figure := result.figure).algorithm == algorithm
        and figure.generation is None
        and figure.case.problem.startswith(problems)
        and figure.indicator.startswith(by)
    ]


def targets_of(paper: str, results: list[Result]) -> list[Target]:
    def target(
        what: str, cells: list[Result], test: Callable[[Result], bool], needed: int | None = None
    ) -> Target:
        return Target(what, sum(map(test, cells)), needed or len(cells), len(cells))

    def is_level(result: Result) -> bool:
        return verdict(result) != "miss"

    match paper:
        case "adcea":
            return [
                target(
                    "ADCEA within 0.003 of the paper on DTLZ",
                    final(results, "ADCEA", "DTLZ"),
                    lambda x: abs(x.median - x.figure.mean) <= 0.003,
                    17,
                ),
                target(
                    "ADCEA within 0.01 of the paper, or better, on WFG",
                    final(results, "ADCEA", "WFG"),
                    lambda x: x.median >= x.figure.mean - 0.01,
                    29,
                ),
            ]
        case "isea":
            cells = final(results, "ISEA", ("DTLZ1", "DTLZ2", "DTLZ3"), "IGD")
            return [target("ISEA with no miss on DTLZ1-3", cells, is_level)]
        case "sda-moea":
            names = [f"SDA-MOEA {setting}" for setting in "ABC"]
            return [target(f"{x} with no miss", final(results, x), is_level) for x in names]
        case "moead-mg":
            what, cells = "MOEA/D-MG2 at most 15% above the paper", final(results, "MOEA/D-MG2")
            return [target(what, cells, lambda x: x.median <= 1.15 * x.figure.mean, 8)]
    cells = final(results, "MOEA/OSD-WS", "ZDT2")
    return [target("MOEA/OSD-WS under 0.005 on ZDT2", cells, lambda x: x.median < 0.005)]
