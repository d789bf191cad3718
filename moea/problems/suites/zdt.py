"""ZDT1-4 and ZDT6 (Zitzler, Deb and Thiele, 2000)."""

import math
from functools import partial

import numpy as np

from moea.arrays import Floats
from moea.core.limits import MAX_VARIABLES, counted
from moea.kernels.jit import kernel
from moea.problems.suites.builtin import Builtin
from moea.problems.suites.fronts import curve, parabola, root_curve

_ZDT3_PIECES = [
    (0.0, 0.0830015349),
    (0.1822287281, 0.2577623634),
    (0.4093136749, 0.4538821041),
    (0.6183967945, 0.6525117038),
    (0.8233317984, 0.8518328654),
]
_ZDT6_LEAST_F1 = 0.2807753188


def build(name: str, *, n_var: int | None = None) -> Builtin:
    number = int(name[-1])
    usual = 30 if number <= 3 else 10
    size = counted("n_var", usual if n_var is None else n_var, 2, MAX_VARIABLES)
    xl, xu = np.zeros(size), np.ones(size)
    if number == 4:
        xl[1:], xu[1:] = -5, 5
    return Builtin(name, _zdt, (number,), n_obj=2, xl=xl, xu=xu, front=partial(_front, number))


def _front(number: int, count: int) -> Floats:
    if number == 3:
        return curve(lambda f: 1 - np.sqrt(f) - f * np.sin(10 * np.pi * f), _ZDT3_PIECES, count)
    if number in (1, 4):
        return root_curve(count)
    return parabola(count, _ZDT6_LEAST_F1 if number == 6 else 0.0)


@kernel
def _zdt(X: Floats, number: int) -> Floats:
    count, n = X.shape
    F = np.empty((count, 2))
    for i in range(count):
        f1, total = X[i, 0], 0.0
        if number == 4:
            for j in range(1, n):
                total += X[i, j] * X[i, j] + 10 - 10 * math.cos(4 * math.pi * X[i, j])
            g = 1 + total
        else:
            for j in range(1, n):
                total += X[i, j]
            mean = total / (n - 1)
            g = 1 + 9 * (mean**0.25 if number == 6 else mean)
        if number == 6:
            f1 = 1 - math.exp(-4 * f1) * math.sin(6 * math.pi * f1) ** 6.0
        ratio = f1 / g
        h = 1 - (ratio * ratio if number == 2 or number == 6 else math.sqrt(ratio))
        if number == 3:
            h -= ratio * math.sin(10 * math.pi * f1)
        F[i, 0], F[i, 1] = f1, g * h
    return F
