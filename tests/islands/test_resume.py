import errno
import signal
import time
from pathlib import Path

import duckdb
import pytest

import islands
import moea
from islands import Migration
from islands.store.folder import Folder
from moea.algorithms import ALGORITHMS

OFTEN = {"checkpoint.seconds": 0.002}


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_40_generations_resumed_to_100_equal_100(run, same_rows, algorithm):
    problem = moea.problem("dtlz2", n_obj=3)
    short = run(problem, algorithm, islands=2, generations=40)
    whole = run(problem, algorithm, islands=2, generations=100)
    if getattr(moea.algorithm(algorithm), "uses_horizon", False):
        past = short.populations()
        extended = islands.resume(short.location, generations=100)
        assert extended.populations(generation=range(1, 41)).equals(past)
        assert extended.summary["evaluations"] == whole.summary["evaluations"]
    else:
        same_rows(whole, islands.resume(short.location, generations=100))


@pytest.mark.parametrize(
    "settings",
    [
        {"migration.lag": 2, "migration.interval": 3},
        {"migration.select": "most-different", "migration.schedule": "adaptive"},
        {"migration.topology": "rewired", "migration.lag": 1, "migration.interval": 2},
        {"record.every": 7, "record.archive": True, "record.archive_size": 10},
        {"record.every": 0},
    ],
)
def test_extending_twice_changes_no_row(run, same_rows, settings):
    short = run(generations=13, settings=settings)
    islands.resume(short.location, generations=20)
    extended = islands.resume(short.location, generations=45)
    same_rows(run(generations=45, settings=settings), extended)
    count = duckdb.sql(f"select count(*) from '{short.location}/populations/*/*.parquet'")
    assert count.fetchall() == [(len(extended.populations()),)]


def test_a_smaller_budget_or_another_setting_is_refused(run, same_rows):
    done = run()
    with pytest.raises(islands.InputError, match="already reached generation 20"):
        islands.resume(done.location, generations=10)
    with pytest.raises(islands.InputError, match="cannot change"):
        islands.resume(done.location, settings={"migration.interval": 3})
    same_rows(run(), islands.resume(done.location))


def test_a_wrong_address_leaves_a_finished_run_as_it_was(run):
    done = run()
    before = done.summary
    with pytest.raises(islands.InputError, match="not a Ray address"):
        islands.resume(done.location, generations=30, address="nowhere")
    assert done.summary == before and len(done.front())


def test_generations_too_slow_for_an_interrupt_are_each_saved(run, monkeypatch):
    def slow(X):
        time.sleep(0.3)
        return X

    monkeypatch.setattr("islands.engine.driver.GRACE_SECONDS", 0.01)
    problem = moea.Problem(slow, n_obj=2, xl=[0, 0], xu=[1, 1], vectorized=True)
    assert run(problem, islands=1, generations=4).summary["commit"] >= 3


def interrupt_from(generation):
    def watch(progress):
        if progress.generation >= generation and not sent:
            sent.append(signal.raise_signal(signal.SIGTERM))

    sent = []
    return watch


@pytest.mark.parametrize("lag", [0, 2])
def test_an_interrupted_run_resumes_to_the_same_rows(run, same_rows, tmp_path, lag):
    job = {"generations": 200, "migration": Migration(interval=3, lag=lag), "settings": OFTEN}
    with pytest.raises(KeyboardInterrupt):
        run(**job, out=tmp_path / "cut", progress=interrupt_from(20))
    cut = islands.open(tmp_path / "cut")
    assert cut.status == "interrupted" and 20 <= cut.summary["generations"] < 200
    assert len(cut.front())
    resumed = islands.resume(cut.location, settings={"checkpoint.seconds": 30})
    same_rows(run(**job | {"settings": {}}), resumed)


def test_a_run_in_progress_reads_and_refuses_a_second_writer(run, tmp_path):
    seen = []

    def look(progress):
        live = islands.open(tmp_path / "live")
        if not seen and live.summary["generations"]:
            seen.append((live.status, len(live.front()), len(live.populations())))
            with pytest.raises(islands.InputError, match="another process is writing"):
                islands.resume(live.location)

    run(generations=60, out=tmp_path / "live", settings=OFTEN, progress=look)
    [(status, front, rows)] = seen
    assert status == "running" and front > 0 and rows > 0


@pytest.mark.parametrize("failing", ["write", "move", "publish"])
def test_a_full_disk_loses_nothing(run, same_rows, tmp_path, monkeypatch, failing):
    whole, real = run(generations=80), getattr(Folder, failing)

    def fill_up(progress):
        if progress.generation > 20:
            calls = iter(range(1000))

            def full(folder, *arguments, **options):
                if next(calls) >= (failing != "publish") * 3:
                    raise OSError(errno.ENOSPC, "No space left on device")
                real(folder, *arguments, **options)

            monkeypatch.setattr(Folder, failing, full)

    with pytest.raises(islands.RunFailed, match="No space left"):
        run(generations=80, out=tmp_path / "full", settings=OFTEN, progress=fill_up)
    monkeypatch.undo()
    assert islands.open(tmp_path / "full").status in ("failed", "interrupted")
    same_rows(whole, islands.resume(tmp_path / "full", settings={"checkpoint.seconds": 30}))


@pytest.mark.parametrize(
    "victim",
    ["checkpoints/000002/island-0.npz", "checkpoints/000002/commit.json", "populations/*/000002-*"],
)
def test_a_damaged_checkpoint_falls_back_to_the_one_before(run, same_rows, caplog, victim):
    done = islands.resume(run(generations=10).location, generations=20)
    file = next(Path(done.location).glob(victim))
    data = file.read_bytes()
    flipped = data[:200] + bytes([data[200] ^ 1]) + data[201:]
    file.write_bytes(flipped if file.suffix == ".npz" else data[:-9])
    same_rows(run(generations=30), islands.resume(done.location, generations=30))
    assert "is damaged" in caplog.text


def test_two_damaged_checkpoints_leave_the_history_alone(run):
    done = islands.resume(run(generations=10).location, generations=20)
    for file in Path(done.location).glob("checkpoints/*/island-0.npz"):
        file.unlink()
    with pytest.raises(islands.InputError, match="both checkpoints"):
        islands.resume(done.location, generations=30)
    assert len(done.populations()) == 4 * 20 * 16


def test_resume_notices_changed_code(run, tmp_path):
    source = "import moea\np = moea.Problem(lambda x: (x[0], {} - x[0]), n_obj=2, xl=[0], xu=[{}])"
    (model := tmp_path / "changing.py").write_text(source.format(1, 1))
    done = run(f"{model}:p")
    model.write_text(source.format(1, 2))
    with pytest.raises(islands.InputError, match=r"variables, objectives .* have changed"):
        islands.resume(done.location, generations=30, changed_problem=True)
    model.write_text(source.format(2, 1))
    with pytest.raises(islands.InputError, match="code or data"):
        islands.resume(done.location, generations=30)
    assert done.status == "finished"
    islands.resume(done.location, generations=30, changed_problem=True)
    assert done.summary["generations"] == 30


def test_a_python_object_must_be_given_again(run, same_rows):
    problem = moea.Problem(lambda x: (x[0], 1 - x[0] + x[1]), n_obj=2, xl=[0, 0], xu=[1, 1])
    done = run(problem)
    with pytest.raises(islands.InputError, match=r"problem=\.\.\."):
        islands.resume(done.location, generations=30)
    same_rows(
        run(problem, generations=30), islands.resume(done.location, generations=30, problem=problem)
    )


def test_ctrl_c_does_not_wait_for_a_slow_evaluation(launch, tmp_path):
    (tmp_path / "slow.py").write_text(
        "import moea, pathlib, time\n"
        "def f(x):\n    pathlib.Path('began').touch()\n    time.sleep(3600)\n"
        "p = moea.Problem(f, n_obj=2, xl=[0], xu=[1])"
    )
    flags = ["--backend", "inline", "--set", "resources.probe=false", "--out", "a"]
    process = launch("run", "--problem", "slow.py:p", *flags)
    while not (tmp_path / "began").exists():
        assert process.poll() is None
        time.sleep(0.05)
    process.send_signal(signal.SIGINT)
    assert process.wait(60) == 130
    assert "islands resume a" in process.stderr.read()
    assert islands.open(tmp_path / "a").status == "interrupted"
