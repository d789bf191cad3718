"""How `auto` lays out many islands, so that together they converge like a few large ones.

The more islands share a budget, the fewer generations each has. So each breeds few children, but
selects among as many solutions as a large island would, and passes every advance on at once.
"""

import math
from typing import Any, NamedTuple

from moea.algorithms.layout import Task

_FEWEST_ISLANDS = 8
_FEWEST_CHILDREN = 4
_MOST_WARM = 100
_MOST_KEPT = 8
"""Survivors for each child of a generation. More would mostly swell the history."""
_CROSSINGS = 16
"""How often in a run a solution has the time to cross the whole graph."""
_LONGEST_INTERVAL = 10


class Choices(NamedTuple):
    """The algorithm's options, and the settings of migration that go with them."""

    options: dict[str, Any]
    migration: dict[str, Any]


def for_many_islands(task: Task, given: dict[str, Any], usual: int) -> Choices | None:
    """The choices for many islands; `usual` is the population that four would have.

    None for few islands, without a budget in evaluations, or if `keep = 0` is given.
    """
    if task.islands < _FEWEST_ISLANDS or task.evaluations is None or given.get("keep") == 0:
        return None
    each = task.evaluations // task.islands
    warm = min(-(-task.initial // task.islands), _MOST_WARM)
    size = max(min(round(0.25 * math.sqrt(each)), usual), _FEWEST_CHILDREN, warm)
    size = given.get("population") or max(min(size, each), 2)
    keep = given.get("keep") or max(min(usual, _MOST_KEPT * size), size)
    # Over Ray an exchange costs more than a cheap generation, so a long run makes them rarer.
    hops = (task.islands - 1).bit_length()
    interval = min(max(round(each / size / hops / _CROSSINGS), 1), _LONGEST_INTERVAL)
    migration = {"topology": "exponential", "select": "unsent", "interval": interval}
    return Choices(
        {"population": size, "keep": keep}, migration | {"count": min(2 * size * interval, keep)}
    )
