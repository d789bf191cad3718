"""Groups: their fronts beside small islands with archives, their time and their memory."""

import argparse
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from itertools import product
from pathlib import Path

import numpy as np
import psutil

import islands
import moea
from benchmarks.markdown import print_head, print_row, with_range
from moea.algorithms import splittable_algorithms

PROBLEMS = ("dtlz1", "dtlz2", "wfg4")
JUDGED = ("adcea", "sda-moea", "moead")
REGULAR = ("dtlz1:15", "dtlz2:15", "wfg4:10")
IRREGULAR = ("inverted-dtlz1:10", "c2-dtlz2:10", "dtlz7:10")
QUIET = {"record.every": 0, "record.indicators": False}
ARCHIVES = """
import sys, tempfile, numpy, islands, moea
name, (n_obj, size, evaluations, seed), file = sys.argv[1], map(int, sys.argv[2:6]), sys.argv[6]
record = {"every": 0, "indicators": False, "archive": True, "archive_size": size // 4}
settings = {f"record.{key}": x for key, x in (record | {"front_size": size}).items()}
with tempfile.TemporaryDirectory() as out:
    job = {"evaluations": evaluations, "seed": seed, "backend": "inline", "out": out}
    run = islands.run(moea.problem(name, n_obj=n_obj), **job, settings=settings)
    front = run.front()
    numpy.save(file, numpy.column_stack([front[name] for name in run.objectives]))
"""
"""A program for any release: four islands of `auto`, whose archives hold `size` in all."""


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
    for algorithm in options.names or ["auto"]:
        job = f"--problem dtlz2 --objectives 15 --algorithm {algorithm} --seed 1 --groups auto"
        job += " --backend ray --generations 5 --population"
        watched(f"{job} 5000")  # Fill the compile cache.
        sizes = [small] * options.repeats
        sizes.insert(len(sizes) // 2, large)  # Once, as it takes minutes.
        runs = np.array([(size, *watched(f"{job} {size}")) for size in sizes])
        runs[:, 2] *= 1e6 / 5 / runs[:, 0]
        first = runs[runs[:, 0] == small, 2]
        for size in small, large:
            _, wall, work, peak = runs[runs[:, 0] == size].T
            print_row(algorithm, f"{size:,}", *map(with_range, (wall, work, peak, work / first)))


def objectives_of(run: islands.Run) -> np.ndarray:
    front = run.front()
    return np.column_stack([front[name] for name in run.objectives])


def problem_of(case: str) -> moea.Problem:
    name, _, n_obj = case.partition(":")
    return moea.problem(name, n_obj=int(n_obj))


def timed(problem: moea.Problem, *algorithm: str, **job) -> tuple[np.ndarray, float]:
    """The front of an inline run with no history, and its microseconds of CPU an evaluation."""
    with tempfile.TemporaryDirectory() as out:
        began = time.process_time()
        run = islands.run(problem, *algorithm, **job, backend="inline", settings=QUIET, out=out)
        return objectives_of(run), 1e6 * (time.process_time() - began) / run.summary["evaluations"]


def archived(case: str, size: int, evaluations: int, options: argparse.Namespace) -> np.ndarray:
    """The front of four islands with archives, by the Python of `--anchor`."""
    job = [*case.split(":"), *map(str, (size, evaluations, options.seed))]
    with tempfile.TemporaryDirectory() as scratch:
        file = (options.keep or Path(scratch)).resolve() / f"{'_'.join(job)}.npy"
        if not file.exists():
            file.parent.mkdir(parents=True, exist_ok=True)
            subprocess.run([options.anchor, "-c", ARCHIVES, *job, file], check=True, cwd=scratch)
        return np.load(file)


def losses(case: str, *fronts: np.ndarray) -> np.ndarray:
    """Each front's IGD+ in units of the true front's range, against two references.

    The problem's own is a lattice, which with many objectives lies on the front's edges. So a
    plane or a sphere also gets points drawn evenly from all of it, and other fronts get NaN.
    """
    problem = problem_of(case)
    own = problem.pareto_front(10_000)
    units, power = np.ptp(own, axis=0), {"dtlz1": 1, "dtlz2": 2, "wfg4": 2}.get(case.split(":")[0])
    references = [own / units]
    if power:
        shares = np.random.default_rng(1).dirichlet(np.full(problem.n_obj, 1 / power), 2000)
        references.append(shares ** (1 / power))
    scores = np.full((len(fronts), 2), np.nan)
    for row, F in zip(scores, fronts, strict=True):
        row[: len(references)] = [moea.indicators.igd_plus(F / units, x) for x in references]
    return scores


def archives(options: argparse.Namespace) -> None:
    title = "IGD+ of the default groups / four islands with archives, and CPU time / ADCEA at 135"
    columns = "IGD+", "Ratio", "Ratio, even reference", "CPU, µs an evaluation", "Over ADCEA's"
    print_head(title, "Problem", "Population", "Generations", *columns)
    small = {"population": 135, "islands": 1, "seed": options.seed}
    for size, generations in product(options.sizes, options.generations):
        ratios = []
        for case in options.names or REGULAR + IRREGULAR:
            problem = problem_of(case)
            timed(problem, population=200, groups=2, generations=10)  # Load the kernels.
            timed(problem, "adcea", **small, generations=12)
            F, each = timed(problem, population=size, generations=generations, seed=options.seed)
            usual = timed(problem, "adcea", **small, generations=1000)[1]
            ours, theirs = losses(case, F, archived(case, size, size * generations, options))
            ratios.append(ours[0] / theirs[0])
            cells = [f"{x:.2f}" if np.isfinite(x) else "" for x in ours / theirs]
            cells += f"{each:.1f}", f"{each / usual:.1f}"
            print_row(case, f"{size:,}", generations, f"{ours[0]:.4f} / {theirs[0]:.4f}", *cells)
        mean = f"{np.exp(np.log(ratios).mean()):.2f}"
        print_row("Geometric mean", f"{size:,}", generations, "", mean, "", "", "")


def workers(options: argparse.Namespace, size: int = 100_000, count: int = 256) -> None:
    """The islands' time is that of their evaluations alone, which flatters them."""
    generations, seconds = 20, 0.001
    title = f"Simulated time to the archives' IGD+ after {10 * size:,} evaluations of 1 ms"
    columns = "IGD+", "4 islands, s", f"{size:,} in {count} groups, s", "Generations", "Sooner"
    print_head(title, "Problem", *columns)
    # The simulation leaves out the search's own time, so each evaluation gets 20 µs more.
    cluster = {"workers": count, "seconds": seconds + 2e-5, "latency": 0.001}
    settings = QUIET | {"record.every": 2, "evaluation.costly": False}
    job = {"population": size, "groups": count, "generations": generations, "seed": options.seed}
    for case in options.names or REGULAR + IRREGULAR:
        goal, slow = (
            losses(case, archived(case, size, 10 * size, options))[0, 0],
            2.5 * size * seconds,
        )
        with tempfile.TemporaryDirectory() as out:
            run = islands.run(problem_of(case), **job, simulate=cluster, settings=settings, out=out)
            for generation in range(6, generations + 1, 2):
                rows = run.populations(generation=generation)
                F = np.column_stack([rows[name] for name in run.objectives])
                F = F[np.asarray(rows["cv"]) == 0] if "cv" in rows.column_names else F
                if (loss := losses(case, F)[0, 0]) <= goal:
                    quick = run.summary["seconds"] * generation / generations
                    cells = f"{quick:.1f}", generation, f"{slow / quick:.0f}x"
                    break
            else:
                cells = f"not in {run.summary['seconds']:.1f}: {loss:.4f}", generations, ""
        print_row(case, f"{goal:.4f}", f"{slow:.0f}", *cells)


def quality(options: argparse.Namespace) -> None:
    title = "Median IGD+ of 16 groups / unsplit (15 objectives, 1,360 x 200)"
    print_head(title, "Algorithm", "Seeds", *PROBLEMS)
    for algorithm in options.names or splittable_algorithms():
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
    parts = {"archives": archives, "workers": workers, "scale": scale, "quality": quality}
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("part", choices=parts)
    add("names", nargs="*", help="algorithms for scale and quality; else problems, as dtlz2:15")
    add("--sizes", type=int, nargs="+", default=[20_000, 200_000], help="for archives")
    add("--generations", type=int, nargs="+", default=[10, 25, 100], help="for archives")
    add("--seed", type=int, default=1, help="for archives and workers")
    add("--anchor", default=sys.executable, help="the Python whose release runs the archives")
    add("--keep", type=Path, help="a folder that keeps that release's fronts for later calls")
    add("--largest", type=int, default=1_000_000, help="population, for scale")
    add("--repeats", type=int, default=3, help="runs, for scale")
    options = parser.parse_args()
    parts[options.part](options)


if __name__ == "__main__":
    main()
