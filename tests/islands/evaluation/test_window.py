"""A window of points in flight gives the same rows however the results come in."""

import random

import numpy as np
import pytest

import islands
import moea
from islands.evaluation.dispatcher import Dispatcher
from islands.evaluation.function import DirectFunction
from islands.evaluation.log import EvaluationLog
from islands.evaluation.window import Window
from moea.algorithms import ALGORITHMS
from moea.core.serialization import from_arrays, to_arrays

SPHERE = moea.problem("dtlz2", n_obj=3)


class ShuffledWorkers:
    """Workers that finish in a random order."""

    starting = 0

    def __init__(self, count, seed):
        self.ready, self.chance, self.chunks, self.ids = range(count), random.Random(seed), {}, []
        self.most_at_once = 0

    def start(self, worker, X, ids, *, isolate):
        self.chunks[worker] = X, ids
        self.ids += ids.tolist()
        self.most_at_once = max(self.most_at_once, sum(len(x) for x, _ in self.chunks.values()))

    def finished(self, timeout):
        worker = self.chance.choice(sorted(self.chunks))
        outcome = DirectFunction(SPHERE).evaluate(*self.chunks.pop(worker))
        return [(worker, outcome._replace(seconds=1.0))]


def searched(name, window, workers, *, restart_at=None, generations=6):
    def build():
        search = moea.Search(SPHERE, moea.algorithm(name, population=12), seed=3, horizon=6)
        options = {"divisible": True, "seconds_each": 1.0, "outage_seconds": 0}
        dispatcher = Dispatcher(workers, EvaluationLog(), **options)
        return search, dispatcher, Window(search, dispatcher, window)

    search, dispatcher, points = build()
    for generation in range(1, generations + 1):
        search.begin(12)
        while not points.advance(12 * (generations - generation)):
            dispatcher.work(0)
            if generation == restart_at:
                saved = from_arrays(to_arrays({"search": search.save(), "window": points.save()}))
                workers.chunks.clear()
                search, dispatcher, points = build()
                search.restore(saved["search"])
                points.restore(saved["window"])
                restart_at = None
    return search.population


@pytest.mark.parametrize("window", [0, 5, 130])
@pytest.mark.parametrize("name", ALGORITHMS)
def test_rows_depend_on_neither_timing_nor_a_restart(name, window):
    alone = searched(name, window, ShuffledWorkers(1, 0))
    for workers, restart_at in (7, None), (40, 1), (3, 4):
        other = searched(name, window, ShuffledWorkers(workers, 1), restart_at=restart_at)
        assert all(map(np.array_equal, alone.arrays(), other.arrays()))


def test_the_window_is_filled_but_no_point_beyond_the_budget_is_evaluated():
    workers = ShuffledWorkers(99, 0)
    searched("nsga2", 30, workers)
    assert workers.most_at_once == 30
    assert sorted(workers.ids) == list(range(72))


@pytest.mark.parametrize(
    ("algorithm", "shape"),
    [("nsga2", {}), ("portfolio", {}), ("sda-moea", {"groups": 4, "population": 32})],
)
def test_a_run_with_a_window_calls_the_function_once_for_each_evaluation(run, algorithm, shape):
    calls = []

    def counted(x):
        calls.append(x)
        return x[0], 1 - x[0] + x[1]

    problem = moea.Problem(counted, n_obj=2, xl=[0, 0], xu=[1, 1])
    settings = {"evaluation.window": 50, "migration.interval": 3}
    done = run(problem, algorithm, evaluations=777, settings=settings, **shape)
    assert len(calls) == done.summary["evaluations"] == 777


def test_an_extended_run_with_a_window_equals_a_long_one(run, same_rows):
    window = {"evaluation.window": 40}
    short = run("zdt1", "moead-de", generations=7, settings=window)
    extended = islands.resume(short.location, generations=20, backend="inline")
    same_rows(run("zdt1", "moead-de", settings=window), extended)
    assert not extended.front().equals(run("zdt1", "moead-de").front())
