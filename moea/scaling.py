"""The frame in which algorithms compare objectives: `state.ideal` and `state.scale`.

The ideal point is the best feasible value seen of each objective. The scale follows the extent of
the population's front, in small steps and without its stragglers. No step compares objectives in
their own units, so a change of units changes nothing but rounding.
"""

import numpy as np

from moea.arrays import Floats
from moea.compiled import kernel
from moea.population import Population
from moea.ranking import non_dominated
from moea.state import State

_PERIOD = 10
"""Generations between two steps of the scale."""

_TRADE_OFF = 0.02
"""A straggler gains less than about this much in some objectives for each unit lost in others."""

_SHRINK = 0.7
"""The least that a step leaves of one objective's scale, relative to the median objective's."""


def start_frame(state: State, first: Population, normalize: bool) -> None:
    state.ideal_is_feasible = False
    state.ideal = first.F.min(axis=0)
    state.scaled_at = state.generation
    extent = first.F.max(axis=0) - state.ideal
    state.scale = np.where(extent > 0, extent, 1.0) if normalize else np.ones(len(extent))
    _move_ideal(state, first)


def update_frame(state: State, newcomers: Population, normalize: bool) -> bool:
    """Call before `newcomers` compete with `state.population`. True if the frame moved."""
    moved = _move_ideal(state, newcomers)
    if normalize and state.generation >= state.scaled_at + _PERIOD:
        state.scaled_at = state.generation
        state.scale = _next_scale(state)
        return True
    return moved


def framed(state: State, F: Floats) -> Floats:
    """Objectives from the ideal point, in units of the scale. Infeasible rows can be negative."""
    shifted: Floats = F - state.ideal
    shifted /= state.scale
    return shifted


def _move_ideal(state: State, newcomers: Population) -> bool:
    """The first feasible solution wipes out what infeasible ones have set."""
    ideal = state.ideal
    if not state.ideal_is_feasible:
        state.ideal_is_feasible = not newcomers.cv.all()
        if not state.ideal_is_feasible:
            state.ideal = np.minimum(ideal, newcomers.F.min(axis=0, initial=np.inf))
            return True
        ideal = np.full(len(ideal), np.inf)
    ideal = ideal.copy()
    if moved := _lower_to(ideal, newcomers.F, newcomers.cv):
        state.ideal = ideal
    return moved


def _next_scale(state: State) -> Floats:
    population = state.population
    feasible = population.cv == 0
    G = framed(state, population.F[feasible] if feasible.any() else population.F)
    proper = non_dominated(G + _TRADE_OFF * G.sum(axis=1, keepdims=True))
    extent = G[proper].max(axis=0)
    usable = np.sort(extent[extent > 0])
    if not len(usable):
        return np.asarray(state.scale)
    common = usable[len(usable) // 2]
    scale: Floats = state.scale * np.maximum(extent, _SHRINK * common)
    return scale


@kernel
def _lower_to(ideal: Floats, F: Floats, cv: Floats) -> bool:
    moved = False
    for i in range(len(F)):
        for m in range(len(ideal)):
            if F[i, m] < ideal[m] and cv[i] == 0.0:
                ideal[m] = F[i, m]
                moved = True
    return moved
