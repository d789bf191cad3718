import json
import math
import shutil
from pathlib import Path

import numpy as np
import pytest

import islands
import moea
from islands.report.front import FrontView, Options
from islands.report.view import RunView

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


def matrix(table, names=("f1", "f2", "f3")):
    return np.column_stack([table[name] for name in names])


def dominated(rows, by):
    return np.array([((by <= f).all(axis=1) & (by < f).any(axis=1)).any() for f in rows])


@pytest.fixture(scope="module")
def trimmed(tmp_path_factory):
    settings = {"record.evaluations": True, "record.front_size": 8, "record.archive_size": 30}
    out, problem = tmp_path_factory.mktemp("trimmed") / "run", moea.problem("dtlz2", n_obj=3)
    return islands.run(
        problem, evaluations=3000, islands=2, seed=1, backend="inline", out=out, settings=settings
    )


def test_the_front_is_a_short_list_of_an_archive_that_no_evaluation_dominates(trimmed):
    front, archive, paid = trimmed.front(), trimmed.archive(), trimmed.evaluations()
    assert len(front) == 8 < len(archive) == trimmed.summary["archive_size"]
    assert all(row in archive.to_pylist() for row in front.to_pylist())
    assert not dominated(matrix(archive), matrix(paid)).any()
    names = ["f1", "x1", "x5", "born"]
    by_id = dict(zip(paid["id"].to_pylist(), matrix(paid, names).tolist(), strict=True))
    assert [by_id[x] for x in archive["id"].to_pylist()] == matrix(archive, names).tolist()


def test_limits_that_an_evaluation_meets_give_one_that_none_within_them_dominates(trimmed):
    paid = trimmed.evaluations()
    for value in paid["x5"].to_pylist()[:60:10]:
        chosen = trimmed.choose(limits={"x5": (value - 0.01, value + 0.01)})
        assert chosen == next(x for x in paid.to_pylist() if x["id"] == chosen["id"])
        inside = abs(paid["x5"].to_numpy() - value) <= 0.01
        assert abs(chosen["x5"] - value) <= 0.01
        assert not dominated([list(chosen.objectives.values())], matrix(paid)[inside])
    assert trimmed.choose(limits="f1<100") == trimmed.choose()
    worst = max(paid["f1"].to_pylist())
    with pytest.raises(islands.InputError, match=f"evaluations meets .* has {worst:.8g}"):
        trimmed.choose(limits="f1>100")


def test_a_limit_never_gives_an_infeasible_or_a_failed_evaluation(run):
    def f(x):
        return {"a": x[0], "b": math.nan if 0.7 < x[1] < 0.8 else 1 - x[0] + x[1], "g": x[1] - 0.7}

    problem = moea.Problem(f, xl=[0, 0], xu=[1, 1], objectives=["a", "b"], constraints=["g"])
    done = run(problem, "nsga2", settings={"record.evaluations": True})
    assert 0.5 <= done.choose(limits="x2>=0.5")["x2"] <= 0.7
    with pytest.raises(islands.InputError, match=r"no feasible solution .* has 0\.6"):
        done.choose(limits="x2>0.7")


def test_export_and_the_report_reach_beyond_the_short_list(trimmed, command, tmp_path):
    for flags, count in (["--best", "20"], 20), (["--archive"], len(trimmed.archive())), ([], 8):
        out = tmp_path / f"{count}.json"
        assert command("export", trimmed.location, "--out", str(out), *flags)[0] == 0
        assert len({row["id"] for row in json.loads(out.read_text())}) == count
    view = FrontView(RunView(trimmed), Options(limits="f1>1.3"))
    assert view.columns["id"][view.chosen] == trimmed.choose(limits="f1>1.3")["id"]
    assert view.chosen == len(view.sample) == 8


def test_a_lost_archive_is_named_and_written_again(trimmed, tmp_path):
    copy = shutil.copytree(trimmed.location, tmp_path / "copy")
    (copy / "archive.parquet").unlink()
    assert islands.open(copy).damage() == {"archive.parquet": "missing"}
    assert islands.resume(copy, backend="inline").archive() == trimmed.archive()


def test_a_run_that_wrote_no_archive_has_that_of_its_checkpoint(trimmed, tmp_path):
    copy, manifest = shutil.copytree(trimmed.location, tmp_path / "copy"), trimmed.summary
    (copy / "archive.parquet").unlink()
    del manifest["archive_size"]
    (copy / "run.json").write_text(json.dumps(manifest))
    assert not islands.open(copy).damage()
    assert islands.open(copy).archive() == trimmed.archive()
