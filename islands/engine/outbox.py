"""Sends a host's messages, in one batch for each other host, and keeps them for a restart."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from cluster import Actor
from islands.engine.inbox import Inbox
from islands.exchange import Message
from moea.arrays import Ints


class Peer(NamedTuple):
    """Another host. Its actor may host other islands in a later `layout`."""

    actor: Actor
    layout: int

    def deliver(self, messages: list[Message], sent_in_round: int) -> None:
        self.actor.send("deliver", self.layout, messages, sent_in_round)


class Outbox:
    """The outgoing messages of host number `host`. `host_of` gives each island's host."""

    def __init__(self, host: int, host_of: Ints, inbox: Inbox) -> None:
        self.round = 0
        self.kept: list[Message] = []
        self._bytes: Counter[int] = Counter()
        self._host = host
        self._host_of = host_of
        self._inbox = inbox
        self._peers: dict[int, Peer] = {}
        self._unsent: list[Message] = []

    def send(self, message: Message) -> None:
        """Deliver a message to this host's islands at once, and to the others at `flush`."""
        self._inbox.deliver([message], self.round)
        if self._peers:
            self._unsent.append(message)
        if not self._inbox.never_waits:
            self.kept.append(message)
            self._bytes[message.epoch] += message.nbytes

    def flush(self) -> None:
        self._dispatch(self._unsent, self._peers)
        self._unsent = []

    def add_peers(self, peers: dict[int, Peer]) -> None:
        """Learn of new or replaced hosts, and send them every kept message that is theirs."""
        others = {host: peer for host, peer in peers.items() if host != self._host}
        self._peers |= others
        self._dispatch(self.kept if others else [], others)

    def forget_before(self, epoch: int) -> None:
        self.kept = [message for message in self.kept if message.epoch >= epoch]
        self._bytes = Counter({kept: n for kept, n in self._bytes.items() if kept >= epoch})

    @property
    def kept_bytes(self) -> int:
        return self._bytes.total()

    def _dispatch(self, messages: Iterable[Message], peers: dict[int, Peer]) -> None:
        by_host: dict[int, list[Message]] = {}
        for message in messages:
            named = message.recipients
            for host in peers if named is None else np.unique(self._host_of[named]).tolist():
                if host in peers:
                    by_host.setdefault(host, []).append(message.only(self._host_of == host))
        for host, batch in by_host.items():
            peers[host].deliver(batch, self.round)
