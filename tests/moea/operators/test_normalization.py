import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from moea.core.population import Population
from moea.core.state import State
from moea.operators.normalization import (
    _stepped,
    normalize,
    start_normalization,
    update_normalization,
)
from moea.ranking.extent import _TRADE_OFF, _front_ends

SHARES = np.linspace(0, 1, 41)
LINE = np.column_stack([SHARES, 1 - SHARES])


def population(F, cv=0.0):
    F, ids = np.array(F, float), np.arange(len(F))
    return Population(F, F, F[:, :0], np.zeros(len(F)) + cv, ids, ids, ids)


def begun(F, cv=0.0, normalize=True):
    state = State(generation=1, population=population(F, cv))
    start_normalization(state, state.population, normalize)
    return state


def held_at(state, F, generations, normalize=True):
    state.population = population(F)
    for _ in range(generations):
        state.generation += 1
        update_normalization(state, state.population, normalize)
    return state


def test_the_frame_maps_a_front_onto_the_unit_box():
    F = LINE * [1e6, 1e-3] + [-5, 7]
    assert np.allclose(normalize(held_at(begun(F * [3, 1] + [1e6, 1]), F, 100), F), LINE)


def test_without_normalize_the_scale_stays_one():
    state = held_at(begun(LINE * 9, normalize=False), LINE * [5, 2] - 1, 30, normalize=False)
    assert (state.ideal.tolist(), state.scale.tolist()) == ([-1, -1], [1, 1])


def test_the_first_feasible_row_resets_the_ideal_point():
    state = begun([[-9, -9], [0, 0]], cv=1.0)
    assert update_normalization(state, population([[2, 3], [-20, -20]], [0, 1]), True)
    assert not update_normalization(state, population([[-30, -30], [2, 4]], [1, 0]), True)
    assert state.ideal.tolist() == [2, 3]


def test_penalty_values_do_not_set_the_first_scale():
    assert begun([*LINE, [1e10, 0.5], [1e10, 0.2]]).scale.tolist() == [1, 1]


def test_a_straggler_does_not_set_the_scale():
    F = [*LINE, [-1e-9, 500]]
    assert np.allclose(held_at(begun(F), F, 30).scale, 1)


def test_a_scale_shrinks_when_its_end_is_beaten_but_not_when_it_is_lost():
    state = held_at(begun(LINE), LINE, 10)
    assert np.allclose(held_at(state, LINE[:10], 100).scale, 1)
    assert np.allclose(held_at(state, LINE * [1e-6, 1], 100).scale, [1e-6, 1], atol=0)


def test_a_constant_objective_keeps_its_scale():
    F = np.column_stack([LINE, np.ones(41)])
    assert held_at(begun(F), F, 100).scale.tolist() == [1, 1, 1]


@pytest.mark.parametrize("values", [1, 4, 10**6])
@pytest.mark.parametrize(("size", "n_obj"), [(1, 2), (30, 2), (60, 5)])
def test_front_ends_match_the_definition(size, n_obj, values):
    F_norm = np.random.default_rng(1).integers(values, size=(size, n_obj)) * 1.0
    slack = _TRADE_OFF * np.quantile(F_norm, 0.9, axis=0, method="lower")

    def straggles(p, m):
        return any(q[m] < p[m] and (q - p <= (1 - q[m] / p[m]) * slack).all() for q in F_norm)

    expected = [max(p[m] for p in F_norm if not straggles(p, m)) for m in range(n_obj)]
    assert F_norm[_front_ends(F_norm, F_norm.T.argsort())].diagonal().tolist() == expected


@given(arrays(float, (4, 3), elements=st.sampled_from([0.0, 0.01, 0.64, 0.8, 3.0])))
def test_a_step_of_the_scale_matches_its_rules_on_arrays(table):
    scale, shrink, extent, advance = table
    alive = extent + advance > 0
    pace = advance / np.where(alive, extent + advance, 1.0)
    settled = pace.max() < 0.1
    least = shrink * min(extent.max(), 1.0) if settled else 0.8
    factor = np.maximum(np.maximum(extent, least) / (1 + 10 * pace), advance / 10)
    scaled, shrunk = _stepped(scale, shrink, np.diag(extent), np.arange(3), advance)
    assert np.array_equal(scaled, np.maximum(scale * np.where(alive, factor, 1.0), 1e-300))
    assert np.array_equal(shrunk, np.where(alive & settled & (extent < least), shrink**2, 0.8))


@pytest.mark.parametrize("width", [1e-3, 1e-17])
def test_an_end_that_the_population_has_left_is_no_penalty(width):
    state = held_at(begun(LINE), LINE, 10)
    assert np.allclose(held_at(state, LINE * [width, 1] + [0, 0.1], 30).scale, 1)


@pytest.mark.parametrize("real", [0, 1])
def test_a_scale_that_a_penalty_has_set_falls_once_real_values_are_known(real):
    penalised = np.add(LINE, [0, 1e9])
    state = begun([*LINE[-1:][:real], *penalised[:-1]])
    assert np.allclose(held_at(state, [*LINE, [-0.01, 1e9]], 10).scale, 1, atol=0.2)
