"""Finds the table among the rows of a file: below any titles, and above any totals and notes."""

import logging
import math
import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from statistics import fmean, median, median_low
from typing import Any

from moea.errors import InputError
from moea.reading.numerals import readings
from moea.reading.table import Table, sought_as, spellings

log = logging.getLogger("islands")

Row = tuple[int, list[Any]]
"""A row's line in the file, and its cells: text, or a workbook's numbers. An empty cell is ""."""

SAMPLE_ROWS = 100
COMMENT = re.compile(r"^[ \t]*(?:#(?!N/A\b|[A-Z/0]+[!?])|//).*", re.MULTILINE)
"""A line of comment. A spreadsheet's errors, such as #DIV/0!, start alike but stand for values."""

_SUMS = ("total", "totals", "grand total", "subtotal", "sum", "summe", "gesamt", "somme", "totale")
_SUMMARIES: dict[str, Any] = {
    **dict.fromkeys((*_SUMS, "suma", "totaal", "итого", "合计", "总计", "合計"), math.fsum),
    **dict.fromkeys(("mean", "average", "avg", "mittelwert", "moyenne", "平均"), fmean),
    "median": median,
    "max": max,
    "maximum": max,
    "min": min,
    "minimum": min,
    "count": len,
}
_MOST_FOOTER_ROWS = 8


def table_of(
    rows: list[Row], source: str, names: Sequence[str], usual_mark: str | None = "."
) -> Table:
    """The table in these non-empty rows. `names` are the columns that the caller looks for."""
    if not rows:
        raise InputError(f"{source} is empty; it needs a header row and rows of values.")
    start = named_row(rows, names)
    if start is None and names and (bare := _bare_array(rows)):
        header_line, body = bare[0][0] - 1, bare
        width = max(i for i, cell in enumerate(bare[0][1], 1) if cell != "")
        header = [str(number) for number in range(1, width + 1)]
    else:
        start = _header_row(rows, source) if start is None else start
        header_line, body = rows[start][0], rows[start + 1 :]
        header = [str(cell) for cell in rows[start][1]]
    if not body:
        raise InputError(f"{source} has a header but no rows; add the values.")
    if repeated := [name for name, count in Counter(header).items() if name and count > 1]:
        raise InputError(
            f"{source}, line {header_line} has the column {repeated[0]} twice; keep one, or "
            "remove the line if it holds units."
        )
    for _, cells in body:
        cells += [""] * (len(header) - len(cells))
    body = _without_footer(body, source)
    for line, cells in body:
        if any(cell != "" for cell in cells[len(header) :]):
            first = "the first row" if start is None else f"the header on line {header_line}"
            raise InputError(
                f"{source}, line {line} has {len(cells)} values, but {first} has {len(header)}. "
                "If commas are decimal marks, separate the columns with semicolons."
            )
    columns = {name: [cells[i] for _, cells in body] for i, name in enumerate(header) if name}
    table = Table(columns, source, [line for line, _ in body], usual_mark)
    table.has_header = start is not None
    lines = [header_line, *(line for line, _ in body)]
    gaps = [above + 1 for above, below in pairwise(lines) if below > above + 1]
    if gaps and len(gaps) < len(body) - (len(body) > 2):  # Else the file is double-spaced.
        table.empty_line = gaps[0]
    return table


def named_row(rows: list[Row], names: Sequence[str]) -> int | None:
    """The index of the row that holds most of `names`; None if no row holds any."""
    sought = {key for name in names for key in sought_as(name)}
    best, most = None, (0, 0, 0)
    for index, (_, cells) in enumerate(rows[:SAMPLE_ROWS] if names else ()):
        found = sum(not sought.isdisjoint(spellings(cell)) for cell in set(cells))
        # A title may be one of the names too, but the header is wider or comes below it.
        score = (found, sum(cell != "" and not _is_number(cell) for cell in cells), index)
        follows = best == index - 1
        if found and (score if follows else score[:2]) > (most if follows else most[:2]):
            best, most = index, score
    return best


def is_summary_label(cell: Any) -> bool:
    """Whether a cell reads like the label of a row of totals or other statistics."""
    return _statistic(cell) is not None


def _statistic(cell: Any) -> Any:
    return _SUMMARIES.get(spellings(cell)[-1].rstrip(":. ")) if isinstance(cell, str) else None


def _is_number(cell: Any) -> bool:
    return bool(readings(cell)) if isinstance(cell, str) else True


def _bare_array(rows: list[Row]) -> list[Row] | None:
    """The rows of a file that has no header, without its comments; else None."""
    rows = [row for row in rows if not COMMENT.match(str(row[1][0]))]
    if not rows or not _holds_values(rows[0][1]):
        return None
    first, rest = [str(cell) for cell in rows[0][1]], rows[1:SAMPLE_ROWS]
    # pandas numbers the columns of an array, and by default its rows too.
    if first == ["", *map(str, range(len(first) - 1))]:
        return [(line, cells[1:]) for line, cells in rows[1:]]
    fractions = rest and not any(str(cell).isdigit() for _, cells in rest for cell in cells)
    if first == list(map(str, range(len(first)))) and fractions:
        return rows[1:]
    return rows if all(_holds_values(cells) for _, cells in rest) else None


def _holds_values(cells: list[Any]) -> bool:
    return any(_is_number(cell) or cell.lower() in ("true", "false") for cell in cells)


def _header_row(rows: list[Row], source: str) -> int:
    """The header's index: the last row of text above the data and as wide, or else the widest."""
    sample = [cells for _, cells in rows[:SAMPLE_ROWS]]
    filled = [sum(cell != "" for cell in cells) for cells in sample]
    numeric = [any(map(_is_number, cells)) for cells in sample]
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
        raise InputError(f"{source} has no header; add a first row that names the columns.")
    return header


def _without_footer(body: list[Row], source: str) -> list[Row]:
    """The rows above the totals and notes that end a table."""
    for end in range(max(len(body) - _MOST_FOOTER_ROWS, 1), len(body)):
        above = [cells for _, cells in body[:end]]
        if all(_is_note(cells, above) or _is_summary(cells, above) for _, cells in body[end:]):
            first = ", ".join(str(cell) for cell in body[end][1] if cell != "")
            log.warning(
                "%s: line %d (%.60r) and any below it are left out, as totals or notes.",
                *(source, body[end][0], first),
            )
            return body[:end]
    return body


def _is_note(cells: list[Any], above: list[list[Any]]) -> bool:
    text = cells[0] if isinstance(cells[0], str) else ""
    if text.startswith("#") and not str(above[-1][0]).startswith("#"):
        return not any(map(_is_number, cells))
    is_sentence = " " in text and not text[0].isdigit() and all(x == "" for x in cells[1:])
    return is_sentence and sum(cell != "" for cell in above[-1]) > 1 and not _in_column(text, above)


def _in_column(text: str, above: list[list[Any]]) -> bool:
    return any(cells[0] == text for cells in above)


def _is_summary(cells: list[Any], above: list[list[Any]]) -> bool:
    """A label is not enough, since "mean" or "total" may be a value of a variable."""
    label = next((cell for cell in cells if cell != ""), "")
    statistic = _statistic(label)
    emptied = [i for i, x in enumerate(cells[: len(above[0])]) if x == "" and above[-1][i] != ""]
    if statistic is None and 0 not in emptied:
        return False
    if statistic and _is_number(above[-1][cells.index(label) % len(above[-1])] or "x"):
        return True  # The word stands in a column of numbers.
    numbers = [i for i, cell in enumerate(cells[: len(above[0])]) if _is_number(cell)]
    agrees = [_agrees(cells[i], [row[i] for row in above], statistic or math.fsum) for i in numbers]
    if statistic and emptied:
        return any(agrees)
    return len(above) > 1 and bool(agrees) and all(agrees)


def _agrees(cell: Any, column: list[Any], statistic: Any) -> bool:
    """Whether `cell` is that statistic of the column, as far as rounding lets one tell."""
    for mark in ".,":
        *values, total = (
            readings(x).get(mark) if isinstance(x, str) else x for x in (*column, cell)
        )
        known = [value for value in values if value is not None]
        if known and total is not None and math.isclose(statistic(known), total, rel_tol=1e-3):
            return True
    return False
