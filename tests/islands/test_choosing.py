import json
import math
from pathlib import Path

import pytest

import islands
import moea

CATEGORIES = {"depth": [2, 4, None], "layers": [(8,), (8, 4), "auto"], "rate": [1, 2.5]}


def model(x):
    assert all(any(repr(x[name]) == repr(y) for y in known) for name, known in CATEGORIES.items())
    rank = sum(3**i * known.index(x[name]) for i, (name, known) in enumerate(CATEGORIES.items()))
    return {"cost": rank + x["size"], "life": rank**0.5}


@pytest.fixture
def done(run):
    variables = {name: moea.Choice(known) for name, known in CATEGORIES.items()}
    variables["size"] = moea.Integer(0, 3)
    problem = moea.Problem(model, variables=variables, objectives=["cost", "life"], maximize="life")
    return run(problem, "nsga2")


def test_solutions_of_an_opened_run_go_straight_back_into_the_function(done):
    opened = islands.open(done.location)
    front = opened.solutions()
    assert {x["depth"] for x in front} == {2, 4, None}
    for solution in [*front, opened.choose()]:
        assert model(solution) == model(solution.variables) == solution.objectives
    assert opened.choose() == done.choose() == opened.solutions(best=3)[0]
    assert opened.front(best=1)["id"].to_pylist() == [done.choose()["id"]]


def test_a_function_of_an_array_takes_a_solution_as_x(run):
    chosen = run().choose()
    assert moea.problem("zdt1").evaluate([chosen.x]).F[0].tolist() == [chosen["f1"], chosen["f2"]]


def test_categories_that_are_objects_need_the_problem_and_say_so(run, caplog):
    variables = {"shape": moea.Choice([math.sin, math.cos]), "t": (0, 1)}
    problem = moea.Problem(lambda x: (x["t"], -x["shape"](x["t"])), 2, variables=variables)
    done = run(problem, "nsga2", generations=2)
    assert done.choose()["shape"] is math.cos
    assert islands.open(done.location, problem=problem).choose()["shape"] is math.cos
    assert "problem=" not in caplog.text
    assert islands.open(done.location).choose()["shape"] == "cos"
    assert "problem=" in caplog.text


def test_a_stored_category_is_never_executed(done, tmp_path):
    path, mark = Path(done.location, "run.json"), tmp_path / "ran"
    manifest = json.loads(path.read_text())
    manifest["problem"]["literals"]["depth"] = [f"open({str(mark)!r}, 'w')", "(" * 5000, "1+"]
    path.write_text(json.dumps(manifest))
    assert {x["depth"] for x in islands.open(done.location).solutions()} == {"2", "4", "None"}
    assert not mark.exists()


def test_the_command_chooses_as_python_does(done, command):
    flags = ["--weight", "cost=2", "--limit", "life>=3", "--limit", "depth=None"]
    chosen = done.choose({"cost": 2}, {"life": (3, None), "depth": None})
    code, out, _ = command("choose", done.location, *flags, "--json")
    assert code == 0 and json.loads(out) == json.loads(json.dumps(chosen))
    lines = command("choose", done.location, "--aim", "cost=5")[1].splitlines()
    assert lines[0].split()[:2] == ["cost", "5"] and "0 (best) to 17" in lines[0]
    code, out, error = command("choose", done.location, "--limit", "life>=20")
    assert (code, out) == (2, "") and "life >= 20 (the nearest has 4.123" in error
    assert "--weight is 'cost'" in command("choose", done.location, "--weight", "cost")[2]
