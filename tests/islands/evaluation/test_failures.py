"""Failures are put down to their real cause: the point, a worker or an outage."""

import logging
import time

import numpy as np
import pytest

import islands
import moea
from islands.evaluation.dispatcher import Dispatcher
from islands.evaluation.function import DirectFunction
from islands.evaluation.log import EvaluationLog
from islands.evaluation.request import Request
from moea.problems.evaluation import joined


def line(x):
    return x[0], 1 - x[0] + x[1]


def problem_of(function, **options):
    return moea.Problem(function, n_obj=2, xl=[0, 0], xu=[1, 1], **options)


class Licence:
    """A function that fails on the calls for which `is_down` is true."""

    def __init__(self, is_down):
        self.is_down, self.calls = is_down, 0

    def __call__(self, x):
        self.calls += 1
        if self.is_down(self.calls):
            raise ConnectionError("licence lost")
        return line(x)


@pytest.mark.parametrize("first", [33, 47, 48])
def test_an_outage_that_passes_leaves_no_trace(run, same_rows, first):
    began = []

    def is_down(call):
        began.extend([time.monotonic()] * (call == first))
        return bool(began) and time.monotonic() < began[0] + 0.2

    hit = run(problem_of(Licence(is_down)), "nsga2", islands=1)
    assert began and not hit.summary["failures"]
    same_rows(run(problem_of(line), "nsga2", islands=1), hit)


def test_a_lasting_outage_stops_the_run_with_its_budget_unspent(run, same_rows, tmp_path):
    options = {"out": tmp_path / "hit", "settings": {"evaluation.outage_seconds": 0.1}}
    with pytest.raises(islands.RunFailed, match="licence lost"):
        run(problem_of(Licence(lambda call: call > 200), version="1"), "nsga2", **options)
    summary = islands.open(tmp_path / "hit").summary
    assert (summary["status"], summary["evaluations"], summary["failures"]) == ("failed", 200, 0)
    mended = {"problem": problem_of(line, version="1"), "backend": "inline"}
    same_rows(run(problem_of(line), "nsga2"), islands.resume(tmp_path / "hit", **mended))


def test_points_that_fail_by_themselves_are_recorded_at_little_cost(run, caplog):
    calls = []

    def patchy(x):
        calls.append(x)
        return None if x[1] * 1e6 % 1 < 0.4 else line(x)

    with caplog.at_level(logging.WARNING, "islands"):
        done = run(problem_of(patchy), "nsga2")
    failures = done.failures()
    assert len(failures) > 100 and all(x * 1e6 % 1 < 0.4 for x in failures["x2"].to_pylist())
    assert 0 <= len(calls) - done.summary["evaluations"] <= 12
    assert f"{len(failures)} of 1,280 evaluations failed" in caplog.text


def test_a_simulator_that_a_signal_ended_is_tried_again(run):
    def killed_once(x, calls=[]):  # noqa: B006
        calls.append(x)
        if len(calls) == 40:
            raise RuntimeError("Command 'solver' died with <Signals.SIGTERM: 15>.")
        return line(x)

    assert not run(problem_of(killed_once), "nsga2").summary["failures"]


class OneBadWorker:
    """Worker 0 fails every point at once, while the others take 20 ms."""

    ready, starting = range(3), 0

    def __init__(self):
        self.running, self.given_to_bad = {}, 0

    def start(self, worker, X, ids, *, isolate):
        self.given_to_bad += len(X) * (worker == 0)
        outcome = DirectFunction(problem_of(line if worker else lambda x: 1 / 0)).evaluate(X, ids)
        self.running[worker] = time.monotonic() + 0.02 * bool(worker), outcome._replace(seconds=1)

    def finished(self, timeout):
        time.sleep(0.001)
        done = [w for w, (end, _) in self.running.items() if end <= time.monotonic()]
        return [(worker, self.running.pop(worker)[1]) for worker in done]


def test_a_worker_that_fails_everything_is_retired(caplog):
    workers, X = OneBadWorker(), np.random.default_rng(1).random((150, 2))
    options, results = {"cutting": "timed", "seconds_each": None, "outage_seconds": 0}, []
    dispatcher = Dispatcher(workers, EvaluationLog(), **options)
    dispatcher.submit(Request(X, np.arange(150), results.append))
    dispatcher.drain(queued=True)
    result = joined([x.evaluation for x in sorted(results, key=lambda x: x.first)])
    assert not result.errors and np.array_equal(result.F, np.column_stack(line(X.T)))
    assert workers.given_to_bad < 15 and not dispatcher.outage
    assert "is retired: ZeroDivisionError" in caplog.text
