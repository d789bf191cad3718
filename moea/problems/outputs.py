"""The declaration of objectives and constraints, and the parsing of a function's result."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from moea.arrays import Floats
from moea.core.limits import MAX_CONSTRAINTS, MAX_OBJECTIVES, counted
from moea.errors import InputError, suggestion
from moea.problems.arguments import listed, numbered

_KINDS = {
    "objectives": ("n_obj", "f", 2, MAX_OBJECTIVES),
    "constraints": ("n_con", "g", 0, MAX_CONSTRAINTS),
    "equalities": ("n_eq", "h", 0, MAX_CONSTRAINTS),
}


class PointFailure(Exception):
    """A failed evaluation of one point, whose cause needs no traceback."""


def declared(kind: str, count: int | None, names: Any) -> tuple[str, ...]:
    """The names of one kind of output, from their number, their list or both."""
    option, prefix, least, most = _KINDS[kind]
    if names is None:
        if count is None and least:
            raise InputError("give the number of objectives as n_obj, or name them in objectives.")
        return numbered(prefix, counted(option, 0 if count is None else count, least, most))
    given = tuple(listed(kind, names))
    if count not in (None, counted(f"the number of {kind}", len(given), least, most)):
        raise InputError(f"{option} is {count}, but {len(given)} {kind} are named; drop {option}.")
    return given


def signs_of(objectives: tuple[str, ...], maximize: Any) -> Floats:
    """The sign of each objective: -1 if `maximize` selects it by name, position or flag, else 1."""
    if isinstance(maximize, bool):
        maximize = [maximize] * len(objectives)
    items = [maximize] if isinstance(maximize, str) else listed("maximize", maximize)
    if len(items) == len(objectives) and all(isinstance(i, bool | np.bool_) for i in items):
        return np.where(items, -1.0, 1.0)
    signs = np.ones(len(objectives))
    for item in items:
        if isinstance(item, str):
            if item not in objectives:
                hint = suggestion(item, objectives)
                raise InputError(f"maximize names {item}, which is not an objective. {hint}")
            item = objectives.index(item)
        whole = isinstance(item, int | np.integer) and not isinstance(item, bool)
        if not whole or not 0 <= item < len(signs) or signs[item] < 0:
            raise InputError(
                f"maximize is {maximize!r}; give distinct names of objectives, their positions "
                f"from 0 to {len(signs) - 1}, or {len(signs)} true or false values."
            )
        signs[item] = -1.0
    return signs


class Outputs:
    """A parser of a function's result: objectives, then any constraints, then any equalities."""

    def __init__(self, owner: str, **kinds: tuple[str, ...]) -> None:
        self.owner = owner
        self.kinds = {kind: names for kind, names in kinds.items() if names}
        self.names = tuple(name for names in kinds.values() for name in names)

    def fill(self, out: Floats, returned: Any) -> None:
        """Put `returned` into `out`, which is one row or a block of rows."""
        if returned is None or (isinstance(returned, float) and not np.isfinite(returned)):
            raise PointFailure(f"returned {returned}")
        start = 0
        for (kind, names), part in zip(self.kinds.items(), self._parts(returned), strict=True):
            block = out[..., start : start + len(names)]
            block[...] = self._numbers(kind, names, part, block.shape)
            start += len(names)

    def _parts(self, returned: Any) -> Any:
        if not isinstance(returned, np.ndarray | tuple | list) and isinstance(returned, Mapping):
            return [returned.get(kind, returned) for kind in self.kinds]
        if len(self.kinds) == 1:
            return (returned,)
        if isinstance(returned, tuple | list) and len(returned) == len(self.kinds):
            return returned
        raise InputError(
            f"{self.owner} returned {returned!r:.80}; expected ({', '.join(self.kinds)}), "
            "or a mapping from their names to their values."
        )

    def _numbers(self, kind: str, names: tuple[str, ...], part: Any, shape: tuple[int, ...]) -> Any:
        if part is None:
            raise PointFailure(f"returned None for its {kind}")
        by_name = not isinstance(part, np.ndarray | tuple | list) and isinstance(part, Mapping)
        if by_name:
            if missing := [name for name in names if name not in part]:
                raise InputError(
                    f"{self.owner} returned no value for {missing[0]}, only for "
                    f"{list(part)!r:.200}; return one for each of the {kind}."
                )
            part = [part[name] for name in names]
        try:
            values = np.asarray(part)
            if values.dtype.kind == "c":  # As from a negative number to a fractional power.
                values = np.where(values.imag == 0, values.real, np.nan)
            values = values.astype(np.float64, copy=False)
        except OverflowError:
            raise PointFailure(f"returned {kind} too large for a float") from None
        except (TypeError, ValueError):
            raise InputError(
                f"{self.owner} returned {part!r:.80} as its {kind}; expected numbers of shape "
                f"{shape}. If it returns constraints too, declare them with n_con."
            ) from None
        if by_name:
            values = values.T
        if values.shape == shape:
            return values
        if shape[-1] == 1 and values.shape == shape[:-1]:
            return values[..., None]
        if not values.ndim and not np.isfinite(values):
            return values
        layout = ", one row for each point" if len(shape) == 2 else ""
        raise InputError(
            f"{self.owner} returned {kind} of shape {values.shape}; expected {shape}{layout}."
        )
