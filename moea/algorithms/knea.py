"""KnEA: prefer the knees of each front, the solutions that bulge most within a neighbourhood.

Zhang, Tian and Jin, "A knee point-driven evolutionary algorithm for many-objective optimization",
IEEE TEVC 19(6), 2015.
"""

import math

import numpy as np
from pydantic import Field

from moea.algorithms.families.genetic import Genetic
from moea.arrays import Floats, Ints, Mask
from moea.core.algorithm import Batch
from moea.core.population import Population
from moea.kernels.jit import kernel
from moea.operators.normalization import (
    NormalizedState,
    normalize,
    start_normalization,
    update_normalization,
)
from moea.ranking.pareto import ranks

_NEAREST = 3
"""The neighbours that count towards a weighted distance (k)."""


class KnEAState(NormalizedState):
    knee: Mask
    ratio: Floats
    """For each front, a neighbourhood's share of its extent (r)."""


class KnEA(Genetic):
    """Pareto ranks and knee points; a rival for many objectives that needs no directions."""

    STATE = KnEAState

    knee_share: float = Field(
        0.5, gt=0, lt=1, description="Share of a front that should be knees (T)."
    )

    def start(self, state: KnEAState, first: Population) -> None:
        start_normalization(state, first, self.normalize)
        state.ratio = np.ones(self.population)
        self.reseat(state, first)

    def ask(self, state: KnEAState, limit: int) -> Batch:
        """Tournaments go by dominance, then by being a knee, then by weighted distance."""
        columns = np.ascontiguousarray(normalize(state, state.population.F).T)
        return self.breed(state, limit, 1 / (2 + _weighted_distances(columns)) - state.knee)

    def tell(self, state: KnEAState, offspring: Population) -> None:
        state.ratio = self._survive(state, offspring)

    def accept(self, state: KnEAState, outsiders: Population) -> None:
        self._survive(state, outsiders)

    def reseat(self, state: KnEAState, population: Population) -> None:
        state.population, state.knee = population, np.zeros(len(population), np.bool_)

    def _survive(self, state: KnEAState, newcomers: Population) -> Floats:
        """Keep whole fronts, then knees, then the farthest from the plane. Gives the next ratio."""
        update_normalization(state, newcomers, self.normalize)
        pool = state.population + newcomers
        rank = ranks(pool.F, self.violation(state, pool))
        F_norm, size = normalize(state, pool.F), min(self.population, len(pool))
        knee, height, ratio = np.zeros(len(pool), np.bool_), np.zeros(len(pool)), state.ratio.copy()
        order = rank.argsort(kind="stable")
        _heights(F_norm, rank, order, size, height)
        order = np.lexsort((-height, rank))
        _mark_knees(F_norm, rank, order, size, self.knee_share, ratio, knee)
        kept = order[(2 * rank - knee)[order].argsort(kind="stable")[:size]]
        state.population, state.knee = pool[kept], knee[kept]
        return ratio


@kernel
def _front_end(rank: Ints, order: Ints, start: int) -> int:
    stop = start + 1
    while stop < len(order) and rank[order[stop]] == rank[order[start]]:
        stop += 1
    return stop


@kernel
def _heights(F_norm: Floats, rank: Ints, order: Ints, size: int, height: Floats) -> None:
    """Set how far each row lies from the plane through its front's extremes, towards the ideal.

    `order` lists the rows by front. Only the fronts that fill `size` places are measured, and only
    the order of a front's heights has a meaning.
    """
    n_obj, start = F_norm.shape[1], 0
    taken, system = np.zeros(len(F_norm), np.bool_), np.empty((n_obj, n_obj + 1))
    while start < size:
        front = order[start : _front_end(rank, order, start)]
        start += len(front)
        if len(front) <= n_obj:
            continue
        for m in range(n_obj):
            end = -1
            for i in front:
                if not taken[i] and (end < 0 or F_norm[i, m] > F_norm[end, m]):
                    end = i
            taken[end], system[m, n_obj] = True, 1.0
            for k in range(n_obj):
                system[m, k] = F_norm[end, k]
        solved = _solve(system)
        for i in front:
            for m in range(n_obj):
                height[i] -= F_norm[i, m] * (system[m, n_obj] if solved else 1.0)


@kernel
def _solve(system: Floats) -> bool:
    """Gauss-Jordan elimination, which leaves the solution in the last column. False if singular."""
    size = len(system)
    for m in range(size):
        pivot, largest = m, 0.0
        for row in range(size):
            largest = max(largest, abs(system[row, m]))
            if row > m and abs(system[row, m]) > abs(system[pivot, m]):
                pivot = row
        lead = system[pivot, m]
        if abs(lead) <= 1e-12 * largest or abs(lead) < 1e-100:
            return False
        for k in range(size + 1):
            value = system[pivot, k] / lead
            system[pivot, k] = system[m, k]
            system[m, k] = value
        for row in range(size):
            factor = system[row, m] if row != m else 0.0
            for k in range(size + 1):
                system[row, k] -= factor * system[m, k]
    return True


@kernel
def _mark_knees(
    F_norm: Floats, rank: Ints, order: Ints, size: int, share: float, ratio: Floats, knee: Mask
) -> None:
    """Mark each row that no higher knee of its front is near, and adapt each front's `ratio`.

    `order` lists the rows by front, and then from the highest.
    """
    n_obj, start = F_norm.shape[1], 0
    reach, knees = np.empty(n_obj), np.empty(len(order), np.int64)
    while start < size:
        front, found = order[start : _front_end(rank, order, start)], 0
        start, level = start + len(front), rank[front[0]]
        if len(front) <= n_obj:
            for i in front:
                knee[i] = True
            continue
        for m in range(n_obj):
            low, high = np.inf, -np.inf
            for i in front:
                low, high = min(low, F_norm[i, m]), max(high, F_norm[i, m])
            reach[m] = (high - low) * ratio[level]
        for i in front:
            knee[i] = True
            for n in range(found):
                near = True
                for m in range(n_obj):
                    near &= abs(F_norm[i, m] - F_norm[knees[n], m]) <= reach[m]
                if near:
                    knee[i] = False
                    break
            knees[found] = i
            found += knee[i]
        ratio[level] *= math.exp(-(1 - found / len(front) / share) / n_obj)
        ratio[level] = max(ratio[level], 1e-12)  # Copies of one point would take it to 0 for good.


@kernel
def _weighted_distances(columns: Floats) -> Floats:
    """Each solution's distances to its nearest others, weighted by closeness to their mean."""
    n_obj, count = columns.shape
    k = min(_NEAREST, count - 1)
    weighted, squares, least = np.zeros(count), np.empty(count), np.empty(_NEAREST)
    for a in range(count if k else 0):
        for b in range(count):
            squares[b] = 0.0
        for m in range(n_obj):
            own = columns[m, a]
            for b in range(count):
                squares[b] += (columns[m, b] - own) ** 2
        squares[a] = np.inf
        for n in range(k):
            least[n] = np.inf
        for square in squares:
            if square < least[k - 1]:
                at = k - 1
                while at and square < least[at - 1]:
                    least[at] = least[at - 1]
                    at -= 1
                least[at] = square
        mean = total = 0.0
        for n in range(k):
            least[n] = math.sqrt(least[n])
            mean += least[n] / k
        for n in range(k):
            weight = 1.0 / max(abs(least[n] - mean), 1e-100)
            weighted[a], total = weighted[a] + weight * least[n], total + weight
        weighted[a] /= total
    return weighted
