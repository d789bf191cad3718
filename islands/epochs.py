"""The timing of migration: how long an epoch is, and which messages an island can still need."""

from dataclasses import dataclass
from functools import cached_property

from moea.arrays import Ints

DeliveryLog = dict[tuple[int, int], list[tuple[int, int]]]
"""For an (island, epoch), the messages that it applied, each as (epoch of sending, source)."""


@dataclass(frozen=True)
class Epochs:
    """When islands send and receive messages.

    Attributes:
        interval: Generations in an epoch.
        delay: Epochs between the sending of a message and its use.
        asynchronous: Whether the run's migration mode is `async`.
        delivery_log: In the replay of an async run, the deliveries to reproduce.
    """

    interval: int
    delay: int
    asynchronous: bool
    delivery_log: DeliveryLog | None = None

    def first_needed(self, completed: int) -> int:
        """The oldest epoch whose messages an island can need after generation `completed`."""
        return completed // self.interval + 1 - self._longest_delay

    @cached_property
    def _longest_delay(self) -> int:
        log = self.delivery_log or {}
        return max([self.delay, *(at - sent for (_, at), due in log.items() for sent, _ in due)])


def delivery_log_of(deliveries: Ints) -> DeliveryLog:
    """Build the log from rows of (island, epoch, epoch of sending, source)."""
    delivery_log: DeliveryLog = {}
    for island, epoch, sent, source in deliveries.tolist():
        delivery_log.setdefault((island, epoch), []).append((sent, source))
    return delivery_log
