import json
import subprocess
import sys
import tempfile
import time

import cloudpickle
import numpy as np
import psutil
import pytest

from moea import InputError
from moea.problems import load_problem

OPTIONS = {"command": ["{python}", "sim.py"], "n_obj": 2, "variables": {"a": [0, 9]}}
READ = "import json, os, sys; request = json.load(sys.stdin); a = request['variables']['a']\n"
# The program's child starts a session of its own, and loses its parent.
FAMILY = """
import time
if not os.fork():
    os.setsid()
    if os.fork():
        os._exit(0)
with open(os.path.join(os.path.dirname(__file__), "pids"), "a") as file:
    file.write(f"{os.getpid()}\\n")
time.sleep(60)
"""


@pytest.fixture
def program(tmp_path, monkeypatch):
    (tmp_path / "temp").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temp"))

    def build(code, **options):
        (tmp_path / "sim.py").write_text(READ + code)
        return load_problem(None, OPTIONS | options, tmp_path)

    return build


def soon(condition):
    deadline = time.monotonic() + 20
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.02)
    return condition()


def family(folder):
    path = folder / "pids"
    return [int(pid) for pid in path.read_text().split()] if path.exists() else []


@pytest.mark.parametrize(
    "code",
    [
        "print('solving'); print([a, request['id']])",
        "print(json.dumps({'objectives': [a, request['id']]}, indent=2))",
        "print('done'); json.dump({'f2': request['id'], 'f1': a}, open('output.json', 'w'))",
    ],
)
def test_a_program_answers_in_json_and_leaves_no_folder(program, tmp_path, code):
    problem = cloudpickle.loads(cloudpickle.dumps(program(code)))
    assert problem.evaluate([[0.1], [2]], np.array([7, 8])).F.tolist() == [[0.1, 7], [2, 8]]
    assert problem.kind == "external" and not list((tmp_path / "temp").iterdir())


@pytest.mark.parametrize(
    "written",
    [
        b'{"f1": 3.5, "f2": 1}\nDone.\n',
        b'T = 20 \xb0C\x00\n{"f1":[3.5],"f2":[1]}',
        'Start\r\n{\r\n "f1": 3.5,\r\n "f2": 1\r\n}\r\nEnde \u00fc'.encode("utf-16"),
        b'{"f1": 9, "f2": 9}\n\x1b[32mresult: {"f1": 3.5, "f2": 1}\x1b[0m\n{"status": "ok"}\n',
        b'{"f1": 3.5, "f2": 1}\n[4, 4]\nDone.',
        b"[1/2] mesh of shape [4, 4]\n[3.5, 1]\n[2/2] done\n0",
    ],
)
def test_the_answer_is_found_among_log_lines_in_any_encoding(program, written):
    problem = program(f"sys.stdout.buffer.write({written!r})")
    assert problem.evaluate([[0]]).F.tolist() == [[3.5, 1]]


def test_a_progress_line_does_not_stand_in_for_a_broken_answer(program):
    problem = program("""print('{"f1": 9, "f2": 9}\\n{"f1": nan, "f2": 1}')""")
    assert "is not JSON" in problem.evaluate([[0]]).errors[0]


def test_a_program_may_skip_its_objectives_add_outputs_and_take_a_seed(program):
    code = "print(json.dumps({'g1': 2, 'seed': int(sys.argv[1]), 'why': 'too thin'}))"
    problem = program(code, n_con=1, command=["{python}", "sim.py", "{seed}"])
    first, other = (problem.seeded(seed).evaluate([[0]] * 3, [4, 5, 4]) for seed in (1, 2))
    assert not first.errors and (first.G == 2).all() and first.extras["why"][0] == "too thin"
    seeds = first.extras["seed"]
    assert seeds[1] != seeds[0] == seeds[2] != other.extras["seed"][0]


def test_arguments_and_values_reach_the_program_as_they_are(program, tmp_path):
    text = "$(echo hi); * {other}"
    problem = program(
        "json.dump(sys.argv[1:], open('arguments', 'w')); print([1, 2])",
        command=["{python}", "sim.py", text, "--id={id}", "{folder}"],
        variables={"a": {"values": [text]}, "n": {"type": "integer", "lower": 0, "upper": 5}},
        folder="work",
    )
    problem.evaluate([[0, 3]], [42])
    folder = tmp_path / "work/evaluation-42-1"
    assert json.loads((folder / "arguments").read_text()) == [text, "--id=42", str(folder)]
    request = json.dumps({"id": 42, "variables": {"a": text, "n": 3}})
    assert (folder / "input.json").read_text() == request


def test_each_failure_has_its_cause_and_keeps_its_folder(program, tmp_path):
    code = """
if a == 1: sys.exit("no licence")
if a == 2: os.kill(os.getpid(), 9)
print({3: "converged", 4: "[1]", 5: "[1, NaN]", 6: "null"}.get(a, "[1, 2]"))
"""
    F, _, errors = program(code).evaluate(np.arange(7.0)[:, None])
    causes = ["status 1\nno licence", "signal 9", "not JSON", "shape (1,)", "f2 is nan", "None"]
    assert all(cause in errors[row] for row, cause in enumerate(causes, 1))
    assert F[0].tolist() == [1, 2] and np.isnan(F[1:]).all()
    assert len(list((tmp_path / "temp").iterdir())) == 6


@pytest.mark.parametrize(("retries", "failed"), [(1, [0]), (2, [])])
def test_a_failure_is_tried_again_in_a_new_folder(program, retries, failed):
    problem = program("assert os.getcwd()[-1] == '3'; print([1, 2])", retries=retries, folder="w")
    assert list(problem.evaluate([[0]]).errors) == failed


def test_a_timeout_ends_the_whole_process_tree(program, tmp_path):
    errors = program(FAMILY, timeout=2).evaluate([[0]]).errors
    assert "timed out after 2 s" in errors[0]
    assert [psutil.pid_exists(pid) for pid in family(tmp_path)] == [False, False]


def test_killing_the_caller_leaves_no_orphan(program, tmp_path):
    (tmp_path / "problem").write_bytes(cloudpickle.dumps(program(FAMILY, folder="work")))
    code = "import pickle; pickle.load(open('problem', 'rb')).evaluate([[0]])"
    with subprocess.Popen([sys.executable, "-c", code], cwd=tmp_path) as caller:
        started = soon(lambda: len(family(tmp_path)) == 2)
        caller.kill()
    assert started and soon(lambda: not any(map(psutil.pid_exists, family(tmp_path))))


def test_the_fingerprint_follows_the_script_and_its_arguments(program):
    first = program("print([1, 2])").fingerprint()
    assert program("print([1, 2])", timeout=5, retries=1).fingerprint() == first
    assert program("print([1, 2])", command=["{python}", "sim.py", "-v"]).fingerprint() != first
    assert program("print([1, 3])").fingerprint() != first


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"command": "python sim.py"}, r'no shell.*\["python", "sim.py"\]'),
        ({"command": []}, "give the program"),
        ({"command": ["./sim.py"]}, "make it executable"),
        ({"command": ["no-such-solver"]}, "no executable file"),
        ({"command": ["{python}", "simm.py"]}, "simm.py, which is not in"),
        ({"retires": 1}, "Did you mean retries"),
        ({"retries": -1}, "at least 0"),
        ({"folder": "sim.py/work"}, "no folders can be made"),
    ],
)
def test_bad_options_are_explained_before_anything_runs(program, options, message):
    with pytest.raises(InputError, match=message):
        program("", **options)
