"""What became of the migrants of each edge and epoch."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from islands.analysis.columns import integers, scan
from islands.store import layout
from islands.store.run import Run
from islands.store.tables import as_table, column
from moea.arrays import Floats, Ints

_LOGGED = ["sent", "source", "target", "generation", "id", "accepted"]


def edges(run: Run) -> pa.Table:
    """Measure what became of the migrants of each edge and epoch.

    Args:
        run: A run, finished or not.

    Returns:
        A row for each `epoch` of sending, `source` and `target` that carried migrants. `sent` and
        `accepted` count migrants; the rest is about the accepted ones, on the target. `survival` is
        the mean number of generations from arrival to the last recorded one that holds the migrant,
        and `alive` counts those in the target's last, whose survival is cut short.
        `surviving_offspring` counts their children in the recorded generations. `offspring` counts
        all their children, and is null unless `record.evaluations` was on.
    """
    manifest = run.summary
    parts = list(scan(run, layout.MIGRATIONS, _LOGGED))
    sent, source, target, generation, ids, accepted = (
        np.concatenate([np.empty(0, np.int64), *(integers(part, name) for part in parts)])
        for name in _LOGGED
    )
    del parts
    shape = (int(sent.max(initial=0)) + 1, manifest["islands"], manifest["islands"])
    route = (sent // manifest["spec"]["migration"]["interval"], source, target)
    keys, edge = np.unique(np.ravel_multi_index(route, shape), return_inverse=True)

    rows = np.flatnonzero(accepted)
    rows = rows[np.lexsort((generation[rows], ids[rows], target[rows]))]
    stays = _Stays(target[rows], ids[rows], generation[rows])

    def total(values: Ints | None = None) -> Ints:
        return np.bincount(edge[rows], values, len(keys)).astype(np.int64)

    survival, alive = stays.survival(run)
    taken = total()
    mean: Floats = total(survival) / np.maximum(taken, 1)
    ends = map(column, np.unravel_index(keys, shape))
    return as_table(
        {
            **dict(zip(("epoch", "source", "target"), ends, strict=True)),
            "sent": column(np.bincount(edge, minlength=len(keys))),
            "accepted": column(taken),
            "survival": column(mean, taken == 0),
            "alive": column(total(alive)),
            "surviving_offspring": column(total(stays.offspring(run, layout.POPULATIONS))),
            "offspring": column(total(stays.offspring(run, layout.EVALUATIONS)))
            if manifest["spec"]["record"]["evaluations"]
            else pa.nulls(len(keys), pa.int64()),
        }
    )


class _Stays:
    """Accepted arrivals, by target, id and generation.

    A solution can die on an island and be accepted there again. What happens from then on is
    credited to the later arrival.
    """

    def __init__(self, target: Ints, ids: Ints, arrived: Ints) -> None:
        self._target, self._ids, self._arrived = target, ids, arrived
        self._span = int(arrived.max(initial=0)) + 1
        new = (np.diff(ids, prepend=-1) != 0) | (np.diff(target, prepend=-1) != 0)
        # An id and a generation do not fit in one number, but the id's first row and one do.
        first_row = np.maximum.accumulate(np.where(new, np.arange(len(ids)), 0))
        self._keys = first_row * self._span + arrived

    def survival(self, run: Run) -> tuple[Ints, Ints]:
        """The generations that each stay lasted, and 1 for those that have not ended."""
        seen = np.full(len(self._ids), -1)
        last = np.zeros(run.summary["islands"], np.int64)
        for island, (ids, generation) in self._read(run, layout.POPULATIONS, "id", "generation"):
            stay = self._find(island, ids, generation)
            np.maximum.at(seen, stay[stay >= 0], generation[stay >= 0])
            last[island] = generation[-1]
        return np.maximum(seen - self._arrived, 0), (seen == last[self._target]).astype(np.int64)

    def offspring(self, run: Run, table: str) -> Ints:
        counts = np.zeros(len(self._ids), np.int64)
        current, counted = -1, self._ids[:0]
        columns = ("id", "parent", "born", "origin")
        for island, (ids, parent, born, origin) in self._read(run, table, *columns):
            if island != current:
                current, counted = island, counted[:0]
            stay = self._find(island, parent, born - 1)
            here = (stay >= 0) & (origin == island)
            children, first = np.unique(ids[here], return_index=True)
            new = ~np.isin(children, counted)
            np.add.at(counts, stay[here][first[new]], 1)
            counted = np.concatenate([counted, children[new]])
        return counts

    def _read(self, run: Run, table: str, *names: str) -> Iterator[tuple[int, list[Ints]]]:
        if len(self._ids):
            for batch in run.batches(table, columns=[*names, "island"]):
                if len(batch):
                    yield batch["island"][0].as_py(), [integers(batch, name) for name in names]

    def _find(self, island: int, ids: Ints, generation: Ints) -> Ints:
        """The latest stay of each id on `island` that had begun by its generation, or -1."""
        start, stop = self._target.searchsorted((island, island + 1))
        first_row = start + self._ids[start:stop].searchsorted(ids)
        keys = first_row * self._span + np.minimum(generation, self._span - 1)
        stay = start + self._keys[start:stop].searchsorted(keys, "right") - 1
        return np.where((stay >= start) & (self._ids[stay] == ids), stay, -1)
