"""How well a simulated cluster predicts the time of a real run on Ray.

The function sleeps, so the workers can outnumber the cores. A real run's time counts from the
moment that every worker has its first point, since the simulation leaves out Ray's start.
"""

import argparse
import os
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np

import islands
import moea
from benchmarks.markdown import print_head, print_row

N_VAR, POPULATION = 12, 20
LOW, HIGH = 0.02, 0.2
SLOWDOWN = 5.0
_PATIENCE_SECONDS = 120.0


def zdt1(x):
    g = 1 + 9 * x[1:].mean()
    return x[0], g - np.sqrt(x[0] * g)


class Sleeper:
    """ZDT1, which sleeps. The first of the `workers` to call it is `slowdown` times as slow."""

    def __init__(self, folder: Path, workers: int, slowdown: float) -> None:
        self.folder, self.workers, self.slowdown = folder, workers, slowdown

    def __call__(self, x):
        own, first = self.folder / f"{os.getpid()}.worker", self.folder / "first"
        if not own.exists():
            self._join(own, first)
        factor = self.slowdown if first.readlink() == own else 1.0
        time.sleep(factor * LOW * (HIGH / LOW) ** np.random.default_rng().random())
        own.touch()
        return zdt1(x)

    def _join(self, own: Path, first: Path) -> None:
        with suppress(FileExistsError):
            first.symlink_to(own)
        own.write_text(str(began := time.time()))
        while len(list(self.folder.glob("*.worker"))) < self.workers:
            if time.time() - began > _PATIENCE_SECONDS:
                break
            time.sleep(0.02)


def run(function, out: Path, job: dict, **where) -> islands.Run:
    problem = moea.Problem(function, n_obj=2, xl=[0] * N_VAR, xu=[1] * N_VAR)
    return islands.run(problem, "nsga2", out=out, **job, **where)


def real_seconds(folder: Path, job: dict, workers: int, slowdown: float) -> float:
    run(Sleeper(folder, workers, slowdown), folder / "real", job, workers=workers)
    files = list(folder.glob("*.worker"))
    if len(files) != workers:
        raise SystemExit(f"{len(files)} processes evaluated, not {workers}; try again.")
    return max(x.stat().st_mtime for x in files) - max(float(x.read_text()) for x in files)


def arms(workers: int, generations: int) -> dict[str, tuple[dict, float]]:
    """Each arm's arguments, and the slowdown of its straggler."""
    common = {"seed": 1, "evaluations": workers * POPULATION * generations}
    settings = {"resources.probe": False}
    found = {"pool": (common | {"parallel": workers, "settings": settings}, 1.0)}
    common |= {"islands": workers, "population": POPULATION}
    common["settings"] = settings | {"evaluation.costly": False}
    for mode in "sync", "async":
        found[mode] = common | {"migration": {"mode": mode, "interval": 2}}, SLOWDOWN
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--arms", nargs="+", choices=["pool", "sync", "async"], default=["pool", "sync", "async"])
    add("--workers", type=int, default=32)
    add("--generations", type=int, default=12, help="of 20 evaluations for each worker")
    add("--latency", type=float, default=0.001, help="simulate.latency")
    add("--driver", type=float, default=0.001, help="simulate.driver")
    options = parser.parse_args()
    workers = options.workers
    simulate = {"workers": workers, "latency": options.latency, "driver": options.driver}
    simulate |= {"seconds": {"name": "log-uniform", "low": LOW, "high": HIGH}, "stragglers": 1}
    title = f"{workers} workers, evaluations of {LOW} to {HIGH} s"
    print_head(title, "Arm", "One worker slower by", "Simulated", "Real", "Error")
    for name in options.arms:
        job, slowdown = arms(workers, options.generations)[name]
        with tempfile.TemporaryDirectory() as root:
            cluster = simulate | {"slowdown": slowdown}
            predicted = run(zdt1, Path(root, "simulated"), job, simulate=cluster).summary["seconds"]
            real = real_seconds(Path(root), job, workers, slowdown)
        cells = f"{predicted:.1f} s", f"{real:.1f} s", f"{predicted / real - 1:+.1%}"
        print_row(name, f"{slowdown:g}x", *cells)


if __name__ == "__main__":
    main()
