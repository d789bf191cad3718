"""The RE design problems (Tanabe and Ishibuchi, 2020), with the authors' corrections.

RE91's four random parameters are fixed at their means, so that a point always has the same value.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from moea.arrays import Floats
from moea.kernels.jit import kernel
from moea.problems.suites import designs
from moea.problems.suites.builtin import Builtin
from moea.problems.suites.fronts import cube

_ROOT2 = math.sqrt(2)
_FRONT_SAMPLES = 50_000
_REFINEMENTS = 40
_PARENTS = 2000


def build(name: str) -> Builtin:
    function, n_obj, xl, xu = _DESIGNS[name]
    if name == "re21":
        return Builtin(name, function, n_obj=n_obj, xl=xl, xu=xu, front=_truss_front)
    front = partial(_sampled_front, name)
    unknown = "it can only be approximated, as by a dense sample that is refined step by step"
    return Builtin(name, function, n_obj=n_obj, xl=xl, xu=xu, front=front, unknown=unknown)


def _truss_front(count: int) -> Floats:
    """Sample the Pareto front of RE21, the four-bar truss.

    Each free bar's area is proportional to one size, as far as its bounds allow.
    """
    _, _, xl, xu = _DESIGNS["re21"]

    def at(size: Floats) -> Floats:
        return _truss(np.clip(np.outer(size, [1, _ROOT2, 0, _ROOT2]), xl, xu))

    corners = np.array([1 / _ROOT2, 1, 3 / _ROOT2, 3])  # The volume is linear between them.
    volumes = at(corners)[:, 0]
    return at(np.interp(np.linspace(volumes[0], volumes[-1], count), volumes, corners))


def _sampled_front(name: str, count: int) -> Floats:
    """The best of a dense sample, and of steps of every size from a well-spread part of those."""
    from moea.ranking.front import spread_subset
    from moea.ranking.pareto import non_dominated

    function, _, xl, xu = _DESIGNS[name]

    def best(shares: Floats, most: int) -> tuple[Floats, Floats]:
        shares = np.clip(shares, 0, 1)
        F, rows = np.unique(function(xl + shares * np.subtract(xu, xl)), axis=0, return_index=True)
        kept = np.flatnonzero(np.isfinite(F).all(axis=1))
        kept = kept[non_dominated(F[kept])]
        if len(kept) > most:
            kept = kept[spread_subset(F[kept], most)]
        return shares[rows[kept]], F[kept]

    # The sample reaches beyond the bounds and is clipped, as most optima lie on them.
    most, rng = max(count, _PARENTS), np.random.default_rng(0)
    shares, F = best(2 * cube(len(xl), _FRONT_SAMPLES) - 0.5, most)
    for _ in range(_REFINEMENTS):
        parents = shares[rng.integers(len(shares), size=_PARENTS)]
        steps = rng.normal(size=parents.shape) * 10 ** rng.uniform(-5, -0.5, parents.shape)
        shares, F = best(np.vstack([shares, parents + steps]), most)
    return np.asarray(F[spread_subset(F, count)])


# fmt: off
@kernel
def _truss(X: Floats) -> Floats:
    F = np.empty((len(X), 2))
    for i in range(len(X)):
        a, b, c, d = X[i, 0], X[i, 1], X[i, 2], X[i, 3]
        F[i, 0] = 200 * (2 * a + _ROOT2 * b + math.sqrt(c) + d)
        F[i, 1] = 0.02 * (1 / a + _ROOT2 / b - _ROOT2 / c + 1 / d)
    return F


@kernel
def _injector(X: Floats) -> Floats:
    F = np.empty((len(X), 3))
    for i in range(len(X)):
        a, b, c, d = X[i, 0], X[i, 1], X[i, 2], X[i, 3]
        F[i, 0] = (
            0.692 + a * (0.477 - 0.167 * a - 0.0129 * b - 0.0634 * c - 0.0521 * d)
            + b * (-0.687 + 0.0796 * b - 0.0257 * c + 0.00156 * d)
            + c * (-0.08 + 0.0877 * c + 0.00198 * d) + d * (-0.065 + 0.0184 * d)
        )
        F[i, 1] = (
            0.153 + a * (-0.322 + 0.175 * a + 0.0185 * b - 0.251 * c + 0.0134 * d)
            + b * (0.396 - 0.0701 * b + 0.179 * c + 0.0296 * d)
            + c * (0.424 + 0.015 * c + 0.0752 * d) + d * (0.0226 + 0.0192 * d)
        )
        F[i, 2] = (
            0.37 + a * (-0.205 + 0.0141 * b + 0.208 * c + 0.353 * d)
            + a * (a * (-0.135 + 0.202 * b - 0.281 * c) - b * (0.342 * b + 0.281 * c))
            + b * (0.0307 + 0.0998 * b + c * (-0.0301 - 0.245 * b + 0.281 * c))
            + c * (0.108 - 0.226 * c - 0.0497 * d) + d * (1.019 - 0.423 * d - 0.184 * a * d)
        )
    return F


@kernel
def _drainage(X: Floats) -> Floats:
    F = np.empty((len(X), 6))
    for i in range(len(X)):
        a, b, c = X[i, 0], X[i, 1], X[i, 2]
        p = a * b
        F[i, 0] = 106780.37 * (b + c) + 61704.67
        F[i, 1] = 3000 * a
        F[i, 2] = 305700 * 2289 * b / (0.06 * 2289) ** 0.65
        F[i, 3] = 250 * 2289 * math.exp(2.74 - 39.75 * b + 9.9 * c)
        F[i, 4] = 25 * (1.39 / p + 4940 * c - 80)
        F[i, 5] = (
            max(0.00139 / p + 4.94 * c - 1.08, 0.0)
            + max(0.000306 / p + 1.082 * c - 1.0986, 0.0)
            + max(12.307 / p + 49408.24 * c - 45948.98, 0.0)
            + max(2.098 / p + 8046.33 * c - 16696.71, 0.0)
            + max(2.138 / p + 7883.39 * c - 10705.04, 0.0)
            + max(0.417 * p + 1721.26 * c - 2136.54, 0.0)
            + max(0.164 / p + 631.13 * c - 604.48, 0.0)
        )
    return F


@kernel
def _car_cab(X: Floats) -> Floats:
    F = np.empty((len(X), 9))
    p, q = 0.345, 0.192
    for i in range(len(X)):
        a, b, c, d, e, f, g = X[i, 0], X[i, 1], X[i, 2], X[i, 3], X[i, 4], X[i, 5], X[i, 6]
        F[i, 0] = 1.98 + 4.9 * a + 6.67 * b + 6.98 * c + 4.01 * d + 1.75 * e + 1e-5 * f + 2.73 * g
        F[i, 1] = 1.16 - 0.3717 * b * d - 0.484 * q * c
        F[i, 2] = (
            0.261 - a * (0.0159 * b + 0.188 * p) - 0.019 * b * g + 0.0144 * c * e + 0.08045 * q * f
        ) / 0.32
        F[i, 3] = (
            0.214 + e * (0.00817 - 0.00364 * f) - a * (0.131 * p + 0.0704 * q)
            + b * (0.03099 * f - 0.018 * (b + g)) + c * (0.0208 * p + 0.121 * q)
        ) / 0.32
        F[i, 4] = (0.74 + b * (0.227 * b - 0.61) - 0.163 * p * c - 0.166 * q * g) / 0.32
        F[i, 5] = (
            109.2 + 22 * p * q - 12.9 * p * a - b * (9.9 + 11 * p + 9.257 * a) + 6.768 * c
            + 6.63 * q * f - 17.75 * p * g
        ) / 96
        F[i, 6] = (4.72 - 0.5 * d - 0.19 * b * c) / 4
        F[i, 7] = (10.58 - b * (0.674 * a + 1.95 * p)) / 9.9
        F[i, 8] = (16.45 - 0.489 * c * g - 0.843 * e * f) / 15.7
        for m in range(1, 9):
            F[i, m] = max(F[i, m], 0.0)
    return F


_CAR = [0.5, 0.45, 0.5, 0.5, 0.875, 0.4, 0.4], [1.5, 1.35, 1.5, 1.5, 2.625, 1.2, 1.2]
_DESIGNS: dict[str, tuple[Callable[[Floats], Floats], int, list[float], list[float]]] = {
    "re21": (_truss, 2, [1, _ROOT2, _ROOT2, 1], [3, 3, 3, 3]),
    "re22": (designs.concrete_beam, 2, [0.2, 0, 0], [15, 20, 40]),
    "re23": (designs.pressure_vessel, 2, [1, 1, 10, 10], [100, 100, 200, 240]),
    "re24": (designs.hatch_cover, 2, [0.5, 0.5], [4, 50]),
    "re25": (designs.spring, 2, [1, 0.6, 0.09], [70, 3, 0.5]),
    "re31": (designs.two_bar_truss, 3, [1e-5, 1e-5, 1], [100, 100, 3]),
    "re32": (designs.welded_beam, 3, [0.125, 0.1, 0.1, 0.125], [5, 10, 10, 5]),
    "re33": (designs.disc_brake, 3, [55, 75, 1000, 11], [80, 110, 3000, 20]),
    "re34": (designs.crashworthiness, 3, [1] * 5, [3] * 5),
    "re35": (
        designs.speed_reducer, 3,
        [2.6, 0.7, 17, 7.3, 7.3, 2.9, 5], [3.6, 0.8, 28, 8.3, 8.3, 3.9, 5.5],
    ),
    "re36": (designs.gear_train, 3, [12] * 4, [60] * 4),
    "re37": (_injector, 3, [0, 0, 0, 0], [1, 1, 1, 1]),
    "re41": (designs.side_impact, 4, *_CAR),
    "re42": (
        designs.bulk_carrier, 4, [150, 20, 13, 10, 14, 0.63], [274.32, 32.31, 25, 11.71, 18, 0.75]
    ),
    "re61": (_drainage, 6, [0.01, 0.01, 0.01], [0.45, 0.1, 0.1]),
    "re91": (_car_cab, 9, *_CAR),
}
# fmt: on
