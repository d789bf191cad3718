from collections import deque

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import moea
from moea.core.budget import Budget
from moea.core.serialization import from_arrays, to_arrays
from moea.randomness import next_bits

keys = st.text("ab/:", max_size=3) | st.integers(-9, 9)
scalars = keys | st.none() | st.booleans() | st.floats(allow_nan=False)
values = st.recursive(
    scalars | st.sets(st.integers(0, 9)),
    lambda inner: (
        st.lists(inner)
        | st.lists(inner).map(tuple)
        | st.lists(inner).map(deque)
        | st.dictionaries(keys, inner)
    ),
    max_leaves=8,
)


@given(values)
def test_plain_values_come_back_as_they_were(value):
    arrays = to_arrays({"value": value})
    assert all(array.dtype != object for array in arrays.values())
    assert from_arrays(arrays) == {"value": value}


def test_a_generator_goes_on_where_it_was():
    rng = np.random.default_rng(5)
    rng.random(3)
    assert from_arrays(to_arrays({"rng": rng}))["rng"].random() == rng.random()


def test_what_needs_a_pickle_is_refused_by_name():
    with pytest.raises(moea.InputError, match="'model' is a function"):
        to_arrays({"model": lambda: 0})


def test_the_random_stream_is_xoshiro256_plus_plus():
    def rotated(word, bits):
        return (word << bits | word >> 64 - bits) % 2**64

    s = [1, 2, 3, 4]
    rng = np.array(s, np.uint64)
    for _ in range(50):
        assert int(next_bits(rng)) == (rotated((s[0] + s[3]) % 2**64, 23) + s[0]) % 2**64
        a, b, c, d = s
        s = [a ^ d ^ b, b ^ c ^ a, c ^ a ^ (b << 17) % 2**64, rotated(d ^ b, 45)]


@given(st.lists(st.integers(2, 50), min_size=1, max_size=5), st.integers(0, 500))
def test_a_budget_is_shared_out_exactly(sizes, extra):
    budget = Budget(sizes, generations=None, evaluations=sum(sizes) + extra)
    generations = range(1, budget.generations + 1)
    shares = np.array([[budget.share(g, i) for i in range(len(sizes))] for g in generations])
    assert shares.sum() == sum(sizes) + extra and (shares <= sizes).all()
