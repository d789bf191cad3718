"""Tables as other optimisers write them. All values are synthetic."""

import numpy as np
import pytest

import moea
from moea.problems.earlier import results_in
from moea.problems.initial import points_of, read_points, table_of
from moea.reading import read_table

SPACE = moea.Problem(None, n_obj=2, variables={"span": (0, 20), "wall": (0, 1)}).space
FILES = {
    "dakota": "%eval_id interface  span wall m\n1  NO_ID  12.5  0.25  4\n2  NO_ID  3  0.5  7 \n",
    "first column marked": "%span  wall  kind\n12.5  0.25  a\n3  0.5  b\n",
    "hash": "#span wall\n12.5 0.25\n3 0.5\n",
    "title and rule": "Run 3, final\n\nspan wall ok\n---- ---- ---\n12.5 .25 y\n3 .5 n\n",
    "tabs and spaces": "span  wall  kind\n12.5\t 0.25  a\n3 \t0.5\tb\n",
    "tabs and a gap": "note\tspan\twall\nan old one\t12.5\t0.25\n\t3\t0.5\n",
    "borg": "# Borg, version 1.9\n//NFE=100\n//SBX=0.2\n12.5 0.25\n3 0.5\n#\n",
    "jmetal": "12.5 0.25 \n3.0 0.5 \n",
    "printed lists": "[12.5, 0.25] \n[3, 0.5] \n",
    "printed arrays": "[12.5   0.25]\n[3.   0.5]\n",
}


@pytest.mark.parametrize("kind", FILES)
def test_points_are_read(kind, tmp_path):
    (path := tmp_path / "points.dat").write_text(FILES[kind])
    X = points_of(read_table(path, SPACE.names), SPACE, "initial")[0]
    assert X.tolist() == [[12.5, 0.25], [3, 0.5]]


@pytest.mark.parametrize("text", ["[True, False] \n[True, True] \n", "true,false\ntrue,true\n"])
def test_flags_need_no_header(text, tmp_path):
    space = moea.Problem(None, n_obj=2, variables=dict.fromkeys("ab", moea.Binary())).space
    (path := tmp_path / "VAR").write_text(text)
    assert points_of(read_table(path, space.names), space, "initial")[0].tolist() == [
        [1, 0],
        [1, 1],
    ]


def test_optunas_attributes_give_way_to_its_parameters(tmp_path):
    header = "params_span,user_attrs_span,system_attrs_constraints:heat,user_attrs_peak_load"
    (path := tmp_path / "trials.csv").write_text(f"{header}\n1,2,3,4\n")
    table = read_table(path, ["span"])
    assert [table[table.find(x)] for x in ("span", "heat", "peak_load")] == [["1"], ["3"], ["4"]]


def test_outputs_that_differ_by_case_stay_apart():
    def f(x):
        return {"f1": x[0], "f2": -x[0], "t": -x[0], "T": x[0]}

    result = moea.minimize(moea.Problem(f, 2, [0], [1]), "nsga2", generations=2, seed=1)
    assert list(result.extras) == ["T", "extra_t"]
    assert result.choose(limits={"T": (None, 0.1)})["f1"] <= 0.1
    assert result.choose(limits=["t<=-0.9"])["f1"] >= 0.9


def test_jmetals_bit_strings_are_binaries(tmp_path):
    problem = moea.Problem(None, n_obj=2, variables=dict.fromkeys("abc", moea.Binary()))
    (path := tmp_path / "VAR.csv").write_text("011\n100\n")
    X = points_of(read_points(path, problem), problem.space, "initial")[0]
    assert X.tolist() == [[0, 1, 1], [1, 0, 0]]


RESULTS = {
    "borg": "//NFE=2\n0.25 1 4 0\n0.5 2 3 0.5\n#\n",
    "optuna": "number,values_0,values_1,params_x1,system_attrs_constraints,state\n"
    '0,1,4,0.25,"(np.float64(0.0),)",COMPLETE\n1,,,0.1,,FAIL\n2,2,3,0.5,[0.5],COMPLETE\n',
}


@pytest.mark.parametrize("tool", RESULTS)
def test_results_come_with_their_points(tool, tmp_path):
    (path := tmp_path / "results").write_text(RESULTS[tool])
    problem = moea.Problem(None, 2, [0], [1], n_con=1)
    table = table_of(read_points(path, problem), problem.space, "initial")
    assert results_in(table, problem, None).tolist() == [[1, 4, 0], [2, 3, 0.5]]


def test_results_without_a_header_are_not_guessed_at(tmp_path):
    (path := tmp_path / "results").write_text(RESULTS["borg"])
    assert list(read_points(path, moea.Problem(None, 2, [0], [1], n_con=1, maximize=True))) == [
        "x1"
    ]
    with pytest.raises(moea.InputError, match="out of bounds"):
        read_points(path, moea.Problem(None, 2, [0], [0.3], n_con=1))


def test_an_array_of_dicts_is_points():
    given = np.array([{"wall": 0.5, "span": 3}])
    assert points_of(given, SPACE, "initial")[0].tolist() == [[3, 0.5]]
