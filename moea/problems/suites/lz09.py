"""F1-F9 of Li and Zhang (2009), whose Pareto sets are curves that link the variables."""

import math
from functools import partial

import numpy as np

from moea.arrays import Floats
from moea.core.limits import MAX_VARIABLES, counted
from moea.kernels.jit import kernel
from moea.problems.suites.builtin import Builtin
from moea.problems.suites.fronts import parabola, root_curve, sphere


def build(name: str, *, n_var: int | None = None) -> Builtin:
    number = int(name[-1])
    n_obj = 3 if number == 6 else 2
    usual = 10 if number in (6, 7, 8) else 30
    size = counted("n_var", usual if n_var is None else n_var, 2 * n_obj - 1, MAX_VARIABLES)
    xl, xu = np.zeros(size), np.ones(size)
    if number == 6:
        xl[2:], xu[2:] = -2, 2
    elif number not in (1, 7, 8):
        xl[1:] = -1
    front = partial(_front, number)
    return Builtin(name, _lz09, (n_obj, number), n_obj=n_obj, xl=xl, xu=xu, front=front)


def _front(number: int, count: int) -> Floats:
    if number == 6:
        return sphere(3, count)
    return parabola(count) if number == 9 else root_curve(count)


@kernel
def _optimum(x1: float, x2: float, j: int, n: int, number: int) -> float:
    """Variable j, counted from 1, on the Pareto set."""
    if number == 1 or number == 7 or number == 8:
        return math.pow(x1, 0.5 + 1.5 * (j - 2) / (n - 2))
    if number == 6:
        return 2 * x2 * math.sin(2 * math.pi * x1 + j * math.pi / n)
    phase = 6 * math.pi * x1 + j * math.pi / n
    if number == 2 or number == 9:
        return math.sin(phase)
    radius = x1 * (0.3 * x1 * math.cos(4 * phase) + 0.6 if number == 5 else 0.8)
    if j % 2 == 0:
        return radius * math.sin(phase)
    return radius * math.cos(phase / 3 if number == 4 else phase)


@kernel
def _lz09(X: Floats, n_obj: int, number: int) -> Floats:
    count, n = X.shape
    F = np.empty((count, n_obj))
    for i in range(count):
        x1, x2 = X[i, 0], X[i, 1]
        if number == 6:
            up, around = math.pi * x1 / 2, math.pi * x2 / 2
            F[i, 0], F[i, 1] = math.cos(up) * math.cos(around), math.cos(up) * math.sin(around)
            F[i, 2] = math.sin(up)
        else:
            F[i, 0], F[i, 1] = x1, 1 - (x1 * x1 if number == 9 else math.sqrt(x1))
        for m in range(n_obj):
            total, product, members = 0.0, 1.0, 0
            for j in range(n_obj + (m + 1) % n_obj, n + 1, n_obj):
                y = X[i, j - 1] - _optimum(x1, x2, j, n, number)
                total += 4 * y * y if number == 7 or number == 8 else y * y
                if number == 7:
                    total += 1 - math.cos(8 * math.pi * y)
                elif number == 8:
                    product *= math.cos(20 * math.pi * y / math.sqrt(j))
                members += 1
            F[i, m] += 2 * (total + 2 * (1 - product)) / members
    return F
