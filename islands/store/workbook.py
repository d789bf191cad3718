"""A table as an Excel workbook, in which text never becomes a formula, a number or a date."""

import math
import re
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from moea.errors import InputError

_MOST_ROWS = 1_048_575
_MOST_COLUMNS = 16_384
_LONGEST_TEXT = 32_767
_EXACT_INTEGERS = 10**15
_NOT_IN_XML = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
"""What the format writes as `_xHHHH_`, and the start of text that would be read as such."""


def write_workbook(table: pa.Table, path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    _check_fits(table)
    book = Workbook(write_only=True)
    sheet = book.create_sheet("Solutions")
    sheet.freeze_panes = "A2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(table.num_columns)}{len(table) + 1}"
    for place, name in enumerate(table.column_names, 1):
        sheet.column_dimensions[get_column_letter(place)].width = min(40, max(12, len(name) + 4))

    def cell(value: Any) -> Any:
        if value is None or isinstance(value, bool):
            return value
        if isinstance(value, int) and abs(value) < _EXACT_INTEGERS:
            return value
        if isinstance(value, float) and math.isfinite(value):
            # openpyxl would write 16 digits, and a float needs 17.
            made = WriteOnlyCell(sheet, repr(value))
            made.data_type = "n"
            return made
        made = WriteOnlyCell(sheet, _NOT_IN_XML.sub(lambda x: f"_x{ord(x[0]):04X}_", str(value)))
        # The format keeps it text when the cell is edited, too.
        made.data_type, made.number_format = "s", "@"
        return made

    head = [cell(name) for name in table.column_names]
    for title in head:
        title.font = Font(bold=True)
    sheet.append(head)
    for batch in table.to_batches(10_000):
        for row in zip(*(values.to_pylist() for values in batch.columns), strict=True):
            sheet.append(list(map(cell, row)))
    book.save(path)


def _check_fits(table: pa.Table) -> None:
    sizes = [("rows", len(table), _MOST_ROWS), ("columns", table.num_columns, _MOST_COLUMNS)]
    for name, values in zip(table.column_names, table.columns, strict=True):
        longest = 0
        if pa.types.is_string(values.type):
            longest = pc.max(pc.utf8_length(values)).as_py() or 0
        elif pa.types.is_list(values.type) and len(values):  # Permutations are equally long.
            longest = len(str(values[0].as_py()))
        sizes.append((f"characters in a cell of {name}", longest, _LONGEST_TEXT))
    for what, size, most in sizes:
        if size > most:
            raise InputError(
                f"this has {size:,} {what}, and an Excel sheet holds {most:,}; write .csv or "
                ".parquet instead."
            )
