"""reference_values.csv holds values from other libraries; its `source` column names them."""

import csv
import pickle
import subprocess
import sys
from pathlib import Path

import moocore
import numpy as np
import pytest
from pymoo.problems import get_problem
from scipy.spatial import KDTree

import moea
from moea.problems import PROBLEMS

with Path(__file__).with_name("reference_values.csv").open() as file:
    ROWS = list(csv.DictReader(file))
SUITES = list(dict.fromkeys(row["problem"] for row in ROWS))


def random_points(problem, count=200):
    return np.random.default_rng(1).uniform(problem.xl, problem.xu, (count, problem.n_var))


@pytest.mark.parametrize("name", SUITES)
def test_values_match_the_reference(name):
    rows = [row for row in ROWS if row["problem"] == name]
    assert len(rows) >= 4
    for row in rows:
        options = {"n_obj": int(row["n_obj"])}
        if name.startswith("wfg"):
            assert moea.problem(name, **options, k=int(row["k"])).n_var == int(row["n_var"])
        problem = moea.problem(name, **options)
        x, f, g = (np.array(row[key].split(), float) for key in "xfg")
        F, G, errors = problem.evaluate(problem.space.checked([x], "x"))
        # On these Pareto sets |t|^0.6 magnifies one rounding error to 3e-10.
        steep = name in ("mop1", "mop5", "mop6", "mop7") and row is rows[3]
        tolerance = 1e-8 if steep else 1e-9
        assert [*F[0], *G[0]] == pytest.approx([*f, *g], rel=tolerance, abs=tolerance)
        assert not errors


@pytest.mark.parametrize("n_obj", [2, 4, 15])
@pytest.mark.parametrize("name", [n for n in SUITES if n.startswith(("dtlz", "wfg", "c1"))])
def test_scalable_problems_match_pymoo_inside_and_on_the_bounds(name, n_obj):
    k = {"k": 4 * (n_obj - 1)} if name.startswith("wfg") else {}
    ours = moea.problem(name, n_obj=n_obj, **k)
    theirs = get_problem(name.replace("-", ""), n_var=ours.n_var, n_obj=n_obj, **k)
    X = random_points(ours, 70)
    X[:10] = np.where(X[:10] > ours.xu / 2, ours.xu, ours.xl)
    F, G = theirs.evaluate(X, return_values_of=["F", "G"])
    np.testing.assert_allclose(np.hstack(ours.evaluate(X)[:2]), np.hstack([F, G]), 1e-9, 1e-9)
    assert (ours.xl == theirs.xl).all() and (ours.xu == theirs.xu).all()


@pytest.mark.parametrize("name", [n for n in SUITES if n.startswith("zdt")])
def test_zdt_matches_pymoo_with_its_front(name):
    ours, theirs = moea.problem(name), get_problem(name)
    X = random_points(ours)
    np.testing.assert_allclose(ours.evaluate(X).F, theirs.evaluate(X), 1e-12, 1e-12)
    assert (ours.xl == theirs.xl).all() and (ours.xu == theirs.xu).all()
    assert KDTree(ours.pareto_front(20_000)).query(theirs.pareto_front())[0].max() < 2e-3


def test_dtlz2_is_right_outside_its_bounds():
    X = np.random.default_rng(0).uniform(-5, 5, (20, 12))
    expected = get_problem("dtlz2", n_var=12, n_obj=3).evaluate(X)
    np.testing.assert_allclose(moea.problem("dtlz2").evaluate(X).F, expected, 1e-9)


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_row_is_the_same_alone_in_a_batch_and_after_pickling(name):
    problem = moea.problem(name)
    copy = pickle.loads(pickle.dumps(problem))
    X = random_points(problem, 70)
    alone = np.vstack([copy.evaluate(x[None]).F for x in X])
    assert (alone == problem.evaluate(X).F).all()
    assert copy.fingerprint() == problem.fingerprint()
    assert problem.evaluate(X[:0]).F.shape == (0, problem.n_obj)


@pytest.mark.parametrize("name", [n for n in SUITES if n not in ("re37", "re61", "re91")])
def test_front_has_the_size_asked_and_no_point_beats_it(name):
    problem = moea.problem(name)
    front = problem.pareto_front(300, approximate=True)
    assert front.shape == (300, problem.n_obj)
    assert len(np.unique(front, axis=0)) == 300
    F, G, _ = problem.evaluate(random_points(problem, 2000))
    pool = np.vstack([front, F[(G <= 0).all(axis=1)]])
    assert moocore.is_nondominated(pool)[:300].all()
    assert problem.pareto_front(1, approximate=True).shape == (1, problem.n_obj)


@pytest.mark.parametrize("name", [n for n in SUITES if n not in ("wfg1", "re37", "re61", "re91")])
def test_front_passes_through_a_known_optimum(name):
    optimum = np.array([row for row in ROWS if row["problem"] == name][3]["f"].split(), float)
    front = moea.problem(name).pareto_front(5050, approximate=True)
    assert np.linalg.norm((front - optimum) / np.ptp(front, axis=0), axis=1).min() < 0.02


@pytest.mark.parametrize("name", ["wfg1", "wfg2"])
@pytest.mark.parametrize("n_obj", [2, 3, 5])
def test_convex_wfg_fronts_lie_on_pymoos_shapes(name, n_obj):
    from pymoo.problems.many import wfg

    h = moea.problem(name, n_obj=n_obj).pareto_front(126) / (2 * np.arange(1, n_obj + 1))
    # Recover each position by bisection on the ratio of neighbouring shape functions.
    u, reach = np.zeros((len(h), n_obj - 1)), h[:, 0]
    for m in range(1, n_obj - 1):
        grid = np.linspace(0, 1, 400_001)
        a, b = 1 - np.cos(grid * np.pi / 2), 1 - np.sin(grid * np.pi / 2)
        at = np.searchsorted(np.arctan2(a, b), np.arctan2(reach, h[:, m])).clip(max=400_000)
        u[:, n_obj - 1 - m], reach = grid[at], (reach + h[:, m]) / (a + b)[at]
    u[:, 0] = np.arccos(1 - reach.clip(max=1)) * 2 / np.pi
    last = wfg._shape_mixed(u[:, 0], A=5) if name == "wfg1" else wfg._shape_disconnected(u[:, 0])
    shapes = [wfg._shape_convex(u, m) for m in range(1, n_obj)]
    np.testing.assert_allclose(h, np.column_stack([*shapes, last]), atol=1e-3)
    np.testing.assert_allclose(h.max(axis=0), 1, atol=1e-6)


@pytest.mark.parametrize(("name", "rest"), [("dtlz5", 0.5), ("dtlz6", 0.0), ("wfg3", 0.35)])
def test_a_partly_known_front_must_be_asked_for(name, rest):
    problem = moea.problem(name, n_obj=6)
    assert not problem.has_front
    with pytest.raises(moea.InputError, match=r"only a part.*approximate=True"):
        problem.pareto_front(10)
    X = np.full((11, problem.n_var), rest)
    X[:, : 2 if name == "wfg3" else 1] = np.linspace(0, 1, 11)[:, None]
    curve = problem.pareto_front(11, approximate=True)
    np.testing.assert_allclose(curve, problem.evaluate(X * problem.xu).F, atol=1e-9)


def test_sampled_front_reaches_the_published_minima():
    # From the front files of Tanabe and Ishibuchi.
    front = moea.problem("re37").pareto_front(200, approximate=True)
    np.testing.assert_allclose(front.min(axis=0), [0.008893, 0.00488, -0.4315], atol=0.002)


def test_fronts_at_15_objectives():
    caps = moea.problem("c2-dtlz2", n_obj=15).pareto_front(200)
    centres = np.vstack([np.eye(15), np.full(15, 15**-0.5)])
    assert len(caps) == 200 and KDTree(centres).query(caps)[0].max() <= 0.5 + 1e-12
    problem = moea.problem("dtlz7", n_obj=15)
    front = problem.pareto_front(200)
    F = problem.evaluate(np.hstack([front[:, :14], np.zeros((200, 20))])).F
    np.testing.assert_allclose(front, F)
    np.testing.assert_allclose([front[:, -1].min(), front[:, -1].max()], [6.298061117, 30])


def test_zdt_and_dtlz_fronts_need_no_scipy_module():
    code = (
        "import sys, moea; moea.problem('zdt3').pareto_front(500);"
        "moea.problem('dtlz2', n_obj=15).pareto_front(1000);"
        "assert not {'scipy.stats', 'scipy.spatial', 'scipy.optimize'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_an_undefined_point_is_a_failed_row():
    X = np.full((3, 30), 0.5)
    X[1, 0] = -1
    F, _, errors = moea.problem("ZDT1").evaluate(X)
    assert errors == {1: "f2 is nan"}
    assert np.isnan(F[1]).all() and np.isfinite(F[[0, 2]]).all()


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("dtzl2", {}, "Did you mean dtlz2"),
        ("dtlz2", {"nobj": 3}, "Did you mean n_obj"),
        ("dtlz2", {"n_obj": 16}, "limit is 15"),
        ("dtlz2", {"n_obj": 3.0}, "whole number"),
        ("dtlz2", {"n_obj": 5, "n_var": 4}, "at least 5"),
        ("zdt1", {"n_var": 10**12}, "limit is 100,000"),
        ("zdt1", {"n_obj": 3}, "always has 2"),
        ("wfg4", {"k": 3}, "multiple of"),
        ("wfg2", {"n_var": 9}, "even"),
    ],
)
def test_bad_options_are_explained(name, options, message):
    with pytest.raises(moea.InputError, match=message):
        moea.problem(name, **options)


def test_rounded_wfg1_reaches_its_front_from_near_the_optimum():
    exact, rounded = (moea.problem("wfg1", n_obj=2, rounded=x) for x in (False, True))
    X = exact.xu[None] * 0.35001
    X[0, :2] = exact.xu[:2]
    assert rounded.evaluate(X).F[0] == pytest.approx([2, 0], abs=1e-12)
    assert exact.evaluate(X).F[0, 1] > 0.7
    with pytest.raises(moea.InputError, match="only wfg1"):
        moea.problem("wfg2", rounded=True)
