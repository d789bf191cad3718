import numpy as np
import pandas as pd
import pytest

import moea
from moea.algorithms import ALGORITHMS

ZDT = moea.problem("zdt1", n_var=4)
VARIABLES = {"heat": moea.Real(10, 1000, log=True), "salt": moea.Choice([2, "4", None])}


def lab():
    names = {"objectives": ["cost", "yield"], "maximize": "yield", "constraints": ["foam"]}
    return moea.Problem(None, variables=VARIABLES, **names)


def measure(x):
    salt = [2, "4", None].index(x["salt"])
    return {
        "cost": x["heat"],
        "yield": x["heat"] ** 0.5 + salt,
        "foam": x["heat"] - 500,
        "ph": salt,
    }


def small(name="nsga2"):
    return moea.algorithm(name, population=12)


@pytest.mark.parametrize("name", ALGORITHMS)
def test_results_that_come_late_and_shuffled_still_improve_the_front(name):
    optimizer, rng = moea.Optimizer(ZDT, small(name), seed=1), np.random.default_rng(1)
    optimizer.ask(20)
    for _ in range(100):
        optimizer.ask(5)
        X = rng.permutation(optimizer.pending)[:5]
        optimizer.tell(X, ZDT.evaluate(X).F)
    result, true = optimizer.result(), ZDT.pareto_front(100)
    assert (result.evaluations, len(optimizer.pending)) == (500, 20)
    np.testing.assert_array_equal(ZDT.evaluate(result.X).F, result.F)
    chance = ZDT.evaluate(rng.random((500, 4))).F
    assert moea.indicators.igd_plus(result.F, true) < moea.indicators.igd_plus(chance, true)


def test_whole_generations_in_any_order_give_the_population_of_minimize():
    optimizer = moea.Optimizer(ZDT, small(), seed=3)
    for _ in range(6):
        X = optimizer.ask(12)[::-1]
        optimizer.tell(X, ZDT.evaluate(X))
    expected = moea.minimize(ZDT, small(), generations=6, seed=3).population
    np.testing.assert_array_equal(optimizer.result().population.X, expected.X)


@pytest.mark.parametrize("name", [None, "moead", "rvea"])
def test_a_loaded_optimizer_goes_on_as_the_saved_one_does(tmp_path, name):
    one, other = (moea.Optimizer(lab(), name and small(name), seed=1) for _ in range(2))
    for turn in range(8):
        other.save(tmp_path / "lab")
        other = moea.Optimizer.load(tmp_path / "lab", lab())
        for optimizer in one, other:
            optimizer.ask(30)
            points = optimizer.points(optimizer.pending)[turn:]
            optimizer.tell(points, [None, *map(measure, points[1:])])
        np.testing.assert_array_equal(one.pending, other.pending)
    assert one.result().solutions() == other.result().solutions()
    assert other.result().failures == 8
    chosen = other.result().choose(limits={"ph": (2, None)})
    assert chosen["salt"] is None and measure(chosen).items() <= chosen.items()


def test_points_come_back_rounded_from_a_spreadsheet(tmp_path):
    optimizer = moea.Optimizer(ZDT, small(), seed=1)
    pd.DataFrame(optimizer.points(optimizer.ask(15))).round(3).to_csv(tmp_path / "plan.csv")
    sheet = pd.read_csv(tmp_path / "plan.csv").sort_values("x2")
    sheet["f1"], sheet["f2"] = sheet.x1, 1 - sheet.x1
    optimizer.tell(sheet, sheet[["f2", "f1"]])
    result = optimizer.result()
    assert not len(optimizer.pending)
    assert sorted(result.X[:, 0]) == sorted(result.F[:, 0]) == sorted(sheet.x1)


def test_earlier_experiments_count_and_a_first_generation_may_fail():
    optimizer = moea.Optimizer(lab(), small(), seed=1)
    optimizer.tell(optimizer.ask(14), np.full((14, 2), np.nan), np.full((14, 1), np.nan))
    with pytest.raises(moea.InputError, match="no result yet"):
        optimizer.result()
    optimizer.add({"heat": 100, "salt": "4"}, [100, 11], [-1])
    assert optimizer.result().choose().variables == {"heat": pytest.approx(100), "salt": "4"}
    assert len(optimizer.ask(3)) == 3


def test_a_small_space_is_handed_out_once_and_gives_the_exact_front():
    variables = {"order": moea.Permutation(3), "n": moea.Integer(1, 3)}
    optimizer, seen = moea.Optimizer(moea.Problem(None, 2, variables=variables), small()), []
    while points := optimizer.points(optimizer.ask(5)):
        seen += [(*x["order"], x["n"]) for x in points]
        optimizer.tell(points, [(x["n"] + x["order"][0], x["order"][1] - x["n"]) for x in points])
    assert len(seen) == len(set(seen)) == 18
    assert optimizer.result().F.min(axis=0).tolist() == [1, -3]


def test_a_mistaken_call_changes_nothing():
    optimizer = moea.Optimizer(lab(), small(), seed=1)
    X, F, G = optimizer.ask(4), np.ones((4, 2)), np.zeros((4, 1))
    optimizer.tell(X[3], F[3], G[3])
    for arguments, words in [
        ((X, F, G), "row 4 of X has been told already"),
        ((X[[0, 0]], F[:2], G[:2]), "row 2 of X has been told already"),
        (([X[0], [10, 0]], F[:2], G[:2]), "row 2 of X is none of the 3 outstanding"),
        ((X[:3], F[:3].T, G[:3]), "for each of the 3 points"),
        ((X[:3], F[:3]), "tell their values too"),
        ((X[:1], [{"cost": 1, "foam": 0}]), "no value for yield"),
    ]:
        with pytest.raises(moea.InputError, match=words):
            optimizer.tell(*arguments)
        assert (optimizer.evaluations, len(optimizer.pending)) == (1, 3)
    with pytest.raises(moea.InputError, match="has no function"):
        moea.minimize(lab(), generations=1)


def test_other_files_are_neither_replaced_nor_loaded(tmp_path):
    optimizer, notes = moea.Optimizer(lab(), seed=1), tmp_path / "notes"
    notes.write_text("mine")
    with pytest.raises(moea.InputError, match="not a saved optimiser"):
        optimizer.save(notes)
    with pytest.raises(moea.InputError, match="not a saved optimiser"):
        moea.Optimizer.load(notes, lab())
    assert notes.read_text() == "mine"
    optimizer.save(tmp_path / "lab")
    with pytest.raises(moea.InputError, match="other variables"):
        moea.Optimizer.load(tmp_path / "lab", ZDT)


@pytest.mark.parametrize("count", [3, 12, 20])
def test_added_discrete_points_are_never_handed_out(count):
    problem = moea.Problem(None, 2, variables={"a": moea.Integer(0, 5), "b": moea.Integer(0, 4)})
    grid = np.random.default_rng(0).permutation([[a, b] for a in range(6) for b in range(5)])
    optimizer, asked = moea.Optimizer(problem, small(), seed=1), []
    optimizer.add(grid[:count], grid[:count])
    while len(X := optimizer.ask(2)):
        asked += X.tolist()
        optimizer.tell(X, X)
    assert sorted(asked) == sorted(grid[count:].tolist())
    assert optimizer.result().exhausted


def test_results_in_another_order_than_their_points_are_refused():
    optimizer = moea.Optimizer(ZDT, small(), seed=1)
    plan = pd.DataFrame(optimizer.points(optimizer.ask(6)))
    sheet = plan.assign(f1=plan.x1, f2=-plan.x1).sort_values("x1")
    for results in sheet, sheet[["f1", "f2"]], sheet[["x3", "f1", "f2"]].to_dict("records"):
        with pytest.raises(moea.InputError, match="belongs to another point"):
            optimizer.tell(plan, results)
    optimizer.tell(sheet, sheet.round(5))
    np.testing.assert_allclose(optimizer.result().X[:, 0], optimizer.result().F[:, 0], atol=1e-5)


def test_many_points_that_round_to_the_same_values_are_each_told_once():
    optimizer = moea.Optimizer(moea.Problem(None, 2, xl=[0], xu=[100]), small(), seed=1)
    rounded = optimizer.ask(600).round(1)
    assert len(np.unique(rounded)) < 500
    for x in rounded:
        optimizer.tell(x, [x[0], -x[0]])
    assert (optimizer.evaluations, len(optimizer.pending)) == (600, 0)
    with pytest.raises(moea.InputError, match="told already"):
        optimizer.tell(rounded[0], [0, 0])
