"""Numbers written with a decimal point or comma, and perhaps with grouped thousands."""

import re
from collections.abc import Iterable

_SPACES = " '\u2019\u00a0\u202f\u2009"
_FORMS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group}{_SPACES}]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][+-]?\d+)?"
    )
    for mark, group in (".,", ",.")
}
_CLEANING = {mark: str.maketrans(mark, ".", group + _SPACES) for mark, group in (".,", ",.")}


def readings(cell: str) -> dict[str, float]:
    """The value of `cell` under each decimal mark that makes it a number."""
    text = cell.strip().replace("\u2212", "-").replace("\uff0e", ".")
    return {
        mark: float(text.translate(_CLEANING[mark]))
        for mark, form in _FORMS.items()
        if form.fullmatch(text)
    }


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that some cell proves to be decimal, as 0,5 does and 1,500 does not."""
    return {next(iter(found)) for found in map(readings, cells) if len(found) == 1}
