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
from benchmarks.markdown import print_head, print_row, verdict
from moea.algorithms import splittable_algorithms

SCALES = [(10_000, 6, 20), (100_000, 64, 20), (1_000_000, 640, 5)]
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
    for algorithm in options.algorithms or JUDGED[:2]:
        job = f"--problem dtlz2 --objectives 15 --algorithm {algorithm} --seed 1"
        watched(f"{job} --population 100 --groups 2 --generations 12")  # Fill the compile cache.
        for population, groups, generations in SCALES:
            if population <= options.largest:
                sizes = f"--population {population} --groups {groups} --generations {generations}"
                wall, work, peak = watched(f"{job} {sizes} --backend ray")
                each = (f"{1e6 * x / population / generations:.1f}" for x in (wall, work))
                facts = f"{population:,}", groups, generations, f"{wall:.1f}", f"{peak:.2f}"
                print_row(algorithm, *facts, *each)


def quality(options: argparse.Namespace) -> None:
    problems = ["dtlz1", "dtlz2", "wfg4"]
    title = "Median IGD+ of 16 groups / unsplit (15 objectives, 1,360 x 200)"
    print_head(title, "Algorithm", "Seeds", *problems, "Within 15%")
    for algorithm in options.algorithms or splittable_algorithms():
        seeds = 11 if algorithm in JUDGED else 3
        definition = {
            "problems": [{"name": name, "n_obj": 15, "label": name} for name in problems],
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
        print_row(algorithm, seeds, *cells, verdict((pairs[:, 1] <= 1.15 * pairs[:, 0]).all()))


def main() -> None:
    parts = {"scale": scale, "quality": quality}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("algorithms", nargs="*", metavar="ALGORITHM")
    parser.add_argument("--largest", type=int, default=1_000_000, help="population, for scale")
    options = parser.parse_args()
    parts[options.part](options)


if __name__ == "__main__":
    main()
