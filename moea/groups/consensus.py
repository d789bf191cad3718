"""What all groups must agree on: the normalisation, and who gets how much effort.

Whoever reads the summaries of all groups for an epoch comes to the same consensus.
"""

from typing import Any, NamedTuple

import numpy as np

from moea.arrays import Floats, Ints
from moea.core.budget import apportioned
from moea.core.population import Population
from moea.core.state import State
from moea.operators.normalization import (
    SCALE_PERIOD,
    NormalizedState,
    normalize,
    penalised,
    start_normalization,
    step_scale,
    update_normalization,
)
from moea.ranking.extent import front_ends

_SAMPLE = 4096
"""Rows from which the scale is judged, besides each group's ends. A smaller population is whole."""
_MOST_DEMAND = 4.0
"""The cap on a group's demand, in mean demands. All groups wait for the busiest."""


class GroupSummary(NamedTuple):
    """What one group tells all the others in an epoch."""

    demand: float
    rows: Floats
    """Rows of (violation, objectives): its ideal point, then any sample of its population."""


class Consensus(NamedTuple):
    normalization: Any
    """The ideal point and the scale of the whole population."""
    sizes: list[int]
    """Each group's evaluations in a generation."""


def sample_size(groups: int, epoch: int, interval: int, *, growing: bool) -> int:
    """The rows that each group adds to its summary: none, unless the scale is due for a step.

    It always is while the groups are `growing`, since their cores take many steps in a generation.
    """
    is_due = growing or not (epoch - 1) % -(-SCALE_PERIOD // interval)
    return -(-_SAMPLE // groups) if is_due else 0


def summarize(state: NormalizedState, demand: float, sample: int) -> GroupSummary:
    """A group's summary. The ends of its front join the sample, as the widest set the scale."""
    ideal = np.append(float(not state.ideal_is_feasible), state.ideal)[None]
    if not sample:
        return GroupSummary(demand, ideal)
    cv, F = state.population.cv, state.population.F
    best = np.flatnonzero(cv == cv.min())
    best = best[~penalised(state, F[best]).any(axis=1)]
    ends = best[front_ends(normalize(state, F[best]))]
    rows = np.union1d(ends, np.arange(sample) * len(F) // sample)
    return GroupSummary(demand, np.vstack((ideal, np.column_stack((cv[rows], F[rows])))))


def agree(
    summaries: list[GroupSummary],
    before: State | None,
    *,
    generation: int,
    rescale: bool,
    sizes: list[int],
    demand_floor: float | None,
) -> Consensus:
    """The consensus from every group's summary of `generation`, and the normalisation `before`."""
    rows = np.concatenate([summary.rows for summary in summaries])
    is_ideal = np.zeros(len(rows), bool)
    is_ideal[np.cumsum([0] + [len(summary.rows) for summary in summaries[:-1]])] = True
    shared: Any = State(**(vars(before) if before else {}) | {"generation": generation})
    shared.population = _as_population(rows[~is_ideal])
    if before is None:
        start_normalization(shared, shared.population, rescale)
    update_normalization(shared, _as_population(rows[is_ideal]), rescale=False)
    if rescale and before is not None and len(shared.population):
        step_scale(shared)
    del shared.population
    if demand_floor is not None:
        demands = np.array([summary.demand for summary in summaries])
        sizes = _dealt(np.array(sizes), demands, demand_floor).tolist()
    return Consensus(shared, sizes)


def _as_population(rows: Floats) -> Population:
    empty, numbers = rows[:, :0], np.arange(len(rows))
    return Population(
        empty, rows[:, 1:].copy(), empty, rows[:, 0].copy(), numbers, numbers, numbers
    )


def _dealt(sizes: Ints, demands: Floats, floor: float) -> Ints:
    """The same total, by each group's demand plus a share of the mean; at least 1 for each."""
    if demands.sum() <= 1e-200:
        return sizes
    weights = np.minimum(demands / demands.mean(), _MOST_DEMAND) + floor * sizes / sizes.mean()
    return 1 + apportioned(int(sizes.sum()) - len(sizes), weights)
