"""Ranks the solutions of a front by a user's weights, limits and aim."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from moea.arrays import Floats, Ints
from moea.decision.compromise import preference_order
from moea.decision.limits import Columns, Limits, column_named, parse_limits, within
from moea.errors import InputError
from moea.problems.arguments import finite_number, listed

ByObjective = Mapping[str, float] | Sequence[float] | None
"""A number for some objectives by name, or for all in their order."""


def preferred_rows(
    columns: Columns, signs: Mapping[str, float], weights: ByObjective, aim: ByObjective
) -> Ints:
    """All rows, the most preferred first. `signs` is -1 for a maximised objective, else 1."""
    factors = _by_objective("weight", weights, list(signs), 1.0)
    if (factors < 0).any() or not factors.any():
        raise InputError(
            f"the weights are {weights!r}; none may be negative, and one must be above 0. "
            "A weight says how much an objective matters, whether it is minimised or maximised."
        )
    direction = np.array(list(signs.values()))
    point = _by_objective("aim", aim, list(signs), np.nan) * direction
    F = np.array([columns[name] for name in signs], float).T * direction
    if not len(F):
        raise InputError("there is no solution to choose from yet.")
    return preference_order(F, factors, point)


def chosen_row(
    columns: Columns,
    signs: Mapping[str, float],
    weights: ByObjective = None,
    limits: Limits = None,
    aim: ByObjective = None,
) -> int:
    """The most preferred row within the limits, which is feasible unless they allow otherwise."""
    order = preferred_rows(columns, signs, weights, aim)
    conditions = parse_limits(limits, columns)
    violation = min(columns["cv"]) if "cv" in columns else 0
    if violation > 0 and not any(limit.column == "cv" for limit in conditions):
        raise InputError(
            f"no solution is feasible; the least constraint violation is {violation:.6g}. Search "
            "longer, loosen the constraints, or accept that much with a limit on the column cv."
        )
    return int(order[within(conditions, columns, len(order))[order].argmax()])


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
