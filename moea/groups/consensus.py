"""What all groups must agree on: the normalisation of the objectives, and who gets how much effort.

Each group writes a note. Whoever reads all the notes of an epoch comes to the same consensus.
"""

from typing import NamedTuple

import numpy as np

from moea.arrays import Floats, Ints
from moea.core.budget import apportioned
from moea.core.population import Population
from moea.core.state import State
from moea.operators.normalization import (
    SCALE_PERIOD,
    front_ends,
    normalize,
    start_normalization,
    update_normalization,
)

_SAMPLE = 4096
"""Rows from which the scale is judged, besides each group's ends. A smaller population is whole."""
_MOST_DEMAND = 4.0
"""The cap on a group's demand, in mean demands. All groups wait for the busiest."""


class Consensus(NamedTuple):
    frame: State
    """The normalisation of the whole population, under the names that `moea.operators.normalization` gives it."""
    sizes: list[int]
    """Each group's evaluations in a generation."""


def sample_size(groups: int, epoch: int, interval: int) -> int:
    """The rows that each group adds to its note: none, unless the scale is due for a step."""
    return 0 if (epoch - 1) % -(-SCALE_PERIOD // interval) else -(-_SAMPLE // groups)


def note_of(state: State, demand: float, sample: int) -> Floats:
    """The demand, then rows of (violation, objectives): the ideal point and the sample.

    The ends of the group's front join the sample, since the widest of them set the scale.
    """
    ideal = np.append(float(not state.ideal_is_feasible), state.ideal)
    if not sample:
        return np.append(demand, ideal)
    cv, F = state.population.cv, state.population.F
    best = np.flatnonzero(cv == cv.min())
    ends = best[front_ends(normalize(state, F[best]))]
    rows = np.union1d(ends, np.arange(sample) * len(F) // sample)
    return np.concatenate(([demand], ideal, np.column_stack((cv[rows], F[rows])).ravel()))


def agree(
    notes: list[Floats],
    before: State | None,
    *,
    generation: int,
    n_obj: int,
    normalize: bool,
    sizes: list[int],
    even_share: float | None,
) -> Consensus:
    """From every group's note of `generation`, and the normalisation agreed on `before`."""
    rows = np.concatenate([note[1:] for note in notes]).reshape(-1, 1 + n_obj)
    is_ideal = np.zeros(len(rows), bool)
    is_ideal[np.cumsum([0] + [len(note) // (1 + n_obj) for note in notes[:-1]])] = True
    frame = State(**(vars(before) if before else {}) | {"generation": generation})
    frame.population = _as_population(rows[~is_ideal])
    if before is None:
        start_normalization(frame, frame.population, normalize)
    update_normalization(frame, _as_population(rows[is_ideal]), normalize)
    del frame.population
    if even_share is not None:
        sizes = _dealt(np.array(sizes), np.array([note[0] for note in notes]), even_share).tolist()
    return Consensus(frame, sizes)


def _as_population(rows: Floats) -> Population:
    empty, numbers = rows[:, :0], np.arange(len(rows))
    return Population(empty, rows[:, 1:].copy(), empty, rows[:, 0].copy(), *[numbers] * 3)


def _dealt(sizes: Ints, demands: Floats, even_share: float) -> Ints:
    """The same total, by each group's demand plus a share of the mean; at least 1 for each."""
    if demands.sum() <= 1e-200:
        return sizes
    weights = np.minimum(demands / demands.mean(), _MOST_DEMAND) + even_share * sizes / sizes.mean()
    return 1 + apportioned(int(sizes.sum()) - len(sizes), weights)
