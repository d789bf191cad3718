"""Any number of well-spread directions on the unit simplex.

The lattice is that of Das and Dennis (1998), its inner layer that of Deb and Jain (2014).
Other counts thin a larger lattice. In a small set, repulsion then closes a single layer's holes,
and two layers are thinned so that every objective keeps an equal share.
"""

from collections.abc import Iterable
from functools import lru_cache
from itertools import count as count_from
from math import comb

import numpy as np

from moea.arrays import Floats, Ints
from moea.core.limits import MAX_OBJECTIVES, MAX_POPULATION, whole_number
from moea.core.state import SearchState
from moea.errors import InputError
from moea.kernels.jit import reordering_kernel
from moea.reading import load_object

_GOLDEN = (5**0.5 - 1) / 2
_MOST_POLISHED = 1000
_PAIRS_RELAXED = 10_000_000

DirectionSets = dict[tuple[int, int], Floats]
"""Sets of directions, by the number of objectives and of rows."""

_adopted: DirectionSets = {}


def directions(n_obj: int, count: int) -> Floats:
    """Make well-spread reference directions, always the same ones.

    Args:
        n_obj: The number of objectives.
        count: The number of directions; at least `n_obj`.

    Returns:
        `count` distinct rows that sum to 1, the axes among them.

    Raises:
        InputError: If either number is out of range.
    """
    n_obj = whole_number("n_obj", n_obj, 2)
    count = whole_number("count", count, n_obj)
    for name, value, most in ("n_obj", n_obj, MAX_OBJECTIVES), ("count", count, MAX_POPULATION):
        if value > most:
            raise InputError(f"{name} is {value:,}; it should be at most {most:,}.")
    if (n_obj, count) in _adopted:
        return _adopted[n_obj, count].copy()
    return (_spread if count <= 20_000 else _spread.__wrapped__)(n_obj, count).copy()


def machine_dependent_sets(n_obj: int, counts: Iterable[int]) -> DirectionSets:
    """Those of these sets that another type of CPU may make differently: polishing is chaotic."""
    return {(n_obj, n): directions(n_obj, n) for n in set(counts) if n_obj <= n <= _MOST_POLISHED}


def adopt_directions(sets: DirectionSets) -> None:
    """Use another machine's sets in this process, instead of making its own."""
    _adopted.update(sets)


def directions_for(state: SearchState, n_obj: int, count: int) -> Floats:
    """An algorithm's directions: those assigned to it, or else an even set."""
    assigned = state.assigned_directions
    return even_directions(n_obj, count) if assigned is None else assigned


def users_directions(given: object) -> Floats:
    """Check rows of weights, or the rows that `FILE.py:NAME` holds."""
    found = load_object(given) if isinstance(given, str) else given
    try:
        rows = np.array(found, np.float64)
    except (TypeError, ValueError):
        rows = np.empty(0)
    if rows.ndim != 2 or not rows.size:
        raise InputError(
            f"directions is {found!r:.80}; give a row of numbers for each direction, with a column "
            "for each objective."
        )
    valid = np.isfinite(rows.sum(axis=1)) & (rows >= 0).all(axis=1) & rows.any(axis=1)
    if not valid.all():
        raise InputError(
            f"directions, row {valid.argmin() + 1}: {rows[valid.argmin()].tolist()} is not a "
            "direction; give finite numbers of 0 or more, not all of them 0."
        )
    unit = (rows / rows.sum(axis=1, keepdims=True)).round(12)
    first = np.unique(unit, axis=0, return_index=True)[1]
    for row in np.setdiff1d(np.arange(len(rows)), first)[:1]:
        raise InputError(f"directions, row {row + 1}: it repeats an earlier one; list each once.")
    return rows


def even_directions(n_obj: int, count: int) -> Floats:
    """As `directions`, for any count."""
    if count >= n_obj:
        return directions(n_obj, count)
    # Too few for the axes: share the objectives out, so that none is ignored.
    shares = np.arange(n_obj) % count == np.arange(count)[:, None]
    return np.asarray(shares / shares.sum(axis=1, keepdims=True))


@lru_cache(maxsize=32)
def _spread(n_obj: int, count: int) -> Floats:
    outer, inner = _divisions(n_obj, count)
    edge, size = _size(n_obj, outer), _size(n_obj, outer) + _size(n_obj, inner)
    polished = count < size and count <= _MOST_POLISHED
    # Multiples of the golden ratio drop rows at even intervals without falling into a pattern.
    priority = np.arange(size, dtype=np.float64) * _GOLDEN % 1
    axes = np.cumsum([0] + [comb(outer + k - 1, k) for k in range(n_obj - 1, 0, -1)])
    priority[axes] = -1
    kept = np.sort(np.argsort(priority, kind="stable")[: size if polished and inner else count])
    points = _lattice_rows(n_obj, outer, kept[kept < edge])
    if not inner:
        return _relaxed(points, 2**0.5 / outer) if polished else points
    shrunk = (_lattice_rows(n_obj, inner, kept[kept >= edge] - edge) + 1 / n_obj) / 2
    points = np.vstack([points, shrunk])
    return _balanced(points, count, priority) if polished else points


def _size(n_obj: int, divisions: int) -> int:
    return comb(divisions + n_obj - 1, n_obj - 1) if divisions else 0


def _divisions(n_obj: int, count: int) -> tuple[int, int]:
    """The outer and inner (0 for none) divisions of a lattice of `count` rows, or of more."""
    single = count - 1 if n_obj == 2 else next(h for h in count_from(1) if _size(n_obj, h) >= count)
    if _size(n_obj, single) == count:
        return single, 0
    # With n_obj divisions or more, the outer layer has inner points of its own.
    pairs = [(outer, inner) for outer in range(1, n_obj) for inner in range(1, outer + 1)]
    spare = {pair: _size(n_obj, pair[0]) + _size(n_obj, pair[1]) - count for pair in pairs}
    exact = [pair for pair in pairs if spare[pair] == 0]
    # Where a single layer would stay far from the centre, two are thinned instead.
    hollow = [(o, i) for o, i in pairs if spare[o, i] > 0 and 2 * o < n_obj and i >= o - 1]
    return next(iter(exact + hollow), (single, 0))


def _lattice_rows(n_obj: int, divisions: int, ranks: Ints) -> Floats:
    """The lattice points with these ranks in the combinatorial number system."""
    below = [np.arange(divisions + 1)]
    for _ in range(n_obj - 2):
        below.append(below[-1].cumsum())
    points = np.empty((len(ranks), n_obj))
    left = np.full(len(ranks), divisions)
    for k, table in enumerate(reversed(below)):
        rest = table.searchsorted(ranks, side="right") - 1
        points[:, k] = (left - rest) / divisions
        ranks, left = ranks - table[rest], rest
    points[:, -1] = left / divisions
    return points


def _balanced(points: Floats, count: int, priority: Floats) -> Floats:
    """Keep `count` rows, always dropping the one that leans most on the best-served objectives."""
    # The axes stay, and outer rows go before inner ones.
    score = np.where(priority < 0, -np.inf, (points**2).sum(axis=1) / 2 + priority * 1e-6)
    kept = np.ones(len(points), bool)
    for _ in range(len(points) - count):
        dropped = score.argmax()
        score -= points @ points[dropped]
        score[dropped], kept[dropped] = -np.inf, False
    return points[kept]


def _relaxed(points: Floats, spacing: float) -> Floats:
    """Let the points repel each other in ever smaller steps. The axes stay."""
    free = points.max(axis=1, keepdims=True) < 1
    steps = min(100, max(30, _PAIRS_RELAXED // len(points) ** 2))
    for length in np.geomspace(0.25, 0.01, steps) * spacing:
        push = _repulsion(np.ascontiguousarray(points.T))
        moved = points + free * length * push / np.maximum(1e-300, _lengths(push))
        points = _onto_simplex(moved)
    return points


def _lengths(rows: Floats) -> Floats:
    return np.asarray(np.linalg.norm(rows, axis=1, keepdims=True))


def _onto_simplex(rows: Floats) -> Floats:
    """The nearest non-negative rows that sum to 1."""
    excess = (np.sort(rows)[:, ::-1].cumsum(axis=1) - 1) / np.arange(1, rows.shape[1] + 1)
    return np.asarray(np.maximum(rows - excess.max(axis=1, keepdims=True), 0.0))


@reordering_kernel
def _repulsion(columns: Floats) -> Floats:
    """The force on each point under a Riesz energy of exponent 14."""
    n_obj, count = columns.shape
    push = np.empty((count, n_obj))
    weight = np.empty(count)
    for i in range(count):
        for j in range(count):
            weight[j] = 1e-12
        for k in range(n_obj):
            own = columns[k, i]
            for j in range(count):
                weight[j] += (own - columns[k, j]) * (own - columns[k, j])
        for j in range(count):
            fourth = weight[j] * weight[j] * weight[j] * weight[j]
            weight[j] = 1 / (fourth * fourth)
        for k in range(n_obj):
            own, total = columns[k, i], 0.0
            for j in range(count):
                total += weight[j] * (own - columns[k, j])
            push[i, k] = total
    return push
