"""A model of the objectives and constraints, which tells what to expect of a candidate."""

from contextlib import AbstractContextManager
from functools import cache
from typing import Any

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import log_ndtr, ndtri
from threadpoolctl import ThreadpoolController

from moea.algorithms.auto.forecast import Forecast, leads
from moea.algorithms.auto.gaussian_process import Process, usual_parameters
from moea.algorithms.auto.radial_basis import Interpolant
from moea.arrays import Floats, Ints
from moea.core.encoding import CATEGORY
from moea.core.population import Population
from moea.core.state import SearchState
from moea.randomness import numpy_generator
from moea.ranking.extent import extent, penalties
from moea.ranking.pareto import non_dominated

_DRAWS = 16
_MOST_KERNELS = 8
"""With more outputs than this, the objectives share one kernel, and the constraints another."""
_MOST_FITTED = 100
_LEAST_GAP = 1e-3
"""A candidate this near to a known point, in the unit box, would teach little."""
_LARGEST = 1e12
"""Penalty values are cut to so many times the usual spread."""
_UNLIKELY = -1e6
_SURE = 1e3
"""Log-chances below minus this are compressed, so that they stay above `_UNLIKELY`."""


def one_thread() -> AbstractContextManager[Any]:
    """Keeps the BLAS to one thread, so that results do not depend on the number of cores."""
    limit: AbstractContextManager[Any] = _thread_pools().limit(limits=1, user_api="blas")
    return limit


@cache
def _thread_pools() -> Any:
    return ThreadpoolController()


class Model:
    """A model of each output of the solutions that are `known`.

    Points in flight count as a part of the front, with the results that are expected of them.

    Args:
        state: Gives the box, the types and the random stream.
        known: Distinct solutions, of which at least two have objectives.
        in_flight: The points whose results are still to come.
    """

    def __init__(self, state: SearchState, known: Population, in_flight: Floats) -> None:
        self._rng, self._n_obj = state.rng, known.F.shape[1]
        self._encoding = state.search_space.encoding if state.search_space else None
        self._box = np.where(state.upper > state.lower, state.upper - state.lower, 1.0)
        self._points, self._in_flight = self._unit(known.X), self._unit(in_flight)
        self._spread = np.ones(len(self._box))
        self._parts: list[tuple[Ints, Process | Interpolant]] = []

        scored = ~(known.failed | known.skipped)
        F = known.F[scored]  # A penalty value is fitted as the worst real one.
        F = np.minimum(known.F, F.max(axis=0, where=~penalties(F), initial=-np.inf)) - F.min(axis=0)
        Y = np.hstack((np.where(scored[:, None], F, np.nan), known.G))
        Y[known.failed] = np.nan
        usual = 0.3 * np.median(abs(np.nan_to_num(Y[scored])), axis=0)
        usual = np.where(usual > 0, usual, 1.0)
        self._Y, self._outputs = (Y / usual).clip(-_LARGEST, _LARGEST), len(usual)
        if known.failed.any():  # A failure is modelled as the violation of one more constraint.
            self._Y = np.column_stack((self._Y, 2.0 * known.failed - 1))

        front = F[known.cv == 0]
        front = front[non_dominated(front)] if len(front) else front
        scale = extent(front if len(front) > self._n_obj else F[scored])[1]
        self._front, self._to_scale = front / scale, usual[: self._n_obj] / scale
        self._least, self._scale = known.F[scored].min(axis=0), scale

    def fit_processes(self, kernels: Floats | None, refit: bool) -> Floats:
        """Use Gaussian processes, and return their parameters. `kernels` has the last ones."""
        outputs, n_var, spread = self._outputs, len(self._box), np.ptp(self._points, axis=0)
        self._spread = np.maximum(spread, 0.2 * spread.mean() + 1e-12)
        cuts = np.arange(1, outputs + 1) if outputs <= _MOST_KERNELS else [self._n_obj, outputs]
        groups = np.split(np.arange(self._Y.shape[1]), np.unique(cuts))
        kernels = np.zeros((len(groups), 1)) + (
            usual_parameters(n_var) if kernels is None else kernels
        )
        unordered = self._encoding.kind == CATEGORY if self._encoding else np.zeros(n_var, np.bool_)
        for own, columns in zip(kernels, groups, strict=True):
            if len(columns):
                data = *self._data(columns), unordered
                if refit:
                    own[:] = Process(*data, own).likelier(own, _MOST_FITTED)
                self._parts.append((columns, Process(*data, own)))
        self._draw(_DRAWS)
        return kernels

    def fit_interpolants(self) -> None:
        """Use radial basis functions, which cost far less, and cope better with ripples."""
        is_whole = np.isfinite(self._Y).all(axis=0)
        for columns in is_whole.nonzero()[0], (~is_whole).nonzero()[0]:
            if len(columns):
                self._parts.append((columns, Interpolant(*self._data(columns))))
        self._draw(1)

    def forecast(self, X: Floats, parent: Ints) -> Forecast:
        """What the fitted model expects of some points."""
        U = self._unit(X)
        draws, log_chance = self._predicted(U)
        apart = cdist(U, np.vstack((self._points, self._in_flight)), "sqeuclidean").min(axis=1)
        log_chance[apart < _LEAST_GAP**2] += 2 * _UNLIKELY
        return Forecast(X, parent, draws, leads(draws, self._rivals), log_chance)

    def unscaled(self, draws: Floats) -> Floats:
        """A forecast's draws in the objectives' own units."""
        return np.asarray(self._least + draws * self._scale)

    def _draw(self, count: int) -> None:
        """Draw the normal numbers that all points share, as a Latin hypercube."""
        levels = np.tile(ndtri((np.arange(count) + 0.5) / count)[:, None], self._n_obj)
        self._normal = numpy_generator(self._rng).permuted(levels, axis=0)
        known = self._front[:, None].repeat(count, axis=1)
        self._rivals = np.concatenate((known, self._predicted(self._in_flight)[0]))

    def _data(self, columns: Ints) -> tuple[Floats, Floats]:
        """The points that have any of these outputs. One that is missing counts as the worst."""
        Y = self._Y[:, columns]
        is_known = np.isfinite(Y)
        rows = is_known.any(axis=1) | ~is_known.any()
        worst = Y.max(axis=0, where=is_known, initial=0.0)
        return self._points[rows] / self._spread, np.where(is_known, Y, worst)[rows]

    def _predicted(self, U: Floats) -> tuple[Floats, Floats]:
        draws, log_chance = np.empty((len(U), *self._normal.shape)), np.zeros(len(U))
        for columns, part in self._parts:
            mean, deviation = part.predicted(U / self._spread)
            own, last = columns[columns < self._n_obj], columns.searchsorted(self._n_obj)
            values = mean[:, None, :last] + deviation[:, None, :last] * self._normal[:, own]
            if (is_logged := part.is_logged[:last]).any():
                values = np.where(is_logged, np.sinh(values.clip(-30, 30)), values)
            draws[:, :, own] = values * self._to_scale[own]
            if last < len(columns):  # A constraint's limit is 0 on either scale.
                log_chance += log_ndtr(-mean[:, last:] / deviation[:, last:]).sum(axis=1)
        log_chance = np.maximum(log_chance, -_SURE) - np.log1p(np.maximum(-log_chance - _SURE, 0))
        return np.nan_to_num(draws), np.fmax(log_chance, _UNLIKELY)

    def _unit(self, X: Floats) -> Floats:
        """Points as they are evaluated, in units of the box."""
        if self._encoding and not self._encoding.is_real:
            X = self._encoding.encode(self._encoding.decode(X))
        return X / self._box
