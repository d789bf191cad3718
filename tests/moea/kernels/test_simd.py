import numba
import numpy as np
import pytest

from moea.kernels.simd import (
    LANES,
    WORDS,
    as_panels,
    at_most,
    first_lanes,
    greater,
    is_empty,
    lesser,
    load,
    load_set,
    spread,
    store,
    store_set,
)


@numba.njit
def combined(panels, factor):
    a, b = load(panels, 0), load(panels, 1)
    store(panels, 2, greater(a * spread(factor) - b, lesser(a + b, a)))
    return at_most(a, b)


def test_lanes_compute_what_arrays_do():
    # Small whole numbers tie often, and round alike whether or not a product is fused.
    panels = np.random.default_rng(0).integers(-3, 4, size=(4, LANES)).astype(np.float32)
    a, b, _, after = panels.copy()
    bits = combined(panels, 2.0)
    assert np.array_equal(panels, [a, b, np.maximum(a * 2 - b, np.minimum(a + b, a)), after])
    assert [bits >> lane & 1 for lane in range(LANES)] == list(a <= b)


@pytest.mark.parametrize("size", [0, 1, LANES, LANES + 1])
def test_panels_are_transposed_rows_padded_with_zeros(size):
    table = np.arange(1.0, 4 * size + 1).reshape(size, 4)
    padded = np.pad(table, [(0, -size % LANES), (0, 0)])
    expected = padded.reshape(-1, LANES, 4).transpose(0, 2, 1).reshape(-1, LANES)
    assert np.array_equal(as_panels(table[:, :3].copy(), table[:, 3].copy()), expected)


@pytest.mark.parametrize("count", [-70, 0, 1, 63, 64, 70])
def test_first_lanes_sets_so_many_bits(count):
    bits = first_lanes(count)
    assert [bits >> lane & 1 for lane in range(LANES)] == [lane < count for lane in range(LANES)]


@numba.njit
def merged(sets):
    common = load_set(sets, 0) & load_set(sets, 1)
    store_set(sets, 2, common | load_set(sets, 2))
    return is_empty(common)


@pytest.mark.parametrize("word", [None, 0, WORDS - 1])
def test_bit_sets_compute_what_arrays_do(word):
    sets = np.random.default_rng(0).integers(-(2**62), 2**62, size=(4, WORDS))
    sets[1] = np.where(np.arange(WORDS) == word, sets[0], ~sets[0])
    a, b, c, after = sets.copy()
    assert merged(sets) == (word is None)
    assert np.array_equal(sets, [a, b, a & b | c, after])
