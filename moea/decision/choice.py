"""Ranks solutions by a user's weights, limits and aim."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from moea.arrays import Floats, Ints
from moea.decision.compromise import preference_order
from moea.decision.limits import (
    Columns,
    Limits,
    as_numbers,
    column_named,
    meeting,
    nearest_misses,
    parse_limits,
    refusal,
)
from moea.errors import InputError
from moea.problems.arguments import finite_number, listed

ByObjective = Mapping[str, float] | Sequence[float] | None
"""A number for some objectives by name, or for all in their order."""


class Preference:
    """A user's weights, limits and aim, which rank any solutions by the ranges of one front.

    `signs` is -1 for a maximised objective, else 1. The front of a steered run is only a part of
    the whole, so it comes with the minimised objectives of the whole front's `outline`.

    Attributes:
        columns: The names of all that the choice depends on.
        weights: One for each objective.
        aim: One minimised value for each objective, or NaN.
    """

    def __init__(
        self,
        front: Columns,
        signs: Mapping[str, float],
        weights: ByObjective = None,
        limits: Limits = None,
        aim: ByObjective = None,
        outline: Floats | None = None,
    ) -> None:
        self.signs, self._front, self._limits = signs, front, limits
        self.weights, self.aim = weights_and_aim(signs, weights, aim)
        self._F = self._minimised(front) if outline is None else outline
        self._is_whole = outline is None
        if not len(self._F):
            raise InputError("there is no solution to choose from yet.")
        self._limited = [limit.column for limit in parse_limits(limits, front)]
        self.columns = list(dict.fromkeys([*signs, *self._limited, *["cv"] * ("cv" in front)]))

    def order(self, columns: Columns) -> Ints:
        """All rows, the most preferred first, whatever the limits."""
        return preference_order(self._minimised(columns), self.weights, self.aim, self._F)

    def settled(self) -> int | None:
        """The front's choice, unless it is a part, misses a limit or has an aim: look further."""
        front = self._front
        violation = min(front["cv"]) if "cv" in front else 0
        if violation > 0 and "cv" not in self._limited:
            raise InputError(
                f"no solution is feasible; the least constraint violation is {violation:.6g}. "
                "Search longer, loosen the constraints, or accept that much with a limit on the "
                "column cv."
            )
        if not (self._is_whole and np.isnan(self.aim).all()):
            return None
        row = int(preference_order(self._F, self.weights, self.aim)[0])
        return row if meeting(parse_limits(self._limits, front), front, len(self._F))[row] else None

    def contenders(self, columns: Columns) -> Ints:
        """The few of these rows that `chosen` needs, for its choice or for its error."""
        rows, admitted = self._admitted(columns)
        limits = parse_limits(self._limits, columns)
        inside = np.flatnonzero(meeting(limits, admitted, len(rows)))
        if not len(inside):
            return rows[nearest_misses(limits, admitted)] if len(rows) else rows
        if "cv" in admitted:
            cv = as_numbers(admitted["cv"])[inside]
            inside = inside[cv == cv.min()]
        F = np.nan_to_num(self._minimised(admitted)[inside])
        first = preference_order(F, self.weights, self.aim, self._F)[0]
        # Rounding can hide from the order that a row is slightly better.
        no_worse = np.flatnonzero((F[first] >= F).all(axis=1))
        return np.asarray(rows[inside[no_worse[np.lexsort(F[no_worse].T)[:1]]]])

    def chosen(self, columns: Columns, among: str) -> int:
        """The most preferred row within the limits. An error calls the rows `among`."""
        limits, rows = parse_limits(self._limits, columns), self.contenders(columns)
        if len(rows) and meeting(limits, _taken(columns, self.columns, rows), len(rows))[0]:
            return int(rows[0])
        kind = "feasible solution" if "cv" in columns and "cv" not in self._limited else "solution"
        raise refusal(limits, self._admitted(columns)[1], f"{kind} of {among}")

    def _admitted(self, columns: Columns) -> tuple[Ints, Columns]:
        """The rows with a result, which is feasible unless a limit on `cv` says how far."""
        known = ~np.isnan(as_numbers(columns[next(iter(self.signs))]))
        if "cv" in columns:
            cv = as_numbers(columns["cv"])
            known = cv >= 0 if "cv" in self._limited else cv == 0
        rows = np.flatnonzero(known)
        return rows, columns if known.all() else _taken(columns, self.columns, rows)

    def _minimised(self, columns: Columns) -> Floats:
        return np.array([np.array(columns[x], float) * sign for x, sign in self.signs.items()]).T


def weights_and_aim(
    signs: Mapping[str, float], weights: ByObjective, aim: ByObjective
) -> tuple[Floats, Floats]:
    """Each objective's weight, and its minimised aim or NaN."""
    each = _by_objective("weight", weights, list(signs), 1.0)
    if (each < 0).any() or not each.any():
        raise InputError(
            f"the weights are {weights!r}; none may be negative, and one must be above 0. A "
            "weight says how much an objective matters, whether it is minimised or maximised."
        )
    return each, _by_objective("aim", aim, list(signs), np.nan) * list(signs.values())


def _taken(columns: Columns, names: list[str], rows: Ints) -> Columns:
    named = ((name, columns[name]) for name in names)
    return {k: x[rows] if isinstance(x, np.ndarray) else [x[i] for i in rows] for k, x in named}


def _by_objective(what: str, given: Any, names: list[str], default: float) -> Floats:
    values = dict.fromkeys(names, default)
    if hasattr(given, "items"):
        pairs = [(column_named(name, names, "an objective"), x) for name, x in given.items()]
    elif given is None:
        pairs = []
    elif len(numbers := listed(what, given)) == len(names):
        pairs = list(zip(names, numbers, strict=True))
    else:
        raise InputError(
            f"{given!r} has {len(numbers)} values; give one {what} for each of "
            f"{', '.join(names)}, or a dict by name."
        )
    values |= {name: finite_number(f"the {what} of {name}", x) for name, x in pairs}
    return np.array(list(values.values()))
