"""Keeps a search from evaluating a point with discrete variables twice.

A child that repeats an earlier point is mutated until it is new. That leaves its row, parent and
context as they were, so it works under any algorithm. In a small space the last resort is the next
unused point, in a fixed order; when there is none, the space is used up.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from moea.arrays import Floats, Ints, Mask
from moea.core.encoding import MOST_COUNTED, Encoding
from moea.core.population import Population
from moea.kernels.jit import kernel
from moea.operators.discrete import other_level
from moea.operators.fine_steps import polynomial_share
from moea.operators.permutation import move_items
from moea.operators.typed import DEFAULT_INDEX
from moea.randomness import Rng, below, uniform
from moea.ranking.front import front_of

Keys = NDArray[np.uint64]
Change = Callable[[Floats], Floats]

_TRIES = 12
"""Rounds of mutation before the last resort."""
_MOST_KEPT = 2 * MOST_COUNTED
"""After this many points the memory starts afresh, which bounds it to 64 MB."""
_LISTED = 256
"""Points that the last resort lists at a time."""


class SeenPoints:
    """The points that a search has proposed or received, as 64-bit digests in a hash table.

    While the space is small enough to be used up, it also keeps the front of all of them.
    """

    def __init__(self, encoding: Encoding, saved: dict[str, Any] | None = None) -> None:
        self._encoding = encoding
        self._table: Keys = np.zeros(1024, np.uint64)
        self._count = 0
        self._listed = 0
        """All points with a lower number have been seen, or are repaired to one that has."""
        self._evaluated: list[Population] = []
        self._unsifted = 0
        if saved:
            self._add(saved["keys"])
            self._listed, self._evaluated = saved["listed"], saved["evaluated"]
            self._unsifted = sum(map(len, self._evaluated[1:]))

    @property
    def used_up(self) -> bool:
        return self._encoding.size in (self._count, self._listed)

    def renewed(
        self, rng: Rng, X: Floats, repair: Change | None, mutation: Change | None, listable: bool
    ) -> tuple[Floats, Ints | None]:
        """Replace the repeats among new points, and remember them all.

        The user's `mutation` replaces ours. The last resort is only for a `listable` space.
        Returns the points, and their rows in `X` if the space has too few left for all.
        """
        rows = np.flatnonzero(~self.note(X))
        if len(rows):
            X = X.copy()
        small = self._encoding.size is not None and listable
        encoding = self._encoding
        for attempt in range(_TRIES if small else 4 * _TRIES):
            if not len(rows) or self.used_up:
                break
            moved = X[rows]
            if mutation:
                moved = mutation(moved)
            else:
                columns = encoding.reals, encoding.permutations, encoding.discrete
                layout = encoding.lower, encoding.upper, *columns, *encoding.grid
                moves = 1 + attempt // 3  # A repair may undo a small change.
                _move(rng, moved, moves, *layout)
            X[rows] = moved = repair(moved) if repair else moved
            rows = rows[~self.note(moved)]
        while small and len(rows) and not self.used_up:
            unused = self._next_unused(len(rows), repair)
            X[rows[: len(unused)]] = unused
            rows = rows[len(unused) :]
        if not (len(rows) and self.used_up):
            return X, None
        kept = np.delete(np.arange(len(X)), rows)
        return X[kept], kept

    def note(self, X: Floats) -> Mask:
        """Remember points in search coordinates, and mark those that are new."""
        return self._add(_digests(self._encoding.decode(X)))

    def keep(self, evaluated: Population) -> None:
        """Keep solutions for `front`, if the space is small."""
        if self._encoding.size is not None:
            self._evaluated.append(evaluated)
            self._unsifted += len(evaluated)
            if self._unsifted > 2 * len(self._evaluated[0]) + 2000:
                self._evaluated, self._unsifted = [self.front()], 0

    def front(self) -> Population:
        """The front of all that was kept."""
        front = front_of(Population.joined(self._evaluated))
        return front[np.sort(np.unique(front.id, return_index=True)[1])]

    def save(self) -> dict[str, Any]:
        evaluated = [self.front()] if self._evaluated else []
        keys = np.sort(self._table[self._table > 0])
        return {"keys": keys, "listed": self._listed, "evaluated": evaluated}

    def _next_unused(self, count: int, repair: Change | None) -> Floats:
        """Up to `count` new points from among the next few of the whole space."""
        encoding = self._encoding
        assert encoding.size is not None
        numbers = np.arange(self._listed, min(self._listed + _LISTED, encoding.size))
        X = encoding.encode(encoding.numbered_points(numbers))
        X = repair(X) if repair else X
        new = np.flatnonzero(self._add(_digests(encoding.decode(X)), count))
        self._listed += int(new[-1]) + 1 if len(new) == count else len(X)
        return X[new]

    def _add(self, keys: Keys, most: int | None = None) -> Mask:
        if self._count >= _MOST_KEPT:
            self._table, self._count = np.zeros(1024, np.uint64), 0
        if 2 * (self._count + len(keys)) > len(self._table):
            known = self._table[self._table > 0]
            self._table = np.zeros(1 << (2 * (len(known) + len(keys))).bit_length(), np.uint64)
            _insert(self._table, known, len(known))
        new = _insert(self._table, keys, len(keys) if most is None else most)
        self._count += int(np.count_nonzero(new))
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


@kernel
def _move(
    rng: Rng,
    X: Floats,
    moves: int,
    lower: Floats,
    upper: Floats,
    reals: Ints,
    permutations: Ints,
    discrete: Ints,
    kind: Ints,
    low: Floats,
    high: Floats,
    step: Floats,
    log: Mask,
) -> None:
    """Mutate a random variable of each row, `moves` times."""
    for row in range(len(X)):
        for _ in range(moves):
            n = below(rng, len(discrete) + len(reals) + len(permutations))
            if n < len(discrete):
                v = discrete[n]
                X[row, v] = other_level(
                    rng, X[row, v], kind[v], low[v], high[v], step[v], log[v], DEFAULT_INDEX
                )
            elif n < len(discrete) + len(reals):
                v = reals[n - len(discrete)]
                bound = lower[v] if uniform(rng) < 0.5 else upper[v]
                X[row, v] += polynomial_share(rng, DEFAULT_INDEX) * (bound - X[row, v])
            else:
                p = n - len(discrete) - len(reals)
                move_items(rng, X, row, permutations[p, 0], permutations[p, 1], permutations[p, 2])
