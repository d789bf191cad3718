"""Messages that have reached a host, and the rule for when an island may have them."""

from collections.abc import Iterable
from typing import Protocol

from islands.clock import condition
from islands.engine.island import Island
from islands.epochs import DeliveryLog, Epochs
from islands.exchange import Message


class Delivery(Protocol):
    """The rule that decides which messages an island applies at the end of an epoch."""

    def add(self, message: Message) -> None: ...

    def take(self, island: Island) -> list[Message] | None:
        """The messages to apply now, by (epoch, source); None if the island must wait."""

    def forget_before(self, epoch: int) -> None: ...


class Inbox:
    """A host's incoming messages. Other hosts deliver on their own threads while this one works.

    Unless the run is `repeatable`, a restart may not send the same messages again. A message that
    was sent after its sender's checkpoint is then held back until this host has made that
    checkpoint too. Otherwise a restart could keep its arrival and undo its sending.
    """

    def __init__(self, epochs: Epochs, islands: Iterable[int], *, repeatable: bool) -> None:
        self._repeatable = repeatable
        self._held: list[tuple[int, Message]] = []
        self._round = 0
        self.never_waits = epochs.asynchronous and epochs.delivery_log is None
        self._delivery: Delivery = (
            AsyncDelivery(islands)
            if self.never_waits
            else SyncDelivery(epochs.delay, epochs.delivery_log)
        )
        self._changed = condition()
        self._unseen = False

    def deliver(self, messages: Iterable[Message], sent_in_round: int) -> None:
        with self._changed:
            for message in messages:
                if self._repeatable or sent_in_round <= self._round:
                    self._delivery.add(message)
                else:
                    self._held.append((sent_in_round, message))
            self._unseen = True
            self._changed.notify()

    @property
    def holds_back(self) -> bool:
        """Whether a message waits for this host's next checkpoint."""
        return bool(self._held)

    def note_checkpoint(self, round_: int) -> None:
        """Release the messages that waited for this round of checkpoints."""
        with self._changed:
            self._round = round_
            for sent_in_round, message in self._held:
                if sent_in_round <= round_:
                    self._delivery.add(message)
            self._held = [held for held in self._held if held[0] > round_]

    def take(self, island: Island) -> list[Message] | None:
        with self._changed:
            return self._delivery.take(island)

    def wait(self, seconds: float) -> None:
        """Return once something has come since the last call, or the time is up."""
        with self._changed:
            self._changed.wait_for(lambda: self._unseen, max(seconds, 0))
            self._unseen = False

    def forget_before(self, epoch: int) -> None:
        with self._changed:
            self._delivery.forget_before(epoch)


class SyncDelivery:
    """Gives an island exactly the messages that it is due. A message may safely arrive twice."""

    def __init__(self, delay: int, delivery_log: DeliveryLog | None) -> None:
        self._delay = delay
        self._delivery_log = delivery_log
        self._messages: dict[int, dict[int, Message]] = {}

    def add(self, message: Message) -> None:
        self._messages.setdefault(message.epoch, {})[message.source] = message

    def take(self, island: Island) -> list[Message] | None:
        assert island.exchange is not None
        epoch = island.epoch - self._delay
        try:
            if self._delivery_log is not None:
                due = self._delivery_log.get((island.number, island.epoch), [])
                return [self._messages[sent][source] for sent, source in due]
            sources = island.exchange.sources(epoch) if epoch >= 1 else []
            if sources and len(self._messages[epoch]) < len(sources):
                return None  # Thousands of groups may ask again and again.
            return [self._messages[epoch][source] for source in sources]
        except KeyError:
            return None

    def forget_before(self, epoch: int) -> None:
        self._messages = {
            kept: messages for kept, messages in self._messages.items() if kept >= epoch
        }


class AsyncDelivery:
    """Gives an island whatever messages have arrived."""

    def __init__(self, islands: Iterable[int]) -> None:
        self._arrived: dict[int, list[Message]] = {island: [] for island in islands}

    def add(self, message: Message) -> None:
        named = message.recipients
        for recipient in self._arrived if named is None else named.tolist():
            if recipient in self._arrived:
                self._arrived[recipient].append(message)

    def take(self, island: Island) -> list[Message]:
        messages, self._arrived[island.number] = self._arrived[island.number], []
        return sorted(messages, key=lambda message: (message.epoch, message.source))

    def forget_before(self, epoch: int) -> None:
        pass
