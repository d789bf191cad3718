"""Discrete spaces, repair, the user's own operators and directions, and the epsilon rule."""

from itertools import permutations, product

import numpy as np
import pytest

import moea
from moea.core.serialization import from_arrays, to_arrays


def nsga2(population=20, **options):
    return moea.algorithm("nsga2", population=population, **options)


def costs(a, b, c):
    return a + (c - 3) ** 2 + b / 8, (5 - a) ** 2 / 7 + (c - 4) ** 2 + (5 - b) / 3


def grid(calls, levels=6, **options):
    def model(x):
        calls.append(tuple(x.values()))
        return costs(**x)

    variables = {name: moea.Integer(0, levels - 1) for name in "abc"}
    return moea.Problem(model, n_obj=2, variables=variables, **options)


def exact_front(points):
    F = {x: np.array(costs(*x)) for x in points}
    return {x for x in F if not any((f <= F[x]).all() and (f < F[x]).any() for f in F.values())}


@pytest.mark.parametrize("population", [4, 50, 300])
def test_a_used_up_space_ends_the_run_with_its_exact_front(population):
    calls, points = [], list(product(range(6), repeat=3))
    result = moea.minimize(grid(calls), nsga2(population), evaluations=5000, seed=1)
    assert sorted(calls) == points
    assert result.exhausted and result.evaluations == 216
    assert sorted(map(tuple, result.X.tolist())) == sorted(exact_front(points))


def test_a_space_of_one_point_is_evaluated_once():
    calls = []
    assert len(moea.minimize(grid(calls, 1), "nsga2", generations=9).X) == len(calls) == 1


def test_a_repair_leaves_a_smaller_space_to_use_up():
    calls, points = [], [x for x in product(range(6), repeat=3) if x[0] <= x[1]]
    problem = grid(calls, repair=lambda x: x | {"a": min(x["a"], x["b"])})
    result = moea.minimize(problem, nsga2(), evaluations=5000, seed=1)
    assert sorted(calls) == points and result.exhausted
    assert set(map(tuple, result.X.tolist())) == exact_front(points)


@pytest.mark.parametrize(
    ("problem", "algorithm"), [({"noisy": True}, {}), ({}, {"preset": "paper"})]
)
def test_a_noisy_problem_and_the_paper_preset_evaluate_points_again(problem, algorithm):
    calls = []
    result = moea.minimize(grid(calls, **problem), nsga2(**algorithm), evaluations=400, seed=1)
    assert len(calls) == 400 and not result.exhausted


def test_a_function_that_takes_rng_is_noisy_unless_it_says_otherwise():
    made = [
        moea.Problem(lambda x, rng: (0, 0), 2, variables={"b": moea.Binary()}, noisy=noisy)
        for noisy in (None, False)
    ]
    assert [moea.minimize(p, nsga2(), generations=2).evaluations for p in made] == [40, 2]


def test_a_users_algorithm_gets_its_whole_batch_back_without_repeats():
    class Stubborn:
        population = 10

        def start(self, state, first):
            state.population = first

        def ask(self, state, limit):
            return moea.Batch(np.zeros((limit, 3)), state.population.id[:limit])

        def tell(self, state, offspring):
            assert (offspring.parent == state.population.id).all()

        accept = tell

    calls = []
    moea.minimize(grid(calls), Stubborn(), generations=15, seed=1)
    assert len(set(calls)) == len(calls) == 150


def test_points_in_flight_and_before_a_checkpoint_are_not_proposed_again():
    one, other = (moea.Search(grid([]), nsga2(), seed=1, horizon=20) for _ in range(2))
    one.start()
    batches = [one.population.X, one.ask(20).X, one.ask(20).X]
    other.restore(from_arrays(to_arrays(one.save())))
    while len(proposal := other.ask(20)):
        assert (proposal.X == one.ask(20).X).all()
        batches.append(proposal.X)
    X = one.problem.space.to_values(np.vstack(batches))
    assert len(np.unique(X, axis=0)) == len(X) == 216
    assert not other.exhausted  # Their results are still missing.


def test_bits_that_no_initial_row_has_are_reached():
    def pick(x):
        X = np.column_stack(list(x.values()))
        return np.column_stack([X.sum(axis=1), -X[:, ::5].sum(axis=1)])

    variables = {f"b{i}": moea.Binary() for i in range(200)}
    problem = moea.Problem(pick, 2, variables=variables, vectorized=True, noisy=True)
    result = moea.minimize(
        problem, nsga2(100), generations=100, seed=1, initial=np.zeros((100, 200))
    )
    assert result.F[:, 1].min() <= -22


@pytest.mark.parametrize(("n_var", "bound"), [(1, 1e9), (2, 1e6)])
def test_a_small_front_is_found_within_very_wide_bounds(n_var, bound):
    def schaffer(X):
        return np.column_stack([(X**2).mean(axis=1), ((X - 2) ** 2).mean(axis=1)])

    problem = moea.Problem(schaffer, 2, -bound, 2 * bound, n_var=n_var, vectorized=True)
    F = moea.minimize(problem, "nsga2", generations=200, seed=1).F
    assert moea.indicators.igd_plus(F, schaffer(np.linspace(0, 2, 100)[:, None])) < 0.05


def test_very_many_variables_converge_sooner_than_at_one_mutation_a_child():
    problem = moea.problem("zdt1", n_var=1000)
    results = [
        moea.minimize(problem, nsga2(100, operators=x), generations=200, seed=1)
        for x in ("typed", "real")
    ]
    typed, real = (moea.indicators.igd_plus(x.F, problem.pareto_front(100)) for x in results)
    assert typed < 0.8 * real


@pytest.mark.parametrize("kind", ["any", "tour"])
def test_the_tour_of_a_circle_is_found(kind):
    towns = np.exp(2j * np.pi * np.random.default_rng(1).permutation(30) / 30)

    def length(x):
        path = towns[x["tour"]]
        return np.outer(abs(path - np.roll(path, 1, axis=1)).sum(axis=1), [1, 1])

    variables = {"tour": moea.Permutation(30, kind)}
    problem = moea.Problem(length, 2, variables=variables, vectorized=True)
    F = moea.minimize(problem, "nsga2", generations=150, seed=1).F
    assert F.min() == pytest.approx(60 * np.sin(np.pi / 30))


def test_a_pymoo_problem_can_be_declared_a_permutation():
    from pymoo.core.problem import ElementwiseProblem
    from pymoo.problems.multi.zdt import ZDT1

    class Order(ElementwiseProblem):
        def _evaluate(self, x, out):
            seen.append(tuple(x))
            out["F"] = np.arange(4.0)[x[:2]]

    seen = []
    problem = moea.as_problem(Order(n_var=4, n_obj=2, xl=0, xu=3), permutation=True)
    assert moea.minimize(problem, nsga2(6), generations=9, seed=1).exhausted
    assert sorted(seen) == list(permutations(range(4)))
    with pytest.raises(moea.InputError, match="not a kind of permutation"):
        moea.as_problem(ZDT1(), permutation="cycle")
    with pytest.raises(moea.InputError, match=r"moea\.Permutation"):
        moea.as_problem("zdt1", permutation=True)


@pytest.mark.parametrize("vectorized", [False, True])
def test_the_repaired_point_is_evaluated_and_kept(vectorized):
    def shares(x):
        assert np.allclose(x.sum(axis=-1), 1)
        return x[..., :2]

    def repair(x):
        return x / x.sum(axis=-1, keepdims=True)

    problem = moea.Problem(shares, 2, 0.0, 1, n_var=5, repair=repair, vectorized=vectorized)
    result = moea.minimize(problem, nsga2(), generations=5, seed=1, initial=[[1] * 5])
    assert not result.failures and np.allclose(result.population.X.sum(axis=1), 1)
    assert problem.fingerprint() != moea.as_problem(problem, repair=lambda x: x).fingerprint()


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_repair_that_changes_nothing_changes_no_type(vectorized):
    variables = {
        "f": moea.Choice([np.sin, (1, 2), None, "a"]),
        "k": moea.Choice([8, 0.5]),
        "p": moea.Permutation(4),
        "n": moea.Integer(1, 99, step=7, log=True),
        "r": moea.Real(1e-3, 1, log=True),
        "b": moea.Binary(),
    }
    options = {"variables": variables, "vectorized": vectorized}
    plain, repaired = (
        moea.Search(moea.Problem(print, 2, repair=g, **options), nsga2(), seed=1, horizon=1)
        for g in (None, lambda x: x)
    )
    to_values = plain.problem.space.to_values
    assert np.allclose(to_values(plain.first_points()), to_values(repaired.first_points()))


@pytest.mark.parametrize(
    ("repair", "message"),
    [
        (lambda x: None, "is None; return a dict"),
        (lambda x: {"a": 1}, "has no b"),
        (lambda x: x | {"a": 9}, "column a: 9.0 is out of bounds"),
        (lambda x: x | {"a": 0.5}, "should be a whole number"),
        (lambda x: x | {"a": [1, 2]}, "give each point one value"),
        (lambda x: 1 / 0, r"test_variables.py, line \d+: ZeroDivisionError.*calling the repair"),
        (lambda: 0, r"give a function repair\(x, rng\)"),
    ],
)
def test_a_wrong_repair_is_named_before_any_evaluation(repair, message):
    calls = []
    with pytest.raises(moea.InputError, match=message):
        moea.minimize(grid(calls, repair=repair), nsga2(), generations=2)
    assert not calls


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("crossover", [lambda a, b: a + b, lambda a, b: (a + b, a + b)])
def test_a_crossover_may_return_one_child_or_two(crossover, vectorized):
    problem = moea.Problem(lambda x: x, 2, 0, 9, n_var=2, vectorized=vectorized)
    algorithm = nsga2(2, crossover=crossover, mutation=lambda x, rng: x + 1)
    search = moea.Search(problem, algorithm, seed=1, horizon=2, distinct=False)
    search.start(np.array([[1.0, 2.0], [1.0, 2.0]]))
    assert search.ask(2).X.tolist() == [[3, 5], [3, 5]]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: moea.Integer(0, 9, log=True), "greater than 0"),
        (lambda: moea.Integer(0, 9, step=0.5), "whole number of 1 or more"),
        (lambda: moea.Permutation(1), "at least 2"),
        (lambda: nsga2(crossover=lambda x: x), r"crossover\(a, b, rng\)"),
        (lambda: nsga2(mutation="flip"), "FILE.py:NAME"),
        (lambda: nsga2(directions=[[1, 0], [0, 1]]), "directions is not a setting"),
        (lambda: moea.algorithm("nsga3", directions=[1, 2]), "a row of numbers for each"),
        (lambda: moea.algorithm("nsga3", directions=[[1, 0], [0, 0]]), "row 2"),
        (lambda: moea.algorithm("nsga3", directions=[[1, 2], [2, 4]]), "repeats an earlier"),
        (lambda: moea.algorithm("moead", directions=np.eye(2), population=9), "exactly one"),
        (
            lambda: moea.minimize(
                "zdt1", moea.algorithm("rvea", directions=np.eye(3)), generations=2
            ),
            "3 columns",
        ),
    ],
)
def test_a_wrong_declaration_says_what_is_needed(make, message):
    with pytest.raises(moea.InputError, match=message):
        make()


def test_the_epsilon_rule_spreads_along_an_equality_where_feasibility_first_stalls():
    def on_a_sphere(X):
        return X[:, :2], (X**2).sum(axis=1, keepdims=True) - 1

    problem = moea.Problem(on_a_sphere, 2, -2, 2, n_var=4, n_eq=1, vectorized=True)
    angles = np.linspace(0, np.pi / 2, 100)
    front = -np.column_stack([np.cos(angles), np.sin(angles)])
    scores = {}
    for rule in "feasibility", "epsilon":
        result = moea.minimize(problem, nsga2(100, constraints=rule), generations=200, seed=1)
        assert result.feasible
        scores[rule] = moea.indicators.igd_plus(result.F, front)
    assert scores["epsilon"] < scores["feasibility"] / 2
