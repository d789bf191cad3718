"""Each reference front against an independent sample of the front, made from its definition."""

import moocore
import numpy as np
import pytest
from scipy.spatial.distance import cdist

import moea
from moea.problems import PROBLEMS

SIZE = 1000


def on_sphere(rng, m, count=2 * SIZE):
    points = np.abs(rng.normal(size=(count, m)))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def on_simplex(rng, m):
    return rng.dirichlet(np.ones(m), 2 * SIZE)


def in_caps(rng, m):
    points = on_sphere(rng, m, 120_000)
    centres = np.vstack([np.eye(m), np.full(m, m**-0.5)])
    return points[cdist(points, centres).min(axis=1) <= 0.5]


def on_ellipsoids(rng, m):
    points = on_sphere(rng, m)
    sums = [(points**2).sum(axis=1) - 0.75 * points[:, j] ** 2 for j in range(m)]
    return points / np.sqrt(np.min(sums, axis=0))[:, None]


def on_convex(rng, m):
    return on_simplex(rng, m) ** ([2] * (m - 1) + [1])


def evaluated(name, m, positions, rest=0.5):
    problem = moea.problem(name, n_obj=m)
    X = np.full((len(positions), problem.n_var), rest)
    X[:, : positions.shape[1]] = positions
    return problem.evaluate(X).F


def in_pieces(rng, m):
    grid = np.linspace(0, 1, 20_001)
    gain = grid * (1 + np.sin(3 * np.pi * grid))
    optimal = grid[gain >= np.maximum.accumulate(gain)]
    return evaluated("dtlz7", m, rng.choice(optimal, (2 * SIZE, m - 1)), 0.0)


def on_patch(rng, m):
    columns = []
    for power in range(m - 2, -1, -1):  # The sphere's area element, by rejection.
        x = rng.random(60_000)
        share = (np.cos((x + 0.5) * np.pi / 4) / np.cos(np.pi / 8)) ** power
        columns.append(x[rng.random(len(x)) < share][: 2 * SIZE])
    return evaluated("maf2", m, np.column_stack(columns))


def in_polygon(name, rng, m):
    corners = np.exp(1j * (np.pi / 2 - 2 * np.pi * np.arange(m + 1) / m))
    side, weights = rng.integers(m, size=2 * SIZE), on_simplex(rng, 3)
    z = corners[side] * weights[:, 0] + corners[side + 1] * weights[:, 1]
    return evaluated(name, m, np.column_stack([z.real, z.imag]))


def on_maf13(rng, m):
    a, b, _ = on_sphere(rng, 3).T
    x = np.column_stack([np.arcsin(a), np.arcsin(b / np.sqrt(1 - a**2))]) * 2 / np.pi
    rest = 2 * x[:, 1:] * np.sin(2 * np.pi * x[:, :1] + np.arange(3, 6) * np.pi / 5)
    return evaluated("maf13", m, np.hstack([x, rest]))


def on_wfg(last, rng, m):
    from pymoo.problems.many import wfg

    grid = np.linspace(0, 1, 20_001)
    height = wfg._shape_mixed(grid, A=5) if last == "mixed" else wfg._shape_disconnected(grid)
    # Evenly drawn positions would put nearly all points next to the last axis.
    u = rng.random((2 * SIZE, m - 1)) ** (1 / np.arange(m - 1, 0, -1) / 2)
    optimal = np.flatnonzero(height <= np.minimum.accumulate(height))
    first = optimal[(u[:, 0] * (len(optimal) - 1)).astype(int)]
    u[:, 0] = grid[first]
    shapes = [wfg._shape_convex(u, k) for k in range(1, m)]
    return np.column_stack([*shapes, height[first]]) * 2 * np.arange(1, m + 1)


def on_curve(name, rng, m):
    return evaluated(name, m, rng.random((2 * SIZE, 1)))


SAMPLES = {
    "dtlz1 c1-dtlz1": lambda rng, m: on_simplex(rng, m) / 2,
    "lsmop1 lsmop2 lsmop3 lsmop4": on_simplex,
    "dtlz2 dtlz3 dtlz4 lsmop5 lsmop6 lsmop7 lsmop8": on_sphere,
    "dtlz7 maf7 lsmop9": in_pieces,
    "c2-dtlz2": in_caps,
    "c3-dtlz4": on_ellipsoids,
    "inverted-dtlz1": lambda rng, m: (1 - on_simplex(rng, m)) / 2,
    "inverted-dtlz2": lambda rng, m: 1 - on_sphere(rng, m),
    "minus-dtlz1": lambda rng, m: -551.15066 * on_simplex(rng, m),
    "minus-dtlz2": lambda rng, m: -3.5 * on_sphere(rng, m),
    "convex-dtlz2 maf3": on_convex,
    "degenerate-dtlz2": lambda rng, m: on_curve("degenerate-dtlz2", rng, m),
    "wfg1 maf10": lambda rng, m: on_wfg("mixed", rng, m),
    "wfg2 maf11": lambda rng, m: on_wfg("disconnected", rng, m),
    "wfg4 wfg5 wfg6 wfg7 wfg8 wfg9 maf12": lambda rng, m: (
        on_sphere(rng, m) * 2 * np.arange(1, m + 1)
    ),
    "maf1": lambda rng, m: 1 - on_simplex(rng, m),
    "maf2": on_patch,
    "maf4": lambda rng, m: (1 - on_sphere(rng, m)) * 2.0 ** np.arange(1, m + 1),
    "maf5": lambda rng, m: on_sphere(rng, m) * 2.0 ** np.arange(m, 0, -1),
    "maf6": lambda rng, m: on_curve("maf6", rng, m),
    "maf8": lambda rng, m: in_polygon("maf8", rng, m),
    "maf9": lambda rng, m: in_polygon("maf9", rng, m),
    "maf13": on_maf13,
}


CONVEX = ("convex-dtlz2", "wfg1", "wfg2")


def test_every_scalable_problem_with_a_front_is_sampled():
    scalable = [n for n in PROBLEMS if not n.startswith(("zdt", "mop", "lz09", "re"))]
    known = {name for name in scalable if moea.problem(name, n_obj=5).has_front}
    assert known == set(" ".join(SAMPLES).split())


@pytest.mark.parametrize("m", [5, 10, 15])
@pytest.mark.parametrize("names", SAMPLES)
def test_reference_front_covers_the_front(names, m):
    first, *others = names.split()
    front = moea.problem(first, n_obj=m).pareto_front(SIZE)
    for name in others:
        assert (moea.problem(name, n_obj=m).pareto_front(SIZE) == front).all()
    sample = SAMPLES[names](np.random.default_rng(1), m)[: 2 * SIZE]
    assert front.shape == (SIZE, m) and len(sample) == 2 * SIZE
    low, width = front.min(axis=0), np.ptp(front, axis=0)
    front, sample = (front - low) / width, (sample - low) / width
    assert sample.min() > -0.01 and sample.max() < 1.01
    # Neither set lies behind the other.
    assert moocore.is_nondominated(np.vstack([front, sample[:200] + 1e-3]))[:SIZE].all()
    assert moocore.is_nondominated(np.vstack([sample[:200], front + 1e-3]))[:200].all()
    ours, random = (cdist(sample[:SIZE], x).min(axis=1).mean() for x in (front, sample[SIZE:]))
    if first in CONVEX:  # The sample crowds the knee, and half of the reference is a lattice.
        assert ours < min(2 * random, 0.1)
    else:
        assert ours < 1.2 * random


@pytest.mark.parametrize("m", [5, 10, 15])
def test_each_cap_has_its_share_of_the_points(m):
    centres = np.vstack([np.eye(m), np.full(m, m**-0.5)])
    front = moea.problem("c2-dtlz2", n_obj=m).pareto_front(SIZE)
    ours, drawn = (
        np.bincount(cdist(x, centres).argmin(axis=1), minlength=m + 1) / len(x)
        for x in (front, in_caps(np.random.default_rng(1), m))
    )
    assert ours.min() > 0 and np.abs(ours - drawn).max() < 0.05
