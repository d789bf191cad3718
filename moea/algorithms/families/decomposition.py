"""What the MOEA/D family shares: one solution for each weight vector, and who replaces whom."""

from typing import Any, ClassVar

import numpy as np
from pydantic import Field

from moea.algorithms.families.options import DirectionBased
from moea.arrays import Floats, Ints, Mask
from moea.core.population import Population, context_of
from moea.decomposition.association import nearest_direction, neighbourhoods, unit_rows
from moea.decomposition.scalarizing import (
    PBI,
    Layout,
    Scalarizing,
    function_code,
    inverted,
    is_inverted,
    scalarized,
    weights_of,
)
from moea.kernels.jit import kernel
from moea.operators.normalization import (
    NormalizedState,
    normalize,
    start_normalization,
    update_normalization,
)
from moea.randomness import Rng, below, permutation, uniform

# PBI favours what is near the ideal point, so an objective whose scale is estimated too small
# gets neglected, and its scale shrinks further. These keep normalised PBI spread out.
_AXIS_THETA = 100.0
_STRAY_FACTOR = 3.0
_AXIS_TURNS = 24
"""The most extra children of an axis in a generation."""
_AXIS_SHARE = 0.25
"""The most of a generation that all axes get."""
_NO_ROWS = np.empty(0, np.int64)


class ScalarizedState(NormalizedState):
    function: int
    """The scalarising function's code."""
    weights: Floats
    theta: Floats
    neighbours: Ints
    pending: Ints
    """The subproblems that have yet to breed in this pass."""


class DecompositionState(ScalarizedState):
    directions: Floats
    """Where each subproblem's optimum lies, at length 1."""


class Scalarized(DirectionBased):
    """The options of an algorithm that scores solutions under weight vectors."""

    scalarizing: Scalarizing = Field(
        "auto",
        description="Weighted sum, Tchebycheff or PBI; auto is pbi above 3 objectives.",
    )
    layout: Layout = Field(
        "even", description="For ws and tch: even inverts the weights to spread the optima evenly."
    )
    theta: float = Field(5.0, ge=0, description="PBI's penalty on distance from the direction.")
    batches: int = Field(1, ge=1, description="Batches in which a generation is evaluated.")

    def penalties(self, lattice: Floats) -> Floats:
        """PBI's theta for each row. Under normalisation the axes hold on to the extremes."""
        on_axis = self.normalize & (lattice.max(axis=1) == 1)
        return np.where(on_axis, max(_AXIS_THETA, self.theta), self.theta)

    def aims(self, lattice: Floats) -> Floats:
        """The direction along which each row's optimum lies."""
        function = function_code(self.scalarizing, lattice.shape[1])
        return inverted(lattice) if is_inverted(function, self.layout) else lattice

    def next_subproblems(self, state: ScalarizedState, limit: int) -> Ints:
        """Take a batch's worth from `state.pending`, which is refilled in random order."""
        if not len(state.pending):
            state.pending = permutation(state.rng, len(state.neighbours))
        count = min(limit, -(-self.population // self.batches))
        pending = state.pending
        state.pending = pending[count:]
        return pending[:count]


class Decomposition(Scalarized):
    """Row i of the population is the solution of subproblem i. Subclasses ask and tell."""

    STATE = DecompositionState
    LEAST_WEIGHT: ClassVar[float] = 1e-4

    neighbours: int = Field(20, ge=2, description="Subproblems in a neighbourhood (T).")
    locality: float = Field(0.9, ge=0, le=1, description="Chance of local parents (delta).")

    def start(self, state: DecompositionState, first: Population) -> None:
        n_obj = first.F.shape[1]
        lattice = self.lattice(state, n_obj, len(first))
        state.function = function_code(self.scalarizing, n_obj)
        state.weights = weights_of(lattice, state.function, self.layout, self.LEAST_WEIGHT)
        state.directions = unit_rows(self.aims(lattice))
        state.theta = self.penalties(lattice)
        state.neighbours = neighbourhoods(lattice, self.neighbours)
        state.pending = np.empty(0, np.int64)
        state.population = first
        start_normalization(state, first, self.normalize)

    def accept(self, state: DecompositionState, outsiders: Population) -> None:
        """An outsider takes the one subproblem near its direction that it improves most."""
        update_normalization(state, outsiders, self.normalize)
        self.replace(state, outsiders, *self._nearest_homes(state, outsiders), 1, greedy=True)

    def homes(self, state: DecompositionState, offspring: Population) -> tuple[Ints, Mask]:
        """Each child's subproblem, and whether it competes in that neighbourhood alone."""
        if (context := context_of(offspring)) is None:
            return self._nearest_homes(state, offspring)
        return context["home"], context["local"]

    def _nearest_homes(self, state: DecompositionState, rivals: Population) -> tuple[Ints, Mask]:
        homes, _ = nearest_direction(normalize(state, rivals.F), state.directions)
        return homes, np.ones(len(homes), bool)

    def next_subproblems(self, state: Any, limit: int) -> Ints:
        """Some turns go to the axes, since the scale is wrong until they hold the front's ends."""
        taken = super().next_subproblems(state, limit)
        if len(axes := self.anchors(state)):
            count = len(state.weights)
            directions = state.total_directions or count
            each = min(_AXIS_TURNS, _AXIS_SHARE * directions / len(state.ideal))
            given = round(len(taken) * min(each * len(axes) / count, 0.5))
            taken = np.concatenate((axes[taken[:given] % len(axes)], taken[given:]))
        return taken

    def anchors(self, state: DecompositionState) -> Ints:
        """The subproblems on the axes, under normalised PBI; else none."""
        if self.normalize and state.function == PBI:
            return np.flatnonzero(state.weights == 1) // len(state.ideal)
        return _NO_ROWS

    def mates(self, state: DecompositionState, subproblems: Ints) -> tuple[Ints, Ints, Mask]:
        """Two distinct rows for each subproblem, and whether they are its neighbours."""
        return _mates(state.rng, subproblems, state.neighbours, self.locality)

    def replace(
        self,
        state: DecompositionState,
        rivals: Population,
        homes: Ints,
        local: Mask,
        most: int,
        *,
        greedy: bool,
    ) -> None:
        """Let each rival in turn take `most` of the subproblems that it improves.

        They are its home's neighbours if it is `local`, and else any. A `greedy` rival takes
        those that it improves most, another takes random ones. Under normalised PBI a rival's
        home is its nearest direction, and everyone scores worse away from theirs.
        """
        pool = state.population + rivals
        F_norm = normalize(state, pool.F)
        if self.normalize and state.function == PBI:
            nearest, _ = nearest_direction(F_norm, state.directions)
            homes = nearest[len(state.population) :]
        else:
            nearest = _NO_ROWS
        cv = self.violation(state, pool)
        rule = state.neighbours, homes, local, most, greedy
        weights, function, theta = state.weights, state.function, state.theta
        rows = _holders(state.rng, F_norm, cv, nearest, weights, function, theta, *rule)
        state.population = pool[rows]


@kernel
def _mates(rng: Rng, homes: Ints, neighbours: Ints, locality: float) -> tuple[Ints, Ints, Mask]:
    first, second = np.empty(len(homes), np.int64), np.empty(len(homes), np.int64)
    local = np.empty(len(homes), np.bool_)
    for i in range(len(homes)):
        local[i] = uniform(rng) < locality
        size = neighbours.shape[1] if local[i] else len(neighbours)
        a, b = below(rng, size), below(rng, size - 1)
        b += b >= a
        first[i] = neighbours[homes[i], a] if local[i] else a
        second[i] = neighbours[homes[i], b] if local[i] else b
    return first, second, local


@kernel
def _holders(
    rng: Rng,
    F_norm: Floats,
    cv: Floats,
    nearest: Ints,
    weights: Floats,
    function: int,
    theta: Floats,
    neighbours: Ints,
    homes: Ints,
    local: Mask,
    most: int,
    greedy: bool,
) -> Ints:
    """The row that holds each subproblem in the end. The holders come first, then the rivals.

    `nearest` is each row's nearest direction, or empty if that does not count.
    """
    count = len(weights)
    holder, held, offer = np.empty(count, np.int64), np.empty(count), np.empty(count)
    improved, gain = np.empty(count, np.int64), np.empty(count)
    feasible = not cv.any()
    for j in range(count):
        holder[j], held[j] = j, scalarized(function, F_norm, j, weights, j, theta[j])
        held[j] *= _STRAY_FACTOR if len(nearest) and nearest[j] != j else 1.0
    for i in range(len(homes)):
        rival, found = count + i, 0
        own = nearest[rival] if len(nearest) else -1
        near, home = local[i], np.uint64(homes[i])
        row: Any = np.uint64(rival)  # Unsigned indices spare numba's check for negative ones.
        for n in range(neighbours.shape[1] if near else count):
            at: Any = np.uint64(neighbours[home, n] if near else n)
            value = scalarized(function, F_norm, row, weights, at, theta[at])
            value *= _STRAY_FACTOR if own >= 0 and own != np.int64(at) else 1.0
            if feasible and value >= held[at]:
                continue
            offer[at], improved[found], gain[found] = value, at, held[at] - value
            if cv[holder[at]] != cv[rival]:  # Feasibility outweighs any gain in the objectives.
                gain[found] = 1e150 * (cv[holder[at]] - cv[rival])
            found += gain[found] > 0
        for _ in range(min(most, found)):
            pick = 0 if greedy else below(rng, found)
            for n in range(found):
                if improved[pick] != own and (
                    improved[n] == own or greedy & (gain[n] > gain[pick])
                ):
                    pick = n
            holder[improved[pick]], held[improved[pick]] = rival, offer[improved[pick]]
            found -= 1
            improved[pick], gain[pick] = improved[found], gain[found]
    return holder
