"""MaF, LSMOP, C3-DTLZ4 and RE. The `source` column of suite_values.csv names its origins."""

import csv
from pathlib import Path

import moocore
import numpy as np
import pytest
from matplotlib.path import Path as Polygon
from pymoo.problems import get_problem

import moea
from moea.problems import PROBLEMS


def rows_of(name):
    with Path(__file__).with_name(name).open() as file:
        return list(csv.DictReader(file))


ROWS = rows_of("suite_values.csv")


def test_every_problem_has_values_from_another_library():
    checked = {row["problem"] for row in ROWS + rows_of("reference_values.csv")} | {"c3-dtlz4"}
    others = {PROBLEMS[name].module for name in PROBLEMS.keys() - checked}
    assert others == {"reservoir", "irregular"}


@pytest.mark.parametrize("name", dict.fromkeys(row["problem"] for row in ROWS))
def test_values_match_another_librarys(name):
    for row in (row for row in ROWS if row["problem"] == name):
        options = {"rounded": True} if name == "maf10" else {}
        problem = moea.problem(name, n_obj=int(row["n_obj"]), n_var=int(row["n_var"]), **options)
        x, f = (np.array(row[key].split(), float) for key in "xf")
        F = problem.evaluate(problem.space.checked([x], "x")).F
        assert F[0] == pytest.approx(f, rel=1e-9, abs=1e-12)


@pytest.mark.parametrize("n_obj", [3, 10])
def test_c3_dtlz4_matches_pymoo(n_obj):
    ours = moea.problem("c3-dtlz4", n_obj=n_obj)
    X = np.random.default_rng(1).random((30, n_obj + 4))
    X[:, : n_obj - 1] **= 0.01
    theirs = get_problem("c3dtlz4", n_var=n_obj + 4, n_obj=n_obj)
    expected = theirs.evaluate(X, return_values_of=["F", "G"])
    np.testing.assert_allclose(np.hstack(ours.evaluate(X)[:2]), np.hstack(expected), atol=1e-12)


@pytest.mark.parametrize("n_obj", [4, 5, 8, 15])
def test_maf9_rules_out_the_published_regions_and_leaves_only_the_polygon_optimal(n_obj):
    corners = np.exp(1j * (np.pi / 2 - 2 * np.pi * np.arange(n_obj) / n_obj))
    rng = np.random.default_rng(1)
    X = rng.normal(size=(4000, 2)) * rng.choice([1, 2, 8], (4000, 1))

    def within(points):
        return Polygon(np.column_stack([points.real, points.imag])).contains_points(X)

    excluded = np.zeros(len(X), bool)
    for first in range(n_obj):
        for between in range(1, (n_obj + 1) // 2 - 1):
            before, *chain, after = np.roll(corners, -first)[: between + 3]
            a, b, gap = chain[0] - before, after - chain[-1], chain[-1] - chain[0]
            meeting = chain[0] + a * (gap * b.conjugate()).imag / (a * b.conjugate()).imag
            excluded |= within(np.append(chain, 2 * meeting - np.array(chain)))
    problem = moea.problem("maf9", n_obj=n_obj)
    F, G, _ = problem.evaluate(X)
    feasible = (G <= 0).all(axis=1)
    assert (feasible == ~excluded | within(corners)).all()
    far = F[feasible & ~within(1.2 * corners)]
    front = problem.pareto_front(3000) - 0.04  # The spacing of its points.
    assert not moocore.is_nondominated(np.vstack([front, far]))[3000:].any()


def test_lsmop_reaches_its_front():
    problem = moea.problem("lsmop5")
    X = np.random.default_rng(1).random((10, 300))
    X[:, 2:] = 10 * X[:, :1] / (1 + np.cos(np.arange(3, 301) * np.pi / 600))
    np.testing.assert_allclose(np.linalg.norm(problem.evaluate(X).F, axis=1), 1)


def test_an_approximated_front_reaches_the_known_optimum():
    # The lightest feasible hatch cover has the least height that the shear stress allows, 4, and
    # the flange that the bending stress then needs.
    front = moea.problem("re24").pareto_front(50, approximate=True)
    assert front[front[:, 1] == 0, 0] == pytest.approx([4500 / 2800 + 120 * 4], rel=1e-3)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("lsmop1", {"n_var": 20}, "at least 27"),
        ("maf8", {"n_obj": 2}, "at least 3"),
        ("maf8", {"n_var": 5}, "always has 2"),
        ("maf11", {"n_var": 13}, "odd"),
        ("maf1", {"rounded": True}, "only maf10"),
    ],
)
def test_bad_options_are_explained(name, options, message):
    with pytest.raises(moea.InputError, match=message):
        moea.problem(name, **options)
