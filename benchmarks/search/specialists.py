"""Quick versions of two algorithms for many variables. Neither was checked against its paper.

Each takes `(problem, evaluate, size, evaluations, seed)` and returns its last objectives.
"""

import moocore
import numpy as np

import moea
from moea.operators.real import SBX, PolynomialMutation
from moea.randomness import new_rng


def _best_first(F: np.ndarray) -> np.ndarray:
    """NSGA-II's order: by front, and then by crowding distance."""
    rank, room = moocore.pareto_rank(F), np.zeros(len(F))
    for column in F.T:
        order = np.lexsort((column, rank))
        gaps, inner = np.full(len(F), np.inf), rank[order][2:] == rank[order][:-2]
        gaps[1:-1][inner] = (column[order][2:] - column[order][:-2])[inner] / (np.ptp(column) or 1)
        room[order] += gaps
    return np.lexsort((-room, rank))


def sparse_ea(problem, evaluate, size, evaluations, seed):
    """SparseEA (Tian and others, 2020): values times a mask, guided by a score of each variable."""
    rng, stream, n = np.random.default_rng(seed), new_rng(seed), problem.n_var
    lower, upper = np.asarray(problem.xl, float), np.asarray(problem.xu, float)
    is_real = isinstance(problem.space.variables[0], moea.Real)
    values = rng.uniform(lower, upper, (n + size, n)) if is_real else np.ones((n + size, n))
    masks = np.eye(n + size, n, dtype=bool)
    F = evaluate(values[:n] * masks[:n])[0]
    score = moocore.pareto_rank(F)
    for mask in masks[n:]:
        a, b = rng.integers(n, size=(2, 1 + rng.integers(n)))
        mask[np.where(score[a] < score[b], a, b)] = True
    F = np.vstack([F, evaluate(values[n:] * masks[n:])[0]])

    def flip(mask, among, to):
        if len(columns := among.nonzero()[0]):
            a, b = columns[rng.integers(len(columns), size=2)]
            mask[a if (score[a] < score[b]) == to else b] = to

    for _ in range((evaluations - n) // size - 1):
        distinct = np.unique(F, axis=0, return_index=True)[1]
        kept = distinct[_best_first(F[distinct])[:size]]
        values, masks, F = values[kept], masks[kept], F[kept]
        first, second = rng.integers(len(F), size=(2, 2, size)).min(axis=0)
        new_masks, new_values = masks[first], values[first]
        for mask, other, (cross, mutate) in zip(
            new_masks, masks[second], rng.random((size, 2)) < 0.5, strict=True
        ):
            flip(mask, (mask != other) & (mask != cross), cross)
            flip(mask, mask != mutate, mutate)
        if is_real:
            new_values = SBX(index=20.0)(stream, values, (first, second), lower, upper)[:size]
            new_values = PolynomialMutation(index=20.0)(stream, new_values, lower, upper)
        values, masks = np.vstack([values, new_values]), np.vstack([masks, new_masks])
        F = np.vstack([F, evaluate(new_values * new_masks)[0]])
    return F


def lsmof(problem, evaluate, size, evaluations, seed):
    """LSMOF (He and others, 2019): half the budget on rays from two corners, then NSGA-II."""
    rng, lower, upper = np.random.default_rng(seed), problem.xl, problem.xu
    X = rng.uniform(lower, upper, (size, problem.n_var))
    F, spent = evaluate(X)[0], size
    while spent < evaluations // 2:
        corners = np.repeat([lower, upper], 10, axis=0)
        rays = np.tile(X[_best_first(F)[:10]], (2, 1)) - corners
        rays *= np.linalg.norm(upper - lower) / (np.linalg.norm(rays, axis=1)[:, None] + 1e-12)
        worst, weights, volumes = F.max(axis=0), rng.uniform(0, 0.5, (10, 20)), np.full(10, -1.0)
        for _ in range(5):  # Differential evolution of the places on the rays, by hypervolume.
            a, b, c = weights[rng.integers(10, size=(3, 10))]
            trials = (a + 0.5 * (b - c)).clip(0, 0.5)
            points = (corners + trials[..., None] * rays).clip(lower, upper).reshape(200, -1)
            found, spent = evaluate(points)[0], spent + 200
            new = np.array([moocore.hypervolume(x, ref=worst) for x in np.split(found, 10)])
            weights[new > volumes], volumes = trials[new > volumes], np.maximum(new, volumes)
            X, F = np.vstack([X, points]), np.vstack([F, found])
            kept = _best_first(F)[:size]
            X, F = X[kept], F[kept]
    rest = moea.Problem(lambda X: evaluate(X)[0], problem.n_obj, lower, upper, vectorized=True)
    return moea.minimize(rest, "nsga2", evaluations=evaluations - spent, seed=seed, initial=X).F
