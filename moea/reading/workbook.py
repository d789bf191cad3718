"""Reads the table of an Excel workbook. Formulas give their saved values, and nothing is run."""

import io
import warnings
import zipfile
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from typing import Any

from moea.core.limits import MAX_TEXT_BYTES
from moea.errors import InputError
from moea.reading.layout import Row, log, named_row, table_of
from moea.reading.table import Table


def workbook_table(data: bytes, source: str, names: Sequence[str]) -> Table:
    """The table of the sheet that has `names`. Of several, that which was open when saved."""
    sheets = {title: rows for title, rows in _sheets(data, source).items() if rows}
    fitting = [title for title, rows in sheets.items() if named_row(rows, names) is not None]
    if not sheets:
        return table_of([], source, names)
    if len(fitting) > 1:
        fitting = [title for title in fitting if _has_all(sheets[title], names)] or fitting
    title = (fitting or list(sheets))[0]
    if len(fitting) > 1:
        log.warning("%s has the columns on the sheets %s; %r is read.", source, fitting, title)
    return table_of(sheets[title], f"{source}, sheet {title}", names)


def _has_all(rows: list[Row], names: Sequence[str]) -> bool:
    header = rows[named_row(rows, names) or 0][1]
    return all(map(Table(dict.fromkeys(map(str, header), ()), "").matches, names))


def _sheets(data: bytes, source: str) -> dict[str, list[Row]]:
    """The rows of each visible sheet, the active one first."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(entry.file_size for entry in archive.infolist())
        if size <= MAX_TEXT_BYTES:
            with warnings.catch_warnings(action="ignore"):  # About styles, which do not matter.
                book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
                shown = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
                shown.sort(key=lambda sheet: sheet is not book.active)
                return {sheet.title: _rows(sheet) for sheet in shown}
    except Exception as error:  # A damaged file raises whatever its zip or XML reader does.
        raise InputError(
            f"{source} cannot be read as an Excel workbook ({error}); save it as .xlsx or CSV."
        ) from None
    raise InputError(f"{source} unpacks to more than the limit of {MAX_TEXT_BYTES >> 20} MiB.")


def _rows(sheet: Any) -> list[Row]:
    sheet.reset_dimensions()  # Other programs than Excel often store wrong ones.
    rows = ((line, [_cell(x) for x in row]) for line, row in enumerate(sheet.values, 1))
    filled = [(line, cells) for line, cells in rows if any(cell != "" for cell in cells)]
    margin = min((next(i for i, x in enumerate(row) if x != "") for _, row in filled), default=0)
    return [(line, cells[margin:]) for line, cells in filled]


def _cell(value: Any) -> Any:
    if isinstance(value, timedelta):  # A time of day from 24:00 on.
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, datetime):  # Excel's fractions of a day fall just beside a whole second.
        return str((value + timedelta(milliseconds=500)).replace(microsecond=0))
    if isinstance(value, str | bool | date | time):
        return str(value).strip()
    return "" if value is None else value
