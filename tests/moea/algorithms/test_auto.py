import numpy as np
import pytest

import moea
from moea.algorithms.auto import breeding, cones, forecast, many_variables
from moea.algorithms.auto.gaussian_process import Process, surprise, usual_parameters
from moea.algorithms.auto.survival import _least_sums, _note_advances, survivors
from moea.randomness import new_rng
from moea.search import Search

RNG = np.random.default_rng(1)
SETS = {
    "distinct": RNG.random((30, 4)),
    "ties and duplicates": RNG.integers(3, size=(30, 3)) / 4,
    "degenerate": np.repeat(RNG.random((30, 1)), 2, axis=1),
    "all equal": np.zeros((30, 3)),
}
each_set = pytest.mark.parametrize("T", SETS.values(), ids=SETS)


def shifted(own, others):
    return np.sqrt((np.maximum(others - own, 0) ** 2).sum(axis=1))


@each_set
def test_each_weight_takes_its_least_sum_among_the_rows_that_are_left(T):
    weights, left = np.eye(T.shape[1]), list(range(len(T)))
    for turn, row in enumerate(_least_sums(T, weights, 12)):
        sums = T @ (weights[turn % len(weights)] + 1e-3)
        assert sums[row] == pytest.approx(sums[left].min(), abs=1e-12)
        left.remove(row)


@each_set
def test_a_newcomer_gains_its_shifted_distance_from_the_feasible_residents(T):
    rows, kept, gain = 2 * np.arange(len(T)), np.array([25, 3, 17, 12]), np.zeros(2 * len(T))
    _note_advances(gain, T, rows, kept, 24)
    expected = np.zeros(len(gain))
    for i in 25, 17, 12:
        expected[2 * i] = min(shifted(T[i], T[:12]).min(), 1)
    assert gain == pytest.approx(expected)


def test_with_few_feasible_solutions_the_least_infeasible_survive():
    cv = np.array([3.0, 0, 1, 1, 0.5, 9])
    kept, gain = survivors(np.zeros((6, 2)), cv, np.ones(2), 4, np.empty((0, 2)), 3)
    assert (kept.tolist(), gain.tolist()) == ([1, 4, 2, 3], [0.25, 0.75, 0])


@each_set
def test_the_choice_among_candidates_matches_its_plain_twin(T):
    draws = T[:, None] + np.array([-0.25, 0, 0.25])[:, None]
    rivals, chance = draws[:5] + 0.125, -(np.arange(len(T)) % 7.0)
    for row in forecast._picked(draws, forecast.leads(draws, rivals), chance, 6):
        ahead = rivals[:, None] - draws
        squared = (ahead.clip(0) ** 2).sum(axis=3)
        lead = np.where(squared > 0, squared, ahead.max(axis=3)).min(axis=0).clip(max=1)
        assert forecast.leads(draws, rivals) == pytest.approx(lead)
        merit = chance + np.log(lead.clip(0).sum(axis=1) + 1e-6) + lead.max(axis=1).clip(max=0)
        assert merit[row] == pytest.approx(merit.max())
        rivals, chance[row] = np.concatenate([rivals, draws[[row]]]), -np.inf


def test_the_gradient_of_the_likelihood_matches_differences():
    U, Z = SETS["distinct"][:12, :3], np.sin(5 * SETS["distinct"][:12, 2:])
    data = ((U[:, None] - U) ** 2).reshape(-1, 3), (1 + U @ U.T) ** 2, Z
    at = np.array([0.5, -1, 1, -2, -5])
    slopes = [surprise(at + h, *data)[0] - surprise(at - h, *data)[0] for h in 1e-5 * np.eye(5)]
    assert surprise(at, *data)[1] == pytest.approx(np.array(slopes) / 2e-5, rel=1e-4)


def test_a_process_finds_the_variable_that_counts_and_knows_its_errors():
    U, unordered = np.random.default_rng(2).random((240, 4)), np.zeros(4, bool)
    Y, usual = np.sin(7 * U[:, :1]), usual_parameters(4)
    fitted = Process(U[:30], Y[:30], unordered, usual).likelier(usual, 30)
    process = Process(U[:30], Y[:30], unordered, fitted)
    mean, deviation = process.predicted(U[30:])
    missed = abs(mean - np.where(process.is_logged, np.arcsinh(Y), Y)[30:])
    assert fitted[0] > fitted[1:4].max() + 4
    assert np.median(missed) < 0.01
    assert (missed < 3 * deviation).mean() > 0.9
    assert process.predicted(np.full((1, 4), 2.0))[1] > 20 * np.median(deviation)


def test_points_in_flight_are_not_picked_again():
    problem = moea.Problem(lambda x: (x[0] + x[1], 1 - x[0] + x[1]), 2, 0, 1, n_var=2)
    algorithm = moea.algorithm("auto", population=10, screening=True)
    search = Search(problem, algorithm, seed=1, horizon=9)
    search.start()
    search.begin(10)
    proposals = [search.ask(1) for _ in range(8)]
    X = np.vstack([proposal.X for proposal in proposals])
    assert X[:, 1].max() < 0.05
    assert np.diff(np.sort(X[:, 0])).min() > 0.03
    search.tell(proposals[3], problem.evaluate(proposals[3].X))
    assert np.array_equal(search.state.awaited[0], np.delete(X, 3, axis=0))


@each_set
def test_the_cones_match_their_plain_twin(T):
    axes = np.array(moea.directions(T.shape[1], 8))
    axes /= np.linalg.norm(axes, axis=1, keepdims=True)
    cv, frame = 1.0 * (np.arange(len(T)) % 7 == 0), (np.zeros(T.shape[1]), np.ones(T.shape[1]))
    cone, length = cones._filed(T, *frame, axes.T.copy())
    along = (T * axes[cone]).sum(axis=1)
    assert along == pytest.approx((T @ axes.T).max(axis=1))
    off = np.linalg.norm(T - along[:, None] * axes[cone], axis=1)
    assert length == pytest.approx(np.linalg.norm(T, axis=1) + 2 * off, abs=1e-6)
    kept, advance = cones.best_in_cones(T, cv, *frame, axes.T.copy(), 10)
    order = np.lexsort((length, cv)).tolist()
    place = {i: (cone[order[:n]] == cone[i]).sum() for n, i in enumerate(order)}
    assert kept.tolist() == sorted(order, key=lambda i: (place[i], cone[i]))[:8]
    for i in range(10, len(T)):
        rivals = length[:10][(cone[:10] == cone[i]) & (cv[:10] == 0)]
        ahead = rivals.min() - length[i] if len(rivals) and not cv[i] else 0
        assert advance[i - 10] == pytest.approx(np.clip(ahead, 0, 1))


@pytest.mark.parametrize(("theirs", "share"), [(0.0, 0.05), (1.0, 0.05), (2.0, 0.6), (9.0, 0.9)])
def test_the_cones_breed_as_far_as_their_children_do_better(theirs, share):
    effort, _ = cones.shared_effort(np.zeros((2, 2)), False, np.ones(50), 10**9)
    assert cones.shared_effort(effort, True, np.full(50, theirs), 10**9)[1] == pytest.approx(share)


def test_the_cones_keep_the_middle_of_a_deceptive_front():
    def middle(cones):
        algorithm = moea.algorithm("auto", cones=cones)
        F = moea.minimize("mop1", algorithm, evaluations=50_000, seed=1).F
        return moea.indicators.igd_plus(F, moea.problem("mop1").pareto_front(200))

    assert middle(True) < 0.6 * middle(False)


@pytest.mark.parametrize(
    "kind", [moea.Real(-1, 2), moea.Real(2, 50, log=True), moea.Integer(-3, 9), moea.Binary()]
)
def test_moves_of_many_variables_stay_in_the_box_and_start_at_every_density(kind):
    problem = moea.Problem(lambda x: (0, 0), 2, variables={f"x{i}": kind for i in range(200)})
    search, own = Search(problem, moea.algorithm("auto"), seed=1, horizon=9), np.arange(100)
    state, X = search.state, search.first_points()
    for state.generation, operator in (3, breeding.STRETCH), (3, breeding.THIN), (2, breeding.THIN):
        children = np.full(X.shape, np.nan)
        many_variables.move(state, children, X, own, np.full(100, operator))
        assert ((state.lower <= children) & (children <= state.upper)).all()
        assert (children != X).sum(axis=1).max() > 50
    used = (abs(problem.space.to_values(children) - max(problem.xl[0], 0)) > 1e-9).sum(axis=1)
    assert used.min() <= 2
    assert used.max() > 50


@pytest.mark.parametrize("gain", [[0, 0, 0, 0], [2, 2, 2, 2], [0, 1, 3, 0]])
def test_the_record_of_operators_matches_its_plain_twin(gain):
    gain, operator, before = np.array(gain, float), np.array([0, 2, 2, 4]), np.ones((2, 9))
    record, _ = breeding.credited(before, -1.0, operator, np.zeros(4), gain, 8)
    relative = gain / gain[gain > 0].mean() if gain.any() else gain
    counts = [np.bincount(operator, weights, 9) for weights in (None, relative)]
    assert record == pytest.approx(0.9**0.5 * before + counts)
    merit = ((record[1, :6] + 0.1) / (record[0, :6] + 1)) ** 2
    shares = (merit / merit.sum() + 0.04) / 1.24
    assert breeding.shares_of(record, 1.0 * (np.arange(9) < 6)) == pytest.approx([*shares, 0, 0, 0])


@each_set
def test_every_operator_keeps_to_the_bounds_and_to_its_share(T):
    rng, lower, upper = new_rng(1), T.min(axis=0), T.max(axis=0)
    shares = np.array([1, 2, 3, 4, 5, 2, 0, 2, 1]) / 20
    operator, steps, *parents = breeding.matings(rng, 20_000, T, 1 + upper, shares, -1.0)
    children = breeding.Mixture(operator, steps)(rng, T, tuple(parents), lower, upper)
    assert np.bincount(operator, minlength=9) / 20_000 == pytest.approx(shares, abs=0.01)
    assert ((lower <= children) & (children <= upper)).all()
