"""The unit costs behind the capacity model in docs/cluster.md, measured on two Ray workers."""

import tempfile
import time
from pathlib import Path
from unittest.mock import patch

import numpy as np

import cluster
import islands
import moea
from benchmarks.markdown import print_head, print_row
from islands.backends.ray_actors import RayHosts
from islands.engine.outbox import Outbox
from islands.evaluation.pool import Pool
from islands.store.writer import RunWriter

ISLANDS, POPULATION, GENERATIONS = 32, 135, 300


def watching(kind: type, method: str, calls: list):
    """Note the arguments and the process's CPU time at each call."""
    real = getattr(kind, method)

    def watched(*arguments, **options):
        began = time.process_time()
        result = real(*arguments, **options)
        calls.append((arguments, began, time.process_time()))
        return result

    return patch.object(kind, method, watched)


def size_of(folder: Path) -> int:
    return sum(file.stat().st_size for file in folder.rglob("*") if file.is_file())


def cpu_between(calls: list) -> float:
    """The process's CPU time from one call to the next, once the run is under way."""
    steady = calls[len(calls) // 4 : -2]
    return (steady[-1][1] - steady[0][1]) / (len(steady) - 1)


def pooled_evaluation() -> float:
    """The driver's CPU time for a point that goes to the pool by itself, its search included."""

    def slow(x):
        time.sleep(0.05)
        return x[:15] + x[15:].sum()

    chunks = []
    problem = moea.Problem(slow, n_obj=15, xl=[0] * 24, xu=[1] * 24)
    job = {"islands": 1, "population": POPULATION, "generations": 6, "seed": 1, "workers": 2}
    with tempfile.TemporaryDirectory() as out, watching(Pool, "start", chunks):
        islands.run(problem, "adcea", **job, out=out)
    return cpu_between(chunks)


def main() -> None:
    job = {"problem": moea.problem("dtlz2", n_obj=15), "algorithm": "adcea"}
    job |= {"population": POPULATION, "seed": 1}
    messages, orders, commits = [], [], []
    with tempfile.TemporaryDirectory() as out, watching(Outbox, "send", messages):
        islands.run(**job, generations=10, backend="inline", out=out)
    message = messages[0][0][1]
    message = cluster.dumps([message.only(np.arange(4) == message.recipients[0])], "a message")

    with (
        tempfile.TemporaryDirectory() as out,
        watching(RayHosts, "command", orders),
        watching(RunWriter, "commit", commits),
    ):
        run = islands.run(**job, islands=ISLANDS, generations=GENERATIONS, workers=2, out=out)
        history = size_of(Path(out, "populations")) + size_of(Path(out, "migrations"))
        checkpoint = size_of(max(Path(out, "checkpoints").iterdir()))
        evaluations = run.summary["evaluations"]
    each_order, each_point = cpu_between(orders), pooled_evaluation()
    _, began, ended = commits[-1]

    print_head(f"ADCEA, DTLZ2, 15 objectives, islands of {POPULATION} on a ring", "Cost", "Size")
    print_row("A message to a neighbour", f"{len(message) / 1e3:.1f} kB")
    print_row("The driver's CPU for a command and its report", f"{1e3 * each_order:.1f} ms")
    print_row("The driver's CPU to commit an island", f"{1e3 * (ended - began) / ISLANDS:.2f} ms")
    print_row("The driver's CPU for an evaluation in the pool", f"{1e3 * each_point:.1f} ms")
    print_row("An island's checkpoint", f"{checkpoint / ISLANDS / 1e3:.0f} kB")
    print_row("History for each evaluation", f"{history / evaluations:.0f} B")


if __name__ == "__main__":
    main()
