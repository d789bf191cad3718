"""A cheap model of the objectives and constraints, which picks the candidates worth evaluating."""

from contextlib import AbstractContextManager
from functools import cache
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist
from threadpoolctl import ThreadpoolController

from moea.arrays import Floats, Ints
from moea.core.population import FAILED_VIOLATION, Population
from moea.kernels.jit import kernel
from moea.ranking.extent import penalties

_RIDGE = 1e-8
_LEAST_GAP = 1e-3
"""A candidate this near to a known point, in the unit box, would teach little."""
_LARGEST = 1e12
"""Penalty values are cut to so many times the usual spread."""


def one_thread() -> AbstractContextManager[Any]:
    """Keeps the BLAS to one thread, so that results do not depend on the number of cores."""
    limit: AbstractContextManager[Any] = _thread_pools().limit(limits=1, user_api="blas")
    return limit


@cache
def _thread_pools() -> Any:
    return ThreadpoolController()


class Model:
    """Cubic radial basis functions with a linear trend, through the solutions that are `known`.

    Each output is fitted as it is and on a logarithmic scale. The fit with the smaller
    leave-one-out errors (Rippa, 1999) is used, so that poles and penalties do not bend it.
    """

    def __init__(self, known: Population, lower: Floats, upper: Floats) -> None:
        self._lower, self._width = lower, np.where(upper > lower, upper - lower, 1.0)
        self._known, self._points = known, self._unit(known.X)
        self._sound = ~known.failed
        U, F, G = self._points[self._sound], known.F[self._sound], known.G[self._sound]
        is_penalty = penalties(F)  # Such a value is fitted as the worst real one.
        F = np.minimum(F, F.max(axis=0, where=~is_penalty, initial=-np.inf))
        self._origin = np.concatenate((F.min(axis=0), np.zeros(G.shape[1])))
        Y = np.hstack((F, G)) - self._origin
        usual = 0.3 * np.median(abs(Y), axis=0)
        self._usual = np.where(usual > 0, usual, 1.0)
        Y = Y.clip(-_LARGEST * self._usual, _LARGEST * self._usual) / self._usual

        trend, count = np.column_stack((U, np.ones(len(U)))), len(U)
        system = np.block(
            [
                [cdist(U, U) ** 3 + _RIDGE * np.eye(count), trend],
                [trend.T, -_RIDGE * np.eye(trend.shape[1])],
            ]
        )
        inverse = np.linalg.inv(system)[:, :count]
        plain, logged = inverse @ Y, inverse @ np.arcsinh(Y)
        own = np.maximum(inverse.diagonal(), 1e-300)[:, None]
        missed = Y - _unlogged(np.arcsinh(Y) - logged[:count] / own)
        errors = np.median(abs(np.array([plain[:count] / own, missed])), axis=1)
        self._is_logged = errors[1] < errors[0]
        self._weights = np.where(self._is_logged, logged, plain)

    def predicted(self, X: Floats, parent: Ints) -> Population:
        """Candidates with the model's values. Each bears the id of its evaluated ancestor."""
        U, n_obj = self._unit(X), self._known.F.shape[1]
        apart = cdist(U, self._points)
        near = apart[:, self._sound]
        Y = np.column_stack((near * near * near, U, np.ones(len(U)))) @ self._weights
        Y = np.where(self._is_logged, _unlogged(Y), Y) * self._usual + self._origin
        F, G = np.ascontiguousarray(Y[:, :n_obj]), Y[:, n_obj:]
        cv = np.maximum(G, 0).sum(axis=1)
        cv[~self._sound[apart.argmin(axis=1)]] = FAILED_VIOLATION  # Likely to fail as well.
        return Population(X, F, G, cv, parent, parent, parent)

    def most_promising(self, candidates: Population, scale: Floats, count: int) -> Ints:
        """The rows that would add most to the known front, and to each other."""
        known = self._known.F[self._known.cv == 0] / scale
        U = self._unit(candidates.X)
        return _picked(U, candidates.F / scale, candidates.cv, self._points, known, count)

    def _unit(self, X: Floats) -> Floats:
        return (X - self._lower) / self._width


def _unlogged(Y: Floats) -> Floats:
    return np.asarray(np.sinh(Y.clip(-30, 30)))


@kernel
def _picked(U: Floats, F: Floats, cv: Floats, points: Floats, known: Floats, count: int) -> Ints:
    lead, stale = np.full(len(U), 1e9), np.zeros(len(U), np.bool_)
    for j in range(len(known)):
        _narrow(lead, F, known[j])
    for j in range(len(points)):
        _mark_near(stale, U, points[j])
    rows = np.empty(count, np.int64)
    for k in range(count):
        best, most = 0, -np.inf
        for i in range(len(U)):
            merit = max(lead[i], -1e3) if cv[i] == 0 else -1e3 - np.log1p(cv[i])
            merit -= 1e10 * stale[i]
            if merit > most:
                best, most = i, merit
        rows[k] = best
        _mark_near(stale, U, U[best])
        if cv[best] == 0:
            _narrow(lead, F, F[best])
    return rows


@kernel
def _narrow(lead: Floats, F: Floats, rival: Floats) -> None:
    """A lead is the shifted distance to `rival`, or minus the margin by which that dominates."""
    for i in range(len(F)):
        squared, most = 0.0, -np.inf
        for m in range(len(rival)):
            squared += max(rival[m] - F[i, m], 0.0) ** 2
            most = max(most, rival[m] - F[i, m])
        lead[i] = min(lead[i], np.sqrt(squared) if squared > 0 else most)


@kernel
def _mark_near(stale: Any, U: Floats, point: Floats) -> None:
    for i in range(len(U)):
        squared, v = 0.0, 0
        while v < len(point) and squared < _LEAST_GAP**2:
            squared, v = squared + (U[i, v] - point[v]) ** 2, v + 1
        stale[i] |= squared < _LEAST_GAP**2
