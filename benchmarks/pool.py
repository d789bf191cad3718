"""The pool on real Ray workers: the driver's cost, and the time to a front beside other tools.

The function sleeps between 0.02 and 2 s, evenly on a log scale, so the workers can outnumber the
cores. It notes its own times and results, and every arm is judged on those notes alone.
"""

import argparse
import multiprocessing
import tempfile
import time
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import numpy as np

import islands
import moea
from benchmarks.markdown import print_head, print_row

N_VAR = 12
OPTIMUM = np.linspace(0.15, 0.85, N_VAR)
"""Moved off the bounds and the centre, which some operators hit by themselves."""
SHORTEST, SPREAD = 0.02, 100
MEAN_SECONDS = SHORTEST * (SPREAD - 1) / np.log(SPREAD)
NETWORK = {"latency": 0.001, "driver": 0.002}
"""The seconds of a message and of the driver's work for a point, as the simulation is told."""
FLAT_OUT_SECONDS = 0.03
"""Just long enough for each point to travel by itself."""
NO_PROBE = {"resources.probe": False}
"""A first call in the driver would start the clock before Ray."""


def zdt1(x):
    g = 1 + 9 * np.abs(x - OPTIMUM)[1:].mean()
    return x[0], g - np.sqrt(x[0] * g)


def dtlz2(x):
    radius, (a, b) = 1 + ((x - OPTIMUM)[2:] ** 2).sum(), x[:2] * np.pi / 2
    return radius * np.cos(a) * np.cos(b), radius * np.cos(a) * np.sin(b), radius * np.sin(a)


FUNCTIONS = {"zdt1": (zdt1, 2), "dtlz2": (dtlz2, 3)}


def seconds_of(x) -> float:
    """Unrelated to how good the point is."""
    return SHORTEST * SPREAD ** (np.sum(x) * 1e6 % 1)


class Sleeper:
    """A function that sleeps, and notes each call in `log`."""

    def __init__(self, name: str, log: Path) -> None:
        (self.function, self.n_obj), self.log = FUNCTIONS[name], log

    def __call__(self, x):
        began, f = time.time(), self.function(np.asarray(x))
        time.sleep(seconds_of(x))
        with self.log.open("a") as log:
            log.write(" ".join(map(str, (began, time.time(), *f))) + "\n")
        return f


class Calls(NamedTuple):
    """An arm's calls in the order that they ended, on a clock that starts with the first."""

    began: np.ndarray
    ended: np.ndarray
    igd_plus: np.ndarray
    """Of all the results up to each."""
    start_up: float

    @staticmethod
    def read(log: Path, launched: float, front: np.ndarray) -> "Calls":
        rows = np.loadtxt(log)
        rows, first = rows[rows[:, 1].argsort()], rows[:, 0].min()
        distances = np.linalg.norm((rows[:, None, 2:] - front).clip(0), axis=2)
        scores = np.minimum.accumulate(distances).mean(axis=1)
        return Calls(rows[:, 0] - first, rows[:, 1] - first, scores, first - launched)

    def busy(self, workers: int) -> float:
        return (self.ended - self.began).sum() / (workers * self.ended[-1])

    def reaching(self, goal: float) -> tuple[float, float]:
        """The seconds and the evaluations that it took."""
        (rows,) = np.nonzero(self.igd_plus <= goal)
        return (self.ended[rows[0]], rows[0] + 1) if len(rows) else (np.inf, np.inf)


def problem_of(function, n_obj: int) -> moea.Problem:
    return moea.Problem(function, n_obj=n_obj, xl=[0] * N_VAR, xu=[1] * N_VAR)


def job_of(options) -> dict:
    """The default, with a budget that lasts about as long as the other arms run."""
    evaluations = round(options.seconds * options.workers / MEAN_SECONDS)
    job = {"parallel": options.workers, "evaluations": evaluations, "seed": options.seed}
    return job | {"algorithm": options.algorithm}


def ours(function: Sleeper, options) -> None:
    with tempfile.TemporaryDirectory() as out:
        problem = problem_of(function, function.n_obj)
        islands.run(problem, **job_of(options), workers=options.workers, out=out, settings=NO_PROBE)


def simulated_seconds(options) -> float:
    """From the first evaluation to the last."""
    with tempfile.TemporaryDirectory() as out:
        simulate = {"workers": options.workers, "seconds": seconds_of, **NETWORK}
        problem = problem_of(*FUNCTIONS[options.function])
        run = islands.run(problem, **job_of(options), simulate=simulate, out=out, settings=NO_PROBE)
        timings = run.timings().to_pandas()
    return timings.ended.max() - timings.started.min()


def pymoo(function: Sleeper, options) -> None:
    """Its NSGA-II as it comes. Each free process takes the generation's next point."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    class Pooled(Problem):
        def _evaluate(self, X, out):
            out["F"] = np.array(pool.map(function, X, chunksize=1))

    with multiprocessing.get_context("fork").Pool(options.workers) as pool:
        problem = Pooled(N_VAR, function.n_obj, xl=0, xu=1)
        minimize(problem, NSGA2(), ("time", options.seconds), seed=options.seed)


def optuna(sampler: str | None, function: Sleeper, options) -> None:
    """A thread for each worker and a study in memory, its quickest way for a sleeping function."""
    import optuna

    def objective(trial):
        return function([trial.suggest_float(f"x{i}", 0, 1) for i in range(N_VAR)])

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(
        directions=["minimize"] * function.n_obj,
        sampler=sampler and getattr(optuna.samplers, sampler)(),
    )
    study.optimize(objective, n_jobs=options.workers, timeout=options.seconds)


def sooner(root: Path, options) -> None:
    """The goal is the IGD+ that each rival ends with, so nobody has chosen it."""
    rivals = {
        f"pymoo {version('pymoo')}, NSGA-II with a pool": pymoo,
        f"Optuna {version('optuna')}, its default": partial(optuna, None),
        f"Optuna {version('optuna')}, NSGA-II": partial(optuna, "NSGAIISampler"),
    }
    front = moea.problem(options.function, n_obj=FUNCTIONS[options.function][1]).pareto_front(200)
    # Simulated first, which also fills an empty cache of compiled kernels.
    predicted, arms = simulated_seconds(options), {}
    for number, (name, arm) in enumerate({**rivals, "islands": ours}.items()):
        log, launched = root / f"calls-{number}", time.time()
        arm(Sleeper(options.function, log), options)
        arms[name] = Calls.read(log, launched, front)
    own, title = arms["islands"], f"{options.workers} workers, {options.function}"
    columns = "Arm", "Start-up", "Evaluations", "Seconds", "Busy", "IGD+"
    print_head(f"{title}, from the first evaluation to the last", *columns)
    for name, calls in arms.items():
        times = f"{calls.start_up:.1f} s", len(calls.ended), f"{calls.ended[-1]:.1f}"
        print_row(name, *times, f"{calls.busy(options.workers):.1%}", f"{calls.igd_plus[-1]:.4f}")
    columns = "Rival", "Its seconds", "Ours", "Times sooner", "Times fewer evaluations"
    print_head("To the IGD+ that a rival ends with", *columns)
    for name in rivals:
        theirs, we = (np.array(x.reaching(arms[name].igd_plus[-1])) for x in (arms[name], own))
        print_row(name, f"{theirs[0]:.1f}", f"{we[0]:.1f}", *(f"{x:.2f}" for x in theirs / we))
    real = own.ended[-1]
    print_head("The simulation of our run", "Real seconds", "Simulated seconds", "Error")
    print_row(f"{real:.1f}", f"{predicted:.1f}", f"{predicted / real - 1:+.1%}")


def driver(root: Path, options) -> None:
    """The CPU time of all the driver's threads: first at the function's pace, then flat out."""
    hurry, marks = root / "hurry", []
    # The first stretch is for the last workers to load, and the third for the change of pace.
    stretches = [options.seconds / 4, options.seconds / 4, 3, options.seconds / 4]

    def function(x):
        time.sleep(FLAT_OUT_SECONDS if hurry.exists() else seconds_of(x))
        return zdt1(x)

    def mark(progress) -> None:
        if len(marks) > len(stretches):
            raise islands.Stop
        now = time.monotonic()
        if progress.evaluations and (not marks or now - marks[-1][0] > stretches[len(marks) - 1]):
            marks.append((now, time.process_time(), progress.evaluations))
            if len(marks) == 3:
                hurry.touch()

    job = job_of(options) | {
        "evaluations": 20_000,
        "workers": options.workers,
        "settings": NO_PROBE,
    }
    islands.run(problem_of(function, 2), **job, out=root / "driver", progress=mark)
    columns = "An evaluation takes", "Points a second", "CPU for a point"
    print_head(f"The driver of {options.workers} workers, its search included", *columns)
    paces = f"{SHORTEST} to {SHORTEST * SPREAD:g} s", f"{FLAT_OUT_SECONDS} s"
    for pace, (seconds, cpu, points) in zip(paces, np.diff(marks, axis=0)[1::2], strict=True):
        print_row(pace, f"{points / seconds:.0f}", f"{1e3 * cpu / points:.2f} ms")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["sooner", "driver"])
    parser.add_argument("--workers", type=int, help="32 for sooner, and 64 for driver")
    parser.add_argument("--seconds", type=float, default=35, help="of each arm")
    parser.add_argument("--function", choices=FUNCTIONS, default="zdt1", help="for sooner")
    parser.add_argument("--algorithm", help="ours, in place of the default")
    parser.add_argument("--seed", type=int, default=1, help="Optuna's threads take none")
    options = parser.parse_args()
    part, workers = {"sooner": (sooner, 32), "driver": (driver, 64)}[options.part]
    options.workers = options.workers or workers
    with tempfile.TemporaryDirectory() as root:
        part(Path(root), options)


if __name__ == "__main__":
    main()
