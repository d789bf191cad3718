"""Named columns that know where they came from, so that an error can point to a cell."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from moea.arrays import Floats
from moea.errors import InputError
from moea.reading.numerals import decimal_marks, readings

ABSENT = "(absent)"
"""The cell of a row that was given as a dict without this key."""

_GAPS = ("", ABSENT, "none", "null", "nan", "na", "n/a", "#n/a", "<na>", "inf", "-inf")
_UNIT = re.compile(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]")
_OPTUNA_PREFIX = re.compile(r"^(params_|param |values_)")
_OPTUNA_ATTRIBUTE = re.compile(r"^(system_attrs_constraints:|user_attrs_|userattribute )")


class Table(Mapping[str, Any]):
    """A read-only map from names to columns, whose errors point to the cell at fault.

    Args:
        columns: Each column's texts or values, by name.
        source: The file or other origin, for error messages.
        lines: Each row's line in that file.
        usual_mark: The decimal mark to assume if no cell settles it. With None, an ambiguous
            number is an error.

    Attributes:
        has_header: False if the file named no columns, so that they are "1", "2" and so on.
        empty_line: The first empty line among the rows, if there is one.
    """

    def __init__(
        self,
        columns: Mapping[str, Any],
        source: str,
        lines: Sequence[int] | None = None,
        usual_mark: str | None = ".",
    ) -> None:
        self.source = source
        self._columns = columns
        self._lines = lines
        self._usual_mark = usual_mark
        self.has_header = True
        self.empty_line: int | None = None
        self._spellings: list[dict[str, list[str]]] = [{}, {}, {}]
        for name in columns:
            for known, spelling in zip(self._spellings, spellings(name), strict=True):
                known.setdefault(spelling, []).append(name)

    def __getitem__(self, name: str) -> Any:
        return self._columns[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)

    def find(self, name: str) -> str:
        """Look up a column's name, ignoring letter case and surrounding space.

        Failing that, a column may have Optuna's prefix, a unit in brackets, or spaces for `_`.

        Args:
            name: The name sought.

        Returns:
            The name as the table spells it.

        Raises:
            InputError: No column matches, or several do.
        """
        found = self.matches(name)
        if len(found) > 1:
            raise InputError(f"{self.source} has several columns {found} for {name}; keep one.")
        if not found:
            raise InputError(
                f"{self.source} has no column {name}, only {list(self)!r:.300}; "
                "add it, and keep the names just above the values, with no units between."
            )
        return found[0]

    def matches(self, name: str) -> list[str]:
        """List the columns that `find` would choose among.

        Args:
            name: The name sought.

        Returns:
            Their names as the table spells them; none if there is no such column.
        """
        pairs = zip(self._spellings, sought_as(name), strict=True)
        return next((known[key] for known, key in pairs if key in known), [])

    def named(self, names: Sequence[str]) -> "Table":
        """Name the columns of a table that has no header.

        Args:
            names: A name for each column, in order.

        Returns:
            The table under those names; itself if it has a header.

        Raises:
            InputError: The number of columns is another.
        """
        if self.has_header:
            return self
        if len(names) != len(self):
            raise InputError(
                f"{self.source} has no header and {len(self)} columns, where {len(names)} are "
                f"expected: {list(names)!r:.200}. Add a first row that names the columns."
            )
        table = self._with(dict(zip(names, self.values(), strict=True)), self._lines)
        table.empty_line = self.empty_line
        return table

    def rows(self, rows: Sequence[int]) -> "Table":
        """Select rows.

        Args:
            rows: Their numbers, counted from 0.

        Returns:
            A table of these rows, whose errors still name their lines.
        """
        columns = {name: [cells[row] for row in rows] for name, cells in self.items()}
        return self._with(columns, self._lines and [self._lines[row] for row in rows])

    def with_columns(self, columns: Mapping[str, Any]) -> "Table":
        """Replace the columns.

        Args:
            columns: Others of the same rows, by name.

        Returns:
            Their table, whose errors still name the lines.
        """
        return self._with(columns, self._lines)

    def _with(self, columns: Mapping[str, Any], lines: Sequence[int] | None) -> "Table":
        return Table(columns, self.source, lines, self._usual_mark)

    def place(self, row: int, name: str) -> str:
        """Describe a cell's location, for an error message.

        Args:
            row: The row, counted from 0.
            name: The column.

        Returns:
            Text such as "start.csv, row 2 (line 3), column x1".
        """
        line = f" (line {self._lines[row]})" if self._lines else ""
        if not row and self._lines and self._starts_with_units():
            line = f" (line {self._lines[0]}; remove it if it holds units)"
        return f"{self.source}, row {row + 1}{line}, column {name}"

    def numbers(
        self, name: str, words: Mapping[str, float] | None = None, *, gaps: bool = False
    ) -> Floats:
        """Parse a column as finite numbers, with a decimal point or comma.

        Args:
            name: The column, as the table spells it.
            words: Lower-case texts that stand for numbers, such as "yes".
            gaps: Whether a cell may be empty or infinite, which makes it NaN.

        Returns:
            A float for each row.

        Raises:
            InputError: A cell is not a finite number, or its decimal mark is ambiguous.
            KeyError: There is no such column.
        """
        cells = self[name]
        values = None
        if _is_numeric(cells) or self._only_decimal_points:
            with suppress(TypeError, ValueError):
                values = np.array(cells, dtype=np.float64)
        if values is None or values.ndim != 1:
            words = words or {}
            values = np.array([self._number(c, row, name, words) for row, c in enumerate(cells)])
        for row in np.flatnonzero(~np.isfinite(values)).tolist():
            cell = cells[row].item() if isinstance(cells[row], np.generic) else cells[row]
            if not (gaps and str(cell).strip().lower() in _GAPS):
                raise InputError(
                    f"{self.place(row, name)}: {cell!r} is not a number; put one there."
                )
            values[row] = np.nan
        return values

    def _number(self, cell: Any, row: int, name: str, words: Mapping[str, float]) -> float:
        if not isinstance(cell, str):
            try:
                return float(cell)
            except (TypeError, ValueError):
                return np.nan
        found = readings(cell)
        if not found:
            return words.get(cell.strip().lower(), np.nan)
        if len(found) == 1 or found["."] == found[","]:
            return found.popitem()[1]
        if len(self._marks) == 1:
            return found[next(iter(self._marks))]
        if not self._marks and self._usual_mark and self._usual_mark in cell:
            return found[self._usual_mark]
        small, large = sorted(found.values(), key=abs)
        raise InputError(
            f"{self.place(row, name)}: {cell!r} may mean {small:g} or {large:.0f}; write numbers "
            "with a decimal point and no thousands separator, in a comma-separated file."
        )

    def _starts_with_units(self) -> bool:
        first = [str(cells[0]).strip().lower() for cells in self.values()]
        has_value = any(re.match(r"[-+.]?\d", cell) for cell in first)
        return not has_value and any(cell not in _GAPS for cell in first)

    def _texts(self) -> Iterator[str]:
        columns = (cells for cells in self._columns.values() if not _is_numeric(cells))
        return (cell for cell in chain.from_iterable(columns) if isinstance(cell, str))

    @cached_property
    def _marks(self) -> set[str]:
        return decimal_marks(self._texts())

    @cached_property
    def _only_decimal_points(self) -> bool:
        return self._usual_mark == "." and not any("," in cell for cell in self._texts())


def _is_numeric(cells: Any) -> bool:
    return isinstance(cells, np.ndarray) and cells.dtype.kind in "biuf"


def spellings(name: object) -> tuple[str, str, str]:
    """A column's name for comparison: as it is, without Optuna's prefix, and as bare words."""
    plain = loosely(name)
    with_unit = _UNIT.fullmatch(plain)
    words = _OPTUNA_ATTRIBUTE.sub("", with_unit[1] if with_unit else plain).replace("_", " ")
    return plain, _OPTUNA_PREFIX.sub("", plain), words


def sought_as(name: str) -> tuple[str, str, str]:
    """What each of a column's `spellings` must be, for it to be the column `name`."""
    plain = loosely(name)
    return plain, plain, plain.replace("_", " ")


def unit_of(name: str) -> str:
    """The unit in brackets that ends a column's name, in lower case and plain characters."""
    with_unit = _UNIT.fullmatch(unicodedata.normalize("NFKC", loosely(name)))
    return re.sub(r"[\s^*.·]", "", with_unit[2]).replace("\u2212", "-") if with_unit else ""


def loosely(name: object) -> str:
    """Normalise a name for comparison: its case, surrounding space and accent encoding."""
    # An export puts an apostrophe before a name that a spreadsheet would take for a formula.
    return unicodedata.normalize("NFC", str(name)).strip().removeprefix("'").strip().casefold()
