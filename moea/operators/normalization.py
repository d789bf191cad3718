"""Normalisation of the objectives, by `state.ideal` and `state.scale`.

The ideal point is the best feasible value seen of each objective. The scale follows the extent of
the population's front. No step compares objectives in their own units, so a change of units
changes nothing but rounding. docs/algorithms.md gives the reason for each rule.
"""

import numpy as np

from moea.arrays import Floats, Ints, Mask
from moea.core.population import Population
from moea.core.state import SearchState
from moea.kernels.jit import kernel
from moea.ranking.extent import front_ends, penalties

SCALE_PERIOD = 10
"""Generations between two steps of the scale."""

_SHRINK = 0.8
"""What a first step leaves at least of one scale against the others. Each further step squares."""

_URGE = 10.0
"""The extra weight of an objective whose best value falls much faster than its front is wide."""

_CONVERGING = 0.97
"""A population converges while a period leaves less than this of its distance from the ideal."""

_LARGEST = 1e100
"""Normalised values stop here, so that their squares are finite."""

_NEVER = 2**62


class NormalizedState(SearchState):
    """The state of an algorithm that normalises its objectives."""

    ideal: Floats
    ideal_is_feasible: bool
    scale: Floats
    scaled_at: int
    """The generation of the scale's last step."""
    scaled_from: Floats
    """The ideal point at that step."""
    shrink: Floats
    """For each objective, the least share of its scale that the next step leaves."""
    widest: Floats
    """The objective vectors that marked the front's extent at that step."""


def start_normalization(state: NormalizedState, first: Population, rescale: bool) -> None:
    """Take the ideal point from a first generation, and with `rescale` the scale too."""
    state.ideal_is_feasible = False
    state.ideal = first.F.min(axis=0)
    extent = np.where(penalties(first.F), 0.0, first.F - state.ideal).max(axis=0)
    state.scale = np.where(extent > 0, extent, 1.0) if rescale else np.ones(len(extent))
    _move_ideal(state, first)
    state.scaled_at, state.scaled_from = state.generation, state.ideal
    state.shrink = np.full(len(extent), _SHRINK)
    state.widest = first.F[:0]


def update_normalization(state: NormalizedState, newcomers: Population, rescale: bool) -> bool:
    """Follow `newcomers`, before they compete. True if the ideal point or the scale moved."""
    moved = _move_ideal(state, newcomers)
    is_due = state.generation >= state.scaled_at + SCALE_PERIOD
    if rescale and (is_due or state.generation < SCALE_PERIOD):
        moved |= _restart_scale(state, newcomers)
    if rescale and is_due:
        step_scale(state)
        return True
    return moved


def step_scale(state: NormalizedState) -> None:
    """Move the scale towards the extent of the population's front."""
    shift = abs(state.scaled_from - state.ideal) / state.scale
    state.scaled_at, state.scaled_from = state.generation, state.ideal
    # The ends are remembered, so that a scale shrinks when they are beaten, not when they are lost.
    F, cv = state.population.F, state.population.cv
    F = np.concatenate((state.widest, F[cv == 0] if np.count_nonzero(cv) else F))
    if len(F) < 2:
        return
    if np.count_nonzero(is_penalty := penalised(state, F)):
        F = F[~is_penalty.any(axis=1)]
    F_norm = normalize(state, F)
    ends = front_ends(F_norm)
    state.widest = F.take(ends, 0)
    state.scale, state.shrink = _stepped(state.scale, state.shrink, F_norm, ends, shift)


def widen_by(state: NormalizedState, survivors: Population) -> None:
    """Let solutions that have survived elsewhere count towards the front's extent.

    A scale that follows one population alone can confine it, and so confirm itself.
    """
    state.widest = np.concatenate((state.widest, survivors.F[survivors.cv == 0]))


def hold_scale(state: NormalizedState, middle: Floats | None) -> Floats | None:
    """Skip a step that is due while the population still converges, as its extent is then noise.

    `middle` is what the last call returned: the population's median when a step was last due.
    """
    if state.generation < state.scaled_at + SCALE_PERIOD:
        return middle
    now: Floats = np.median(state.population.F, axis=0)
    depths = normalize(state, np.array([now, now if middle is None else middle])).sum(axis=1)
    shift = (abs(state.scaled_from - state.ideal) / state.scale).sum()
    # What the ideal point's own move explains is no noise: the whole front has moved.
    if middle is None or depths[0] + 2 * shift < _CONVERGING * depths[1]:
        state.scaled_at, state.scaled_from = state.generation, state.ideal
    return now


def follow_normalization(state: NormalizedState, shared: NormalizedState) -> None:
    """Adopt a normalisation that is kept elsewhere. From now on only the ideal point moves."""
    if shared.ideal_is_feasible == state.ideal_is_feasible:
        state.ideal = np.minimum(state.ideal, shared.ideal)
    elif shared.ideal_is_feasible:
        state.ideal, state.ideal_is_feasible = shared.ideal, True
    state.scale, state.scaled_at = shared.scale, _NEVER


def penalised(state: NormalizedState, F: Floats) -> Mask:
    """The penalty values among `F`.

    A population may have shrunk away from an end of its front, which leaves a gap too. So a value
    within ten times the scale must also be a large number.
    """
    is_far = state.ideal + np.minimum(10 * state.scale, 100.0) < F
    return is_far & penalties(F) if np.count_nonzero(is_far) else is_far


def normalize(state: NormalizedState, F: Floats) -> Floats:
    """Objectives from the ideal point, in units of the scale. Infeasible rows can be negative."""
    return _normalize(F, state.ideal, state.scale)


def _restart_scale(state: NormalizedState, newcomers: Population) -> bool:
    """Take a scale again that penalty values have set, before they could be told apart."""
    both = state.population, newcomers
    feasible = [x.F[x.cv == 0] if np.count_nonzero(x.cv) else x.F for x in both]
    F = np.concatenate((state.scaled_from[None], state.widest, *feasible))
    if not np.count_nonzero(is_penalty := penalised(state, F)):
        return False
    width = F.max(axis=0, where=~is_penalty, initial=-np.inf) - state.ideal
    least = F.min(axis=0, where=is_penalty, initial=np.inf) - state.ideal
    captured = (is_penalty[0] | (state.scale > least / 10)) & (least > 100 * width)
    state.scale = np.where(captured, np.where(width > 1e-12, width, 1.0), state.scale)
    state.scaled_from = np.where(captured, state.ideal, state.scaled_from)
    return bool(captured.any())


def _move_ideal(state: NormalizedState, newcomers: Population) -> bool:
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


@kernel
def _stepped(
    scale: Floats, shrink: Floats, F_norm: Floats, ends: Ints, shift: Floats
) -> tuple[Floats, Floats]:
    """The next scale and shrink. `shift` is how far the ideal point has moved, normalised."""
    widest, fastest, pace = -np.inf, -np.inf, np.empty(len(scale))
    for m in range(len(scale)):
        span = F_norm[ends[m], m] + shift[m]
        pace[m] = shift[m] / span if span > 0 else shift[m]
        widest, fastest = max(widest, F_norm[ends[m], m]), max(fastest, pace[m])
    # While the ideal point is on the move, a narrow front says little about the final one.
    settled = fastest < 1 / _URGE
    scaled, shrunk = np.empty(len(scale)), np.empty(len(scale))
    for m in range(len(scale)):
        extent = F_norm[ends[m], m]
        alive = extent + shift[m] > 0
        least = shrink[m] * min(widest, 1.0) if settled else _SHRINK
        shrunk[m] = shrink[m] * shrink[m] if alive and settled and extent < least else _SHRINK
        factor = max(max(extent, least) / (1 + _URGE * pace[m]), shift[m] / _URGE)
        scaled[m] = max(scale[m] * factor if alive else scale[m], 1e-300)
    return scaled, shrunk


@kernel
def _normalize(F: Floats, ideal: Floats, scale: Floats) -> Floats:
    F_norm = np.empty(F.shape)
    for i in range(len(F)):
        for m in range(len(ideal)):
            F_norm[i, m] = max(min((F[i, m] - ideal[m]) / scale[m], _LARGEST), -_LARGEST)
    return F_norm


@kernel
def _lower_to(ideal: Floats, F: Floats, cv: Floats) -> bool:
    moved = False
    for i in range(len(F)):
        for m in range(len(ideal)):
            if F[i, m] < ideal[m] and cv[i] == 0.0:
                ideal[m] = F[i, m]
                moved = True
    return moved
