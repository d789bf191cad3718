"""Splits CSV text into rows, detecting the separator."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import islice

from moea.errors import InputError
from moea.reading.layout import SAMPLE_ROWS, Row, named_row, table_of
from moea.reading.numerals import readings
from moea.reading.table import Table

_NO_SEPARATOR = "\0"
_QUOTED = re.compile(r'(?<![^\n\t;|, ])"[^"]*(?:""[^"]*)*"')
_SAMPLE_CHARACTERS = 2**23


def delimited_table(text: str, source: str, names: Sequence[str]) -> Table:
    """The table in CSV text."""
    text = _with_header_uncommented(text, names)
    if declared := re.match(r'"?sep=(.)"?\n', text):
        separator, text = declared[1], text[declared.end() - 1 :]
    else:
        separator = _separator(text, names)
    rows = list(_rows(text, separator, source))
    if rows and text.count('"') % 2 and any("\n" in cell for cell in rows[-1][1]):
        raise InputError(f"{source} ends inside a quoted value; check its quotes.")
    # Where semicolons separate columns, 1.500 is as likely to be a thousand and a half.
    return table_of(rows, source, names, None if separator == ";" else ".")


def _with_header_uncommented(text: str, names: Sequence[str]) -> str:
    """`numpy.savetxt` writes its header as the last line of a comment."""
    comment = re.match(r"(?:#.*\n)*?# (.*)\n(?!#)(.*)", text)
    if comment and names:
        header, below = ([(1, re.split(r"[\s,;|]+", comment[i]))] for i in (1, 2))
        if named_row(header, names) is not None and any(map(readings, below[0][1])):
            return text[: comment.start(1) - 2] + text[comment.start(1) :]
    return text


def _rows(text: str, separator: str, source: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if separator == " " and cells and not cells[-1]:
                cells.pop()
            if any(cells):
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"{source}, line {reader.line_num}: {error}; check its quotes.") from None


def _separator(text: str, names: Sequence[str]) -> str:
    """Detect the separator: the first candidate that splits a header and most rows below it.

    Commas may be decimal marks, so they are tried last. Spaces count only between numbers.
    """
    head = text[:_SAMPLE_CHARACTERS]
    lines = [line for line in _QUOTED.sub("q", head).split("\n") if line.strip()]
    for separator in "\t;|,":
        sample = list(islice((x for x in lines if x.strip(f"{separator} ")), SAMPLE_ROWS))
        split = [separator in line for line in sample]
        if True in split:
            first = split.index(True)
            below = split[first + 1 :]
            decimals = separator == "," and first and readings(sample[first])
            is_one_row = names and len(sample) == 1
            if (sum(below) > len(below) / 2 or is_one_row) and not decimals:
                return separator
    words = [line.split() for line in lines[:SAMPLE_ROWS] if not line.startswith("#")]
    widths = {len(row) for row in words}
    if len(widths) == 1 and widths != {1} and all(map(readings, words[-1])):
        return _NO_SEPARATOR if named_row([(1, lines[:1])], names) is not None else " "
    return _NO_SEPARATOR
