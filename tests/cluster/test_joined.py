import importlib
import os
import subprocess
import sys
import time
from collections import Counter

import psutil
import pytest

import cluster
from cluster import attach
from cluster.testing import IsolatedNodes, LoopbackNodes, Namespaces

MODEL = """
import time
import cluster

class Model:
    def read(self, path):
        return cluster.shipped(path), cluster.shipped(path).read_text()
    def sees(self, path):
        return path.exists()
    def fetch(self, shared):
        return len(shared.get())
    def ask(self, other, *call):
        return other.call(*call).result()
    def nap(self):
        time.sleep(600)
"""


@pytest.fixture(scope="module")
def nodes():
    with LoopbackNodes(cpus=[0, 1]) as nodes:
        yield nodes


@pytest.fixture
def code(tmp_path, monkeypatch):
    (tmp_path / "wing_model.py").write_text(MODEL)
    (tmp_path / "table.csv").write_text("1,2")
    monkeypatch.syspath_prepend(tmp_path)
    yield tmp_path
    sys.modules.pop("wing_model", None)


def test_wrong_token_is_explained(nodes, monkeypatch):
    monkeypatch.setenv("RAY_AUTH_TOKEN", "0" * 64)
    with pytest.raises(cluster.ClusterError, match="token"), cluster.connect(nodes.address):
        pass


def test_ray_of_the_caller_keeps_running_without_our_actors(nodes):
    attach.attach(nodes.address)
    try:
        assert cluster.address_in_use(None)
        with cluster.connect(placement_timeout=0.5) as c:
            homeless = c.spawn(list, resources={"licence": 1})
            with pytest.raises(cluster.Lost, match="1 CPU and 1 licence"):
                homeless.call("copy").result()
        with cluster.connect() as c:
            pid = c.spawn(list).where()[1]
        assert attach.is_attached()
        while psutil.pid_exists(pid):
            time.sleep(0.05)
    finally:
        attach.detach()


def test_code_reaches_spread_actors_that_outlive_a_node(nodes, code, monkeypatch):
    model = importlib.import_module("wing_model").Model
    second = nodes.add(cpus=2, resources={"licence": 1})
    monkeypatch.setenv("RAY_ADDRESS", nodes.address)
    with cluster.connect(code=[code]) as c:
        assert (c.local, c.cpus) == (False, 3)
        assert c.slots(resources={"licence": 0.5}) == 2

        actors = [c.spawn(model, cpus=0.25) for _ in range(2)]
        assert Counter(actor.where()[0] for actor in actors) == Counter(nodes.names[1:])
        for actor in actors:
            path, text = actor.call("read", code / "table.csv").result()
            assert text == "1,2" and code not in path.parents
        survivor, victim = sorted(actors, key=lambda actor: actor.where()[0] == second)
        shared = c.share(bytes(500_000))
        assert survivor.call("ask", victim, "fetch", shared).result() == 500_000

        relayed = survivor.call("ask", victim, "nap")
        nodes.kill(second)
        with pytest.raises(cluster.Lost):
            relayed.result()
        assert c.spawn(model, cpus=0.25).where()[0] == survivor.where()[0]


def test_other_version_on_a_node_is_named(code):
    (code / "old").mkdir()
    (code / "old/wing_model.py").write_text(MODEL + "\nVERSION = 0")
    with LoopbackNodes(cpus=[]) as stale:
        name = stale.add(env={"PYTHONPATH": os.pathsep.join([str(code / "old"), *sys.path])})
        named = pytest.raises(cluster.ClusterError, match=f"{name} has another .* wing_model")
        with named, cluster.connect(stale.address, packages=["wing_model"]):
            pass


def test_removed_node_leaves_the_cluster(nodes):
    with cluster.connect(nodes.address) as c:
        name = nodes.add(cpus=1, resources={"licence": 1})
        call = c.spawn(time.sleep, 600, resources={"licence": 1}).call("never")
        assert call.actor.where()[0] == name
        nodes.remove(name)
        with pytest.raises(cluster.Lost):
            call.result()


@pytest.mark.slow
def test_nodes_that_share_no_disk_get_the_code(code):
    if not Namespaces.available():
        pytest.skip("needs root and iproute2")
    (code / "main.py").write_text(
        "import sys, pathlib, cluster, wing_model\n"
        "table = pathlib.Path(__file__).with_name('table.csv')\n"
        "with cluster.connect(sys.argv[1], code=[table.parent]) as c:\n"
        "    a, b = c.spawn(wing_model.Model), c.spawn(wing_model.Model)\n"
        "    print(table.exists(), [x.call('sees', table).result() for x in (a, b)])\n"
        "    print(a.where()[0] != b.where()[0], a.call('ask', b, 'read', table).result()[1])\n"
        "    print(a.call('fetch', c.share(bytes(500_000))).result())\n"
    )
    with IsolatedNodes(code) as nodes:
        command = nodes.on_head(sys.executable, str(code / "main.py"), nodes.address)
        out = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
    assert out.splitlines() == ["True [False, False]", "True 1,2", "500000"]
