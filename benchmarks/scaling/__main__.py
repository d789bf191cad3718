"""The simulated time to the front that release 80aba5b reaches in 20,000 evaluations.

Evaluations take 0.05 to 5 s, evenly on a log scale. Each run has `parallel` set to its workers and
no budget, and is stopped once all that it has evaluated reaches the goal of `goals.py`. One that
has not after 12 times those evaluations counts as never. A cell is the median of the seeds.
"""

import argparse
import json
import math
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import islands
from benchmarks.markdown import print_head, print_row
from benchmarks.scaling.goals import EVALUATIONS, STORED, Score, objectives_of, problem_named
from islands.spec.sources import parse_assignments

LOW, HIGH = 0.05, 5.0
MEAN = (HIGH - LOW) / math.log(HIGH / LOW)
_MOST_EVALUATIONS = 12 * EVALUATIONS
_NO_BUDGET = {"stop.stagnation": 10**8, "stop.check": 10**8}
_RECORD = {"record.every": 0, "record.evaluations": True, "record.indicators": False}


class Watcher:
    """Draws each point's time as it starts, and stops the run once the goal is sure to be met."""

    def __init__(self, label: str, goal: dict, seed: int) -> None:
        self._problem = problem_named(label)
        self._goal, self._score = goal["goal"], Score(goal["front"])
        self._rng = np.random.default_rng(seed)
        self._started: list[np.ndarray] = []
        self._stop_at = math.inf

    def seconds(self, point: np.ndarray) -> float:
        self._started.append(point)
        return LOW * (HIGH / LOW) ** self._rng.random()

    def __call__(self, progress: islands.Progress) -> None:
        if len(self._started) >= 100 and self._stop_at == math.inf:
            F, self._started = self._problem.evaluate(np.array(self._started)).F, []
            if self._score.add(F)[-1] <= self._goal:
                self._stop_at = progress.seconds + HIGH  # Until then, a later point may end first.
        if progress.seconds >= self._stop_at or progress.evaluations >= _MOST_EVALUATIONS:
            raise islands.Stop


def time_to_goal(label: str, goal: dict, seed: int, workers: int, settings: dict) -> float:
    """The simulated seconds after which the finished evaluations have the goal's IGD+."""
    watcher = Watcher(label, goal, seed)
    has_budget = any(key.startswith("stop.") for key in settings)
    with tempfile.TemporaryDirectory() as out:
        run = islands.run(
            problem_named(label),
            seed=seed,
            out=out,
            parallel=workers,
            simulate={"workers": workers, "seconds": watcher.seconds},
            settings=_RECORD | ({} if has_budget else _NO_BUDGET) | settings,
            progress=watcher,
        )
        ends = run.timings().select(["id", "ended"])
        rows = run.evaluations().select(["id", *run.objectives]).join(ends, "id").sort_by("ended")
        F = objectives_of(run, rows)
    reached = Score(goal["front"]).add(F) <= goal["goal"]
    return rows["ended"][reached.argmax()].as_py() if reached.any() else math.inf


def median_time(goals: dict, seeds: range, settings: dict, label: str, workers: int) -> float:
    return np.median([time_to_goal(label, goals[label], x, workers, settings) for x in seeds])


def geometric_means(ratios: list) -> list[str]:
    return [f"{x:.3g}x" for x in np.prod(ratios, axis=0) ** (1 / len(ratios))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--goals", type=Path, default=STORED, help="a file that goals.py has written")
    add("--problems", nargs="+", metavar="NAME:OBJECTIVES", help="by default all of the goals")
    add("--workers", type=int, nargs="+", default=[1, 64, 256, 1024])
    add("--orders", nargs="+", choices=["finished", "asked"], default=["finished", "asked"])
    add("--seeds", type=int, default=5)
    add("--first-seed", type=int, default=1)
    add("--set", action="append", default=[], metavar="KEY=VALUE", help="as simulate.driver=0.001")
    options = parser.parse_args()
    goals, settings = json.loads(options.goals.read_text()), parse_assignments(options.set)
    labels = options.problems or list(goals)
    if missing := [label for label in labels if label not in goals]:
        parser.error(f"{options.goals} has no goal for {missing[0]}; make one with goals.py")
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    many = [workers for workers in options.workers if workers > 1]
    released = EVALUATIONS * MEAN
    # One worker ends its points in the order that they were asked for, so it serves both tables.
    alone = dict.fromkeys(labels, released)
    if 1 in options.workers:
        alone = {label: median_time(goals, seeds, settings, label, 1) for label in labels}
    one = "1 worker" if 1 in options.workers else "80aba5b on 1 worker"
    for order in options.orders:
        time = partial(median_time, goals, seeds, settings | {"evaluation.order": order})
        title = f'Simulated seconds to the goal, with order = "{order}"; {len(seeds)} seeds'
        print_head(title, "Problem", one, *(f"{workers:,} workers" for workers in many))
        times = {}
        for label in labels:
            times[label] = np.array([time(label, workers) for workers in many])
            cells = (f"{x:,.1f} ({alone[label] / x:.3g}x)" for x in times[label])
            print_row(label, f"{alone[label]:,.0f}", *cells)
        if 1 in options.workers:
            ratios = [alone[label] / times[label] for label in labels]
            print_row("Sooner than 1 worker, geometric mean", "1x", *geometric_means(ratios))
        ratios = [released / np.array([alone[label], *times[label]]) for label in labels]
        print_row("Sooner than 80aba5b on 1 worker, geometric mean", *geometric_means(ratios))


if __name__ == "__main__":
    main()
