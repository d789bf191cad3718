"""The CPU time of `auto` beside ADCEA's, and what an archive adds to a run."""

import tempfile
import time

import islands
import moea
from benchmarks.markdown import print_head, print_row

REPEATS = 3


def microseconds(n_obj: int, algorithm: str, evaluations: int | None, **settings: object) -> float:
    """For each evaluation of a whole run on DTLZ2, the least of a few runs."""
    problem, times = moea.problem("dtlz2", n_obj=n_obj), []
    record = {f"record.{name}": value for name, value in settings.items()}
    for _ in range(REPEATS):
        with tempfile.TemporaryDirectory() as out:
            began = time.process_time()
            options = {"evaluations": evaluations, "seed": 1, "backend": "inline", "out": out}
            run = islands.run(problem, algorithm, **options, settings=record)
            times.append((time.process_time() - began) / run.summary["evaluations"])
    return 1e6 * min(times)


def main() -> None:
    print_head("CPU time of an evaluation, µs", "Objectives", "Budget", "ADCEA", "auto", "Ratio")
    for n_obj in 3, 15:
        for budget in 1000, 20_000, 100_000, None:
            plain, auto = (microseconds(n_obj, name, budget) for name in ("adcea", "auto"))
            print_row(
                n_obj, budget or "default", *(f"{x:.1f}" for x in (plain, auto, auto / plain))
            )
    print_head("ADCEA's time with an archive, over that without", "Objectives", "Size", "Ratio")
    for n_obj in 3, 15:
        plain = microseconds(n_obj, "adcea", None)
        for size in 100, 1000, 10_000:
            kept = microseconds(n_obj, "adcea", None, archive=True, archive_size=size)
            print_row(n_obj, size, f"{kept / plain:.2f}")


if __name__ == "__main__":
    main()
