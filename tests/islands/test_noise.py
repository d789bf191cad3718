"""A noisy problem's front: means of fresh draws, which are evaluations like any other."""

import itertools
import signal

import numpy as np
import pytest

import islands
import moea
from moea.core.population import Population
from moea.decision.answer import answer
from moea.decision.means import means_of

SIGMA = 0.1
OPTIONS = {"seed": 1, "backend": "inline", "evaluations": 1200}
UNMODELLED = moea.algorithm("auto", screening=False)


def true(x):
    return x[0], x[0] - sum((x[1:] - 0.3) ** 2)


def noisy(x, rng):
    cost, gain = true(x) + rng.normal(0, SIGMA, 2)
    return {"cost": cost, "gain": gain, "size": x[0] - 0.9, "luck": cost - x[0]}


def problem(function=noisy):
    names = {"objectives": ["cost", "gain"], "maximize": ["gain"], "constraints": ["size"]}
    return moea.Problem(function, xl=0, xu=1, n_var=4, version="1", **names)


@pytest.mark.parametrize("layout", [{}, {"parallel": 16}, {"groups": 2, "population": 40}])
def test_the_front_is_the_means_of_recorded_draws(layout, tmp_path):
    run = islands.run(problem(), UNMODELLED, out=tmp_path / "run", **OPTIONS, **layout)
    rows, front = run.evaluations().to_pandas(), run.solutions()
    assert len(rows) == run.summary["evaluations"] == 1200
    assert 20 < len(front) <= 36 and len(run.archive()) == len(front)
    for solution in front:
        same = (rows[["x1", "x2", "x3", "x4"]] == solution.x).all(axis=1)
        fresh = rows[same & (rows["origin"] == solution["origin"]) & (rows["id"] >= solution["id"])]
        assert solution["fresh_draws"] == len(fresh) >= 5
        for name in "cost", "gain", "luck":
            assert solution[name] == pytest.approx(fresh[name].mean())
        assert solution["gain_se"] == pytest.approx(fresh["gain"].sem())
        assert solution["size"] == solution["x1"] - 0.9 <= 0 == solution["size_se"]
    # Single draws reach far lower costs, and must not be offered.
    with pytest.raises(islands.InputError):
        run.choose(limits={"cost": (None, rows["cost"].min())})
    assert run.choose(aim={"cost": 0.2})["cost_se"] > 0


def test_a_resume_among_the_fresh_draws_gives_the_same_front(tmp_path):
    calls = itertools.count()

    def interrupted(x, rng):
        if next(calls) == 1100:
            signal.raise_signal(signal.SIGINT)
        return noisy(x, rng)

    whole = islands.run(problem(), UNMODELLED, out=tmp_path / "whole", **OPTIONS)
    with pytest.raises(KeyboardInterrupt):
        islands.run(problem(interrupted), UNMODELLED, out=tmp_path / "part", **OPTIONS)
    assert 1020 < islands.open(tmp_path / "part").summary["evaluations"] < 1200
    assert islands.resume(tmp_path / "part", problem=problem()).front() == whole.front()
    again = islands.replay(whole.location, problem=problem(), out=tmp_path / "again")
    assert again.summary["replay"]["difference"] is None
    longer = islands.resume(tmp_path / "part", problem=problem(), evaluations=2000).solutions()
    assert min(x["born"] for x in longer) > whole.summary["generations"]


def test_means_are_unbiased_where_single_draws_flatter():
    def scores(**options):
        found = []
        for seed in range(4):
            result = moea.minimize(problem(), UNMODELLED, evaluations=2000, seed=seed, **options)
            for x in result.solutions():
                gap = x["gain"] - true(x.x)[1] - (x["cost"] - x["x1"])
                found.append(gap / (SIGMA * np.sqrt(2 / x.get("fresh_draws", 1))))
        return np.array(found)

    means = scores()
    assert abs(means.mean()) < 3 / np.sqrt(len(means)) and 0.8 < means.std() < 1.2
    assert scores(draws=0).mean() > 1.5


def test_a_named_algorithm_draws_again_only_when_asked():
    assert not moea.minimize(problem(), "nsga2", generations=3, seed=1).extras.keys() - {"luck"}
    result = moea.minimize(problem(), "nsga2", generations=4, seed=1, draws=10)
    assert result.evaluations == 400 and set(result.extras["fresh_draws"]) == {10}
    with pytest.raises(moea.InputError, match="no standard error"):
        moea.minimize(problem(), generations=3, draws=1)


def test_a_mean_leaves_the_front_only_if_it_is_beaten_beyond_the_errors():
    # Two draws of each point, whose standard error is half their distance. The last one fails once.
    F = np.repeat([0.0, 2, 1.5, 2.5, 5, 7, -9, -9], 2).reshape(8, 2)
    ids, cv = np.arange(8), np.array([0.0] * 7 + [1e300])
    draws = Population(1.0 * (ids // 2)[:, None], F, F[:, :0], cv, ids, ids, ids)
    found = answer(draws + means_of(draws, ["n", "a", "b"]), None, [draws]).front
    assert found.F.tolist() == [[1, 1], [2, 2]] and found.extras["a"].tolist() == [1, 0.5]
