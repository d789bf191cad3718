"""Compares a replay's rows with the original's, a file at a time."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from islands.store import layout
from islands.store.history import HistoryTable
from islands.store.run import Run
from islands.store.tables import column
from moea.problems.folders import FOLDER

_CUT_SHORT = "seconds", "async"


def first_difference(original: Run, replayed: Run) -> str | None:
    """Where the populations or the fronts first differ, as a phrase; None if they do not."""
    manifest = original.summary
    every = manifest["spec"]["record"]["every"]
    finished = manifest["status"] == "finished" and manifest["stopped_by"] != "callback"
    # Islands that were interrupted or stopped stood at different generations, and kept those.
    end = None if finished else replayed.summary["generations"]
    tables = [HistoryTable(run._folder, layout.POPULATIONS) for run in (original, replayed)]
    islands = range(manifest["islands"])
    ours, theirs = (_up_to(x.solutions(islands, None, None), end, every) for x in tables)
    if (row := _first_unlike(ours, theirs)) is not None:
        generation, island = (row[name][0].as_py() for name in ("generation", "island"))
        return f"the rows differ from generation {generation} of island {island} on"
    # A release that stored no archive took its front from the same rows by another rule.
    comparable = finished and "archive_size" in manifest
    # Time ends an async run amid its islands' generations, whose results a replay does not reach.
    comparable &= (manifest["stopped_by"], manifest["spec"]["migration"]["mode"]) != _CUT_SHORT
    if comparable and _first_unlike(iter([original.front()]), iter([replayed.front()])) is not None:
        return "the fronts differ"
    return None


def _up_to(parts: Iterator[pa.Table], end: int | None, every: int) -> Iterator[pa.Table]:
    for part in parts:
        if end is None:
            yield part
        elif every:
            generation = np.from_dlpack(part["generation"].combine_chunks())
            kept = (generation <= end) & ((generation % every == 0) | (generation == 1))
            if kept.any():
                yield part.filter(column(kept))


def _first_unlike(ours: Iterator[pa.Table], theirs: Iterator[pa.Table]) -> pa.Table | None:
    """The rows from the first that differs on, however the two are cut into parts."""
    one, other = next(ours, None), next(theirs, None)
    while one is not None and other is not None:
        count = min(len(one), len(other))
        names = set(one.column_names).intersection(other.column_names) - {FOLDER}
        rows = [_first_row(one[name][:count], other[name][:count]) for name in names]
        if (row := min(rows, default=count)) < count:
            return one.slice(row)
        one = one.slice(count) if len(one) > count else next(ours, None)
        other = other.slice(count) if len(other) > count else next(theirs, None)
    return other if one is None else one


def _first_row(one: pa.ChunkedArray, other: pa.ChunkedArray) -> int:
    """The first row at which two columns differ, or their length. NaN equals NaN."""
    if one.equals(other):
        return len(one)
    pairs = enumerate(zip(one.to_pylist(), other.to_pylist(), strict=True))
    return next((row for row, (a, b) in pairs if repr(a) != repr(b)), len(one))
