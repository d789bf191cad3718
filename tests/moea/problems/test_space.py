import json
import math

import numpy as np
import pytest

import moea
from moea import Binary, Choice, InputError, Integer, Real
from moea.problems import Space
from moea.reading import read_table

VARIABLES = {
    "rate": Real(1e-6, 1, log=True),
    "teeth": Integer(-1, 2),
    "on": Binary(),
    "metal": Choice(["tin", "=zinc", "gold"]),
    "size": Choice([8, 2.5]),
    "fixed": Real(0.3, 0.3, log=True),
    "one": Integer(7, 7),
}
SPACE = Space(VARIABLES)
HEADER = "rate,teeth,on,metal,size,fixed,one\n"


def sample(count=6000):
    Z = np.random.default_rng(0).uniform(SPACE.lower, SPACE.upper, (count, 7))
    return SPACE.to_values(np.vstack([SPACE.lower, SPACE.upper, Z]))


def test_every_value_and_decade_is_equally_likely():
    X = SPACE.checked(sample(), "X")
    for column, kinds in (np.ceil(np.log10(X[2:, 0])), 6), (X[:, 1], 4), (X[:, 2], 2), (X[:, 3], 3):
        counts = np.unique(column, return_counts=True)[1]
        assert counts / len(column) == pytest.approx([1 / kinds] * kinds, abs=0.02)
    assert (X[:, 5:] == [0.3, 7]).all()


def test_values_survive_the_search_and_their_columns():
    X = sample(50)
    np.testing.assert_allclose(SPACE.to_values(SPACE.to_search(X)), X, rtol=1e-14)
    columns = SPACE.columns(X)
    assert "".join(column.dtype.kind for column in columns.values()) == "fibOffi"
    assert (SPACE.from_columns(columns, "run") == X).all()


def test_plain_reals_are_not_copied():
    Z = np.zeros((3, 2))
    assert Space.box(0, 1, 2).to_values(Z) is Z


def test_the_description_is_json_that_rebuilds_the_space():
    tables = json.loads(json.dumps(SPACE.describe()))
    assert Space({table.pop("name"): table for table in tables}).describe() == SPACE.describe()


def test_the_function_gets_each_variable_in_its_own_type():
    seen = []
    variables = VARIABLES | {"wave": Choice([math.sin, (1, 2), None])}
    problem = moea.Problem(lambda x: seen.append(x) or (1, 2), n_obj=2, variables=variables)
    problem.evaluate([[0.5, 2, 1, 2, 0, 0.3, 7, 0]])
    expected = [0.5, 2, True, "gold", 8, 0.3, 7, math.sin]
    assert list(seen[0].values()) == expected
    assert list(map(type, seen[0].values())) == list(map(type, expected))
    assert problem.space.describe()[-1]["values"] == ["sin", "(1, 2)", "None"]


def test_a_vectorized_function_gets_typed_columns():
    def f(x):
        return np.column_stack([x["metal"] == "gold", x["teeth"] << x["on"]])

    X = sample(20)
    F = moea.Problem(f, n_obj=2, variables=VARIABLES, vectorized=True).evaluate(X).F
    assert F.tolist() == [[x[3] == 2, x[1] * 2 ** x[2]] for x in X]


def test_columns_match_in_any_order_and_letter_case(tmp_path):
    path = tmp_path / "start.csv"
    path.write_text("ONE;Metal;note;size;On;teeth;Rate;fixed\n7;'=zinc;a;2,5;TRUE;-1;1e-3;0,3\n")
    X = SPACE.from_columns(read_table(path), "start.csv")
    assert X.tolist() == [[0.001, -1, 1, 1, 1, 0.3, 7]]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2,0,0,tin,8,0.3,7", r"row 2 \(line 3\), column rate: 2.0 is out of bounds"),
        ("1,0.5,0,tin,8,0.3,7", "column teeth: 0.5 .* a whole number"),
        ("1,0,maybe,tin,8,0.3,7", "column on: 'maybe' is not a number"),
        ("1,0,0,lead,8,0.3,7", "column metal: 'lead' is not one of"),
        ("1,0,0,tin,0,0.3,7", "column size: 0.0 is not one of"),
        ("nan,0,0,tin,8,0.3,7", "column rate: 'nan' is not a number"),
    ],
)
def test_a_bad_value_is_refused_with_its_row_and_column(tmp_path, row, message):
    path = tmp_path / "start.csv"
    path.write_text(f"{HEADER}1,0,0,tin,8,0.3,7\n{row}\n")
    with pytest.raises(InputError, match=message):
        SPACE.from_columns(read_table(path), "start.csv")


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"x1": [0]}, "no column x2"),
        ({"x1": [0], "x2": [0], "X2": [1]}, "several columns"),
        ({"x1": [0], "x2": [None]}, "row 1, column x2: None is not a number"),
        ({"x1": [0], "x2": [0, 1]}, "differ in length"),
    ],
)
def test_bad_columns_are_explained(columns, message):
    with pytest.raises(InputError, match=message):
        Space.box(0, 1, 2).from_columns(columns, "start")


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"lower": 0, "upper": 1, "log": True}, "log scale"),
        ({"lower": 0, "uper": 1}, "Did you mean upper"),
        ({"lower": 0}, "needs the option upper"),
        ({"type": "integer", "lower": 0.5, "upper": 3}, "whole number"),
        ({"type": "intger"}, "Did you mean integer"),
        ({"values": []}, "at least one"),
        ({"values": ["a", "a"]}, "repeats"),
        ({"values": {"a", "b"}}, "should be a list"),
        ("real", r"give \[lower, upper\]"),
    ],
)
def test_a_bad_variable_is_named(table, message):
    with pytest.raises(InputError, match=f"variable a.*{message}"):
        Space({"a": table})
