"""Programs that are driven by templates and arguments, and the folders of evaluations."""

from pathlib import Path

import pytest

import moea
from moea.problems import load_problem
from moea.problems.external.answer import answer_in
from moea.problems.outputs import Outputs, PointFailure

OUTPUTS = Outputs("sim", objectives=("mass", "sag"), constraints=("load",))


def program(base, command, variables=None, **options):
    options = {"objectives": ["f", "g"], "folder": "sims", "command": command, **options}
    return load_problem(None, {"variables": variables or {"a": [0, 9]}, **options}, base)


def only_folder(evaluation):
    assert not evaluation.errors
    return Path(evaluation.extras["folder"][0])


@pytest.mark.parametrize(
    "text",
    [
        "step 1\n7 7 7\nmass = 9\nMASS   =  1.5e+00 at= 3\nsag: 2 mm\nload=-3\nmax mass = 8\ndone",
        "mass = 1.5D+00, sag = 2; load = -3.",
        "1.5 mass\n2 sag\n-3 load\n",
        "solving\n1.5 2 -3\n",
        "1 9 9\n1.5,2,-3\n",
        "solving\r\n1.5\r\n2\r\n-3\r\n",
    ],
)
def test_a_plain_answer_is_read(text, tmp_path):
    (path := tmp_path / "out").write_text(text)
    assert answer_in(path, OUTPUTS, "it") == {"mass": 1.5, "sag": 2, "load": -3}


@pytest.mark.parametrize(
    "text",
    [
        "mass = 1.5k\nsag = 2\nload = 3",
        "mass = 1,5\nsag = 2\nload = 3",
        "mass = 1\nsag = 2\nload = 3\nmass = failed",
        "1 2 3 4",
        "1,5 2",
        "0\n1\n2\n3",
        "1 2 3\ndiverged",
    ],
)
def test_a_doubtful_answer_fails_its_point(text, tmp_path):
    (path := tmp_path / "out").write_text(text)
    with pytest.raises(PointFailure):
        answer_in(path, OUTPUTS, "it")


def test_a_template_changes_in_its_fields_alone(tmp_path):
    text = b"* \xb5F {2*a} ${a} {other}\r\nf = {a}\r\ng = {a:6.2f}\r\nnote = %s\r\n"
    (tmp_path / "deck").write_bytes(text % b"{c}")
    variables = {"a": [0, 9], "c": {"values": ["{a}$(x)"]}}
    problem = program(tmp_path, ["cat", "deck"], variables, templates=["deck"])
    evaluation = problem.evaluate([[0.1 + 0.2, 0]])
    assert evaluation.F.tolist() == [[0.1 + 0.2, 0.3]]
    assert evaluation.extras["note"].tolist() == ["{a}$(x)"]
    filled = text.replace(b"= {a}", b"= 0.30000000000000004").replace(b"{a:6.2f}", b"  0.30")
    assert (only_folder(evaluation) / "deck").read_bytes() == filled % b"{a}$(x)"
    (tmp_path / "deck").write_text("{a} {c}")
    edited = program(tmp_path, ["cat", "deck"], variables, templates=["deck"])
    assert edited.fingerprint() != problem.fingerprint()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_folder_of_templates_and_an_answer_in_a_file(encoding, tmp_path):
    (tmp_path / "case" / "system").mkdir(parents=True)
    (tmp_path / "case" / "system" / "size").write_text("{a} {id}", encoding)
    (tmp_path / "result").write_text("left from a trial by hand")
    command = ["cp", "case/system/size", "result"]
    problem = program(tmp_path, command, templates=["case"], answer="result")
    assert problem.evaluate([[4]], [7]).F.tolist() == [[4, 7]]


def test_an_argument_is_one_value(tmp_path):
    text = "a b; touch made {id}"
    command = ["sh", "-c", 'printf %s "$1" > got; echo {a} $#', "sh", "{c}"]
    evaluation = program(tmp_path, command, {"a": [0, 9], "c": {"values": [text]}}).evaluate(
        [[2, 0]]
    )
    assert evaluation.F.tolist() == [[2, 1]]
    assert (only_folder(evaluation) / "got").read_text() == text


def test_pythons_own_braces_stay(tmp_path):
    command = ["{python}", "-c", "a = 5; print(f'{a} {id}')"]
    assert program(tmp_path, command).evaluate([[2]]).F.tolist() == [[5, 0]]


@pytest.mark.parametrize(
    ("text", "value", "options", "message"),
    [
        ("{cc}", "x", {}, r"no template or argument has \{c\}.*Did you mean \{cc\}"),
        ("{c}", "x\n.end", {}, "would add lines"),
        ("#!/bin/sh\n{c}", "x; y", {}, "could be run as code"),
        ("{c}", "$(y)", {"command": ["sh", "-c", "{c}"]}, "could be run as code"),
        ("{c:.2f}", "x", {}, "cannot show 'x'"),
        ("{c}", "x", {"templates": ["none"]}, "does not exist"),
        ("{c}", "x", {"templates": {"../deck": "deck"}}, "outside the evaluation's folder"),
        ("{c}", "x", {"answer": "deck"}, "is taken"),
    ],
)
def test_a_mistake_is_refused_before_any_evaluation(text, value, options, message, tmp_path):
    (tmp_path / "deck").write_text(text)
    options = {"command": ["cat", "deck"], "templates": ["deck"], **options}
    with pytest.raises(moea.InputError, match=message):
        program(tmp_path, variables={"c": {"values": [value]}}, **options)


def test_a_function_gets_a_folder_that_stays_with_its_solution(tmp_path, monkeypatch):
    def f(x, folder):
        assert not list(folder.iterdir())
        (folder / "x").write_text(str(x[0]))
        return x[0], -x[0]

    monkeypatch.chdir(tmp_path)
    problem, nsga2 = moea.Problem(f, 2, [0], [1]), moea.algorithm("nsga2", population=4)
    results = [moea.minimize(problem, nsga2, generations=2, seed=seed) for seed in (1, 2)]
    for solution in results[0].solutions() + results[1].solutions():
        assert float(Path(solution["folder"], "x").read_text()) == solution["x1"]
    assert len(list(Path("evaluation-files").iterdir())) == 16
    with pytest.raises(moea.InputError, match="does not ask for one"):
        moea.Problem(lambda x: x, 2, [0], [1], folder="sims")
