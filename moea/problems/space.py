"""The variables of a problem, and the continuous box in which algorithms search for them."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from moea.arrays import Floats
from moea.core.limits import MAX_VARIABLES, counted
from moea.errors import InputError
from moea.problems.arguments import numbered
from moea.problems.variables import Binary, Choice, Real, Variable, as_variable
from moea.reading.table import Table, loosely

_TRUTHS = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}


class Space:
    """The decision space: named variables, and their encoding as a continuous box.

    The search sees the logarithm of a log-scaled variable, and a cell of width 1 for each whole
    number or category, so that every algorithm handles every type.

    Args:
        variables: A map from each name to `[lower, upper]`, a `Real`, `Integer`, `Binary` or
            `Choice`, or a dict with a `type`.

    Attributes:
        names: The variables' names, in column order.
        variables: The variables, in the same order.
        xl: The lower bounds, in the user's units.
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
        self.xl = np.array([variable.lower for variable in self.variables], dtype=float)
        self.xu = np.array([variable.upper for variable in self.variables], dtype=float)
        self._logs = np.flatnonzero([isinstance(v, Real) and v.log for v in self.variables])
        self._whole = np.flatnonzero([not isinstance(v, Real) for v in self.variables])
        self._plain = not len(self._logs) and not len(self._whole)
        self.lower, self.upper = self._logged(np.array([self.xl, self.xu]))
        free = self._whole[(self.xl < self.xu)[self._whole]]
        self.lower[free] -= 0.5
        self.upper[free] += 0.5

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
        if self._plain:
            return Z
        X = Z.copy()
        X[:, self._logs] = np.power(10.0, Z.take(self._logs, axis=1))
        X[:, self._whole] = np.floor(Z[:, self._whole] + 0.5)
        return np.clip(X, self.xl, self.xu, out=X)

    def to_search(self, X: Floats) -> Floats:
        """Encode points from the user's units to search coordinates.

        Args:
            X: Points within `xl` and `xu`, one to a row.

        Returns:
            The encoded points; `X` itself if the two systems are the same.
        """
        return X if self._plain else np.clip(self._logged(X), self.lower, self.upper)

    def columns(self, X: Floats) -> dict[str, NDArray[Any]]:
        """Split points into typed columns, as they are stored.

        Args:
            X: Points in the user's units, one to a row.

        Returns:
            Each variable's values by name. A choice's values are its labels.
        """
        triples = zip(self.names, self.variables, X.T, strict=True)
        return {name: variable.column(values) for name, variable, values in triples}

    def arguments(self, X: Floats) -> dict[str, NDArray[Any]]:
        """Split points into the typed columns that a vectorised function takes.

        Args:
            X: Points in the user's units, one to a row.

        Returns:
            A copy of each variable's values by name. A choice's values are the original objects.
        """
        columns = self.columns(X.copy("F"))  # The function may write to them.
        for name, variable, values in zip(self.names, self.variables, X.T, strict=True):
            if isinstance(variable, Choice) and variable.labels.dtype == object:
                objects = np.fromiter(variable.values, dtype=object)
                columns[name] = objects[np.rint(values).astype(np.int64)]
        return columns

    def points(self, X: Floats) -> list[dict[str, Any]]:
        """Convert points to the dicts that a function of one point takes.

        Args:
            X: Points in the user's units, one to a row.

        Returns:
            For each row, a map from names to Python values.
        """
        columns = [column.tolist() for column in self.arguments(X).values()]
        for index, variable in enumerate(self.variables):
            if isinstance(variable, Choice):
                columns[index] = [variable.values[round(i)] for i in X[:, index].tolist()]
        return [dict(zip(self.names, row, strict=True)) for row in zip(*columns, strict=True)]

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
        return self._inside(X, lambda row, column: table.place(row, found[column]))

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
            lambda row, column: f"{what}, row {row + 1}, column {self.names[column]}",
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
        if points.ndim != 2 or points.shape[1] != len(self.names):
            raise InputError(
                f"{what} has shape {points.shape}; expected (points, {len(self.names)}), "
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

    def _logged(self, X: Floats) -> Floats:
        Z = X.copy()
        Z[:, self._logs] = np.log10(X[:, self._logs])
        return Z

    def _inside(self, X: Floats, place: Callable[[int, int], str]) -> Floats:
        valid = (self.xl <= X) & (self.xu >= X)
        valid[:, self._whole] &= X[:, self._whole] == np.rint(X[:, self._whole])
        if valid.all():
            return X
        row, column = divmod(int(valid.argmin()), X.shape[1])
        kind = "a whole number" if column in self._whole else "a number"
        raise InputError(
            f"{place(row, column)}: {X[row, column]} is out of bounds; it should be {kind} "
            f"from {self.xl[column]} to {self.xu[column]}."
        )


def _floats(values: Any, what: str) -> Floats:
    try:
        return np.asarray(values, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} should hold only numbers, in equal rows ({error}).") from None


def _read(variable: Variable, table: Table, name: str) -> Floats:
    if isinstance(variable, Choice):
        return _category_indices(variable.labels.tolist(), table, name)
    return table.numbers(name, _TRUTHS if isinstance(variable, Binary) else None)


def _category_indices(labels: Sequence[Any], table: Table, name: str) -> Floats:
    index = {label: position for position, label in enumerate(labels)}
    if isinstance(labels[0], str):
        cells = [str(cell) for cell in table[name]]
        loose = {loosely(label): position for label, position in index.items()}
        if len(loose) < len(index):
            loose = {}
        found = [index.get(c, loose.get(loosely(c))) for c in cells]
    else:
        cells = table.numbers(name, _TRUTHS).tolist()
        found = [index.get(cell) for cell in cells]
    if None in found:
        row = found.index(None)
        raise InputError(
            f"{table.place(row, name)}: {cells[row]!r} is not one of the choices {labels}."
        )
    return np.array(found, dtype=float)
