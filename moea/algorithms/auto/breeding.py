"""The operators of `auto`, and how their shares of the offspring follow their success."""

import math
from typing import NamedTuple

import numpy as np

from moea.arrays import Floats, Ints
from moea.kernels.jit import kernel
from moea.operators.real import SBX, mutate
from moea.randomness import Rng, below, uniform

FAR_SBX, NEAR_SBX, DIFFERENCE, BLEND, FEW_VARIABLES, RANDOM_STEP, SCREENED, THIN, STRETCH = range(9)
"""How a child is made.

SBX with any mate or a near one, and polynomial mutation; a step along the difference of two near
solutions, alone or with a pull towards a third, which no rotation of the variables affects; a
difference in a few variables, which leaves the local optima of a separable function; a random step
in any number of variables; the choice of the model among many of all these; and the moves of
`many_variables`. Checkpoints hold these numbers.
"""
OPERATORS = STRETCH + 1

FIRST_LOG_STEP = math.log(0.2)
"""Random steps start at this share of the box, and then follow the lengths that succeed."""

_INDEX = 20.0
_CROSSOVER = SBX(index=_INDEX)
_NEAR_DRAWS = 4
"""A near mate is the nearest of so many, by their objectives."""
_LEAST_SHARE = 0.04
_FORGETTING = 0.1
"""The share of the record of successes that a generation wipes out."""


class Mixture(NamedTuple):
    """A crossover that makes each child by its own operator, mutation of reals included."""

    operator: Ints
    log_step: Floats

    def __call__(
        self, rng: Rng, X: Floats, parents: tuple[Ints, ...], lower: Floats, upper: Floats
    ) -> Floats:
        own, a, b, c = parents
        pairs = self.operator <= NEAR_SBX
        crossed = _CROSSOVER(rng, X, (own[pairs], a[pairs]), lower, upper)
        return _children(rng, X, crossed, own, a, b, c, *self, lower, upper)


def unchanged(rng: Rng, X: Floats, lower: Floats, upper: Floats) -> Floats:
    """The mutation of reals that follows a `Mixture`."""
    return X


@kernel
def matings(
    rng: Rng, count: int, F: Floats, scale: Floats, shares: Floats, log_step: float
) -> tuple[Ints, Floats, Ints, Ints, Ints, Ints]:
    """Each child's operator, step and four parents, from solutions that are sorted best first."""
    operator, steps = np.empty(count, np.int64), np.empty(count)
    parents, total = np.empty((4, count), np.int64), shares.sum() - shares[SCREENED]
    for k in range(count):
        draw, kind = uniform(rng) * total, 0
        for other in range(OPERATORS):
            if draw >= 0 and other != SCREENED and shares[other] > 0:
                draw, kind = draw - shares[other], other
        operator[k], steps[k] = kind, log_step + 1.7 * (uniform(rng) - uniform(rng))
        own = parents[0, k] = min(below(rng, len(F)), below(rng, len(F)))
        near = kind == NEAR_SBX or (DIFFERENCE <= kind <= BLEND and uniform(rng) < 0.8)
        mates = (
            0 if kind >= RANDOM_STEP else 1 if kind <= NEAR_SBX else 2 if kind == DIFFERENCE else 3
        )
        for p in range(1, 4):
            parents[p, k] = own
            if p <= mates:
                parents[p, k] = _mate(rng, F, scale, own, parents[p - 1, k], near)
    return operator, steps, parents[0], parents[1], parents[2], parents[3]


@kernel
def _mate(rng: Rng, F: Floats, scale: Floats, own: int, last: int, near: bool) -> int:
    least, mate = np.inf, own
    for _ in range(_NEAR_DRAWS if near else 1):
        other = below(rng, len(F))
        for _ in range(4):
            if other == own or other == last:  # noqa: SIM109
                other = below(rng, len(F))
        apart = 0.0
        for m in range(F.shape[1] if near else 0):
            apart += abs(F[other, m] - F[own, m]) / scale[m]
        if apart <= least:
            least, mate = apart, other
    return mate


@kernel
def _children(
    rng: Rng,
    X: Floats,
    crossed: Floats,
    first: Ints,
    second: Ints,
    third: Ints,
    fourth: Ints,
    operator: Ints,
    log_step: Floats,
    lower: Floats,
    upper: Floats,
) -> Floats:
    """`crossed` has the children of SBX, in order and not yet mutated."""
    n = X.shape[1]
    Y, rate = np.empty((len(operator), n)), min(1 / n, 0.5)
    Z, used = mutate(rng, crossed, lower, upper, _INDEX, rate, False), 0
    for k in range(len(operator)):
        kind, own, a, b, c = operator[k], first[k], second[k], third[k], fourth[k]
        for v in range(n):
            Y[k, v] = Z[used, v] if kind <= NEAR_SBX else X[own, v]
        if kind <= NEAR_SBX:
            used += 1
        elif kind <= BLEND:
            weight, pull = 0.3 + 0.7 * uniform(rng), uniform(rng) if kind == BLEND else 0.0
            plus = c if kind == BLEND else a
            for v in range(n):
                Y[k, v] += pull * (X[a, v] - X[own, v]) + weight * (X[plus, v] - X[b, v])
            if uniform(rng) < 0.2:
                mutate(rng, Y[k : k + 1], lower, upper, _INDEX, rate, False)
        elif kind == FEW_VARIABLES:
            for _ in range(1 + int(-math.log(1 - uniform(rng)))):
                v, draw = below(rng, n), uniform(rng)
                if draw < 0.1 or X[a, v] == X[b, v] == X[c, v] == X[own, v]:
                    Y[k, v] = lower[v] + uniform(rng) * (upper[v] - lower[v])
                else:
                    Y[k, v] = X[c, v] + (0.5 if draw < 0.55 else 1.0) * (X[a, v] - X[b, v])
        elif kind == RANDOM_STEP:
            moves = int((n + 1.0) ** uniform(rng))
            reach = math.exp(log_step[k]) * math.sqrt(6 / moves)
            for _ in range(moves):
                v = below(rng, n)
                Y[k, v] += reach * (upper[v] - lower[v]) * (uniform(rng) - uniform(rng))
        for v in range(n):
            if not lower[v] <= Y[k, v] <= upper[v]:
                # Onto the bound, where optima often lie, or half way there, to keep variety.
                bound = upper[v] if Y[k, v] > upper[v] else lower[v]
                Y[k, v] = bound if uniform(rng) < 0.5 else bound + 0.5 * (X[own, v] - bound)
    return Y


@kernel
def credited(
    record: Floats, log_step: float, operator: Ints, steps: Floats, gain: Floats, size: int
) -> tuple[Floats, float]:
    """The record and the step after a batch. `record` has each operator's children and gains.

    Gains count against the batch's mean gain, so that late progress weighs as much as early.
    Survival alone would reward operators that barely change a parent.
    """
    record, total, gainers = record * (1 - _FORGETTING) ** (len(gain) / size), 0.0, 0
    for own in gain:  # numpy's `sum` and `count_nonzero` are slow to compile.
        total, gainers = total + own, gainers + (own != 0)
    mean = total / max(gainers, 1)
    for k in range(len(gain)):
        record[0, operator[k]] += 1
        if gain[k] > 0:
            record[1, operator[k]] += gain[k] / mean
            if operator[k] == RANDOM_STEP:
                log_step += min(0.05 * gain[k] / mean, 0.5) * (steps[k] - log_step)
    return record, min(max(log_step, -20.0), 0.0)


@kernel
def shares_of(record: Floats, weight: Floats) -> Floats:
    """Each operator's share, by its squared gain for each child. It counts `weight` times."""
    merit = weight * ((record[1] + 0.1) / (record[0] + 1)) ** 2
    shares: Floats = merit / merit.sum() + _LEAST_SHARE * weight
    shares /= shares.sum()
    return shares
