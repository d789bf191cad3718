import json
import logging
import threading
import time
import urllib.request

import pytest
from moto.server import DomainDispatcherApplication, create_backend_app
from werkzeug.serving import make_server

import islands
from islands.store import lock, outages, writer
from islands.store.folder import Folder

JOB = ["run", "--problem", "zdt1", "--population", "16", "--seed", "1"]
EVERY_GENERATION = {"checkpoint.seconds": 1e-9, "migration.interval": 1}


class Store:
    """moto behind a door: `before` may refuse a request, and `after` may lose its answer."""

    def __init__(self):
        self.app = DomainDispatcherApplication(create_backend_app)
        self.reset()

    def reset(self):
        self.requests = []
        self.before = self.after = lambda method, path: False

    def __call__(self, request, start_response):
        asked = request["REQUEST_METHOD"], request["PATH_INFO"]
        self.requests.append(asked)
        if self.before(*asked):
            request["wsgi.input"].read(int(request.get("CONTENT_LENGTH") or 0))
        elif self.after(*asked):
            list(self.app(request, lambda *_: None))
        else:
            return self.app(request, start_response)
        # Arrow repeats most errors by itself for seconds, but not this one.
        start_response("501 Not Implemented", [("Content-Length", "0")])
        return []


@pytest.fixture(autouse=True)
def store(bucket):
    yield bucket
    bucket.reset()


@pytest.fixture(scope="module")
def bucket():
    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = make_server("127.0.0.1", 0, store := Store(), threaded=True)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    endpoint = f"http://127.0.0.1:{server.server_port}"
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
        yield store
    server.shutdown()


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


def test_a_file_that_is_replaced_while_it_is_read_is_read_whole(store):
    folder, longer = Folder("s3://runs/racing"), [{"commit": 10}, {"commit": 1000}]
    folder.publish("run.json", b'{"commit": 9}')

    def replace(method, path):
        if method == "GET" and longer:
            folder.publish("run.json", json.dumps(longer.pop(0)).encode())

    store.before = replace
    assert folder.read_json("run.json") == {"commit": 1000}


@pytest.mark.parametrize("fault", [pytest.param("before", marks=pytest.mark.slow), "after"])
def test_every_request_of_a_run_may_fail_once(store, run, same_rows, monkeypatch, fault):
    monkeypatch.setattr(outages, "_LONGEST_PAUSE", 0.0)
    out, failed = f"s3://runs/{fault}", set()

    def once(*request):
        first = request not in failed
        failed.add(request)
        return first

    Folder(out).entries()
    setattr(store, fault, once)
    job = {"islands": 2, "settings": EVERY_GENERATION}
    run(**job, generations=2, out=out)
    failed.clear()
    done = islands.resume(out, generations=3, backend="inline")
    failed.clear()
    same_rows(run(**job, generations=3), done)
    assert not done.damage() and len(failed) > 5


def test_an_outage_that_does_not_end_stops_the_run_resumably(store, run, same_rows, monkeypatch):
    def cut(progress):
        store.before = lambda *_: progress.generation >= 2

    monkeypatch.setattr(outages, "PATIENCE_SECONDS", 0.2)
    job = {"islands": 2, "generations": 4, "settings": EVERY_GENERATION}
    with pytest.raises(islands.RunFailed, match="could not be written"):
        run(**job, out="s3://runs/away", progress=cut)
    store.reset()
    Folder("s3://runs/away").delete("lease.json")
    same_rows(run(**job), islands.resume("s3://runs/away", backend="inline"))


def test_the_requests_of_a_commit_do_not_grow_with_the_islands(store, run, same_rows):
    class Killed(BaseException):
        pass

    def watch(progress):
        counts[islands.open(out).summary["commit"]] = len(store.requests)
        if len(counts) > 4:
            raise Killed

    job = {"islands": 16, "population": 4, "settings": {"checkpoint.seconds": 1e-9}}
    out, counts = "s3://runs/many", {}
    with pytest.raises(Killed):
        run(**job, generations=30, out=out, progress=watch)
    writes = [path for method, path in store.requests[counts[2] : counts[3]] if method != "HEAD"]
    assert len(writes) < 20 and not any("island=" in path for path in writes)
    # The rows that no island's file holds yet are read, and go there after a resume.
    assert not Folder(out).walk("populations")
    first = run(**job | {"settings": {}}, generations=30)
    assert islands.open(out).populations(1, 0).equals(first.populations(1, 0))
    same_rows(first, islands.resume(out, backend="inline", settings={"checkpoint.seconds": 30}))


@pytest.mark.slow
def test_islands_files_are_brought_up_to_date_now_and_then(run, same_rows, monkeypatch):
    def watch(progress):
        monkeypatch.setattr(writer, "_PUBLISH_SECONDS", 600 * (progress.generation % 2))
        if progress.generation > 2:
            rows.append(islands.open(out).populations(island=0)["generation"].to_pylist())
            assert Folder(out).walk("populations")

    job, out, rows = {"islands": 2, "generations": 6}, "s3://runs/due", []
    done = run(**job, out=out, settings=EVERY_GENERATION, progress=watch)
    same_rows(run(**job, settings=EVERY_GENERATION), done)
    assert all(seen == sorted([*range(1, seen[-1] + 1)] * 16) for seen in rows) and rows
    assert len(Folder(out).walk("populations")) == 2


def test_a_writer_whose_prefix_was_deleted_writes_no_more():
    folder = Folder("s3://runs/deleted")
    held = lock.Lock(folder)
    Folder(folder.address).delete_folder("")
    with pytest.raises(islands.RunFailed, match="deleted or moved"):
        held.check()
    with pytest.raises(islands.RunFailed, match="deleted or moved"):
        folder.publish("log/1.jsonl", b"")
    held.release()
    assert not folder.walk("")


def test_a_repeated_command_outwaits_the_lease_of_a_lost_machine(run, monkeypatch):
    monkeypatch.setattr(lock, "LEASE_SECONDS", 2.0)
    job = {"islands": 1, "out": "s3://runs/requeued", "resume": True}
    run(**job, generations=1)
    lease = {"token": "x", "machine": "lost", "pid": 1, "time": time.time()}
    Folder(job["out"]).publish("lease.json", json.dumps(lease).encode())
    assert run(**job, generations=2).summary["generations"] == 2
