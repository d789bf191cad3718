"""The two analyses, on synthetic problems whose structure is known."""

import numpy as np
import pytest
from scipy import stats

import islands
import moea
from islands import analysis
from islands.analysis.correlation import alike_together, correlations
from islands.analysis.polynomial import basis, fitted


def known(x):
    """f4 repeats f1 in other units, f5 is f2 maximised, and x5 to x10 do nothing."""
    a, b, g = x[0] * np.pi / 2, x[1] * np.pi / 2, 1 + 2 * (x[2] - 0.3) ** 2
    f1, f2, f3 = g * np.cos(a) * np.cos(b), g * np.cos(a) * np.sin(b), np.sin(a) + x[3]
    return f1, f2, f3, 1e4 * np.exp(3 * f1), 5 - f2, 7.0


@pytest.mark.parametrize("settings", [{}, {"record.evaluations": False}])
def test_redundant_objectives_and_idle_variables_are_found(run, settings):
    problem = moea.Problem(known, 6, 0, 1, n_var=10, maximize=["f5"])
    done = run(problem, "nsga2", settings=settings)
    pairs = analysis.conflicts(done).to_pandas().set_index(["first", "second"])
    assert set(pairs[pairs.relation == "redundant"].index) == {("f1", "f4"), ("f2", "f5")}
    assert [second for _, second in pairs[pairs.relation == "constant"].index] == ["f6"] * 5
    assert pairs.relation.iloc[0] == "conflict"
    archive = done.archive().to_pandas()
    expected = stats.spearmanr(archive.f3, -archive.f5).statistic
    assert pairs.correlation["f3", "f5"] == pytest.approx(expected)
    place = alike_together(correlations(done)).index
    assert abs(place(0) - place(3)) == abs(place(1) - place(4)) == 1

    table = analysis.importance(done).to_pandas()
    drivers = table[table.importance > 0.005].groupby("objective").variable.agg(set).to_dict()
    curved = {"x1", "x2", "x3"}
    assert drivers == {"f1": curved, "f2": curved, "f3": {"x1", "x4"}, "f4": curved, "f5": curved}
    assert table[table.objective != "f6"].explained.min() > 0.9


def test_importance_is_the_share_of_variance_for_any_type_and_ignores_penalties(run):
    def function(x):
        linear = 2 * x["a"] + x["b"]
        coated = 1e9 if x["idle"] > 0.9 else (x["coat"] == "zinc") + 0.01 * x["a"]
        return linear, coated, list(x["tour"]).index(0)

    variables = {"a": (0, 1), "b": (0, 1), "idle": (0, 1), "tour": moea.Permutation(4)}
    variables["coat"] = moea.Choice(["none", "zinc", "paint"])
    problem = moea.Problem(function, n_obj=3, variables=variables)
    done = run(problem, "nsga2", islands=1, population=600, generations=1)
    shares = analysis.importance(done).to_pandas().set_index(["objective", "variable"]).importance
    assert [shares["f1", "a"], shares["f1", "b"]] == pytest.approx([0.8, 0.2], abs=0.04)
    assert min(shares["f2", "coat"], shares["f3", "tour"]) > 0.99
    with pytest.raises(islands.InputError, match="needs 20 recorded solutions"):
        analysis.importance(run(islands=1, generations=1))


def test_a_pure_interaction_is_fitted_and_noise_is_not():
    rng = np.random.default_rng(1)
    X = rng.uniform(-1, 1, (500, 20))
    assert fitted(basis(X), X[:, 3] * X[:, 7]).inputs == {3, 7}
    assert fitted(basis(X), rng.normal(size=500)).inputs == set()
