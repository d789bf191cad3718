"""A private Ray seen from outside its driver."""

import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil
import pytest

from cluster.daemons import PUBLIC_START
from cluster.testing import Namespaces

DRIVER = """
import os, signal, time
import cluster

class Model:
    def nap(self, seconds):
        time.sleep(seconds)
    def say(self, text):
        print(text)

stops = []
signal.signal(signal.SIGTERM, lambda *_: stops.append(1))
with cluster.connect(workers=1) as c:
    actor = c.spawn(Model, threads=2)
    actor.where()
    napping = actor.call("nap", 600)
    try:
        actor.call("say", "ready").result()
        napping.result()
    except KeyboardInterrupt:
        actor.call("say", "alive after SIGINT").result()
    while not stops:
        cluster.wait([napping], 0.1)
    actor.call("say", "alive after SIGTERM").result()
with cluster.connect(workers=1) as c:
    actor.send("say", "from the past")
    try:
        actor.call("say", "from the past").result()
    except cluster.Lost as lost:
        print(lost)
    doomed = c.spawn(Model)
    doomed.call("say", "started again").result()
    os.kill(doomed.where()[1], signal.SIGKILL)
    cluster.wait([doomed.call("nap", 600)])
"""


@pytest.fixture
def home():
    """The driver's HOME and TMPDIR, short enough for Ray's sockets."""
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        yield Path(folder)


@pytest.fixture
def attach(home):
    with subprocess.Popen(
        [sys.executable, "-uc", DRIVER],
        env=os.environ | {"HOME": str(home), "TMPDIR": str(home)},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as process:
        try:
            assert process.stdout.readline() == "ready\n"
            assert list(home.iterdir())
            yield process
        finally:
            process.kill()


def running(processes):
    def is_running(process):
        try:
            return process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return [process for process in processes if is_running(process)]


def test_survives_signals_restarts_and_leaves_nothing(attach, home):
    family = psutil.Process(attach.pid).children(recursive=True)
    os.killpg(attach.pid, signal.SIGINT)
    assert attach.stdout.readline() == "alive after SIGINT\n"
    os.killpg(attach.pid, signal.SIGTERM)
    out, err = attach.communicate()
    assert out.splitlines() == [
        "alive after SIGTERM",
        "the connection to the cluster is closed",
        "started again",
    ]
    assert (attach.returncode, err) == (0, "")
    assert family
    assert running(family) == []
    assert list(home.iterdir()) == []


def test_nothing_outlives_a_killed_driver(attach, home):
    family = psutil.Process(attach.pid).children(recursive=True)
    attach.kill()
    deadline = time.monotonic() + 90
    while running(family) and time.monotonic() < deadline:
        time.sleep(0.05)
    assert family
    assert running(family) == []
    assert list(home.iterdir()) == []


@pytest.mark.slow
def test_ray_starts_publicly_when_the_quick_way_fails(home):
    # Stands for a Ray whose private modules have changed under the quick start.
    (home / "site").mkdir()
    (home / "site/sitecustomize.py").write_text(
        "import sys\n"
        "if 'keep()' in ' '.join(sys.orig_argv):\n"
        "    import cluster.daemons\n"
        "    cluster.daemons._AGENT_PORTS = None\n"
    )
    program = (
        "import cluster, os, psutil\n"
        "with cluster.connect(workers=1) as c:\n"
        "    print(c.spawn(os.getenv, 'HOME').call('strip').result())\n"
        "    family = psutil.Process().children(recursive=True)\n"
        "    print(any('dashboard' in ' '.join(x.cmdline()) for x in family))\n"
    )
    path = os.pathsep.join([str(home / "site"), *sys.path])
    environment = os.environ | {"HOME": str(home), "TMPDIR": str(home), "PYTHONPATH": path}
    out = subprocess.check_output([sys.executable, "-c", program], env=environment, text=True)
    assert out.split() == [str(home), "True"]
    assert [x.name for x in home.iterdir()] == ["site"]


@pytest.mark.slow
@pytest.mark.parametrize("public", ["", "1"], ids=["quick", "public"])
def test_contacts_nothing_outside(tmp_path, monkeypatch, public):
    monkeypatch.setenv(PUBLIC_START, public)
    if not (Namespaces.available() and shutil.which("strace")):
        pytest.skip("needs root, iproute2 and strace")
    program = (
        "import cluster, psutil, time\n"
        "with cluster.connect(workers=1) as c:\n"
        "    assert c.spawn(list, 'a').call('copy').result() == ['a']\n"
        "    time.sleep(15)  # for reports that are sent late\n"
        "    assert all('127.0.0.1' in x.laddr.ip for x in psutil.net_connections())\n"
    )
    trace = tmp_path / "trace"
    strace = ["strace", "-f", "--seccomp-bpf", "-o", str(trace)]
    strace += ["-e", "trace=bind,connect,sendto,sendmsg,sendmmsg"]
    with Namespaces() as machines:
        machines.add()
        subprocess.run(machines.command(0, *strace, sys.executable, "-c", program), check=True)
    # Older versions of Ray find a free port by binding it, and close it without listening.
    calls = re.sub(r'.* bind\(.*"0\.0\.0\.0".*', "", trace.read_text())
    hosts = set(re.findall(r'(?:inet_addr\(|AF_INET6, )"([^"]+)"', calls))
    assert hosts
    assert hosts <= {"127.0.0.1", "::ffff:127.0.0.1", "::1"}
    assert "htons(53)" not in calls
