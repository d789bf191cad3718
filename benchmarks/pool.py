"""How busy the pool keeps its workers, and how soon a window reaches a given IGD+.

The function sleeps between 0.02 and 2 s, evenly on a log scale, so the workers can outnumber the
cores. Every figure comes from the times at which the function itself began and ended.
"""

import argparse
import multiprocessing
import tempfile
import time
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np

import islands
import moea
from benchmarks.markdown import print_head, print_row

N_VAR = 12
GOALS = [
    ("zdt1", {}, "nsga2", 60),
    ("dtlz2", {"n_obj": 5}, "adcea", 40),
    ("wfg4", {"n_obj": 5}, "adcea", 50),
]
"""The goal is the IGD+ that whole generations have after so many."""


class Sleeper:
    """ZDT1, which sleeps and notes its times if it has a `log`."""

    def __init__(self, log: Path | None) -> None:
        self.log = log

    def __call__(self, x):
        began, g = time.time(), 1 + 9 * x[1:].mean()
        f = x[0], g - np.sqrt(x[0] * g)
        if self.log:
            time.sleep(0.02 * 100 ** (x.sum() * 1e6 % 1))
            with self.log.open("a") as log:
                log.write(f"{began} {time.time()}\n")
        return f


def ours(folder: Path, workers: int | None, window: int, seed: int = 1, **shape) -> islands.Run:
    """On so many workers; with none, inline and without the sleep."""
    folder.mkdir()
    function = Sleeper(workers and folder / "calls")
    return islands.run(
        moea.Problem(function, n_obj=2, xl=[0] * N_VAR, xu=[1] * N_VAR),
        "nsga2",
        seed=seed,
        out=folder / "run",
        **{"workers": workers} if workers else {"backend": "inline"},
        settings={"evaluation.window": window, "resources.probe": False},
        **shape,
    )


def pymoo(evaluate: Callable, n_var: int, seed: int, generations: int, **options) -> None:
    """pymoo's NSGA-II on two objectives."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    class Given(Problem):
        def _evaluate(self, X, out):
            out["F"] = np.array(evaluate(X))

    minimize(Given(n_var, 2, xl=0, xu=1), NSGA2(100), ("n_gen", generations), seed=seed, **options)


def busy_share(folder: Path, workers: int) -> float:
    """From the moment that all workers are first busy to the end of the last evaluation."""
    began, ended = np.loadtxt(folder / "calls", unpack=True)
    at_once = np.array([((began <= t) & (ended > t)).sum() for t in began])
    start = began[at_once >= min(workers, at_once.max())].min()
    return (ended - began.clip(start)).clip(0).sum() / (workers * (ended.max() - start))


def our_curve(problem: moea.Problem, algorithm: str, window: int, seed: int, length: int) -> list:
    """The IGD+ of each generation. It does not depend on timing, so nothing needs to sleep."""
    job = {"islands": 1, "generations": length, "seed": seed, "backend": "inline"}
    with tempfile.TemporaryDirectory() as out:
        settings = {"evaluation.window": window, "record.indicators": False}
        run = islands.run(problem, algorithm, **job, out=out, settings=settings)
        rows, names = run.populations(), run.objectives
    F, generation = np.column_stack([rows[x] for x in names]), np.array(rows["generation"])
    front = problem.pareto_front(200)
    return [moea.indicators.igd_plus(F[generation == g + 1], front) for g in range(length)]


def pymoo_curve(problem: moea.Problem, seed: int, length: int) -> list:
    front, scores = problem.pareto_front(200), []

    def score(search) -> None:
        scores.append(moea.indicators.igd_plus(search.pop.get("F"), front))

    pymoo(lambda X: problem.evaluate(X).F, problem.n_var, seed, length, callback=score)
    return scores


def busy(root: Path) -> None:
    print_head("16 workers", "Islands x population", "Window", "Evaluations", "Busy", "As inline")
    for count, population, window, generations in (
        (4, 100, 0, 6),
        (17, 10, 0, 14),
        (1, 100, 100, 24),
    ):
        shape = {"islands": count, "population": population, "generations": generations}
        run = ours(root / f"{count}", 16, window, **shape)
        inline = ours(root / f"{count}-inline", None, window, **shape)
        share = busy_share(root / f"{count}", 16)
        same = run.populations().equals(inline.populations())
        print_row(
            f"{count} x {population}", window, run.summary["evaluations"], f"{share:.1%}", same
        )


def sooner(root: Path, seeds: int, windows: list[int], generations: int = 30) -> None:
    """The evaluations that each arm needs for a goal, over how busy it keeps 32 workers."""

    def needed(curve: Callable[[int], list], goal: float) -> float:
        reached = np.median([curve(seed) for seed in range(1, seeds + 1)], axis=0) <= goal
        return 1 + reached.argmax() if reached.any() else np.inf

    cases = []
    for name, sizes, algorithm, at in GOALS:
        problem = moea.problem(name, **sizes)
        finals = [our_curve(problem, algorithm, 0, seed, at)[-1] for seed in range(1, seeds + 1)]
        cases.append((problem, algorithm, 2 * at, np.median(finals)))
    title = f"32 workers, one island of 100: how much sooner, by medians of {seeds} seeds"
    print_head(title, "Arm", "Busy", *(f"{x[0]}, {x[2]}" for x in GOALS), "Geometric mean")
    times = {}
    for window in 0, *windows:
        ours(folder := root / str(window), 32, window, islands=1, generations=generations)
        lengths = [
            needed(partial(our_curve, problem, algorithm, window, length=length), goal)
            for problem, algorithm, length, goal in cases
        ]
        times[window] = np.array(lengths) / (share := busy_share(folder, 32))
        ratios = times[0] / times[window]
        cells = (f"{x:.2f}x" for x in (*ratios, ratios.prod() ** (1 / len(ratios))))
        arm = f"A window of {window}" if window else "Whole generations"
        print_row(arm, f"{share:.0%}", *cells)
    if find_spec("pymoo"):
        (folder := root / "pymoo").mkdir()
        with multiprocessing.Pool(32) as pool:
            pymoo(partial(pool.map, Sleeper(folder / "calls"), chunksize=1), N_VAR, 1, generations)
        problem, _, length, goal = cases[0]
        share = busy_share(folder, 32)
        own = needed(partial(pymoo_curve, problem, length=length), goal) / share
        cells = f"{share:.0%}", f"{times[0][0] / own:.2f}x"
        print_row("pymoo with a process pool", *cells, "", "", "")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["busy", "sooner"])
    parser.add_argument("--seeds", type=int, default=11)
    parser.add_argument("--windows", type=int, nargs="+", default=[100, 128])
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as root:
        if options.part == "busy":
            busy(Path(root))
        else:
            sooner(Path(root), options.seeds, options.windows)


if __name__ == "__main__":
    main()
