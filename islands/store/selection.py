"""The rows that `islands export` writes."""

import numpy as np
import pyarrow as pa

from islands.store.front import best_rows, front_rows
from islands.store.run import Run
from islands.store.solutions import TypedColumns
from islands.store.tables import rows_of
from moea.decision.limits import Limits, meeting, parse_limits, refusal
from moea.errors import InputError


def selected(
    run: Run,
    generation: int | None,
    archive: bool,
    limits: Limits,
    best: int | None,
    extremes: bool,
) -> pa.Table:
    """The front, the archive or a generation, within the limits; of that, `best` solutions."""
    manifest = run.summary

    def within(table: pa.Table) -> pa.Table:
        columns = TypedColumns(table, manifest, {}, warn=False)
        inside = meeting(parse_limits(limits, columns), columns, len(table))
        return table if inside.all() else rows_of(table, np.flatnonzero(inside))

    if generation is not None:
        source, name = run.populations(generation=generation), f"generation {generation}"
    elif archive or (best is not None and best > len(within(run.front()))):
        source, name = run.archive(), "the archive"
    else:
        source, name = run.front(), "the front"
    if not len(table := within(source)) and len(source):
        if name == "the front" and (more := len(within(run.archive()))):
            raise InputError(
                f"no solution of the front meets the limits, but the archive has {more:,} that "
                "do; add --archive."
            )
        columns = TypedColumns(source, manifest, {}, warn=False)
        raise refusal(parse_limits(limits, columns), columns, f"solution of {name}")
    if best is None:
        return table
    table = table if generation is None else front_rows(table, manifest)
    return best_rows(table, manifest, best, extremes, run._lead())
