import json
import time
import urllib.request

import pytest
from moto.server import ThreadedMotoServer

import islands
from islands.store import lock
from islands.store.folder import Folder

JOB = ["run", "--problem", "zdt1", "--population", "16", "--seed", "1"]


@pytest.fixture(scope="module", autouse=True)
def bucket():
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    endpoint = f"http://127.0.0.1:{server.get_host_and_port()[1]}"
    with pytest.MonkeyPatch.context() as patch:
        for name, value in {
            "AWS_ENDPOINT_URL": endpoint,
            "AWS_REGION": "us-east-1",
            "AWS_DEFAULT_REGION": "us-east-1",
            "AWS_ACCESS_KEY_ID": "dummy",
            "AWS_SECRET_ACCESS_KEY": "dummy",
            "AWS_EC2_METADATA_DISABLED": "true",
        }.items():
            patch.setenv(name, value)
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        direct.open(urllib.request.Request(f"{endpoint}/runs", method="PUT")).close()
        yield
    server.stop()


def test_run_resume_and_show(command, run, same_rows):
    assert command(*JOB, "--generations", 10, "--workers", 2, "--out", "s3://runs/a")[0] == 0
    assert command("resume", "s3://runs/a", "--generations", 20)[0] == 0
    shown = json.loads(command("show", "s3://runs/a", "--json")[1])
    assert (shown["status"], shown["generations"]) == ("finished", 20)
    same_rows(run(), islands.open("s3://runs/a"))
    assert "already holds a run" in command(*JOB, "--out", "s3://runs/a")[2]


def test_a_missing_bucket_is_one_message(command):
    code, _, err = command(*JOB, "--out", "s3://absent/a")
    assert code == 2 and "s3://absent/a cannot be written" in err and "Traceback" not in err


def test_a_lease_keeps_out_a_second_writer_until_it_runs_out():
    folder = Folder("s3://runs/leased")
    first = lock.Lock(folder)
    with pytest.raises(islands.InputError, match="another process is writing"):
        lock.Lock(folder)
    lease = json.loads(folder.read("lease.json")) | {"time": time.time() - lock.LEASE_SECONDS - 1}
    folder.write("lease.json", json.dumps(lease).encode())
    second = lock.Lock(folder)
    with pytest.raises(islands.RunFailed, match="taken over"):
        first.check()
    first.release()
    assert lock.has_writer(folder)
    second.release()
    assert not lock.has_writer(folder)
