"""The core of a growing group: a small copy of its algorithm, which breeds in its place.

A small population converges in fewer evaluations than a large one. So a group begins with a core
that takes many small steps in each generation, while its own population keeps the best offspring.
The core grows by stages, until the group breeds for itself.
"""

from typing import Any

import numpy as np

from moea.core.algorithm import Batch, Splittable
from moea.core.population import Population
from moea.core.state import State
from moea.decomposition.association import nearest_direction, unit_rows
from moea.operators.normalization import NormalizedState, follow_normalization, normalize
from moea.operators.survival import best_of_each, refill
from moea.ranking.front import spread_subset

_FIRST_SHARE = 1 / 32
_LEAST_SIZE = 16
_STAGE = 20
"""Generations after which the core doubles."""
_SHARED = (
    *("rng", "lower", "upper", "generation", "horizon", "search_space"),
    *("foreign_mates", "foreign_share", "violation_allowed"),
)


def core_size(group_size: int, generation: int) -> int:
    """The solutions that breed in this generation. It depends on no budget."""
    first = max(_LEAST_SIZE, round(_FIRST_SHARE * group_size))
    size = first << min(generation // _STAGE, 20)
    return size if 2 * size <= group_size + 1 else group_size


class Core:
    """The steps of a core. Its state is a dict, within the state of its group."""

    def __init__(self, whole: Splittable, size: int) -> None:
        self.size = size
        self._algorithm = whole.resized(size)

    def started(self, group: NormalizedState) -> dict[str, Any]:
        """A core of the group's best solutions, for directions that are spread over its region."""
        assert group.assigned_directions is not None
        lattice = group.assigned_directions[spread_subset(group.assigned_directions, self.size)]
        own = {"assigned_directions": lattice, "total_directions": group.total_directions}
        state, members = _view(group, own), group.population
        F_norm = normalize(group, members.F)
        owner = nearest_direction(F_norm, unit_rows(self._algorithm.aims(lattice)))[0]
        order = np.lexsort((F_norm.sum(axis=1), members.cv))
        kept = best_of_each(owner, order.argsort().astype(float))
        refill(kept, self.size, order[None])
        self._algorithm.start(state, members[np.resize(kept.nonzero()[0], self.size)])
        follow_normalization(state, group)
        return _own(state)

    def ask(self, group: NormalizedState, core: dict[str, Any], limit: int) -> Batch:
        state = _view(group, core)
        batch = self._algorithm.ask(state, min(limit, self.size))
        core |= _own(state)
        return batch

    def tell(self, group: NormalizedState, core: dict[str, Any], offspring: Population) -> None:
        state = _view(group, core)
        self._algorithm.tell(state, offspring)
        core |= _own(state)

    def accept(self, group: NormalizedState, core: dict[str, Any], rows: Population) -> None:
        state = _view(group, core)
        follow_normalization(state, group)
        if len(rows):
            self._algorithm.accept(state, rows)
        core |= _own(state)


def _view(group: NormalizedState, core: dict[str, Any]) -> Any:
    return State(**core, **{name: getattr(group, name) for name in _SHARED})


def _own(state: State) -> dict[str, Any]:
    return {name: value for name, value in vars(state).items() if name not in _SHARED}
