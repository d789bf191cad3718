"""How an island talks to the others. Migration, subspace groups and the portfolio each are one."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from moea.arrays import Floats, Ints, Mask
from moea.population import Population
from moea.search import Search


@dataclass(slots=True)
class Letter:
    """All that one island sends in one epoch. Every reader gets it, even with no row for them."""

    epoch: int
    source: int
    readers: Ints
    migrants: Population
    target: Ints
    """The island that each migrant goes to, in rising order."""
    note: Floats = field(default_factory=lambda: np.empty(0))
    """A flat summary for every reader."""

    def to(self, island: int) -> Population | None:
        """The migrants for `island`, if there are any."""
        start, stop = self.target.searchsorted((island, island + 1)).tolist()
        return self.migrants[start:stop] if stop > start else None

    def only(self, islands: Mask) -> "Letter":
        """This letter without the rows and readers that `islands` does not mark."""
        rows = islands[self.target]
        readers = self.readers[islands[self.readers]]
        return replace(
            self, readers=readers, migrants=self.migrants[rows], target=self.target[rows]
        )


class Arrivals(NamedTuple):
    """The migrants that reached one island, with the source and the epoch of sending of each."""

    migrants: Population
    source: Ints
    epoch: Ints

    @staticmethod
    def collect(letters: Sequence[Letter], island: int) -> "Arrivals | None":
        parts = [(rows, letter) for letter in letters if (rows := letter.to(island)) is not None]
        if not parts:
            return None
        stamps = np.array([(letter.source, letter.epoch) for _, letter in parts]).T
        source, epoch = stamps.repeat([len(rows) for rows, _ in parts], axis=1)
        return Arrivals(Population.joined([rows for rows, _ in parts]), source, epoch)


class Exchange(Protocol):
    """One island's side. It sends once an epoch, and then receives."""

    def sources(self, epoch: int) -> Sequence[int]:
        """The islands whose letters of `epoch` name this one as a reader, in rising order."""

    def send(self, epoch: int, search: Search) -> Letter: ...

    def receive(
        self, epoch: int, letters: Sequence[Letter], search: Search
    ) -> tuple[Arrivals, Mask] | None:
        """Apply letters, which come by (epoch, source). Returns what came and what was accepted."""

    def sizes(self) -> Sequence[int] | None:
        """Each island's evaluations in the next generation, where they are not as planned."""

    def save(self) -> dict[str, Any]:
        """State fit for `moea.state.to_arrays`."""

    def restore(self, saved: dict[str, Any]) -> None: ...


def pack(letters: Sequence[Letter]) -> dict[str, Any]:
    """Letters as a few long arrays, for a checkpoint."""
    if not letters:
        return {}
    heads = [(x.epoch, x.source, len(x.readers), len(x.target), len(x.note)) for x in letters]
    return {
        "heads": np.array(heads),
        "readers": np.concatenate([letter.readers for letter in letters]),
        "migrants": Population.joined([letter.migrants for letter in letters]),
        "target": np.concatenate([letter.target for letter in letters]),
        "note": np.concatenate([letter.note for letter in letters]),
    }


def unpack(packed: dict[str, Any]) -> list[Letter]:
    letters = []
    readers = rows = note = slice(0, 0)
    for epoch, source, *lengths in packed["heads"].tolist() if packed else []:
        readers, rows, note = (
            slice(last.stop, last.stop + length)
            for last, length in zip((readers, rows, note), lengths, strict=True)
        )
        letters.append(
            Letter(
                epoch,
                source,
                packed["readers"][readers],
                packed["migrants"][rows],
                packed["target"][rows],
                packed["note"][note],
            )
        )
    return letters
