"""SDA-MOEA: cones of objective space keep small archives, and those that advance breed more.

Chen, Huo, Wu and Qi, "An adaptive multiobjective evolutionary algorithm based on objective space
division" (in Chinese), Journal of Software 29(9), 2018.
"""

import math
from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from moea.algorithms.families.crossover_rates import CrossoverRates
from moea.algorithms.families.options import DirectionBased
from moea.arrays import Floats, Ints
from moea.core.algorithm import Batch
from moea.core.population import Population, context_of
from moea.decomposition.association import nearest_direction, neighbourhoods, unit_rows
from moea.decomposition.regions import RegionState, nearby_pairs, needs_reassignment
from moea.kernels.jit import kernel
from moea.operators.normalization import (
    hold_scale,
    normalize,
    start_normalization,
    update_normalization,
)
from moea.operators.real import Differential
from moea.operators.variation import Crossover
from moea.randomness import Rng, below, permutation, uniform


class SDAMOEAState(RegionState):
    directions: Floats
    archive: Population
    """The members of all cones, in the cones' order. The population is a part of it."""
    advances: Floats
    """Each cone's advance (FD) in the last R batches."""
    middle: Floats | None
    """See `hold_scale`."""


class SDAMOEA(CrossoverRates, DirectionBased):
    """Differential evolution among neighbouring cones, with effort going where the front moves."""

    STATE = SDAMOEAState
    PAPER: ClassVar[dict[str, Any]] = {
        "locality": 1.0,
        "crossover_rate": 1.0,
        "theta": 0.0,
        "even_share": 0.1,
        "batches": 30,
        "output": "random",
        "hold_scale": False,
    }
    USUAL_FULL_SHARE = 0.25

    capacity: int = Field(5, ge=1, le=100, description="Solutions that one cone's archive holds.")
    neighbours: int = Field(30, ge=2, description="Nearest cones that mates come from (L).")
    memory: int = Field(10, ge=1, le=1000, description="Batches for which an advance counts (R).")
    even_share: float = Field(
        1.0, gt=0, le=1e6, description="Chance to breed that all cones get, in mean advances."
    )
    theta: float = Field(2.0, ge=0, description="Penalty on distance from the cone's axis.")
    locality: float = Field(0.8, ge=0, le=1, description="Chance of local mates (delta).")
    weight: float = Field(0.5, gt=0, le=2, description="Length of the differential step (F).")
    batches: int = Field(4, ge=1, description="Batches in which a generation is evaluated.")
    output: Literal["best", "random"] = Field(
        "best", description="Show each cone's best, filled up with others, or one random member."
    )
    advance: Literal["clamped", "signed"] = Field(
        "clamped", description="Whether a child behind its cone's best counts against its parent."
    )
    apex: Literal["ideal", "origin"] = Field(
        "ideal", description="Where the cones start; the origin needs objectives of 0 or more."
    )
    mates: Literal["members", "cones"] = Field(
        "members", description="Give each nearby member the same chance to mate, or each cone."
    )
    hold_scale: bool = Field(
        True, description="Keep the scale while the population converges; a step refiles the cones."
    )

    def start(self, state: SDAMOEAState, first: Population) -> None:
        state.directions = unit_rows(self.lattice(state, first.F.shape[1], len(first)))
        state.neighbours = neighbourhoods(state.directions, self.neighbours)
        state.advances = np.zeros((self.memory, len(state.directions)))
        state.advances[-1] = 1.0
        state.assigned_under = state.middle = None
        start_normalization(state, first, self.normalize)
        self._insert(state, first)

    def ask(self, state: SDAMOEAState, limit: int) -> Batch:
        """Draw cones by their recent advance, and breed by DE with mates from the L nearest."""
        count = min(limit, -(-self.population // self.batches))
        advance = _recent_advance(state)
        cones, own = _roulette(state.rng, advance, self.even_share, state.starts, count)
        near, starts = (state.neighbours, state.neighbours.shape[1]), state.starts
        if self.mates == "members":
            plus, minus, _ = nearby_pairs(state.rng, cones, *near, starts, self.locality)
        else:
            members, starts = _one_of_each(state.rng, starts)
            plus, minus, _ = nearby_pairs(state.rng, cones, *near, starts, self.locality)
            plus, minus = members[plus], members[minus]
        vary = self.variation(state)
        return vary(state, state.archive, own, plus, minus, context={"cone": cones})

    def tell(self, state: SDAMOEAState, offspring: Population) -> None:
        """Insert the children, and credit each advance (equation 3) to the parent's cone."""
        if self.hold_scale and self.normalize:
            state.middle = hold_scale(state, state.middle)
        update_normalization(state, offspring, self.normalize)
        advance = self._insert(state, state.archive + offspring)[-len(offspring) :]
        if self.advance == "clamped":
            advance = np.maximum(advance, 0.0)
        context = context_of(offspring)
        cones = self._cones(state, offspring) if context is None else context["cone"]
        earned = np.bincount(cones, advance, len(state.directions))
        state.advances = np.concatenate((state.advances[1:], earned[None]))

    def demand(self, state: SDAMOEAState) -> float:
        return float(state.advances.clip(0).sum())

    def demand_floor(self) -> float:
        return self.even_share

    def options_for_splitting(self) -> dict[str, Any]:
        return {} if self.apex == "ideal" else {"apex": "ideal"}

    def accept(self, state: SDAMOEAState, outsiders: Population) -> None:
        update_normalization(state, outsiders, self.normalize)
        self._insert(state, state.archive + outsiders)

    def reseat(self, state: SDAMOEAState, population: Population) -> None:
        """The archive keeps what it did not show, and takes in all of `population`."""
        pool = state.archive[~state.population.holds(state.archive.id)] + population
        cone = self._cones(state, pool)
        _set_archive(state, pool, cone, cone.argsort(kind="stable"))
        state.population = population

    def _crossover(self, full_share: float) -> Crossover:
        return Differential(weight=self.weight, rate=self.crossover_rate, full_share=full_share)

    def _insert(self, state: SDAMOEAState, pool: Population) -> Floats:
        """Make the archive from the old one and the rows after it; return each row's advance."""
        F_norm, count = self._from_apex(state, pool.F), len(state.directions)
        is_fixed = self.apex == "origin" and not self.normalize and state.assigned_under is not None
        is_stale = not is_fixed and needs_reassignment(state, self.normalize)
        known = np.empty(0, np.int64) if is_stale else state.region_of
        cone = np.concatenate((known, nearest_direction(F_norm[len(known) :], state.directions)[0]))
        violation = self.violation(state, pool)
        rows, advance = _archives(
            F_norm, violation, cone, len(known), state.directions, self.theta, self.capacity
        )
        if violation.any():  # Infeasible solutions stay only until there are enough better ones.
            cv = violation[rows]
            worst = np.sort(cv[~pool.failed[rows]])[:count].max(initial=cv.min())
            rows = rows[cv <= worst]
        _set_archive(state, pool, cone, rows)
        state.population = state.archive[self._shown(state)]
        return advance

    def _shown(self, state: SDAMOEAState) -> Ints:
        """The rows of the archive that stand for it, in its order."""
        first, sizes = state.starts[:-1], np.diff(state.starts)
        if self.output == "random":
            luck = permutation(state.rng, len(sizes) * self.capacity)[: len(sizes)]
            return np.asarray(first[sizes > 0] + luck[sizes > 0] % sizes[sizes > 0])
        place = np.arange(len(state.region_of)) - first[state.region_of]
        # Where only some cones can show one more, the fuller ones do.
        cv = self.violation(state, state.archive)
        order = np.lexsort((place * self.capacity - sizes[state.region_of], cv))
        return np.sort(order[: len(sizes)])

    def _from_apex(self, state: SDAMOEAState, F: Floats) -> Floats:
        return normalize(state, F if self.apex == "ideal" else F + state.ideal)

    def _cones(self, state: SDAMOEAState, solutions: Population) -> Ints:
        return nearest_direction(self._from_apex(state, solutions.F), state.directions)[0]


def _recent_advance(state: SDAMOEAState) -> Floats:
    """Each cone's sum over the last R batches. A chance to breed cannot be negative."""
    return np.asarray(np.maximum(state.advances.sum(axis=0), 0.0))


def _set_archive(state: SDAMOEAState, pool: Population, cone: Ints, rows: Ints) -> None:
    """Make these rows, which are in the order of their cones, the archive."""
    state.archive, state.region_of = pool[rows], cone[rows]
    state.starts = state.region_of.searchsorted(np.arange(len(state.directions) + 1))


@kernel
def _one_of_each(rng: Rng, starts: Ints) -> tuple[Ints, Ints]:
    """A random member of each occupied cone, and where each cone starts among those."""
    members, own = np.empty(len(starts), np.int64), np.zeros(len(starts), np.int64)
    for c in range(len(starts) - 1):
        own[c + 1] = own[c]
        if starts[c + 1] > starts[c]:
            members[own[c]] = starts[c] + below(rng, starts[c + 1] - starts[c])
            own[c + 1] += 1
    return members[: own[-1]], own


@kernel
def _roulette(
    rng: Rng, advance: Floats, even_share: float, starts: Ints, count: int
) -> tuple[Ints, Ints]:
    """Draw occupied cones by their advance plus a share of the mean, and a member of each."""
    total, edge = 0.0, np.zeros(len(advance) + 1)
    for c in range(len(advance)):
        total += advance[c]
    floor = even_share * total / len(advance) if total > 1e-200 else 1.0
    for c in range(len(advance)):
        edge[c + 1] = edge[c] + (advance[c] + floor if starts[c + 1] > starts[c] else 0.0)
    cones, members = np.empty(count, np.int64), np.empty(count, np.int64)
    for i in range(count):
        ball, low, high = uniform(rng) * edge[-1], 0, len(advance)
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if edge[middle] <= ball else (low, middle)
        cones[i], members[i] = low, starts[low] + below(rng, starts[low + 1] - starts[low])
    return cones, members


@kernel
def _archives(
    F_norm: Floats, cv: Floats, cone: Ints, settled: int, axes: Floats, theta: float, capacity: int
) -> tuple[Ints, Floats]:
    """Insert rows in turn; the first `settled` are known not to dominate each other.

    Returns the rows kept, by cone and then by violation and length, and by how much each row
    that entered was shorter than the best of its cone, or longer if negative. A length includes
    `theta` times the distance to the axis.
    """
    count = len(axes)
    slots, size = np.empty((count, capacity + 1), np.int64), np.zeros(count, np.int64)
    length, advance = np.zeros(len(F_norm)), np.zeros(len(F_norm))
    for y in range(len(F_norm)):
        c, squares, along = cone[y], 0.0, 0.0
        for k in range(F_norm.shape[1]):
            squares += F_norm[y, k] * F_norm[y, k]
            along += F_norm[y, k] * axes[c, k]
        length[y] = math.sqrt(squares) + theta * math.sqrt(max(squares - along * along, 0.0))
        if y >= settled:
            covered = False
            for n in range(size[c]):
                covered = covered or _no_worse(F_norm, cv, slots[c, n], y)
            if covered:
                continue
            if size[c] and cv[y] == 0 and cv[slots[c, 0]] == 0:
                advance[y] = min(length[slots[c, 0]] - length[y], 1e200)
            held, size[c] = size[c], 0
            for n in range(held):
                slots[c, size[c]] = slots[c, n]
                size[c] += not _no_worse(F_norm, cv, y, slots[c, n])
        at = size[c]
        while at and (cv[y], length[y]) < (cv[slots[c, at - 1]], length[slots[c, at - 1]]):
            slots[c, at] = slots[c, at - 1]
            at -= 1
        slots[c, at], size[c] = y, min(size[c] + 1, capacity)
        if at == capacity:
            advance[y] = 0.0
    rows, kept = np.empty(len(F_norm), np.int64), 0
    for c in range(count):
        for n in range(size[c]):
            rows[kept] = slots[c, n]
            kept += 1
    return rows[:kept], advance


@kernel
def _no_worse(F_norm: Floats, cv: Floats, a: int, b: int) -> bool:
    holds = cv[a] <= cv[b]
    for k in range(F_norm.shape[1]):
        holds &= F_norm[a, k] <= F_norm[b, k]
    return bool(holds)
