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
    """`xl` and `xu` bound the user's values; `lower` and `upper` bound the search.

    The search sees the logarithm of a log-scaled variable, and a cell of width 1 for each whole
    number or category, so that every algorithm handles every type.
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
        """Real variables x1, x2, and so on. A single number bounds them all."""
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
        """Points of the search in the user's units; `Z` itself if the two are the same."""
        if self._plain:
            return Z
        X = Z.copy()
        X[:, self._logs] = np.power(10.0, Z.take(self._logs, axis=1))
        X[:, self._whole] = np.floor(Z[:, self._whole] + 0.5)
        return np.clip(X, self.xl, self.xu, out=X)

    def to_search(self, X: Floats) -> Floats:
        return X if self._plain else np.clip(self._logged(X), self.lower, self.upper)

    def columns(self, X: Floats) -> dict[str, NDArray[Any]]:
        """Each variable's values in its own type, as they are stored."""
        triples = zip(self.names, self.variables, X.T, strict=True)
        return {name: variable.column(values) for name, variable, values in triples}

    def arguments(self, X: Floats) -> dict[str, NDArray[Any]]:
        """As `columns`, but with the very objects of each choice, for the user's function."""
        columns = self.columns(X.copy("F"))  # The function may write to them.
        for name, variable, values in zip(self.names, self.variables, X.T, strict=True):
            if isinstance(variable, Choice) and variable.labels.dtype == object:
                objects = np.fromiter(variable.values, dtype=object)
                columns[name] = objects[np.rint(values).astype(np.int64)]
        return columns

    def points(self, X: Floats) -> list[dict[str, Any]]:
        """Each row as a mapping from names to Python values."""
        columns = [column.tolist() for column in self.arguments(X).values()]
        for index, variable in enumerate(self.variables):
            if isinstance(variable, Choice):
                columns[index] = [variable.values[round(i)] for i in X[:, index].tolist()]
        return [dict(zip(self.names, row, strict=True)) for row in zip(*columns, strict=True)]

    def from_columns(self, columns: Mapping[str, Any], source: str) -> Floats:
        """Points from named columns, in any order and letter case. Other columns are ignored."""
        table = columns if isinstance(columns, Table) else Table(columns, str(source))
        found = [table.find(name) for name in self.names]
        if len({len(table[name]) for name in found}) > 1:
            raise InputError(f"{source}: the columns differ in length; give each row every value.")
        pairs = zip(self.variables, found, strict=True)
        X = np.column_stack([_read(variable, table, name) for variable, name in pairs])
        return self._inside(X, lambda row, column: table.place(row, found[column]))

    def checked(self, X: ArrayLike, what: str) -> Floats:
        """`X` as rows of valid points, or an error that names the row and the column."""
        return self._inside(
            self.shaped(X, what),
            lambda row, column: f"{what}, row {row + 1}, column {self.names[column]}",
        )

    def shaped(self, X: ArrayLike, what: str) -> Floats:
        points = _floats(X, what)
        if points.ndim != 2 or points.shape[1] != len(self.names):
            raise InputError(
                f"{what} has shape {points.shape}; expected (points, {len(self.names)}), "
                "one row for each point."
            )
        return points

    def describe(self) -> list[dict[str, Any]]:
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
