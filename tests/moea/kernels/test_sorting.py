import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from moea.kernels.sorting import rising_columns


def assert_sorts(F):
    assert np.array_equal(rising_columns(F), F.T.argsort(kind="stable"))


@given(
    arrays(float, st.tuples(st.integers(0, 60), st.just(2)), elements=st.floats(allow_nan=False))
)
def test_any_floats_come_in_numpys_stable_order(F):
    assert_sorts(F)


def test_buckets_that_overflow_are_dealt_again():
    rng = np.random.default_rng(0)
    ties, narrow = rng.integers(5, size=3000), 1 + 1e-15 * rng.random(3000)
    narrow[:3] = -np.inf, 1e308, np.inf
    assert_sorts(np.column_stack([ties, narrow, 2.0 ** -rng.integers(1070, size=3000)]))
