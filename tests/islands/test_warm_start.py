import math

import numpy as np
import pandas as pd
import pytest

import islands
import moea
from islands.lifecycle.warm_start import first_points
from islands.store.export import export
from moea.search.earlier import sorted_out

VARIABLES = {
    "a;b": moea.Real(0.01, 1, log=True),
    "depth": moea.Choice([2, 4, None]),
    "shape": moea.Choice([(1, 2), math.sin, "x;y", "=1"]),
    "on": moea.Binary(),
    "route": moea.Permutation(3),
}
POINTS = [
    {"a;b": 0.5, "depth": None, "shape": math.sin, "on": True, "route": [2, 0, 1]},
    {"a;b": 0.25, "depth": 4, "shape": (1, 2), "on": False, "route": [0, 1, 2]},
    {"a;b": 1.0, "depth": 2, "shape": "x;y", "on": False, "route": [1, 0, 2]},
    {"a;b": 0.1, "depth": 2, "shape": "=1", "on": True, "route": [0, 2, 1]},
]
ROWS = [
    [0.5, 2, 1, 1, 2, 0, 1],
    [0.25, 1, 0, 0, 0, 1, 2],
    [1, 0, 2, 0, 1, 0, 2],
    [0.1, 0, 3, 1, 0, 2, 1],
]
PROBLEM = moea.Problem(lambda x: (x["a;b"], -x["a;b"]), variables=VARIABLES, n_obj=2)
SMALL = {"islands": 1, "population": 4, "generations": 1, "backend": "inline"}


def rows_of(given):
    return first_points(given, PROBLEM, 9)


def test_points_may_hold_the_users_own_values():
    for given in POINTS, pd.DataFrame(POINTS), {x: [p[x] for p in POINTS] for x in VARIABLES}:
        assert rows_of(given).tolist() == ROWS
    assert rows_of(POINTS[0]).tolist() == ROWS[:1]
    nsga2 = moea.algorithm("nsga2", population=4)
    result = moea.minimize(PROBLEM, nsga2, generations=1, initial=POINTS)
    np.testing.assert_allclose(sorted(result.X.tolist()), sorted(ROWS))


def test_a_point_without_a_variable_is_refused():
    lacking = {name: value for name, value in POINTS[1].items() if name != "depth"}
    with pytest.raises(islands.InputError, match="row 2, column depth"):
        rows_of([POINTS[0], lacking])


def test_a_run_and_each_of_its_exports_give_its_points_back(tmp_path):
    run = islands.run(PROBLEM, initial=POINTS, out=tmp_path / "run", **SMALL)
    files = [tmp_path / f"front.{ending}" for ending in ("csv", "json", "parquet")]
    for file in files:
        export(run.front(), file)
    for given in run, run.front(), run.solutions(), run.front().to_pandas(), *files:
        np.testing.assert_allclose(sorted(rows_of(given).tolist()), sorted(ROWS))


TRIALS = """\
,number,values_0,values_1,params_depth,params_x,state
0,0,1.5,7,4.0,0.5,COMPLETE
1,1,,,,,FAIL
2,2,2.5,6,,0.25,COMPLETE
"""


def test_the_completed_trials_of_optuna_are_read_with_their_values(tmp_path):
    variables = {"x": (0, 1), "depth": moea.Choice([2, 4, None])}
    problem = moea.Problem(len, variables=variables, objectives=["cost", "risk"])
    (tmp_path / "trials.csv").write_text(TRIALS)
    (X, known, _), _ = sorted_out(tmp_path / "trials.csv", problem, 9, 9)
    assert X.tolist() == [[0.5, 1], [0.25, 2]] and known.F.tolist() == [[1.5, 7], [2.5, 6]]


@pytest.mark.parametrize("source", ["run", "csv"])
def test_a_warm_start_spends_its_whole_budget_on_new_points(tmp_path, source):
    calls = []

    def model(x):
        calls.append(x["a"])
        return {"cost": x["a"], "gain": x["a"], "gap": x["a"] / 1e6, "note": f"at {x['a']}"}

    outputs = {"objectives": ["cost", "gain"], "maximize": ["gain"], "equalities": ["gap"]}
    problem = moea.Problem(model, variables={"a": moea.Real(1, 9, log=True)}, **outputs)
    job = SMALL | {"islands": 2, "seed": 1, "evaluations": 8}
    given = first = islands.run(problem, out=tmp_path / "first", **job)
    if source == "csv":
        export(first.front(), given := tmp_path / "front.csv")
    calls.clear()
    reuse = {"evaluation.reuse_initial": True}
    run = islands.run(problem, initial=given, out=tmp_path / "second", settings=reuse, **job)
    names = ["cost", "gain", "gap", "note"]
    assert len(calls) == run.summary["evaluations"] == 8
    assert not np.isclose(calls, np.array(first.front()["a"])[:, None], 1e-13, 0).any()
    assert all(
        x in run.front().select(names).to_pylist() for x in first.front().select(names).to_pylist()
    )
    again = islands.replay(run.location, out=tmp_path / "again", problem=problem, backend="inline")
    assert again.summary["replay"]["difference"] is None


def test_only_rows_without_results_and_repaired_points_are_evaluated(tmp_path):
    problem = moea.Problem(
        lambda x: (x[0], -x[0]), n_obj=2, xl=[0], xu=[9], repair=lambda x: np.minimum(x, 5)
    )
    job = SMALL | {"settings": {"evaluation.reuse_initial": True}}
    rows = {"x1": [1, 2, 7, 3], "f1": [None, 20, 70, 30], "f2": [0, -20, -70, -30]}
    run = islands.run(problem, initial=rows, out=tmp_path / "a", **job)
    assert {1, 5, 20, 30} <= set(found := run.front()["f1"].to_pylist()) and 70 not in found
    with pytest.raises(islands.InputError, match=r"no column f1, but evaluation\.reuse_initial"):
        islands.run(problem, initial={"x1": [1]}, out=tmp_path / "b", **job)


@pytest.mark.parametrize(("count", "paid"), [(1, 0), (3, 6)])
def test_a_budget_in_generations_counts_known_results_as_the_first(count, paid, tmp_path):
    calls = []

    def f(x):
        calls.append(x)
        return x[0], -x[0]

    problem = moea.Problem(f, 2, [0], [1], version="1")
    known = [{"x1": k / 8, "f1": k / 8, "f2": -k / 8} for k in range(6)]
    job = {"islands": count, "population": 4, "initial": known, "backend": "inline", "seed": 1}
    job |= {"settings": {"evaluation.reuse_initial": True}, "out": tmp_path / "run"}
    run = islands.run(problem, "nsga2", generations=1, **job)
    assert len(calls) == run.summary["evaluations"] == paid and len(run.front()) == 6 + paid
    run = islands.resume(tmp_path / "run", problem=problem, evaluations=40)
    assert run.summary["evaluations"] == 40
    again = islands.replay(run.location, out=tmp_path / "again", problem=problem, backend="inline")
    assert again.summary["replay"]["difference"] is None
