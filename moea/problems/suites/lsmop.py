"""LSMOP1-9 (Cheng, Jin, Olhofer and Sendhoff, 2017), with PlatEMO's sizes of the groups.

Each objective has a group of variables, in five equal parts. The few variables left over at the
end have no effect.
"""

import math
from functools import partial

import numpy as np

from moea.arrays import Floats, Ints
from moea.core.limits import MAX_OBJECTIVES, MAX_VARIABLES, counted
from moea.kernels.jit import kernel
from moea.problems.suites import dtlz
from moea.problems.suites.builtin import Builtin
from moea.problems.suites.fronts import simplex, sphere

_PARTS = 5
_SPHERE, _SCHWEFEL, _ROSENBROCK, _RASTRIGIN, _GRIEWANK, _ACKLEY = range(6)
_LANDSCAPES = {
    1: (_SPHERE, _SPHERE),
    2: (_GRIEWANK, _SCHWEFEL),
    3: (_RASTRIGIN, _ROSENBROCK),
    4: (_ACKLEY, _GRIEWANK),
    5: (_SPHERE, _SPHERE),
    6: (_ROSENBROCK, _SCHWEFEL),
    7: (_ACKLEY, _ROSENBROCK),
    8: (_GRIEWANK, _SPHERE),
    9: (_SPHERE, _ACKLEY),
}
"""Those of the odd and of the even objectives."""


def build(name: str, *, n_obj: int = 3, n_var: int | None = None) -> Builtin:
    number = int(name[-1])
    n_obj = counted("n_obj", n_obj, 2, MAX_OBJECTIVES)
    shares = _group_shares(n_obj)
    least = n_obj - 1 + math.ceil(_PARTS / shares.min())
    n_var = counted("n_var", 100 * n_obj if n_var is None else n_var, least, MAX_VARIABLES)
    sizes = (shares * (n_var - n_obj + 1) / _PARTS).astype(np.int64)
    place = np.arange(1, n_var + 1) / n_var
    slopes = 1 + (place if number <= 4 else np.cos(place * np.pi / 2))
    return Builtin(
        name,
        _lsmop,
        (number, np.resize(_LANDSCAPES[number], n_obj), sizes, slopes),
        front=partial(simplex if number <= 4 else sphere if number <= 8 else dtlz.pieces, n_obj),
        n_obj=n_obj,
        xl=0,
        xu=np.where(np.arange(n_var) < n_obj - 1, 1.0, 10.0),
    )


def _group_shares(n_obj: int) -> Floats:
    """Uneven shares of the variables, from the logistic map."""
    chaos = [0.1]
    for _ in range(n_obj):
        chaos.append(3.8 * chaos[-1] * (1 - chaos[-1]))
    return np.asarray(np.divide(chaos[1:], sum(chaos[1:])))


@kernel
def _landscape(y: Floats, kind: int) -> float:
    total = 0.0
    if kind == _SCHWEFEL:
        for value in y:
            total = max(total, abs(value))
        return total
    if kind == _ROSENBROCK:
        for j in range(len(y) - 1):
            total += 100 * (y[j] * y[j] - y[j + 1]) ** 2 + (y[j] - 1) ** 2
        return total
    for value in y:
        total += value * value
    if kind == _SPHERE:
        return total
    if kind == _GRIEWANK:
        product = 1.0
        for j in range(len(y)):
            product *= math.cos(y[j] / math.sqrt(j + 1))
        return total / 4000 - product + 1
    waves = 0.0
    for value in y:
        waves += math.cos(2 * math.pi * value)
    if kind == _RASTRIGIN:
        return total + 10 * (len(y) - waves)
    return 20 - 20 * math.exp(-0.2 * math.sqrt(total / len(y))) + math.e - math.exp(waves / len(y))


@kernel
def _lsmop(X: Floats, number: int, kinds: Ints, sizes: Ints, slopes: Floats) -> Floats:
    n_obj, last = len(sizes), len(sizes) - 1
    F, y, g = np.empty((len(X), n_obj)), np.empty(X.shape[1]), np.zeros(n_obj + 1)
    for i in range(len(X)):
        for j in range(last, len(y)):
            y[j] = slopes[j] * X[i, j] - 10 * X[i, 0]
        start = last
        for m in range(n_obj):
            g[m] = 0.0
            for _ in range(_PARTS):
                g[m] += _landscape(y[start : start + sizes[m]], kinds[m]) / (_PARTS * sizes[m])
                start += sizes[m]
        if number == 9:
            F[i, last] = n_obj * (2 + g.sum())
            for j in range(last):
                F[i, j] = X[i, j]
                F[i, last] -= X[i, j] * (1 + math.sin(3 * math.pi * X[i, j]))
            continue
        product = 1.0
        for j in range(last):
            x = X[i, j]
            F[i, last - j] = product * (1 - x if number <= 4 else math.sin(x * math.pi / 2))
            product *= x if number <= 4 else math.cos(x * math.pi / 2)
        F[i, 0] = product
        for m in range(n_obj):
            F[i, m] *= 1 + g[m] + (g[m + 1] if number > 4 else 0.0)
    return F
