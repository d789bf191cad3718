"""Who survives and who breeds when `auto` is steered.

The population is then the preferred solutions, followed by an outline of the whole front. The
preferences are measured in that front's ranges, so the outline breeds a share of the children.
"""

import numpy as np

from moea.algorithms.auto.breeding import FAR_SBX
from moea.algorithms.auto.forecast import Forecast
from moea.arrays import Floats, Ints
from moea.core.population import Population
from moea.core.state import SearchState
from moea.core.steering import Steering
from moea.randomness import permutation

_LEADING = 0.5
"""The share of the preferred places that go by preference alone. Alternatives take the others."""
_EARLY_SHARE, _LATER_SHARE = 0.5, 0.25
_OUTLINING, _RANGES_IN_DOUBT = 0.3, 0.6
"""The shares of a run in which the outline breeds its early share, and its ranges are doubted."""
_LONGEST = 1000
"""The most generations of which those are shares."""
_CROSSED = 0.5
"""Near one point tiny steps earn most credit, but SBX with mutation leaves local optima."""
_DRAWS = 4
_LOG_LIKELY = np.log(0.3)


def steered_survivors(
    state: SearchState, pool: Population, cv: Floats, size: int, residents: int
) -> tuple[Ints, Floats]:
    """The `size` preferred rows and the outline; and the gain of each row after `residents`."""
    assert state.steering is not None
    feasible, gain = np.flatnonzero(cv == 0), np.zeros(len(pool))
    kept = cv.argsort(kind="stable")[:size]
    leading = max(int(size * _LEADING), 1) if len(feasible) > size else size
    if len(feasible):
        early = _spent(state) < _RANGES_IN_DOUBT
        rows = np.concatenate(state.steering.select(pool[feasible], size, leading, early=early))
        kept = np.concatenate((feasible[rows], kept[len(feasible) :]))
    gain[kept[:leading]] = 1.0 - np.arange(len(kept[:leading])) / leading
    return kept, gain[residents:]


def steered_order(
    steering: Steering, pool: Population, cv: Floats, size: int, leading: int
) -> Ints:
    """All rows for a group, best first, with the outline in the last of the first `size` places."""
    order, feasible = cv.argsort(kind="stable"), np.flatnonzero(cv == 0)
    if len(feasible):
        best, ends = steering.select(pool[feasible], size, leading)
        rows = np.insert(best, min(size - len(ends[: size // 2]), len(best)), ends[: size // 2])
        order = np.concatenate((feasible[rows], order[~np.isin(order, feasible[rows])]))
    return order


def outline_share(state: SearchState) -> float:
    """The share of the children that are bred for the whole front; all, unless it is steered."""
    if not state.steering:
        return 1.0
    return _EARLY_SHARE if _spent(state) < _OUTLINING else _LATER_SHARE


def operator_shares(earned: Floats) -> Floats:
    """The shares that the operators have earned, beside a fixed one for SBX."""
    shares = (1 - _CROSSED) * earned / earned.sum()
    shares[FAR_SBX] += _CROSSED
    return np.asarray(shares)


def outline_parents(state: SearchState, members: Population, size: int) -> Population:
    """The outline, and after it as many of the best, from which it learns to converge."""
    ends = size + permutation(state.rng, len(members) - size)
    return members[np.concatenate((ends, np.arange(min(len(ends), size))))]


def emigrants(state: SearchState, size: int) -> Population:
    """The best, and a part of the outline in turn. Elites of all would be the outline alone."""
    members, leading = state.population, max(int(size * _LEADING), 1)
    if len(members) <= size:
        return members
    ends = np.roll(np.arange(size, len(members)), state.generation)[: size - leading]
    return members[np.concatenate((np.arange(leading), ends))]


def most_preferred(
    steering: Steering, known: Population, pool: Forecast, F: Floats, count: int
) -> Forecast:
    """The likely feasible candidates that are best in some draw of their objectives `F`."""
    F = F[:, :_DRAWS]
    rows = np.arange(len(F)).repeat(F.shape[1])
    G = np.zeros((len(rows), known.G.shape[1]))
    drawn = Population(pool.X[rows], np.concatenate(F), G, np.zeros(len(rows)), rows, rows, rows)
    place = steering.order(drawn, known).argsort().reshape(F.shape[:2])
    # Each draw names its best in turn, which spreads a batch where the model is in doubt.
    unlikely = np.maximum(_LOG_LIKELY - pool.log_chance, 0)
    place = (place + len(rows) * (unlikely > 0)[:, None]).argsort(axis=0).argsort(axis=0)
    best = np.lexsort((place.sum(axis=1), place.min(axis=1), unlikely))[:count]
    return Forecast._make(x[best] for x in pool)


def _spent(state: SearchState) -> float:
    return state.generation / min(state.horizon, _LONGEST)
