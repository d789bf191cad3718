"""Stepped reals and ordered choices."""

from decimal import Decimal

import numpy as np
import pytest

import islands
import moea


def asked(variable, generations=12):
    seen = []

    def f(x):
        seen.append(x["v"])
        return x["u"], 1 - x["u"]

    problem = moea.Problem(f, n_obj=2, variables={"v": variable, "u": (0, 1)})
    moea.minimize(problem, moea.algorithm("nsga2", population=40), generations=generations, seed=1)
    return set(seen)


@pytest.mark.parametrize(
    ("lower", "upper", "step", "count"),
    [
        ("0", "0.7", "0.1", 8),
        ("-0.3", "0.35", "0.1", 7),
        ("0.5", "4.5", "1", 5),
        ("1e-12", "9e-12", "2e-12", 5),
        ("0", "10", "2.5", 5),
    ],
)
def test_a_stepped_real_takes_exactly_its_decimal_values(lower, upper, step, count):
    levels = {float(Decimal(lower) + k * Decimal(step)) for k in range(count)}
    seen = asked(moea.Real(float(lower), float(upper), step=float(step)))
    assert sorted(map(repr, seen)) == sorted(map(repr, levels))


def test_a_step_of_a_third_reaches_the_upper_bound():
    assert sorted(asked(moea.Real(0, 1, step=1 / 3))) == [0, 1 / 3, 2 / 3, 1]


def test_a_given_point_is_on_a_step_up_to_rounding():
    space = moea.Problem(
        None, n_obj=2, variables={"v": {"lower": 0, "upper": 1, "step": 0.1}}
    ).space
    assert space.checked([[0.1 + 0.2], [np.float32(0.7)]], "X").tolist() == [[0.3], [0.7]]
    with pytest.raises(moea.InputError, match=r"a number from 0.0 to 1.0 in steps of 0.1"):
        space.checked([[0.35]], "X")


@pytest.mark.parametrize("step", [0, -1, 2, 1e-15, "0.1", True, float("nan")])
def test_a_step_must_fit_the_bounds(step):
    with pytest.raises(moea.InputError, match="step"):
        moea.Real(0, 1, step=step)


def test_an_ordered_choice_is_searched_like_its_index():
    sizes = [f"DN{k * k}" for k in range(30)]

    def front(variable, index):
        def f(x):
            return sum(map(index, x.values())), sum((index(v) - 20) ** 2 for v in x.values())

        problem = moea.Problem(f, n_obj=2, variables=dict.fromkeys("abc", variable))
        return moea.minimize(problem, "nsga2", generations=4, seed=1)

    ladder = front(moea.Choice(sizes, ordered=True), sizes.index)
    assert ladder.F.tolist() == front(moea.Integer(0, 29), int).F.tolist()
    assert ladder.F.tolist() != front(moea.Choice(sizes), sizes.index).F.tolist()
    assert ladder.choose()["a"] in sizes


@pytest.mark.parametrize(
    "values", [[2**62 + 1, 2**62], [2**63 + 1, 3], [2**64, 3], [2**53 + 1, 0.5]]
)
def test_a_run_keeps_large_whole_numbers_and_ladders_exactly(values, tmp_path):
    variables = {"c": moea.Choice(values, ordered=True), "v": moea.Real(0, 0.3, step=0.1)}

    def f(x):
        place = x["v"] + values.index(x["c"])
        return place, -place

    problem = moea.Problem(f, n_obj=2, variables=variables)
    options = {"islands": 1, "population": 8, "generations": 2, "backend": "inline"}
    run = islands.run(problem, "nsga2", out=tmp_path / "run", **options)
    expected = {(c, v) for c in values for v in (0, 0.1, 0.2, 0.3)}
    assert {(x["c"], x["v"]) for x in islands.open(tmp_path / "run").solutions()} == expected
    X = problem.space.from_columns(run.front().to_pydict(), "front")
    assert {(x["c"], x["v"]) for x in problem.space.points(X)} == expected
