"""Cubic radial basis functions: a model of many outputs that needs no fitting of a kernel."""

import numpy as np
from scipy.spatial.distance import cdist

from moea.arrays import Floats

_RIDGE = 1e-8


class Interpolant:
    """Goes through the outputs `Y` at the points `U`, with a linear trend. It knows no doubt.

    Each column is fitted as it is and on a logarithmic scale. The fit with the smaller
    leave-one-out errors (Rippa, 1999) is used, so that poles and penalties do not bend it.
    """

    def __init__(self, U: Floats, Y: Floats) -> None:
        self._U, trend, count = U, np.column_stack((U, np.ones(len(U)))), len(U)
        system = np.block(
            [
                [cdist(U, U) ** 3 + _RIDGE * np.eye(count), trend],
                [trend.T, -_RIDGE * np.eye(trend.shape[1])],
            ]
        )
        inverse = np.linalg.inv(system)[:, :count]
        plain, logged = inverse @ Y, inverse @ np.arcsinh(Y)
        own = np.maximum(inverse.diagonal(), 1e-300)[:, None]
        missed = Y - np.sinh((np.arcsinh(Y) - logged[:count] / own).clip(-30, 30))
        errors = np.median(abs(np.array([plain[:count] / own, missed])), axis=1)
        self.is_logged = errors[1] < errors[0]
        self._weights = np.where(self.is_logged, logged, plain)

    def predicted(self, U: Floats) -> tuple[Floats, Floats]:
        """The value at each point, as `arcsinh` where `is_logged`, and next to no deviation."""
        apart = cdist(U, self._U)
        mean = np.column_stack((apart * apart * apart, U, np.ones(len(U)))) @ self._weights
        return mean, np.full(mean.shape, 1e-9)
