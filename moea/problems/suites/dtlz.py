"""DTLZ1-7 (Deb, Thiele, Laumanns and Zitzler, 2005), and C1 to C3 (Jain and Deb, 2014)."""

import math
from functools import partial
from typing import Any

import numpy as np

from moea.arrays import Floats
from moea.core.limits import MAX_OBJECTIVES, MAX_VARIABLES, counted
from moea.kernels.jit import kernel
from moea.problems.suites.builtin import Builtin
from moea.problems.suites.fronts import along, cube, halvings, simplex, sphere

_DTLZ7_PIECES = [(0.0, 0.2514118361), (0.6316265308, 0.8594008566)]
_BLOCK = 64
# Taylor's series of sin(pi x / 2), highest power first; exact to rounding for |x| <= 1.
_SINE = tuple(
    (-1) ** k * (math.pi / 2) ** (2 * k + 1) / math.factorial(2 * k + 1) for k in range(10, -1, -1)
)


def build(name: str, *, n_obj: int = 3, n_var: int | None = None) -> Builtin:
    number = int(name[-1])
    n_obj = counted("n_obj", n_obj, 2, MAX_OBJECTIVES)
    usual, least = n_obj - 1 + {1: 5, 7: 20}.get(number, 10), n_obj
    if name == "c3-dtlz4":  # Its front reaches a radius of 2, which takes four distance variables.
        usual, least = n_obj + 4, n_obj + 3
    n_var = counted("n_var", usual if n_var is None else n_var, least, MAX_VARIABLES)
    box: dict[str, Any] = {"n_obj": n_obj, "n_var": n_var, "xl": 0, "xu": 1}
    front = partial(_front, number, n_obj)
    if name == "c1-dtlz1":
        return Builtin(name, _c1_dtlz1, (n_obj,), front=front, n_con=1, **box)
    if name == "c2-dtlz2":
        return Builtin(name, _c2_dtlz2, (n_obj,), front=partial(_caps, n_obj), n_con=1, **box)
    if name == "c3-dtlz4":
        front = partial(_ellipsoids, n_obj)
        return Builtin(name, _c3_dtlz4, (n_obj,), front=front, n_con=n_obj, **box)
    if number in (1, 7):
        return Builtin(name, _dtlz1 if number == 1 else _dtlz7, (n_obj,), front=front, **box)
    if number in (5, 6) and n_obj > 3:
        box["unknown"] = "the curve that is usually drawn is only a part of it"
    return Builtin(name, _spherical, (n_obj, number), front=front, **box)


def _front(number: int, n_obj: int, count: int) -> Floats:
    if number == 1:
        return 0.5 * simplex(n_obj, count)
    if number <= 4:
        return sphere(n_obj, count)
    return arc(n_obj, count) if number <= 6 else pieces(n_obj, count)


def arc(n_obj: int, count: int) -> Floats:
    """The curve of DTLZ5 and DTLZ6."""
    last, across = sphere(2, count).T
    return np.column_stack([np.outer(across, 0.5 ** (halvings(n_obj) / 2)), last])


def pieces(n_obj: int, count: int) -> Floats:
    """The front of DTLZ7."""
    f = along(_DTLZ7_PIECES, cube(n_obj - 1, count))
    return np.column_stack([f, 2 * n_obj - (f * (1 + np.sin(3 * np.pi * f))).sum(axis=1)])


def _caps(n_obj: int, count: int) -> Floats:
    """The feasible parts of the sphere: a denser sample of all of it, filtered and thinned."""
    if n_obj > 3:
        return _drawn_caps(n_obj, count)
    from moea.ranking.front import spread_subset

    asked = count
    while True:
        points = sphere(n_obj, asked)
        points = points[_outside_caps(points) <= 0]
        if len(points) >= count:
            return points[spread_subset(points, count)]
        asked = int(1.1 * asked * count / max(len(points), 1)) + 1


def _drawn_caps(n_obj: int, count: int) -> Floats:
    """The caps' centres, then points drawn evenly by area. A lattice misses the central cap."""
    rng, parts = np.random.default_rng(0), [np.full((1, n_obj), n_obj**-0.5), np.eye(n_obj)]
    while sum(map(len, parts)) < count:
        points = np.abs(rng.standard_normal((10_000, n_obj)))
        points /= np.linalg.norm(points, axis=1, keepdims=True)
        parts.append(points[_outside_caps(points) <= 0])
    return np.vstack(parts)[:count]


def _ellipsoids(n_obj: int, count: int) -> Floats:
    """Where each direction leaves the last of C3's ellipsoids."""
    points = sphere(n_obj, count)
    return np.asarray(points / np.sqrt(1 - 0.75 * points.max(axis=1, keepdims=True) ** 2))


@kernel
def _quarter_sine(x: float) -> float:
    """sin(pi x / 2) as a polynomial, which unlike the library's sine can be vectorised."""
    square, total = x * x, 0.0
    for coefficient in _SINE:
        total = total * square + coefficient
    return total * x


@kernel
def _distance(X: Floats, i: int, first: int, number: int) -> float:
    """The function g of DTLZ1-6."""
    g = 0.0
    for j in range(first, X.shape[1]):
        z = X[i, j] - 0.5
        if number == 1 or number == 3:
            g += 100 * (1 + z * z - math.cos(20 * math.pi * z))
        elif number == 6:
            g += X[i, j] ** 0.1
        else:
            g += z * z
    return g


@kernel
def _spherical(X: Floats, n_obj: int, number: int) -> Floats:
    """DTLZ2-6, a block of rows at a time so that the sines are one long loop."""
    count, angles = len(X), n_obj - 1
    F = np.empty((count, n_obj))
    turn, sine, cosine = (
        np.empty(_BLOCK * angles),
        np.empty(_BLOCK * angles),
        np.empty(_BLOCK * angles),
    )
    for first in range(0, count, _BLOCK):
        rows = min(_BLOCK, count - first)
        for row in range(rows):
            i = first + row
            g = _distance(X, i, angles, number)
            F[i, 0] = 1 + g
            for j in range(angles):
                turn[row * angles + j] = X[i, j]
            if number == 4:
                for j in range(angles):
                    turn[row * angles + j] = X[i, j] ** 100.0
            elif number >= 5:
                for j in range(1, angles):
                    turn[row * angles + j] = (0.5 + g * X[i, j]) / (1 + g)
        for k in range(rows * angles):
            sine[k], cosine[k] = _quarter_sine(turn[k]), _quarter_sine(1 - turn[k])
        for k in range(rows * angles):
            if not 0 <= turn[k] <= 1:
                angle = turn[k] * math.pi / 2
                sine[k], cosine[k] = math.sin(angle), math.cos(angle)
        for row in range(rows):
            radius = F[first + row, 0]
            for j in range(angles):
                F[first + row, angles - j] = radius * sine[row * angles + j]
                radius *= cosine[row * angles + j]
            F[first + row, 0] = radius
    return F


@kernel
def _dtlz1(X: Floats, n_obj: int) -> Floats:
    F = np.empty((len(X), n_obj))
    for i in range(len(X)):
        rest = 0.5 * (1 + _distance(X, i, n_obj - 1, 1))
        for j in range(n_obj - 1):
            F[i, n_obj - 1 - j] = rest * (1 - X[i, j])
            rest *= X[i, j]
        F[i, 0] = rest
    return F


@kernel
def _dtlz7(X: Floats, n_obj: int) -> Floats:
    count, n = X.shape
    F = np.empty((count, n_obj))
    for i in range(count):
        total = 0.0
        for j in range(n_obj - 1, n):
            total += X[i, j]
        last = n_obj * (2 + 9 * total / (n - n_obj + 1))
        for j in range(n_obj - 1):
            F[i, j] = X[i, j]
            last -= X[i, j] * (1 + math.sin(3 * math.pi * X[i, j]))
        F[i, n_obj - 1] = last
    return F


def _c1_dtlz1(X: Floats, n_obj: int) -> Floats:
    F = _dtlz1(X, n_obj)
    return np.column_stack([F, F[:, -1] / 0.6 + F[:, :-1].sum(axis=1) / 0.5 - 1])


def _c2_dtlz2(X: Floats, n_obj: int) -> Floats:
    F = _spherical(X, n_obj, 2)
    return np.column_stack([F, _outside_caps(F)])


def _c3_dtlz4(X: Floats, n_obj: int) -> Floats:
    F = _spherical(X, n_obj, 4)
    return np.column_stack([F, 1 + 0.75 * F**2 - (F**2).sum(axis=1, keepdims=True)])


@kernel
def _outside_caps(F: Floats) -> Floats:
    """C2's constraint. The caps lie around each unit vector and around their normalised sum."""
    count, n_obj = F.shape
    radius = 0.4 if n_obj == 3 else 0.5
    G = np.empty(count)
    for i in range(count):
        square = total = largest = 0.0
        for m in range(n_obj):
            square += F[i, m] * F[i, m]
            total += F[i, m]
            largest = max(largest, F[i, m])
        G[i] = square + 1 - 2 * max(largest, total / math.sqrt(n_obj)) - radius * radius
    return G
