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
    title = "DTLZ2, 15 objectives, 5 generations on Ray with full history"
    columns = "Wall, s", "Work, µs an evaluation", "Peak, GiB", "Work, over the first"
    print_head(title, "Algorithm", "Population", *columns)
    small, large = options.largest // 10, options.largest
    for algorithm in options.algorithms or JUDGED[:1]:
        job = f"--problem dtlz2 --objectives 15 --algorithm {algorithm} --seed 1 --groups auto"
        job += " --set groups.grow=false --backend ray --generations 5 --population"
        watched(f"{job} 5000")  # Fill the compile cache.
        sizes = [small] * options.repeats
        sizes.insert(len(sizes) // 2, large)  # Once, as it takes minutes.
        runs = np.array([(size, *watched(f"{job} {size}")) for size in sizes])
        runs[:, 2] *= 1e6 / 5 / runs[:, 0]
        first = runs[runs[:, 0] == small, 2]
        for size in small, large:
            _, wall, work, peak = runs[runs[:, 0] == size].T
            print_row(algorithm, f"{size:,}", *map(with_range, (wall, work, peak, work / first)))


def cpu_time(population: int, generations: int, **layout) -> tuple[float, float]:
    """Microseconds of CPU for each evaluation of ADCEA with no history, and the front's IGD."""
    job = {"population": population, "generations": generations, "seed": 1, "backend": "inline"}
    settings = {"record.every": 0, "record.indicators": False} | layout.pop("settings", {})
    problem = moea.problem("dtlz2", n_obj=15)
    with tempfile.TemporaryDirectory() as out:
        began = time.process_time()
        run = islands.run(problem, "adcea", **job, **layout, settings=settings, out=out)
        each = 1e6 * (time.process_time() - began) / (population * generations)
        return each, moea.indicators.igd(objectives_of(run), problem.pareto_front(1000))


def objectives_of(run: islands.Run) -> np.ndarray:
    front = run.front()
    return np.column_stack([front[name] for name in run.objectives])


def cost(options: argparse.Namespace) -> None:
    title = "CPU time of an evaluation: ADCEA, DTLZ2, 15 objectives, 20 generations of groups"
    print_head(title, "Solutions", "In groups, µs", "135, µs", "Ratio", "IGD in groups", "IGD, 135")
    cpu_time(135, 12, islands=1), cpu_time(2000, 3, groups="auto")  # Compile.
    for population, grow in (100_000, False), (10_000, False), (10_000, True):
        groups = {"groups": "auto", "settings": {"groups.grow": grow}}
        runs = np.array(
            [
                (*cpu_time(population, 20, **groups), *cpu_time(135, 3000, islands=1))
                for _ in range(options.repeats)
            ]
        )
        split, split_igd, one, one_igd = np.median(runs, axis=0)
        times = f"{split:.1f}", f"{one:.1f}", with_range(runs[:, 0] / runs[:, 2], "x")
        print_row(
            f"{population:,}{', growing' * grow}", *times, f"{split_igd:.3f}", f"{one_igd:.3f}"
        )


def growth(options: argparse.Namespace) -> None:
    title = "Median IGD+ of 2,000 in groups / 135 with an archive of 2,000 (ADCEA, 15 objectives)"
    print_head(title, "Problem", "100,000 evaluations", "300,000 evaluations")
    archive = {"record.archive": True, "record.archive_size": 2000}

    def losses_of(problem: moea.Problem, evaluations: int, settings: dict, **layout) -> np.ndarray:
        # A reference of fewer points than the fronts have could not tell them apart.
        reference, losses = problem.pareto_front(10_000), []
        units = np.ptp(reference, axis=0)
        for seed in range(1, 6):
            with tempfile.TemporaryDirectory() as out:
                job = {"evaluations": evaluations, "seed": seed, "out": out, "backend": "inline"}
                job["settings"] = settings | {"record.every": 0, "record.indicators": False}
                F = objectives_of(islands.run(problem, "adcea", **job, **layout)) / units
            F = F[spread_subset(F, 2000)]
            losses.append(moea.indicators.igd_plus(F, reference / units))
        return np.array(losses)

    for name in PROBLEMS:
        problem, cells = moea.problem(name, n_obj=15), []
        for evaluations in (100_000, 300_000):
            split = losses_of(problem, evaluations, {}, population=2000, groups="auto")
            small = losses_of(problem, evaluations, archive, population=135, islands=1)
            ours, theirs, ratios = np.median(split), np.median(small), split / small
            spread = f"{ratios.min():.2f}-{ratios.max():.2f}"
            cells.append(f"{ours:.4f} / {theirs:.4f} = {ours / theirs:.2f} ({spread})")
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
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("algorithms", nargs="*", metavar="ALGORITHM")
    parser.add_argument("--largest", type=int, default=1_000_000, help="population, for scale")
    parser.add_argument("--repeats", type=int, default=3, help="runs, for scale and cost")
    options = parser.parse_args()
    parts[options.part](options)


if __name__ == "__main__":
    main()
