"""Lets a notebook display a run's Arrow tables as rows and columns."""

import pyarrow as pa

from moea.decision.display import SHOWN_COLUMNS, SHOWN_ROWS, html_table, ipython_shell

_MARK = b"islands"


def displayable(table: pa.Table, order: list[str] | None = None) -> pa.Table:
    """The same table, which under IPython is marked to be shown with these columns first.

    Arrow's class can be neither subclassed nor given a method, so IPython gets a formatter for it,
    which leaves tables without the mark alone.
    """
    if (shell := ipython_shell()) is None:
        return table
    formatter = shell.display_formatter.formatters["text/html"]
    if pa.Table not in formatter:
        formatter.for_type(pa.Table, _html)
    return table.replace_schema_metadata({_MARK: "\n".join((order or [])[:SHOWN_COLUMNS])})


def _html(table: pa.Table) -> str | None:
    if (order := (table.schema.metadata or {}).get(_MARK)) is None:
        return None
    first = [name for name in order.decode().split("\n") if name in table.column_names]
    names = list(dict.fromkeys([*first, *table.column_names]))
    return html_table(table.slice(0, SHOWN_ROWS).to_pylist(), names, len(table))
