"""What the groups of a team must agree on: the normalisation, and who gets how much effort.

Whoever reads the team's summaries of an epoch comes to the same consensus. Each summary passes on
what its group has heard from other teams, so the ideal point and the front's ends reach all.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from moea.arrays import Floats, Ints
from moea.core.budget import apportioned
from moea.core.population import Population
from moea.core.state import State
from moea.operators.normalization import (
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
_LEAST_SAMPLE = 16
_MOST_DEMAND = 4.0
"""The cap on a group's demand, in mean demands. All groups wait for the busiest."""


class GroupSummary(NamedTuple):
    """What one group tells its partners in an epoch."""

    demand: float
    rows: Floats
    """Rows of (violation, objectives): any ideal point, then any sample of its population."""


class Consensus(NamedTuple):
    frame: Any
    """The ideal point and the scale of the whole population, and any regions that move."""
    sizes: list[int]
    """The evaluations of each of the team's groups in a generation, if they are dealt anew."""


def sample_size(groups: int) -> int:
    """The rows of its population that each group adds to a summary from which the scale steps."""
    return max(-(-_SAMPLE // groups), _LEAST_SAMPLE)


def summarize(
    state: NormalizedState, demand: float, sample: int, heard: Floats | None = None
) -> GroupSummary:
    """A group's summary. The ends of its front join the sample, as the widest set the scale.

    `heard` has the rows of other teams' summaries, which count as its own.
    """
    ideal = np.append(float(not state.ideal_is_feasible), state.ideal)[None]
    if not sample:
        return GroupSummary(demand, ideal)
    cv, F = state.population.cv, state.population.F
    if heard is not None:
        cv, F = np.concatenate((cv, heard[:, 0])), np.concatenate((F, heard[:, 1:]))
    best = np.flatnonzero(cv == cv.min())
    best = best[~penalised(state, F[best]).any(axis=1)]
    ends = best[front_ends(normalize(state, F[best]))]
    rows = np.union1d(ends, np.arange(sample) * len(F) // sample)
    return GroupSummary(demand, np.vstack((ideal, np.column_stack((cv[rows], F[rows])))))


def relayed(state: NormalizedState, summaries: Sequence[GroupSummary]) -> Floats:
    """Follow the ideal points of other teams' summaries, and return their samples."""
    ideals = np.array([summary.rows[0] for summary in summaries])
    update_normalization(state, _as_population(ideals), rescale=False)
    return np.concatenate([summary.rows[1:] for summary in summaries])


def agree(
    summaries: Sequence[GroupSummary],
    before: State | None,
    *,
    generation: int,
    rescale: bool,
    step: bool,
    sizes: list[int],
    demand_floor: float | None,
) -> Consensus:
    """The consensus from a team's summaries of `generation`, and the normalisation `before`."""
    rows = np.concatenate([summary.rows for summary in summaries])
    is_ideal = np.zeros(len(rows), bool)
    is_ideal[np.cumsum([0] + [len(summary.rows) for summary in summaries[:-1]])] = True
    shared: Any = State(**(vars(before) if before else {}) | {"generation": generation})
    shared.population = _as_population(rows[~is_ideal])
    if before is None:
        start_normalization(shared, shared.population, rescale)
    update_normalization(shared, _as_population(rows[is_ideal]), rescale=False)
    if rescale and step and before is not None and len(shared.population):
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
