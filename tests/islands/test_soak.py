"""A long run on simulated machines that fail, with an object store that is slow and goes away.

SOAK_SECONDS sets its length: `make test-cluster SOAK_SECONDS=120`.
"""

import itertools
import json
import os
import random
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest

from cluster.testing import IsolatedNodes, Namespaces

SECONDS = float(os.environ.get("SOAK_SECONDS", 600))
NODES, CPUS, ISLANDS, POPULATION = 6, 4, 4, 24

pytestmark = [pytest.mark.slow, pytest.mark.timeout(4 * SECONDS + 600)]

MODEL = """
import os, time, moea

def f(x):
    if calls := os.environ.get("CALLS"):
        with open(calls, "a") as file:
            file.write(".")
        time.sleep(1)
    return x[0], 1 - x[0] ** 0.5 + x[1:].sum()

problem = moea.Problem(f, n_obj=2, xl=[0] * 5, xu=[1] * 5)
"""

STORE = """
import logging, pathlib, socket, sys, time
from moto.server import DomainDispatcherApplication, create_backend_app
from werkzeug.serving import make_server
from werkzeug.test import Client

logging.disable()
moto, fault = DomainDispatcherApplication(create_backend_app), pathlib.Path(sys.argv[1])

def app(environ, respond):
    time.sleep(0.03)
    if not (kind := fault.read_text()):
        return moto(environ, respond)
    if kind == "hang up":
        environ["werkzeug.socket"].shutdown(socket.SHUT_RDWR)
    respond("503 Service Unavailable", [("Content-Length", "0")])
    return []

server = make_server("127.0.0.1", 0, app, threaded=True)
assert Client(moto).put("/runs", base_url="http://127.0.0.1").status_code == 200
print(server.port, flush=True)
server.serve_forever()
"""

COMPARISON = """
import json, os, islands
far = islands.open("s3://runs/soak")
if not os.path.exists("near"):
    islands.replay(far.location, out="near", backend="inline")
near = islands.open("near")
tables = "populations", "evaluations", "migrations", "front"
same = all(getattr(far, table)().equals(getattr(near, table)()) for table in tables)
print(json.dumps(far.summary | {"same": same}))
"""


class Faults:
    """What happens to the cluster and the store, and when."""

    def __init__(self, nodes, fault_file, calls):
        self.nodes, self.fault_file, self.calls = nodes, fault_file, calls
        self.random = random.Random(1)
        self.healthy, self.cut = [], []

    def schedule(self):
        """(second, action) in order. One kind of cut is for good, and the other for a moment."""
        step, outage = max(SECONDS / 24, 15), min(SECONDS / 10, 60)
        kinds = [
            [(0, self.kill), (5, self.add)],
            [(0, self.cut_off), (5, self.add), (step * 0.9, self.kill_cut)],
            [(0, self.cut_off), (2, self.reconnect)],
            [(0, self.kill), (0, self.kill), (5, self.add), (5, self.add)],
        ]
        events = []
        for turn, kind in zip(range(int(SECONDS / step) - 1), itertools.cycle(kinds)):
            events += [((turn + 0.5) * step + delay, action) for delay, action in kind]
        for share, fault in ((0.3, "503"), (0.65, "hang up")):
            events.append((share * SECONDS, lambda fault=fault: self.fault_file.write_text(fault)))
            events.append((share * SECONDS + outage, lambda: self.fault_file.write_text("")))
        return sorted(events, key=lambda event: event[0])

    def add(self):
        self.healthy.append(self.nodes.add(CPUS, env={"CALLS": str(self.calls)}))

    def kill(self):
        self.nodes.kill(self._victim())

    def cut_off(self):
        self.cut.append(self._victim())
        self.nodes.plug(self.cut[-1], False)

    def reconnect(self):
        self.nodes.plug(self.cut[-1], True)
        self.healthy.append(self.cut.pop())

    def kill_cut(self):
        self.nodes.kill(self.cut.pop())

    def _victim(self):
        return self.healthy.pop(self.random.randrange(len(self.healthy)))


@pytest.mark.parametrize("order", ["asked", "finished"])
def test_rows_survive_and_little_is_evaluated_twice(tmp_path, launch, command, monkeypatch, order):
    assert Namespaces.available(), "this test needs root and iproute2"
    (code := tmp_path / "code").mkdir()
    (code / "model.py").write_text(MODEL)
    (fault_file := tmp_path / "fault").touch()
    (calls := tmp_path / "calls").touch()
    generations = int(SECONDS * NODES * CPUS / (ISLANDS * POPULATION))
    job = f"run --problem code/model.py:problem --algorithm nsga2 --seed 1 --islands {ISLANDS}"
    job += f" --population {POPULATION} --generations {generations} --set record.evaluations=true"
    job += f" --set evaluation.order={order} --set resources.probe=false"
    job += f" --set evaluation.window={24 if order == 'asked' else 8}"
    if order == "asked":  # Otherwise the rows are compared with a replay.
        assert command(*job.split(), "--backend", "inline", "--out", "near")[0] == 0

    with IsolatedNodes(code, cpus=[0]) as nodes, ExitStack() as stack:
        on_head = nodes.on_head("env", f"--chdir={tmp_path}")
        serve = [*on_head, sys.executable, "-c", STORE, str(fault_file)]
        store = stack.enter_context(subprocess.Popen(serve, stdout=subprocess.PIPE))
        stack.callback(store.kill)
        monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{int(store.stdout.readline())}")
        for name in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"):
            monkeypatch.setenv(name, "dummy")
        monkeypatch.setenv("AWS_DEFAULT_REGION", "us-east-1")
        monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        faults = Faults(nodes, fault_file, calls)
        for _ in range(NODES):
            faults.add()

        said = stack.enter_context(open(tmp_path / "stderr", "w"))
        far = "--address", nodes.address, "--out", "s3://runs/soak"
        driver = launch(*job.split(), *far, prefix=on_head, stderr=said)
        while not calls.stat().st_size and driver.poll() is None:
            time.sleep(0.1)
        began = time.monotonic()
        for second, action in faults.schedule():
            time.sleep(max(0, began + second - time.monotonic()))
            assert driver.poll() is None, (tmp_path / "stderr").read_text()
            action()
        assert driver.wait() == 0, (tmp_path / "stderr").read_text()
        summary = json.loads(subprocess.check_output([*on_head, sys.executable, "-c", COMPARISON]))

    twice = calls.stat().st_size / summary["evaluations"] - 1
    print(
        f"{summary['evaluations']} evaluations in {summary['seconds']:.0f} s, {twice:.1%} of them "
        f"twice; {len(summary['restarts'])} workers lost"
    )
    assert summary["same"] and summary["workers"] >= NODES * CPUS and summary["restarts"]
    assert 0 <= twice < 0.1
