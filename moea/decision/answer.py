"""A run's answer: the same for its stop rules, its callbacks, its result and its store."""

from collections.abc import Iterable
from functools import reduce
from typing import NamedTuple

import numpy as np

from moea.core.population import Population
from moea.decision.subset import trimmed_front
from moea.ranking.front import front_of
from moea.ranking.replacement import improved


class Answer(NamedTuple):
    """All the non-dominated solutions that a run holds (`archive`), and a short list of them."""

    front: Population
    archive: Population


def answer(candidates: Population, size: int | None, kept: Iterable[Population] = ()) -> Answer:
    """The front of `candidates`, whole and trimmed to `size`. None leaves it whole.

    A row of `kept` replaces the solutions that it beats, and adds none. How `kept` is cut into
    batches does not matter, but large ones are quicker.
    """
    archive = reduce(improved, kept, front_of(candidates))
    if size is None or len(archive) <= size:
        return Answer(archive, archive)
    return Answer(archive[trimmed_front(np.nan_to_num(archive.F), size)], archive)
