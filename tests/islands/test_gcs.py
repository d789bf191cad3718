"""`gs://`, against an emulator on loopback."""

import socket
import subprocess
import sys
import time

import pytest

import islands
from islands.store.folder import Folder


@pytest.fixture(autouse=True)
def bucket(monkeypatch, tmp_path):
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    monkeypatch.setenv("STORAGE_EMULATOR_HOST", f"http://127.0.0.1:{port}")
    # In a process of its own, as Arrow holds the GIL during some requests.
    options = f"start --host 127.0.0.1 --port {port} --in-memory --default-bucket runs --quiet"
    command = [sys.executable, "-m", "gcp_storage_emulator", *options.split()]
    with subprocess.Popen(command, cwd=tmp_path) as server:
        while server.poll() is None:
            with socket.socket() as client:
                if not client.connect_ex(("127.0.0.1", port)):
                    break
            time.sleep(0.05)
        yield
        server.kill()


def test_run_extend_and_read(run, same_rows):
    run(islands=2, generations=5, out="gs://runs/a")
    islands.resume("gs://runs/a", generations=10, backend="inline")
    done, whole = run(islands=2, out="gs://runs/a", resume=True), run(islands=2)
    same_rows(whole, done)
    assert done.populations(7, 1, ["f1"]).equals(whole.populations(7, 1, ["f1"]))
    assert not done.damage()
    assert Folder("gs://runs/a").entries("checkpoints") == ["000002", "000003"]
    with pytest.raises(islands.InputError, match="already holds a run"):
        run(out="gs://runs/a")


def test_a_missing_bucket_is_one_message(run):
    with pytest.raises(islands.InputError, match="gs://absent/a cannot be"):
        run(out="gs://absent/a")
