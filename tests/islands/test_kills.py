"""The command on Ray, hit by signals. Whatever dies, the rows are those of an undisturbed run."""

import os
import random
import signal
import time
from contextlib import ExitStack, suppress

import duckdb
import psutil
import pytest

import islands
from cluster.testing import LoopbackNodes

MODEL = """
import os, pathlib, time, moea
dtlz2 = moea.problem("dtlz2", n_obj=3)
pids = pathlib.Path({pids!r})

def f(X):
    if pids.exists():
        (pids / str(os.getpid())).touch()
        time.sleep(0.004)
    return dtlz2.evaluate(X).F

problem = moea.Problem(f, n_obj=3, xl=dtlz2.xl, xu=dtlz2.xu, vectorized=True)
"""
GENERATIONS = 300
SHAPES = {
    "islands": "--algorithm adcea,nsga2 --islands 4 --population 20 --set migration.interval=3",
    "groups": "--algorithm adcea --groups 4 --population 80",
}


class KillableRun:
    def __init__(self, folder, launch, command, shape, seed):
        self.launch, self.out, self.pids = launch, folder / "hit", folder / "pids"
        (folder / "code").mkdir()
        (folder / "code/model.py").write_text(MODEL.format(pids=str(self.pids)))
        self.job = ["run", "--problem", "code/model.py:problem", *SHAPES[shape].split()]
        self.job += ["--generations", GENERATIONS, "--seed", seed]
        self.job += ["--set", f"migration.lag={seed // 6 % 2}", "--set", "evaluation.memory=island"]
        assert command(*self.job, "--backend", "inline", "--out", "undisturbed")[0] == 0
        self.undisturbed = islands.open(folder / "undisturbed")
        self.pids.mkdir()

    def start(self, *flags):
        # Loading the model's kernel makes its first call look costly, which would start a pool.
        often = ["--set", "checkpoint.seconds=0.15", "--set", "evaluation.costly=false"]
        self.driver = self.launch(*self.job, *often, "--workers", 2, "--out", self.out, *flags)

    def workers(self):
        """The processes that run the function, each the child of an actor."""
        return sorted({int(file.name) for file in self.pids.iterdir()} - {self.driver.pid})

    def wait_until(self, generation):
        while len(self.workers()) < 2 or islands.open(self.out).summary["generations"] < generation:
            assert self.driver.poll() is None, self.driver.stderr.read()
            time.sleep(0.02)

    def check(self, same_rows):
        same_rows(self.undisturbed, islands.open(self.out))
        for table in ("populations", "migrations"):
            files = f"'{self.out}/{table}/**/*.parquet'"
            rows = len(getattr(self.undisturbed, table)())
            assert duckdb.sql(f"select count(*) from {files}").fetchall() == [(rows,)]


def still_running(processes, seconds):
    deadline = time.monotonic() + seconds
    while True:
        left = []
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                    left.append(process)
        if not left or time.monotonic() > deadline:
            return left
        time.sleep(0.1)


@pytest.mark.parametrize(
    "seed",
    [seed if seed in (0, 2) else pytest.param(seed, marks=pytest.mark.slow) for seed in range(30)],
)
def test_sigkill_at_a_random_moment(tmp_path, launch, command, same_rows, seed):
    victim, chance = ("actor", "node", "driver")[seed % 3], random.Random(seed)
    subject = KillableRun(tmp_path, launch, command, list(SHAPES)[seed % 2], seed)
    with ExitStack() as stack:
        if victim == "node":
            nodes = stack.enter_context(LoopbackNodes(cpus=[0, 1, 1]))
            subject.start("--address", nodes.address)
        else:
            subject.start()
        subject.wait_until(chance.randrange(-30, GENERATIONS * 2 // 3))
        time.sleep(chance.uniform(0, 0.3))
        family = psutil.Process(subject.driver.pid).children(recursive=True)
        if victim == "actor":
            psutil.Process(chance.choice(subject.workers())).parent().kill()
        elif victim == "node":
            nodes.kill(chance.choice(nodes.names[1:]))
        else:
            subject.driver.kill()
        code = subject.driver.wait()

    if victim == "driver":
        assert islands.open(subject.out).status == "interrupted"
        where = ["--workers", 1 + seed // 12] if seed > 5 else ["--backend", "inline"]
        assert command("resume", subject.out, *where)[0] == 0
    else:
        assert code == 0, subject.driver.stderr.read()
        assert len(islands.open(subject.out).summary["restarts"]) == 1
    assert not still_running(family, 90 if victim == "driver" else 0)
    subject.check(same_rows)


@pytest.mark.parametrize(
    "number", [signal.SIGINT, pytest.param(signal.SIGTERM, marks=pytest.mark.slow)]
)
def test_an_interrupt_checkpoints_and_leaves_no_process(
    tmp_path, launch, command, same_rows, number
):
    subject = KillableRun(tmp_path, launch, command, "islands", seed=6)
    subject.start("--set", "checkpoint.seconds=1000")
    subject.wait_until(0)
    time.sleep(0.7)
    family = psutil.Process(subject.driver.pid).children(recursive=True)
    os.killpg(subject.driver.pid, number)
    assert subject.driver.wait() == 130
    assert family and not still_running(family, 0)
    assert "Traceback" not in subject.driver.stderr.read()
    summary = islands.open(subject.out).summary
    assert summary["status"] == "interrupted" and summary["commit"] == 1
    assert command("resume", subject.out, "--backend", "inline")[0] == 0
    subject.check(same_rows)


@pytest.mark.slow
def test_a_worker_that_outlives_its_driver_spoils_nothing(tmp_path, launch, command, same_rows):
    subject = KillableRun(tmp_path, launch, command, "islands", seed=0)
    with LoopbackNodes(cpus=[0, 1, 1]) as nodes:
        subject.start("--address", nodes.address)
        subject.wait_until(50)
        workers = [psutil.Process(pid).parent() for pid in subject.workers()]
        for worker in workers:
            worker.suspend()
        subject.driver.kill()
        subject.driver.wait()
        resumed = launch("resume", subject.out, "--backend", "inline")
        while islands.open(subject.out).status != "running":
            time.sleep(0.02)
        for worker in workers:
            with suppress(psutil.NoSuchProcess):
                worker.resume()
        assert resumed.wait() == 0
    subject.check(same_rows)


@pytest.mark.slow
@pytest.mark.parametrize("victim", ["actor", "driver"])
def test_results_told_as_they_finish_replay_after_a_kill(
    tmp_path, launch, command, same_rows, victim
):
    subject = KillableRun(tmp_path, launch, command, "islands", seed=0)
    subject.start("--set", "evaluation.window=30", "--set", "evaluation.order=finished")
    subject.wait_until(80)
    if victim == "actor":
        psutil.Process(subject.workers()[0]).parent().kill()
        assert subject.driver.wait() == 0 and islands.open(subject.out).summary["restarts"]
    else:
        subject.driver.kill()
        subject.driver.wait()
        assert command("resume", subject.out, "--backend", "inline")[0] == 0
    subject.undisturbed = islands.replay(subject.out, out=tmp_path / "again", backend="inline")
    subject.check(same_rows)


@pytest.mark.slow
def test_an_async_run_that_lost_a_worker_still_replays(tmp_path, launch, command, same_rows):
    subject = KillableRun(tmp_path, launch, command, "islands", seed=0)
    subject.start("--set", "migration.mode=async")
    subject.wait_until(80)
    psutil.Process(subject.workers()[0]).parent().kill()
    assert subject.driver.wait() == 0 and islands.open(subject.out).summary["restarts"]
    subject.undisturbed = islands.replay(subject.out, out=tmp_path / "again", workers=2)
    subject.check(same_rows)
