"""The type of each column of a point, and the continuous box that stands for all types.

The search sees the logarithm of a log-scaled variable, and a cell around each whole number or
category. A permutation has a column for each place, and their ranks are its items. So every point
of the box is valid, whichever operator made it.
"""

import math
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any, NamedTuple, Protocol

import numpy as np

from moea.arrays import Floats, Ints, Mask
from moea.kernels.jit import kernel
from moea.randomness import Rng

REAL, INTEGER, CATEGORY, ITEM = range(4)
"""The kinds of column. An integer is any ladder of values, as a stepped real and an ordered choice
are too. An item is one place of a permutation."""

PERMUTATION_KINDS = ("any", "tour", "order")
ANY, TOUR, ORDER = range(3)

MOST_COUNTED = 2**20
"""A space with more points than this is never taken to be used up."""

MANY_REALS = 100
"""Above this many reals, one mutation in a child is too few."""

_WIDE = 1000
"""A range this wide may be a guess at bounds that are not known."""


class Column(NamedTuple):
    """One number of a point, in the user's units."""

    kind: int
    low: float
    high: float
    step: float = 1.0
    log: bool = False


class Encoding:
    """Arrays with an entry for each column, and lists of the columns of each type that can vary.

    `permutations` has a row for each: its first column, its size and its kind.
    """

    def __init__(self, columns: Sequence[Column], permutations: Sequence[Sequence[int]]) -> None:
        kind, self.low, self.high, self.step, log = np.array(columns, float).T.copy()
        self.kind, self.log = kind.astype(np.int64), log > 0
        self.permutations = np.array(permutations, np.int64).reshape(-1, 3)
        self._logs = np.flatnonzero(self.log)
        self._whole = (kind != REAL) & (self.step == 1) & (self.low % 1 == 0)
        self._stepped = np.flatnonzero((kind != REAL) & ~self._whole)
        ladders = (x[self._stepped].tolist() for x in (self.low, self.high, self.step))
        scales = np.array([_decimal_scale(*ladder) for ladder in zip(*ladders, strict=True)])
        self._decimal, self._scales = self._stepped[scales > 1], scales[scales > 1]
        self.is_real = not kind.any()
        self.is_plain = self.is_real and not len(self._logs)

        free = self.low < self.high
        margin = np.where(free & (kind != REAL), self.step / 2, 0.0)
        below = np.where(self.log, np.minimum(margin, self.low / 2), margin)
        self.lower, self.upper = self._logged(np.array([self.low - below, self.high + margin]))
        self.reals, self.integers, self.categories = (
            np.flatnonzero(free & (kind == wanted)) for wanted in (REAL, INTEGER, CATEGORY)
        )
        self.discrete: Ints = np.flatnonzero(free & ((kind == INTEGER) | (kind == CATEGORY)))
        self.wide = self.reals[(self.upper - self.lower)[self.reals] >= _WIDE]
        self.free_variables = len(self.reals) + len(self.discrete) + len(self.permutations)
        self.is_ordinary = self.is_real and 1 < len(kind) <= MANY_REALS and not len(self.wide)
        """Whether all are reals of a usual number and range, and need no operators of their own."""
        self.size = self._size()
        """The number of different points, or None if that is over `MOST_COUNTED`."""

    @property
    def grid(self) -> tuple[Ints, Floats, Floats, Floats, Any]:
        """The arrays that a kernel needs to move a discrete variable."""
        return self.kind, self.low, self.high, self.step, self.log

    def decode(self, Z: Floats) -> Floats:
        """Points of the box in the user's units; `Z` itself if the two are the same."""
        if self.is_plain:
            return Z
        X = np.array(Z, np.float64, order="C")
        if len(logs := self._logs):
            X[:, logs] = np.power(10.0, X.take(logs, 1))
        return self.rounded(X)

    def rounded(self, X: Floats) -> Floats:
        """The allowed points nearest to `X`, which is in the user's units and is overwritten."""
        grid = self.kind, self._whole, self._stepped, self.low, self.high, self.step
        is_ranked = _round(X, *grid, self.permutations)
        if len(at := self._decimal):  # Three steps of 0.1 are 0.3, not 0.30000000000000004.
            X[:, at] = np.rint(X[:, at] * self._scales) / self._scales + 0.0
        return X if is_ranked else self.ranked(X)

    def ranked(self, Z: Floats) -> Floats:
        """Points with each permutation's columns replaced by their ranks."""
        Z = Z.copy()
        for start, size, _ in self.permutations.tolist():
            places = Z[:, start : start + size]
            places[:] = places.argsort(kind="stable").argsort()
        return Z

    def encode(self, X: Floats) -> Floats:
        """The inverse of `decode`."""
        return X if self.is_plain else np.clip(self._logged(X), self.lower, self.upper)

    def numbered_points(self, numbers: Ints) -> Floats:
        """The points with these numbers, from 0 to `size` - 1, in the user's units."""
        X, rest = np.tile(self.low, (len(numbers), 1)), numbers
        for column, count in zip(self.discrete, self._levels(), strict=True):
            rest, digit = np.divmod(rest, count)
            X[:, column] += digit * self.step[column]
        rows = np.arange(len(X))
        for start, size, _ in self.permutations:  # The digits are the draws of a shuffle.
            for item in range(size):
                rest, place = np.divmod(rest, item + 1)
                X[:, start + item] = X[rows, start + place]
                X[rows, start + place] = item
        return self.rounded(X)

    def _levels(self) -> list[int]:
        return [round(x) + 1 for x in ((self.high - self.low) / self.step)[self.discrete].tolist()]

    def _size(self) -> int | None:
        places = [k for _, size, _ in self.permutations.tolist() for k in range(2, size + 1)]
        size = math.prod((self._levels() + places)[: MOST_COUNTED.bit_length()])
        return None if len(self.reals) or size > MOST_COUNTED else size

    def _logged(self, X: Floats) -> Floats:
        Z = X.copy()
        Z[:, self._logs] = np.log10(X[:, self._logs])
        return Z


class SearchSpace(Protocol):
    """What an operator may know of the problem."""

    @property
    def encoding(self) -> Encoding:
        """The types of the columns."""

    @property
    def has_repair(self) -> bool:
        """Whether new points are repaired before they are evaluated."""

    def apply(
        self, function: Callable[..., Any], role: str, rng: Rng, *batches: Floats
    ) -> list[Floats]:
        """Call a user's operator on each row of `batches`, in the form of the function's points.

        Returns its one or two points for each row, as that many batches.
        """


def _decimal_scale(low: float, high: float, step: float) -> float:
    """The power of ten that makes each level a whole number; 1 if floats cannot do that exactly."""
    digits = max(-int(Decimal(repr(x)).normalize().as_tuple().exponent) for x in (low, high, step))
    return 10.0**digits if 0 < digits <= 22 and max(-low, high) * 10.0**digits < 1e14 else 1.0


@kernel
def nearest_level(value: float, low: float, high: float, step: float) -> float:
    """The level that is nearest to `value`."""
    origin = low - float(np.floor(low)) if step == 1.0 else low
    return min(max(origin + step * float(np.floor((value - origin) / step + 0.5)), low), high)


@kernel
def read_items(X: Floats, row: int, start: int, items: Ints, marks: Ints) -> bool:
    """Fill `items` with the cells of as many columns from `start` on. True if these all differ.

    The cells are then the ranks. `marks` is scratch space.
    """
    size, valid = len(items), True
    for place in range(size):
        marks[place] = 0
    for place in range(size):
        items[place] = int(min(max(X[row, start + place] + 0.5, 0.0), size - 1.0))
        valid &= marks[items[place]] == 0
        marks[items[place]] = 1
    return bool(valid)


@kernel
def _round(
    X: Floats,
    kind: Ints,
    is_whole: Mask,
    stepped: Ints,
    low: Floats,
    high: Floats,
    step: Floats,
    permutations: Ints,
) -> bool:
    """Round and clip in place. False if a permutation is left that needs ranking."""
    for row in range(len(X)):
        for v in range(X.shape[1]):  # Without branches, so that it uses vector instructions.
            value = X[row, v]
            whole = np.floor(value + 0.5) if is_whole[v] else value
            X[row, v] = value if kind[v] == ITEM else min(max(whole, low[v]), high[v])
        for v in stepped:
            X[row, v] = nearest_level(X[row, v], low[v], high[v], step[v])
    for p in range(len(permutations)):
        start, size = permutations[p, 0], permutations[p, 1]
        items, marks = np.empty(size, np.int64), np.empty(size, np.int64)
        for row in range(len(X)):
            if not read_items(X, row, start, items, marks):
                return False
            for place in range(size):
                X[row, start + place] = items[place]
    return True
