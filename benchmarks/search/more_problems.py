"""Problems with mixed variables, sparse optima or noise, and the built-in ones. All are synthetic.

A maker returns `(problem, front)`, as in `problems.py`.
"""

import numpy as np

import moea
from benchmarks.search.problems import DISTANCES, Made, T, best_of, long_runs, named


def builtin(name: str, n_obj: int | None = None, n_var: int | None = None) -> Made:
    sizes = {key: x for key, x in {"n_obj": n_obj, "n_var": n_var}.items() if x}
    problem = moea.problem(name, **sizes)
    return problem, lambda: problem.pareto_front(3000, approximate=True)


def mirrored(name: str, n_obj: int, n_var: int) -> Made:
    """A random half of the variables run backwards, which takes the optimum off the diagonal."""
    plain, front = builtin(name, n_obj, n_var)
    backwards = np.random.default_rng(n_var).random(plain.n_var) < 0.5

    def function(X):
        return plain.evaluate(np.where(backwards, plain.xl + plain.xu - X, X))[0]

    return moea.Problem(function, n_obj, plain.xl, plain.xu, vectorized=True), front


def noisy(name: str, n_obj: int | None, share: float) -> Made:
    """Normal noise of a share of the front's range. `problem.exact` gives the true values."""
    exact, front = builtin(name, n_obj)
    spread = share * np.ptp(front(), axis=0)

    def function(X):
        F = exact.evaluate(X)[0]
        return F + spread * np.random.default_rng(X[0].view(np.uint64)).normal(size=F.shape)

    problem = moea.Problem(function, exact.n_obj, exact.xl, exact.xu, vectorized=True, noisy=True)
    problem.exact = exact
    return problem, front


def _designed(function, variables: dict, n_con: int) -> Made:
    problem = moea.Problem(
        lambda columns: function(*(np.asarray(x, float) for x in columns.values())),
        2,
        variables=variables,
        n_con=n_con or None,
        vectorized=True,
    )
    return problem, lambda: long_runs(problem)


def disc_brake() -> Made:
    """The mass and the stopping time of a brake with several discs (Ray and Liew, 2002)."""

    def function(inner, outer, force, surfaces):
        area, cube = outer**2 - inner**2 + 1e-9, outer**3 - inner**3 + 1e-7
        F = 4.9e-5 * area * (surfaces - 1), 9.82e6 * area / (force * surfaces * cube)
        G = (
            20 - (outer - inner),
            force / (3.14 * area) - 0.4,
            2.22e-3 * force * cube / area**2 - 1,
            900 - 2.66e-2 * force * surfaces * cube / area,
        )
        return np.column_stack(F), np.column_stack(G)

    variables = {
        "inner": moea.Real(55, 80),
        "outer": moea.Real(75, 110),
        "force": moea.Real(1000, 3000),
        "surfaces": moea.Integer(2, 11),
    }
    return _designed(function, variables, 4)


def mixed(reals: int, integers: int, choices: int, n_con: int) -> Made:
    """Distances to two points. Each choice among four shifts them, and has costs of its own."""
    rng, n = np.random.default_rng([reals, integers, choices]), reals + integers
    ends, weights = rng.uniform(0.1, 0.9, (2, n)), rng.uniform(0.3, 3, (2, n))
    shift, cost = rng.normal(0, 0.1, (choices, 4, n)), rng.uniform(0, 0.4, (choices, 4, 2))
    normals = rng.normal(size=(n_con, n))

    def function(*columns):
        U = np.column_stack(columns[:n]) / np.r_[[1] * reals, [8] * integers]
        chosen = np.arange(choices), np.column_stack(columns[n:]).astype(int)
        U = U + shift[chosen].sum(axis=1)
        F = np.sqrt(0.05 + (weights * (U[:, None] - ends) ** 2).sum(axis=2))
        F, away = F + cost[chosen].sum(axis=1), U - ends.mean(axis=0)
        return (F, away @ normals.T + 0.1 + 0.5 * np.sin(4 * away[:, :n_con]) ** 2) if n_con else F

    kinds = [moea.Real(0, 1)] * reals + [moea.Integer(0, 8)] * integers
    kinds += [moea.Choice(range(4))] * choices
    return _designed(function, {f"x{i}": kind for i, kind in enumerate(kinds)}, n_con)


def sparse_reals(n_var: int, share: float, rest: str, power: float) -> Made:
    """After SMOP (Tian and others, 2020): all but a scattered share of the optimum is 0."""
    rng = np.random.default_rng(n_var)
    centre = np.where(rng.random(n_var - 1) < share, rng.uniform(0.7, 1.4, n_var - 1), 0.0)

    def function(X):
        g = 1 + 4 * DISTANCES[rest](X[:, 1:] - centre)
        return np.column_stack([X[:, 0] * g, (1 - X[:, 0] ** power) * g])

    lower, upper = np.r_[0, [-1] * (n_var - 1)], np.r_[1, [2] * (n_var - 1)]
    problem = moea.Problem(function, 2, lower, upper, vectorized=True)
    return problem, lambda: np.column_stack([T, 1 - T**power])


def features(n_var: int, useful: int, copies: int) -> Made:
    """The features chosen, and the error. A useful one has `copies`; each other one adds noise."""
    rng = np.random.default_rng(n_var + useful)
    groups = rng.permutation(n_var)[: useful * copies].reshape(useful, copies)
    worth, quality = rng.exponential(size=useful), rng.uniform(0.5, 1, groups.shape)
    harm = rng.random(n_var) * 0.4 / n_var
    harm[groups] = 0

    def function(X):
        explained = (X[:, groups] * quality).max(axis=2) @ worth / worth.sum()
        return np.column_stack([X.sum(axis=1), 1 - explained + X @ harm])

    def front():
        gains = np.sort(worth * quality.max(axis=1))[::-1] / worth.sum()
        return np.column_stack([np.arange(useful + 1), 1 - np.r_[0, gains.cumsum()]])

    return named(moea.Binary(), n_var, function, 2), front


def coverage(n_var: int, places: int) -> Made:
    """The cost of the sites chosen, and the places that none reaches. The reference is greedy."""
    rng = np.random.default_rng(n_var + places)
    sites, cost = rng.random((n_var, 2)), rng.uniform(1, 2, n_var)
    reaches = 1.0 * (np.linalg.norm(sites[:, None] - rng.random((places, 2)), axis=2) < 0.12)

    def function(X):
        return np.column_stack([X @ cost, (X @ reaches == 0).sum(axis=1)])

    def front():
        X = np.zeros((80, n_var))
        for k in range(1, len(X)):
            X[k:, (reaches @ (X[k] @ reaches == 0) / cost).argmax()] = 1
        return best_of(function(X))

    return named(moea.Binary(), n_var, function, 2), front
