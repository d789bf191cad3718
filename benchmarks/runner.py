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
from contextlib import chdir
from multiprocessing import get_context
from pathlib import Path

import numpy as np

import islands
import moea
from benchmarks.markdown import print_head, print_row, with_range
from moea.ranking.pareto import non_dominated
from moea.threads import threads

NSGA2 = "--problem dtlz2 --objectives 3 --algorithm nsga2"
SMALL = f"{NSGA2} --population 100"
MAIN = "--problem dtlz2 --objectives 15 --algorithm adcea --population 135 --islands 4"
RELEASE = "98f32ba"
BARE_RAY = "import cluster\nwith cluster.connect(): pass"

Measure = Callable[[], float]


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
    difference: bool = False,
) -> None:
    runs = np.empty((repeats, 2))
    for turn in range(repeats):
        for side in (1, 0) if turn % 2 else (0, 1):  # Neither always runs in the other's wake.
            runs[turn, side] = (first, second)[side]()
    results = runs[:, 0] - runs[:, 1] if difference else runs[:, 0] / runs[:, 1]
    sides = (f"{side:.3g} {unit}" for side in np.median(runs, axis=0))
    print_row(what, *sides, with_range(results, " s more" if difference else "x"))


def timed(what: str, measure: Measure, repeats: int) -> None:
    runs = [measure() for _ in range(repeats)]
    print_row(what, with_range(runs, " s"), "", "")


def scaling(repeats: int) -> None:
    job = {"problem": "dtlz2", "algorithm": "adcea", "population": 1360, "generations": 1000}
    job["settings"] = {"problem.n_obj": 15}

    def apart() -> float:
        with ProcessPoolExecutor(2, get_context("spawn")) as pool:
            both = [pool.submit(steady, **job, islands=1, backend="inline") for _ in range(2)]
            return 1e6 / sum(1 / one.result() for one in both)

    what = "Two independent processes against 2 islands on Ray (ADCEA, 1,360), an evaluation"
    compare(what, apart, lambda: 1e6 * steady(**job, islands=2, workers=2), repeats, unit="µs")


def archipelago(repeats: int, count: int = 4, size: int = 100, generations: int = 10_000) -> None:
    reference, scores = moea.problem("dtlz2", n_obj=3).pareto_front(1000), {}

    def theirs() -> float:
        with tempfile.TemporaryDirectory() as folder:
            job = map(str, (count, size, generations, 1, f"{folder}/F.npy"))
            seconds = process("-m", "benchmarks.archipelago", *job)
            F = np.load(f"{folder}/F.npy")
        scores["pygmo"] = moea.indicators.igd(F[non_dominated(F)], reference)
        return seconds

    def ours() -> float:
        flags = f"{NSGA2} --population {size} --islands {count} --generations {generations}"
        flags += " --seed 1 --set migration.count=5"
        with tempfile.TemporaryDirectory() as out:
            seconds = process("-m", "islands", "run", *flags.split(), "--out", out)
            scores["ours"] = islands.open(out).summary["indicators"]["igd"]
        return seconds

    shape = f"{count} x {size}, {generations:,} generations"
    compare(f"pygmo's archipelago against ours with history ({shape})", theirs, ours, repeats)
    print_row("Their IGD and ours", f"{scores['pygmo']:.4f}", f"{scores['ours']:.4f}", "")


def small_islands(repeats: int) -> None:
    archipelago(repeats, count=8, size=48, generations=5000)
    archipelago(repeats, count=16, size=24, generations=5000)


def overhead(repeats: int) -> None:
    problem, algorithm = moea.problem("dtlz2", n_obj=3), moea.algorithm("nsga2", population=100)

    def recorded() -> float:
        return 1e6 * steady(problem=problem, algorithm=algorithm, islands=4, generations=5000)

    def bare() -> float:
        began = time.perf_counter()
        evaluations = moea.minimize(problem, algorithm, generations=10_000, seed=1).evaluations
        return 1e6 * (time.perf_counter() - began) / evaluations

    moea.minimize(problem, algorithm, generations=3)
    what = "4 islands of 100 with history against `moea.minimize`, an evaluation"
    compare(what, recorded, bare, repeats, unit="µs")


def history(repeats: int) -> None:
    jobs = {
        "NSGA-II, 3 objectives": f"{SMALL} --generations 3000",
        "ADCEA, 15 objectives": f"{MAIN} --generations 1000",
    }
    for what, flags in jobs.items():
        full, last = (wall(f"{flags} --backend inline --set record.every={n}") for n in (1, 0))
        compare(f"Full history against the last generation: {what}", full, last, repeats)


def many(repeats: int) -> None:
    job = {"problem": "dtlz2", "algorithm": "nsga2", "evaluations": 4_000_000, "workers": 2}
    lots, two = (lambda n=n: 1e6 * steady(**job, islands=n) for n in (256, 2))
    what = "256 islands against 2, on 2 workers, an evaluation"
    compare(what, lots, two, repeats, unit="µs")


def start(repeats: int) -> None:
    def bare() -> float:
        return process("-c", BARE_RAY)

    one = f"{MAIN} --generations 1"
    timed("`islands --help`", lambda: process("-m", "islands", "--help"), repeats)
    timed("One generation, inline", wall(f"{one} --backend inline"), repeats)
    what = "One generation on Ray against starting and stopping Ray"
    compare(what, wall(f"{one} --backend ray"), bare, repeats, difference=True)


def compiling(repeats: int) -> None:
    def cold(flags: str, tree: str) -> Measure:
        def measure() -> float:
            with tempfile.TemporaryDirectory() as cache, chdir(tree):
                return command(f"{flags} --generations 12", NUMBA_CACHE_DIR=cache, PYTHONPATH=tree)

        return measure

    with tempfile.TemporaryDirectory() as release:
        archive = subprocess.run(["git", "archive", RELEASE], capture_output=True)
        if archive.returncode:
            print_row(f"Compiling: this needs a clone that holds {RELEASE}", "", "", "")
            return
        subprocess.run(["tar", "-x", "-C", release], input=archive.stdout, check=True)
        compileall.compile_dir(release, quiet=1)
        for name, flags in ("ADCEA", MAIN), ("NSGA-II", SMALL):
            what = f"A first run with an empty compile cache against {RELEASE}'s: {name}"
            compare(what, cold(flags, os.getcwd()), cold(flags, release), repeats)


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
    compare(what, long, short, repeats, unit="MiB")


PARTS = [start, compiling, archipelago, small_islands, overhead, scaling]
PARTS += [history, many, threading, memory]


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
    print_head("The runner", "Job", "First", "Second", "First to second")
    for name in options.parts or parts:
        parts[name](options.repeats)


if __name__ == "__main__":
    main()
