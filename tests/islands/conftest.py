import itertools
import subprocess
import sys

import pytest

import islands


@pytest.fixture
def run(tmp_path):
    """`islands.run` with a small default job and a fresh folder, inline unless told otherwise."""
    serial = itertools.count()

    def start(problem="zdt1", algorithm=None, **options):
        defaults = {"seed": 1, "out": tmp_path / f"run{next(serial)}"}
        if not options.keys() & {"workers", "address"}:
            defaults["backend"] = "inline"
        if "groups" not in options:
            defaults["islands"] = 4
        if "evaluations" not in options:
            defaults["generations"] = 20
        if algorithm is None or isinstance(algorithm, str):
            defaults["population"] = 16
        return islands.run(problem, algorithm, **defaults | options)

    return start


@pytest.fixture(scope="session")
def same_rows():
    def check(one, other):
        assert one.populations().equals(other.populations())
        assert one.migrations().equals(other.migrations())
        assert one.front().equals(other.front())
        counts = ["island", "generation", "evaluations", "failures"]
        assert one.metrics().select(counts).equals(other.metrics().select(counts))

    return check


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """The command line in this process; returns (exit code, stdout, stderr)."""
    from islands.cli import main

    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["islands", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return call


@pytest.fixture
def launch(tmp_path):
    """The command line in a process group of its own, which is killed after the test."""
    started = []

    def start(*arguments, prefix=(), **options):
        argv = [*prefix, sys.executable, "-m", "islands", *map(str, arguments)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        started.append(
            subprocess.Popen(argv, cwd=tmp_path, start_new_session=True, **pipes | options)
        )
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()
