import os
import subprocess
import sys

import cloudpickle
import pytest

from moea import InputError
from moea.problems import load_problem

MODEL = """
import threading
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import moea
import wing_data

LOCK = threading.Lock()
WEIGHTS = np.array([1.0, 2.0])

@dataclass
class Gain:
    factor: float = 1.0
    def of(self, x):
        return self.factor * x

GAIN = Gain()

def f(x):
    with LOCK:
        assert "a" in {"a", "b", "c"}
        return GAIN.of(x * WEIGHTS) + wing_data.OFFSET

def make(table: Path, n_var=2):
    shift = float(table.read_text())
    return moea.Problem(lambda x: x[:2] + shift, n_obj=2, xl=0, xu=1, n_var=n_var)

def nothing():
    pass

def broken():
    return 1 / 0

problem = moea.Problem(f, n_obj=2, xl=[0, 0], xu=[1, 1])
"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "wing.py").write_text(MODEL)
    (tmp_path / "wing_data.py").write_text("OFFSET = 10")
    (tmp_path / "shift.txt").write_text("5")
    return tmp_path


@pytest.mark.parametrize(
    ("reference", "options", "expected"),
    [
        ("wing.py:problem", {"n_obj": 2}, [11, 12]),
        ("wing:problem", {}, [11, 12]),
        ("wing.py:f", {"n_obj": 2, "xl": [0, 0], "xu": [1, 1]}, [11, 12]),
        ("wing.py:make", {"table": "shift.txt", "n_obj": 2}, [6, 6]),
        ("pymoo.problems:get_problem", {"name": "zdt2", "n_var": 2}, [1, 9.9]),
    ],
)
def test_each_kind_of_reference_loads(folder, reference, options, expected):
    assert load_problem(reference, options, folder).evaluate([[1, 1]]).F.tolist() == [expected]


@pytest.mark.parametrize(
    ("reference", "options", "message"),
    [
        ("wing.py", {}, "FILE.py:NAME"),
        ("wings.py:f", {}, "cannot read"),
        ("no_such_module:f", {}, "No module named"),
        ("wing.py:problme", {}, "Did you mean problem"),
        ("wing.py:WEIGHTS", {}, "should be a problem"),
        ("wing.py:f", {}, "Give n_obj, xl and xu"),
        ("wing.py:f", {"xl": [0], "xu": [1], "nobj": 2}, "Did you mean n_obj"),
        ("wing.py:make", {"table": "shift.txt", "nvar": 2}, "Did you mean n_var"),
        ("wing.py:nothing", {}, "returned None"),
        ("wing.py:broken", {}, r"wing.py, line 35: ZeroDivisionError"),
        ("wing.py:problem", {"n_obj": 3}, "always has 2"),
        ("wing.py:problem", {"k": 3}, "takes no option k"),
        ("", {}, "neither a name nor a command"),
    ],
)
def test_a_bad_reference_is_explained(folder, reference, options, message):
    with pytest.raises(InputError, match=message):
        load_problem(reference, options, folder)


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("def f(:", "SyntaxError"),
        ("import absent", "ModuleNotFoundError"),
        ("raise SystemExit(1)", "SystemExit"),
        ("import json; json.loads('')", "JSONDecodeError"),
        ("import moea; moea.Real(2, 1)", "the lower bound"),
    ],
)
def test_an_error_on_import_names_the_users_file_and_line(tmp_path, code, message):
    (tmp_path / "bad.py").write_text(f"\n{code}\n")
    with pytest.raises(InputError, match=f"bad.py, line 2: {message}"):
        load_problem("bad.py:f", base=tmp_path)


def test_namesakes_in_another_folder_are_not_confused(folder, tmp_path_factory):
    other = tmp_path_factory.mktemp("other")
    (other / "wing.py").write_text(MODEL)
    (other / "wing_data.py").write_text("OFFSET = 20")
    problems = [load_problem("wing.py:problem", base=base) for base in (folder, other, folder)]
    assert [problem.evaluate([[0, 0]]).F[0, 0] for problem in problems] == [10, 20, 10]
    assert problems[0].fingerprint() == problems[2].fingerprint() != problems[1].fingerprint()


@pytest.mark.parametrize(
    ("old", "new", "same"),
    [
        ("LOCK = ", "# A comment.\n\nLOCK = ", True),
        ("1 / 0", "2 / 0", True),
        ("x * WEIGHTS", "x / WEIGHTS", False),
        ("[1.0, 2.0]", "[1.0, 2.5]", False),
        ("Gain()", "Gain(2.0)", False),
        ("self.factor * x", "self.factor + x", False),
        ("xu=[1, 1]", "xu=[1, 2]", False),
        ("xu=[1, 1]", "xu=[1, 1], maximize=[0]", False),
    ],
)
def test_the_fingerprint_follows_what_the_function_uses(folder, old, new, same):
    before = load_problem("wing.py:problem", base=folder).fingerprint()
    (folder / "wing.py").write_text(MODEL.replace(old, new))
    assert (load_problem("wing.py:problem", base=folder).fingerprint() == before) == same


def test_another_process_gets_the_same_problems_and_fingerprints(folder):
    (folder / "random.py").write_text(MODEL.replace("with LOCK", "if True"))
    problems = [load_problem(f"{name}.py:problem", base=folder) for name in ("wing", "random")]
    code = (
        "import pickle, sys; sys.path.append(sys.argv[1])\n"
        "for p in pickle.load(sys.stdin.buffer): print(p.fingerprint(), p.evaluate([[1, 1]]).F)"
    )
    printed = subprocess.check_output(
        [sys.executable, "-c", code, folder],
        input=cloudpickle.dumps(problems),
        env=os.environ | {"PYTHONHASHSEED": "7"},
    )
    assert printed.decode().splitlines() == [f"{p.fingerprint()} [[11. 12.]]" for p in problems]
