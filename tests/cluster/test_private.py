import ipaddress
import os
import signal
import sys
import threading
import time
from pathlib import Path

import numpy as np
import psutil
import pytest

import cluster


def puppet():
    class Puppet:
        """Runs what it is told to. Being local, the class travels by value."""

        def __init__(self):
            self.inbox = []
            self.arrived = threading.Event()

        def do(self, function, *args):
            return function(*args)

        def deliver(self, message):
            self.inbox.append(message)
            self.arrived.set()

        def receive(self):
            self.arrived.wait()
            return self.inbox

    return Puppet


def handlers():
    return [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)]


@pytest.fixture(scope="module")
def private():
    environment, own_handlers, hook = dict(os.environ), handlers(), sys.excepthook
    with cluster.connect(workers=3) as connection:
        assert (dict(os.environ), handlers(), sys.excepthook) == (environment, own_handlers, hook)
        yield connection


@pytest.fixture(scope="module")
def actor(private):
    return private.spawn(puppet(), threads=2)


def test_slots_count_what_is_free(private, actor):
    assert private.local
    assert private.cpus == 3
    assert private.slots() == 2
    assert private.slots(cpus=3) == 0
    assert private.slots(cpus=0.25) == 3
    with pytest.raises(cluster.ClusterError, match="4 CPU"):
        private.slots(cpus=4)
    with pytest.raises(cluster.ClusterError, match="licence"):
        private.slots(resources={"licence": 1})


def test_arrays_arrive_writable(private, actor):
    frozen = np.arange(50_000.0)
    frozen.flags.writeable = False
    assert actor.call("do", lambda x: x.flags.writeable, frozen).result()
    assert actor.call("do", lambda s: s.get().flags.writeable, private.share(frozen)).result()
    returned = actor.call("do", lambda x: x, frozen).result()
    assert returned.flags.writeable
    assert np.array_equal(returned, frozen)


def test_exception_keeps_its_type_and_traceback(actor):
    with pytest.raises(KeyError) as caught:
        actor.call("do", lambda: {}["absent"]).result()
    assert type(caught.value) is KeyError
    assert "in <lambda>" in caught.value.remote_traceback


def test_awkward_exceptions_still_arrive(actor):
    class NeedsTwo(Exception):
        def __init__(self, first, second):
            super().__init__(first + second)

    def fail():
        raise NeedsTwo("a", "b")

    with pytest.raises(RuntimeError, match="NeedsTwo: ab"):
        actor.call("do", fail).result()
    with pytest.raises(RuntimeError, match="SystemExit: 3"):
        actor.call("do", sys.exit, 3).result()
    with pytest.raises(cluster.ClusterError, match="the result of do"):
        actor.call("do", lambda: threading.Lock()).result()


def test_actor_sees_our_home_folder_and_path(actor):
    home, cwd, path = actor.call("do", lambda: (Path.home(), Path.cwd(), sys.path)).result()
    assert (home, cwd) == (Path.home(), Path.cwd())
    assert set(sys.path) <= set(path)
    assert actor.call("do", os.getenv, "PYTHONPATH").result() == os.getenv("PYTHONPATH")
    assert actor.call("do", cluster.shipped, cwd / "a.py").result() == cwd / "a.py"


def test_everything_listens_on_loopback(actor):
    actor.where()
    processes = [psutil.Process(), *psutil.Process().children(recursive=True)]
    hosts = [ipaddress.ip_address(c.laddr.ip) for p in processes for c in p.net_connections()]
    assert len(hosts) >= 4
    assert all((getattr(host, "ipv4_mapped", None) or host).is_loopback for host in hosts)


def test_actors_reach_each_other_during_a_long_call(private, actor):
    peer = private.spawn(puppet(), cpus=2)

    def threads():
        import numba
        import threadpoolctl

        pools = {pool["num_threads"] for pool in threadpoolctl.threadpool_info()}
        return pools | {numba.config.NUMBA_NUM_THREADS}

    def greet(other):
        other.send("deliver", "hello")
        return [call.result() for call in cluster.wait([other.call("do", abs, -1)], None)]

    waiting = actor.call("receive")
    assert cluster.wait([waiting], 0.05) == []
    assert peer.call("do", greet, actor).result() == [1]
    assert cluster.wait([waiting], None) == [waiting]
    assert waiting.result() == ["hello"]
    assert peer.call("do", threads).result() == {2}

    stuck = peer.call("do", time.sleep, 600)
    os.kill(peer.where()[1], signal.SIGKILL)
    with pytest.raises(cluster.Lost, match="died"):
        stuck.result()
    peer.send("deliver", "to the dead")
    with pytest.raises(cluster.Lost):
        actor.call("do", lambda other: other.call("receive").result(), peer).result()


def test_factory_error_comes_from_the_first_call(private):
    broken = private.spawn(int, "x")
    with pytest.raises(ValueError, match="invalid literal"):
        broken.call("bit_length").result()
    broken.kill()


def test_completions_come_once_and_in_the_order_that_calls_end(private):
    slow, quick = (private.spawn(puppet(), cpus=0) for _ in range(2))
    ended = cluster.Completions()
    ended.add(stuck := slow.call("do", time.sleep, 600))
    ended.add(large := quick.call("do", bytes, 10**6))  # It comes through the object store.
    assert ended.take(60) == [large] and large.result() == bytes(10**6)
    ended.add(wrong := quick.call("do", int, "x"))
    assert ended.take(60) == [wrong] and ended.take(0.01) == []
    with pytest.raises(ValueError, match="invalid literal"):
        wrong.result()
    os.kill(slow.where()[1], signal.SIGKILL)
    assert ended.take(60) == [stuck]
    with pytest.raises(cluster.Lost, match="died"):
        stuck.result()
    quick.kill()
