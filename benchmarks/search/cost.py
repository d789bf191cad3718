"""The CPU time of `auto` beside ADCEA's, and what an archive adds to a run."""

import tempfile
import time
from collections.abc import Callable
from functools import partial
from itertools import product

import numpy as np

import islands
import moea
from benchmarks.markdown import print_head, print_row, with_range

REPEATS = 5


def microseconds(n_obj: int, algorithm: str, evaluations: int, **record: object) -> float:
    """For each evaluation of a whole run on DTLZ2."""
    settings = {f"record.{name}": value for name, value in record.items()}
    job = {"evaluations": evaluations, "seed": 1, "backend": "inline", "settings": settings}
    with tempfile.TemporaryDirectory() as out:
        began = time.process_time()
        run = islands.run(moea.problem("dtlz2", n_obj=n_obj), algorithm, **job, out=out)
        return 1e6 * (time.process_time() - began) / run.summary["evaluations"]


def compared(plain: Callable[[], float], other: Callable[[], float]) -> list[str]:
    """Both medians and their ratio, from runs that take turns after one to warm up."""
    runs = np.array([(plain(), other()) for _ in range(1 + REPEATS)])[1:]
    return [
        *(f"{x:.1f}" for x in np.median(runs, axis=0)),
        with_range(runs[:, 1] / runs[:, 0], "x"),
    ]


def main() -> None:
    print_head("CPU time of an evaluation, µs", "Objectives", "Budget", "ADCEA", "auto", "Ratio")
    for n_obj, budget in product((3, 15), (1000, 20_000, 100_000)):
        sides = (partial(microseconds, n_obj, name, budget) for name in ("adcea", "auto"))
        print_row(n_obj, f"{budget:,}", *compared(*sides))
    title = "CPU time of an evaluation of ADCEA in 4 islands, µs"
    print_head(title, "Objectives", "Archive", "Without", "With", "Ratio")
    for n_obj, size in product((3, 15), (100, 400, 1000, 10_000)):
        plain = partial(microseconds, n_obj, "adcea", 100_000)
        kept = partial(plain, archive=True, archive_size=size)
        print_row(n_obj, f"{size:,}", *compared(plain, kept))


if __name__ == "__main__":
    main()
