"""NSGA-II on discrete and repaired problems, against pymoo's with its operators for each type.

    python -m benchmarks.variables

Both get the same vectorised function, population and evaluations. The instances are synthetic.
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass
from time import process_time
from typing import Any

import numpy as np

import moea
from moea.arrays import Floats

POPULATION = 100


@dataclass(frozen=True)
class Case:
    """A problem with two minimised objectives, as a function of a matrix of points."""

    kind: str
    size: int
    objectives: Callable[[Any], Floats]
    constraint: Callable[[Any], Floats] | None = None


def knapsack(rng: np.random.Generator) -> Case:
    """500 items with two values each, and room for half of their weight."""
    values, weights = rng.uniform(10, 100, (500, 2)), rng.uniform(10, 100, 500)
    return Case(
        "binary",
        500,
        lambda X: -np.einsum("pi,im->pm", X, values),
        lambda X: (X * weights).sum(axis=1, keepdims=True) - weights.sum() / 2,
    )


def tour(rng: np.random.Generator) -> Case:
    """A round trip through 50 towns, measured on two maps."""
    towns = rng.random((2, 50, 2))
    apart = np.linalg.norm(towns[:, :, None] - towns[:, None], axis=3)
    return Case("permutation", 50, lambda X: apart[:, X, np.roll(X, 1, axis=1)].sum(axis=2).T)


def flow_shop(rng: np.random.Generator) -> Case:
    """30 jobs on 10 machines: the makespan and the total tardiness."""
    times, due = rng.integers(1, 100, (30, 10)), rng.uniform(500, 1800, 30)

    def objectives(X: Any) -> Floats:
        done = np.zeros(X.shape)
        for machine in times.T:
            work = machine[X]
            total = work.cumsum(axis=1)
            done = total + np.maximum.accumulate(done - total + work, axis=1)
        return np.column_stack([done[:, -1], np.maximum(done - due[X], 0).sum(axis=1)])

    return Case("permutation", 30, objectives)


def shares(rng: np.random.Generator) -> Case:
    """Shares of 30 assets that sum to 1: the risk and the return."""
    gain = rng.uniform(0.02, 0.2, 30)
    loads, own = rng.normal(0, 1, (30, 4)) * gain[:, None], rng.uniform(0.5, 1.5, 30) * gain

    def objectives(X: Any) -> Floats:
        variance = (np.einsum("pi,ik->pk", X, loads) ** 2).sum(axis=1) + ((X * own) ** 2).sum(
            axis=1
        )
        return np.column_stack([np.sqrt(variance), -(X * gain).sum(axis=1)])

    return Case("shares", 30, objectives)


CASES = {"knapsack": knapsack, "tour": tour, "flow shop": flow_shop, "shares": shares}


def to_sum_of_one(X: Floats) -> Floats:
    X = X + 1e-12
    return np.asarray(X / X.sum(axis=1, keepdims=True))


class Timed:
    """A case's function, which adds up its own time."""

    def __init__(self, case: Case, as_matrix: Callable[[Any], Any] = lambda X: X) -> None:
        self.case, self.as_matrix, self.seconds = case, as_matrix, 0.0

    def __call__(self, x: Any) -> Any:
        began, case = process_time(), self.case
        X = self.as_matrix(x)
        result = (case.objectives(X), case.constraint(X)) if case.constraint else case.objectives(X)
        self.seconds += process_time() - began
        return result


def ours(case: Case, evaluations: int, seed: int) -> tuple[Floats, float]:
    """The front, and the seconds spent outside the function."""
    options: dict[str, Any] = {"n_obj": 2, "n_con": int(bool(case.constraint)), "vectorized": True}
    if case.kind == "binary":
        function = Timed(case, lambda x: np.column_stack(list(x.values())))
        options["variables"] = {f"item{i}": moea.Binary() for i in range(case.size)}
    elif case.kind == "permutation":
        function = Timed(case, lambda x: x["order"])
        options["variables"] = {"order": moea.Permutation(case.size)}
    else:
        function = Timed(case)
        options |= {"xl": 0, "xu": 1, "n_var": case.size, "repair": to_sum_of_one}
    problem = moea.Problem(function, **options)
    algorithm, began = moea.algorithm("nsga2", population=POPULATION), process_time()
    result = moea.minimize(problem, algorithm, evaluations=evaluations, seed=seed)
    return result.F, process_time() - began - function.seconds


def theirs(case: Case, evaluations: int, seed: int) -> tuple[Floats, float]:
    """The same from pymoo, with the operators that its manual gives for the type."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.core.repair import Repair
    from pymoo.operators.crossover.ox import OrderCrossover
    from pymoo.operators.crossover.pntx import TwoPointCrossover
    from pymoo.operators.mutation.bitflip import BitflipMutation
    from pymoo.operators.mutation.inversion import InversionMutation
    from pymoo.operators.sampling.rnd import BinaryRandomSampling, PermutationRandomSampling
    from pymoo.optimize import minimize

    function = Timed(case)

    class Wrapped(Problem):  # type: ignore[misc]
        def _evaluate(self, X: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
            result = function(X)
            out.update(zip("FG", result if case.constraint else [result], strict=False))

    class SumOfOne(Repair):  # type: ignore[misc]
        def _do(self, problem: Any, X: Floats, **kwargs: Any) -> Floats:
            return to_sum_of_one(X)

    operators = {
        "binary": (BinaryRandomSampling(), TwoPointCrossover(), BitflipMutation()),
        "permutation": (PermutationRandomSampling(), OrderCrossover(), InversionMutation()),
    }
    if case.kind in operators:
        options = dict(
            zip(("sampling", "crossover", "mutation"), operators[case.kind], strict=True)
        )
    else:
        options = {"repair": SumOfOne()}
    upper = case.size - 1 if case.kind == "permutation" else 1
    problem = Wrapped(case.size, 2, int(bool(case.constraint)), xl=0, xu=upper)
    began = process_time()
    result = minimize(problem, NSGA2(POPULATION, **options), ("n_eval", evaluations), seed=seed)
    return result.F, process_time() - began - function.seconds


def hypervolumes(fronts: list[Floats]) -> Floats:
    """With each objective scaled to the extent of all these fronts, from the point (1.1, 1.1)."""
    pooled = np.vstack(fronts)
    best, extent = pooled.min(axis=0), np.ptp(pooled, axis=0)
    return np.array([moea.indicators.hypervolume((F - best) / extent, [1.1, 1.1]) for F in fronts])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=11)
    parser.add_argument("--evaluations", type=int, default=20_000)
    parser.add_argument("--instance", type=int, default=1, help="seeds the problems' data")
    given = parser.parse_args()
    print("| Problem | Hypervolume | pymoo's | Seeds won | µs an evaluation | pymoo's | Ratio |")
    print("|---|---|---|---|---|---|---|")
    for name, make in CASES.items():
        case, seeds = make(np.random.default_rng(given.instance)), range(1, given.seeds + 1)
        runs = []
        for solve in ours, theirs:
            solve(case, 5 * POPULATION, 0)  # Loads the code.
            runs += [solve(case, given.evaluations, seed) for seed in seeds]
        volumes = hypervolumes([front for front, _ in runs]).reshape(2, -1)
        micros = np.array([seconds for _, seconds in runs]).reshape(2, -1) * 1e6 / given.evaluations
        (volume, their_volume), (time, their_time) = np.median([volumes, micros], axis=2)
        won = np.count_nonzero(volumes[0] > volumes[1])
        print(
            f"| {name} | {volume:.3f} | {their_volume:.3f} | {won} of {given.seeds} | {time:.1f} | "
            f"{their_time:.0f} | 1/{their_time / time:.0f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
