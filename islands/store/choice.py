"""Chooses among all the solutions that a run has stored, in bounded memory."""

import logging
from collections.abc import Callable

import numpy as np
import pyarrow as pa

from islands.store.history import Damaged
from islands.store.kept import KeptRows
from islands.store.tables import numbers, rows_of
from moea.decision.choice import Preference
from moea.decision.limits import Columns

log = logging.getLogger("islands")


def chosen_of(
    preference: Preference, archive: pa.Table, kept: KeptRows, typed: Callable[[pa.Table], Columns]
) -> pa.Table:
    """The most preferred row of `kept`, which starts with `archive`, as a table."""

    def columns(table: pa.Table) -> Columns:
        values, names = typed(table), table.column_names
        # Lists of millions of floats would take most of the time.
        plain = {x for x in names if table[x].type == pa.float64() and not table[x].null_count}
        plain |= {*preference.signs, "cv"}
        return {x: numbers(table, [x])[:, 0] if x in plain else values[x] for x in names}

    parts, addresses = [archive.select(preference.columns)], [np.arange(len(archive))]
    among = f"the archive or the {kept.table}" if kept.table else "the archive"
    try:
        for places, table in kept.recorded(preference.columns):
            rows = preference.contenders(columns(table))
            parts.append(rows_of(table, rows))
            addresses.append(places[rows])
    except Damaged as error:
        log.warning("Not all of the %s could be searched: %s", kept.table, error)
    row = preference.chosen(columns(pa.concat_tables(parts, promote_options="permissive")), among)
    return kept.at(np.concatenate(addresses)[[row]])
