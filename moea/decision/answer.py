"""A run's answer: the same for its stop rules, its callbacks, its result and its store."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from moea.core.population import Population
from moea.decision.means import front_of_means, only_means
from moea.decision.steering import Steering
from moea.decision.subset import trimmed_front
from moea.ranking.front import front_of
from moea.ranking.replacement import improved

_LEAST_AT_ONCE = 20_000
"""Each pass sorts the front first, which only many rows repay."""


class Answer(NamedTuple):
    """All the non-dominated solutions that a run holds (`archive`), and a short list of them."""

    front: Population
    archive: Population


def answer(
    candidates: Population,
    size: int | None,
    kept: Iterable[Population] = (),
    steering: Steering | None = None,
) -> Answer:
    """The front of `candidates`, whole and trimmed to `size`. None leaves it whole.

    A row of `kept` replaces the solutions that it beats, and adds none. How `kept` is cut into
    batches does not matter. With `steering`, only a solution within the limits can beat another
    there, and the short list is the best solution and then the alternatives round it. If any
    candidates are means of fresh draws, only they count: a single draw may beat them by luck.
    """
    inside = steering.inside if steering and steering.preferences.limits else None
    front: Callable[[Population], Population] = front_of
    if means := only_means(candidates):
        candidates, kept, front = means, (), front_of_means
    archive = front(candidates)
    within = front(candidates[inside(candidates)]) if inside else archive
    for batch in _in_bulk(kept, 2 * len(archive) + _LEAST_AT_ONCE):
        archive = improved(archive, batch)
        within = improved(within, batch[inside(batch)]) if inside else archive
    if steering:
        archive = steering.united(archive, within)
        return Answer(archive[steering.short_list(archive, size)], archive)
    if size is None or len(archive) <= size:
        return Answer(archive, archive)
    return Answer(archive[trimmed_front(np.nan_to_num(archive.F, posinf=0.0), size)], archive)


def _in_bulk(batches: Iterable[Population], least: int) -> Iterator[Population]:
    waiting, rows = [], 0
    for batch in batches:
        waiting.append(batch)
        if (rows := rows + len(batch)) >= least:
            yield Population.joined(waiting)
            waiting, rows = [], 0
    if waiting:
        yield Population.joined(waiting)
