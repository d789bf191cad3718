"""A run's answer: the same for its stop rules, its callbacks, its result and its store."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from moea.core.population import Population
from moea.decision.subset import trimmed_front
from moea.ranking.front import front_of
from moea.ranking.replacement import improved

_LEAST_AT_ONCE = 20_000
"""Each pass sorts the front first, which only many rows repay."""


class Answer(NamedTuple):
    """All the non-dominated solutions that a run holds (`archive`), and a short list of them."""

    front: Population
    archive: Population


def answer(candidates: Population, size: int | None, kept: Iterable[Population] = ()) -> Answer:
    """The front of `candidates`, whole and trimmed to `size`. None leaves it whole.

    A row of `kept` replaces the solutions that it beats, and adds none. How `kept` is cut into
    batches does not matter.
    """
    archive, rows = front_of(candidates), 0
    waiting: list[Population] = []
    for batch in kept:
        waiting.append(batch)
        if (rows := rows + len(batch)) >= 2 * len(archive) + _LEAST_AT_ONCE:
            archive, waiting, rows = improved(archive, Population.joined(waiting)), [], 0
    if waiting:
        archive = improved(archive, Population.joined(waiting))
    if size is None or len(archive) <= size:
        return Answer(archive, archive)
    return Answer(archive[trimmed_front(np.nan_to_num(archive.F, posinf=0.0), size)], archive)
