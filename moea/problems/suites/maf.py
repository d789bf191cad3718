"""MaF1-13 (Cheng, Li, Tian, Zhang, Yang, Jin and Yao, 2017), as their authors' PlatEMO has them.

MaF8 and MaF9 are in `polygons`. MaF7 is DTLZ7, and MaF10 to MaF12 are WFG1, WFG2 and WFG9.
"""

import math
from functools import partial

import numpy as np

from moea.arrays import Floats
from moea.core.limits import MAX_OBJECTIVES, MAX_VARIABLES, counted
from moea.errors import InputError
from moea.kernels.jit import kernel
from moea.problems.suites import dtlz, wfg
from moea.problems.suites.builtin import Builtin
from moea.problems.suites.fronts import convex, cube, simplex, sphere

_WFG = {10: "wfg1", 11: "wfg2", 12: "wfg9"}


def build(name: str, *, n_obj: int = 3, n_var: int | None = None, rounded: bool = False) -> Builtin:
    number = int(name.removeprefix("maf"))
    if rounded is not False and (rounded is not True or number != 10):
        raise InputError(f"rounded is {rounded!r}; only maf10 takes it, as true or false.")
    n_obj = counted("n_obj", n_obj, 3 if number == 13 else 2, MAX_OBJECTIVES)
    usual, least = {7: (n_obj + 19, n_obj), 13: (5, 5)}.get(number, (n_obj + 9, n_obj))
    n_var = counted("n_var", usual if n_var is None else n_var, least, MAX_VARIABLES)
    if number == 7:
        return dtlz.build("dtlz7", n_obj=n_obj, n_var=n_var).renamed(name)
    if number in _WFG:
        if number == 11 and (n_var - n_obj) % 2 == 0:
            raise InputError(f"n_var is {n_var}; maf11 needs n_var - n_obj to be odd.")
        same = wfg.build(_WFG[number], n_obj=n_obj, n_var=n_var, k=n_obj - 1, rounded=rounded)
        return same.renamed(name)
    front = partial(_front, number, n_obj)
    if number == 13:
        xl, xu = [0, 0] + [-2] * (n_var - 2), [1, 1] + [2] * (n_var - 2)
        return Builtin(name, _maf13, (n_obj,), front=front, n_obj=n_obj, xl=xl, xu=xu)
    return Builtin(
        name, _maf1_to_6, (n_obj, number), front=front, n_obj=n_obj, n_var=n_var, xl=0, xu=1
    )


def _front(number: int, n_obj: int, count: int) -> Floats:
    scales = 2.0 ** np.arange(1, n_obj + 1)
    if number == 1:
        return 1 - simplex(n_obj, count)
    if number == 2:
        return _patch(n_obj, count)
    if number == 3:
        return convex(n_obj, count)
    if number == 4:
        return (1 - sphere(n_obj, count)) * scales
    if number == 5:
        return sphere(n_obj, count) * scales[::-1]
    if number == 6:
        return dtlz.arc(n_obj, count)
    F = sphere(3, count)
    rest = F[:, 0] ** 2 + F[:, 1] ** 10 + F[:, 2] ** 10
    return np.column_stack([F, *[rest] * (n_obj - 3)])


def _patch(n_obj: int, count: int) -> Floats:
    """MaF2's part of the sphere, even by area, after the points where an objective is extreme."""
    X, grid = cube(n_obj - 1, count), np.linspace(0, 1, 1001)
    for j in range(n_obj - 2):
        density = np.cos((grid[1:] + grid[:-1] + 1) * np.pi / 8) ** (n_obj - 2 - j)
        X[:, j] = np.interp(X[:, j], np.append(0, density.cumsum()) / density.sum(), grid)
    if n_obj > 2 and count >= 10 * n_obj:
        greatest = np.eye(n_obj, n_obj - 1)
        extremes = np.unique(np.vstack([greatest, 1 - greatest]), axis=0)
        X[: len(extremes)] = extremes
    return _maf1_to_6(np.column_stack([X, np.full(count, 0.5)]), n_obj, 2)


@kernel
def _distance(X: Floats, i: int, start: int, stop: int, rippled: bool) -> float:
    g = 0.0
    for j in range(start, stop):
        z = X[i, j] - 0.5
        g += 100 * (1 + z * z - math.cos(20 * math.pi * z)) if rippled else z * z
    return g


@kernel
def _maf1_to_6(X: Floats, n_obj: int, number: int) -> Floats:
    count, n = X.shape
    F, last = np.empty((count, n_obj)), n_obj - 1
    group = (n - last) // n_obj
    for i in range(count):
        g, product = _distance(X, i, last, n, number == 3 or number == 4), 1.0
        for j in range(last):
            x = X[i, j]
            if number == 2:
                x = x / 2 + 0.25
            elif number == 5:
                x = x**100.0
            elif number == 6 and j > 0:
                x = (0.5 + g * x) / (1 + g)
            F[i, last - j] = product * (1 - x if number == 1 else math.sin(x * math.pi / 2))
            product *= x if number == 1 else math.cos(x * math.pi / 2)
        F[i, 0] = product
        for m in range(n_obj):
            shape = F[i, m]
            if number == 1:
                F[i, m] = (1 + g) * (1 - shape)
            elif number == 2:
                start = last + m * group
                own = _distance(X, i, start, n if m == last else start + group, False)
                F[i, m] = (1 + own / 4) * shape
            elif number == 3:
                F[i, m] = ((1 + g) * shape) ** (2 if m == last else 4)
            elif number == 4:
                F[i, m] = (1 + g) * (1 - shape) * 2.0 ** (m + 1)
            elif number == 5:
                F[i, m] = (1 + g) * shape * 2.0 ** (n_obj - m)
            else:
                F[i, m] = (1 + 100 * g) * shape
    return F


@kernel
def _maf13(X: Floats, n_obj: int) -> Floats:
    count, n = X.shape
    F = np.empty((count, n_obj))
    for i in range(count):
        a, b = X[i, 0] * math.pi / 2, X[i, 1] * math.pi / 2
        F[i, 0] = math.sin(a)
        F[i, 1] = math.cos(a) * math.sin(b)
        F[i, 2] = math.cos(a) * math.cos(b)
        rest = 0.0
        for j in range(2, n):
            y, m = X[i, j] - 2 * X[i, 1] * math.sin(4 * a + (j + 1) * math.pi / n), j % 3
            F[i, m] += 2 * y * y / ((n - m + 2) // 3 - (m < 2))
            if j > 2:
                rest += 2 * y * y / (n - 3)
        for m in range(3, n_obj):
            F[i, m] = F[i, 0] ** 2 + F[i, 1] ** 10 + F[i, 2] ** 10 + rest
    return F
