import math

import numpy as np
import pandas as pd
import pytest

import islands
import moea
from islands.lifecycle.warm_start import warm_start
from islands.store.export import export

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
    return warm_start(given, PROBLEM, 9)[0]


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
    X, known = warm_start(tmp_path / "trials.csv", problem, 9, reuse=True)
    assert X.tolist() == [[0.5, 1], [0.25, 2]] and known.F.tolist() == [[1.5, 7], [2.5, 6]]
