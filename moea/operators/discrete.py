"""Crossover and mutation of integers, binaries and choices. Each changes new children in place."""

import math

import numpy as np

from moea.arrays import Floats, Ints, Mask
from moea.core.encoding import CATEGORY, nearest_level
from moea.kernels.jit import kernel
from moea.operators.fine_steps import next_mutated, polynomial_share
from moea.randomness import Rng, below, next_bits, uniform

_MANY_LEVELS = 100
"""Above this many levels, half of an integer's steps are on a random smaller scale."""


@kernel
def uniform_crossover(
    rng: Rng, children: Floats, X: Floats, first: Ints, second: Ints, columns: Ints, rate: float
) -> None:
    """Give each of `columns` the value of either parent (Syswerda, 1989).

    A pair is crossed with probability `rate`. Rows of `children` beyond the pairs get what the
    first children did not.
    """
    pairs = len(first)
    for k in range(pairs):
        crossed, coins = np.int64(uniform(rng) < rate), np.int64(0)
        a, b, twin = first[k], second[k], pairs + k < len(children)
        for n in range(len(columns)):
            coins = coins >> 1 if n & 63 else np.int64(next_bits(rng))
            v, shift = columns[n], (b - a) * (coins & crossed)
            children[k, v] = X[a + shift, v]
            if twin:
                children[pairs + k, v] = X[b - shift, v]


@kernel
def mutate_discrete(
    rng: Rng,
    X: Floats,
    columns: Ints,
    kind: Ints,
    low: Floats,
    high: Floats,
    step: Floats,
    log: Mask,
    index: float,
    rate: float,
) -> None:
    """Move each of `columns` to another level with probability `rate`."""
    cells = len(X) * len(columns)
    at = next_mutated(rng, -1, cells, rate)
    while at < cells:
        row, v = at // len(columns), columns[at % len(columns)]
        X[row, v] = other_level(rng, X[row, v], kind[v], low[v], high[v], step[v], log[v], index)
        at = next_mutated(rng, at, cells, rate)


@kernel
def other_level(
    rng: Rng, z: float, kind: int, low: float, high: float, step: float, log: bool, index: float
) -> float:
    """Another category at random, or an integer at least a step away, in search coordinates."""
    value = nearest_level(10.0**z if log else z, low, high, step)
    if kind == CATEGORY:
        other = below(rng, int(high))
        return float(other + (other >= value))
    sign = 1.0 if value == low or (value < high - step / 2 and uniform(rng) < 0.5) else -1.0
    share, levels = polynomial_share(rng, index), (high - low) / step
    if levels > _MANY_LEVELS and uniform(rng) < 0.5:
        share *= levels ** -uniform(rng)
    moved = value * (high / low) ** (sign * share) if log else value + sign * share * (high - low)
    least = step
    while uniform(rng) < 0.25:  # A short range gets longer steps too.
        least += step
    value = nearest_level(value + sign * max(abs(moved - value), least), low, high, step)
    return math.log10(value) if log else value


@kernel
def centre_integers(
    rng: Rng, X: Floats, columns: Ints, low: Floats, high: Floats, step: Floats, log: Mask
) -> None:
    """Move each of `columns` to its nearest level. Halves go either way, so that nothing drifts."""
    for row in range(len(X)):
        nudge = 1e-6 if uniform(rng) < 0.5 else -1e-6
        for v in columns:
            value = 10.0 ** X[row, v] if log[v] else X[row, v]
            value = nearest_level(value + nudge * min(step[v], 1.0), low[v], high[v], step[v])
            X[row, v] = math.log10(value) if log[v] else value
