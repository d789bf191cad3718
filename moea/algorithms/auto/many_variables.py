"""Moves of many variables at once, for optima that are sparse or that follow the box's shape.

After the grouped weights of WOF (Zille and others, IEEE TEVC 22(2), 2018) and the masks of SparseEA
(Tian and others, IEEE TEVC 24(2), 2020).
"""

import numpy as np

from moea.algorithms.auto.breeding import STRETCH, THIN
from moea.arrays import Floats, Ints
from moea.core.state import SearchState
from moea.kernels.jit import kernel
from moea.randomness import Rng, below, uniform


def move(state: SearchState, children: Floats, X: Floats, own: Ints, operator: Ints) -> None:
    """Make each child of `THIN` or `STRETCH` anew from its parent, row `own` of `X`, in place.

    The first children of a run are thinned to any density, from one variable to all.
    """
    if state.search_space is not None:
        types, first = state.search_space.encoding, state.generation == 2
        least = types.encode(types.low[None])[0]
        columns = types.reals, types.discrete, types.lower, types.upper, least
        _move(state.rng, children, X, own, operator, *columns, first)


@kernel
def _move(
    rng: Rng,
    children: Floats,
    X: Floats,
    own: Ints,
    operator: Ints,
    reals: Ints,
    discrete: Ints,
    lower: Floats,
    upper: Floats,
    low: Floats,
    first: bool,
) -> None:
    for k in range(len(operator)):
        if operator[k] >= THIN:
            x = children[k]
            for v in range(len(x)):
                x[v] = X[own[k], v]
            if operator[k] == STRETCH and len(reals):
                _stretch(rng, x, reals, lower, upper)
            elif below(rng, len(reals) + len(discrete)) < len(reals):
                _thin(rng, x, reals, lower, upper, 0.0, first)
            else:
                _thin(rng, x, discrete, low, upper, 0.5, first)


@kernel
def _thin(
    rng: Rng, x: Floats, columns: Ints, low: Floats, high: Floats, cell: float, first: bool
) -> None:
    """Set some variables to 0, or as near as they go. One that was 0 may take a value over."""
    used, count = np.empty(len(columns), np.int64), 0
    for v in columns:
        used[count] = v
        count += abs(x[v] - _zero(low[v], high[v])) > cell
    if not count:
        return
    some = int((count + 1.0) ** uniform(rng))
    if not first and uniform(rng) < 0.5:
        v, w = used[below(rng, count)], columns[below(rng, len(columns))]
        if low[v] == low[w] and high[v] == high[w]:
            x[w], some = x[v], below(rng, 2)
    elif not first and not cell:  # The smallest are the likeliest to be of no use.
        limit = abs(x[used[below(rng, count)]])
        for v in used[:count]:
            if abs(x[v]) <= limit:
                x[v] = _zero(low[v], high[v])
        return
    for _ in range(count - some if first else some):
        at, count = below(rng, count), count - 1
        v, used[at] = used[at], used[count]
        x[v] = _zero(low[v], high[v])


@kernel
def _zero(low: float, high: float) -> float:
    return min(max(0.0, low), high)


@kernel
def _stretch(rng: Rng, x: Floats, reals: Ints, lower: Floats, upper: Floats) -> None:
    """Take a group of variables the same share of the way to a bound, to 0 or to their mean.

    The group is all of them, a run of neighbours, or those whose places in the box lie in a band.
    """
    place, kind = np.empty(len(reals)), below(rng, 3)
    for n, v in enumerate(reals):
        place[n] = (x[v] - lower[v]) / (upper[v] - lower[v])
    a, b = below(rng, len(reals)), below(rng, len(reals))
    start, stop = (min(a, b), max(a, b) + 1) if kind == 1 else (0, len(reals))
    least, most = -np.inf, np.inf
    if kind == 2:
        side = below(rng, 3)
        least = min(place[a], place[b]) if side != 0 else least
        most = max(place[a], place[b]) if side != 1 else most
    total, count = 0.0, 0
    for n in range(start, stop):
        if least <= place[n] <= most:
            total, count = total + place[n], count + 1
    goal = below(rng, 4)
    level = total / count if goal == 2 else float(goal)
    share = 1.0 if uniform(rng) < 0.2 else (1.5 * uniform(rng) - 0.5) * 0.02 ** uniform(rng)
    for n in range(start, stop):
        if least <= place[n] <= most:
            v = reals[n]
            target = 0.0 if goal == 3 else lower[v] + level * (upper[v] - lower[v])
            x[v] = min(max(x[v] + share * (target - x[v]), lower[v]), upper[v])
