"""The user's function in a process of its own, and the log of its results."""

import ctypes
import os
import signal
import sqlite3
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import psutil
import pytest

import islands
import moea
from islands.evaluation.function import function_of
from islands.evaluation.log import EvaluationLog
from islands.evaluation.request import Timing
from islands.store.folder import Folder

X, IDS = np.array([[0.1, 0.2], [0.5, 0.5], [0.9, 0.3]]), np.arange(3)
ISOLATED = islands.Spec(evaluation={"isolate": True})


def problem_of(action, **options):
    """A problem that does `action` at the middle point of `X`."""

    def f(x):
        if x[0] == 0.5:
            action()
        return x

    return moea.Problem(f, n_obj=2, xl=[0, 0], xu=[1, 1], **options)


def outcome_of(problem):
    with closing(function_of(problem, ISOLATED)) as function:
        outcome = function.evaluate(X, IDS)
        while len(outcome.evaluation.F) == 1:  # A new process may be slow at its first point.
            outcome = function.evaluate(X, IDS)
    sound = [
        row for row in range(len(outcome.evaluation.F)) if row not in outcome.evaluation.errors
    ]
    assert len(outcome.evaluation.F) == 3 or outcome.slow_seconds
    assert np.array_equal(outcome.evaluation.F[sound], X[sound])
    return outcome


def is_gone(file):
    for _ in range(100):
        pid = int(file.read_text())
        if not psutil.pid_exists(pid) or psutil.Process(pid).status() == psutil.STATUS_ZOMBIE:
            return True
        time.sleep(0.05)
    return False


@pytest.mark.parametrize("compiled", [False, True])
def test_a_timeout_ends_a_hang_with_its_grandchildren(tmp_path, compiled):
    def hang():
        solver = subprocess.Popen(["sh", "-c", f"sleep 99 & echo $! > {tmp_path}/pid; wait"])
        sum(range(10**15)) if compiled else solver.wait()

    assert outcome_of(problem_of(hang, timeout=0.3)).evaluation.errors == {
        1: "timed out after 0.3 s"
    }
    assert is_gone(tmp_path / "pid")


@pytest.mark.slow
def test_an_inline_run_ends_a_hang_in_compiled_code(run):
    problem = problem_of(lambda: sum(range(10**15)), timeout=0.1)
    done = run(problem, "nsga2", islands=1, generations=1, initial=X)
    assert done.failures()["cause"].to_pylist() == ["timed out after 0.1 s"]


@pytest.mark.parametrize(
    ("action", "cause"),
    [
        (lambda: ctypes.string_at(0), "signal 11"),
        pytest.param(lambda: os._exit(7), "status 7", marks=pytest.mark.slow),
    ],
)
def test_a_point_that_kills_its_process_fails_alone(action, cause):
    outcome = outcome_of(problem_of(action))
    assert list(outcome.evaluation.errors) == [1] and cause in outcome.evaluation.errors[1]
    assert not outcome.restarts


@pytest.mark.slow
def test_a_process_that_is_killed_once_is_no_points_fault(tmp_path):
    def die_once():
        if not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os.kill(os.getpid(), signal.SIGKILL)

    outcome = outcome_of(problem_of(die_once))
    assert not outcome.evaluation.errors and len(outcome.restarts) == 1


@pytest.mark.slow
def test_the_function_has_a_main_thread_though_its_caller_has_not():
    outcomes, problem = [], problem_of(lambda: signal.signal(signal.SIGUSR1, signal.SIG_IGN))
    caller = threading.Thread(target=lambda: outcomes.append(outcome_of(problem)))
    caller.start()
    caller.join()
    assert not outcomes[0].evaluation.errors


def test_a_function_may_change_the_directory(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = run(problem_of(lambda: os.chdir("/")), "nsga2", out="here", initial=X)
    assert done.status == "finished" and os.getcwd() == str(tmp_path)


def test_a_program_that_is_edited_stops_the_run(run, tmp_path):
    script = tmp_path / "model.sh"
    script.write_text(f"echo '[1, 2]'; echo '# edited' >> {script}\n")
    problem = {"command": ["sh", str(script)], "n_obj": 2, "xl": [0], "xu": [1]}
    with pytest.raises(islands.RunFailed, match=r"model\.sh has changed"):
        run(None, "nsga2", spec=islands.Spec(problem=problem))


def test_the_log_answers_only_the_same_points_and_survives_a_torn_line(tmp_path):
    evaluation = problem_of(lambda: 1 / 0).evaluate(X)
    with closing(EvaluationLog(Folder(tmp_path), "first")) as log:
        log.append(IDS, X, evaluation, Timing(4, 10.0, 2.0))
        log.append(IDS + 3, X, evaluation, Timing())
        log.forget([1])
    (segment,) = tmp_path.glob("log/*")
    segment.write_bytes(segment.read_bytes()[:-9])
    log = EvaluationLog(Folder(tmp_path), "first")
    assert log.answer(1, X[1]).evaluation.errors == {0: evaluation.errors[1]}
    _, answer, timing = log.answer(2, X[2])
    assert answer.F.tolist() == [[0.9, 0.3]] and timing == (4, 14.0, 2.0)
    forgotten, other_point, torn = log.answer(0, X[0]), log.answer(3, X[2]), log.answer(5, X[2])
    assert forgotten is other_point is torn is None
    assert EvaluationLog(Folder(tmp_path), "mended").answer(1, X[1]) is None


@pytest.mark.slow
def test_an_isolated_inline_run_survives_a_crash(run):
    def f(x):
        if x[0] == 0.5:
            os._exit(3)
        return x

    problem = moea.Problem(f, n_obj=2, xl=[0, 0], xu=[1, 1])
    settings = {"evaluation.isolate": True, "resources.probe": False}
    done = run(problem, "nsga2", islands=1, generations=1, initial=X[1:2], settings=settings)
    assert done.failures()["cause"].to_pylist() == ["its process exited with status 3"]


@pytest.mark.parametrize(("isolate", "seen"), [(None, 0), (False, 64)])
def test_a_function_with_a_timeout_shares_memory_only_without_isolation(run, isolate, seen):
    calls = []
    problem = moea.Problem(lambda x: calls.append(1) or x, n_obj=2, xl=[0, 0], xu=[1, 1], timeout=9)
    run(problem, "nsga2", generations=1, settings={"evaluation.isolate": isolate})
    assert len(calls) == seen


def test_a_function_whose_threads_have_run_gets_new_ones():
    with ThreadPoolExecutor(1) as pool:
        pool.submit(int).result()
        problem = problem_of(lambda: pool.submit(int).result(), timeout=9)
        assert not outcome_of(problem).evaluation.errors


MODEL = """
import sqlite3, moea
SCALE = 1.0

def f(x):
    return x * SCALE

def make():
    table = sqlite3.connect(":memory:")
    return moea.Problem(lambda x: x + table.total_changes, n_obj=2, xl=[0, 0], xu=[1, 1], timeout=9)
"""


@pytest.fixture
def model(tmp_path, monkeypatch):
    (tmp_path / "scaled_model.py").write_text(MODEL)
    monkeypatch.syspath_prepend(tmp_path)
    yield __import__("scaled_model")
    del sys.modules["scaled_model"]


def test_what_was_set_in_a_module_since_its_import_reaches_the_process(model, caplog):
    model.SCALE = 3.0
    problem = moea.Problem(model.f, n_obj=2, xl=[0, 0], xu=[1, 1])
    with closing(function_of(problem, ISOLATED)) as function:
        assert np.array_equal(function.evaluate(X[:1], IDS[:1]).evaluation.F, 3 * X[:1])
    assert not caplog.text


@pytest.mark.slow
def test_a_factory_is_called_in_the_process(model, caplog):
    with closing(function_of(model.make(), islands.Spec(problem={"name": model.make}))) as function:
        assert not function.evaluate(X[:1], IDS[:1]).evaluation.errors
    assert not caplog.text


def test_a_function_that_cannot_be_pickled_is_forked_with_one_warning(caplog):
    with closing(sqlite3.connect(":memory:")) as table:
        problem = problem_of(lambda: table and sum(range(10**15)), timeout=0.1)
        assert outcome_of(problem).evaluation.errors == {1: "timed out after 0.1 s"}
        function_of(problem, ISOLATED).close()
    assert caplog.text.count("cannot be pickled") == 1
