"""The default's loss on many islands over its loss on four, at the same budget."""

import argparse
import warnings
from dataclasses import replace

import numpy as np

from benchmarks.markdown import print_head, print_row
from benchmarks.search.__main__ import our_front
from benchmarks.search.cases import CASES, Case
from benchmarks.search.scoring import loss, read_stored
from islands.spec.sources import parse_assignments

_LEAST_BUDGET = 20_000


def mean_loss(case: Case, evaluations: int, seeds: int, settings: dict) -> float:
    """The geometric mean over the seeds."""
    reference, longer = (
        read_stored()["references"][str(case)],
        replace(case, evaluations=evaluations),
    )
    fronts = (our_front(longer, seed, "default", settings) for seed in range(1, seeds + 1))
    return np.exp(np.mean([np.log(max(loss(case, reference, F), 1e-6)) for F in fronts]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--islands", type=int, nargs="+", default=[16, 64])
    parser.add_argument("--evaluations", type=int, default=_LEAST_BUDGET)
    parser.add_argument("--half", choices=["design", "held-out"], default="design")
    parser.add_argument("--only", nargs="+", default=[""], help="parts of the cases' names")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--set", action="append", default=[], help="for many islands: KEY=VALUE")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    cases = [x for x in CASES if x.half == options.half and x.evaluations >= _LEAST_BUDGET]
    cases = [case for case in cases if any(part in str(case) for part in options.only)]
    more, budget = parse_assignments(options.set), (options.evaluations, options.seeds)
    title = (
        f"Loss over that of 4 islands, {options.evaluations:,} evaluations, {options.seeds} seeds"
    )
    print_head(title, "Problem", "Loss on 4", *(f"{count} islands" for count in options.islands))
    ratios = []
    for case in cases:
        four = mean_loss(case, *budget, {"islands.count": 4})
        many = [mean_loss(case, *budget, {"islands.count": n} | more) for n in options.islands]
        ratios.append(np.divide(many, four))
        print_row(str(case).rpartition(" at ")[0], f"{four:.4f}", *(f"{x:.2f}" for x in ratios[-1]))
    means = {"Geometric mean": np.exp(np.log(ratios).mean(axis=0)), "Mean": np.mean(ratios, axis=0)}
    for name, row in means.items():
        print_row(name, "", *(f"{x:.2f}" for x in row))


if __name__ == "__main__":
    main()
