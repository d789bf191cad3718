"""Subspace groups: time and memory at scale, and what splitting costs in quality."""

import argparse
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from functools import partial

import numpy as np
import psutil

import islands
import moea
from benchmarks.markdown import print_head, print_row, with_range
from moea.algorithms import splittable_algorithms
from moea.ranking.front import spread_subset

PROBLEMS = ("dtlz1", "dtlz2", "wfg4")
JUDGED = ("adcea", "sda-moea", "moead")


def watched(flags: str) -> tuple[float, float, float]:
    """A run's wall time, the seconds that its groups worked, and its processes' peak GiB."""
    with tempfile.TemporaryDirectory() as out:
        began, peak = time.perf_counter(), 0
        command = [sys.executable, "-m", "islands", "run", *flags.split(), "--out", out]
        run = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        while True:
            with suppress(psutil.Error):
                family = [run, *run.children(recursive=True)]
                peak = max(peak, sum(process.memory_full_info().pss for process in family))
            with suppress(psutil.TimeoutExpired):
                if run.wait(2):
                    raise SystemExit(f"{flags} failed")
                break
        wall, metrics = time.perf_counter() - began, islands.open(out).metrics()
    work = np.sum(metrics["seconds"]) - np.sum(metrics["wait_seconds"])
    return wall, float(work), peak / 2**30


def scale(options: argparse.Namespace) -> None:
    title = "DTLZ2, 15 objectives, 5 generations on Ray with full history, without growth"
    columns = "Wall, s", "Work, µs an evaluation", "Peak, GiB", "Work, over the first"
    print_head(title, "Algorithm", "Population", *columns)
    sizes = options.largest // 10, options.largest
    for algorithm in options.algorithms or JUDGED[:1]:
        job = f"--problem dtlz2 --objectives 15 --algorithm {algorithm} --seed 1 --groups auto"
        job += " --backend ray --generations 5 --population"
        watched(f"{job} 20000")  # Fill the compile cache.
        runs = np.array([[watched(f"{job} {n}") for n in sizes] for _ in range(options.repeats)])
        each = 1e6 * runs[:, :, 1] / sizes / 5
        for k, size in enumerate(sizes):
            cells = runs[:, k, 0], each[:, k], runs[:, k, 2], each[:, k] / each[:, 0]
            print_row(algorithm, f"{size:,}", *map(with_range, cells))


def cpu_time(population: int, generations: int, settings: dict, **layout) -> float:
    """Microseconds of CPU for each evaluation of ADCEA in this process, with no history."""
    job = {"population": population, "generations": generations, "seed": 1, "backend": "inline"}
    settings = settings | {"record.every": 0, "record.indicators": False}
    with tempfile.TemporaryDirectory() as out:
        began = time.process_time()
        problem = moea.problem("dtlz2", n_obj=15)
        islands.run(problem, "adcea", **job, **layout, settings=settings, out=out)
        return 1e6 * (time.process_time() - began) / (population * generations)


def cost(options: argparse.Namespace, grow: bool = False) -> None:
    title = "CPU time of an evaluation: ADCEA, DTLZ2, 15 objectives"
    print_head(title, "100,000 solutions, 20 generations", "In groups, µs", "135, µs", "Ratio")
    cpu_time(135, 12, {}, islands=1), cpu_time(20_000, 3, {}, groups="auto")  # Compile.
    runs = np.empty((options.repeats, 2))
    for run in runs:
        run[0] = cpu_time(100_000, 20, {"groups.grow": grow}, groups="auto")
        run[1] = cpu_time(135, 4000, {}, islands=1)
    what = "The first stage of growth" if grow else "Grown, or without growth"
    sides = (f"{x:.1f}" for x in np.median(runs, axis=0))
    print_row(what, *sides, with_range(runs[:, 0] / runs[:, 1], "x"))


def growth(options: argparse.Namespace) -> None:
    title = "Median IGD+ of 2,000 in groups / 135 with an archive of 2,000 (ADCEA, 15 objectives)"
    print_head(title, "Problem", "100,000 evaluations", "300,000 evaluations")
    archive = {"record.archive": True, "record.archive_size": 2000}

    def loss(problem: moea.Problem, evaluations: int, settings: dict, **layout) -> float:
        # A reference of fewer points than the fronts have could not tell them apart.
        reference, losses = problem.pareto_front(10_000), []
        units = np.ptp(reference, axis=0)
        for seed in range(1, 6):
            with tempfile.TemporaryDirectory() as out:
                job = {"evaluations": evaluations, "seed": seed, "out": out, "backend": "inline"}
                job["settings"] = settings | {"record.every": 0, "record.indicators": False}
                run = islands.run(problem, "adcea", **job, **layout)
                front, names = run.front(), run.objectives
            F = np.column_stack([front[name] for name in names]) / units
            F = F[spread_subset(F, 2000)]
            losses.append(moea.indicators.igd_plus(F, reference / units))
        return float(np.median(losses))

    for name in PROBLEMS:
        problem, cells = moea.problem(name, n_obj=15), []
        for evaluations in (100_000, 300_000):
            split = loss(problem, evaluations, {}, population=2000, groups="auto")
            small = loss(problem, evaluations, archive, population=135, islands=1)
            cells.append(f"{split:.4f} / {small:.4f} = {split / small:.2f}")
        print_row(name, *cells)


def quality(options: argparse.Namespace) -> None:
    title = "Median IGD+ of 16 groups / unsplit (15 objectives, 1,360 x 200)"
    print_head(title, "Algorithm", "Seeds", *PROBLEMS)
    for algorithm in options.algorithms or splittable_algorithms():
        seeds = 11 if algorithm in JUDGED else 3
        definition = {
            "problems": [{"name": name, "n_obj": 15, "label": name} for name in PROBLEMS],
            "base": {
                "islands": [{"algorithm": algorithm, "population": 1360}],
                "stop": {"generations": 200},
            },
            "arms": {"unsplit": {"groups": 1}, "split": {"groups": 16, "groups.grow": False}},
            "seeds": seeds,
            "indicators": ["igd_plus"],
            "snapshots": 1,
        }
        with tempfile.TemporaryDirectory() as out:
            medians = islands.run_study(definition, out).summary("igd_plus")["median"]
        pairs = np.reshape(medians, (-1, 2))
        cells = (f"{split:.4f} / {whole:.4f} = {split / whole:.2f}" for whole, split in pairs)
        print_row(algorithm, seeds, *cells)


def main() -> None:
    parts = {"scale": scale, "cost": cost, "growth": growth, "quality": quality}
    parts["growing-cost"] = partial(cost, grow=True)
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("algorithms", nargs="*", metavar="ALGORITHM")
    parser.add_argument("--largest", type=int, default=1_000_000, help="population, for scale")
    parser.add_argument("--repeats", type=int, default=3, help="runs, for scale and cost")
    options = parser.parse_args()
    parts[options.part](options)


if __name__ == "__main__":
    main()
