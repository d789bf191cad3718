"""Splits CSV text into rows, detecting the separator."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import islice

from moea.errors import InputError
from moea.reading.layout import COMMENT, SAMPLE_ROWS, Row, named_row, table_of
from moea.reading.numerals import readings
from moea.reading.table import Table

_NO_SEPARATOR = "\0"
_QUOTED = re.compile(r'(?<![^\n\t;|, ])"[^"]*(?:""[^"]*)*"')
_SAMPLE_CHARACTERS = 2**23
_RULE = re.compile(r"[-=]{3,}")
_VALUE = re.compile(r"true|false|[-+]?(?:nan|inf|infinity)", re.IGNORECASE)


def delimited_table(text: str, source: str, names: Sequence[str]) -> Table:
    """The table in CSV text."""
    text = _with_header_uncommented(text, names)
    if names:
        text = _bare_values(text)
    if declared := re.match(r'"?sep=(.)"?\n', text):
        separator, text = declared[1], text[declared.end() - 1 :]
    else:
        separator = _separator(text, names)
    if separator == " ":
        text = re.sub(r"[\t\u00a0]", " ", COMMENT.sub("", text))
    rows = list(_rows(text, separator, source))
    if rows and text.count('"') % 2 and any("\n" in cell for cell in rows[-1][1]):
        raise InputError(f"{source} ends inside a quoted value; check its quotes.")
    # Where semicolons separate columns, 1.500 is as likely to be a thousand and a half.
    return table_of(rows, source, names, None if separator == ";" else ".")


def _with_header_uncommented(text: str, names: Sequence[str]) -> str:
    """`numpy.savetxt` writes its header as the last line of a comment, and Dakota after a `%`."""
    comment = re.match(r"(?:#.*\n)*?(?P<mark># |#(?=\w)|%(?=\w+\s))(.*)\n(?!#)(.*)", text)
    if comment and names:
        header, below = ([(1, re.split(r"[\s,;|]+", comment[i]))] for i in (2, 3))
        if named_row(header, names) is not None and any(map(readings, below[0][1])):
            return text[: comment.start("mark")] + text[comment.end("mark") :]
    return text


def _is_value(word: str) -> bool:
    return bool(readings(word) or _VALUE.fullmatch(word))


def _bare_values(text: str) -> str:
    """A file of nothing but values, without its comments or the brackets of printed lists."""
    head = COMMENT.sub("", text[:_SAMPLE_CHARACTERS]).strip()
    first = head.partition("\n")[0]
    words = re.findall(r"[^\s,;\[\]()]+", first)
    if not words or not all(map(_is_value, words)):
        return text
    if head.startswith(("[", "(")):
        return re.sub(r"[\[\](),\t]", " ", COMMENT.sub("", text))
    return COMMENT.sub("", text)


def _rows(text: str, separator: str, source: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            if separator == " " and cells and not cells[-1]:
                cells.pop()
            if any(cells) and not all(map(_RULE.fullmatch, cells)):
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"{source}, line {reader.line_num}: {error}; check its quotes.") from None


def _is_aligned(lines: list[str], names: Sequence[str]) -> bool:
    """Whether spaces split a header with some of `names`, and the rows below it, equally."""
    rows = [(0, line.split()) for line in lines if not COMMENT.match(line)]
    if (header := named_row(rows, names)) is None or len(rows[header][1]) < 2:
        return False
    width, below = len(rows[header][1]), [words for _, words in rows[header + 1 :]]
    if re.search(r"[;|,]", " ".join(rows[header][1])):
        return False
    # Between tabs a cell may be empty or hold spaces, so they go first if they give the columns.
    if any(x.split() == rows[header][1] and x.count("\t") for x in lines):
        return False
    is_one_name = named_row([(0, [" ".join(rows[header][1])])], names) is not None
    fitting = sum(len(words) == width and any(map(_is_value, words)) for words in below)
    return not is_one_name and fitting > len(below) / 2


def _separator(text: str, names: Sequence[str]) -> str:
    """Detect the separator: the first candidate that splits a header and most rows below it.

    Commas may be decimal marks, so they are tried last. Spaces count if rows of values align.
    """
    head = text[:_SAMPLE_CHARACTERS]
    lines = [line for line in _QUOTED.sub("q", head).split("\n") if line.strip()]
    if _is_aligned(lines[:SAMPLE_ROWS], names):
        return " "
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
    if len(widths) == 1 and widths != {1} and all(map(_is_value, words[-1])):
        return _NO_SEPARATOR if named_row([(1, lines[:1])], names) is not None else " "
    return _NO_SEPARATOR
