"""The solutions beyond the front that a page holds, so that it can choose as `choose` does."""

from functools import partial
from typing import Literal, NamedTuple

import numpy as np
import pyarrow as pa

from islands.analysis.columns import integers
from islands.report.chart import evenly
from islands.report.view import RunView
from islands.store.front import minimised
from islands.store.history import Damaged, at_last_commit
from islands.store.kept import KeptRows
from islands.store.tables import numbers
from moea.arrays import Floats, Ints
from moea.ranking.pareto import non_dominated

_MOST_EVALUATIONS = 100_000
_MOST_CELLS = 20_000_000
"""A longer or wider history is not read."""


class Reserve(NamedTuple):
    """Rows of the archive and the history.

    `holds` says which of those that `choose` searches are here or on the front.
    """

    rows: pa.Table
    holds: Literal["all", "non-dominated", "some"]


def reserve_of(view: RunView, room: int) -> Reserve:
    """Up to `room` feasible rows: the archive's, then other non-dominated ones, then the newest."""
    assert view.front is not None
    archive, folder = view.run.archive(), view.run._folder
    kept = at_last_commit(folder, partial(KeptRows, folder, first=archive))
    parts, complete = [_feasible(view, np.arange(len(archive)), archive)], kept.table is None
    limit = min(_MOST_EVALUATIONS, _MOST_CELLS // archive.num_columns)
    if view.manifest["evaluations"] <= limit and len(archive) < len(view.front) + room:
        names = ["id", *view.objectives, *["cv"] * view.constrained]
        try:
            parts += [_feasible(view, *piece) for piece in kept.recorded(names)]
            complete = True
        except Damaged:
            pass
    addresses, ids, F = map(np.concatenate, zip(*parts, strict=True))
    rows = np.sort(np.unique(ids, return_index=True)[1])
    beyond = rows[~np.isin(ids[rows], integers(view.front, "id"))]
    if len(beyond) <= room:
        return Reserve(kept.at(addresses[beyond]), "all" if complete else "some")
    best = np.intersect1d(beyond, rows[non_dominated(F[rows])])
    own, others = best[best < len(archive)], best[best >= len(archive)]
    dominated = np.setdiff1d(beyond, best)
    groups = [
        own[evenly(len(own), room)],
        others[evenly(len(others), max(0, room - len(own)))],
        dominated[np.argsort(-ids[dominated])],
    ]
    table = kept.at(addresses[np.sort(np.concatenate(groups)[:room])])
    return Reserve(table, "non-dominated" if complete and len(best) <= room else "some")


def _feasible(view: RunView, addresses: Ints, table: pa.Table) -> tuple[Ints, Ints, Floats]:
    F = minimised(table, view.manifest)
    rows = ~np.isnan(F[:, 0])
    if view.constrained:
        rows &= numbers(table, ["cv"])[:, 0] == 0
    return addresses[rows], integers(table, "id")[rows], F[rows]
