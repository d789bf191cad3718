"""The table of who evaluated each point and when, and of the order in which results were told."""

from typing import NamedTuple

import numpy as np

from islands.store.tables import Columns, column
from moea.core.population import ORIGIN_SHIFT


class TimedRows(NamedTuple):
    """`size` points from the id `first` on, which a worker evaluated one after another.

    Their island had been told `told` results before them; None if they were not told. A worker of
    -1 means that the results came from before the run.
    """

    first: int
    size: int
    told: int | None
    worker: int
    started: float
    each: float


def timing_columns(entries: list[list[TimedRows]]) -> Columns:
    chunks = [chunk for entry in entries for chunk in entry]
    sizes = np.array([chunk.size for chunk in chunks])
    place = np.arange(sizes.sum()) - np.repeat(sizes.cumsum() - sizes, sizes)
    counts = [(x.first, -1 if x.told is None else x.told, x.worker) for x in chunks]
    first, told, worker = np.repeat(counts, sizes, axis=0).T
    started, each = np.repeat([(x.started, x.each) for x in chunks], sizes, axis=0).T
    return {
        "id": column(first + place),
        "worker": column(worker.copy(), worker < 0),
        "started": column(started + place * each, worker < 0),
        "ended": column(started + (place + 1) * each, worker < 0),
        "island": column(first >> ORIGIN_SHIFT),
        "told": column(told + place + 1, told < 0),
    }
