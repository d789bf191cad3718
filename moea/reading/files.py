"""Reads a table from a file, whose kind it tells from the content."""

import io
import json
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from moea.errors import InputError
from moea.reading.delimited import delimited_table
from moea.reading.table import ABSENT, Table
from moea.reading.text import decoded, read_bytes
from moea.reading.workbook import workbook_table

_CODE_FENCE = re.compile(r"\A```\w*$|^```\s*\Z", re.MULTILINE)
_JSON_START = re.compile(r'\s*(\[\s*[\[{\]]|\{\s*")')


def read_table(path: str | Path, names: Sequence[str] = (), words: Sequence[str] = ()) -> Table:
    """Read a CSV, Excel, JSON or NumPy file, without its titles, empty rows and totals.

    Args:
        path: The file. In text, commas, semicolons, tabs, bars or spaces separate the columns.
        names: The columns that are sought. They settle the sheet and the header row, and with
            them a file may have no header.
        words: Other texts that may occur. With `names`, they settle a legacy code page.

    Returns:
        Its columns.

    Raises:
        InputError: The file is unreadable, has no header or no rows, repeats a column, or has a
            malformed row.
    """
    data, source = read_bytes(Path(path)), str(path)
    if data.startswith(b"PK\x03\x04"):
        return workbook_table(data, source, names)
    if data.startswith(b"\x93NUMPY"):
        try:
            return _array_table(np.load(io.BytesIO(data), allow_pickle=False), source)
        except (ValueError, EOFError, MemoryError) as error:
            raise InputError(f"{source} is not an array of numbers: {error}") from None
    text = decoded(data, source, legacy_words=[*names, *words])
    text = _CODE_FENCE.sub("", text)
    if _JSON_START.match(text):
        return _json_table(text, source)
    return delimited_table(text, source, names)


def records_table(records: Sequence[Mapping[Any, Any]], source: str) -> Table:
    """The table of a dict for each row."""
    names = dict.fromkeys(name for record in records for name in record)
    return Table({str(x): [record.get(x, ABSENT) for record in records] for x in names}, source)


def _array_table(array: Any, source: str) -> Table:
    if array.dtype.names:
        return Table({name: np.atleast_1d(array[name]) for name in array.dtype.names}, source)
    if array.ndim not in (1, 2):
        raise ValueError(f"its shape is {array.shape}")
    columns = array.T if array.ndim == 2 else [array]
    table = Table({str(number): x for number, x in enumerate(columns, 1)}, source)
    table.has_header = False
    return table


def _json_table(text: str, source: str) -> Table:
    """A list of rows or an object on each line, one row, or an object of columns."""
    try:
        try:
            content = json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            content = [json.loads(line) for line in text.split("\n") if line.strip()]
        if isinstance(content, dict):
            if all(isinstance(column, dict) for column in content.values()):
                return Table({name: list(x.values()) for name, x in content.items()}, source)
            is_columns = all(isinstance(column, list) for column in content.values())
            return Table(content, source) if is_columns else records_table([content], source)
        if not content:
            raise ValueError("it has no rows")
        if all(isinstance(row, dict) for row in content):
            return records_table(content, source)
        return _array_table(np.array(content, np.float64), source)
    except (ValueError, TypeError, RecursionError, OverflowError) as error:
        raise InputError(
            f"{source} is not a table in JSON ({error}); give a list with an object for each row."
        ) from None
