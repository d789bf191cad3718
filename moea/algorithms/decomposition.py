"""What the MOEA/D family shares: one solution for each weight vector, and who replaces whom."""

from typing import ClassVar

import numpy as np
from pydantic import Field

from moea.algorithms.options import AlgorithmOptions
from moea.arrays import Floats, Ints, Mask
from moea.association import nearest_direction, neighbourhoods, unit_rows
from moea.compiled import kernel
from moea.population import Population
from moea.randomness import Rng, below, permutation
from moea.reference_directions import directions_for
from moea.regions import nearby_pairs
from moea.scalarizing import (
    Layout,
    Scalarizing,
    function_code,
    inverted,
    is_inverted,
    scalarized,
    weights_of,
)
from moea.scaling import framed, start_frame, update_frame
from moea.state import State


class Scalarized(AlgorithmOptions):
    """The options of an algorithm that scores solutions under weight vectors."""

    scalarizing: Scalarizing = Field(
        "auto",
        description="Weighted sum, Tchebycheff or PBI; auto is tch for 2 objectives, or pbi.",
    )
    layout: Layout = Field(
        "even", description="For ws and tch: even inverts the weights to spread the optima evenly."
    )
    theta: float = Field(5.0, ge=0, description="PBI's penalty on distance from the direction.")
    batches: int = Field(1, ge=1, description="Batches in which a generation is evaluated.")
    mutation_index: float = Field(20.0, ge=0, description="Higher makes smaller mutations.")

    def next_subproblems(self, state: State, limit: int) -> Ints:
        """Take a batch's worth from `state.pending`, which is refilled in random order."""
        if not len(state.pending):
            state.pending = permutation(state.rng, len(state.neighbours))
        count = min(limit, -(-self.population // self.batches))
        taken, state.pending = state.pending[:count], state.pending[count:]
        return np.asarray(taken)


class Decomposition(Scalarized):
    """Row i of the population is the solution of subproblem i. Subclasses ask and tell."""

    LEAST_WEIGHT: ClassVar[float] = 1e-4

    neighbours: int = Field(20, ge=2, description="Subproblems in a neighbourhood (T).")
    locality: float = Field(0.9, ge=0, le=1, description="Chance of local parents (delta).")

    def start(self, state: State, first: Population) -> None:
        n_obj = first.F.shape[1]
        lattice = directions_for(state, n_obj, len(first))
        state.function = function_code(self.scalarizing, n_obj)
        state.weights = weights_of(lattice, state.function, self.layout, self.LEAST_WEIGHT)
        aims = inverted(lattice) if is_inverted(state.function, self.layout) else lattice
        state.directions = unit_rows(aims)
        state.neighbours = neighbourhoods(lattice, self.neighbours)
        state.pending = np.empty(0, np.int64)
        state.population = first
        start_frame(state, first, self.normalize)

    def accept(self, state: State, outsiders: Population) -> None:
        """An outsider takes the one subproblem near its direction that it improves most."""
        update_frame(state, outsiders, self.normalize)
        homes, _ = nearest_direction(framed(state, outsiders.F), state.directions)
        self.replace(state, outsiders, homes, np.ones(len(homes), bool), 1, greedy=True)

    def mates(self, state: State, subproblems: Ints) -> tuple[Ints, Ints, Mask]:
        """Two distinct rows for each subproblem, and whether they are its neighbours."""
        count, reach = state.neighbours.shape
        starts = np.arange(count + 1)
        return nearby_pairs(state.rng, subproblems, state.neighbours, reach, starts, self.locality)

    def replace(
        self, state: State, rivals: Population, homes: Ints, local: Mask, most: int, *, greedy: bool
    ) -> None:
        """Let each rival in turn take `most` of the subproblems that it improves.

        They are its home's neighbours if it is `local`, and else any. A `greedy` rival takes
        those that it improves most, another takes random ones.
        """
        pool = state.population + rivals
        rule = state.function, self.theta, most, greedy
        G = framed(state, pool.F)
        state.population = pool[
            _holders(state.rng, G, pool.cv, state.weights, state.neighbours, homes, local, *rule)
        ]


@kernel
def _holders(
    rng: Rng,
    G: Floats,
    cv: Floats,
    weights: Floats,
    neighbours: Ints,
    homes: Ints,
    local: Mask,
    function: int,
    theta: float,
    most: int,
    greedy: bool,
) -> Ints:
    """The row that holds each subproblem in the end. The holders come first, then the rivals."""
    count = len(weights)
    holder, held = np.empty(count, np.int64), np.empty(count)
    improved, gain = np.empty(count, np.int64), np.empty(count)
    for j in range(count):
        holder[j], held[j] = j, scalarized(function, G, j, weights, j, theta)
    for i in range(len(homes)):
        rival, found = count + i, 0
        for n in range(neighbours.shape[1] if local[i] else count):
            j = neighbours[homes[i], n] if local[i] else n
            improved[found] = j
            gain[found] = held[j] - scalarized(function, G, rival, weights, j, theta)
            if cv[holder[j]] != cv[rival]:  # Feasibility outweighs any gain in the objectives.
                gain[found] = 1e150 * (cv[holder[j]] - cv[rival])
            found += gain[found] > 0
        for _ in range(min(most, found)):
            pick = 0 if greedy else below(rng, found)
            for n in range(found if greedy else 0):
                pick = n if gain[n] > gain[pick] else pick
            j = improved[pick]
            holder[j], held[j] = rival, scalarized(function, G, rival, weights, j, theta)
            found -= 1
            improved[pick], gain[pick] = improved[found], gain[found]
    return holder
