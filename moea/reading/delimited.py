"""A CSV reader that detects the separator and the header row."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from statistics import median_low

from moea.errors import InputError
from moea.reading.numerals import readings
from moea.reading.table import Table
from moea.reading.text import read_text

Row = tuple[int, list[str]]

_SAMPLE_ROWS = 100
_NO_SEPARATOR = "\0"


def read_table(path: str | Path) -> Table:
    """Read a CSV file, skipping empty rows and titles above the header.

    Args:
        path: A file whose columns are separated by commas, semicolons, tabs or bars.

    Returns:
        Its columns, as text.

    Raises:
        InputError: The file is unreadable, has no header or no rows, repeats a column, or has a
            malformed row.
    """
    text = read_text(path)
    if declared := re.match(r'"?sep=(.)"?\n', text):
        separator, text = declared[1], text[declared.end() - 1 :]
    else:
        separator = _separator(text, path)
    rows = list(_rows(text, separator, path))
    if not rows:
        raise InputError(f"{path} is empty; it needs a header row and rows of values.")
    if text.count('"') % 2 and any("\n" in cell for cell in rows[-1][1]):
        raise InputError(f"{path} ends inside a quoted value; check its quotes.")
    start = _header_row(rows, path)
    header, body = rows[start][1], rows[start + 1 :]
    if not body:
        raise InputError(f"{path} has a header but no rows; add the values.")
    if repeated := [name for name, count in Counter(header).items() if name and count > 1]:
        raise InputError(
            f"{path}, line {rows[start][0]} has the column {repeated[0]} twice; keep one, or "
            "remove the line if it holds units."
        )
    for line, cells in body:
        if any(cells[len(header) :]):
            raise InputError(
                f"{path}, line {line} has {len(cells)} values, but the header on line "
                f"{rows[start][0]} has {len(header)}. If commas are decimal marks, separate the "
                "columns with semicolons."
            )
        cells += [""] * (len(header) - len(cells))
    columns = {name: [cells[i] for _, cells in body] for i, name in enumerate(header) if name}
    # Where semicolons separate columns, 1.500 is as likely to be a thousand and a half.
    usual_mark = None if separator == ";" else "."
    return Table(columns, str(path), [line for line, _ in body], usual_mark)


def _rows(text: str, separator: str, path: str | Path) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if any(cells):
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}; check its quotes.") from None


def _separator(text: str, path: str | Path) -> str:
    """Detect the separator: the first candidate that splits a header and most rows below it.

    Commas may be decimal marks, so they are tried last.
    """
    for separator in "\t;|,":
        sample = [cells for _, cells in islice(_rows(text, separator, path), _SAMPLE_ROWS)]
        split = [len(cells) > 1 for cells in sample]
        if True in split:
            first = split.index(True)
            below = split[first + 1 :]
            decimals = separator == "," and first and readings(",".join(sample[first]))
            if sum(below) > len(below) / 2 and not decimals:
                return separator
    return _NO_SEPARATOR


def _header_row(rows: list[Row], path: str | Path) -> int:
    """The header's index: the last row of text above the data and as wide, or else the widest."""
    sample = [cells for _, cells in rows[:_SAMPLE_ROWS]]
    filled = [sum(map(bool, cells)) for cells in sample]
    numeric = [any(map(readings, cells)) for cells in sample]
    if not any(numeric):
        return filled.index(max(filled))
    # A title may hold a number too, so the data starts only below a row that could name it.
    width = median_low(count for count, number in zip(filled, numeric, strict=True) if number)
    widest_names = header = 0
    for index, count in enumerate(filled):
        if not numeric[index] and min(count, width) >= widest_names:
            widest_names, header = min(count, width), index
        elif numeric[index] and 2 * widest_names > width:
            break
    if not widest_names or not any(numeric[header:]):
        raise InputError(f"{path} has no header; add a first row that names the columns.")
    return header
