"""The kinds of decision variable.

In an array each is a float: a category is its index, and a permutation has one for each place.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from moea.arrays import Floats
from moea.core.encoding import CATEGORY, INTEGER, ITEM, PERMUTATION_KINDS, REAL, Column
from moea.core.limits import MAX_VARIABLES, counted
from moea.errors import InputError, suggestion
from moea.problems.arguments import check_options, finite_number, listed, positive_number

_LARGEST_INTEGER = 2**51  # Beyond it a float cannot hold the halves that bound an integer's cell.
_MOST_STEPS = 1e12  # From 0 to a real's bound. Finer ones drown in its rounding errors.


@dataclass(frozen=True)
class Real:
    """A real variable: continuous, or in equal steps.

    Attributes:
        lower: The least value.
        upper: The greatest value; with a step, if a whole number of steps leads to it.
        log: Whether to search on a logarithmic scale, each decade equally.
        step: The distance between two values, counted from `lower`. None allows any value.

    Raises:
        InputError: The bounds are not finite and in order, or not positive on a log scale, or the
            step does not fit them.
    """

    lower: float
    upper: float
    log: bool = False
    step: float | None = None

    def __post_init__(self) -> None:
        _check_bounds(self.lower, self.upper)
        _check_scale(self.lower, self.log)
        if self.step is None:
            return
        step, span = positive_number("step", self.step), f"from {self.lower} to {self.upper}"
        if max(abs(self.lower), abs(self.upper)) > _MOST_STEPS * step:
            raise InputError(f"a step of {step:g} is too fine for floats {span}; drop it.")
        if _last_step(self.lower, self.upper, step) == self.lower < self.upper:
            raise InputError(f"a step of {step:g} leaves one value {span}; give a smaller one.")

    def column(self, values: Floats) -> NDArray[Any]:
        """Convert this variable's values to their stored type.

        Args:
            values: Its column of an array of points.

        Returns:
            Contiguous floats.
        """
        return np.ascontiguousarray(values)

    def describe(self) -> dict[str, Any]:
        """The type, bounds, scale and any step, as plain data."""
        bounds = {"lower": float(self.lower), "upper": float(self.upper)}
        step = {} if self.step is None else {"step": float(self.step)}
        return {"type": "real", **bounds, "log": self.log, **step}


@dataclass(frozen=True)
class Integer:
    """An integer variable.

    Attributes:
        lower: The least value, included.
        upper: The greatest value, included if a whole number of steps leads to it.
        step: The distance between two values, counted from `lower`.
        log: Whether to search on a logarithmic scale, each decade equally.

    Raises:
        InputError: The bounds are not whole numbers in order within ±2**51, or not positive on a
            log scale, or the step is not a positive whole number.
    """

    lower: int
    upper: int
    step: int = 1
    log: bool = False

    def __post_init__(self) -> None:
        _check_bounds(self.lower, self.upper)
        for bound in self.lower, self.upper:
            if bound != int(bound) or abs(bound) > _LARGEST_INTEGER:
                raise InputError(
                    f"an integer's bound is {bound}; it should be a whole number within ±2**51."
                )
        if finite_number("step", self.step) < 1 or self.step != int(self.step):
            raise InputError(f"step is {self.step}; it should be a whole number of 1 or more.")
        _check_scale(self.lower, self.log)

    def column(self, values: Floats) -> NDArray[Any]:
        """Convert this variable's values to their stored type.

        Args:
            values: Its column of an array of points.

        Returns:
            The nearest integers.
        """
        return np.rint(values).astype(np.int64)

    def describe(self) -> dict[str, Any]:
        """The type and bounds, and any step or log scale, as plain data."""
        described = {"type": "integer", "lower": int(self.lower), "upper": int(self.upper)}
        if self.step != 1:
            described["step"] = int(self.step)
        return described | ({"log": True} if self.log else {})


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
            or all are booleans, and else as text. So are numbers that 64 bits cannot hold.
        ordered: Whether neighbours in `values` are alike, as sizes are. The search then steps
            along them as along an integer, where it would jump to any other.

    Raises:
        InputError: `values` is empty, is a set or a string, or repeats a value.
    """

    lower = 0
    ordered = False

    def __init__(self, values: Iterable[Any], ordered: bool = False) -> None:
        if not isinstance(ordered, bool):
            raise InputError(f"ordered is {ordered!r}; it should be true or false.")
        if ordered:
            self.ordered = True
        given = listed("the values of a choice", values)
        if not given:
            raise InputError("a choice has no values; give at least one.")
        self.values = tuple(v.item() if isinstance(v, np.generic) else v for v in given)
        self.upper = len(given) - 1
        if _fit_an_array(self.values):
            self.labels = np.array(self.values)
        else:
            texts = [str(getattr(value, "__name__", value)) for value in self.values]
            self.labels = np.array(texts, dtype=object)
        if len(set(self.labels.tolist())) < len(given):
            raise InputError(f"the choice {self.labels.tolist()} repeats a value; list each once.")

    def __repr__(self) -> str:
        return f"Choice({list(self.values)!r}{', ordered=True' * self.ordered})"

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
        order = {"ordered": True} if self.ordered else {}
        return {"type": "choice", "values": self.labels.tolist(), **order}


@dataclass(frozen=True)
class Permutation:
    """The numbers from 0 to `size` - 1, in an order that the search decides.

    Attributes:
        size: The number of items.
        kind: `tour` if what counts is which items are neighbours, `order` if it is which come
            first. It picks the operators; `any` uses those of both.

    Raises:
        InputError: The size is not a whole number of 2 or more, or the kind is unknown.
    """

    size: int
    kind: Literal["any", "tour", "order"] = "any"

    def __post_init__(self) -> None:
        counted("the size of a permutation", self.size, 2, MAX_VARIABLES)
        if self.kind not in PERMUTATION_KINDS:
            hint = suggestion(str(self.kind), PERMUTATION_KINDS)
            raise InputError(f"{self.kind!r} is not a kind of permutation. {hint}")

    def column(self, values: Floats) -> NDArray[Any]:
        """Convert this variable's values to their stored type.

        Args:
            values: Its columns of an array of points.

        Returns:
            A row of integers for each point.
        """
        return np.rint(values).astype(np.int64, order="C")

    def describe(self) -> dict[str, Any]:
        """The type, size and kind, as plain data."""
        return {"type": "permutation", "size": int(self.size), "kind": self.kind}


Variable = Real | Integer | Binary | Choice | Permutation

_TYPES: dict[str, type[Variable]] = {
    "real": Real,
    "integer": Integer,
    "binary": Binary,
    "choice": Choice,
    "permutation": Permutation,
}


def columns_of(variable: Variable) -> list[Column]:
    """The columns that a variable takes in an array of points."""
    match variable:
        case Real(lower, upper, log, step):
            if step is None:
                return [Column(REAL, lower, upper, log=log)]
            return [Column(INTEGER, lower, _last_step(lower, upper, step), step, log)]
        case Choice(ordered=True):
            return [Column(INTEGER, 0, variable.upper)]
        case Integer(lower, upper, step, log):
            return [Column(INTEGER, lower, upper - (upper - lower) % step, step, log)]
        case Permutation(size):
            return [Column(ITEM, 0, size - 1)] * size
    return [Column(CATEGORY, 0, variable.upper)]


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
        "moea.Real, moea.Integer, moea.Binary, moea.Choice and moea.Permutation."
    )


def _from_table(table: dict[str, Any]) -> Variable:
    kind = str(table.pop("type", "choice" if "values" in table else "real"))
    if kind not in _TYPES:
        raise InputError(f"{kind} is not a type. {suggestion(kind, _TYPES)}")
    check_options(f"the type {kind}", _TYPES[kind], table)
    return _TYPES[kind](**table)


def _last_step(lower: float, upper: float, step: float) -> float:
    """The greatest value of a stepped real. In decimals, as 0.3 / 0.1 is below 3 in floats."""
    low, high, size = (Decimal(repr(float(x))) for x in (lower, upper, step))
    steps = (high - low) / size
    if abs(steps - round(steps)) < 1e-9 and round(steps):  # As for a step of 1 / 3.
        return float(upper)
    return float(low + int(steps) * size)


def _fit_an_array(values: tuple[Any, ...]) -> bool:
    """Whether an array of numbers or booleans holds each of these values exactly."""
    if set(map(type, values)) not in ({bool}, {int}, {float}, {int, float}):
        return False
    array = np.array(values)
    pairs = zip(values, array.tolist(), strict=True)
    return array.dtype.kind in "bif" and all(a == b for a, b in pairs if isinstance(a, int))


def _check_scale(lower: float, log: Any) -> None:
    if not isinstance(log, bool):
        raise InputError(f"log is {log!r}; it should be true or false.")
    if log and lower <= 0:
        raise InputError(f"lower is {lower}; on a log scale it should be greater than 0.")


def _check_bounds(lower: Any, upper: Any) -> None:
    width = finite_number("upper", upper) - finite_number("lower", lower)
    if width < 0:
        raise InputError(f"the lower bound {lower} is above the upper bound {upper}; swap them.")
    if width == np.inf:
        raise InputError(f"the range from {lower} to {upper} is too wide for a float; narrow it.")
