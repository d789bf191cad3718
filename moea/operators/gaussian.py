"""Children drawn from a Gaussian that is shaped like a sample of solutions."""

import math
from dataclasses import dataclass

import numpy as np

from moea.arrays import Floats, Ints
from moea.kernels.jit import kernel
from moea.randomness import Rng, uniform


@dataclass(frozen=True, kw_only=True)
class GaussianSampling:
    """A crossover whose partners are a matrix: for each row of `X` its sample, padded with -1."""

    rate: float
    """The share of variables that move."""
    full_share: float = 0.0
    """The share of children in which all do."""

    def __call__(
        self, rng: Rng, X: Floats, parents: tuple[Ints, ...], lower: Floats, upper: Floats
    ) -> Floats:
        centres, samples = parents
        return gaussian_children(rng, X, centres, samples, lower, upper, self.rate, self.full_share)


@kernel
def gaussian_children(
    rng: Rng,
    X: Floats,
    centres: Ints,
    samples: Ints,
    lower: Floats,
    upper: Floats,
    rate: float,
    full_share: float,
) -> Floats:
    """Draw around each centre with its sample's covariance; past a bound, go halfway to it.

    A normal mix of the sample's deviations has that covariance even where it is singular.
    """
    children, mix = np.zeros((len(centres), X.shape[1])), np.empty(samples.shape[1] + 1)
    for k in range(len(centres)):
        j, size, mean = centres[k], 0, 0.0
        while size < samples.shape[1] and samples[j, size] >= 0:
            if size % 2 == 0:  # Box and Muller's pair of normal numbers.
                radius, turn = math.sqrt(-2 * math.log(1 - uniform(rng))), math.tau * uniform(rng)
                mix[size], mix[size + 1] = radius * math.cos(turn), radius * math.sin(turn)
            mean += mix[size]
            size += 1
        for n in range(size):
            row, share = samples[j, n], (mix[n] - mean / size) / math.sqrt(max(size - 1, 1))
            for v in range(X.shape[1]):
                children[k, v] += share * (X[row, v] - X[j, v])
        is_full = rate == 1 or (full_share > 0.0 and uniform(rng) < full_share)
        for v in range(X.shape[1]):
            value = X[j, v] + (children[k, v] if is_full or uniform(rng) < rate else 0.0)
            inside = min(max(value, lower[v]), upper[v])
            children[k, v] = value if value == inside else (X[j, v] + inside) / 2
    return children
