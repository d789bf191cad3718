"""Brings what an earlier release has saved of a search or an `Optimizer` into today's form."""

from typing import Any

import numpy as np

from moea.core.population import ORIGIN_SHIFT
from moea.operators.repeats import SeenPoints
from moea.problems import Evaluation, Problem
from moea.search.in_flight import Proposal
from moea.search.offspring import offspring_of


def upgraded_search(saved: dict[str, Any]) -> dict[str, Any]:
    """A search's state. Its callers used to keep the points in flight and the archive."""
    early: list[Any] | None = None if saved["evaluations"] else []
    added = {"left": 0, "in_flight": [], "early": early, "archive": None, "seen": None}
    return {"asked": saved["evaluations"], "archive_overflowed": False} | added | saved


def upgraded_optimizer(saved: dict[str, Any], problem: Problem, population: int) -> dict[str, Any]:
    """An optimizer's state of format 1, which held random points ready and its results raw."""
    search = upgraded_search(saved["search"])
    generation = search["state"]["generation"]
    told = [
        offspring_of(Proposal(**points), Evaluation(*results), problem.signs, generation, None)
        for points, results in saved["told"]
    ]
    search["in_flight"] = [
        x | {"bred": bool(population <= x["ids"][0] < 1 << ORIGIN_SHIFT)} for x in saved["pending"]
    ]
    if search["early"] is not None:
        search["early"] = told
    if search["seen"]:  # It lacked the points that were added, and had some never handed out.
        seen = SeenPoints(problem.space.encoding)
        for X in [*(x.X for x in told), *(x["X"] for x in saved["pending"])]:
            seen.note(np.array(X))
        for solutions in told:
            seen.keep(solutions)
        search["seen"] = seen.save()
    return {"search": search, "told": told}
