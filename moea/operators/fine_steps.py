"""Mutation of real variables on the population's own scale, for very wide or very many ones."""

import math

from moea.arrays import Floats, Ints
from moea.kernels.jit import kernel
from moea.randomness import Rng, below, uniform


@kernel
def next_mutated(rng: Rng, at: int, cells: int, rate: float) -> int:
    """The next cell after `at` to mutate, or `cells`. The gaps are geometric."""
    if rate <= 0.0:
        return cells
    gap = math.log(1.0 - uniform(rng)) / math.log1p(-rate) if rate < 1.0 else 0.0
    return int(min(at + 1 + gap, cells))


@kernel
def polynomial_share(rng: Rng, index: float) -> float:
    """The length of a polynomial mutation's step, as a share of the range."""
    return 1.0 - math.pow(uniform(rng), 1.0 / (index + 1.0))


@kernel
def mutate_finely(
    rng: Rng,
    X: Floats,
    members: Floats,
    columns: Ints,
    lower: Floats,
    upper: Floats,
    index: float,
    rate: float,
    reach: float,
) -> None:
    """Polynomial mutation of `columns` in place, each with probability `rate`, on a random scale.

    The scale is log-uniform. The least makes a step about as long as the distance of two random
    `members` in that variable. With a `reach` of 1 the greatest is the whole range.
    """
    cells = len(X) * len(columns)
    at = next_mutated(rng, -1, cells, rate)
    while at < cells:
        row, v = at // len(columns), columns[at % len(columns)]
        width = upper[v] - lower[v]
        apart = abs(members[below(rng, len(members)), v] - members[below(rng, len(members)), v])
        least = min((index + 1.0) * apart if apart else min(1.0, 1e-3 * width), width)
        step = polynomial_share(rng, index) * least * (width / least) ** (reach * uniform(rng))
        value = X[row, v] + (step if uniform(rng) < 0.5 else -step)
        X[row, v] = min(max(value, lower[v]), upper[v])
        at = next_mutated(rng, at, cells, rate)
