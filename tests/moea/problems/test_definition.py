import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import moea
from moea import InputError, Problem

BOX = {"n_obj": 2, "xl": [0, 0], "xu": [9, 9]}
X = np.column_stack([np.arange(8.0), np.ones(8)])


def test_every_kind_of_failure_spoils_only_its_row():
    def f(x):
        if x[0] == 1:
            raise RuntimeError("the mesh folded")
        if x[0] == 2:
            sys.exit(3)
        odd = {3: None, 4: ([np.nan, 1], [0]), 5: ([1, 1], [np.inf]), 6: ([(-1) ** 0.5, 1], [0])}
        return odd.get(x[0], (x, [-1]))

    F, G, errors = Problem(f, n_con=1, **BOX).evaluate(X)
    assert list(errors) == [1, 2, 3, 4, 5, 6]
    assert (
        "the mesh folded" in errors[1]
        and __file__ in errors[1]
        and "moea/problems/def" not in errors[1]
    )
    assert "SystemExit: 3" in errors[2]
    assert [errors[row] for row in (3, 4, 5)] == ["returned None", "f1 is nan", "g1 is inf"]
    assert np.isnan(F[1:7]).all() and np.isnan(G[1:7]).all()
    assert (F[[0, 7]] == X[[0, 7]]).all() and (G[[0, 7]] == -1).all()


def test_failing_rows_of_a_vectorized_function_are_isolated():
    def f(X):
        if 2 in X[:, 0]:
            raise ValueError("two")
        return None if 7 in X[:, 0] else np.where(X == 4, np.nan, X)

    F, _, errors = Problem(f, vectorized=True, **BOX).evaluate(X)
    assert list(errors) == [2, 4, 7]
    assert (F[[0, 1, 3, 5, 6]] == X[[0, 1, 3, 5, 6]]).all()


def test_an_interrupt_is_not_a_failed_point():
    def f(x):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        Problem(f, **BOX).evaluate(X)


@pytest.mark.parametrize("in_thread", [False, True])
def test_a_point_that_hangs_times_out(in_thread):
    def f(x):
        while x[0] == 1:
            try:  # noqa: SIM105
                time.sleep(0.01)
            except Exception:
                pass
        return x

    problem = Problem(f, timeout=0.3, **BOX)
    with ThreadPoolExecutor(1) as pool:
        found = pool.submit(problem.evaluate, X).result() if in_thread else problem.evaluate(X)
    assert found.errors == {1: "timed out after 0.3 s"}


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_function_may_change_its_argument_and_reuse_its_result(vectorized):
    buffer = np.empty((8, 2) if vectorized else 2)

    def f(x):
        x += 1
        buffer[:] = x
        return buffer

    problem, points = Problem(f, vectorized=vectorized, **BOX), X.copy()
    F = problem.evaluate(points).F
    problem.evaluate(points * 0)
    assert (points == X).all() and (F == X + 1).all()


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("by_name", [False, True])
def test_constraints_come_before_equalities(vectorized, by_name):
    def f(x):
        a, b = x.T
        return {"f2": b, "gap": a - 1, "f1": a, "g1": -a} if by_name else (x, -a, a - 1)

    problem = Problem(f, n_con=1, equalities=["gap"], tolerance=0.5, vectorized=vectorized, **BOX)
    F, G, _ = problem.evaluate(X[:3])
    assert problem.constraint_names == ("g1", "gap") and problem.n_con == 2
    assert G.tolist() == [[0, 0.5], [-1, -0.5], [-2, 0.5]]
    assert F.flags.c_contiguous and (X[:3] == F).all()


@pytest.mark.parametrize("maximize", [["f2"], "f2", [1], [False, True], np.array([False, True])])
def test_a_maximised_objective_keeps_its_sign(maximize):
    problem = Problem(lambda x: x, maximize=maximize, **BOX)
    assert problem.signs.tolist() == [1, -1]
    F = moea.minimize(problem, generations=100, seed=1).F
    assert F[F[:, 0].argmin()] == pytest.approx([0, 9], abs=0.05)


def test_a_run_with_failures_ends_with_a_finite_front():
    def f(x):
        if x[1] * 1000 % 1 < 0.1:
            raise OSError
        return np.nan if x[1] * 1000 % 1 > 0.9 else (x[0], 9 - x[0] + x[1])

    result = moea.minimize(Problem(f, **BOX), generations=10, seed=1)
    assert result.failures > 50 and len(result.F) > 10 and np.isfinite(result.F).all()


@pytest.mark.parametrize(
    ("f", "options", "message"),
    [
        (lambda X: X.T, {"vectorized": True}, r"shape \(2, 8\); expected \(8, 2\), one row"),
        (lambda x: [1, 2, 3], {}, r"shape \(3,\); expected \(2,\)"),
        (lambda x: 1.0, {}, r"shape \(\); expected"),
        (lambda x: ([1, 2], [3]), {}, "declare them with n_con"),
        (lambda x: x, {"n_con": 1}, r"expected \(objectives, constraints\)"),
        (lambda x: {"f1": 1}, {}, "no value for f2"),
        (lambda x: "ab", {}, "expected numbers"),
    ],
)
def test_a_result_of_the_wrong_form_is_bad_input(f, options, message):
    with pytest.raises(InputError, match=message):
        Problem(f, **BOX, **options).evaluate(X)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"xl": [0, 10]}, "variable x2: the lower bound 10.0 is above"),
        ({"xu": [9, np.inf]}, "finite"),
        ({"xl": [0, 0, 0]}, r"xl has shape \(3,\)"),
        ({"xl": 0, "xu": 1}, "two numbers and n_var"),
        ({"xl": 0, "xu": 1, "n_var": 10**9}, "limit is 100,000"),
        ({"xu": None}, "both bounds"),
        ({"n_obj": None}, "number of objectives"),
        ({"n_obj": 1}, "at least 2"),
        ({"n_obj": 16}, "limit is 15"),
        ({"n_con": 10**9}, "limit is 100,000"),
        ({"objectives": ["a", "b", "c"]}, "3 objectives are named"),
        ({"objectives": ["cost", "Cost"]}, "clash"),
        ({"objectives": ["cost", "X1"]}, "clash"),
        ({"objectives": ["cost", "Island"]}, "column of every run"),
        ({"objectives": ["cost", ""]}, "cannot be a name"),
        ({"objectives": ["cost", "mass"], "maximize": ["mas"]}, "Did you mean mass"),
        ({"maximize": [2]}, "from 0 to 1"),
        ({"maximize": [True]}, "2 true or false"),
        ({"timeout": -1}, "greater than 0"),
    ],
)
def test_a_bad_definition_is_explained(options, message):
    with pytest.raises(InputError, match=message):
        Problem(lambda x: x, **BOX | options)


@pytest.mark.parametrize("problem", [Problem(lambda x: x, **BOX), moea.problem("zdt1")])
@pytest.mark.parametrize("points", [[1, 2], [[1, 2, 3]], [["a", "b"]], 3])
def test_points_of_the_wrong_shape_are_refused(problem, points):
    with pytest.raises(InputError, match=r"^X "):
        problem.evaluate(points)
