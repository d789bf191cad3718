"""The variables of a problem, and the continuous box in which algorithms search for them."""

import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from moea.arrays import Floats
from moea.core.encoding import PERMUTATION_KINDS, REAL, Encoding
from moea.core.limits import MAX_VARIABLES, counted
from moea.errors import InputError
from moea.problems.arguments import numbered
from moea.problems.categories import TRUTHS, category_indices
from moea.problems.variables import (
    Binary,
    Choice,
    Integer,
    Permutation,
    Real,
    Variable,
    as_variable,
    columns_of,
)
from moea.reading.table import Table


class Space:
    """The decision space: named variables, and their encoding as a continuous box.

    The search sees the logarithm of a log-scaled variable, a cell around each whole number or
    category, and a column for each place of a permutation, so every algorithm handles every type.

    Args:
        variables: A map from each name to `[lower, upper]`, a `Real`, `Integer`, `Binary`,
            `Choice` or `Permutation`, or a dict with a `type`.

    Attributes:
        names: The variables' names, in column order.
        variables: The variables, in the same order.
        encoding: The type of each column, for the operators.
        xl: The lower bound of each column, in the user's units.
        xu: The upper bounds, in the user's units.
        lower: The lower bounds of the search.
        upper: The upper bounds of the search.

    Raises:
        InputError: A variable is invalid, or there are none or too many.
    """

    def __init__(self, variables: Mapping[str, Any]) -> None:
        if not isinstance(variables, Mapping):
            raise InputError(
                f"variables is {variables!r}; it should map each name to its bounds or type."
            )
        counted("the number of variables", len(variables), 1, MAX_VARIABLES)
        self.names = tuple(variables)
        self.variables = tuple(as_variable(name, given) for name, given in variables.items())
        columns, permutations = [], []
        owners: list[int] = []
        self._places: list[int | slice] = []
        for number, variable in enumerate(self.variables):
            start, own = len(owners), columns_of(variable)
            counted("the number of variables and items", start + len(own), 1, MAX_VARIABLES)
            columns += own
            owners += [number] * len(own)
            if isinstance(variable, Permutation):
                permutations.append((start, len(own), PERMUTATION_KINDS.index(variable.kind)))
            self._places.append(start if len(own) == 1 else slice(start, len(owners)))
        self._owners = np.array(owners)
        self.encoding = Encoding(columns, permutations)
        self.xl, self.xu = self.encoding.low, self.encoding.high
        self.lower, self.upper = self.encoding.lower, self.encoding.upper
        stepped = [isinstance(x, Real) and x.step is not None for x in self.variables]
        self._stepped_reals = np.array(stepped)[self._owners]
        kinds = set(map(type, self.variables))
        self._alike = kinds in ({Real}, {Integer}, {Binary})

    @property
    def array_type(self) -> type:
        """The narrowest of bool, int64 and float64 that holds a whole point."""
        if all(isinstance(variable, Binary) for variable in self.variables):
            return np.bool_
        return np.float64 if any(isinstance(x, Real) for x in self.variables) else np.int64

    @classmethod
    def box(cls, xl: Any, xu: Any, n_var: int | None = None) -> Self:
        """Build a space of real variables named x1, x2 and so on.

        Args:
            xl: The lower bound of each variable, or one number for all.
            xu: The upper bounds, likewise.
            n_var: The number of variables, needed when both bounds are single numbers.

        Returns:
            The space.

        Raises:
            InputError: The bounds are invalid, or do not settle the number of variables.
        """
        bounds = _floats(xl, "xl"), _floats(xu, "xu")
        sizes = {len(bound) for bound in bounds if bound.ndim}
        if n_var is not None:
            sizes.add(counted("n_var", n_var, 1, MAX_VARIABLES))
        if len(sizes) != 1 or max(bound.ndim for bound in bounds) > 1:
            raise InputError(
                f"xl has shape {bounds[0].shape}, xu has shape {bounds[1].shape} and n_var is "
                f"{n_var}; give two lists with a bound for each variable, or two numbers and n_var."
            )
        size = counted("the number of variables", sizes.pop(), 1, MAX_VARIABLES)
        pairs = zip(*(np.broadcast_to(bound, size).tolist() for bound in bounds), strict=True)
        return cls(dict(zip(numbered("x", size), pairs, strict=True)))

    def to_values(self, Z: Floats) -> Floats:
        """Decode points from search coordinates to the user's units.

        Args:
            Z: Points within `lower` and `upper`, one to a row.

        Returns:
            The decoded points; `Z` itself if the two systems are the same.
        """
        return self.encoding.decode(Z)

    def to_search(self, X: Floats) -> Floats:
        """Encode points from the user's units to search coordinates.

        Args:
            X: Points within `xl` and `xu`, one to a row.

        Returns:
            The encoded points; `X` itself if the two systems are the same.
        """
        return self.encoding.encode(X)

    def columns(self, X: Floats) -> dict[str, NDArray[Any]]:
        """Split points into typed columns, as they are stored.

        Args:
            X: Points in the user's units, one to a row.

        Returns:
            Each variable's values by name. A choice's values are its labels, and a permutation's
            are a matrix.
        """
        triples = zip(self.names, self.variables, self._places, strict=True)
        return {name: variable.column(X[:, at]) for name, variable, at in triples}

    def arguments(self, X: Floats) -> dict[str, NDArray[Any]]:
        """Split points into the typed columns that a vectorised function takes.

        Args:
            X: Points in the user's units, one to a row.

        Returns:
            A copy of each variable's values by name. A choice's values are the original objects.
        """
        if self._alike:
            return dict(zip(self.names, self._typed(X).T.copy(), strict=True))
        columns = self.columns(X.copy("F"))  # The function may write to them.
        for name, variable, at in zip(self.names, self.variables, self._places, strict=True):
            if isinstance(variable, Choice) and variable.labels.dtype == object:
                objects = np.fromiter(variable.values, dtype=object)
                columns[name] = objects[np.rint(X[:, at]).astype(np.int64)]
        return columns

    def points(self, X: Floats) -> list[dict[str, Any]]:
        """Convert points to the dicts that a function of one point takes.

        Args:
            X: Points in the user's units, one to a row.

        Returns:
            For each row, a map from names to Python values. A permutation is an integer array.
        """
        if self._alike and isinstance(self.variables[0], Binary):
            return _binary_points(self.names, self._typed(X))
        if self._alike:
            return [dict(zip(self.names, row, strict=True)) for row in self._typed(X).tolist()]
        columns = []
        for variable, at in zip(self.variables, self._places, strict=True):
            if isinstance(variable, Choice):
                columns.append([variable.values[round(i)] for i in X[:, at].tolist()])
            else:
                values = variable.column(X[:, at])
                columns.append(list(values) if values.ndim == 2 else values.tolist())
        return [dict(zip(self.names, row, strict=True)) for row in zip(*columns, strict=True)]

    def from_arguments(
        self, given: Mapping[str, Any] | Sequence[Mapping[str, Any]], source: str
    ) -> Floats:
        """The inverse of `arguments`, and of `points`. Bounds are not checked.

        Args:
            given: A column for each variable, or a dict for each point.
            source: Where they came from, for error messages.

        Returns:
            The points in the user's units, one to a row.

        Raises:
            InputError: A variable is missing, or a value is not of its variable's type.
        """
        parts = []
        for name, variable in zip(self.names, self.variables, strict=True):
            try:
                cells = given[name] if isinstance(given, Mapping) else [x[name] for x in given]
            except KeyError:
                raise InputError(f"{source} has no {name}; include every variable.") from None
            place = f"{source}, variable {name}"
            if isinstance(variable, Choice):
                cells = [_position(variable, cell, place) for cell in cells]
            parts.append(_floats(cells, place))
            each = (variable.size,) if isinstance(variable, Permutation) else ()
            if not parts[0].ndim or parts[-1].shape != (len(parts[0]), *each):
                wanted = f"{each[0]} items" if each else "one value"
                raise InputError(f"{place} has shape {parts[-1].shape}; give each point {wanted}.")
        return np.column_stack(parts)

    def from_columns(self, columns: Mapping[str, Any], source: str) -> Floats:
        """Read points from named columns.

        Args:
            columns: A column for each variable, in any order and letter case. Others are ignored.
            source: Where the columns came from, for error messages.

        Returns:
            The points in the user's units, one to a row.

        Raises:
            InputError: A column is missing or of another length, or a value is invalid.
        """
        table = columns if isinstance(columns, Table) else Table(columns, str(source))
        found = [table.find(name) for name in self.names]
        if len({len(table[name]) for name in found}) > 1:
            raise InputError(f"{source}: the columns differ in length; give each row every value.")
        pairs = zip(self.variables, found, strict=True)
        X = np.column_stack([_read(variable, table, name) for variable, name in pairs])
        return self._inside(X, lambda row, column: table.place(row, found[self._owners[column]]))

    def checked(self, X: ArrayLike, what: str) -> Floats:
        """Validate the shape and the values of points.

        Args:
            X: Points in the user's units, one to a row.
            what: Their name in error messages.

        Returns:
            `X` as an array of floats.

        Raises:
            InputError: The shape is wrong, or a value is out of bounds or should be whole.
        """
        return self._inside(
            self.shaped(X, what),
            lambda row, at: f"{what}, row {row + 1}, column {self.names[self._owners[at]]}",
        )

    def shaped(self, X: ArrayLike, what: str) -> Floats:
        """Validate the shape of points, but not their values.

        Args:
            X: Points, one to a row.
            what: Their name in error messages.

        Returns:
            `X` as a contiguous array of floats.

        Raises:
            InputError: `X` is not numbers of shape (points, variables).
        """
        points = _floats(X, what)
        if points.ndim != 2 or points.shape[1] != len(self.xl):
            raise InputError(
                f"{what} has shape {points.shape}; expected (points, {len(self.xl)}), "
                "one row for each point."
            )
        return points

    def describe(self) -> list[dict[str, Any]]:
        """Describe the variables as plain data.

        Returns:
            For each variable, a dict of its name, its type and any bounds or values.
        """
        pairs = zip(self.names, self.variables, strict=True)
        return [{"name": name, **variable.describe()} for name, variable in pairs]

    def _typed(self, X: Floats) -> NDArray[Any]:
        """Variables that are all alike are converted in one step."""
        return self.variables[0].column(X)

    def _inside(self, X: Floats, place: Callable[[int, int], str]) -> Floats:
        encoding = self.encoding
        for start, size, _ in encoding.permutations.tolist():
            items = X[:, start : start + size]
            for row in np.flatnonzero((np.sort(items) != np.arange(size)).any(axis=1))[:1]:
                shown = [int(x) if x.is_integer() else x for x in items[row].tolist()]
                raise InputError(f"{place(row, start)}: {_not_a_permutation(shown, size)}")
        valid = (self.xl <= X) & (self.xu >= X)
        if not encoding.is_real:
            nearest = encoding.rounded(np.array(np.nan_to_num(X), order="C"))
            # A stepped real may have come through sums of floats, or through single precision.
            slack = np.minimum(1e-7 * (abs(nearest) + encoding.step), 1e-3 * encoding.step)
            valid = abs(nearest - X) <= np.where(self._stepped_reals, slack, 0.0)
        if valid.all():
            return X if encoding.is_real else nearest
        row, column = divmod(int(valid.argmin()), X.shape[1])
        variable = self.variables[self._owners[column]]
        kind = "a number" if isinstance(variable, Real) else "a whole number"
        is_stepped = (step := encoding.step[column]) != 1 or isinstance(variable, Real)
        steps = f" in steps of {step:.15g}" if is_stepped and encoding.kind[column] != REAL else ""
        raise InputError(
            f"{place(row, column)}: {X[row, column]} is out of bounds; it should be {kind} "
            f"from {self.xl[column]} to {self.xu[column]}{steps}."
        )


def _binary_points(names: Sequence[str], bits: NDArray[Any]) -> list[dict[str, Any]]:
    """Copies of the usual point with a few flips, as copying a dict is far cheaper than filling."""
    is_usual = 2 * bits.sum(axis=0) > len(bits)
    usual = dict(zip(names, is_usual.tolist(), strict=True))
    flips = np.fromiter(((name, not bit) for name, bit in usual.items()), object, len(names))
    points = [usual.copy() for _ in bits]
    for point, differs in zip(points, bits != is_usual, strict=True):
        point.update(flips[differs].tolist())
    return points


def _floats(values: Any, what: str) -> Floats:
    try:
        return np.asarray(values, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} should hold only numbers, in equal rows ({error}).") from None


def _read(variable: Variable, table: Table, name: str) -> Floats:
    if isinstance(variable, Choice):
        return category_indices(variable, table, name)
    if isinstance(variable, Permutation):
        rows = [_items(x, variable.size, table, row, name) for row, x in enumerate(table[name])]
        return np.array(rows, float).reshape(-1, variable.size)
    return table.numbers(name, TRUTHS if isinstance(variable, Binary) else None)


def _items(cell: Any, size: int, table: Table, row: int, name: str) -> Floats:
    """A list, or a text such as `[2, 0, 1]` or `2 0 1`."""
    items = re.findall(r"[^\s,;()\[\]]+", cell) if isinstance(cell, str) else cell
    with suppress(TypeError, ValueError):
        if (numbers := np.asarray(items, float)).shape == (size,):
            return numbers
    raise InputError(f"{table.place(row, name)}: {_not_a_permutation(cell, size)}")


def _not_a_permutation(given: Any, size: int) -> str:
    return f"{given!r:.200} is not a permutation; list each number from 0 to {size - 1} once."


def _position(choice: Choice, value: Any, place: str) -> int:
    for position, known in enumerate(choice.values):
        if known is value:
            return position
    try:
        return choice.values.index(value)
    except ValueError:
        raise InputError(f"{place}: {value!r:.80} is not a value of {choice}.") from None
