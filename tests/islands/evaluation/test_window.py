"""A window of points in flight gives the same rows however the results come in."""

import random

import numpy as np
import pytest

import moea
from islands.evaluation.dispatcher import Dispatcher
from islands.evaluation.function import DirectFunction
from islands.evaluation.log import EvaluationLog
from islands.evaluation.window import Window
from islands.store.folder import Folder
from moea.algorithms import ALGORITHMS
from moea.core.serialization import from_arrays, to_arrays

SPHERE = moea.problem("dtlz2", n_obj=3)


class ShuffledWorkers:
    """Workers that finish in a random order."""

    starting = 0

    def __init__(self, count, seed):
        self.ready, self.chance, self.chunks, self.ids = range(count), random.Random(seed), {}, []
        self.most_at_once, self.lost = 0, []

    def start(self, worker, X, ids, *, isolate):
        self.chunks[worker] = X, ids
        self.ids += ids.tolist()
        self.most_at_once = max(self.most_at_once, sum(len(x) for x, _ in self.chunks.values()))

    def finished(self, timeout):
        worker = self.chance.choice(sorted(self.chunks))
        outcome = DirectFunction(SPHERE).evaluate(*self.chunks.pop(worker))
        return [(worker, outcome._replace(seconds=1.0))]


def searched(name, window, workers, *, restart_at=None, generations=6, log=None, **order):
    """The last population and the ids as they were told. A restart goes back a generation."""
    told = []

    def build():
        search = moea.Search(SPHERE, moea.algorithm(name, population=12), seed=3, horizon=6)
        options = {"cutting": "timed", "seconds_each": 1.0, "outage_seconds": 0, "logs_all": True}
        dispatcher = Dispatcher(workers, EvaluationLog(log and Folder(log)), **options)

        def observe(results):
            told[search.evaluations :] = [x for result in results for x in result.ids]

        return search, dispatcher, Window(search, dispatcher, window, observe=observe, **order)

    search, dispatcher, points = build()
    saved = None
    while search.left or search.generation < generations:
        if not search.left:
            search.begin(12)
        if points.advance(12 * (generations - search.generation)):
            continue
        dispatcher.work(0)
        if restart_at and search.generation >= restart_at and not saved:
            saved = to_arrays({"search": search.save(), "window": points.save()})
        elif restart_at and search.generation > restart_at:
            workers.lost += [x for _, ids in workers.chunks.values() for x in ids.tolist()]
            workers.chunks.clear()
            dispatcher.results.close()
            search, dispatcher, points = build()
            search.restore(from_arrays(saved)["search"])
            points.restore(from_arrays(saved)["window"])
            restart_at = None
    dispatcher.results.close()
    return search.population, told


@pytest.mark.parametrize("window", [0, 5, 130])
@pytest.mark.parametrize("name", ALGORITHMS)
def test_rows_depend_on_neither_timing_nor_a_restart(name, window):
    alone, _ = searched(name, window, ShuffledWorkers(1, 0))
    for workers, restart_at in (7, None), (40, 1), (3, 4):
        other, _ = searched(name, window, ShuffledWorkers(workers, 1), restart_at=restart_at)
        assert all(map(np.array_equal, alone.arrays(), other.arrays()))


@pytest.mark.parametrize(("window", "restart_at"), [(5, 3), (30, 1), (30, 3)])
@pytest.mark.parametrize("name", ["auto", "nsga2", "moead-de"])
def test_results_told_as_they_finish_survive_a_restart_and_replay(
    tmp_path, name, window, restart_at
):
    workers = ShuffledWorkers(20, 1)
    first, told = searched(
        name, window, workers, restart_at=restart_at, log=tmp_path, finished=True
    )
    assert told != sorted(told) == list(range(72))
    assert sorted(workers.ids) == sorted(told + workers.lost)
    again, order = searched(
        name, window, ShuffledWorkers(3, 2), finished=True, script=np.array(told)
    )
    assert order == told and all(map(np.array_equal, first.arrays(), again.arrays()))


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


def test_a_window_breeds_nothing_that_the_budget_cannot_pay_for(run):
    asked = []

    class Counting(type(moea.algorithm("nsga2"))):
        def ask(self, state, limit):
            asked.append(limit)
            return super().ask(state, limit)

    run(
        "zdt1",
        Counting(population=10),
        islands=1,
        evaluations=95,
        settings={"evaluation.window": 20},
    )
    assert sum(asked) == 95 - 20 - 9  # Points are random until ten have been told.


def test_a_first_population_waits_for_a_success_among_the_points_in_flight(run):
    problem = moea.Problem(
        lambda x: x if x[0] > 0.97 else (np.nan, np.nan), 2, xl=[0, 0], xu=[1, 1]
    )
    settings = {"evaluation.window": 200, "evaluation.order": "finished"}
    done = run(problem, "nsga2", islands=1, population=4, evaluations=300, settings=settings)
    assert done.summary["evaluations"] == 300 and done.front()["x1"].to_numpy().min() > 0.97
