"""MOP1-7 (Liu, Gu and Zhang, 2014), whose populations tend to collapse onto a few points."""

import math
from functools import partial

import numpy as np

from moea.arrays import Floats
from moea.core.limits import MAX_VARIABLES, counted
from moea.kernels.jit import kernel
from moea.problems.suites.builtin import Builtin
from moea.problems.suites.fronts import curve, parabola, root_curve, simplex, sphere

_MOP4_PIECES = [(0.0, 0.0764094028), (0.3533776326, 0.5123354506), (0.9154949198, 1.0)]


def _mop4_front(count: int) -> Floats:
    return curve(lambda f: 1 - np.sqrt(f) * np.cos(2 * np.pi * f) ** 2, _MOP4_PIECES, count)


def _front(number: int, count: int) -> Floats:
    if number in (3, 7):
        return sphere(2 if number == 3 else 3, count)
    if number == 6:
        return simplex(3, count)
    if number == 2:
        return parabola(count)
    return _mop4_front(count) if number == 4 else root_curve(count)


def build(name: str, *, n_var: int = 10) -> Builtin:
    number = int(name[-1])
    n_obj = 2 if number <= 5 else 3
    n_var = counted("n_var", n_var, n_obj, MAX_VARIABLES)
    front = partial(_front, number)
    return Builtin(name, _mop, (n_obj, number), n_obj=n_obj, n_var=n_var, xl=0, xu=1, front=front)


@kernel
def _mop(X: Floats, n_obj: int, number: int) -> Floats:
    F = np.empty((len(X), n_obj))
    for i in range(len(X)):
        x, y = X[i, 0], X[i, 1]
        sine, cosine = math.sin(math.pi * x / 2), math.cos(math.pi * x / 2)
        total = 0.0
        for j in range(n_obj - 1, X.shape[1]):
            t = abs(X[i, j] - (sine if n_obj == 2 else x * y))
            if 2 <= number <= 4:
                total += 10 * t / (1 + math.exp(5 * t))
            else:
                total += 2 * (t**0.6 - 0.9 * t * t)
        if number == 3:
            total *= sine
        else:
            total *= abs(math.cos(math.pi * x)) if number == 5 else math.sin(math.pi * x)
        if number == 2:
            F[i, 0], F[i, 1] = x, 1 - x * x
        elif number == 3:
            F[i, 0], F[i, 1] = cosine, sine
        elif number == 6:
            F[i, 0], F[i, 1], F[i, 2] = x * y, x * (1 - y), 1 - x
        elif number == 7:
            turn = math.pi * y / 2
            F[i, 0], F[i, 1], F[i, 2] = cosine * math.cos(turn), cosine * math.sin(turn), sine
        else:
            wave = math.cos(2 * math.pi * x) if number == 4 else 1.0
            F[i, 0], F[i, 1] = x, 1 - math.sqrt(x) * wave * wave
        for m in range(n_obj):
            F[i, m] *= 1 + total
    return F
