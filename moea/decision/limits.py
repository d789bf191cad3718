"""Limits on the columns of a front, given as Python values or as text such as `life>=20`."""

import math
import operator
import re
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from moea.arrays import Floats, Mask
from moea.decision.display import cell_text
from moea.errors import InputError, suggestion

Columns = Mapping[str, Sequence[Any]]
"""The values of a front's solutions by column name, in the user's own types."""
Limits = Mapping[str, Any] | Sequence[str] | str | None

_ORDERS = {">=": operator.ge, "<=": operator.le, ">": operator.gt, "<": operator.lt}
_SPELLINGS = {"==": "=", "≥": ">=", "≤": "<=", "=>": ">=", "=<": "<="}
_RELATION = re.compile(r">=|<=|=>|=<|==|!=|[<>=≥≤]")


class Limit(NamedTuple):
    """A condition on one column: an order to a number, or `=` or `!=` to a list of values."""

    column: str
    relation: str
    bound: Any

    def __str__(self) -> str:
        if self.relation in _ORDERS:
            return f"{self.column} {self.relation} {self.bound:.12g}"
        return f"{self.column} {self.relation} {' or '.join(map(cell_text, self.bound))}"

    def met(self, values: Sequence[Any]) -> Mask:
        """Which values meet it. A missing value, or one that is no number, meets no order."""
        if self.relation in _ORDERS:
            return np.asarray(_ORDERS[self.relation](as_numbers(values), self.bound))
        found = np.array([any(_same(x, wanted) for wanted in self.bound) for x in values])
        return found if self.relation == "=" else ~found

    def miss(self, values: Sequence[Any]) -> Floats:
        """How far each value is from meeting it, as a share of the column's range."""
        met = self.met(values)
        if self.relation not in _ORDERS:
            return np.where(met, 0.0, 1.0)
        numbers = as_numbers(values)
        known = numbers[np.isfinite(numbers)]
        width = (np.ptp(known) if len(known) else 0) or 1
        return np.where(met, 0.0, np.nan_to_num(abs(numbers - self.bound) / width, nan=1e300))


def is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def as_numbers(values: Sequence[Any]) -> Floats:
    """A column as floats, with NaN for what is no number."""
    return np.array([x if type(x) is float or is_number(x) else np.nan for x in values], float)


def column_named(name: Any, known: Iterable[str], kind: str = "a column") -> str:
    """The column of this name, in any letter case."""
    names = {column.casefold(): column for column in known}
    if (found := names.get(str(name).strip().casefold())) is None:
        raise InputError(f"{name!r} is not {kind}. {suggestion(str(name), names.values())}")
    return found


def parse_limits(given: Limits, columns: Columns) -> list[Limit]:
    """Limits from a mapping of columns to ranges or values, or from text."""
    if isinstance(given, Mapping):
        named = ((column_named(name, columns), value) for name, value in given.items())
        return [limit for name, value in named for limit in _of_value(name, value, columns[name])]
    texts = [given] if isinstance(given, str) else [] if given is None else given
    if not isinstance(texts, list | tuple) or not all(isinstance(text, str) for text in texts):
        raise InputError(
            f'limits is {given!r}; give {{"life": (20, None)}}, or text such as "life>=20".'
        )
    return [_of_text(text, columns) for text in texts]


def within(limits: Sequence[Limit], columns: Columns, count: int) -> Mask:
    """The rows that meet every limit. If there is none, the error names the nearest miss."""
    met = np.array([limit.met(columns[limit.column]) for limit in limits], bool).reshape(-1, count)
    if (inside := met.all(axis=0)).any():
        return np.asarray(inside)
    if never := [limit for limit, rows in zip(limits, met, strict=True) if not rows.any()]:
        misses = "; ".join(f"{limit} ({_nearest(limit, columns[limit.column])})" for limit in never)
        raise InputError(f"no solution of the front meets {misses}. Loosen that, or search longer.")
    row = int(np.sum([limit.miss(columns[limit.column]) for limit in limits], axis=0).argmin())
    names = dict.fromkeys(limit.column for limit in limits)
    values = ", ".join(f"{name} = {cell_text(columns[name][row], 8)}" for name in names)
    missed = [str(limit) for limit, rows in zip(limits, met, strict=True) if not rows[row]]
    raise InputError(
        f"no solution of the front meets {' and '.join(map(str, limits))} together. The nearest "
        f"has {values}, which misses {' and '.join(missed)}. Loosen that, or search longer."
    )


def _nearest(limit: Limit, values: Sequence[Any]) -> str:
    if limit.relation in _ORDERS:
        return f"the nearest has {cell_text(values[int(limit.miss(values).argmin())], 8)}"
    held = list(dict.fromkeys(map(cell_text, values)))
    return f"it has only {', '.join(held[:12])}{', ...' * (len(held) > 12)}"


def _of_value(name: str, given: Any, values: Sequence[Any]) -> list[Limit]:
    numeric = any(map(is_number, values))
    given = given.tolist() if isinstance(given, np.ndarray) else given
    if numeric and isinstance(given, tuple | list) and len(given) == 2:
        ends = zip((">=", "<="), given, strict=True)
        limits = [_order(name, relation, end, values) for relation, end in ends if end is not None]
        if len(limits) == 2 and limits[0].bound > limits[1].bound:
            raise InputError(f"the limits of {name} are {given!r}; give the lower one first.")
        return limits
    several = isinstance(given, set | frozenset | list | tuple)
    is_category = any(_same(value, given) for value in values)
    limit = Limit(name, "=", list(given) if several and not is_category else [given])
    if all(isinstance(value, float) for value in values) and not limit.met(values).any():
        raise InputError(
            f"no solution has {limit}. For a range, give (least, most), with None for an open end."
        )
    return [limit]


def _of_text(text: str, columns: Columns) -> Limit:
    names = {name.casefold() for name in columns}
    splits = list(_RELATION.finditer(text))
    if not splits:
        raise InputError(
            f'the limit {text!r} compares nothing; write "NAME>=NUMBER", "NAME<=NUMBER" or '
            '"NAME=VALUE", in quotes so that a shell leaves it alone.'
        )
    # A name may itself hold one of the signs.
    at = next((x for x in splits if text[: x.start()].strip().casefold() in names), splits[0])
    name, value = column_named(text[: at.start()].strip(), columns), text[at.end() :].strip()
    relation = _SPELLINGS.get(at[0], at[0])
    if relation in _ORDERS:
        return _order(name, relation, _number_or_text(value), columns[name])
    exact = [x for x in columns[name] if cell_text(x) == value]
    loose = [x for x in columns[name] if cell_text(x).casefold() == value.casefold()]
    return Limit(name, relation, (exact or loose or [_number_or_text(value)])[:1])


def _order(name: str, relation: str, bound: Any, values: Sequence[Any]) -> Limit:
    if not is_number(bound) or math.isnan(bound):
        raise InputError(f"a limit of {name} is {bound!r}; it should be a number, such as 2.5.")
    if not any(map(is_number, values)):
        raise InputError(f"{name} holds no numbers; limit it to a value instead of a range.")
    return Limit(name, relation, float(bound))


def _number_or_text(text: str) -> Any:
    try:
        return float(text)
    except ValueError:
        return text


def _same(value: Any, wanted: Any) -> bool:
    if isinstance(value, np.ndarray) or isinstance(wanted, np.ndarray):
        return np.array_equal(value, wanted)
    return value is wanted or bool(value == wanted) or cell_text(value, 17) == wanted
