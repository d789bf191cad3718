"""What the model of `auto` remembers, and how it searches for the next points."""

from collections.abc import Callable

import numpy as np

from moea.algorithms.auto.forecast import Forecast
from moea.algorithms.auto.steered import most_preferred, outline_share, steered_survivors
from moea.algorithms.auto.survival import survivors
from moea.arrays import Floats, Ints
from moea.core.algorithm import Batch
from moea.core.population import Population, context_of
from moea.operators.normalization import NormalizedState
from moea.randomness import uniform
from moea.ranking.front import repeats

REMEMBERED = 200
"""The latest solutions that the model is fitted to, besides the population.

Until there are so many, Gaussian processes pick every point. Then radial basis functions take over.
"""

_CANDIDATES, _PARENTS = 100, 20
_ROUNDS, _LATER_ROUNDS = 8, 4
"""Generations on the model for one plan, while it holds every result and after that."""
_GROWTH = 1.25
"""The kernels are fitted again when the results have grown by this factor."""
_MOST_IN_FLIGHT, _MOST_AHEAD = 256, 32


class ModelState(NormalizedState):
    recent: Population
    """What the model learns from."""
    results: int
    """The solutions that have passed through `recent`."""
    kernels: Floats | None
    fitted_at: int
    """`results` when the parameters of the `kernels` were last fitted."""
    planned: tuple[Floats, Ints] | None
    """Points that the model has picked and that have not been asked for, with their parents."""
    awaited: tuple[Floats, Ints] | None
    """Points that have been asked for and not told, with a serial number for each."""
    serial: int


def start_model(state: ModelState, recent: Population) -> None:
    state.recent, state.results = recent, len(recent)
    state.kernels = state.planned = state.awaited = None
    state.fitted_at = state.serial = 0


def knows_all(state: ModelState) -> bool:
    """Whether the model still holds every result."""
    return len(state.recent) < REMEMBERED


def note_asked(state: ModelState, batch: Batch) -> Batch:
    """Remember a batch as in flight. It gets serial numbers, as a repair may move its points."""
    serial = state.serial + np.arange(len(batch.X))
    state.serial += len(serial)
    X, earlier = state.awaited or (batch.X[:0], serial[:0])
    latest = slice(-_MOST_IN_FLIGHT, None)
    state.awaited = np.vstack((X, batch.X))[latest], np.append(earlier, serial)[latest]
    return Batch(batch.X, batch.parent, {**(batch.context or {}), "serial": serial})


def note_results(state: ModelState, newcomers: Population) -> None:
    fresh = newcomers[~state.recent.holds(newcomers.id)]
    state.recent = (state.recent + fresh)[-REMEMBERED:]
    state.results += len(fresh)
    if state.awaited and "serial" in (context := context_of(newcomers) or {}):
        X, serial = state.awaited
        waiting = (serial[:, None] != context["serial"]).all(axis=1)
        state.awaited = X[waiting], serial[waiting]


def next_points(
    state: ModelState, count: int, breed: Callable[[Population, int], Batch]
) -> tuple[Floats, Ints] | None:
    """Up to `count` points and their parents; None if too little is known for a model.

    Once many results are known or awaited, one more changes little. So a plan then has more points
    than were asked for, and serves the next small asks too.
    """
    if state.planned is None:
        awaited = len(state.awaited[0]) if state.awaited else 0
        ahead = min(len(state.recent) // 40 + awaited // 4, _MOST_AHEAD)
        state.planned = _plan(state, max(count, ahead), breed)
    if state.planned is None:
        return None
    X, parent = state.planned
    state.planned = (X[count:], parent[count:]) if len(X) > count else None
    return X[:count], parent[:count]


def _plan(
    state: ModelState, count: int, breed: Callable[[Population, int], Batch]
) -> tuple[Floats, Ints] | None:
    from moea.algorithms.auto.screening import Model, one_thread  # scipy is slow to import.

    known = state.population[: 2 * REMEMBERED] + state.recent
    known = known[~repeats(known.X)]
    if np.count_nonzero(~(known.failed | known.skipped)) < 4:
        return None
    awaited = state.awaited[0] if state.awaited else known.X[:0]
    size, many = max(count, _PARENTS), max(_CANDIDATES, count)
    keep, no_sums = min(_PARENTS, len(known) - 1), known.F[:0]
    steering = state.steering
    if steering and uniform(state.rng) >= outline_share(state):
        parents = known[steered_survivors(state, known, known.cv, keep, 0)[0][:keep]]
    else:
        steering = None
        parents = known[survivors(known.F, known.cv, state.scale, keep, no_sums, 0)[0]]

    def best(pool: Forecast, count: int) -> Forecast:
        if steering:
            return most_preferred(steering, known, pool, model.unscaled(pool.draws), count)
        return pool.best(count)

    with one_thread(), np.errstate(all="ignore"):
        model = Model(state, known, awaited)
        if knows_all(state):
            if refit := state.kernels is None or state.results >= _GROWTH * state.fitted_at:
                state.fitted_at = state.results
            state.kernels = model.fit_processes(state.kernels, refit)
            pool = model.forecast(*breed(parents, many))
            pool = pool.beside(model.forecast(*breed(known, 2 * many)))
        else:
            model.fit_interpolants()
            pool = model.forecast(*breed(parents, many))
        for _ in range((_ROUNDS if knows_all(state) else _LATER_ROUNDS) - 1):
            pool = best(pool, size)
            pool = pool.beside(model.forecast(*breed(pool.as_parents(), many)))
        chosen = best(pool, count)
    return chosen.X, chosen.parent
