"""How busy the pool keeps its workers, and how soon a window reaches a given IGD+.

The function sleeps between 0.02 and 2 s, evenly on a log scale, so the workers can outnumber the
cores. Every figure comes from the times at which the function itself began and ended.
"""

import argparse
import multiprocessing
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path

import numpy as np

import islands
import moea
from benchmarks.markdown import print_head, print_row

N_VAR = 12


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
                log.write(f"{began} {time.time()} {f[0]} {f[1]}\n")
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


def pymoo(folder: Path, workers: int, seed: int, generations: int) -> None:
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    folder.mkdir()
    with multiprocessing.Pool(workers) as pool:

        class Pooled(Problem):
            def _evaluate(self, X, out):
                out["F"] = np.array(pool.map(Sleeper(folder / "calls"), X, chunksize=1))

        minimize(Pooled(N_VAR, 2, xl=0, xu=1), NSGA2(100), ("n_gen", generations), seed=seed)


def busy_share(folder: Path, workers: int) -> float:
    """From the moment that all workers are first busy to the end of the last evaluation."""
    began, ended = np.loadtxt(folder / "calls", usecols=(0, 1), unpack=True)
    at_once = np.array([((began <= t) & (ended > t)).sum() for t in began])
    start = began[at_once >= min(workers, at_once.max())].min()
    return (ended - began.clip(start)).clip(0).sum() / (workers * (ended.max() - start))


def curve(folder: Path) -> tuple[np.ndarray, np.ndarray]:
    """Seconds since the first evaluation began, and the IGD+ of all that had ended by then."""
    calls = np.loadtxt(folder / "calls")
    calls = calls[calls[:, 1].argsort()]
    front = moea.problem("zdt1").pareto_front(200)
    apart = np.linalg.norm((calls[:, None, 2:] - front).clip(0), axis=2)
    return calls[:, 1] - calls[:, 0].min(), np.minimum.accumulate(apart).mean(axis=1)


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


def sooner(root: Path, seeds: int, windows: list[int], generations: int = 20) -> None:
    """The goal is the median IGD+ of whole generations at four fifths of the budget."""
    shape = {"islands": 1, "population": 100, "generations": generations}
    arms: dict[str, list[Path]] = {}
    for seed in range(1, seeds + 1):
        for window in 0, *windows:
            folder = root / f"{window}-{seed}"
            ours(folder, 32, window, seed, **shape)
            arms.setdefault(f"window {window}" if window else "whole generations", []).append(
                folder
            )
        if find_spec("pymoo"):
            pymoo(folder := root / f"pymoo-{seed}", 32, seed, generations)
            arms.setdefault("pymoo with a process pool", []).append(folder)
    curves = {arm: [curve(folder) for folder in folders] for arm, folders in arms.items()}
    goal = np.median([score[80 * generations] for _, score in curves["whole generations"]])
    times = {
        arm: [t[score <= goal].min(initial=np.inf) for t, score in runs]
        for arm, runs in curves.items()
    }
    title = (
        f"32 workers, one island of 100, time to an IGD+ of {goal:.3f}; medians of {seeds} seeds"
    )
    print_head(title, "Arm", "Busy", "Seconds (range)", "Sooner")
    for arm, seconds in times.items():
        print_row(
            arm,
            f"{np.median([busy_share(folder, 32) for folder in arms[arm]]):.0%}",
            f"{np.median(seconds):.1f} ({min(seconds):.1f}-{max(seconds):.1f})",
            f"{np.median(times['whole generations']) / np.median(seconds):.2f}x",
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["busy", "sooner"])
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--windows", type=int, nargs="+", default=[100, 128])
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as root:
        if options.part == "busy":
            busy(Path(root))
        else:
            sooner(Path(root), options.seeds, options.windows)


if __name__ == "__main__":
    main()
