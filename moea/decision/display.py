"""Rows of values as a readable table, in plain text and in HTML."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from typing import Any

import numpy as np

SHOWN_ROWS = 10
SHOWN_COLUMNS = 24
_CELL_LENGTH = 60
_PROVENANCE = ("generation", "parent", "born", "origin", "island")


def ipython_shell() -> Any:
    """The IPython shell that runs this code, or None."""
    return sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None


def cell_text(value: Any, digits: int = 5) -> str:
    """A value in short. A function or a class goes by its name, as in a stored run."""
    if isinstance(value, float):
        return f"{value:.0f}" if 10**digits <= abs(value) < 1e9 else f"{value:.{digits}g}"
    if isinstance(value, np.ndarray):
        return str(value.tolist())
    return str(getattr(value, "__name__", value))


def own_columns(names: Iterable[str]) -> list[str]:
    """A solution's columns without those that only say where it came from."""
    return [name for name in names if name not in _PROVENANCE]


def printable(text: str) -> str:
    """A name in someone else's run must not steer the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in text)


def text_table(rows: Sequence[Mapping[str, Any]], names: Sequence[str], count: int) -> str:
    """The first of `count` rows in aligned columns, and a line on their number."""
    cells = [[printable(cell) for cell in row] for row in _cells(rows, names)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ["  ".join(map(str.rjust, row, widths)) for row in cells]
    return "\n".join([*lines, _size(count, len(names))])


def html_table(rows: Sequence[Mapping[str, Any]], names: Sequence[str], count: int) -> str:
    """The first of `count` rows, and a line on their number."""
    head, *body = _cells(rows, names)
    lines = "".join(_html_row("td", row) for row in body)
    return (
        f"<table><thead>{_html_row('th', head)}</thead><tbody>{lines}</tbody></table>"
        f"<p>{_size(count, len(names))}</p>"
    )


def html_facts(facts: Mapping[str, str]) -> str:
    """A table with a row for each name and its text."""
    left = 'style="text-align: left"'
    rows = (
        f"<tr><th {left}>{_html(name)}</th><td {left}>{_html(text)}</td></tr>"
        for name, text in facts.items()
    )
    return f"<table>{''.join(rows)}</table>"


def _cells(rows: Sequence[Mapping[str, Any]], names: Sequence[str]) -> list[list[str]]:
    shown = list(names[:SHOWN_COLUMNS])
    texts = [[cell_text(row.get(name, "")) for name in shown] for row in rows[:SHOWN_ROWS]]
    return [shown, *([_clipped(text) for text in row] for row in texts)]


def _clipped(text: str) -> str:
    return text if len(text) <= _CELL_LENGTH else text[: _CELL_LENGTH - 3] + "..."


def _size(rows: int, columns: int) -> str:
    some_rows = f"{SHOWN_ROWS} of " * (rows > SHOWN_ROWS)
    some_columns = f", {SHOWN_COLUMNS} of {columns:,} columns" * (columns > SHOWN_COLUMNS)
    return f"{some_rows}{rows:,} row{'s' * (rows != 1)}{some_columns}"


def _html_row(tag: str, cells: list[str]) -> str:
    return f"<tr>{''.join(f'<{tag}>{_html(cell)}</{tag}>' for cell in cells)}</tr>"


def _html(text: str) -> str:
    # A notebook reads TeX between two dollar signs, but not across elements.
    return escape(text).replace("$", "<span>$</span>")
