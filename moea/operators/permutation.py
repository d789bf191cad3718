"""Crossover and mutation of permutations. Each changes new children in place.

In a tour, what counts is which items are neighbours; in an order, which come before which. A
permutation of any kind gets the operators of both.
"""

import numpy as np

from moea.arrays import Floats, Ints
from moea.core.encoding import ANY, TOUR, read_items
from moea.kernels.jit import kernel
from moea.randomness import Rng, below, uniform


@kernel
def cross_permutations(
    rng: Rng,
    children: Floats,
    X: Floats,
    first: Ints,
    second: Ints,
    permutations: Ints,
    rate: float,
) -> bool:
    """Cross the rows `first` and `second` with probability `rate`.

    Rows of `children` beyond the pairs take after the second parents. Gives up, and returns False,
    at a parent whose columns need ranking.
    """
    pairs = len(first)
    for p in range(len(permutations)):
        start, size, kind = permutations[p, 0], permutations[p, 1], permutations[p, 2]
        a, b = np.empty(size, np.int64), np.empty(size, np.int64)
        child, marks = np.empty(size, np.int64), np.empty(size, np.int64)
        neighbours = np.empty((size, 4), np.int64)
        for row in range(len(children)):
            k = row % pairs
            one, other = (first[k], second[k]) if row < pairs else (second[k], first[k])
            if not (read_items(X, one, start, a, marks) and read_items(X, other, start, b, marks)):
                return False
            if uniform(rng) >= rate:
                order_crossover(a, b, 0, size, child, marks)
            elif _as_tour(rng, kind):
                edge_crossover(rng, a, b, child, marks, neighbours)
            else:
                i, j = _two_places(rng, size + 1)
                order_crossover(a, b, min(i, j), max(i, j), child, marks)
            for place in range(size):
                children[row, start + place] = child[place]
    return True


@kernel
def order_crossover(a: Ints, b: Ints, begin: int, end: int, child: Ints, taken: Ints) -> None:
    """Keep the places of `a` from `begin` up to `end`, and fill the others in the order of `b`.

    This is Davis's crossover (1985) in its linear form, which does not wrap around.
    """
    for place in range(len(a)):
        taken[a[place]] = begin <= place < end
        child[place] = a[place]
    place = 0
    for item in b:
        if not taken[item]:
            place = end if place == begin else place
            child[place] = item
            place += 1


@kernel
def edge_crossover(rng: Rng, a: Ints, b: Ints, child: Ints, taken: Ints, neighbours: Ints) -> None:
    """Walk along the parents' edges from the first item of `a` (after Whitley et al., 1989).

    An edge of both parents comes first, then the one to the item with the fewest edges left. At a
    dead end the walk goes on with the next free item of `a`.
    """
    size = len(a)
    for place in range(size):
        before, after = place - 1 if place else size - 1, place + 1 if place + 1 < size else 0
        neighbours[a[place], 0], neighbours[a[place], 1] = a[after], a[before]
        neighbours[b[place], 2], neighbours[b[place], 3] = b[after], b[before]
        taken[place] = 0
    item, free = a[0], 0
    for place in range(size):
        child[place], taken[item] = item, 1
        best, least = -1, np.inf
        for n in range(4):
            other = neighbours[item, n]
            if taken[other]:
                continue
            if n < 2 and (other == neighbours[item, 2] or other == neighbours[item, 3]):
                best = other
                break
            left = uniform(rng)
            for m in range(4):
                left += 1 - taken[neighbours[other, m]]
            if left < least:
                best, least = other, left
        while best < 0 and free < size:
            best = -1 if taken[a[free]] else a[free]
            free += 1
        item = best


@kernel
def mutate_permutations(rng: Rng, X: Floats, permutations: Ints, rate: float) -> None:
    """Make one move in each permutation with probability `rate`."""
    for p in range(len(permutations)):
        for row in range(len(X)):
            if uniform(rng) < rate:
                move_items(rng, X, row, permutations[p, 0], permutations[p, 1], permutations[p, 2])


@kernel
def move_items(rng: Rng, X: Floats, row: int, start: int, size: int, kind: int) -> None:
    """Reverse a stretch of a tour. In an order, move one item elsewhere or swap two."""
    i, j = _two_places(rng, size)
    i, j = start + i, start + j
    if _as_tour(rng, kind):
        i, j = min(i, j), max(i, j)
        while i < j:
            X[row, i], X[row, j] = X[row, j], X[row, i]
            i, j = i + 1, j - 1
    elif uniform(rng) < 1 / 3:
        X[row, i], X[row, j] = X[row, j], X[row, i]
    else:
        way = 1 if i < j else -1
        for at in range(i, j, way):
            X[row, at], X[row, at + way] = X[row, at + way], X[row, at]


@kernel
def _as_tour(rng: Rng, kind: int) -> bool:
    return uniform(rng) < 0.5 if kind == ANY else kind == TOUR


@kernel
def _two_places(rng: Rng, size: int) -> tuple[int, int]:
    i, j = below(rng, size), below(rng, size - 1)
    return i, j + (j >= i)
