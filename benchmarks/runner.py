"""What the runner costs: each part times two ways of doing one job, in turn, on two free cores."""

import argparse
import compileall
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np

import islands
import moea
from benchmarks.markdown import print_head, print_row, verdict
from moea.ranking.pareto import non_dominated
from moea.threads import threads

SMALL = "--problem dtlz2 --objectives 3 --algorithm nsga2 --population 100"
MAIN = "--problem dtlz2 --objectives 15 --algorithm adcea --population 135 --islands 4"
BARE_RAY = "import cluster\nwith cluster.connect(): pass"

Measure = Callable[[], float]


def costly(seconds: float) -> str:
    return f"--problem benchmarks/costly.py:problem --set problem.seconds={seconds}"


def process(*arguments: str, **environment: str) -> float:
    """A Python process's wall time."""
    began = time.perf_counter()
    done = subprocess.run(
        [sys.executable, *arguments], capture_output=True, text=True, env=os.environ | environment
    )
    if done.returncode:
        raise SystemExit(done.stderr)
    return time.perf_counter() - began


def command(flags: str, **environment: str) -> float:
    with tempfile.TemporaryDirectory() as out:
        return process("-m", "islands", "run", *flags.split(), "--out", out, **environment)


def wall(flags: str) -> Measure:
    return lambda: command(f"{flags} --seed 1")


def steady(**job) -> float:
    """Seconds for each evaluation, over the last three quarters of a run."""
    marks = {}

    def mark(progress):
        if progress.evaluations > progress.budget / 4:
            marks.setdefault(progress.evaluations, time.perf_counter())

    with tempfile.TemporaryDirectory() as out, threads(1):
        islands.run(**job, seed=1, out=out, progress=mark)
    first, last = min(marks), max(marks)
    return (marks[last] - marks[first]) / (last - first)


def compare(
    what: str,
    first: Measure,
    second: Measure,
    repeats: int,
    *,
    unit: str = "s",
    at_most: float | None = None,
    at_least: float | None = None,
    difference: bool = False,
) -> None:
    runs = np.empty((repeats, 2))
    for turn in range(repeats):
        for side in (1, 0) if turn % 2 else (0, 1):  # Neither always runs in the other's wake.
            runs[turn, side] = (first, second)[side]()
    results = runs[:, 0] - runs[:, 1] if difference else runs[:, 0] / runs[:, 1]
    result, sign = np.median(results), " s more" if difference else "x"
    spread = f" ({results.min():.3g}-{results.max():.3g})" if repeats > 1 else ""
    target = ""
    if at_most is not None:
        target = f"at most {at_most:g}, {verdict(result <= at_most)}"
    if at_least is not None:
        target = f"at least {at_least:g}, {verdict(result >= at_least)}"
    sides = (f"{side:.3g} {unit}" for side in np.median(runs, axis=0))
    print_row(what, *sides, f"{result:.3g}{sign}{spread}", target)


def limit(what: str, measure: Measure, seconds: float, repeats: int) -> None:
    runs = [measure() for _ in range(repeats)]
    spread = f" ({min(runs):.3g}-{max(runs):.3g})" if repeats > 1 else ""
    met = verdict(np.median(runs) < seconds)
    print_row(what, f"{np.median(runs):.3g} s{spread}", "", "", f"under {seconds:g} s, {met}")


def scaling(repeats: int) -> None:
    job = {"problem": "dtlz2", "algorithm": "adcea", "population": 1360, "generations": 1000}
    job["settings"] = {"problem.n_obj": 15}

    def apart() -> float:
        with ProcessPoolExecutor(2, get_context("spawn")) as pool:
            both = [pool.submit(steady, **job, islands=1, backend="inline") for _ in range(2)]
            return 1e6 / sum(1 / one.result() for one in both)

    what = "Two independent processes against 2 islands on Ray (ADCEA, 1,360), an evaluation"
    sync, lagged = (
        lambda lag=lag: 1e6 * steady(**job, islands=2, workers=2, migration={"lag": lag})
        for lag in (0, 1)
    )
    compare(what, apart, sync, repeats, unit="µs", at_least=0.9)
    compare("The same with `migration.lag = 1`", apart, lagged, repeats, unit="µs")


def archipelago(repeats: int) -> None:
    reference, scores = moea.problem("dtlz2", n_obj=3).pareto_front(1000), {}

    def theirs() -> float:
        with tempfile.TemporaryDirectory() as folder:
            seconds = process("-m", "benchmarks.archipelago", "10000", "1", f"{folder}/F.npy")
            F = np.load(f"{folder}/F.npy")
        scores["pygmo"] = moea.indicators.igd(F[non_dominated(F)], reference)
        return seconds

    def ours() -> float:
        flags = f"{SMALL} --islands 4 --generations 10000 --seed 1 --set migration.count=5".split()
        with tempfile.TemporaryDirectory() as out:
            seconds = process("-m", "islands", "run", *flags, "--out", out)
            scores["ours"] = islands.open(out).summary["indicators"]["igd"]
        return seconds

    what = "pygmo's archipelago against ours with history (4 x 100, 10,000 generations)"
    compare(what, theirs, ours, repeats, at_least=2)
    print_row("Their IGD and ours", f"{scores['pygmo']:.4f}", f"{scores['ours']:.4f}", "", "")


def history(repeats: int) -> None:
    jobs = {
        "NSGA-II, 3 objectives": (f"{SMALL} --generations 3000", 2),
        "ADCEA, 15 objectives": (f"{MAIN} --generations 1000", 2),
        "100 µs an evaluation": (f"{costly(100e-6)} --generations 300", 1.05),
    }
    for what, (flags, most) in jobs.items():
        full, last = (wall(f"{flags} --backend inline --set record.every={n}") for n in (1, 0))
        compare(
            f"Full history against the last generation: {what}", full, last, repeats, at_most=most
        )


def many(repeats: int) -> None:
    job = {"problem": "dtlz2", "algorithm": "nsga2", "evaluations": 4_000_000, "workers": 2}
    lots, two = (lambda n=n: 1e6 * steady(**job, islands=n) for n in (256, 2))
    what = "256 islands against 2, on 2 workers, an evaluation"
    compare(what, lots, two, repeats, unit="µs", at_most=1.5)


def sharing(repeats: int) -> None:
    flags = f"{costly(0.02)} --islands 1 --generations 30"
    what = "One island at 20 ms an evaluation: inline against 2 workers, start-up included"
    compare(
        what, wall(f"{flags} --backend inline"), wall(f"{flags} --workers 2"), repeats, at_least=1.7
    )


def auto(repeats: int) -> None:
    jobs = {"cheap": (MAIN, 400), "costly": (costly(0.0005), 5)}
    for name, (flags, generations_a_second) in jobs.items():
        for seconds in (1, 10, 60):
            job = f"{flags} --generations {seconds * generations_a_second} --set record.every=10"
            best = lambda job=job: min(wall(f"{job} --backend {b}")() for b in ("inline", "ray"))  # noqa: E731
            what = f"auto against the better backend: {name}, about {seconds} s of work"
            compare(what, wall(job), best, repeats, at_most=1.25)


def start(repeats: int) -> None:
    def cold(flags: str) -> float:
        with tempfile.TemporaryDirectory() as cache:
            return command(flags, NUMBA_CACHE_DIR=cache)

    def bare() -> float:
        return process("-c", BARE_RAY)

    one, main = f"{MAIN} --generations 1", f"{MAIN} --generations 300 --backend ray"
    limit("`islands --help`", lambda: process("-m", "islands", "--help"), 0.5, repeats)
    limit("One generation, inline", wall(f"{one} --backend inline"), 1.5, repeats)
    for what, flags, seconds in [
        ("One generation on Ray", f"{one} --backend ray", 30),
        ("The job of `make run`", main, 45),
    ]:
        limit(f"{what}, empty compile cache", partial(cold, flags), seconds, repeats)
    for what, flags, most in [
        ("One generation on Ray", f"{one} --backend ray", 2.5),
        ("The job of `make run`", main, 5),
    ]:
        what += " against starting and stopping Ray"
        compare(what, wall(flags), bare, repeats, at_most=most, difference=True)


def threading(repeats: int) -> None:
    problem, fronts = moea.problem("dtlz2", n_obj=15), []

    def on(count: int) -> float:
        began = time.perf_counter()
        with threads(count):
            algorithm = moea.algorithm("adcea", population=11_628)
            fronts.append(moea.minimize(problem, algorithm, generations=6, seed=1).F)
        return time.perf_counter() - began

    on(2)
    compare("One thread against two (ADCEA, 11,628)", lambda: on(1), lambda: on(2), repeats)
    if not all(np.array_equal(front, fronts[0]) for front in fronts):
        raise SystemExit("the threads changed the result")


def peak_of_run(generations: int) -> float:
    """MiB, from /proc: a child's `ru_maxrss` starts at its parent's."""
    with tempfile.TemporaryDirectory() as out:
        islands.run("dtlz2", "nsga2", generations=generations, backend="inline", out=out)
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024


def memory(repeats: int) -> None:
    def peak(generations: int) -> float:
        with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
            return fresh.submit(peak_of_run, generations).result()

    long, short = (lambda n=n: peak(n) for n in (10_000, 1000))
    what = "Peak memory of 10,000 generations against 1,000"
    compare(what, long, short, repeats, unit="MiB", at_most=1.2)


PARTS = [start, scaling, archipelago, history, many, sharing, auto, threading, memory]


def main() -> None:
    parts = {part.__name__: part for part in PARTS}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(parts)}")
    parser.add_argument("--repeats", type=int, default=3, help="runs of each side")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"there is no part {min(unknown)}")
    os.chdir(Path(__file__).parents[1])
    for package in ("moea", "cluster", "islands"):  # As installing a wheel does.
        compileall.compile_dir(package, quiet=1)
    for flags in (SMALL, MAIN):  # Fill the compile cache.
        command(f"{flags} --generations 12")
    print_head("The runner", "Job", "First", "Second", "First to second", "Target")
    for name in options.parts or parts:
        parts[name](options.repeats)


if __name__ == "__main__":
    main()
