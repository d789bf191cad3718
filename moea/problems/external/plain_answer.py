"""Reads an answer that is not JSON: lines of `name = value`, or nothing but numbers."""

import re
from collections.abc import Collection, Iterator
from itertools import islice, takewhile
from typing import Any

from moea.problems.outputs import Outputs, PointFailure

_NUMBER = re.compile(r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[ed][-+]?\d+)?|nan|inf|infinity)", re.I)
_PAIR = re.compile(r"[\s,;]*([^=:]{1,100}?)\s*([=:])\s*((?:[^\s,;]|,(?=\d))*)")
_NAME = re.compile(r"[^\W\d][\w.]*")
_MOST_EXTRAS = 100


def plain_answer(text: str, outputs: Outputs, variables: Collection[str]) -> dict[str, Any] | None:
    """The values by name, or None if the text has neither form. A name's last value counts."""
    lines = [line.strip() for line in text.split("\n") if line.strip()]
    declared = {name.casefold(): name for name in outputs.names}
    words: dict[str, str] = {}
    extras: dict[str, Any] = {}
    for line in lines:
        for place, (name, sign, word) in enumerate(_pairs(line)):
            if name.casefold() in declared:
                words[name if name in outputs.names else declared[name.casefold()]] = word
            elif sign == "=" and not place and _NAME.fullmatch(name) and name not in variables:
                extras[name] = word if (number := _number(word)) is None else number
    if not words:
        return _last_numbers(lines, outputs.names)
    values = {name: _number(word) for name, word in words.items()}
    for name in (name for name, value in values.items() if value is None):
        raise PointFailure(f"{name} is {words[name]!r:.80}, which is not a number such as 1.5e3")
    return dict(islice(extras.items(), _MOST_EXTRAS)) | values


def _pairs(line: str) -> Iterator[tuple[str, str, str]]:
    """A name is all since the line's start or the value before, so `max mass` is not `mass`."""
    words = line.split(maxsplit=2)
    if len(words) == 2 and _NUMBER.fullmatch(words[0]):  # Dakota's form: a value, and its name.
        yield words[1], " ", words[0]
    end = 0
    while pair := _PAIR.match(line, end):
        yield pair[1], pair[2], pair[3]
        end = pair.end()


def _number(word: str) -> float | None:
    """Fortran writes an exponent with D."""
    return float(word.lower().replace("d", "e")) if _NUMBER.fullmatch(word) else None


def _last_numbers(lines: list[str], names: tuple[str, ...]) -> dict[str, Any] | None:
    """The numbers of the last line, or of the last lines if each of those has too few."""
    rows = (list(map(_number, _cells(line))) for line in reversed(lines))
    block = list(islice(takewhile(lambda row: None not in row, rows), len(names) + 1))
    if not block:
        return None
    values = block[0] if len(block[0]) >= len(names) else [x for row in block[::-1] for x in row]
    if len(values) != len(names):
        raise PointFailure(
            f"the answer ends in {lines[-1]!r:.200}; expected exactly {len(names)} numbers, for "
            f"{', '.join(names):.200}"
        )
    return dict(zip(names, values, strict=True))


def _cells(line: str) -> list[str]:
    """Beside another separator, a comma between digits is a decimal mark, and no separator."""
    return re.split(r",?[\s;]+" if re.search(r"[\s;]", line) else ",", line.rstrip(",;"))
