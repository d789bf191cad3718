"""How an island talks to the others. Migration, subspace groups and the portfolio each are one."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from moea.arrays import Floats, Ints, Mask
from moea.core.population import Population
from moea.search import Search


@dataclass(slots=True)
class Message:
    """All that one island sends in one epoch. Every reader gets it, even with no row for them."""

    epoch: int
    source: int
    recipients: Ints
    migrants: Population
    target: Ints
    """The island that each migrant goes to, in rising order."""
    note: Floats = field(default_factory=lambda: np.empty(0))
    """A flat summary for every reader."""

    def to(self, island: int) -> Population | None:
        """The migrants for `island`, if there are any."""
        start, stop = self.target.searchsorted((island, island + 1)).tolist()
        return self.migrants[start:stop] if stop > start else None

    def only(self, islands: Mask) -> "Message":
        """This message without the rows and readers that `islands` does not mark."""
        rows = islands[self.target]
        recipients = self.recipients[islands[self.recipients]]
        return replace(
            self, recipients=recipients, migrants=self.migrants[rows], target=self.target[rows]
        )


class Arrivals(NamedTuple):
    """The migrants that reached one island, with the source and the epoch of sending of each."""

    migrants: Population
    source: Ints
    epoch: Ints

    @staticmethod
    def collect(messages: Sequence[Message], island: int) -> "Arrivals | None":
        parts = [
            (rows, message) for message in messages if (rows := message.to(island)) is not None
        ]
        if not parts:
            return None
        stamps = np.array([(message.source, message.epoch) for _, message in parts]).T
        source, epoch = stamps.repeat([len(rows) for rows, _ in parts], axis=1)
        return Arrivals(Population.joined([rows for rows, _ in parts]), source, epoch)


class Exchange(Protocol):
    """One island's side. It sends once an epoch, and then receives."""

    def sources(self, epoch: int) -> Sequence[int]:
        """The islands whose messages of `epoch` name this one as a reader, in rising order."""

    def send(self, epoch: int, search: Search) -> Message: ...

    def receive(
        self, epoch: int, messages: Sequence[Message], search: Search
    ) -> tuple[Arrivals, Mask] | None:
        """Apply messages, which come by (epoch, source). Returns what came and what was accepted."""

    def sizes(self) -> Sequence[int] | None:
        """Each island's evaluations in the next generation, where they are not as planned."""

    def save(self) -> dict[str, Any]:
        """State fit for `moea.core.state.to_arrays`."""

    def restore(self, saved: dict[str, Any]) -> None: ...


def pack(messages: Sequence[Message]) -> dict[str, Any]:
    """Messages as a few long arrays, for a checkpoint."""
    if not messages:
        return {}
    heads = [(x.epoch, x.source, len(x.recipients), len(x.target), len(x.note)) for x in messages]
    return {
        "heads": np.array(heads),
        "readers": np.concatenate([message.recipients for message in messages]),
        "migrants": Population.joined([message.migrants for message in messages]),
        "target": np.concatenate([message.target for message in messages]),
        "note": np.concatenate([message.note for message in messages]),
    }


def unpack(packed: dict[str, Any]) -> list[Message]:
    messages = []
    recipients = rows = note = slice(0, 0)
    for epoch, source, *lengths in packed["heads"].tolist() if packed else []:
        recipients, rows, note = (
            slice(last.stop, last.stop + length)
            for last, length in zip((recipients, rows, note), lengths, strict=True)
        )
        messages.append(
            Message(
                epoch,
                source,
                packed["readers"][recipients],
                packed["migrants"][rows],
                packed["target"][rows],
                packed["note"][note],
            )
        )
    return messages
