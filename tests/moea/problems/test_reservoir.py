import numpy as np
import pytest
from scipy.optimize import linprog

import moea


@pytest.fixture
def tank(tmp_path):
    """Straight walls of 3600 m2, so that 1 m3/s for an hour is 1 m."""

    def build(inflow="inflow\n1\n5\n9\n4\n1\n", curve="level,storage\n0,0\n20,72000\n", **options):
        (tmp_path / "inflow.csv").write_text(inflow)
        (tmp_path / "curve.csv").write_text(curve)
        files = {"inflow": tmp_path / "inflow.csv", "curve": str(tmp_path / "curve.csv")}
        limits = {"start_level": 10, "min_level": 9, "max_level": 16, "max_release": 10}
        return moea.problem("reservoir", **files | limits | options)

    return build


def test_levels_follow_the_water_balance(tank):
    F, G, _ = tank().evaluate([[1, 2, 3, 4, 5], [5, 5, 5, 5, 5], [0, 0, 0, 0, 0]])
    np.testing.assert_allclose(F, [[19, 5], [10, 5], [30, 0]])
    np.testing.assert_allclose(G, [[3, -1], [-6, 4], [14, -1]], atol=1e-6)


def test_front_is_that_of_a_linear_programme(tank):
    front = tank().pareto_front(9)
    sums, arrived = np.tril(np.ones((5, 5))), 10 + np.cumsum([1, 5, 9, 4, 1])
    for level, release in front:
        best = linprog(
            [0] * 5 + [1],
            np.block(
                [[-sums, np.zeros((5, 1))], [sums, np.zeros((5, 1))], [np.eye(5), -np.ones((5, 1))]]
            ),
            np.concatenate([level - arrived, arrived - 9, np.zeros(5)]),
        )
        assert release == pytest.approx(best.fun, abs=1e-6)
    assert front[[0, -1], 0] == pytest.approx([16, 10])


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_default_settings_come_near_the_exact_front(seed):
    problem = moea.problem("reservoir")
    result = moea.minimize(problem, generations=300, seed=seed)
    assert "synthetic" in problem.name
    assert result.feasible and result.X.shape[1] == problem.n_var == 145
    assert (problem.evaluate(result.X).F == result.F).all()
    front = problem.pareto_front(500)
    assert moea.indicators.igd(*(F / np.ptp(front, axis=0) for F in (result.F, front))) < 0.02


def test_a_warm_start_changes_only_the_last_release(tank):
    space, X = tank(schedules="shares").space, np.array([[1.0, 2, 6, 6, 2], [0, 0, 0, 0, 0]])
    np.testing.assert_allclose(space.to_values(space.to_search(X)), [[1, 2, 6, 6, 6], [0] * 5])


def test_a_smooth_schedule_rises_by_small_steps_and_falls_only_at_the_lowest_level():
    problem = moea.problem("reservoir")
    space = problem.space
    X = space.to_values(np.random.default_rng(1).uniform(space.lower, space.upper, (50, 145)))
    for releases in X:
        steps, is_empty = np.diff(releases), problem.levels(releases)[1:] < 300 + 1e-6
        assert (steps[~is_empty[1:]] >= 0).all()
        assert (steps[~is_empty[:-1]] <= 37_474 / 144).all()


def test_a_warm_start_is_no_worse_once_it_is_smooth(tank):
    problem, X = tank(), np.random.default_rng(1).uniform(0, 4, (50, 5))
    smooth = problem.space.to_values(problem.space.to_search(X))
    before, after = problem.evaluate(X), problem.evaluate(smooth)
    assert (after.F <= before.F + 1e-9)[before.G[:, 1] <= 0].all()
    ramp = np.array([[3, 3, 3.5, 4, 4]]) / 4
    np.testing.assert_allclose(problem.space.to_values(problem.space.to_search(ramp)), ramp)


def test_plain_releases_are_searched_as_they_are(tank):
    space, X = tank(schedules="plain").space, np.array([[9.0, 0, 10, 1, 3]])
    np.testing.assert_array_equal(space.to_values(X), X)
    assert space.upper.tolist() == [10] * 5


def test_the_fingerprint_follows_the_flood(tank):
    assert tank().fingerprint() == tank("Hour;INFLOW\n1;1\n2;5,0\n3;9\n4;4\n5;1").fingerprint()
    assert tank().fingerprint() != tank("inflow\n1\n5\n8\n4\n1\n").fingerprint()


def test_the_period_comes_from_the_times_and_a_total_is_no_period(tank):
    problem = tank("time,Inflow (m³/s)\n00:00,1\n00:30,5\n01:00,2\nTotal,8\n")
    assert problem.evaluate([[0, 0, 0]]).F[0, 0] == pytest.approx(10 + 8 / 2)


def test_a_flood_that_cannot_be_held_has_no_front(tank):
    problem = tank(max_release=1)
    assert not problem.has_front
    with pytest.raises(moea.InputError, match="no schedule is feasible"):
        problem.pareto_front(10)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"inflow": "inflow\n1\n-2\n"}, r"line 3\), column inflow: the inflow is -2"),
        ({"inflow": "hour,inflow\n1,3\n2,\n"}, "line 3.*not a number"),
        ({"inflow": "hour,flow\n1,3\n"}, "no column inflow"),
        ({"inflow": "inflow\n1\n5\n\n4\n"}, "line 4 is empty"),
        ({"inflow": "inflow\n1\n5\n9\n4\n19\n"}, "19 is the total"),
        ({"inflow": "day,gauge,inflow\n2024-07-01,A,n/a\n2024-07-02,A,1\n"}, "line 2.*'n/a'"),
        ({"inflow": "hour,Inflow (cfs)\n1,3\n"}, "should be in m3/s"),
        ({"inflow": "day,inflow\n1,3\n2,4\n", "period": 3600}, "86400 s apart"),
        ({"curve": "level,storage\n0,9\n20,3\n"}, "should rise"),
        ({"max_level": 25}, "within the 0 to 20 m"),
        ({"schedules": "flat"}, "should be 'smooth', 'shares' or 'plain'"),
        ({"scaled_indicators": "no"}, "should be true or false"),
        ({"period": 0}, "greater than 0"),
    ],
)
def test_bad_data_is_explained(tank, options, message):
    with pytest.raises(moea.InputError, match=message):
        tank(**options)
