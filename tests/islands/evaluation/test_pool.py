"""Costly functions on Ray: nothing that has finished is evaluated again, whatever dies."""

import itertools
import os
import random
import signal
import subprocess
import sys
import time
from collections import Counter
from contextlib import ExitStack

import psutil
import pytest

import islands
import moea
from cluster.testing import LoopbackNodes

MODEL = """
import os, time, moea
from tuning import SHIFT

def f(x):
    if os.path.exists({calls!r}):
        time.sleep(0.02 * 8 ** (x[1] * 1e6 % 1))
        with open({calls!r}, "a") as calls:
            calls.write(f"{{os.getpid()}} {{time.time()}} {{x.tobytes().hex()}}\\n")
    return x[0], 1 - x[0] + x[1:].sum() + SHIFT

problem = moea.Problem(f, n_obj=2, xl=[0] * 20, xu=[1] * 20)
"""
VICTIMS = ("driver", "worker", "interrupt", "node", "terminate")
QUICK = (("finished", 0), ("asked", 1))


@pytest.mark.parametrize(
    ("order", "seed"),
    [
        case if case in QUICK else pytest.param(*case, marks=pytest.mark.slow)
        for case in itertools.product(("asked", "finished"), range(30))
    ],
)
def test_only_the_last_second_is_evaluated_again(tmp_path, launch, command, same_rows, order, seed):
    victim, chance, log = VICTIMS[seed % 5], random.Random(seed), tmp_path / "calls"
    (code := tmp_path / "code").mkdir()
    (code / "model.py").write_text(MODEL.format(calls=str(log)))
    (code / "tuning.py").write_text("SHIFT = 0")
    job = f"run --problem code/model.py:problem --seed {seed} --set record.evaluations=true"
    job += f" --set checkpoint.seconds={1 + seed % 3 * 30}"
    if order == "finished" and seed % 2 == 0:
        job += " --parallel 4 --evaluations 160"
    else:
        job += f" --algorithm {chance.choice(['nsga2', 'moead-de'])} --islands 2 --population 10"
        job += " --generations 8 --set migration.interval=2 --set islands.mutation_index=0"
        job += f" --set evaluation.window={seed % 2 * 12} --set evaluation.order={order}"
    if order == "asked":
        assert command(*job.split(), "--backend", "inline", "--out", "calm")[0] == 0
    log.touch()

    def calls():
        return [line.split() for line in log.read_text().split("\n")[:-1]]

    with ExitStack() as stack:
        where = ["--workers", 2]
        if victim == "node":
            nodes = stack.enter_context(LoopbackNodes(cpus=[0, 1, 1]))
            where = ["--address", nodes.address]
        driver, moment = launch(*job.split(), *where, "--out", "hit"), chance.randrange(12, 120)
        while len(calls()) < moment:
            assert driver.poll() is None, driver.stderr.read()
            time.sleep(0.01)
        hit_at = time.time()
        if victim == "worker":  # Its replacement must not load the edited files.
            (code / "tuning.py").write_text("SHIFT = 1000")
            psutil.Process(int(calls()[-1][0])).kill()
        elif victim == "node":
            nodes.kill(chance.choice(nodes.names[1:]))
        else:
            signals = {"driver": signal.SIGKILL, "interrupt": signal.SIGINT}
            os.killpg(driver.pid, signals.get(victim, signal.SIGTERM))
        driver.wait()

    if victim in ("worker", "node"):
        assert driver.returncode == 0 and "Lost a worker" in driver.stderr.read()
    else:
        resumed = launch("resume", "hit")
        assert resumed.wait() == 0, resumed.stderr.read()
    paid = calls()
    if order == "finished":
        log.unlink()
        (code / "tuning.py").write_text("SHIFT = 0")
        assert command("replay", "hit", "--backend", "inline", "--out", "calm")[0] == 0
    calm, hit = islands.open(tmp_path / "calm"), islands.open(tmp_path / "hit")
    same_rows(calm, hit)
    assert calm.evaluations().equals(hit.evaluations())
    # A child can equal its parent, so a point may be due more than once.
    rows = calm.evaluations(columns=calm.variables).to_pandas().to_numpy()
    due = Counter(row.tobytes().hex() for row in rows)
    surplus = Counter(point for *_, point in paid) - due
    recent = Counter(point for _, end, point in paid if float(end) > hit_at - 1)
    assert len(rows) == 160 and surplus.total() <= 6
    assert all(recent[point] > count for point, count in surplus.items())


SCRIPT = """
import ctypes, multiprocessing, os, signal, sqlite3, sys, threading
import islands, moea

def square(a):
    return a * a

def awkward():
    database, builder = sqlite3.connect(":memory:"), os.getpid()

    def f(x):
        assert os.getpid() == builder and threading.current_thread() is threading.main_thread()
        signal.signal(signal.SIGUSR1, signal.SIG_IGN)
        database.execute("select 1")
        if x[0] == 0.5:
            ctypes.string_at(0)
        with multiprocessing.get_context("fork").Pool(1) as pool:
            return x[0], 1 - x[0] + pool.apply(square, [x[1]])

    return moea.Problem(f, n_obj=2, xl=[0, 0], xu=[1, 1])

if __name__ == "__main__":
    settings = {"evaluation.costly": sys.argv[1] == "pool", "resources.probe": False}
    islands.run(awkward, "nsga2", islands=1, population=6, generations=2, seed=1, workers=1,
                initial=[[0.1, 0.1], [0.5, 0.25]], out="run", settings=settings)
"""


@pytest.mark.parametrize("where", ["pool", "islands"])
def test_an_awkward_function_works_on_ray_and_only_its_crash_fails(tmp_path, where):
    (tmp_path / "script.py").write_text(SCRIPT)
    subprocess.run([sys.executable, "script.py", where], cwd=tmp_path, check=True)
    (failure,) = islands.open(tmp_path / "run").failures().to_pylist()
    assert (failure["x1"], failure["x2"]) == (0.5, 0.25) and "signal 11" in failure["cause"]


def test_a_costly_run_announces_itself_counts_each_evaluation_and_keeps_it(run, caplog):
    def slow(x):
        time.sleep(0.06)
        return x

    seen = []
    problem = moea.Problem(slow, n_obj=2, xl=[0, 0], xu=[1, 1])
    with caplog.at_level("INFO", "islands"):
        done = run(problem, "nsga2", islands=1, generations=1, progress=seen.append)
    assert "Budget: 16 evaluations; at 0." in caplog.text
    assert any(0 < progress.evaluations < 16 for progress in seen)
    assert len(done.evaluations()) == 16
