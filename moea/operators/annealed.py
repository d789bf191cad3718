"""Liu and Li's crossover and mutation (CEC 2009), whose steps shrink to nothing over a run."""

from dataclasses import dataclass

import numpy as np

from moea.arrays import Floats, Ints
from moea.kernels.jit import kernel
from moea.randomness import Rng, uniform


@dataclass(frozen=True)
class AnnealedCrossover:
    """A step along the line through two parents. `left` is the share of the run still to come."""

    left: float

    def __call__(
        self, rng: Rng, X: Floats, parents: tuple[Ints, ...], lower: Floats, upper: Floats
    ) -> Floats:
        first, second = parents
        return _along_line(rng, X, first, second, lower, upper, self.left**0.7)


@dataclass(frozen=True)
class AnnealedMutation:
    """A step in each variable with probability `rate`; by default one in a child on average."""

    left: float
    rate: float | None = None

    def __call__(self, rng: Rng, X: Floats, lower: Floats, upper: Floats) -> Floats:
        rate = 1 / X.shape[1] if self.rate is None else self.rate
        return _mutate(rng, X, lower, upper, self.left**0.7, rate)


@kernel
def _step(rng: Rng, power: float) -> float:
    return float((2 * uniform(rng) - 1) * (1 - (1 - uniform(rng)) ** -power))


@kernel
def _repaired(rng: Rng, value: float, before: float, low: float, high: float) -> float:
    """A value past a bound is drawn between it and halfway to the value before the step."""
    bound = min(max(value, low), high)
    return value if bound == value else bound + 0.5 * uniform(rng) * (before - bound)


@kernel
def _along_line(
    rng: Rng, X: Floats, first: Ints, second: Ints, lower: Floats, upper: Floats, power: float
) -> Floats:
    children = np.empty((len(first), X.shape[1]))
    for k in range(len(first)):
        step = _step(rng, power)
        for v in range(X.shape[1]):
            own = X[first[k], v]
            value = own + step * (own - X[second[k], v])
            children[k, v] = _repaired(rng, value, own, lower[v], upper[v])
    return children


@kernel
def _mutate(rng: Rng, X: Floats, lower: Floats, upper: Floats, power: float, rate: float) -> Floats:
    for k in range(len(X)):
        for v in range(X.shape[1]):
            if uniform(rng) < rate:
                value = X[k, v] + 0.25 * _step(rng, power) * (upper[v] - lower[v])
                X[k, v] = _repaired(rng, value, X[k, v], lower[v], upper[v])
    return X
