"""The benchmark's problems, each with a sample of its front. All instance data are synthetic.

A maker returns `(problem, front)`, where `front()` gives minimised objective vectors.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import linprog
from scipy.stats import ortho_group

import moea
from moea.ranking.pareto import non_dominated

Made = tuple[moea.Problem, Callable[[], np.ndarray]]
T = np.linspace(0, 1, 2001)


def best_of(F: np.ndarray) -> np.ndarray:
    return F[non_dominated(np.ascontiguousarray(F))]


def _from_pymoo(theirs) -> moea.Problem:
    def function(X):
        out = theirs.evaluate(X, return_as_dictionary=True)
        return (out["F"], out["G"]) if theirs.n_ieq_constr else out["F"]

    shape = {"n_con": theirs.n_ieq_constr or None, "vectorized": True}
    return moea.Problem(function, theirs.n_obj, theirs.xl, theirs.xu, **shape)


def long_runs(problem: moea.Problem) -> np.ndarray:
    """The best known front of a small problem."""
    kinds = [moea.algorithm("nsga2", population=1000, variation=kind) for kind in ("sbx", "de")]
    return best_of(np.vstack([moea.minimize(problem, x, generations=300, seed=1).F for x in kinds]))


def classic(name: str) -> Made:
    """One of pymoo's small design problems."""
    from pymoo.problems import get_problem

    problem = _from_pymoo(get_problem(name))
    return problem, lambda: long_runs(problem)


def zcat(number: int, n_obj: int, n_var: int, linked: bool = False) -> Made:
    """ZCAT (Zapotecas-Martinez and others, 2023), from pymoo."""
    from pymoo.problems.many.zcat import ZCAT

    def front():
        bare = ZCAT(number, n_obj - 1, n_obj)  # With no distance variables, all is on the front.
        unit = T[:, None] if n_obj == 2 else np.random.default_rng(0).random((20_000, n_obj - 1))
        return best_of(bare.evaluate(bare.xl + unit * (bare.xu - bare.xl)))

    return _from_pymoo(ZCAT(number, n_var, n_obj, linked)), front


def constrained(name: str, *difficulty: int) -> Made:
    """MW (Ma and Wang, 2019) or DAS-CMOP (Fan and others, 2020), from pymoo."""
    from pymoo.problems import get_problem

    def front():
        # All depends on the position and one distance, so a grid over those finds the front.
        bare, rng = get_problem(name, *difficulty), np.random.default_rng(0)
        places = T[:, None] if bare.n_obj == 2 else rng.random((5000, 2))
        X = np.zeros((len(places), bare.n_var))
        X[:, : bare.n_obj - 1] = places * bare.xu[0]
        found = []
        for distance in np.linspace(0, 1.5, 1501 if bare.n_obj == 2 else 151) + 1e-9:
            g = np.full((len(X), 1), distance) if difficulty else np.full(len(X), 1 + distance)
            bare.g1 = bare.g2 = bare.g3 = lambda X, g=g: g
            F, G = bare.evaluate(X, return_values_of=["F", "G"])
            found.append(F[(G <= 0).all(axis=1)])
        return best_of(np.vstack(found))

    return _from_pymoo(get_problem(name, *difficulty)), _mw5_front if name == "mw5" else front


def _mw5_front() -> np.ndarray:
    """The inner edge of the feasible region. A grid misses the tips of its narrow tunnels."""
    angle = np.linspace(0, np.pi / 2, 400_001)
    wave = np.sin(6 * (np.pi / 2 - 2 * abs(angle - np.pi / 4)) ** 3)
    radius = np.maximum(1 + 0.5 * wave, 1 - 0.45 * wave)
    return best_of(radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)]))


def on_sphere(n_var: int) -> Made:
    """The squared distances to two points, from a point that must lie on the unit sphere."""
    ends = 1.5 * ortho_group.rvs(n_var, random_state=1)[:2]

    def objectives(X):
        return ((X[:, None] - ends) ** 2).sum(axis=2)

    def function(X):
        return objectives(X), (X * X).sum(axis=1, keepdims=True) - 1

    arc = np.column_stack([np.cos(T * np.pi / 2), np.sin(T * np.pi / 2)]) @ ends / 1.5
    problem = moea.Problem(function, 2, -2, 2, n_var=n_var, n_eq=1, vectorized=True)
    return problem, lambda: objectives(arc)


def on_planes(n_var: int, n_eq: int) -> Made:
    """The squared distances to two points, under linear equalities."""
    rng = np.random.default_rng(2)
    ends, A = rng.uniform(-1, 1, (2, n_var)), ortho_group.rvs(n_var, random_state=2)[:n_eq]

    def objectives(X):
        return ((X[:, None] - ends) ** 2).sum(axis=2)

    line = np.column_stack([T, 1 - T]) @ (ends - ends @ A.T @ A)
    problem = moea.Problem(
        lambda X: (objectives(X), X @ A.T), 2, -2, 2, n_var=n_var, n_eq=n_eq, vectorized=True
    )
    return problem, lambda: objectives(line)


def _products(kept: np.ndarray, turned: np.ndarray) -> np.ndarray:
    ones = np.ones((len(kept), 1))
    return (np.cumprod(np.hstack([ones, kept]), axis=1) * np.hstack([turned, ones]))[:, ::-1]


def _bowl(Z):
    return (Z * Z).sum(axis=1, keepdims=True)


def _ripples(Z):
    return 100 * (1 + Z * Z - np.cos(20 * np.pi * Z)).sum(axis=1, keepdims=True)


def irregular(shape: str, n_obj: int, rippled: bool = False) -> Made:
    """Shapes of the MaF suite (Cheng and others, 2017) and minus-DTLZ (Ishibuchi, 2017)."""
    powers, doubling = np.r_[[4] * (n_obj - 1), 2], 2.0 ** np.arange(1, n_obj + 1)
    flat, bend = {
        "inverted": (True, lambda P, g: (1 - P) * (1 + g)),
        "minus-plane": (True, lambda P, g: -P * (1 + g)),
        "minus-sphere": (False, lambda P, g: -P * (1 + g)),
        "convex": (False, lambda P, g: (P * (1 + g)) ** powers),
        "inverted-scaled": (False, lambda P, g: (1 - P) * (1 + g) * doubling),
        "biased-scaled": (False, lambda P, g: P * (1 + g) * doubling[::-1]),
    }[shape]
    distance, extra = (_ripples, 5) if rippled else (_bowl, 10)

    def function(X):
        place = X[:, : n_obj - 1] ** (100 if shape == "biased-scaled" else 1)
        angle = place * np.pi / 2
        P = _products(place, 1 - place) if flat else _products(np.cos(angle), np.sin(angle))
        return bend(P, distance(X[:, n_obj - 1 :] - 0.5))

    def front():
        P = np.vstack([np.eye(n_obj), np.random.default_rng(0).dirichlet(np.ones(n_obj), 5000)])
        if shape == "convex":
            P = P ** (1 / powers)
        P = P if flat else P / np.linalg.norm(P, axis=1, keepdims=True)
        most = distance(np.linspace(0, 0.5, 50_001)[:, None]).max() * extra
        return bend(P, most if shape.startswith("minus") else 0.0)

    return moea.Problem(function, n_obj, 0, 1, n_var=n_obj - 1 + extra, vectorized=True), front


def degenerate(n_obj: int, dimensions: int) -> Made:
    """MaF6. As is usual, only the part of its front at distance 0 is the reference."""

    def objectives(place, g):
        squeezed = (1 + 2 * g * place[:, dimensions:]) / (2 + 2 * g)
        angle = np.hstack([place[:, :dimensions], squeezed]) * np.pi / 2
        return _products(np.cos(angle), np.sin(angle)) * (1 + 100 * g)

    def function(X):
        return objectives(X[:, : n_obj - 1], _bowl(X[:, n_obj - 1 :] - 0.5))

    problem = moea.Problem(function, n_obj, 0, 1, n_var=n_obj + 9, vectorized=True)
    return problem, lambda: objectives(np.random.default_rng(0).random((3000, n_obj - 1)), 0.0)


def polygon(n_obj: int, n_var: int) -> Made:
    """The distances to the corners of a polygon (MaF8), in a tilted plane of a larger space."""
    angle = 2 * np.pi * np.arange(n_obj) / n_obj
    plane = ortho_group.rvs(n_var, random_state=3)[:2]
    corners = np.column_stack([np.cos(angle), np.sin(angle)])

    def function(X):
        return np.linalg.norm(X[:, None] - corners @ plane, axis=2)

    def front():
        points = np.random.default_rng(0).uniform(-1, 1, (5000, 2))
        normals = np.column_stack([np.cos(angle + np.pi / n_obj), np.sin(angle + np.pi / n_obj)])
        return function(points[(points @ normals.T <= np.cos(np.pi / n_obj)).all(axis=1)] @ plane)

    return moea.Problem(function, n_obj, -10, 10, n_var=n_var, vectorized=True), front


def _weights(n_obj: int) -> np.ndarray:
    return np.array(moea.directions(n_obj, 300)) + 1e-6


def named(kind, count: int, function, n_obj: int, **more) -> moea.Problem:
    return moea.Problem(
        lambda columns: function(np.column_stack(list(columns.values())).astype(int)),
        n_obj,
        variables={f"x{i}": kind for i in range(count)},
        vectorized=True,
        **more,
    )


def knapsack(items: int, n_obj: int) -> Made:
    """Knapsacks as in Zitzler and Thiele (1999). The reference is the linear relaxation."""
    profit, weight = np.random.default_rng(items).integers(10, 101, (2, n_obj, items)) * 1.0
    room = weight.sum(axis=1) / 2

    def front():
        solved = [linprog(-w @ profit, weight, room, bounds=(0, 1)).x for w in _weights(n_obj)]
        return -np.array(solved) @ profit.T

    def function(X):
        return -X @ profit.T, X @ weight.T - room

    return named(moea.Binary(), items, function, n_obj, n_con=n_obj), front


def chain(length: int, values: int, n_obj: int, coupling: float) -> Made:
    """Choices with a cost each, and one for each pair of neighbours. Weighted sums are exact."""
    rng = np.random.default_rng(length + values)
    cost = coupling * rng.random((length, values, values, n_obj))
    cost += rng.random((length, 1, values, n_obj))

    def function(X):
        before = np.hstack([np.zeros((len(X), 1), int), X[:, :-1]])
        return cost[np.arange(length), before, X].sum(axis=1)

    def front():
        W = _weights(n_obj)
        totals = np.broadcast_to(cost[0, 0], (len(W), values, n_obj))
        for step in cost[1:]:
            paths = totals[:, :, None] + step
            best = np.einsum("wabm,wm->wab", paths, W).argmin(axis=1)
            totals = np.take_along_axis(paths, best[:, None, :, None], axis=1)[:, 0]
        return best_of(totals.reshape(-1, n_obj))

    kind = moea.Binary() if values == 2 else moea.Choice(range(values))
    return named(kind, length, function, n_obj), front


def _rastrigin(Z):
    return (Z * Z + 10 - 10 * np.cos(2 * np.pi * Z)).mean(axis=1) / 40


def _rosenbrock(Z):
    Z = Z / 2 + 1
    return (100 * (Z[:, 1:] - Z[:, :-1] ** 2) ** 2 + (Z[:, :-1] - 1) ** 2).mean(axis=1) / 10


def _ackley(Z):
    waves = np.exp(np.cos(2 * np.pi * Z).mean(axis=1))
    return (20 + np.e - 20 * np.exp(-0.2 * np.sqrt((Z * Z).mean(axis=1))) - waves) / 10


DISTANCES = {
    "sphere": lambda Z: (Z * Z).mean(axis=1) / 4,
    "absolute": lambda Z: np.abs(Z).mean(axis=1) / 2,
    "rastrigin": _rastrigin,
    "rosenbrock": _rosenbrock,
    "ackley": _ackley,
}


def landscape(name: str, n_var: int, power: float, rotated: bool = True) -> Made:
    """The front f2 = 1 - f1 ** power, behind a shifted single-objective function."""
    centre = np.random.default_rng(n_var).uniform(-2, 2, n_var)
    turn = ortho_group.rvs(n_var, random_state=4) if rotated else None

    def function(X):
        Z = (X - centre) @ turn if rotated else X - centre
        place = np.clip(Z[:, 0] / 4 + 0.5, 0, 1)
        g = DISTANCES[name](Z[:, 1:]) + np.maximum(np.abs(Z[:, 0]) - 2, 0) / 4
        return np.column_stack([place + g, 1 - place**power + g])

    problem = moea.Problem(function, 2, -5, 5, n_var=n_var, vectorized=True)
    return problem, lambda: np.column_stack([T, 1 - T**power])


def ellipsoids(n_var: int, condition: float, shared: bool, n_obj: int = 2) -> Made:
    """Rotated ellipsoids about different centres, with one Hessian or with one each."""
    centres = np.random.default_rng(n_var).uniform(-3, 3, (n_obj, n_var))
    turns = [ortho_group.rvs(n_var, random_state=5 + m * (not shared)) for m in range(n_obj)]
    H = np.array([R * condition ** np.linspace(0, 1, n_var) @ R.T for R in turns])

    def function(X):
        return np.column_stack(
            [((X - c) @ h * (X - c)).sum(axis=1) for c, h in zip(centres, H, strict=True)]
        )

    def front():
        W = np.column_stack([T, 1 - T]) if n_obj == 2 else np.array(moea.directions(n_obj, 3003))
        pulls = W @ np.einsum("mij,mj->mi", H, centres)
        X = np.linalg.solve(np.einsum("wm,mij->wij", W, H), pulls[..., None])[..., 0]
        return function(X)

    return moea.Problem(function, n_obj, -5, 5, n_var=n_var, vectorized=True), front


def cec2009(number: int) -> Made:
    """UF2, UF4 or UF7 (Zhang and others, 2009), from pygmo."""
    import pygmo

    theirs = pygmo.problem(pygmo.cec2009(number, dim=30))
    problem = moea.Problem(theirs.fitness, 2, *theirs.get_bounds())
    return problem, lambda: np.column_stack([T, 1 - T ** {2: 0.5, 4: 2, 7: 1}[number]])
