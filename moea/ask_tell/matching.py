"""Finds the outstanding point that a told row stands for, also if it has been rounded."""

from typing import Any

import numpy as np

from moea.arrays import Floats, Ints, Mask
from moea.core.encoding import REAL
from moea.errors import InputError
from moea.problems import Space

_ROUNDING = 1e-3
"""How far a told value may be from the asked one, as a share of the variable's range."""
_MOST_UNINDEXED = 256
"""Points that are compared one by one, before a k-d tree of all is built."""


def slack_of(space: Space) -> Floats:
    """The most by which rounding may move each variable. Two discrete values differ by more."""
    width = _ROUNDING * (space.xu - space.xl)
    steps: Floats = np.minimum(space.encoding.step, 1.0)
    return np.where((space.encoding.kind == REAL) & (width > 0), width, 0.25 * steps)


class Outstanding:
    """The points that have been handed out, by their values in the user's units."""

    def __init__(self, space: Space) -> None:
        self._slack = slack_of(space)
        self._points: dict[int, Floats] = {}
        self._ids: dict[bytes, list[int]] = {}
        self._told: set[bytes] = set()
        self._tree: Any = None
        self._in_tree: list[int] = []
        self._unindexed: list[int] = []

    def add(self, ids: Ints, values: Floats) -> None:
        for number, point in zip(ids.tolist(), values + 0.0, strict=True):
            self._points[number] = point
            self._ids.setdefault(point.tobytes(), []).append(number)
            self._unindexed.append(number)

    def note_told(self, values: Floats) -> None:
        """Remember points that have a result, so that telling one again is not misread."""
        self._told.update(point.tobytes() for point in values + 0.0)

    def take(self, values: Floats) -> tuple[Ints, Mask]:
        """Remove the point that each row is: their ids, and which rows are exact. All or none."""
        values, found = values + 0.0, np.full(len(values), -1)
        taken: set[int] = set()
        for row, point in enumerate(values):
            free = (x for x in self._ids.get(point.tobytes(), ()) if x not in taken)
            found[row] = number = next(free, -1)
            taken.add(number)
        exact = found >= 0
        for row in np.flatnonzero(~exact).tolist():
            found[row] = number = self._rounded(row, values[row], taken)
            taken.add(number)
        for number in found.tolist():
            key = self._points.pop(number).tobytes()
            self._ids[key].remove(number)
            if not self._ids[key]:
                del self._ids[key]
        return found, exact

    def _rounded(self, row: int, point: Floats, taken: set[int]) -> int:
        ids = [x for x in self._near(point) if x in self._points and x not in taken]
        asked = np.array([self._points[x] for x in ids]).reshape(len(ids), len(point))
        distances = (abs(asked - point) / self._slack).max(axis=1)
        if repeated := point.tobytes() in self._told or point.tobytes() in self._ids:
            # Two points may round to the same values, but never to values with all their digits.
            distances[((asked != point) & ~_is_round(point)).any(axis=1)] = np.inf
        if (distances <= 1).any():
            return ids[int(distances.argmin())]
        if repeated:
            raise InputError(
                f"row {row + 1} of X has been told already; give a repeated measurement to add."
            )
        raise InputError(
            f"row {row + 1} of X is none of the {len(self._points):,} outstanding points; tell it "
            "as it was asked, or give a point of your own to add."
        )

    def _near(self, point: Floats) -> list[int]:
        """Ids among which are all outstanding points within the slack of this one."""
        if len(self._unindexed) > _MOST_UNINDEXED:
            from scipy.spatial import KDTree  # It is slow to import.

            self._in_tree, self._unindexed = list(self._points), []
            self._tree = KDTree(
                np.reshape([*self._points.values()], (-1, len(point))) / self._slack
            )
        rows = self._tree.query_ball_point(point / self._slack, 1.01, np.inf) if self._tree else []
        return sorted(self._in_tree[row] for row in rows) + self._unindexed


def _is_round(point: Floats) -> Mask:
    return np.array([x in (float(f"{x:.12g}"), float(np.float32(x))) for x in point.tolist()])
