"""The default against each named algorithm under noise: python -m benchmarks.noise

Normal noise is added to every objective. A front is scored by the IGD+ of its points' true
objectives, in units of the true front's range.
"""

import argparse
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

import islands
import moea
from moea.algorithms import ALGORITHMS
from moea.arrays import Floats

PROBLEMS = ("zdt1:2", "zdt3:2", "dtlz2:3", "dtlz7:3", "wfg4:3", "re37:3")
"""None was used in designing how noise is handled."""


def with_noise(case: str, level: float) -> tuple[moea.Problem, Callable[[Floats], Floats], Floats]:
    """The noisy problem, its true objectives and its true front."""
    name, n_obj = case.split(":")
    exact = moea.problem(name, n_obj=int(n_obj))
    front = exact.pareto_front(500, approximate=True)
    best, width = front.min(axis=0), np.ptp(front, axis=0)

    def true(X: Floats) -> Floats:
        return np.asarray((exact.evaluate(X).F - best) / width)

    def noisy(X: Floats, rng: np.random.Generator) -> Floats:
        return true(X) + rng.normal(0, level, (len(X), exact.n_obj))

    problem = moea.Problem(noisy, exact.n_obj, exact.xl, exact.xu, vectorized=True, version=case)
    return problem, true, (front - best) / width


def compare(case: str, level: float, evaluations: int, seeds: range) -> tuple[float, str]:
    """The ratio of the default's median IGD+ to the best named algorithm's, and a table's row."""
    problem, true, front = with_noise(case, level)
    named = {}
    for name in ALGORITHMS.keys() - {"auto"}:
        results = (moea.minimize(problem, name, evaluations=evaluations, seed=x) for x in seeds)
        named[name] = np.median([moea.indicators.igd_plus(true(x.X), front) for x in results])
    own, gaps, errors = [], [], []
    for seed in seeds:
        with tempfile.TemporaryDirectory() as folder:
            out = Path(folder, "run")
            run = islands.run(
                problem, evaluations=evaluations, seed=seed, backend="inline", out=out
            )
            solutions = run.solutions()
        F = true(np.array([x.x for x in solutions]))
        own.append(moea.indicators.igd_plus(F, front))
        gaps += [
            x[f] - value
            for x, row in zip(solutions, F, strict=True)
            for f, value in zip(x.objectives, row, strict=True)
        ]
        errors += [x[f"{f}_se"] for x in solutions for f in x.objectives]
    best = min(sorted(named), key=named.__getitem__)
    ratio, bias = float(np.median(own) / named[best]), np.mean(gaps) / np.mean(errors)
    within = np.mean(np.abs(gaps) <= 2 * np.array(errors))
    cells = f"{np.median(own):.4f} | {named[best]:.4f} `{best}` | {ratio:.2f} | {bias:+.2f}"
    return ratio, f"| {case} | {level:.0%} | {cells} | {within:.0%} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", nargs="+", default=PROBLEMS, metavar="NAME:M")
    parser.add_argument("--levels", nargs="+", type=float, default=[0.01, 0.1])
    parser.add_argument("--evaluations", type=int, default=10_000)
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()
    print("| Problem | Noise | Default | Best named | Ratio | Bias in errors | Within 2 errors |")
    print("|---" * 7 + "|")
    ratios = []
    for case in options.problems:
        for level in options.levels:
            ratio, row = compare(case, level, options.evaluations, range(11, 11 + options.seeds))
            ratios.append(ratio)
            print(row, flush=True)
    print(f"\nGeometric mean of the ratios: {np.exp(np.log(ratios).mean()):.2f}")


if __name__ == "__main__":
    main()
