import moocore
import numpy as np
import pytest

import moea
from moea.problems import PROBLEMS

NAMES = [name for name, entry in PROBLEMS.items() if entry.module == "irregular"]


@pytest.mark.parametrize("name", ["inverted-dtlz1", "convex-dtlz2", "minus-dtlz1", "minus-dtlz2"])
def test_values_match_pymoo(name):
    from pymoo.problems.many import dtlz

    ours = moea.problem(name, n_obj=5)
    kinds = {"inverted-dtlz1": dtlz.InvertedDTLZ1, "convex-dtlz2": dtlz.ConvexDTLZ2}
    theirs = kinds.get(name) or getattr(dtlz, name[-5:].upper())
    X = np.random.default_rng(1).random((20, ours.n_var))
    expected = theirs(n_var=ours.n_var, n_obj=5).evaluate(X) * (1 if name in kinds else -1)
    np.testing.assert_allclose(ours.evaluate(X).F, expected, rtol=1e-9)


@pytest.mark.parametrize("n_obj", [2, 3, 10])
@pytest.mark.parametrize("name", NAMES)
def test_no_point_beats_the_front_and_optima_lie_on_it(name, n_obj):
    problem, rng = moea.problem(name, n_obj=n_obj), np.random.default_rng(1)
    front, X = problem.pareto_front(1035), rng.random((600, problem.n_var))
    best = {"minus-dtlz1": 0.9502281, "minus-dtlz2": 1.0}.get(name, 0.5)
    X[:100, 1 if name == "degenerate-dtlz2" else n_obj - 1 :] = best
    F = problem.evaluate(X).F
    assert front.shape == (1035, n_obj)
    assert moocore.is_nondominated(np.vstack([front, F]))[:1035].all()
    assert moocore.is_nondominated(np.vstack([F[:100], front]))[:100].all()
    if n_obj <= 3:
        extent = np.ptp(front, axis=0)
        assert moea.indicators.gd(F[:100] / extent, front / extent) < 2**0.5 / 44  # The spacing.
