"""A second population with the best solution of each cone of objective space, as in SDA-MOEA.

Dominance drops the parts of a front that are slow to converge. A cone keeps its solution however
many dominate it, so those parts can catch up.
"""

import math

import numpy as np

from moea.algorithms.auto import breeding
from moea.arrays import Floats, Ints
from moea.core.population import Population
from moea.decomposition.association import unit_rows
from moea.decomposition.reference_directions import even_directions
from moea.kernels.jit import kernel
from moea.operators.normalization import NormalizedState

_PENALTY = 2.0
"""The weight of a solution's distance from the axis of its cone."""
LEAST_SHARE, _MOST_SHARE = 0.05, 0.9
_FORGETTING = 0.03
"""The share of the record of advances that a generation wipes out."""


class ConeState(NormalizedState):
    cones: Population | None
    axes: Floats
    """A unit column for each cone."""
    effort: Floats
    """For the population and for the cones, a fading count of children and sum of advances."""
    cone_share: float
    """The chance that a batch is bred from the cones."""
    cone_record: Floats
    """The operators' record of successes among the cones."""


def start_cones(state: ConeState, first: Population, count: int) -> None:
    state.cones, state.effort, state.cone_share = first, np.zeros((2, 2)), LEAST_SHARE
    state.axes = unit_rows(np.array(even_directions(first.F.shape[1], count))).T.copy()
    state.cone_record = np.zeros((2, breeding.OPERATORS))


def compete_in_cones(state: ConeState, newcomers: Population) -> Floats:
    """Let newcomers compete for the cones, and return the advance of each."""
    assert state.cones is not None
    pool, frame = state.cones + newcomers, (state.ideal, state.scale, state.axes)
    kept, advance = best_in_cones(pool.F, pool.cv, *frame, len(state.cones))
    state.cones = pool[kept]
    return advance


@kernel
def shared_effort(
    effort: Floats, from_cones: bool, advance: Floats, size: int
) -> tuple[Floats, float]:
    """`effort` and `cone_share` after a batch.

    Where the population holds the whole front, its children advance the cones as much as their
    own do. So the cones breed only as far as theirs do better.
    """
    effort, side = effort * (1 - _FORGETTING) ** (len(advance) / size), int(from_cones)
    for own in advance:
        effort[0, side] += 1
        effort[1, side] += own
    usual = ((effort[1, 0] + 1e-12) / (effort[0, 0] + 1)) ** 2
    theirs = ((effort[1, 1] + 1e-12) / (effort[0, 1] + 1)) ** 2
    return effort, min(max((theirs - usual) / (theirs + usual), LEAST_SHARE), _MOST_SHARE)


@kernel
def best_in_cones(
    F: Floats, cv: Floats, ideal: Floats, scale: Floats, axes: Floats, residents: int
) -> tuple[Ints, Floats]:
    """The best row of each cone, then the second best, and so on; and each newcomer's advance.

    `axes` has a unit column for each cone, and as many rows stay. The newcomers are the rows
    after the `residents`. One advances its cone by being shorter than all its residents.
    """
    cone, length = _filed(F, ideal, scale, axes)
    count = axes.shape[1]
    kept, held = np.empty(min(count, len(F)), np.int64), 0
    holder, before, gain = np.full(count, -1), np.full(count, np.inf), np.zeros(len(F) - residents)
    for i in range(len(F)):
        if cv[i] == 0 and i < residents:
            before[cone[i]] = min(before[cone[i]], length[i])
        elif cv[i] == 0 and length[i] < before[cone[i]] < np.inf:
            gain[i - residents] = min(before[cone[i]] - length[i], 1.0)
    while held < len(kept):
        for i in range(len(F)):
            if cone[i] >= 0:
                j = holder[cone[i]]
                if j < 0 or cv[i] < cv[j] or (cv[i] == cv[j] and length[i] < length[j]):
                    holder[cone[i]] = i
        for c in range(count):
            if holder[c] >= 0 and held < len(kept):
                kept[held], held = holder[c], held + 1
                cone[holder[c]] = holder[c] = -1
    return kept, gain


@kernel
def _filed(F: Floats, ideal: Floats, scale: Floats, axes: Floats) -> tuple[Ints, Floats]:
    """Each row's cone, and its distance from the ideal point, with the penalty."""
    n_obj, count = axes.shape
    cone, length, along = np.zeros(len(F), np.int64), np.empty(len(F)), np.empty(count)
    for i in range(len(F)):
        squares = 0.0
        for c in range(count):
            along[c] = 0.0
        for m in range(n_obj):
            value = min(max((F[i, m] - ideal[m]) / scale[m], 0.0), 1e100)
            squares += value * value
            for c in range(count):
                along[c] += value * axes[m, c]
        nearest, most = 0, along[0]
        for c in range(count):
            nearest, most = (c if along[c] > most else nearest), max(most, along[c])
        cone[i] = nearest
        length[i] = math.sqrt(squares) + _PENALTY * math.sqrt(max(squares - most * most, 0.0))
    return cone, length
