import csv
import json
import os
import pty
import re
import shlex
import subprocess
import sys
from collections import namedtuple
from contextlib import suppress
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import islands
import moea

SMALL = ["run", "--problem", "zdt1", "--population", "20", "--generations", "12"]


def test_run_prints_progress_to_stderr_and_a_summary_to_stdout(command):
    command(*SMALL, "--out", "first")  # A run that is mostly compiling shows no pace.
    code, out, err = command(*SMALL)
    [folder] = Path("runs").iterdir()
    assert code == 0
    assert "generation 12/12" in err and "evals/s" in err and "\x1b" not in err
    assert "Backend: inline" in err and "History: up to" in err
    assert "960 evaluations" in out and f"islands report {folder}" in out
    assert command("show", folder)[1] == out


def test_show_as_json(command):
    command(*SMALL, "--seed", "5", "--out", "a")
    shown = json.loads(command("show", "a", "--json")[1])
    assert [shown[key] for key in ("status", "seed", "generations", "evaluations")] == [
        "finished",
        5,
        12,
        960,
    ]
    assert shown["front_size"] == pq.read_metadata("a/front.parquet").num_rows
    assert set(shown["indicators"]) == {"igd", "igd_plus", "hypervolume"}


@pytest.mark.parametrize("name", ["show", "export", "resume", "replay"])
def test_a_folder_without_a_run_is_refused(command, name):
    code, _, err = command(name, "nowhere")
    assert code == 2 and "holds no run" in err
    assert not Path("nowhere").exists()


def test_list(command):
    assert "small-world" in command("list", "topologies")[1]
    assert all(name in command("list")[1] for name in ("adcea", "wfg4", "ring", "most-similar"))
    assert "Did you mean problems?" in command("list", "problem")[2]


def test_an_algorithms_options_are_listed_with_their_defaults(command):
    out = command("list", "NSGA-II")[1]
    assert out == command("list", "algorithms", "nsga2")[1]
    assert re.search(r'variation +"sbx" +Crossover.*One of: sbx, de', out)


@pytest.mark.parametrize(
    ("written", "name"),
    [("NSGA-II", "nsga2"), ("nsga_iii", "nsga3"), ("MOEA/D", "moead"), ("MOEA/D-DE", "moead-de")],
)
def test_algorithms_are_understood_as_papers_write_them(command, written, name):
    assert command(*SMALL, "--algorithm", written, "--out", "a")[0] == 0
    assert set(islands.open("a").summary["algorithms"]) == {name}


def test_the_examples_in_the_help_run(command):
    for name in "run", "resume", "replay", "show", "choose", "export", "report", "list":
        examples = re.findall(r"^ +islands (.*)", command(name, "--help")[1], re.MULTILINE)
        assert examples
        for example in (x for x in examples if "model.py" not in x):
            assert command(*shlex.split(re.sub(r"00\b", "", example)))[0] == 0, example


@pytest.mark.parametrize("name", ["generations", "population", "islands", "workers", "groups"])
def test_an_error_names_what_the_caller_wrote(command, name):
    assert command(*SMALL, f"--{name}", "0")[2].startswith(f"error: --{name} is 0")
    with pytest.raises(islands.InputError, match=f"^{name} is 0"):
        islands.run("zdt1", **{"generations": 2, name: 0})


def test_an_error_names_a_setting_that_was_given_as_one(command):
    assert "error: stop.generations is 0" in command(*SMALL[:5], "--set", "stop.generations=0")[2]
    assert "error: --objectives is 99" in command(*SMALL[:2], "dtlz2", "--objectives", "99")[2]


def test_what_a_function_prints_stays_off_the_progress_line(launch, tmp_path):
    (tmp_path / "model.py").write_text(
        "import os, time, moea\n"
        "def f(x):\n"
        "    print('[/python] said', flush=True); os.system('echo child said'); time.sleep(0.02)\n"
        "    return x\n"
        "problem = moea.Problem(f, 2, [0, 0], [1, 1])\n"
    )
    screen, terminal = pty.openpty()
    flags = ["--islands", 1, "--population", 10, "--generations", 3, "--backend", "inline"]
    streams = {"stdout": terminal, "stderr": terminal, "env": os.environ | {"TERM": "xterm"}}
    process = launch("run", "--problem", "model.py:problem", *flags, **streams)
    os.close(terminal)
    output = b""
    with open(screen, "rb", buffering=0) as file, suppress(OSError):
        while data := file.read(4096):
            output += data
    assert process.wait() == 0 and b"evals/s" in output
    lines = [line.rpartition("\x1b[2K")[2] for line in output.decode().split("\r\n")]
    said = [re.sub(r"\x1b\[[\d;?]*\w", "", line) for line in lines if "said" in line]
    assert sorted(said) == ["[/python] said"] * 30 + ["child said"] * 30


def test_a_users_own_cluster_py_is_named(launch, command, tmp_path):
    (tmp_path / "cluster.py").write_text("def distance(x): return x\n")
    error = launch(*SMALL).communicate()[1]
    assert "cluster.py shadows the package" in error and "Traceback" not in error
    (tmp_path / "model.py").write_text("from cluster import distance\n")
    error = command("run", "--problem", "model.py:problem", "--generations", 1)[2]
    assert "cluster.py has the name of an installed package" in error


def test_help_loads_no_heavy_library():
    argv = [sys.executable, "-X", "importtime", "-m", "islands", "--help"]
    done = subprocess.run(argv, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded and not loaded & {"numpy", "numba", "pyarrow", "ray", "pydantic"}


def test_a_history_that_will_not_fit_is_warned_of(command, monkeypatch):
    monkeypatch.setattr("shutil.disk_usage", lambda _: namedtuple("Usage", "free")(1000))
    assert "warning: The history may not fit in the 1 kB" in command(*SMALL)[2]


def test_export_formats_hold_the_same_front(command):
    command(*SMALL, "--out", "a")
    front = islands.open("a").front()
    for name in ("front.csv", "front.json", "front.parquet"):
        assert command("export", "a", "--out", name)[0] == 0
    assert pq.read_table("front.parquet").equals(front)
    assert json.loads(Path("front.json").read_text()) == front.to_pylist()
    rows = csv.DictReader(Path("front.csv").read_text().splitlines())
    assert [float(row["f2"]) for row in rows] == front["f2"].to_pylist()
    assert "already exists" in command("export", "a", "--out", "front.csv")[2]
    assert "should end in" in command("export", "a", "--out", "front.ods")[2]


def test_export_of_a_generation_and_of_the_best(command):
    command(*SMALL, "--out", "a")
    command("export", "a", "--out", "third.parquet", "--generation", "3")
    assert pq.read_table("third.parquet")["generation"].to_pylist() == [3] * 80
    command("export", "a", "--out", "best.parquet", "--best", "3", "--extremes")
    best, front = pq.read_table("best.parquet"), islands.open("a").front()
    assert len(best) == 3
    assert all(min(best[f].to_pylist()) == min(front[f].to_pylist()) for f in ("f1", "f2"))


def test_names_and_categories_cannot_become_formulas(command, run):
    problem = moea.Problem(
        lambda v: (v["+x"], -v["+x"]),
        variables={"+x": moea.Real(-1, 1), "kind": moea.Choice(["=1+1", "@cmd", " -2+3"])},
        objectives=["=cost", "mass"],
    )
    done = run(problem, generations=2)
    command("export", done.location, "--out", "front.csv")
    header, *rows = csv.reader(Path("front.csv").read_text().splitlines())
    assert {"'=cost", "'+x"} <= set(header)
    assert {row[header.index("kind")] for row in rows} == {"'=1+1", "'@cmd", "' -2+3"}
    again = run(problem, generations=1, islands=1, population=len(rows), initial="front.csv")
    assert set(again.populations()["+x"].to_pylist()) == set(done.front()["+x"].to_pylist())


def test_a_name_that_the_locale_cannot_print_is_escaped(run, launch):
    done = run(moea.Problem(lambda x: x, n_obj=2, xl=[0, 0], xu=[1, 1], name="Größe"))
    shown = launch("show", done.location, prefix=["env", "PYTHONIOENCODING=ascii"])
    assert "Gr\\xf6\\xdfe" in shown.communicate()[0]


def test_another_package_that_has_overwritten_cluster_is_named(launch, tmp_path):
    (tmp_path / "cluster").mkdir()
    (tmp_path / "cluster/actor_process.py").touch()
    (tmp_path / "cluster/__init__.py").write_text("__version__ = '1.4.1'\n")
    error = launch(*SMALL).communicate()[1]
    assert "pip uninstall cluster" in error and "Traceback" not in error
