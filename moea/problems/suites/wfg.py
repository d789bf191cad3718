"""WFG1-9 (Huband, Hingston, Barone and While, 2006), with the suite's constants filled in."""

import math
from functools import partial

import numpy as np

from moea.arrays import Floats
from moea.core.limits import MAX_OBJECTIVES, MAX_VARIABLES, counted
from moea.errors import InputError
from moea.kernels.jit import kernel
from moea.problems.suites.builtin import Builtin
from moea.problems.suites.fronts import along, halvings, sphere, towards_knee

_ROUNDED_WFG1 = 0
"""PlatEMO rounds the flat step to four decimals, which makes WFG1 far easier."""
_USUAL_DISTANCE_VARIABLES = 20
_WFG2_PIECES = [
    (0.0, 0.0415885354),
    (0.1296924673, 0.2095949656),
    (0.3549347147, 0.4049933326),
    (0.5640500912, 0.6033554792),
    (0.7690984708, 0.8025237409),
    (0.9724372740, 1.0),
]


def build(
    name: str,
    *,
    n_obj: int = 3,
    n_var: int | None = None,
    k: int | None = None,
    rounded: bool = False,
) -> Builtin:
    """Build a WFG problem with `k` position variables and `n_var - k` distance variables."""
    number = int(name[-1])
    if rounded is not False and (rounded is not True or number != 1):
        raise InputError(f"rounded is {rounded!r}; only wfg1 takes it, as true or false.")
    n_obj = counted("n_obj", n_obj, 2, MAX_OBJECTIVES)
    k = counted("k", 2 * (n_obj - 1) if k is None else k, 1, MAX_VARIABLES)
    if k % (n_obj - 1):
        raise InputError(f"k is {k}; it should be a multiple of n_obj - 1, which is {n_obj - 1}.")
    n_var = counted(
        "n_var", k + _USUAL_DISTANCE_VARIABLES if n_var is None else n_var, 2, MAX_VARIABLES
    )
    if n_var <= k or (number in (2, 3) and (n_var - k) % 2):
        need = "a positive even number" if number in (2, 3) else "at least 1"
        raise InputError(f"n_var is {n_var} and k is {k}; {name} needs n_var - k to be {need}.")
    partly_known = number == 3 and n_obj > 2
    return Builtin(
        name,
        _wfg,
        (n_obj, k, _ROUNDED_WFG1 if rounded else number),
        n_obj=n_obj,
        xl=0,
        xu=2.0 * np.arange(1, n_var + 1),
        front=partial(_front, number, n_obj),
        unknown="the line that is usually drawn is only a part of it" if partly_known else "",
    )


def _front(number: int, n_obj: int, count: int) -> Floats:
    if number <= 2:
        shape = _convex_front(number, towards_knee(n_obj, count))
    elif number == 3:
        u = np.linspace(0, 1, count)
        shape = np.column_stack([np.outer(u, 0.5 ** halvings(n_obj)), 1 - u])
    else:
        shape = sphere(n_obj, count)
    return shape * (2.0 * np.arange(1, n_obj + 1))


def _convex_front(number: int, directions: Floats) -> Floats:
    """The point of WFG1's or WFG2's front along each direction, with WFG2's gaps closed up."""
    # R (1 - cos, 1 - sin) passes through (p, q) when R = p + q + sqrt(2 p q).
    reach = directions[:, 0]
    for q in directions[:, 1:-1].T:
        reach = reach + q + np.sqrt(2 * reach * q)
    pieces = _WFG2_PIECES if number == 2 else [(0.0, 1.0)]
    share = np.linspace(0, 1, 20_001)
    u = along(pieces, share)
    turns = np.diff(np.arctan2(1 - np.cos(u * np.pi / 2), _last_shapes(u, number)), prepend=0)
    turned = np.cumsum(np.where(np.diff(u, prepend=0) > 0.01, 0, turns))
    wanted = np.arctan2(reach, directions[:, -1]) / (np.pi / 2) * turned[-1]
    u = along(pieces, np.interp(wanted, turned, share))
    scale = (1 - np.cos(u * np.pi / 2)) / np.where(reach > 0, reach, 1)
    return np.column_stack([directions[:, :-1] * scale[:, None], _last_shapes(u, number)])


def _last_shapes(u: Floats, number: int) -> Floats:
    return np.maximum([_last_shape(value, number) for value in u.tolist()], 0.0)


@kernel
def _last_shape(u: float, number: int) -> float:
    """WFG1's mixed and WFG2's disconnected last objective."""
    if number == 1:
        return 1 - u + math.sin(10 * math.pi * u) / (10 * math.pi)
    wave = math.cos(5 * math.pi * u)
    return 1 - u * wave * wave


@kernel
def _clamped(y: float) -> float:
    return 0.0 if y < 0 else 1.0 if y > 1 else y


@kernel
def _shifted(y: float) -> float:
    return (0.35 - y) / 0.35 if y <= 0.35 else (y - 0.35) / 0.65


@kernel
def _flat(y: float) -> float:
    return 0.8 * y / 0.75 if y < 0.75 else 0.8 + 0.2 * max(y - 0.85, 0.0) / 0.15


@kernel
def _deceptive(y: float) -> float:
    if y < 0.349:
        return 0.05 + 0.95 * y / 0.349
    return abs(y - 0.35) / 0.001 if y <= 0.351 else 0.05 + 0.95 * (1 - y) / 0.649


@kernel
def _multimodal(y: float, hill: float) -> float:
    q = _shifted(y) / 2
    return (1 + math.cos(122 * math.pi * (0.5 - q)) + 4 * hill * q * q) / (hill + 2)


@kernel
def _biased(y: float, mean: float) -> float:
    return math.pow(y, 0.02 + 1.96 * mean if mean <= 0.5 else 1 + 98 * (mean - 0.5))


@kernel
def _transform(y: Floats, k: int, number: int, rounded: bool) -> int:
    """Apply the problem's steps to `y` in place, and return how many values remain."""
    n, total = len(y), 0.0
    if number == 7 or number == 9:
        for i in range(n - 1, -1, -1):
            before = y[i]
            if i < (k if number == 7 else n - 1):
                y[i] = _biased(before, total / (n - 1 - i))
            total += before
    elif number == 8:
        for i in range(n):
            before = y[i]
            if i >= k:
                y[i] = _biased(before, total / i)
            total += before
    for i in range(n):
        value = y[i]
        if number == 5 or (number == 9 and i < k):
            value = _deceptive(value)
        elif number == 4 or number == 9:
            value = _multimodal(value, 10.0 if number == 4 else 95.0)
        elif i >= k:
            value = _flat(_shifted(value)) if number == 1 else _shifted(value)
            value = np.rint(value * 1e4) / 1e4 if rounded else value
        y[i] = _clamped(value) ** 0.02 if number == 1 else _clamped(value)
    if number != 2 and number != 3:
        return n
    for pair in range((n - k) // 2):
        a, b = y[k + 2 * pair], y[k + 2 * pair + 1]
        y[k + pair] = (a + b + 2 * abs(a - b)) / 3
    return k + (n - k) // 2


@kernel
def _reduced(y: Floats, start: int, stop: int, number: int) -> float:
    total = weight = 0.0
    for i in range(start, stop):
        share = i + 1.0 if number == 1 else 1.0
        total += share * y[i]
        weight += share
    if number == 6 or number == 9:
        for i in range(start, stop):
            for j in range(start, i):
                total += 2 * abs(y[i] - y[j])
        half = (stop - start + 1) // 2
        weight = float(half * (1 + 2 * (stop - start - half)))
    return _clamped(total / weight)


@kernel
def _wfg(X: Floats, n_obj: int, k: int, number: int) -> Floats:
    count, n = X.shape
    F, y = np.empty((count, n_obj)), np.empty(n)
    group, rounded, number = k // (n_obj - 1), number == _ROUNDED_WFG1, max(number, 1)
    for row in range(count):
        for i in range(n):
            y[i] = X[row, i] / (2 * (i + 1))
        distance = _reduced(y, k, _transform(y, k, number, rounded), number)
        product = 1.0
        for j in range(n_obj - 1):
            u = _reduced(y, j * group, (j + 1) * group, number)
            if number == 3:
                a = u if j == 0 else distance * (u - 0.5) + 0.5
                b = 1 - a
            else:
                a, b = math.sin(u * math.pi / 2), math.cos(u * math.pi / 2)
                if number <= 2:
                    a, b = 1 - b, (_last_shape(u, number) if j == 0 else 1 - a)
            F[row, n_obj - 1 - j] = distance + 2 * (n_obj - j) * product * b
            product *= a
        F[row, 0] = distance + 2 * product
    return F
