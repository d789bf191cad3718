"""`islands export` with limits, and as a workbook."""

import zipfile

import openpyxl
import pandas as pd
import pyarrow as pa
import pytest

import islands
from islands.store.export import export


def test_limits_select_the_rows_and_come_before_the_short_list(run, command):
    done = run("zdt1", "nsga2", settings={"record.front_size": 6})
    front, archive = done.front().to_pandas(), done.archive().to_pandas()
    edge = float(front.f1.median())

    def written(*flags):
        code, _, error = command("export", done.location, "--out", "a.xlsx", "--overwrite", *flags)
        return error if code else set(pd.read_excel("a.xlsx").id)

    assert written("--limit", f"F1>={edge}") == set(front[front.f1 >= edge].id) != set(front.id)
    inside = set(archive[archive.f1 <= edge].id)
    assert written("--limit", f"f1<={edge}", "--archive") == inside
    assert len(best := written("--limit", f"f1<={edge}", "--best", 2)) == 2 and best < inside
    left_out = archive[~archive.id.isin(front.id)].id.iloc[0]
    assert "add --archive" in written("--limit", f"id={left_out}")
    assert "the nearest has" in written("--limit", "f1<=-1")
    assert "Did you mean f1?" in written("--limit", "f11<=1")


def test_a_workbook_keeps_text_as_text_and_numbers_exact(tmp_path):
    texts = ["=1+1", "007", "#N/A", "2024-01-02", " é\n@x", None]
    floats = [0.1 + 0.2, 1e-300, -2.5, 1 / 3, 7.0, None]
    table = pa.table({"=name": texts, "f": floats, "big": [2**60 + 1] * 6, "tour": [[2, 0]] * 6})
    export(table, tmp_path / "a.xlsx")
    names, f, big, tour = openpyxl.load_workbook(tmp_path / "a.xlsx").active.columns
    assert [x.value for x in names] == ["=name", *texts]
    assert {x.data_type for x in names[:-1]} == {"s"}
    assert [x.value for x in f[1:]] == floats
    assert (big[1].value, tour[1].value) == (str(2**60 + 1), "[2, 0]")

    export(pa.table({"log": ["\x1b[0m _x0041_"]}), tmp_path / "b.xlsx")
    with zipfile.ZipFile(tmp_path / "b.xlsx") as book:
        assert any(b"_x001B_[0m _x005F_x0041_" in book.read(name) for name in book.namelist())
    with pytest.raises(islands.InputError, match="characters in a cell of log"):
        export(pa.table({"log": ["x" * 40_000]}), tmp_path / "c.xlsx")
    assert not (tmp_path / "c.xlsx").exists()
