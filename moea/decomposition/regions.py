"""Solutions assigned to regions of objective space: nearby mates, and when to reassign.

Rows are kept in the order of their regions; region r has rows `starts[r]` to `starts[r + 1]`.
"""

import numpy as np

from moea.arrays import Floats, Ints, Mask
from moea.kernels.jit import kernel
from moea.operators.normalization import NormalizedState
from moea.randomness import Rng, below, uniform

_DRIFT = 0.05
"""The share of a region's width by which the normalisation may move before a reassignment."""


class RegionState(NormalizedState):
    """The state of an algorithm that keeps its solutions by region."""

    neighbours: Ints
    region_of: Ints
    starts: Ints
    assigned_under: Floats | None
    """The ideal point and the scale at the last reassignment."""


def needs_reassignment(state: RegionState, rescale: bool) -> bool:
    """Whether the normalisation has moved so far, since the last True, that regions are stale.

    The ideal point creeps in nearly every batch, mostly by far too little to matter. Without
    `rescale` there is no scale to judge that by, so any move counts.
    """
    now = np.concatenate((state.ideal, state.scale)).reshape(2, -1)
    then = state.assigned_under
    width = (state.total_directions or len(state.neighbours)) ** (-1 / (len(state.ideal) - 1))
    if then is None or (abs(now - then) > rescale * _DRIFT * width * state.scale).any():
        state.assigned_under = now
        return True
    return False


@kernel
def nearby_pairs(
    rng: Rng, centres: Ints, neighbours: Ints, reach: int, starts: Ints, locality: float
) -> tuple[Ints, Ints, Mask]:
    """Two distinct rows for each centre, and whether they are local.

    With probability `locality` they come from the centre's first `reach` neighbouring regions,
    if those hold two; else from everywhere. A single row is paired with itself.
    """
    first, second = np.empty(len(centres), np.int64), np.empty(len(centres), np.int64)
    local = np.empty(len(centres), np.bool_)
    for i in range(len(centres)):
        centre, near = centres[i], 0
        if uniform(rng) < locality:
            for n in range(reach):
                near += starts[neighbours[centre, n] + 1] - starts[neighbours[centre, n]]
        local[i] = near >= 2
        size = near if local[i] else starts[-1]
        a = below(rng, size)
        b = (a + 1 + below(rng, size - 1)) % size
        first[i], second[i] = a, b
        for n in range(reach if local[i] else 0):
            region = neighbours[centre, n]
            first[i] = starts[region] + a if a >= 0 else first[i]
            second[i] = starts[region] + b if b >= 0 else second[i]
            a -= starts[region + 1] - starts[region]
            b -= starts[region + 1] - starts[region]
    return first, second, local
