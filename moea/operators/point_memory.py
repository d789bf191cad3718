"""A set of points, as 64-bit digests in a hash table."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from moea.arrays import Floats, Mask
from moea.core.encoding import MOST_COUNTED
from moea.kernels.jit import kernel

Keys = NDArray[np.uint64]

CAPACITY = 2 * MOST_COUNTED
"""This many digests take 64 MB."""


class PointMemory:
    """The points that one search has proposed or received, or that several have if it is `shared`.

    It starts afresh once it holds `capacity` points. Searches that share it must ask in a fixed
    order to be reproducible, and their owner saves it.
    """

    def __init__(self, capacity: int = CAPACITY, *, shared: bool = False) -> None:
        self.shared = shared
        self.holds_initial = False
        self.listed = 0
        """All points with a lower number have been seen, or are repaired to one that has."""
        self.count = 0
        self.space_size: int | None = None
        """How many points there are, if they are few enough to be used up."""
        self._capacity = capacity
        self._table: Keys = np.zeros(1024, np.uint64)

    @property
    def used_up(self) -> bool:
        return self.space_size in (self.count, self.listed)

    def add(self, X: Floats, most: int | None = None) -> Mask:
        """Remember points in the user's units until `most` were new, and mark those."""
        return self._add(_digests(X), len(X) if most is None else most)

    def reserve(self, initial: Floats) -> None:
        """Keep the distinct points of a warm start for the searches that are to begin with them."""
        self.add(initial)
        self.holds_initial = True

    def save(self) -> dict[str, Any]:
        return {"keys": np.sort(self._table[self._table > 0]), "listed": self.listed}

    def restore(self, saved: dict[str, Any]) -> None:
        self._clear()
        self._add(saved["keys"], len(saved["keys"]))
        self.listed = saved["listed"]

    def _clear(self) -> None:
        self._table, self.count = np.zeros(1024, np.uint64), 0

    def _add(self, keys: Keys, most: int) -> Mask:
        if self.count >= self._capacity:
            self._clear()
        if 2 * (self.count + len(keys)) > len(self._table):
            known = self._table[self._table > 0]
            self._table = np.zeros(1 << (2 * (len(known) + len(keys))).bit_length(), np.uint64)
            _insert(self._table, known, len(known))
        new = _insert(self._table, keys, most)
        self.count += int(np.count_nonzero(new))
        return new


@kernel
def _digests(X: Floats) -> Keys:
    """Never 0, which marks a free place in the table."""
    keys = np.zeros(len(X), np.uint64)
    for v in range(X.shape[1]):  # Rows innermost, so that their multiplications overlap.
        for row in range(len(X)):
            bits = np.float64(X[row, v] + 0.0).view(np.uint64)  # The sum turns -0.0 into 0.0.
            key = keys[row] ^ bits ^ (bits >> np.uint64(32))
            key = (key + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
            keys[row] = key ^ (key >> np.uint64(29))
    for row in range(len(X)):
        keys[row] = max(keys[row], np.uint64(1))
    return keys


@kernel
def _insert(table: Keys, keys: Keys, most: int) -> Mask:
    """Insert keys until `most` were new, and mark those. The table's length is a power of 2."""
    new, last = np.zeros(len(keys), np.bool_), len(table) - 1
    for i in range(len(keys)):
        at = np.int64(keys[i] >> np.uint64(20)) & last
        while table[at] and table[at] != keys[i]:
            at = (at + 1) & last
        if most and not table[at]:
            table[at], new[i] = keys[i], True
            most -= 1
    return new
