"""Selects solutions by the rule of `choose`: the best, and a spread of alternatives round it."""

from collections.abc import Callable, Mapping

import numpy as np

from moea.arrays import Floats, Ints, Mask
from moea.core.population import Population
from moea.core.steering import Selection
from moea.decision.choice import weights_and_aim
from moea.decision.compromise import preference_order
from moea.decision.limits import Columns, Limits, limited_names, parse_limits
from moea.decision.preferences import Preferences
from moea.ranking.extent import extent, scaled
from moea.ranking.front import front_of
from moea.ranking.outline import outline, outline_of, span
from moea.ranking.thinning import thinned, tilted

_RADIUS = 0.15
"""An alternative is within this distance of the best solution, in units of the front's ranges."""
_FEWEST_SHOWN = 20
_EARLY_REACH = 3.0
"""Early in a run, a range is at least so many times the way from the best value to the aim."""


class Steering:
    """Preferences, applied to populations. `misses` says how far each row is from the limits."""

    def __init__(
        self,
        preferences: Preferences,
        signs: Mapping[str, float],
        misses: Callable[[Population], Floats],
    ) -> None:
        self.preferences = preferences
        self._weights, self._aim = weights_and_aim(signs, preferences.weights, preferences.aim)
        self._misses = misses if preferences.limits else lambda pool: np.zeros(len(pool))
        # Limits alone name a region, and all of that is wanted.
        self._radius = np.inf if preferences.given().keys() == {"limits"} else _RADIUS

    def order(self, pool: Population, known: Population) -> Ints:
        return self._order(pool.F, self._misses(pool), outline_of(front_of(known).F))

    def select(
        self, pool: Population, count: int, leading: int, *, early: bool = False
    ) -> Selection:
        """Where alternatives are too few, the next best rows fill their places."""
        preferred, ends, _ = self._selected(pool, count, leading, early)
        return Selection(preferred, np.setdiff1d(ends, preferred, assume_unique=True))

    def short_list(self, archive: Population, size: int | None) -> Ints:
        """The best row, and then alternatives. Only if none meets the limits are any outside."""
        if not len(archive):
            return archive.id
        rows, _, near = self._selected(archive, size or len(archive), 1, False)
        rows = rows[: max(near, _FEWEST_SHOWN)]
        inside = self.inside(archive[rows])
        return rows[inside] if inside.any() else rows

    def inside(self, pool: Population) -> Mask:
        return np.asarray(self._misses(pool) == 0)

    def front(self, pool: Population) -> Population:
        if not self.preferences.limits:
            return front_of(pool)
        return self.united(front_of(pool), front_of(pool[self.inside(pool)]))

    def united(self, whole: Population, within: Population) -> Population:
        """The front `within` the limits, and the rest of the `whole`, which may dominate it."""
        if not len(within) or within.cv[0] > whole.cv[0]:
            return whole
        return within + whole[~self.inside(whole)]

    def _order(self, F: Floats, misses: Floats, ends: Floats) -> Ints:
        order = preference_order(F, self._weights, self._aim, ends)
        return np.asarray(order[misses[order].argsort(kind="stable")])

    def _widened(self, front: Floats) -> Floats:
        """Too narrow a range drives its objective to the best value, and the way back is slow."""
        best, worst = front
        return np.array([best, np.fmax(worst, best + _EARLY_REACH * (self._aim - best))])

    def _selected(
        self, pool: Population, count: int, leading: int, early: bool
    ) -> tuple[Ints, Ints, int]:
        """The preferred rows, the outline, and how many of the first are best or alternatives."""
        F, misses = np.nan_to_num(pool.F, posinf=0.0), self._misses(pool)
        ends = outline(F)
        front = span(F[ends])
        order = self._order(F, misses, self._widened(front) if early else front)
        Z = scaled(F, *extent(front))
        first, rest = order[:leading], order[leading:]
        apart = np.linalg.norm(Z[rest] - Z[order[0]], axis=1)
        is_near = (apart <= self._radius) & (misses[rest] == 0)
        near, room = rest[is_near], count - len(first)
        if len(near) > room > 0:
            near = near[thinned(tilted(Z[near], np.ones(Z.shape[1])), room)]
        rows = np.concatenate((first, near, rest[~is_near]))[:count]
        return rows, ends, len(first) + len(near)


def total_misses(limits: Limits, columns: Columns, count: int) -> Floats:
    """For each of `count` rows, the sum of the shares by which it misses the limits.

    A column that is not there counts as empty: an extra output need not come with every point.
    """
    held = {name.casefold() for name in columns}
    absent = (name for name in limited_names(limits, columns) if name.casefold() not in held)
    columns = {**columns, **{name: [None] * count for name in absent}}
    total = np.zeros(count)
    for limit in parse_limits(limits, columns) if count else ():
        values = columns[limit.column]
        total += limit.miss(values) + 1e-12 * ~limit.met(values)  # Its bound misses a strict one.
    return total
