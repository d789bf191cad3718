"""Subspace groups: time and memory at scale, and what splitting costs in quality."""

import argparse
import subprocess
import sys
import tempfile
import time
from contextlib import suppress

import numpy as np
import psutil

import islands
import moea
from benchmarks.markdown import print_head, print_row
from moea.algorithms import splittable_algorithms

SCALES = [(10_000, "auto", 20), (100_000, "auto", 20), (1_000_000, "auto", 5)]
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
    columns = "Algorithm", "Population", "Groups", "Generations", "Wall, s", "Peak, GiB"
    title = "DTLZ2, 15 objectives, on Ray, with full history"
    print_head(title, *columns, "Wall, µs an evaluation", "Work, µs an evaluation")
    for algorithm in options.algorithms or JUDGED[:1]:
        job = f"--problem dtlz2 --objectives 15 --algorithm {algorithm} --seed 1"
        watched(f"{job} --population 100 --groups 2 --generations 12")  # Fill the compile cache.
        for population, groups, generations in SCALES:
            if population <= options.largest:
                sizes = f"--population {population} --groups {groups} --generations {generations}"
                wall, work, peak = watched(f"{job} {sizes} --backend ray")
                each = (f"{1e6 * x / population / generations:.1f}" for x in (wall, work))
                facts = f"{population:,}", groups, generations, f"{wall:.1f}", f"{peak:.2f}"
                print_row(algorithm, *facts, *each)


def cpu_time(population: int, generations: int, **layout) -> float:
    """Microseconds of CPU for each evaluation of ADCEA in this process, with no history."""
    job = {"population": population, "generations": generations, "seed": 1, "backend": "inline"}
    settings = {"record.every": 0, "record.indicators": False}
    with tempfile.TemporaryDirectory() as out:
        began = time.process_time()
        problem = moea.problem("dtlz2", n_obj=15)
        islands.run(problem, "adcea", **job, **layout, settings=settings, out=out)
        return 1e6 * (time.process_time() - began) / (population * generations)


def cost(options: argparse.Namespace) -> None:
    title = "CPU time of an evaluation: ADCEA, DTLZ2, 15 objectives"
    print_head(title, "Population", "In groups, µs", "One island of 135, µs", "Ratio (range)")
    cpu_time(135, 12, islands=1), cpu_time(20_000, 3, groups="auto")  # Fill the compile cache.
    population = min(options.largest, 100_000)
    runs = np.array(
        [
            (cpu_time(population, 10, groups="auto"), cpu_time(135, 2000, islands=1))
            for _ in range(3)
        ]
    )
    ratios = runs[:, 0] / runs[:, 1]
    spread = f"{np.median(ratios):.2f} ({ratios.min():.2f}-{ratios.max():.2f})"
    print_row(f"{population:,}", *(f"{x:.1f}" for x in np.median(runs, axis=0)), spread)


def growth(options: argparse.Namespace) -> None:
    title = "Median IGD+ of 2,000 in groups / 135 with an archive of 2,000 (ADCEA, 15 objectives)"
    print_head(title, "Problem", "100,000 evaluations", "300,000 evaluations")
    archive = {"record.archive": True, "record.archive_size": 2000}

    def loss(name: str, evaluations: int, settings: dict, **layout) -> float:
        losses = []
        for seed in range(1, 6):
            with tempfile.TemporaryDirectory() as out:
                job = {"evaluations": evaluations, "seed": seed, "out": out, "backend": "inline"}
                job["settings"] = settings | {"record.every": 0}
                run = islands.run(moea.problem(name, n_obj=15), "adcea", **job, **layout)
                losses.append(run.summary["indicators"]["igd_plus"])
        return float(np.median(losses))

    for name in PROBLEMS:
        cells = []
        for evaluations in (100_000, 300_000):
            split = loss(name, evaluations, {}, population=2000, groups="auto")
            small = loss(name, evaluations, archive, population=135, islands=1)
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
            "arms": {"unsplit": {"groups": 1}, "split": {"groups": 16}},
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
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("algorithms", nargs="*", metavar="ALGORITHM")
    parser.add_argument("--largest", type=int, default=1_000_000, help="population, for scale")
    options = parser.parse_args()
    parts[options.part](options)


if __name__ == "__main__":
    main()
