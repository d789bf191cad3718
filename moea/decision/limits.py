"""Limits on the columns of solutions, given as Python values or as text such as `life>=20`."""

import math
import operator
import re
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from moea.arrays import Floats, Ints, Mask
from moea.decision.display import cell_text
from moea.errors import InputError, suggestion

Values = Sequence[Any] | Floats
Columns = Mapping[str, Values]
"""The values of solutions by column name, in the user's own types."""
Limits = Mapping[str, Any] | Sequence[str] | str | None

ONE_OF = "one_of"
"""The key under which a table, which has no sets, gives a set of values."""

_NAMED_VALUES = 12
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

    def met(self, values: Values) -> Mask:
        """Which values meet it. A missing value, or one that is no number, meets no order."""
        if self.relation in _ORDERS:
            return np.asarray(_ORDERS[self.relation](as_numbers(values), self.bound))
        found = np.array([any(_same(x, wanted) for wanted in self.bound) for x in values], bool)
        return found if self.relation == "=" else ~found

    def miss(self, values: Values) -> Floats:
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


def as_numbers(values: Values) -> Floats:
    """A column as floats, with NaN for what is no number."""
    if isinstance(values, np.ndarray):
        return values
    return np.array([x if type(x) is float or is_number(x) else np.nan for x in values], float)


def column_named(name: Any, known: Iterable[str], kind: str = "a column") -> str:
    """The column of this name, in any letter case."""
    known, text = list(known), str(name).strip()
    names = {column.casefold(): column for column in known}
    # Of two outputs that differ only in case, one has a prefix, or in older runs its own case.
    exact = (column for column in (text, f"extra_{text}") if column in known)
    if (found := next(exact, names.get(text.casefold()))) is None:
        raise InputError(f"{name!r} is not {kind}. {suggestion(str(name), names.values())}")
    return found


def parse_limits(given: Limits, columns: Columns) -> list[Limit]:
    """Limits from a mapping of columns to ranges or values, or from text."""
    if isinstance(given, Mapping):
        named = ((column_named(name, columns), value) for name, value in given.items())
        return [limit for name, value in named for limit in _of_value(name, value, columns[name])]
    return [_of_text(text, columns) for text in _texts(given)]


def limited_names(given: Limits, known: Iterable[str]) -> list[str]:
    """The columns that limits name, as they are written. Some may not be `known` yet."""
    if isinstance(given, Mapping):
        return [str(name).strip() for name in given]
    return [text[: _relation_in(text, known).start()].strip() for text in _texts(given)]


def meeting(limits: Sequence[Limit], columns: Columns, count: int) -> Mask:
    """Which of `count` rows meet every limit."""
    inside = np.ones(count, bool)
    for limit in limits:
        inside &= limit.met(columns[limit.column])
    return inside


def nearest_misses(limits: Sequence[Limit], columns: Columns) -> Ints:
    """The rows nearest to all limits and to each, and some with other values than were asked."""
    misses = np.array([limit.miss(columns[limit.column]) for limit in limits])
    rows = [misses.sum(axis=0).argmin(), *misses.argmin(axis=1)]
    for limit in limits:
        if limit.relation not in _ORDERS:
            held = {cell_text(x): row for row, x in enumerate(columns[limit.column])}
            rows += list(held.values())[: _NAMED_VALUES + 1]
    return np.array(rows)


def refusal(limits: Sequence[Limit], columns: Columns, what: str) -> InputError:
    """The error for limits that no row meets, which names the nearest miss."""
    met = [limit.met(columns[limit.column]) for limit in limits]
    if never := [limit for limit, rows in zip(limits, met, strict=True) if not rows.any()]:
        misses = "; ".join(f"{limit} ({_nearest(limit, columns[limit.column])})" for limit in never)
        advice = "Loosen that, or search longer."
        if any(x.relation == "=" and isinstance(columns[x.column][0], float) for x in never):
            advice = "For a range, give (least, most), with None for an open end."
        return InputError(f"no {what} meets {misses}. {advice}")
    row = nearest_misses(limits, columns)[0]
    names = dict.fromkeys(limit.column for limit in limits)
    values = ", ".join(f"{name} = {cell_text(columns[name][row], 8)}" for name in names)
    missed = [str(limit) for limit, rows in zip(limits, met, strict=True) if not rows[row]]
    return InputError(
        f"no {what} meets {' and '.join(map(str, limits))} together. The nearest "
        f"has {values}, which misses {' and '.join(missed)}. Loosen that, or search longer."
    )


def _nearest(limit: Limit, values: Values) -> str:
    if limit.relation in _ORDERS:
        if not any(map(is_number, values)):
            return f"{limit.column} holds no numbers; limit it to a value instead of a range"
        return f"the nearest has {cell_text(values[int(limit.miss(values).argmin())], 8)}"
    held = list(dict.fromkeys(map(cell_text, values)))
    return f"it has only {', '.join(held[:_NAMED_VALUES])}{', ...' * (len(held) > _NAMED_VALUES)}"


def _of_value(name: str, given: Any, values: Values) -> list[Limit]:
    if isinstance(given, Mapping) and isinstance(given.get(ONE_OF), list):
        return [Limit(name, "=", given[ONE_OF])]
    numeric = any(map(is_number, values)) or all(value is None for value in values)
    given = given.tolist() if isinstance(given, np.ndarray) else given
    if numeric and isinstance(given, tuple | list) and len(given) == 2:
        ends = zip((">=", "<="), given, strict=True)
        limits = [_order(name, relation, end) for relation, end in ends if end is not None]
        if len(limits) == 2 and limits[0].bound > limits[1].bound:
            raise InputError(f"the limits of {name} are {given!r}; give the lower one first.")
        return limits
    several = isinstance(given, set | frozenset | list | tuple)
    is_category = any(_same(value, given) for value in values)
    return [Limit(name, "=", list(given) if several and not is_category else [given])]


def _texts(given: Limits) -> Sequence[str]:
    texts = [given] if isinstance(given, str) else [] if given is None else given
    if not isinstance(texts, list | tuple) or not all(isinstance(text, str) for text in texts):
        raise InputError(
            f'limits is {given!r}; give {{"life": (20, None)}}, or text such as "life>=20".'
        )
    return texts


def _relation_in(text: str, known: Iterable[str]) -> re.Match[str]:
    names = {name.casefold() for name in known}
    splits = list(_RELATION.finditer(text))
    if not splits:
        raise InputError(
            f'the limit {text!r} compares nothing; write "NAME>=NUMBER", "NAME<=NUMBER" or '
            '"NAME=VALUE", in quotes so that a shell leaves it alone.'
        )
    # A name may itself hold one of the signs.
    return next((x for x in splits if text[: x.start()].strip().casefold() in names), splits[0])


def _of_text(text: str, columns: Columns) -> Limit:
    at = _relation_in(text, columns)
    name, value = column_named(text[: at.start()].strip(), columns), text[at.end() :].strip()
    relation = _SPELLINGS.get(at[0], at[0])
    if relation in _ORDERS:
        return _order(name, relation, _number_or_text(value))
    exact = [x for x in columns[name] if cell_text(x) == value]
    loose = [x for x in columns[name] if cell_text(x).casefold() == value.casefold()]
    return Limit(name, relation, (exact or loose or [_number_or_text(value)])[:1])


def _order(name: str, relation: str, bound: Any) -> Limit:
    if not is_number(bound) or math.isnan(bound):
        raise InputError(f"a limit of {name} is {bound!r}; it should be a number, such as 2.5.")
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
