"""Stable sorting of floats in about linear time, which other kernels can call."""

import numpy as np

from moea.arrays import Floats, Ints
from moea.kernels.jit import kernel

_BY_INSERTION = 16
"""A bucket of up to so many values is left to the last pass."""
_HUGE = 4e307
"""The differences of values within this are finite."""


@kernel
def rising_columns(F: Floats) -> Ints:
    """As `F.T.argsort(kind="stable")`, for values that are not NaN.

    Values are dealt into buckets of equal width, full buckets are dealt again, and one pass of
    insertion finishes. Unlike a sort by comparison, that leaves few branches to mispredict.
    """
    size, one = np.uint64(len(F)), np.uint64(1)
    order = np.empty((F.shape[1], len(F)), np.int64)
    keys, moved_keys = np.empty(len(F)), np.empty(len(F))
    moved, bucket = np.empty(len(F), np.int64), np.empty(len(F), np.int64)
    ends, full = np.empty(2 * len(F) + 2, np.uint64), np.empty((len(F) + 1, 2), np.uint64)
    for m in range(F.shape[1]):
        for i in range(size):
            keys[i], order[m, i] = F[i, m], i
        full[0, 0], full[0, 1], waiting = 0, size, 1
        while waiting:
            waiting -= 1
            start, stop = full[waiting, 0], full[waiting, 1]
            low, high = _HUGE, -_HUGE
            for i in range(start, stop):
                low, high = min(low, keys[i]), max(high, keys[i])
            low, high = max(low, -_HUGE), min(high, _HUGE)
            if not low < high:
                continue
            count = np.uint64(2) * (stop - start)
            for b in range(count + one):
                ends[b] = 0
            for i in range(start, stop):
                share = (keys[i] - low) / (high - low)
                bucket[i] = np.int64((min(share, 1.0) if share > 0.0 else 0.0) * np.int64(count))
                moved_keys[i], moved[i] = keys[i], order[m, i]
            for i in range(start, stop):
                ends[np.uint64(bucket[i])] += one
            at = start
            for b in range(count + one):
                held, ends[b] = ends[b], at
                if held > _BY_INSERTION:
                    full[waiting, 0], full[waiting, 1] = at, at + held
                    waiting += 1
                at += held
            for i in range(start, stop):
                b = np.uint64(bucket[i])
                seat = ends[b]
                keys[seat], order[m, seat], ends[b] = moved_keys[i], moved[i], seat + one
        for i in range(one, size):
            key, row, at = keys[i], order[m, i], i
            while at and keys[at - one] > key:
                keys[at], order[m, at] = keys[at - one], order[m, at - one]
                at -= one
            keys[at], order[m, at] = key, row
    return order
