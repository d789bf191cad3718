import warnings
from collections import namedtuple
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import moea
from moea import InputError, Problem
from moea.problems.evaluation import joined, taken

NAMED = {"objectives": ["cost", "risk"], "xl": [0], "xu": [9]}
X = np.array([[1.0], [2], [3]])
EXPECTED = [[101, -1], [102, -2], [103, -3]]
Swapped = namedtuple("Swapped", "risk stress cost")


@dataclass
class Record:
    risk: float
    stress: float
    cost: float


class Tensor:
    """Refuses numpy as PyTorch's does while it tracks gradients."""

    def __init__(self, values):
        self.values = np.asarray(values)

    def __array__(self, *args, **kwargs):
        raise RuntimeError("use detach")

    def detach(self):
        return self

    cpu = detach

    def tolist(self):
        return self.values.tolist()


def items(x):
    return {"risk": -x, "stress": 7 * x, "cost": 100 + x}


def structured(x):
    return np.rec.fromarrays(list(items(x).values()), names=list(items(x)))


@pytest.mark.parametrize(
    ("vectorized", "f"),
    [
        (False, lambda x: pd.Series(items(x[0]))),
        (False, lambda x: pd.Series(items(x[0])).rename({"cost": "Cost"})),
        (False, lambda x: pd.DataFrame(items(x))),
        (False, lambda x: Swapped(**items(x[0]))),
        (False, lambda x: Record(**items(x[0]))),
        (False, lambda x: structured(x)[0]),
        (False, lambda x: {name: Tensor(value) for name, value in items(x[0]).items()}),
        (False, lambda x: {"objectives": [Tensor(100 + x[0]), -x[0]], "stress": 7 * x[0]}),
        (True, lambda X: pd.DataFrame(items(X[:, 0]))),
        (True, lambda X: pa.table(items(X[:, 0]))),
        (True, lambda X: structured(X[:, 0])),
        (True, lambda X: Swapped(**items(X[:, 0]))),
        (True, lambda X: [Swapped(**items(x)) for x in X[:, 0]]),
        (True, lambda X: {name: Tensor(value) for name, value in items(X).items()}),
    ],
)
def test_results_that_have_names_are_read_by_name(vectorized, f):
    evaluation = Problem(f, vectorized=vectorized, **NAMED).evaluate(X)
    assert evaluation.F.tolist() == EXPECTED
    assert {name: x.tolist() for name, x in evaluation.extras.items()} == {"stress": [7, 14, 21]}


def test_other_names_are_read_in_order_unless_that_contradicts_one():
    def f(names):
        return lambda x: pd.Series([100 + x[0], -x[0]], names)

    with pytest.warns(UserWarning, match="read in this order"):
        assert Problem(f(["price", "risk"]), **NAMED).evaluate(X).F.tolist() == EXPECTED
    with pytest.raises(InputError, match="no value for cost"):
        Problem(f(["risk", "price"]), **NAMED).evaluate(X)


@pytest.mark.parametrize("names", ["F G", "objectives constraints", "constraints objectives"])
def test_a_named_tuple_may_hold_the_parts(names):
    def f(x):
        parts = [100 + x[0], -x[0]], [x[0] - 5]
        return namedtuple("Parts", names)(*parts[:: -1 if names[0] == "c" else 1])

    F, G, _ = Problem(f, n_con=1, **NAMED).evaluate(X)
    assert F.tolist() == EXPECTED and G.tolist() == [[-4], [-3], [-2]]


@pytest.mark.parametrize("gap", [pd.Series([1, pd.NA]), np.ma.array([1, 2], mask=[0, 1])])
def test_a_masked_value_fails_its_point(gap):
    assert Problem(lambda x: gap, **NAMED).evaluate(X[:1]).errors == {0: "risk is nan"}


@pytest.mark.parametrize(
    "f",
    [
        lambda x: ([1, 2], [0.5, x[0] < 2]),
        lambda x: {"cost": 1, "risk": 2, "g1": 0.5, "g2": x[0] < 2},
    ],
)
def test_a_true_or_false_constraint_gets_one_warning(f):
    with pytest.warns(UserWarning, match="True is read as 1, which is violated") as caught:
        G = Problem(f, n_con=2, **NAMED).evaluate(X).G
    assert len(caught) == 1 and G[:, 1].tolist() == [1, 0, 0]


def test_extra_outputs_become_columns_of_numbers_or_text():
    def f(x):
        some = {1: {"mesh": "fine", "ok": True}, 2: {"mesh": 4, "at": [1, 2], "model": object()}}
        always = {"id": 9, "X1": x[0], "log": Path("a.txt"), "time": {"cpu": np.float32(2)}}
        return {"cost": 1, "risk": 2, "none": None, **always, **some.get(x[0], {})}

    problem = Problem(f, **NAMED)
    with pytest.warns(UserWarning, match="model, which is not kept"):
        whole = problem.evaluate(X)
    expected = {
        "at_1": [np.nan, 1, np.nan],
        "at_2": [np.nan, 2, np.nan],
        "extra_X1": [1, 2, 3],
        "extra_id": [9, 9, 9],
        "log": ["a.txt"] * 3,
        "mesh": ["fine", "4", ""],
        "ok": [1, np.nan, np.nan],
        "time_cpu": [2, 2, 2],
    }
    in_pieces = joined([problem.evaluate(X[row : row + 1]) for row in range(3)])
    for evaluation in whole, in_pieces:
        np.testing.assert_equal(dict(evaluation.extras), expected)
    assert list(taken(whole, 2, 3).extras) == ["extra_X1", "extra_id", "log", "time_cpu"]


@pytest.mark.parametrize("name", ["nsga2", "moead", "sda-moea"])
def test_extra_outputs_stay_with_their_solutions(name):
    problem = Problem(lambda x: items(x[0]), **NAMED)
    result = moea.minimize(problem, moea.algorithm(name, population=12), generations=5, seed=1)
    assert (result.extras["stress"] == 7 * result.X[:, 0]).all() and len(result.X) > 5


@pytest.mark.parametrize(
    "skip",
    [
        lambda g: ([np.inf, np.inf], [g, np.inf]),
        lambda g: (None, [g, None]),
        lambda g: {"g1": g},
        lambda g: pd.Series({"g1": g, "risk": np.nan}),
    ],
)
def test_skipped_objectives_are_no_failure_if_the_point_is_infeasible(skip):
    F, G, errors = Problem(lambda x: skip(x[0]), n_con=2, **NAMED).evaluate(X)
    np.testing.assert_equal(G, [[1, np.nan], [2, np.nan], [3, np.nan]])
    assert not errors and np.isnan(F).all()


def test_a_feasible_point_needs_its_objectives():
    assert list(Problem(lambda x: (None, [0]), n_con=1, **NAMED).evaluate(X).errors) == [0, 1, 2]
    within = Problem(lambda x: {"h1": 0.25}, n_eq=1, tolerance=0.5, **NAMED)
    with pytest.raises(InputError, match="no value for cost"):
        within.evaluate(X)


@pytest.mark.parametrize("name", ["nsga2", "nsga3", "moead", "rvea", "adcea"])
def test_the_violation_of_skipped_points_leads_to_the_feasible_region(name):
    def f(X):
        g = np.linalg.norm(X - 0.7, axis=1) - 0.1
        return np.where(g[:, None] > 0, np.inf, X[:, :2] + 1000), g

    problem = Problem(f, n_obj=2, n_con=1, n_var=6, xl=0, xu=1, vectorized=True)
    algorithm = moea.algorithm(name, population=40)
    first = moea.minimize(problem, algorithm, generations=1, seed=1)
    assert not first.feasible and np.isnan(first.F).all() and (first.G > 0).all()
    with warnings.catch_warnings(action="error"):
        result = moea.minimize(problem, algorithm, generations=60, seed=1)
    assert result.feasible and not result.failures
    assert (result.X[:, :2] + 1000 == result.F).all()


def test_a_function_that_takes_rng_repeats_by_seed_and_id():
    problem = Problem(lambda x, rng: rng.random(2), **NAMED)
    F = problem.seeded(1).evaluate(X, np.array([5, 6, 7])).F
    assert len(np.unique(F)) == 6
    assert (F[2] == problem.seeded(1).evaluate(X[:1], np.array([7])).F).all()
    assert not np.isin(problem.seeded(2).evaluate(X, np.array([5, 6, 7])).F, F).any()
    runs = [moea.minimize(problem, generations=1, seed=seed).F for seed in (1, 1, 2)]
    assert np.array_equal(runs[0], runs[1]) and not np.isin(runs[0], runs[2]).any()


def test_an_rng_with_a_default_is_left_alone():
    assert Problem(lambda x, rng=5: (rng, rng), **NAMED).evaluate(X).F.tolist() == [[5, 5]] * 3
