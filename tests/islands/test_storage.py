"""A run's files on a disk: few, whole at every moment, and checked."""

import itertools
import os
import shutil
from pathlib import Path

import duckdb
import pandas as pd
import pytest

import islands
from islands.store import damage, layout
from islands.store.folder import Folder

EVERY_GENERATION = {"checkpoint.seconds": 1e-9, "migration.interval": 1}
KEPT = Path(__file__).parent / "formats" / "1"


def queried(location):
    """The number of rows of each (island, generation), as any query over the files finds them."""
    files = f"'{location}/populations/**/*.parquet'"
    found = duckdb.sql(f"select island, generation, count(*) from {files} group by all").fetchall()
    return {(island, generation): count for island, generation, count in found}


def cut(file):
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])


def zero(file):
    file.write_bytes(bytes(file.stat().st_size))


def zero_a_block(file):
    data = file.read_bytes()
    file.write_bytes(data[:1000] + bytes(512) + data[1512:])


@pytest.mark.slow
def test_32_islands_that_save_each_of_60_generations_make_few_files(tmp_path, run):
    def watch(progress):
        if progress.generation == 30:
            sizes.append(len(pd.read_parquet(tmp_path / "a/populations", columns=["id"])))

    sizes = []
    with pytest.MonkeyPatch.context() as patch:
        # One command then takes all islands through one generation, as in a slow run.
        patch.setattr("islands.engine.host.Host._step_islands", _step_all)
        patch.setattr(os, "fsync", lambda descriptor: None)
        settings = EVERY_GENERATION | {"problem.n_var": 2, "migration.topology": "none"}
        job = {"islands": 32, "population": 4, "generations": 60, "settings": settings}
        done = run("zdt1", "nsga2", **job, out=tmp_path / "a", progress=watch)
    assert done.summary["commit"] >= 60 and min(sizes) >= 32 * 29 * 4
    assert len(list(tmp_path.glob("a/*/**/*.parquet"))) == 32 + 3
    assert queried(done.location) == {(i, g): 4 for i in range(32) for g in range(1, 61)}


def _step_all(host, unfinished, limit, deadline):
    return any([host._step_together([x], limit, deadline) for x in unfinished])  # noqa: C419


def test_a_kill_between_any_two_changes_leaves_each_row_once(run, same_rows, tmp_path, monkeypatch):
    """A copy of the folder before a change is what a kill at that moment leaves."""
    monkeypatch.setattr(layout, "FILE_BYTES", 2500)
    settings = EVERY_GENERATION | {"problem.n_var": 2}
    job = {"islands": 2, "population": 8, "generations": 5, "settings": settings}
    out, real, copies = tmp_path / "live", Folder._change, []

    def change(folder, operation):
        if 1 <= islands.open(out).summary["commit"] <= 2 and operation.__name__ != "<lambda>":
            copies.append(shutil.copytree(out, tmp_path / f"killed{len(copies)}"))
        real(folder, operation)

    def watch(progress):
        monkeypatch.setattr(Folder, "_change", change if progress.generation < 4 else real)

    whole = run("zdt1", "nsga2", **job, out=out, progress=watch)
    monkeypatch.setattr(Folder, "_change", real)
    assert len(copies) > 5
    for number, copy in enumerate(copies):
        found, killed = queried(copy), islands.open(copy)
        assert set(found.values()) == {8} and not killed.damage()
        rows = killed.populations(columns=["island", "generation"]).to_pydict()
        assert set(zip(*rows.values(), strict=True)) <= found.keys()
        if number % 2:  # Then the checkpoint before is needed as well.
            zero(copy / f"checkpoints/{killed.summary['commit']:06}/island-0.npz")
        same_rows(whole, islands.resume(copy, settings={"checkpoint.seconds": 30}))
        assert queried(copy) == queried(out)


def test_a_grown_file_that_is_damaged_falls_back_to_its_version_before(run, same_rows, caplog):
    job = {"islands": 1, "settings": EVERY_GENERATION}
    done = run(**job, generations=4)
    zero(next(Path(done.location).glob("populations/*/*.parquet")))
    same_rows(run(**job, generations=6), islands.resume(done.location, generations=6))
    assert "is damaged; resuming from the previous checkpoint" in caplog.text


@pytest.fixture
def extended(run):
    done = run(islands=2, generations=5)
    for generations in (10, 15):
        islands.resume(done.location, generations=generations)
    return done


@pytest.mark.parametrize("harm", [Path.unlink, cut, zero, zero_a_block])
def test_a_damaged_history_file_is_named(extended, harm):
    file = min(Path(extended.location).glob("populations/island=1/*"))
    name, before = file.relative_to(extended.location).as_posix(), extended.summary
    harm(file)
    assert extended.damage() == {name: "missing" if harm is Path.unlink else "damaged"}
    for action in (extended.populations, lambda: islands.resume(extended.location, generations=20)):
        with pytest.raises(islands.InputError, match=name):
            action()
    assert extended.summary == before and len(extended.populations(island=0)) == 15 * 16


def test_a_long_history_is_checked_by_its_footers(extended, monkeypatch):
    monkeypatch.setattr(damage, "_CHECKED_BYTES", 0)
    assert not extended.damage()
    zero(min(Path(extended.location).glob("metrics/*")))
    assert list(extended.damage().values()) == ["damaged"]


def test_a_gap_in_a_run_of_format_1_is_named(tmp_path):
    folder = shutil.copytree(KEPT / "groups", tmp_path / "run")
    assert not islands.open(folder).damage()
    shutil.rmtree(folder / "populations/island=1")
    assert "populations/island=1" in next(iter(islands.open(folder).damage()))


def test_the_history_is_read_without_its_checkpoints(extended):
    rows = extended.populations()
    shutil.rmtree(Path(extended.location, "checkpoints"))
    assert extended.populations().equals(rows)
    assert list(extended.damage()) == ["checkpoints/000003"]


@pytest.mark.parametrize("fate", ["deleted", "moved", "taken over"])
def test_a_writer_that_has_lost_its_folder_stops(run, same_rows, tmp_path, fate):
    out, turns = tmp_path / "out", itertools.count()

    def lose(progress):
        if next(turns) == 4:
            shutil.move(out, tmp_path / "moved") if fate == "moved" else shutil.rmtree(out)
            if fate == "taken over":
                run(seed=2, out=out)

    with pytest.raises(islands.RunFailed, match=fate):
        run(out=out, settings=EVERY_GENERATION, progress=lose)
    assert out.exists() == (fate == "taken over")
    if fate == "taken over":
        same_rows(run(seed=2), islands.open(out))
        assert islands.open(out).status == "finished" and not (out / "staging").exists()
    if fate == "moved":
        resumed = islands.resume(tmp_path / "moved", settings={"checkpoint.seconds": 30})
        same_rows(run(settings={"migration.interval": 1}), resumed)
