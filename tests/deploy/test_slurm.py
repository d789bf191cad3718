"""The Slurm template on a real Slurm, whose nodes are namespaces with no route out."""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import psutil
import pytest

import islands
from cluster.testing import Namespaces

pytestmark = [pytest.mark.slow, pytest.mark.timeout(900)]

DEPLOY = Path(__file__).parents[2] / "deploy"
NODES = ("alpha", "beta", "gamma")
"""Only Slurm knows these names; no resolver does."""
CONFIGURATION = """
ClusterName=islands
SlurmctldHost=control({control})
SlurmUser=root
AuthInfo=socket={root}/munge.socket
StateSaveLocation={root}/state
SlurmctldPidFile={root}/control.pid
SlurmdPidFile={root}/%n.pid
SlurmdSpoolDir={root}/local/spool
ProctrackType=proctrack/linuxproc
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
SchedulerParameters=requeue_delay=1,sched_interval=2
ReturnToService=2
MessageTimeout=30
PartitionName=all Nodes=ALL Default=YES
"""
MODEL = """
import os, pathlib, time, moea

def f(x):
    with open("{folder}/calls", "a") as calls:
        print(os.uname().nodename, file=calls)
    time.sleep(0.01 if os.path.exists("{folder}/hurry") else 1.5)
    return x[0], 1 - x[0] + x[1]

problem = moea.Problem(f, n_obj=2, xl=[0, 0], xu=[1, 1], version=1)
"""
EVALUATIONS = 400


def until(condition, seconds=400):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(1)


class Slurm:
    """A controller and three nodes, each with its own network, processes, name and `local` disk."""

    def __init__(self, stack, root):
        self.root, self._stack, self._daemons = root, stack, {}
        (root / "local").mkdir()
        self._machines = stack.enter_context(Namespaces([root / "local"]))
        control, *addresses = (self._machines.add() for _ in range(1 + len(NODES)))
        nodes = "".join(
            f"NodeName={name} NodeAddr={address} CPUs=2 RealMemory=4096\n"
            for name, address in zip(NODES, addresses, strict=True)
        )
        (root / "slurm.conf").write_text(nodes + CONFIGURATION.format(root=root, control=control))
        self._environment = os.environ | {
            "SLURM_CONF": str(root / "slurm.conf"),
            "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}",
            "DEPLOY": str(DEPLOY),
            "RAY_TMPDIR": str(root / "local"),
        }
        self.ask("mungekey", "--create", f"--keyfile={root}/munge.key")
        files = [f"--{x}-file={root}/munge.{x}" for x in ("key", "pid", "seed")]
        self._start(0, "munge", "munged", "-Ff", f"--socket={root}/munge.socket", *files)
        until((root / "munge.socket").exists, 30)
        self._start(0, "control", "slurmctld", "-D")
        for name in NODES:
            self.boot(name)
        until(lambda: self.ask("sinfo", "-h", "--states=idle", "--format=%D") == "3", 60)

    def ask(self, *command):
        options = {"env": self._environment, "text": True, "timeout": 90}
        return subprocess.check_output(self._machines.command(0, *command), **options).strip()

    def boot(self, name):
        self._start(NODES.index(name) + 1, name, "slurmd", "-D", "-N", name)

    def power_off(self, name):
        """End all of a node's processes at once. Slurm would notice after `SlurmdTimeout`."""
        self._kill(self._daemons.pop(name))
        self.ask("scontrol", "update", f"NodeName={name}", "State=DOWN", "Reason=lost")

    def leftovers(self, name):
        listing = self._machines.command(NODES.index(name) + 1, "ls", str(self.root / "local"))
        return set(subprocess.check_output(listing, text=True).split()) - {"spool"}

    def _start(self, machine, name, *command):
        # When the first process of a process namespace is killed, so are all others in it.
        apart = ["unshare", "--uts", "--pid", "--kill-child", "--mount-proc"]
        script = ["bash", "-c", 'hostname "$0"; "$@" & wait', name, *command]
        with (self.root / f"{name}.log").open("a") as log:
            self._daemons[name] = daemon = subprocess.Popen(
                self._machines.command(machine, *apart, *script),
                env=self._environment,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )
        self._stack.callback(self._kill, daemon)

    @staticmethod
    def _kill(daemon):
        daemon.kill()
        daemon.wait()

    def processes(self, name):
        return psutil.Process(self._daemons[name].pid).children(recursive=True)


class Job:
    """One command, which may be submitted several times. Its run is slow until `finish`."""

    def __init__(self, slurm, name, *options):
        self.slurm, self.folder, self._options = slurm, slurm.root / name, options
        self.folder.mkdir()
        (self.folder / "code").mkdir()
        (self.folder / "code/model.py").write_text(MODEL.format(folder=self.folder))
        self.submit()

    def submit(self):
        sizes = ["--cpus-per-task=1", "--mem=1G", f"--chdir={self.folder}", "--output=log"]
        run = "--problem code/model.py:problem --algorithm nsga2 --islands 1 --population 20"
        run += f" --evaluations {EVALUATIONS} --parallel 4 --seed 1 --set checkpoint.seconds=2"
        template = [str(DEPLOY / "slurm.sbatch"), str(self.folder / "run"), *run.split()]
        self.id = self.slurm.ask("sbatch", "--parsable", *sizes, *self._options, *template)

    def fact(self, name):
        facts = self.slurm.ask("scontrol", "show", "job", self.id).split()
        return next(x.partition("=")[2] for x in facts if x.startswith(f"{name}="))

    def calls(self):
        file = self.folder / "calls"
        return file.read_text().split() if file.exists() else []

    def await_calls(self, nodes):
        """Wait until so many nodes are evaluating, and return their names."""
        before = len(self.calls())

        def working():
            assert self.fact("JobState") not in ("FAILED", "COMPLETED"), self.log
            recent = self.calls()[before:]
            return len(recent) >= 8 and len(set(recent)) >= nodes

        until(working)
        return set(self.calls()[before:])

    def ending(self):
        until(lambda: self.fact("JobState") not in ("PENDING", "RUNNING", "COMPLETING"))
        return self.fact("JobState")

    def finish(self):
        (self.folder / "hurry").touch()
        assert self.ending() == "COMPLETED", self.log
        assert self.run.status == "finished"
        ids = self.run.evaluations()["id"].to_pylist()
        assert len(ids) == len(set(ids)) == EVALUATIONS
        assert len(self.calls()) <= EVALUATIONS + 20, "finished evaluations were repeated"

    @property
    def run(self):
        return islands.open(self.folder / "run")

    @property
    def log(self):
        return (self.folder / "log").read_text()


@pytest.fixture
def slurm():
    assert Namespaces.available(), "this test needs root and iproute2"
    assert shutil.which("slurmd"), "this test needs slurmctld, slurmd, slurm-client and munge"
    with ExitStack() as stack:
        # Ray's sockets need a short path.
        root = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="s", dir="/tmp")))
        root.chmod(0o755)
        stack.callback(lambda: [print(x, x.read_text()[-3000:]) for x in root.glob("*/log")])
        yield Slurm(stack, root)


def test_the_time_limit_saves_the_run_and_the_same_command_resumes_it(slurm):
    job = Job(slurm, "a")
    nodes = job.await_calls(2)
    slurm.ask("scontrol", "update", f"JobId={job.id}", "TimeLimit=3")
    assert job.ending() == "COMPLETED" and "Submit the same command" in job.log
    assert job.run.status == "interrupted"
    assert not any(map(slurm.leftovers, nodes))
    job.submit()
    job.finish()


def test_the_loss_of_the_first_node_requeues_the_job_and_that_of_another_does_not(slurm):
    job = Job(slurm, "a")
    job.await_calls(2)
    slurm.power_off(first := job.fact("BatchHost"))
    until(lambda: job.fact("Restarts") == "1", 90)
    until(lambda: job.fact("JobState") == "PENDING", 90)
    slurm.ask("scontrol", "update", f"JobId={job.id}", "StartTime=now")
    nodes = job.await_calls(2)
    assert first not in nodes
    slurm.power_off(*nodes - {job.fact("BatchHost")})
    job.finish()
    assert job.fact("Restarts") == "1"


def test_two_jobs_share_a_node_while_one_is_requeued_and_one_loses_its_head(slurm):
    one, other = (Job(slurm, name, "--nodes=1", "--nodelist=alpha") for name in "ab")
    assert one.await_calls(1) == other.await_calls(1) == {"alpha"}
    slurm.ask("scontrol", "requeue", one.id)
    until(lambda: one.fact("JobState") == "PENDING", 90)
    other.await_calls(1)
    (head,) = (x for x in slurm.processes("alpha") if x.name() == "gcs_server")
    head.send_signal(signal.SIGKILL)
    slurm.ask("scontrol", "update", f"JobId={one.id}", "StartTime=now")
    assert other.ending() == "FAILED" and "has died" in other.log
    one.finish()
    assert one.fact("Restarts") == "1" and not slurm.leftovers("alpha")
