"""A scale and regions that follow a front: planes cut an even sample of it into equal parts."""

import numpy as np

from moea.arrays import Floats, Ints
from moea.core.state import State
from moea.groups.selection import by_merit
from moea.ranking.extent import extent

_FIRST_REFINEMENTS = 5
_INERTIA = 2.0
"""The weight of a plane's last direction against its new one. Solutions move when it turns."""
_HELD_EPOCHS = 5
"""After k times as many epochs, a scale can have shrunk by 2^(k^2) against the others."""


def next_frame(
    before: State | None, rows: Floats, regions: int, count: int, epoch: int, rescale: bool
) -> State:
    """The ideal point, scale and planes, from the best `count` rows of (violation, objectives).

    Thinning takes most from a crowded or a dominated region, which therefore moves or grows. With
    no row so far, there are no planes.
    """
    cv, F = rows[:, 0].copy(), rows[:, 1:].copy()
    if not len(F):
        return before or State(planes=rows)
    if before is None or not len(before.planes):
        ideal, first = extent(F)
        first = first if rescale else np.ones(len(first))
        planes = np.zeros((regions, rows.shape[1]))
        before = State(ideal=ideal, scale=first, first=first, planes=planes)
    count = min(count, int(np.count_nonzero(cv == 0)) or count)
    F = F[by_merit(F, cv, before.ideal, before.scale, count)[:count]]
    ideal, scale = extent(F)
    # An objective whose far end is not yet found would shrink its scale, and so never find it.
    held = np.median(scale / before.first) * 0.5 ** ((epoch / _HELD_EPOCHS) ** 2)
    scale = np.maximum(scale, held * before.first) if rescale else before.scale
    planes = followed(before.planes, F, scale)
    return State(ideal=ideal, scale=scale, first=before.first, planes=planes)


def followed(planes: Floats, F: Floats, scale: Floats) -> Floats:
    """The planes, turned a little towards compact parts of `F` and moved to make them equal.

    They are in the objectives' own units, laid out for `partition.regions_of`. Zeros are no plane.
    """
    planes, T = planes.copy(), F / scale
    parts: list[tuple[Ints, int, int]] = [(np.arange(len(F)), 0, len(planes))]
    while parts:
        rows, start, stop = parts.pop()
        if stop - start < 2 or len(rows) < 2:
            continue
        cut = (start + stop) // 2
        size = max(len(rows) * (cut - start) // (stop - start), 1)
        normal = _turned(planes[cut, :-1] * scale, T[rows], size)
        heights = np.einsum("ik,k->i", T[rows], normal)
        order = (-heights).argsort(kind="stable")
        planes[cut] = np.append(normal / scale, heights[order[size - 1 : size + 1]].mean())
        parts += (rows[order[:size]], start, cut), (rows[order[size:]], cut, stop)
    return planes


def _turned(normal: Floats, T: Floats, size: int) -> Floats:
    """Steps of two-means with parts of fixed sizes, at first from the widest objective."""
    T, is_new = T - T.mean(axis=0), not normal.any()
    if is_new:
        normal = np.eye(T.shape[1])[T.var(axis=0).argmax()]
    for _ in range(_FIRST_REFINEMENTS if is_new else 1):
        first = (-np.einsum("ik,k->i", T, normal)).argsort(kind="stable")[:size]
        normal = _unit(normal) * (0.0 if is_new else _INERTIA) + _unit(T[first].sum(axis=0))
    return normal


def _unit(vector: Floats) -> Floats:
    vector = vector / max(abs(vector).max(), 1e-300)
    return np.asarray(vector / max(np.sqrt((vector * vector).sum()), 1.0))
