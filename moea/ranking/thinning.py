"""Thins a front of any shape by shifted distances (Li, Yang and Liu, IEEE TEVC 18(3), 2014).

The shifted distance from one row to another counts only the objectives in which the other is
worse, so it is 0 where the other dominates. A row's *room* is its least such distance. Dropping
the row with the least room, again and again, removes both the crowded and the badly converged.
"""

from collections.abc import Iterator

import numpy as np

from moea.arrays import Floats, Ints
from moea.kernels.bits import trailing_zeros
from moea.kernels.jit import kernel
from moea.kernels.simd import (
    LANES,
    Panels,
    as_panels,
    at_most,
    greater,
    lesser,
    load,
    spread,
    store,
)

AT_ONCE = 1024
"""The most rows that are all compared with each other. More are split into blocks of near ones."""

_BLOCK = 256
_RUN = 16
"""The least room of each run of so many rows is kept, which speeds up finding the least of all."""
_TRADE_OFF = 2e-3
"""A gain in one objective is not worth a loss of over 500 times as much in the others."""
_LARGEST = 1e15
"""Scaled values stop here, so that their squares fit in single precision."""

_ABSENT = np.float32(3e38)
_ONES = np.ones(AT_ONCE)


def thinned(T: Floats, count: int, at_once: int = AT_ONCE) -> Ints:
    """The `count` rows of scaled objectives that stay, the best in each objective first."""
    ends = count > 2 * T.shape[1]
    if len(T) <= at_once:
        score = rooms(T, count, ends)
    else:
        # Each block is thinned further than is needed, and one threshold then holds for all.
        score = np.empty(len(T))
        for rows in _blocks(T, min(at_once, _BLOCK)):
            own = rooms(T.take(rows, 0), max(len(rows) * count // len(T) * 3 // 4, 2), False)
            if np.count_nonzero(own >= 0) == 1:  # One row dominates the whole block.
                own[own >= 0] = _ABSENT
            score[rows] = own
        score[T.argmin(axis=0)[: len(T) * ends]] = np.inf
    return (-score).argsort(kind="stable")[:count]


def _blocks(T: Floats, size: int) -> Iterator[Ints]:
    """Halve the rows at the median of their widest objective, until the parts are small."""
    parts = [np.arange(len(T))]
    while parts:
        rows = parts.pop()
        if len(rows) <= size:
            yield rows
        else:
            widest = T.take(rows[:: len(rows) // 32 + 1], 0).var(axis=0).argmax()
            rows = rows[T[rows, widest].argpartition(len(rows) // 2)]
            parts += rows[: len(rows) // 2], rows[len(rows) // 2 :]


@kernel
def tilted(F: Floats, scale: Floats) -> Floats:
    """Scaled objectives from the least values, each plus a small share of the sum of all.

    Dominance among these rows also drops one that buys a tiny gain with a huge loss.
    """
    size, n_obj = F.shape
    T, least = np.empty((size, n_obj)), np.full(n_obj, np.inf)
    for i in range(size):
        for m in range(n_obj):
            least[m] = min(least[m], F[i, m])
    for i in range(size):
        total = 0.0
        for m in range(n_obj):
            T[i, m] = min((F[i, m] - least[m]) / scale[m], _LARGEST)
            total += T[i, m]
        for m in range(n_obj):
            T[i, m] += (_TRADE_OFF if n_obj > 2 else _TRADE_OFF / 20) * total
    return T


def rooms(T: Floats, keep: int, ends: bool) -> Floats:
    """`weighted_rooms`, with all rows alike."""
    return weighted_rooms(T, keep, ends, _ONES if len(T) <= AT_ONCE else np.ones(len(T)))


@kernel
def weighted_rooms(T: Floats, keep: int, ends: bool, weights: Floats) -> Floats:
    """A score whose `keep` greatest values mark the rows that stay when the rest are dropped.

    A dominated row scores minus the number of its dominators; of equal rows, the later dominate.
    Another scores its weight times its squared room when it is dropped, or at the end. With
    `ends`, the best row in each objective scores infinity.
    """
    size, n_obj = T.shape
    squares = _shifted_squares(T)
    # Added to the distances, so a huge value hides a row.
    hidden = np.zeros((len(squares) // size, LANES), np.float32)
    absent, scratch = hidden.reshape(-1), np.empty((1, LANES), np.float32)
    score, nearest, left = np.empty(size), np.empty(size, np.int64), size
    room = np.full(-(-size // _RUN) * _RUN, np.inf)
    for i in range(size):
        score[i] = -_dominators(squares, T, i)
        if score[i] < 0:
            absent[i], nearest[i] = _ABSENT, -1
            left -= 1
    for i in range(size):
        if score[i] == 0:
            room[i], nearest[i] = _room(squares, hidden, i, scratch)
            room[i] *= weights[i]
    for m in range(n_obj if ends else 0):
        best = -1
        for i in range(size):
            if score[i] >= 0 and (best < 0 or T[i, m] < T[best, m]):
                best = i
        score[best], room[best], nearest[best] = np.inf, np.inf, -1
    least = np.empty(len(room) // _RUN)
    for run in range(len(least)):
        least[run] = room[_first_least(room, run * _RUN, _RUN)]
    while left > keep:
        run = _first_least(least, 0, len(least))
        i = _first_least(room, run * _RUN, _RUN)
        if room[i] == np.inf:
            break
        if absent[nearest[i]]:  # Rooms only grow, so it is enough to renew the least.
            room[i], nearest[i] = _room(squares, hidden, i, scratch)
            room[i] *= weights[i]
        else:
            score[i], room[i], nearest[i], absent[i] = room[i], np.inf, -1, _ABSENT
            left -= 1
        least[run] = room[_first_least(room, run * _RUN, _RUN)]
    for i in range(size):
        if nearest[i] >= 0:
            score[i] = room[i] * (1 + 1e-9) + 1e-300  # Above a dropped row of equal room.
    return score


@kernel
def _shifted_squares(T: Floats) -> Panels:
    """For each row in turn, its squared shifted distances to all. That to itself is huge."""
    size, n_obj = T.shape
    panels, count = as_panels(T, np.zeros(size)), -(-size // LANES)
    for lane in range(size - (count - 1) * LANES, LANES):
        panels[-1, lane] = _ABSENT
    squares, own = np.empty((size * count, LANES), np.float32), np.empty(n_obj, np.float32)
    for i in range(size):
        for m in range(n_obj):
            own[m] = T[i, m]
        for block in range(count):
            first = block * (n_obj + 1)
            squared = load(panels, first + n_obj)
            for m in range(n_obj):
                excess = greater(load(panels, first + m) - spread(own[m]), spread(0.0))
                squared = squared + excess * excess
            store(squares, i * count + block, squared)
        squares[i * count + i // LANES, i % LANES] = _ABSENT
    return squares


@kernel
def _dominators(squares: Panels, T: Floats, i: int) -> int:
    blocks, count = len(squares) // len(T), 0
    for block in range(blocks):
        rivals = at_most(load(squares, i * blocks + block), spread(0.0))
        while rivals:
            j = block * LANES + trailing_zeros(rivals)
            rivals &= rivals - 1
            better = worse = False
            for m in range(T.shape[1]):
                better |= T[j, m] < T[i, m]
                worse |= T[j, m] > T[i, m]
            count += not worse and (better or j > i)
    return count


@kernel
def _room(squares: Panels, hidden: Panels, i: int, scratch: Panels) -> tuple[float, int]:
    """The least squared shifted distance from row `i` to a row that is present, and that row."""
    first, lows = i * len(hidden), spread(_ABSENT)
    for block in range(len(hidden)):
        lows = lesser(lows, load(squares, first + block) + load(hidden, block))
    store(scratch, 0, lows)
    width = LANES // 2
    while width:
        for lane in range(width):
            scratch[0, lane] = min(scratch[0, lane], scratch[0, np.uint64(lane + width)])
        width //= 2
    least = scratch[0, 0]
    if least < 1e38:
        for block in range(len(hidden)):
            found = at_most(load(squares, first + block) + load(hidden, block), spread(least))
            if found:
                return float(np.float64(least)), block * LANES + trailing_zeros(found)
    return np.inf, -1


@kernel
def _first_least(values: Floats, start: int, count: int) -> int:
    at, least = start, values[start]
    for i in range(start + 1, start + count):
        value = values[np.uint64(i)]
        at, least = (i if value < least else at), min(least, value)
    return at
