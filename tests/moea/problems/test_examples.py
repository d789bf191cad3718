import runpy
import tomllib
from pathlib import Path

import numpy as np
import pytest

import moea
from moea.problems import load_problem

EXAMPLES = Path(__file__).parents[3] / "examples"


def from_spec(folder):
    options = tomllib.loads((EXAMPLES / folder / "spec.toml").read_text())["problem"]
    return load_problem(options.pop("name", None), options, EXAMPLES / folder)


def test_the_best_cans_are_as_tall_as_they_are_wide(capsys):
    result = runpy.run_path(EXAMPLES / "plain_function.py", run_name="__main__")["result"]
    metal, volume = result.F.T
    assert np.median(metal / (3 * (2 * np.pi * volume**2) ** (1 / 3))) < 1.02
    assert "ml" in capsys.readouterr().out


@pytest.mark.parametrize("algorithm", [None, "nsga2"])
def test_rocket_injector_is_re37_and_reaches_the_published_minima(algorithm):
    problem = load_problem("rocket_injector.py:problem", base=EXAMPLES)
    result = moea.minimize(problem, algorithm, generations=200, seed=1)
    np.testing.assert_allclose(result.F, moea.problem("re37").evaluate(result.X).F, atol=1e-12)
    # From the front files of Tanabe and Ishibuchi.
    assert result.F.min(axis=0) == pytest.approx([0.008893, 0.00488, -0.4315], abs=0.01)


def test_mixed_design_trades_one_material_against_another():
    problem = load_problem("mixed_design.py:problem", base=EXAMPLES)
    result = moea.minimize(problem, "nsga2", generations=40, seed=1)
    assert result.feasible and (result.G <= 0).all()
    assert {"steel", "titanium"} <= set(problem.space.columns(result.X)["material"])
    assert (problem.evaluate(result.X).F == result.F).all()


def test_simulator_runs_from_its_spec():
    nsga2 = moea.algorithm("nsga2", population=6)
    result = moea.minimize(from_spec("simulator"), nsga2, generations=2, seed=1)
    assert result.feasible and not result.failures
    # The first jolt is the spring's force over the mass.
    assert (result.F[:, 0] >= result.X[:, 0] * 0.05 / 300 - 1e-9).all()


def test_reservoir_runs_from_its_spec():
    problem = from_spec("reservoir")
    result = moea.minimize(problem, generations=200, seed=1)
    front = problem.pareto_front(200)
    assert problem.n_var == 72 and result.feasible
    assert moea.indicators.igd(*(F / np.ptp(front, axis=0) for F in (result.F, front))) < 0.02


def test_the_route_visits_every_stop_and_beats_going_to_the_nearest_one(capsys):
    example = runpy.run_path(EXAMPLES / "route.py", run_name="__main__")
    result, places = example["result"], example["PLACES"]
    assert (np.sort(result.X) == np.arange(len(places))).all()
    here, left, greedy = np.zeros(2), list(range(len(places))), []
    while left:
        greedy.append(left.pop(np.linalg.norm(places[left] - here, axis=1).argmin()))
        here = places[greedy[-1]]
    assert (result.F.min(axis=0) < example["problem"].evaluate([greedy]).F[0]).all()
    assert "km" in capsys.readouterr().out


def test_feature_selection_finds_the_useful_features():
    example = runpy.run_path(EXAMPLES / "feature_selection.py", run_name="__main__")
    chosen = [row.nonzero()[0].tolist() for row in example["result"].X]
    assert example["USEFUL"] in chosen and all(chosen)
