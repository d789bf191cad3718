import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

from moea import InputError
from moea.core.limits import MAX_TEXT_BYTES
from moea.reading import read_table, read_text

CLEAN = "hour,débit\n1,0.5\n2,1250\n3,1.125\n"


def numbers(tmp_path, data):
    path = tmp_path / "flood.csv"
    path.write_bytes(data if isinstance(data, bytes) else data.encode())
    table = read_table(path)
    return table.numbers(table.find("débit")).tolist()


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_any_unicode_text_reads_alike(tmp_path, encoding, ending):
    (tmp_path / "text").write_bytes(CLEAN.replace("\n", ending).encode(encoding))
    assert read_text(tmp_path / "text") == CLEAN


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.replace("é", "e\u0301"),
        CLEAN.replace(",", ";"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";").replace(".", ","),
        "sep=;\n" + CLEAN.replace(",", ";"),
        CLEAN.replace("\n", "\n\n,\n"),
        CLEAN.replace("\n", ",,\n").replace(",", " , "),
        "Flood of July\n\n" + CLEAN,
        "Flood of July,\n" + CLEAN,
        "Flood, upper gauge\n" + CLEAN,
        "Flood; upper gauge\nYear,2010\n" + CLEAN,
        "Gauge A, gauge B, and others\n" + CLEAN,
        'hour,DÉBIT\n1,"0,5"\n2,"1.250,0"\n3,"1,125"\n',
        'hour,débit\n1,0.5\n2,"1,250"\n3,1.125\n',
        ",débit\n0,5e-1\n1,1 250\n2,+1.125",
        "Flood of July\ndébit\n0.5\n1250\n1.125\n",
        "débit\n0,5\n1250,0\n1,125\n",
    ],
)
def test_a_table_as_people_save_it_reads_like_the_clean_one(tmp_path, text):
    assert numbers(tmp_path, text) == [0.5, 1250, 1.125]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("hour;débit\n1;1.250\n", r"line 2\), column débit: '1.250' may mean 1.25 or 1250"),
        ('hour,débit\n1,"1,250"\n', "may mean 1.25 or 1250"),
        ("hour;débit\n1;0,5\n2;0.5\n3;1,250\n", "line 4.*may mean"),
        ("hour,débit\n1,0,5\n2,7,5\n", "line 2 has 3 values.*semicolons"),
        ("hour,débit\n1,3\n2,n/a\n3,4\n", "line 3.*'n/a' is not a number"),
        ("hour,débit\n1,1e999\n", "not a number"),
        ('hour,débit,note\n1,3,"open\n2,4,b\n', "check its quotes"),
        ("hour,débit\nh,m3/s\n1,0.5\n", "m3/s.*no units between"),
        ("débit,débit\n1,2\n", "twice"),
        ("1,2\n3,4\n", "no header"),
        ("hour,débit\n", "no rows"),
        ("\n\n", "is empty"),
        (b"PK\x03\x04", "workbook"),
    ],
)
def test_what_is_ambiguous_or_broken_is_named(tmp_path, data, message):
    with pytest.raises(InputError, match=message):
        numbers(tmp_path, data)


def test_a_table_of_text_alone_keeps_all_its_rows(tmp_path):
    (tmp_path / "t.csv").write_text("Designs\nmetal,coat\ntin,yes\ngold,no\n")
    assert dict(read_table(tmp_path / "t.csv")) == {"metal": ["tin", "gold"], "coat": ["yes", "no"]}


def test_a_missing_or_huge_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="No such file"):
        read_text(tmp_path / "big")
    with (tmp_path / "big").open("wb") as file:
        file.truncate(MAX_TEXT_BYTES + 1)
    with pytest.raises(InputError, match="limit of 256 MiB"):
        read_text(tmp_path / "big")


def columns(tmp_path, data, names, words=()):
    (tmp_path / "t").write_bytes(data if isinstance(data, bytes) else data.encode())
    table = read_table(tmp_path / "t", names, words).named(names)
    return [table.numbers(table.find(name)).tolist() for name in names]


def saved(write):
    write(file := io.BytesIO())
    return file.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return saved(book.save)


ROWS = [[0.5, 1.245], [2.0, 3.5], [4.0, 7.25]]
TEXT = "0.5,1.245\n2,3.5\n4,7.25\n"


@pytest.mark.parametrize(
    "data",
    [
        TEXT,
        saved(lambda file: np.save(file, ROWS)),
        saved(lambda file: np.savetxt(file, ROWS)),
        saved(lambda file: np.savetxt(file, ROWS, header="from a sweep")),
        saved(lambda file: np.savetxt(file, np.fliplr(ROWS), header="b wall_mm")),
        saved(lambda file: np.savetxt(file, np.fliplr(ROWS), "%g", ",", header="b,wall_mm")),
        pd.DataFrame(ROWS).to_csv(),
        pd.DataFrame(ROWS).to_csv(index=False),
        pd.DataFrame(ROWS, columns=["wall_mm", "b"]).to_json(),
        pd.DataFrame(ROWS, columns=["wall_mm", "b"]).to_json(orient="records"),
        pd.DataFrame(ROWS, columns=["wall_mm", "b"]).to_json(orient="records", lines=True),
        "params_wall_mm,Param b\n" + TEXT,
        "Wall mm,b [m]\n" + TEXT,
        "n,wall_mm,b\n1,0.5,1.245\n2,2,3.5\n3,4,7.25\nTotal,6.5,\nMean,2.167,3.998\n",
        "n,wall_mm,b\np,0.5,1.245\nq,2,3.5\nr,4,7.25\n,6.5,11.995\nSource: a survey,,\n",
        "pool,wall_mm,b\nmax,0.5,1.245\nsum,2,3.5\nmean,4,7.25\n",
        '"n;m","wall_mm","b"\n"p;q",0.5,1.245\n"r;s",2,3.5\n"t|;u",4,7.25\n',
        workbook(
            notes=[["Designs", 2024]],
            data=[["Trial"], [], [None, "wall_mm", "b"], *([None, *row] for row in ROWS)],
        ),
        workbook(data=[["wall_mm", "b", "note"], *([*row, "0,5"] for row in ROWS)]),
    ],
    ids=range(19),
)
def test_arrays_workbooks_and_exports_read_like_a_plain_table(tmp_path, data):
    assert columns(tmp_path, data, ["wall_mm", "b"]) == np.transpose(ROWS).tolist()


@pytest.mark.parametrize(
    ("name", "encoding"), [("débit", "cp1252"), ("приток", "cp1251"), ("流量", "gbk")]
)
def test_the_sought_names_settle_a_legacy_code_page(tmp_path, name, encoding):
    assert columns(tmp_path, f"n,{name}\n1,2.5\n".encode(encoding), [name]) == [[2.5]]
    with pytest.raises(InputError, match=r"line 1: the byte.*save it as UTF-8"):
        read_text(tmp_path / "t")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("1,2,3\n4,5,6\n", "no header and 3 columns, where 2"),
        ('[{"a": 1, "b": 2}, {"a": 3}]', "row 2, column b: '.absent.'"),
        ('[{"a": 1, "b": 2},', "not a table in JSON"),
        (workbook(data=[["a", "b"], [1, "=A2"]]), r"sheet data, row 1 \(line 2\), column b"),
        (workbook(data=[["a", "b"], [1, 2]])[:-40], "cannot be read as an Excel workbook"),
        (saved(lambda file: np.save(file, np.array([{}]))), "not an array of numbers"),
    ],
    ids=range(6),
)
def test_a_file_of_another_kind_is_refused_with_its_fault(tmp_path, data, message):
    with pytest.raises(InputError, match=message):
        columns(tmp_path, data, ["a", "b"])
