"""The points that have been asked for and not yet told."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from moea.arrays import Floats, Ints, Mask
from moea.core.population import BatchContext


@dataclass(slots=True)
class Proposal:
    """A batch that has been asked for and not yet told, with the ids of its points.

    Attributes:
        X: A row for each point, in the coordinates of the search.
        parent: The id of each point's first parent, or -1.
        context: What the algorithm must know of each point when it is told.
        ids: The id of each point.
        bred: False for points that were drawn at random, before there was a population.
    """

    X: Floats
    parent: Ints
    context: BatchContext | None
    ids: Ints
    bred: bool = True

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, rows: slice | Ints | Mask) -> "Proposal":
        context = self.context and {name: array[rows] for name, array in self.context.items()}
        return Proposal(self.X[rows], self.parent[rows], context, self.ids[rows], self.bred)


def merged(parts: list[tuple[Proposal, Ints]], most: int) -> list[tuple[Proposal, Ints]]:
    """Join proposals, each with some numbers, as far as they are alike and have `most` points."""
    groups: list[list[tuple[Proposal, Ints]]] = []
    kind, size = None, 0
    for part in parts:
        proposal = part[0]
        own = proposal.bred, {name: x.shape[1:] for name, x in (proposal.context or {}).items()}
        if own != kind or size + len(proposal) > most:
            groups.append([])
            kind, size = own, 0
        groups[-1].append(part)
        size += len(proposal)
    return [group[0] if len(group) == 1 else _joined(group) for group in groups]


def _joined(parts: list[tuple[Proposal, Ints]]) -> tuple[Proposal, Ints]:
    first, contexts = parts[0][0], [proposal.context or {} for proposal, _ in parts]
    context = first.context and {x: np.concatenate([c[x] for c in contexts]) for x in first.context}
    columns = zip(*((x.X, x.parent, x.ids, numbers) for x, numbers in parts), strict=True)
    X, parent, ids, numbers = map(np.concatenate, columns)
    return Proposal(X, parent, context, ids, first.bred), numbers


class InFlight:
    """Outstanding proposals, oldest first. Removing a point costs the same however many there are.

    Most proposals are told whole, so their points are indexed only once one is told in part.
    """

    def __init__(self) -> None:
        self._count = 0
        self._proposals: dict[int, Proposal] = {}
        """By their first id."""
        self._unindexed: dict[int, Proposal] = {}
        self._places: dict[int, tuple[int, int]] = {}
        """The proposal and the row of each indexed point."""
        self._untold: dict[int, int] = {}

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[Proposal]:
        for key, proposal in self._proposals.items():
            if self._untold.get(key, len(proposal)) == len(proposal):
                yield proposal
            else:
                yield proposal[np.array([x in self._places for x in proposal.ids.tolist()])]

    def add(self, proposal: Proposal) -> None:
        if count := len(proposal.ids):
            key = proposal.ids.item(0)
            self._proposals[key] = self._unindexed[key] = proposal
            self._count += count

    def remove(self, proposal: Proposal) -> None:
        """Forget a proposal, or some rows of one."""
        key = proposal.ids.item(0)
        if self._unindexed.get(key) is proposal:
            del self._unindexed[key], self._proposals[key]
            self._count -= len(proposal.ids)
            return
        self._index()
        for number in proposal.ids.tolist():
            if place := self._places.pop(number, None):
                self._count -= 1
                self._untold[place[0]] -= 1
                if not self._untold[place[0]]:
                    del self._untold[place[0]], self._proposals[place[0]]

    def find(self, ids: Ints) -> list[tuple[Proposal, Ints]]:
        """These points as parts of their proposals, by id, each with its places in `ids`."""
        whole = self._unindexed.get(ids.item(0)) if len(ids) else None
        if whole and np.array_equal(whole.ids, ids):
            return [(whole, np.arange(len(ids)))]
        self._index()
        found: dict[int, list[tuple[int, int]]] = {}
        for place in ids.argsort().tolist():
            key, row = self._places[ids.item(place)]
            found.setdefault(key, []).append((row, place))
        parts = {key: np.array(pairs) for key, pairs in found.items()}
        return [(self._proposals[key][x[:, 0]], x[:, 1]) for key, x in parts.items()]

    def _index(self) -> None:
        for key, proposal in self._unindexed.items():
            self._places.update((x, (key, row)) for row, x in enumerate(proposal.ids.tolist()))
            self._untold[key] = len(proposal)
        self._unindexed.clear()
