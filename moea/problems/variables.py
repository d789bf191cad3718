"""The kinds of decision variable. In an array each is a float: a category is its index."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from moea.arrays import Floats
from moea.errors import InputError, suggestion
from moea.problems.arguments import check_options, finite_number, listed

_LARGEST_INTEGER = 2**51  # Beyond it a float cannot hold the halves that bound an integer's cell.


@dataclass(frozen=True)
class Real:
    """A continuous variable.

    Attributes:
        lower: The least value.
        upper: The greatest value.
        log: Whether to search on a logarithmic scale, each decade equally.

    Raises:
        InputError: The bounds are not finite and in order, or not positive on a log scale.
    """

    lower: float
    upper: float
    log: bool = False

    def __post_init__(self) -> None:
        _check_bounds(self.lower, self.upper)
        if not isinstance(self.log, bool):
            raise InputError(f"log is {self.log!r}; it should be true or false.")
        if self.log and self.lower <= 0:
            raise InputError(f"lower is {self.lower}; on a log scale it should be greater than 0.")

    def column(self, values: Floats) -> NDArray[Any]:
        """Convert this variable's values to their stored type.

        Args:
            values: Its column of an array of points.

        Returns:
            Contiguous floats.
        """
        return np.ascontiguousarray(values)

    def describe(self) -> dict[str, Any]:
        """The type, bounds and scale, as plain data."""
        bounds = {"lower": float(self.lower), "upper": float(self.upper)}
        return {"type": "real", **bounds, "log": self.log}


@dataclass(frozen=True)
class Integer:
    """An integer variable.

    Attributes:
        lower: The least value, included.
        upper: The greatest value, included.

    Raises:
        InputError: The bounds are not whole numbers in order, within ±2**51.
    """

    lower: int
    upper: int

    def __post_init__(self) -> None:
        _check_bounds(self.lower, self.upper)
        for bound in self.lower, self.upper:
            if bound != int(bound) or abs(bound) > _LARGEST_INTEGER:
                raise InputError(
                    f"an integer's bound is {bound}; it should be a whole number within ±2**51."
                )

    def column(self, values: Floats) -> NDArray[Any]:
        """Convert this variable's values to their stored type.

        Args:
            values: Its column of an array of points.

        Returns:
            The nearest integers.
        """
        return np.rint(values).astype(np.int64)

    def describe(self) -> dict[str, Any]:
        """The type and bounds, as plain data."""
        return {"type": "integer", "lower": int(self.lower), "upper": int(self.upper)}


@dataclass(frozen=True)
class Binary:
    """A variable that is true or false."""

    lower = 0
    upper = 1

    def column(self, values: Floats) -> NDArray[Any]:
        """Convert this variable's values to their stored type.

        Args:
            values: Its column of an array of points.

        Returns:
            Booleans, true above 0.5.
        """
        return values > 0.5

    def describe(self) -> dict[str, Any]:
        """The type, as plain data."""
        return {"type": "binary"}


class Choice:
    """A categorical variable.

    Args:
        values: The categories, in a fixed order. They are stored as they are if all are numbers
            or all are booleans, and else as text.

    Raises:
        InputError: `values` is empty, is a set or a string, or repeats a value.
    """

    lower = 0

    def __init__(self, values: Iterable[Any]) -> None:
        given = listed("the values of a choice", values)
        if not given:
            raise InputError("a choice has no values; give at least one.")
        self.values = tuple(v.item() if isinstance(v, np.generic) else v for v in given)
        self.upper = len(given) - 1
        if {type(value) for value in self.values} in ({bool}, {int}, {float}, {int, float}):
            self.labels = np.array(self.values)
        else:
            texts = [str(getattr(value, "__name__", value)) for value in self.values]
            self.labels = np.array(texts, dtype=object)
        if len(set(self.labels.tolist())) < len(given):
            raise InputError(f"the choice {self.labels.tolist()} repeats a value; list each once.")

    def __repr__(self) -> str:
        return f"Choice({list(self.values)!r})"

    def column(self, values: Floats) -> NDArray[Any]:
        """Convert this variable's values to their stored type.

        Args:
            values: Its column of an array of points, which holds indices of categories.

        Returns:
            The categories' labels.
        """
        return self.labels[np.rint(values).astype(np.int64)]

    def describe(self) -> dict[str, Any]:
        """The type and the categories' labels, as plain data."""
        return {"type": "choice", "values": self.labels.tolist()}


Variable = Real | Integer | Binary | Choice

_TYPES: dict[str, type[Variable]] = {
    "real": Real,
    "integer": Integer,
    "binary": Binary,
    "choice": Choice,
}


def as_variable(name: str, given: Any) -> Variable:
    """Convert a pair of bounds, or a dict like that of `describe`, to a variable."""
    try:
        if isinstance(given, Variable):
            return given
        if isinstance(given, Mapping):
            return _from_table(dict(given))
        if isinstance(given, list | tuple) and len(given) == 2:
            return Real(*given)
    except InputError as error:
        raise InputError(f"variable {name}: {error}") from None
    raise InputError(
        f"variable {name} is {given!r}; give [lower, upper], a table with a type, or one of "
        "moea.Real, moea.Integer, moea.Binary and moea.Choice."
    )


def _from_table(table: dict[str, Any]) -> Variable:
    kind = str(table.pop("type", "choice" if "values" in table else "real"))
    if kind not in _TYPES:
        raise InputError(f"{kind} is not a type. {suggestion(kind, _TYPES)}")
    check_options(f"the type {kind}", _TYPES[kind], table)
    return _TYPES[kind](**table)


def _check_bounds(lower: Any, upper: Any) -> None:
    width = finite_number("upper", upper) - finite_number("lower", lower)
    if width < 0:
        raise InputError(f"the lower bound {lower} is above the upper bound {upper}; swap them.")
    if width == np.inf:
        raise InputError(f"the range from {lower} to {upper} is too wide for a float; narrow it.")
