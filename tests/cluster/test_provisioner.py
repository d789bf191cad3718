"""Workers on a cluster that changes, and inside other people's tasks and placement groups."""

import os
import signal
import sys
import time

import pytest

import cluster
from cluster import attach
from cluster.testing import LoopbackNodes


@pytest.fixture(scope="module")
def head():
    with LoopbackNodes(cpus=[0]) as nodes:
        yield nodes


@pytest.fixture
def nodes(head):
    """A head with no CPUs, and no other node."""
    yield head
    for name in head.names[1:]:
        head.remove(name)


@pytest.fixture
def ray(nodes):
    """The caller's own Ray."""
    attach.attach(nodes.address)
    yield attach.attached_ray()
    attach.detach()


def until(condition):
    while not condition():
        time.sleep(0.05)


def test_workers_come_with_nodes_and_leave_with_them(nodes, monkeypatch):
    monkeypatch.setattr("cluster.provisioner._QUIET_SECONDS", 0.0)
    said = []
    with cluster.connect(nodes.address, warn=said.append) as c:
        with pytest.raises(
            cluster.NoWorkers, match=r"no room for a worker of 1 CPU .* no node has any"
        ):
            c.provisioner(wait=0.3).gather(1)
        assert said == [
            "Waiting up to 0.3 s for a node to join: each worker needs 1 CPU, but no node has any."
        ]
        workers = c.provisioner()
        assert workers.request(5) == 0
        node = nodes.add(cpus=2)
        assert workers.gather(5) == 2
        crasher, other = workers.spawn(list, "a"), workers.spawn(list, "b")
        assert other.call("copy").result() == ["b"]
        assert other.where()[0] == node

        os.kill(crasher.where()[1], signal.SIGKILL)
        with pytest.raises(cluster.Lost):
            crasher.call("copy").result()
        assert workers.crashed(crasher)
        until(lambda: workers.request(5, 0.1))

        nodes.kill(node)
        with pytest.raises(cluster.Lost):
            other.call("copy").result()
        assert not workers.crashed(other)


@pytest.mark.slow
def test_draining_node_is_left_and_never_chosen(nodes):
    first = nodes.add(cpus=2)
    with cluster.connect(nodes.address) as c:
        workers = c.provisioner()
        workers.gather(1)
        actor = workers.spawn(list)
        second = nodes.add(cpus=1)
        nodes.drain(first)
        until(lambda: workers.request(1, 0.1))
        assert workers.is_leaving(actor)
        assert workers.spawn(list).where()[0] == second
        with cluster.connect(nodes.address) as again:
            assert again.slots() == 0


@pytest.mark.slow
def test_late_node_with_another_version_is_left_out(nodes, tmp_path, monkeypatch):
    for folder, version in (("ours", 1), ("old", 0)):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / "rotor_model.py").write_text(f"VERSION = {version}")
    monkeypatch.syspath_prepend(tmp_path / "ours")
    good = nodes.add(env={"PYTHONPATH": os.pathsep.join(sys.path), "NUMBA_CPU_NAME": "generic"})
    said = []
    with cluster.connect(nodes.address, packages=["rotor_model"], warn=said.append) as c:
        assert len(c.cpu_types) == 2
        assert f"{good} has another type of CPU" in said.pop()
        workers = c.provisioner()
        workers.gather(3)
        workers.spawn(list)
        stale = nodes.add(env={"PYTHONPATH": os.pathsep.join([str(tmp_path / "old"), *sys.path])})
        until(lambda: workers.request(3, 0.1) or said)
        assert f"{stale} has another version of rotor_model" in said[0]
        later = nodes.add(env={"PYTHONPATH": os.pathsep.join(sys.path)})
        until(lambda: workers.request(3, 0.1))
        assert workers.spawn(list).where()[0] == later


@pytest.mark.slow
def test_fractions_of_gpus_are_counted_as_ray_places_them(nodes):
    nodes.add(cpus=8, gpus=2)
    with cluster.connect(nodes.address) as c:
        assert c.slots(resources={"GPU": 0.4}) == 4
        assert c.provisioner(resources={"GPU": 0.4}).gather(8) == 4


@pytest.mark.slow
def test_full_cluster_is_shared_but_never_on_the_head(nodes, monkeypatch):
    monkeypatch.setattr("cluster.provisioner._SHARE_SECONDS", 0.5)
    node = nodes.add(cpus=1)
    with cluster.connect(nodes.address) as c:
        other_job = c.spawn(list)
        other_job.where()
        workers = c.provisioner()
        assert workers.gather(1) == 1
        sharer = workers.spawn(list)
        assert sharer.where()[0] == node
        assert not workers.is_leaving(sharer)
        other_job.kill()
        until(lambda: workers.request(1, 0.1))
        assert workers.is_leaving(sharer)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("bundles", "expected"),
    [([{"CPU": 3}], 3), ([{"CPU": 1}], 1), ([{"CPU": 1}, {"CPU": 2}], 3)],
    ids=["holds all", "holds one", "holds one bundle"],
)
def test_workers_fill_the_callers_placement_group_and_stay_in_it(nodes, ray, bundles, expected):
    class Trial:
        def groups_of_workers(self):
            def group():
                return attach.attached_ray().get_runtime_context().get_placement_group_id()

            with cluster.connect() as c:
                workers = c.provisioner()
                actors = [workers.spawn(group) for _ in range(workers.gather(10))]
                return [actor.call("strip").result() for actor in actors]

    nodes.add(cpus=4)
    group = ray.util.placement_group(bundles)
    inside = ray.util.scheduling_strategies.PlacementGroupSchedulingStrategy(group, 0)
    trial = ray.remote(num_cpus=bundles[0]["CPU"], scheduling_strategy=inside)(Trial).remote()
    assert ray.get(trial.groups_of_workers.remote()) == [group.id.hex()] * expected


def test_nothing_stays_in_the_object_store(nodes, ray, tmp_path):
    def stored():
        total = ray.cluster_resources()["object_store_memory"]
        return total - ray.available_resources().get("object_store_memory", 0)

    (tmp_path / "table.bin").write_bytes(bytes(2_000_000))
    nodes.add(cpus=1)
    with cluster.connect(code=[tmp_path]) as c:
        shared = c.share(bytes(3_000_000))
        workers = c.provisioner()
        workers.gather(1)
        actor = workers.spawn(lambda x: [len(x.get())], shared)
        assert actor.call("copy").result() == [3_000_000]
        until(lambda: stored() >= 5_000_000)
    until(lambda: stored() < 100_000)
    with pytest.raises(cluster.Lost):
        shared.get()
