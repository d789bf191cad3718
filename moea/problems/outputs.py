"""The declaration of objectives and constraints, and the parsing of a function's result."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from moea.arrays import Floats
from moea.core.limits import MAX_CONSTRAINTS, MAX_OBJECTIVES, counted
from moea.errors import InputError, suggestion
from moea.problems.arguments import listed, numbered
from moea.problems.containers import as_array, by_name
from moea.problems.evaluation import skipped_rows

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
        self.tolerance: float | Floats = 0.0
        """How far from 0 the equalities may be: one number, or one for each."""
        self._keys = {*self.kinds, *self.names}
        self._warned: set[str] = set()

    def fill(self, out: Floats, returned: Any) -> dict[Any, Any]:
        """Put `returned` into `out`, which is one row or a block of rows. Returns its extras."""
        if returned is None or (isinstance(returned, float) and not np.isfinite(returned)):
            raise PointFailure(f"returned {returned}")
        if out.ndim == 2 and self._is_list_of_points(returned, len(out)):
            rows = [self.fill(row, item) for row, item in zip(out, returned, strict=True)]
            return {key: [row.get(key) for row in rows] for key in set().union(*rows)}
        extras: dict[Any, Any] = {}
        gaps: list[Exception] = []
        start = 0
        for (kind, names), part in zip(
            self.kinds.items(), self._parts(returned, extras), strict=True
        ):
            block = out[..., start : start + len(names)]
            start += len(names)
            if part is None:
                gaps.append(PointFailure(f"returned None for its {kind}"))
                block[...] = np.nan
            elif (named := self._named(part, names, extras)) is None:
                block[...] = self._numbers(kind, part, block.shape)
            else:
                self._fill_by_name(block, kind, named)
                if missing := [name for name in names if name not in named]:
                    given = list({**named, **extras})
                    gaps.append(
                        InputError(
                            f"{self.owner} returned no value for {missing[0]}, only for "
                            f"{given!r:.200}; return one for each of the {kind}."
                        )
                    )
        if gaps and not self.is_skipped(out):
            raise gaps[0]
        return extras

    def settle_equalities(self, values: Floats) -> Floats:
        """Turn each equality `h` of these rows into `abs(h) - tolerance`, in place."""
        if n_eq := len(self.kinds.get("equalities", ())):
            values[..., -n_eq:] = np.abs(values[..., -n_eq:]) - self.tolerance
        return values

    def is_skipped(self, out: Floats) -> bool:
        """Whether all that `fill` has put into `out` is infeasible and without objectives."""
        values = self.settle_equalities(np.array(out, ndmin=2))
        return bool(skipped_rows(values, len(self.kinds["objectives"])).all())

    def warn(self, message: str) -> None:
        """Warn about the function's results, once for each message."""
        if message not in self._warned:
            self._warned.add(message)
            warnings.warn(f"{self.owner} {message}", stacklevel=2)

    def _is_list_of_points(self, returned: Any, count: int) -> bool:
        if not isinstance(returned, list) or len(returned) != count:
            return False
        first = by_name(next((item for item in returned if item is not None), None)) or {}
        values = [first[name] for name in self.names if name in first]
        return bool(values) and not any(hasattr(x, "__len__") and np.shape(x) for x in values)

    def _parts(self, returned: Any, extras: dict[Any, Any]) -> Any:
        """What was returned for each kind."""
        named = by_name(returned)
        if named is not None and not isinstance(returned, Mapping) and len(self.kinds) > 1:
            # A named tuple of the parts may call them anything, such as F and G.
            slots = [{kind, *names} for kind, names in self.kinds.items()]
            if isinstance(returned, tuple) and _in_place(list(named), slots):
                named = None
        if named is not None and (len(self.kinds) > 1 or "objectives" in named):
            named = self._declared_only(named, extras)
            return [named.get(kind, named) for kind in self.kinds]
        if len(self.kinds) == 1:
            return (returned,)
        if isinstance(returned, tuple | list) and len(returned) == len(self.kinds):
            return returned
        raise InputError(
            f"{self.owner} returned {returned!r:.80}; expected ({', '.join(self.kinds)}), "
            "or a mapping from their names to their values."
        )

    def _named(
        self, part: Any, names: tuple[str, ...], extras: dict[Any, Any]
    ) -> Mapping[Any, Any] | None:
        """A part's values by name, or None if it is to be read by position."""
        if (labelled := by_name(part)) is None:
            return None
        others: dict[Any, Any] = {}
        named = self._declared_only(labelled, others)
        if not isinstance(part, Mapping) and not named.keys() >= set(names):
            labels = [str(label).casefold() for label in labelled]
            if hasattr(part, "__len__") and _in_place(labels, [{x.casefold()} for x in names]):
                if names != numbered(names[0][0], len(names)):
                    self.warn(
                        f"returned {list(labelled)!r:.200}, which are read in this order as "
                        f"{list(names)!r:.200}. Give them the same names to have them read by name."
                    )
                return None
        extras |= others
        return named

    def _declared_only(self, named: Mapping[Any, Any], extras: dict[Any, Any]) -> Mapping[Any, Any]:
        """The declared items, whatever the case of their names. The others go to `extras`."""
        if self._keys.issuperset(named):
            return named
        absent = {name.casefold(): name for name in self.names if name not in named}
        declared = {}
        for key, value in named.items():
            name = key if key in self._keys else absent.pop(str(key).casefold(), None)
            if name is None:
                extras[key] = value
            else:
                declared[name] = value
        return declared

    def _fill_by_name(self, block: Floats, kind: str, named: Mapping[Any, Any]) -> None:
        names = self.kinds[kind]
        if block.ndim == 1 and all(isinstance(named.get(name), float) for name in names):
            block[:] = [named[name] for name in names]
            return
        for column, name in enumerate(names):
            one = block[..., column : column + 1]
            value = named.get(name)
            one[...] = np.nan if value is None else self._numbers(kind, value, one.shape, name)

    def _numbers(self, kind: str, part: Any, shape: tuple[int, ...], name: str = "") -> Any:
        what = name or kind
        try:
            values = as_array(part)
            if kind != "objectives" and _has_truth_value(part, values):
                self.warn(
                    f"returned true or false for {name or f'one of its {kind}'}. True is read as "
                    "1, which is violated, and false as 0, which is met. Return by how much the "
                    "limit is exceeded instead: `x - limit` for `x <= limit`."
                )
            if values.dtype.kind == "c":  # As from a negative number to a fractional power.
                values = np.where(values.imag == 0, values.real, np.nan)
            values = values.astype(np.float64, copy=False)
        except OverflowError:
            raise PointFailure(f"returned {kind} too large for a float") from None
        except (TypeError, ValueError):
            raise InputError(
                f"{self.owner} returned {part!r:.80} as its {what}; expected numbers of shape "
                f"{shape[:-1] if name else shape}. If it returns constraints too, declare them "
                "with n_con."
            ) from None
        if values.shape == shape or (len(shape) == 1 and values.shape == (1, *shape)):
            return values
        if shape[-1] == 1 and values.shape == shape[:-1]:
            return values[..., None]
        if not values.ndim and not np.isfinite(values):
            return values
        layout = ", one row for each point" if len(shape) == 2 else ""
        raise InputError(
            f"{self.owner} returned {what} of shape {values.shape}; expected "
            f"{shape[:-1] if name else shape}{layout}."
        )


def _in_place(labels: list[Any], slots: list[set[str]]) -> bool:
    """Whether reading by position contradicts none of the labels that are declared names."""
    declared = set().union(*slots)
    return len(labels) == len(slots) and all(
        label in slot for label, slot in zip(labels, slots, strict=True) if label in declared
    )


def _has_truth_value(part: Any, values: NDArray[Any]) -> bool:
    if values.dtype.kind == "b":
        return True
    mixed = isinstance(part, list | tuple) and values.ndim == 1
    return mixed and not {bool, np.bool_}.isdisjoint(map(type, part))
