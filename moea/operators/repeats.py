"""Keeps a search from evaluating a point twice.

A child that repeats an earlier point is mutated until it is new. That leaves its row, parent and
context as they were, so it works under any algorithm. In a small space the last resort is the next
unused point, in a fixed order; when there is none, the space is used up.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from moea.arrays import Floats, Ints, Mask
from moea.core.encoding import Encoding
from moea.core.population import Population
from moea.kernels.jit import kernel
from moea.operators.discrete import other_level
from moea.operators.fine_steps import polynomial_share
from moea.operators.permutation import move_items
from moea.operators.point_memory import PointMemory
from moea.operators.typed import DEFAULT_INDEX
from moea.randomness import Rng, below, uniform
from moea.ranking.front import front_of

Change = Callable[[Floats], Floats]

_TRIES = 12
"""Rounds of mutation before the last resort."""
_LEAST_STEP = 1e-6
"""Of a real variable's range. A shorter step would make a point that is new in name only."""
_LISTED = 256
"""Points that the last resort lists at a time."""


class SeenPoints:
    """Replaces the points of a search that are in its `memory` already.

    While the space is small enough to be used up, it also keeps the front of all its results.
    """

    def __init__(self, encoding: Encoding, memory: PointMemory | None = None) -> None:
        self.memory = memory or PointMemory()
        self.memory.space_size = encoding.size
        self._encoding = encoding
        self._evaluated: list[Population] = []
        self._unsifted = 0

    @property
    def used_up(self) -> bool:
        return self.memory.used_up

    def renewed(
        self,
        rng: Rng,
        X: Floats,
        repair: Change | None,
        mutation: Change | None,
        listable: bool,
        reserved: int = 0,
    ) -> tuple[Floats, Ints | None]:
        """Replace the repeats among new points, and remember them all.

        The user's `mutation` replaces ours. The last resort is only for a `listable` space. The
        first `reserved` rows were put in the memory for this search, and are no repeats.
        Returns the points, and their rows in `X` if the space has too few left for all.
        """
        new = self.note(X)
        new[:reserved] = True
        if new.all():
            return X, None
        X, rows = X.copy(), np.flatnonzero(~new)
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
        return self.memory.add(self._encoding.decode(X))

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
        return ({} if self.memory.shared else self.memory.save()) | {"evaluated": evaluated}

    def restore(self, saved: dict[str, Any]) -> None:
        if not self.memory.shared:
            self.memory.restore(saved)
        self._evaluated = saved["evaluated"]
        self._unsifted = sum(map(len, self._evaluated[1:]))

    def _next_unused(self, count: int, repair: Change | None) -> Floats:
        """Up to `count` new points from among the next few of the whole space."""
        encoding, memory = self._encoding, self.memory
        assert encoding.size is not None
        numbers = np.arange(memory.listed, min(memory.listed + _LISTED, encoding.size))
        X = encoding.encode(encoding.numbered_points(numbers))
        X = repair(X) if repair else X
        new = np.flatnonzero(memory.add(encoding.decode(X), count))
        memory.listed += int(new[-1]) + 1 if len(new) == count else len(X)
        return X[new]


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
                change = polynomial_share(rng, DEFAULT_INDEX) * (bound - X[row, v])
                if abs(change) >= _LEAST_STEP * (upper[v] - lower[v]):
                    X[row, v] += change
            else:
                p = n - len(discrete) - len(reals)
                move_items(rng, X, row, permutations[p, 0], permutations[p, 1], permutations[p, 2])
