"""How an island talks to the others. Migration, subspace groups and the portfolio each are one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from moea.arrays import Floats, Ints, Mask
from moea.core.population import Population
from moea.core.stack import Stack, plain
from moea.search import Search

P = TypeVar("P")

_EVERYONE = -1
"""In a checkpoint, the one recipient of a message to every island."""


class Payload(Protocol):
    """What a message tells every recipient, besides its migrants. Each exchange has its own."""

    def flat(self) -> Floats:
        """The numbers that a checkpoint holds; the exchange's `read_payload` undoes this."""


@dataclass(slots=True)
class Message:
    """All that one island sends in an epoch. Each recipient gets it, even with no migrant."""

    epoch: int
    source: int
    recipients: Ints | None
    """None stands for every island."""
    migrants: Population
    target: Ints
    """The island that each migrant goes to, in rising order."""
    payload: Payload | None = None

    @property
    def nbytes(self) -> int:
        """About how much memory it holds."""
        payload = self.payload.flat().nbytes if self.payload else 0
        return self.migrants.X.nbytes + self.migrants.F.nbytes + payload

    def payload_as(self, kind: type[P]) -> P:
        """The payload, for the exchange that knows its type."""
        assert isinstance(self.payload, kind)
        return self.payload

    def to(self, island: int) -> Population | None:
        """The migrants for `island`, if there are any."""
        start, stop = self.target.searchsorted((island, island + 1)).tolist()
        return self.migrants[start:stop] if stop > start else None

    def only(self, islands: Mask) -> "Message":
        """This message without the rows and recipients that `islands` does not mark."""
        rows = islands[self.target]
        named = self.recipients
        recipients = None if named is None else named[islands[named]]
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
        found = Arrivals.of_stack([messages], [island])
        return found and found._replace(migrants=plain(found.migrants))

    @staticmethod
    def of_stack(messages: Sequence[Sequence[Message]], islands: list[int]) -> "Arrivals | None":
        """What each island's own messages bring it, with the migrants as a stack."""
        parts: list[Population] = []
        stamps, offsets = [], [0]
        for island, own in zip(islands, messages, strict=True):
            offsets.append(offsets[-1])
            for message in own:
                if (rows := message.to(island)) is not None:
                    parts.append(rows)
                    stamps.append((message.source, message.epoch, len(rows.id)))
                    offsets[-1] += len(rows.id)
        if not parts:
            return None
        source, epoch, sizes = np.array(stamps).T
        migrants = Stack.over(Population.joined(parts), np.array(offsets))
        return Arrivals(migrants, source.repeat(sizes), epoch.repeat(sizes))


class Exchange(Protocol):
    """One island's side of the communication. It sends once an epoch, and then receives."""

    @property
    def resizes(self) -> bool:
        """Whether `sizes` can differ from the plan."""

    def sources(self, epoch: int) -> Sequence[int]:
        """The islands whose messages of `epoch` name this one as a recipient, in rising order."""

    def end_generation(self, search: Search) -> None:
        """Called after each generation that ends no epoch."""

    def send(self, epoch: int, search: Search) -> Message: ...

    def receive(
        self, epoch: int, messages: Sequence[Message], search: Search
    ) -> tuple[Arrivals, Mask] | None:
        """Apply messages, ordered by (epoch, source). Returns the arrivals and those accepted."""

    def sizes(self) -> Sequence[int] | None:
        """Each island's evaluations in the next generation, where they are not as planned."""

    def read_payload(self, flat: Floats) -> Payload | None:
        """A payload of this exchange, from the numbers in a checkpoint."""

    def save(self) -> dict[str, Any]:
        """State fit for `moea.core.serialization.to_arrays`."""

    def restore(self, saved: dict[str, Any]) -> None: ...


def pack(messages: Sequence[Message]) -> dict[str, Any]:
    """Messages as a few long arrays, under the keys that checkpoints have for them."""
    if not messages:
        return {}
    payloads = [x.payload.flat() if x.payload else np.empty(0) for x in messages]
    readers = [np.array([_EVERYONE]) if x.recipients is None else x.recipients for x in messages]
    heads = [
        (x.epoch, x.source, len(recipients), len(x.target), len(payload))
        for x, recipients, payload in zip(messages, readers, payloads, strict=True)
    ]
    return {
        "heads": np.array(heads),
        "readers": np.concatenate(readers),
        "migrants": Population.joined([message.migrants for message in messages]),
        "target": np.concatenate([message.target for message in messages]),
        "note": np.concatenate(payloads),
    }


def unpack(packed: dict[str, Any], exchange: Exchange | None) -> list[Message]:
    """The inverse of `pack`, for the messages that `exchange` has sent."""
    if not packed or exchange is None:
        return []
    messages = []
    recipients = rows = payload = slice(0, 0)
    for epoch, source, *lengths in packed["heads"].tolist():
        recipients, rows, payload = (
            slice(last.stop, last.stop + length)
            for last, length in zip((recipients, rows, payload), lengths, strict=True)
        )
        messages.append(
            Message(
                epoch,
                source,
                None
                if _EVERYONE in packed["readers"][recipients]
                else packed["readers"][recipients],
                packed["migrants"][rows],
                packed["target"][rows],
                exchange.read_payload(packed["note"][payload]),
            )
        )
    return messages
