"""The mating pool: an algorithm's own solutions, and any foreign mates that its state holds."""

import numpy as np

from moea.arrays import Ints
from moea.core.population import Population
from moea.core.state import SearchState
from moea.kernels.jit import kernel
from moea.randomness import Rng, below, uniform


def mating_pool(
    state: SearchState, members: Population, partners: tuple[Ints, ...]
) -> tuple[Population, tuple[Ints, ...]]:
    """`members` followed by the foreign mates, and `partners` with a share pointed at those.

    Each array of `partners` has a parent for every mating. In a matrix of samples, the column
    after the first parent's own is the one that changes.
    """
    if (foreign := state.foreign_mates) is None:
        return members, partners
    partners = tuple(rows.copy() for rows in partners)
    drawn = _drawn(state.rng, len(partners), len(partners[0]), len(foreign), state.foreign_share)
    for rows, mate in zip(partners, drawn, strict=True):
        np.copyto(rows if rows.ndim == 1 else rows[:, 1], len(members) + mate, where=mate >= 0)
    return members + foreign, partners


@kernel
def _drawn(rng: Rng, parents: int, matings: int, foreign: int, share: float) -> Ints:
    """For each parent of each mating a foreign mate, or -1 if the mating has none."""
    drawn = np.empty((parents, matings), np.int64)
    for mating in range(matings):
        is_foreign = uniform(rng) < share
        for parent in range(parents):
            drawn[parent, mating] = below(rng, foreign) if is_foreign else -1
    return drawn
