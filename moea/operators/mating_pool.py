"""Mating with `state.guests`, the elite solutions that other groups have sent."""

import numpy as np

from moea.arrays import Ints
from moea.core.population import Population
from moea.core.state import State
from moea.kernels.jit import kernel
from moea.randomness import Rng, below, uniform


def with_guests(state: State, members: Population, *mates: Ints) -> Population:
    """`members` and then the guests, at whom a share of the matings is pointed, in place.

    Each array of `mates` has one parent of every mating. Outside a group nothing changes.
    """
    if not hasattr(state, "guests"):
        return members
    drawn = _drawn(state.rng, len(mates), len(mates[0]), len(state.guests), state.guest_share)
    for rows, guest in zip(mates, drawn, strict=True):
        np.copyto(rows, len(members) + guest, where=guest >= 0)
    guests: Population = state.guests
    return members + guests


@kernel
def _drawn(rng: Rng, parents: int, matings: int, guests: int, share: float) -> Ints:
    """For each parent of each mating a guest, or -1 if the mating has none."""
    drawn = np.empty((parents, matings), np.int64)
    for mating in range(matings):
        invited = uniform(rng) < share
        for parent in range(parents):
            drawn[parent, mating] = below(rng, guests) if invited else -1
    return drawn
