"""One survival step of ADCEA, RVEA, ISEA and NSGA-III against the papers' steps in plain numpy."""

import math

import numpy as np
import pytest

import moea
from moea.core.population import Population
from moea.decomposition.association import unit_rows
from moea.randomness import new_rng
from moea.ranking.pareto import ranks

SIZE = 15
WEIGHTS = moea.directions(3, SIZE)


def objectives(kind, seed):
    rng = np.random.default_rng(seed)
    F = rng.random((2 * SIZE, 3))
    if kind != "cloud":
        F *= (1 + 0.2 * rng.random((2 * SIZE, 1))) / np.linalg.norm(F, axis=1, keepdims=True)
    return F[rng.integers(20, size=2 * SIZE)] if kind == "repeats" else F


def after_tell(name, F, *, generation=2, seed=1, **options):
    ids = np.arange(len(F))
    pool = Population(F, F, F[:, :0], np.zeros(len(F)), ids, ids, ids)
    state = moea.State(rng=new_rng(seed), generation=1, horizon=101)
    algorithm = moea.algorithm(name, **{"population": SIZE, "preset": "paper"} | options)
    algorithm.start(state, pool[:SIZE])
    state.generation = generation
    algorithm.tell(state, pool[SIZE:])
    return state


def angles_between(A, B):
    """Unlike an arc cosine, this form gives equal rows exactly 0."""
    A, B = unit_rows(A)[:, None], unit_rows(B)
    return 2 * np.arctan2(np.linalg.norm(A - B, axis=2), np.linalg.norm(A + B, axis=2))


def vectors_at(generation, F):
    """With 100 steps planned, the eleventh makes generation 12 and refits the vectors."""
    return WEIGHTS * np.ptp(F[:SIZE], axis=0) if generation == 12 else WEIGHTS


def winners(owner, fitness):
    return [min(np.flatnonzero(owner == k), key=fitness.__getitem__) for k in set(owner)]


def assert_keeps(state, F, rows):
    assert sorted(state.population.F.tolist()) == sorted(F[rows].tolist())


pools = pytest.mark.parametrize(
    "F", [objectives(kind, seed) for kind in ("cloud", "shell", "repeats") for seed in range(3)]
)


@pools
@pytest.mark.parametrize("generation", [11, 12])
def test_adcea_follows_the_paper(F, generation):
    F_norm = F - F.min(axis=0)
    sums, theta = F_norm.sum(axis=1), angles_between(F_norm, F_norm)
    nearest = np.unique((theta + 9 * np.eye(len(F))).min(axis=1))
    width = nearest[min(math.ceil(SIZE / (3 + 1 / 3)), len(nearest)) - 1]
    front = np.zeros(len(F))
    for j in sums.argsort():
        front[j] = front[sums * np.maximum(1, theta[j] / width) < sums[j]].max(initial=0) + 1
    phi = angles_between(F_norm, vectors_at(generation, F))
    expected = winners(phi.argmin(axis=1), front + phi.min(axis=1) / (np.pi / 2))
    assert_keeps(after_tell("adcea", F, generation=generation), F, expected)


@pools
@pytest.mark.parametrize("generation", [12, 90])
def test_rvea_follows_the_paper(F, generation):
    F_norm, V = F - F.min(axis=0), vectors_at(generation, F)
    phi, gamma = angles_between(F_norm, V), (angles_between(V, V) + 9 * np.eye(SIZE)).min(axis=1)
    owner = phi.argmin(axis=1)
    penalty = 3 * (generation / 101) ** 2 * phi.min(axis=1) / gamma[owner]
    expected = winners(owner, (1 + penalty) * np.linalg.norm(F_norm, axis=1))
    assert_keeps(after_tell("rvea", F, generation=generation), F, expected)


@pools
@pytest.mark.parametrize("name", ["adcea", "rvea"])
def test_refilling_keeps_the_size(F, name):
    assert len(set(after_tell(name, F, refill=True).population.id)) == SIZE


@pools
@pytest.mark.parametrize("angle", [2.4, 20.0])
@pytest.mark.parametrize("radius", ["tested", "taken"])
def test_isea_follows_the_paper(F, angle, radius):
    F_norm, rank = F - F.min(axis=0), ranks(F, np.zeros(len(F)))
    ci, last = F_norm.sum(axis=1) / 3**0.5, np.sort(rank)[SIZE - 1]
    kept, queue, penalty = list(np.flatnonzero(rank < last)), [], np.zeros(len(F))

    def in_cones(j, e):
        d = F[j] - F[e]
        across = math.sqrt(max(d @ d - (ci[j] - ci[e]) ** 2, 0))
        behind = F_norm[e] @ d >= 0 and 2 * (F_norm[e] @ d) ** 2 >= (F_norm[e] @ F_norm[e]) * (
            d @ d
        )
        return (
            across <= 3 * math.tan(math.radians(angle)) * ci[e if radius == "taken" else j]
            or behind
        )

    while len(kept) < SIZE:
        e, *queue = queue or [j for j in ci.argsort() if rank[j] == last and j not in kept]
        kept.append(e)
        penalty[[j for j in queue if in_cones(j, e)]] += 1
        queue = [j for j in queue if not in_cones(j, e)]
    state = after_tell("isea", F, angle=angle, radius=radius)
    assert_keeps(state, F, kept)
    assert sorted(state.penalty) == sorted(penalty[kept])


@pools
def test_nsga3_fills_the_emptiest_directions(F):
    F_norm, rank = F - F.min(axis=0), ranks(F, np.zeros(len(F)))
    phi, last = angles_between(F_norm, WEIGHTS), np.sort(rank)[SIZE - 1]
    owner, distance = phi.argmin(axis=1), np.linalg.norm(F_norm, axis=1) * np.sin(phi.min(axis=1))
    kept = np.isin(range(len(F)), after_tell("nsga3", F, intercepts=False).population.id)
    assert kept.sum() == SIZE and kept[rank < last].all() and not kept[rank > last].any()
    heads = np.bincount(owner[kept], minlength=SIZE)
    taken, left = kept & (rank == last), ~kept & (rank == last)
    assert heads[owner[taken]].max() <= heads[owner[left]].min(initial=SIZE) + 1
    for k in set(owner[taken]) - set(owner[rank < last]):
        assert distance[taken & (owner == k)].min() == distance[(rank == last) & (owner == k)].min()


def test_nsga3_finds_the_intercepts_of_a_skewed_plane():
    off_lattice = np.random.default_rng(1).dirichlet(np.ones(3), SIZE)
    F = np.vstack([off_lattice, WEIGHTS]) * [1, 10, 100]
    assert_keeps(after_tell("nsga3", F), F, np.arange(SIZE, 2 * SIZE))


def test_nsga2_with_de_converges_on_linked_variables():
    problem = moea.problem("lz09-f1")
    F = moea.minimize(problem, moea.algorithm("nsga2", variation="de"), generations=300, seed=1).F
    assert moea.indicators.igd(F, problem.pareto_front(500)) < 0.02


def test_adcea_comes_close_to_the_sphere_in_15_objectives():
    problem, algorithm = moea.problem("dtlz2", n_obj=15), moea.algorithm("adcea", population=135)
    F = moea.minimize(problem, algorithm, generations=300, seed=1).F
    assert (np.linalg.norm(F, axis=1) - 1).mean() < 0.005
    assert F.max(axis=0).min() > 0.95
