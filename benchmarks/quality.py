"""Solution quality: IGD beside pymoo, indifference to units, and ADCEA's worst runs."""

import argparse
import json
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path

import numpy as np

import moea
from benchmarks import engines
from benchmarks.engines import Case
from benchmarks.markdown import print_head, print_row
from moea.algorithms import ALGORITHMS

GENERATIONS = {"dtlz1": 400, "dtlz2": 250, "dtlz3": 1000, "dtlz4": 250}
PEER_CASES = [
    Case("nsga3", "dtlz2", 15, 120, 300),
    *(
        Case(algorithm, problem, 3, 100 if algorithm == "nsga2" else 91, generations)
        for algorithm in ("nsga2", "nsga3", "rvea", "moead")
        for problem, generations in GENERATIONS.items()
    ),
]
UNITS = np.array([1, 1e2, 1e4, 1e6, 1e-3])


def beside_pymoo(options: argparse.Namespace) -> None:
    columns = "Case", "Seeds, ours / pymoo", "Ours", "pymoo", "Ratio", "At most 1.05"
    print_head(f"Median IGD (quartiles) beside pymoo {version('pymoo')}", *columns)
    for case in PEER_CASES:
        if options.only in str(case):
            seeds = range(1, options.seeds + 1)
            mine = [case.igd(engines.ours(case, seed)) for seed in seeds]
            seeds = seeds[: options.moead_seeds] if case.algorithm == "moead" else seeds
            theirs = [_pymoo_igd(case, seed, options.cache) for seed in seeds]
            ratio = float(np.median(mine) / np.median(theirs))
            scores = _quartiles(mine), _quartiles(theirs), f"{ratio:.3f}"
            print_row(case, f"{len(mine)} / {len(theirs)}", *scores, verdict(ratio <= 1.05))


def units(options: argparse.Namespace) -> None:
    columns = "Algorithm", "Equal units", "Mixed units", "Change", "Under 10%"
    print_head("Median normalised IGD on dtlz2, 5 objectives, 126 x 300", *columns)
    plain = moea.problem("dtlz2", n_obj=5)
    front = plain.pareto_front(5000)

    def score(name: str, factors: np.ndarray) -> float:
        problem = moea.Problem(
            lambda X: plain.evaluate(X).F * factors, 5, plain.xl, plain.xu, vectorized=True
        )
        algorithm = moea.algorithm(name, population=126)
        seeds = range(1, options.seeds + 1)
        runs = [moea.minimize(problem, algorithm, generations=300, seed=seed) for seed in seeds]
        return float(np.median([moea.indicators.igd(run.F / factors, front) for run in runs]))

    for name in ALGORITHMS:
        if options.only in name:
            equal, mixed = score(name, np.ones(5)), score(name, UNITS)
            change = mixed / equal - 1
            print_row(
                name, f"{equal:.4f}", f"{mixed:.4f}", f"{change:+.1%}", verdict(abs(change) < 0.1)
            )


def robustness(options: argparse.Namespace) -> None:
    columns = "Case", "Worst", "Median (quartiles)", "None under 0.95"
    print_head("Normalised hypervolume of 21 runs", *columns)
    for problem, nadir in ("dtlz1", 0.5), ("dtlz3", 1.0):
        case = Case("adcea", problem, 15, 135, 1000)
        if options.only in str(case):
            fronts = (engines.ours(case, seed) / (1.1 * nadir) for seed in range(1, 22))
            volumes = [float(moea.indicators.hypervolume(F, np.ones(15))) for F in fronts]
            print_row(
                case, f"{min(volumes):.4f}", _quartiles(volumes), verdict(min(volumes) >= 0.95)
            )


PARTS: dict[str, Callable[[argparse.Namespace], None]] = {
    "pymoo": beside_pymoo,
    "units": units,
    "robustness": robustness,
}


def _pymoo_igd(case: Case, seed: int, cache: Path | None) -> float:
    if cache is None:
        return case.igd(engines.pymoo(case, seed))
    file = cache / f"pymoo {version('pymoo')}, {case}, seed {seed}.json"
    if not file.exists():
        cache.mkdir(parents=True, exist_ok=True)
        file.write_text(json.dumps(engines.pymoo(case, seed).tolist()))
    return case.igd(np.array(json.loads(file.read_text())))


def _quartiles(values: list[float]) -> str:
    return "{:.4f} ({:.4f}-{:.4f})".format(*np.percentile(values, [50, 25, 75]))


def verdict(met: bool) -> str:
    return "met" if met else "**missed**"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--part", action="append", choices=PARTS, help="default: all of them")
    parser.add_argument("--only", default="", help="only the rows whose name contains this")
    parser.add_argument("--seeds", type=int, default=11)
    parser.add_argument("--moead-seeds", type=int, default=3, help="for pymoo's slow MOEA/D")
    parser.add_argument("--cache", type=Path, help="a folder that keeps pymoo's fronts")
    options = parser.parse_args()
    for part in options.part or PARTS:
        PARTS[part](options)


if __name__ == "__main__":
    main()
