"""A folder has one writer, whatever its disk does with locks."""

import fcntl
import json
import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
import time

import pytest

import islands
from islands.store import lock
from islands.store.folder import Folder


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "run").mkdir()
    return Folder(tmp_path / "run")


@pytest.fixture
def locks_stay_on_their_node(monkeypatch):
    monkeypatch.setattr(fcntl, "flock", lambda *_: None)
    monkeypatch.setattr(lock, "LEASE_SECONDS", 0.6)


def test_a_writer_on_another_node_is_refused(folder, locks_stay_on_their_node, monkeypatch):
    first = lock.Lock(folder)
    with monkeypatch.context() as patch:
        patch.setattr(first, "_new_lease", lambda real=first._new_lease: elsewhere(real()))
        first._renew()
        assert lock.has_writer(folder)
        with pytest.raises(islands.InputError, match="another process is writing"):
            lock.Lock(Folder(folder.address))
    first.check()
    first.release()
    assert not lock.has_writer(folder)


def elsewhere(lease):
    return json.dumps(json.loads(lease) | {"machine": "another node"}).encode()


def test_a_silent_node_loses_the_folder_and_writes_no_more(folder, locks_stay_on_their_node):
    first = lock.Lock(folder)
    with first._renewing:
        folder.put("lease.json", elsewhere(first._new_lease()))
        second = lock.Lock(Folder(folder.address))
    with pytest.raises(islands.RunFailed, match="taken over"):
        folder.publish("run.json", b"{}")
    first.release()
    second.check()
    second.release()


def test_a_copy_of_a_folder_has_no_writer(folder, tmp_path):
    held = lock.Lock(folder)
    assert not lock.has_writer(Folder(shutil.copytree(folder.root, tmp_path / "copy")))
    held.release()


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_child_does_not_keep_the_lock(folder):
    held = lock.Lock(folder)
    child = multiprocessing.get_context("fork").Process(target=time.sleep, args=(60,))
    child.start()
    held.release()
    lock.Lock(Folder(folder.address)).release()
    child.kill()


KILLED_WITH_A_CHILD = """
import os, sys, time
from islands.store import folder, lock

held = lock.Lock(folder.Folder(sys.argv[1]))
if not os.fork():
    print(os.getpid(), flush=True)
    time.sleep(60)
os._exit(1)
"""


def test_a_child_does_not_keep_the_lock_of_a_killed_writer(folder):
    command = [sys.executable, "-c", KILLED_WITH_A_CHILD, folder.root]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as writer:
        child = int(writer.stdout.readline())
    try:
        lock.Lock(folder).release()
    finally:
        os.kill(child, signal.SIGKILL)
