"""Checks on the numbers, names and options from which a problem is built."""

import inspect
import math
from collections.abc import Callable, Iterable, Mapping
from numbers import Real
from typing import Any

from moea.errors import InputError, suggestion

RUN_COLUMNS = (
    *("generation", "id", "parent", "born", "origin", "island", "cv"),
    *("source", "target", "accepted", "sent", "cause"),
)


def finite_number(what: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{what} is {value!r}; it should be a finite number.")
    return float(value)


def positive_number(what: str, value: Any) -> float:
    if (number := finite_number(what, value)) <= 0:
        raise InputError(f"{what} is {value!r}; it should be greater than 0.")
    return number


def listed(what: str, values: Any) -> list[Any]:
    """`values` as a list. A set is refused, as its order differs between processes."""
    if isinstance(values, str | bytes | set | frozenset) or not isinstance(values, Iterable):
        raise InputError(f"{what} is {values!r}; it should be a list.")
    return list(values)


def numbered(prefix: str, count: int) -> tuple[str, ...]:
    return tuple(f"{prefix}{number}" for number in range(1, count + 1))


def check_names(names: Iterable[Any]) -> None:
    """Check that names are valid column names, distinct in any letter case as DuckDB needs."""
    seen: dict[str, str] = {}
    for name in names:
        if not isinstance(name, str) or not name or name != name.strip() or not name.isprintable():
            raise InputError(f"{name!r} cannot be a name; give text with no space at either end.")
        key = name.casefold()
        if key in RUN_COLUMNS:
            raise InputError(
                f"the name {name!r} is taken by a column of every run "
                f"({', '.join(RUN_COLUMNS)}); choose another."
            )
        if key in seen:
            raise InputError(
                f"the names {seen[key]!r} and {name!r} clash; each variable, objective and "
                "constraint needs its own, whatever the letter case."
            )
        seen[key] = name


def check_options(owner: str, function: Callable[..., Any], options: Mapping[str, Any]) -> None:
    """Refuse options that `function` does not take, and the lack of one that it needs."""
    parameters = inspect.signature(function).parameters.values()
    known = {p.name: p for p in parameters if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)}
    if not any(p.kind is p.VAR_KEYWORD for p in parameters):
        for name in options:
            if name not in known:
                raise InputError(f"{name} is not an option of {owner}. {suggestion(name, known)}")
    for name, parameter in known.items():
        if parameter.default is parameter.empty and name not in options:
            raise InputError(f"{owner} needs the option {name}; give it a value.")
