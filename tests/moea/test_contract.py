"""What every registered algorithm must do, under either preset."""

import io

import numpy as np
import pytest

import moea
from moea.algorithms import ALGORITHMS, algorithm_class
from moea.core.population import Offspring
from moea.core.serialization import from_arrays, to_arrays

pytestmark = [
    pytest.mark.parametrize("name", ALGORITHMS),
    pytest.mark.filterwarnings("error::RuntimeWarning"),
]
presets = pytest.mark.parametrize("preset", ["default", "paper"])

SPHERE = moea.problem("dtlz2", n_obj=3)


def derived(change, **options):
    """The sphere problem, with its outputs replaced by `change(X, F)`."""

    def outputs(X):
        return change(X, SPHERE.evaluate(X).F)

    return moea.Problem(outputs, 3, SPHERE.xl, SPHERE.xu, vectorized=True, **options)


def started(name, problem=SPHERE, *, population=21, preset="default", horizon=30, **options):
    algorithm = moea.algorithm(name, population=population, preset=preset)
    search = moea.Search(problem, algorithm, **{"seed": 1, "horizon": horizon} | options)
    search.start()
    return search


def advanced(search, generation=None):
    while search.generation < (generation or search.state.horizon):
        search.step()
    return search


def assert_sound(search):
    population = search.population
    assert 0 < len(population) <= search.algorithm.population
    assert np.isfinite(population.F).all()
    evaluated = population[~population.failed]
    assert np.allclose(search.problem.evaluate(evaluated.X).F, evaluated.F, rtol=1e-12, atol=0)


def assert_same(one, other):
    for a, b in zip(one.population.arrays(), other.population.arrays(), strict=True):
        assert np.array_equal(a, b)


@presets
def test_bounds_and_the_exact_budget_are_kept(name, preset):
    xl, xu, seen = np.array([-3, 0.7, 1e6, 0]), np.array([-1, 0.7, 2e6, 1e-9]), []

    def corners(X):
        seen.append(X)
        return np.column_stack([X[:, 0] + X[:, 3] * 1e9, -X[:, 0] - X[:, 2] / 1e6])

    problem = moea.Problem(corners, 2, xl, xu, vectorized=True)
    algorithm = moea.algorithm(name, population=20, preset=preset)
    result = moea.minimize(problem, algorithm, evaluations=607, seed=1)
    X = np.vstack(seen)
    assert len(X) == result.evaluations == 607
    assert ((xl <= X) & (xu >= X)).all()


@presets
def test_the_seed_decides_the_result(name, preset):
    one, again, other = (advanced(started(name, preset=preset, seed=s)) for s in (1, 1, 2))
    assert_same(one, again)
    assert not np.array_equal(one.population.X, other.population.X)


@presets
def test_a_saved_state_goes_on_to_the_same_result(name, preset):
    whole, file = advanced(started(name, preset=preset), 14), io.BytesIO()
    np.savez(file, **to_arrays(whole.save()))
    file.seek(0)
    resumed = moea.Search(SPHERE, whole.algorithm, seed=9, horizon=30)
    resumed.restore(from_arrays(np.load(file, allow_pickle=False)))
    assert_same(advanced(whole), advanced(resumed))


@presets
def test_an_algorithm_that_depends_on_the_horizon_says_so(name, preset):
    short, long = (advanced(started(name, preset=preset, horizon=h), 30) for h in (30, 200))
    same = np.array_equal(short.population.X, long.population.X)
    assert same != getattr(short.algorithm, "uses_horizon", False)


@presets
def test_an_earlier_population_is_never_changed(name, preset):
    search = advanced(started(name, preset=preset), 5)
    held = search.population
    copies = [array.copy() for array in held.arrays()]
    advanced(search)
    assert all(map(np.array_equal, held.arrays(), copies))


@presets
@pytest.mark.parametrize("count", [1, 60])
def test_good_migrants_get_a_place(name, preset, count):
    donor = advanced(started("nsga3", population=60, horizon=100, island=1))
    search = advanced(started(name, preset=preset), 2)
    search.accept(donor.population[:count])
    kept = getattr(search.state, "archive", search.population)  # SDA-MOEA shows only a part.
    assert (kept.origin == 1).sum() >= min(count, 7)
    assert_sound(search)
    assert_sound(advanced(search))


@presets
@pytest.mark.parametrize(
    "change",
    [
        lambda X, F: F * 0 + 7,
        lambda X, F: F * [1, 1, 0],
        lambda X, F: F[:, [0, 0, 1]],
        lambda X, F: F[:, [0, 0, 0]],
        lambda X, F: F.round(),
        lambda X, F: F * 1e9,
        lambda X, F: F * [1e9, 1, 1e-9] - [1e9, 5, 0],
        lambda X, F: np.where(X[:, 5:8] > 0.9, 1e300, F),
    ],
    ids=["constant", "one constant", "two alike", "all alike", "steps", "huge", "mixed", "penalty"],
)
def test_degenerate_objectives_give_no_nan(name, preset, change):
    assert_sound(advanced(started(name, derived(change), preset=preset)))


@presets
def test_a_small_feasible_region_is_found_and_kept(name, preset):
    problem = derived(lambda X, F: (F, abs(X[:, 4:8] - 0.8) - 0.1), n_con=4)
    search = started(name, problem, preset=preset, horizon=80)
    assert search.population.cv.all()
    assert (advanced(search).population.cv == 0).mean() > 0.8


@presets
def test_with_nothing_feasible_the_violation_falls(name, preset):
    problem = derived(lambda X, F: (F, 1 + X[:, 4:8].sum(axis=1, keepdims=True)), n_con=1)
    search = started(name, problem, preset=preset, horizon=60)
    first = search.population.cv.min()
    assert advanced(search).population.cv.min() - 1 < (first - 1) / 2


@presets
def test_failed_rows_die_out(name, preset):
    problem = derived(lambda X, F: np.where(X[:, 5:6] * 1e6 % 1 < 0.3, np.nan, F))
    search = advanced(started(name, problem, preset=preset))
    assert search.failures > 0
    assert not search.population.failed.any()


def test_units_of_the_objectives_do_not_matter(name):
    # Powers of two round alike, so the two runs must agree to the last bit.
    scaled = derived(lambda X, F: F * [2.0**-10, 1, 2.0**20])
    plain = derived(lambda X, F: F)  # A built-in problem would keep its repeated points.
    one, other = (advanced(started(name, p, horizon=45)) for p in (plain, scaled))
    assert np.array_equal(one.population.X, other.population.X)


@presets
@pytest.mark.parametrize(("population", "n_obj"), [(2, 2), (3, 2), (2, 15), (7, 15), (37, 8)])
def test_any_population_size_runs(name, preset, population, n_obj):
    problem = moea.problem("dtlz2", n_obj=n_obj)
    search = advanced(started(name, problem, population=population, preset=preset, horizon=25))
    assert search.evaluations == 25 * population
    assert_sound(search)


def test_the_defaults_approach_the_whole_front(name):
    F = moea.minimize(SPHERE, moea.algorithm(name, population=91), generations=200, seed=1).F
    # An even set of 91 points on the front scores about 0.054, and a random population 0.5.
    assert moea.indicators.igd(F, SPHERE.pareto_front(1000)) < 0.1


@presets
def test_the_state_holds_only_what_the_algorithm_declares(name, preset):
    search = advanced(started(name, preset=preset), 12)
    assert vars(search.state).keys() <= search.algorithm.declared_state().keys()


def evaluated(batch, first_id):
    count, F = len(batch.X), SPHERE.evaluate(batch.X).F
    columns = batch.X, F, F[:, :0], np.zeros(count), first_id + np.arange(count), batch.parent
    offspring = Offspring(*columns, np.full(count, 6))
    offspring.context = batch.context
    return offspring


@presets
def test_a_later_ask_does_not_change_how_a_batch_is_told(name, preset):
    plain, busy = (advanced(started(name, preset=preset), 5) for _ in range(2))
    for search in plain, busy:
        batch = search.algorithm.ask(search.state, 7)
        rng = search.state.rng.copy()
        if search is busy:
            for size in 3, 21, 21:
                search.algorithm.ask(search.state, size)
        search.state.rng = rng
        search.algorithm.tell(search.state, evaluated(batch, 1000))
    assert_same(plain, busy)


def test_a_wrapper_that_drops_the_context_still_converges(name):
    inner = moea.algorithm(name, population=21)

    class Clipped:
        population, start, tell, accept = 21, inner.start, inner.tell, inner.accept

        def ask(self, state, limit):
            X, parent = inner.ask(state, limit)
            return moea.Batch(X.clip(0, 1), parent)

    F = moea.minimize(SPHERE, Clipped(), generations=150, seed=1).F
    assert np.median(np.linalg.norm(F, axis=1)) < 1.1  # A random population is at about 1.8.


def test_every_option_is_described(name):
    assert all(field.description for field in algorithm_class(name).model_fields.values())


ALL_TYPES = {
    "share": moea.Real(0, 1),
    "rate": moea.Real(1e-4, 1, log=True),
    "offset": moea.Real(-1e5, 1e5),
    "count": moea.Integer(0, 100, step=5),
    "size": moea.Integer(1, 1024, log=True),
    "on": moea.Binary(),
    "mode": moea.Choice(list("abcdef")),
    "route": moea.Permutation(6),
}


def mixed_problem(seen):
    def outputs(x):
        seen.extend(zip(*(map(str, column) for column in x.values()), strict=True))
        assert (np.sort(x["route"]) == np.arange(6)).all() and not (x["count"] % 5).any()
        off = abs(x["route"] - [3, 0, 5, 1, 4, 2]).mean(axis=1) + (x["mode"] != "e") + ~x["on"]
        off += abs(x["count"] - 35) / 50 + abs(np.log2(x["size"]) - 3) / 5
        off += abs(np.log10(x["rate"]) + 2) / 2 + abs(x["offset"]) / 1e5
        return np.column_stack([x["share"] + off, 1 - x["share"] + off])

    return moea.Problem(outputs, 2, variables=ALL_TYPES, vectorized=True)


@presets
def test_a_mix_of_all_types_is_solved(name, preset):
    seen = []
    problem = mixed_problem(seen)
    search = advanced(started(name, problem, population=30, preset=preset, horizon=80))
    assert not search.failures
    assert preset == "paper" or len(set(seen)) == len(seen) == 2400
    best = search.population[[search.population.F.sum(axis=1).argmin()]]
    [point] = problem.space.points(problem.space.to_values(best.X))
    assert (point["on"], point["mode"]) == (True, "e")
    assert (best.F.sum() - 1) / 2 < 0.6  # A random point is off by about 5.


def test_the_users_operators_replace_ours(name):
    def crossover(a, b, rng):
        return np.where(rng.random((len(a), 1)) < 0.5, a, b)

    algorithm = moea.algorithm(
        name, population=21, crossover=crossover, mutation=lambda X: np.roll(X, 1, axis=1)
    )
    search = moea.Search(derived(lambda X, F: F), algorithm, seed=1, horizon=9)
    search.start(np.tile(np.linspace(0, 1, SPHERE.n_var), (21, 1)))
    X = advanced(search).population.X
    assert (np.sort(X) == np.linspace(0, 1, SPHERE.n_var)).all() and X[:, 0].any()


def test_the_epsilon_rule_ends_feasible_and_keeps_true_violations(name):
    problem = derived(lambda X, F: (F, abs(X[:, 4:8] - 0.8) - 0.1), n_con=4)
    algorithm = moea.algorithm(name, population=21, constraints="epsilon")
    search = moea.Search(problem, algorithm, seed=1, horizon=80)
    search.start()
    early = advanced(search, 20).population
    assert algorithm.uses_horizon and early.cv.any()
    assert np.allclose(early.cv, problem.evaluate(early.X).G.clip(0).sum(axis=1))
    assert (advanced(search).population.cv == 0).mean() > 0.8


def test_the_users_directions_draw_the_solutions(name):
    if "directions" not in algorithm_class(name).model_fields:
        pytest.skip("it has no reference directions")
    W = np.vstack([np.eye(3), moea.directions(3, 15) + np.array([2, 1, 0.5])])
    algorithm = moea.algorithm(name, directions=W)
    F = moea.minimize(SPHERE, algorithm, generations=200, seed=1).population.F
    unit, aims = (A / np.linalg.norm(A, axis=1, keepdims=True) for A in (F, W[3:]))
    # An even set of 18 directions has two or three that near.
    assert algorithm.population == 18 and ((unit @ aims.T).max(axis=1) > 0.98).sum() >= 8
