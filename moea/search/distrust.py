"""Makes a saved search forget its results, because the model that gave them has changed."""

from collections.abc import Collection
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from moea.core.population import Population
from moea.operators.point_memory import PointMemory
from moea.ranking.front import front_of, repeats
from moea.ranking.order import best_first
from moea.search.in_flight import Proposal

_FROM_ARCHIVE = 25
"""The survivors of a search beyond its population. All of an archive could take a whole budget."""


def distrusted(
    saved: dict[str, Any], first_serial: int, answered: Collection[int]
) -> dict[str, Any]:
    """A search that asks for its survivors again, with ids from `first_serial` on.

    Its algorithm starts afresh from their new results. Of the points in flight, those that are
    `answered` stay, to be counted and recorded in their turn.
    """
    proposals = [replace(Proposal(**x), context=None, bred=False) for x in saved["in_flight"]]
    paid = [x[np.isin(x.ids, list(answered))] for x in proposals]
    if (population := saved["state"].get("population")) is None:
        points = [x.X for x in (*(saved["early"] or ()), *proposals)]
    else:
        others = [saved["archive"], saved.get("known"), *(saved["seen"] or {}).get("evaluated", ())]
        front = front_of(Population.joined([population, *filter(None, others)]))
        spread = front[best_first(front.F, front.cv, _FROM_ARCHIVE)[:_FROM_ARCHIVE]]
        points = [spread.X, population[~population.failed].X]
    X = np.concatenate([np.empty((0, len(saved["state"]["lower"]))), *points])
    return {key: x for key, x in saved.items() if key not in ("known", "renewal")} | {
        "asked": first_serial,
        "in_flight": [asdict(x) for x in paid if len(x)],
        "waiting_points": X[~repeats(X)],
        "early": [],
        "archive": None,
        "archive_overflowed": False,
        "seen": saved["seen"] and PointMemory().save() | {"evaluated": []},
    }
