"""How near a steered run comes to the best solution for an aim, against pymoo's R-NSGA-II.

A solution's shortfall is the most by which it misses the aim in any objective, in units of the true
front's range. The gap is its shortfall less the least that is possible. Ours is the gap of the
chosen solution. R-NSGA-II's is that of its best, which takes the true ranges to find.
"""

import argparse
import tempfile
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

import islands
import moea
from benchmarks.markdown import print_head, print_row
from moea.arrays import Floats

CASES = ["dtlz2:15:6000", "dtlz1:8:12000", "wfg4:8:6000", "wfg6:12:6000", "maf1:5:3000"]
CASES += ["wfg9:10:10000"]
_PLANES, _INVERTED = ("dtlz1", "maf1"), ("maf1", "inverted-dtlz2")
_RIVAL_POPULATION = 40


class Case(NamedTuple):
    """A problem whose front is a plane or a sphere, with an aim and its least shortfall."""

    problem: moea.Problem
    evaluations: int
    ranges: Floats
    aim: Floats
    least: float

    def gap(self, F: Floats) -> float:
        return float(((F - self.aim) / self.ranges).max(axis=1).min() - self.least)


def case_of(text: str, seed: int, beyond: float = 0.2) -> Case:
    """`NAME:OBJECTIVES:EVALUATIONS`, with a random aim that is a share `beyond` the front."""
    name, n_obj, evaluations = (int(x) if x.isdecimal() else x for x in text.split(":"))
    assert isinstance(name, str) and isinstance(n_obj, int) and isinstance(evaluations, int)
    ranges = np.full(n_obj, 0.5 if name == "dtlz1" else 1.0)
    ranges = 2.0 * np.arange(1, n_obj + 1) if name.startswith("wfg") else ranges
    power, inverted = 1 if name in _PLANES else 2, name in _INVERTED
    point = np.random.default_rng(seed).uniform(0.5, 1.5, n_obj)
    point /= np.linalg.norm(point, power)
    aim = 1 - (1 + beyond) * point if inverted else (1 - beyond) * point

    def off_front(shortfall: float) -> float:
        reached = 1 - aim - shortfall if inverted else aim + shortfall
        return float(np.linalg.norm(reached.clip(0), power) - 1)

    least = brentq(off_front, -1, 1)
    return Case(moea.problem(name, n_obj=n_obj), evaluations, ranges, aim * ranges, least)


def ours(case: Case, seed: int, *, steered: bool) -> float:
    with tempfile.TemporaryDirectory() as folder:
        run = islands.run(
            case.problem,
            aim=case.aim if steered else None,
            evaluations=case.evaluations,
            seed=seed,
            out=f"{folder}/run",
            backend="inline",
        )
        return case.gap(np.array([list(run.choose(aim=case.aim).objectives.values())]))


def rival(case: Case, seed: int) -> float:
    from pymoo.algorithms.moo.rnsga2 import RNSGA2
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    own = case.problem

    class Wrapped(Problem):  # type: ignore[misc]
        def _evaluate(self, X: Floats, out: dict[str, Floats]) -> None:
            out["F"] = own.evaluate(X).F

    problem = Wrapped(n_var=own.n_var, n_obj=own.n_obj, xl=own.space.lower, xu=own.space.upper)
    algorithm = RNSGA2(case.aim[None], pop_size=_RIVAL_POPULATION)
    return case.gap(minimize(problem, algorithm, ("n_eval", case.evaluations), seed=seed).F)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", default=CASES, metavar="NAME:M:EVALUATIONS")
    parser.add_argument("--seeds", type=int, default=5)
    arguments, ratios = parser.parse_args(), []
    columns = "Problem", "Objectives", "Evaluations", "Not steered", "R-NSGA-II", "Steered", "Ratio"
    print_head(f"Median gap of {arguments.seeds} seeds", *columns)
    for text in arguments.cases:
        cases = [(case_of(text, seed), seed) for seed in range(1, arguments.seeds + 1)]
        gaps = [(ours(*x, steered=False), rival(*x), ours(*x, steered=True)) for x in cases]
        medians = np.median(gaps, axis=0)
        ratios.append(medians[2] / medians[1])
        print_row(*text.split(":"), *(f"{x:.3f}" for x in medians), f"{ratios[-1]:.2f}")
    print(f"\nMean ratio {np.mean(ratios):.2f}, geometric {np.exp(np.log(ratios).mean()):.2f}.")


if __name__ == "__main__":
    main()
