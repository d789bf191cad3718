"""Sends a host's letters, one message for each other host, and keeps them for a restart."""

from collections.abc import Iterable

import numpy as np

from cluster import Actor
from islands.engine.mail import Mailbox
from islands.exchange import Letter
from moea.arrays import Ints


class Post:
    """`host_of` gives each island's host; this one is `host`."""

    def __init__(self, host: int, host_of: Ints, mailbox: Mailbox) -> None:
        self.round = 0
        self.kept: list[Letter] = []
        self._host = host
        self._host_of = host_of
        self._mailbox = mailbox
        self._peers: dict[int, Actor] = {}
        self._unsent: list[Letter] = []

    def send(self, letter: Letter) -> None:
        """Islands of this host have it at once, the others after `flush`."""
        self._mailbox.deliver([letter], self.round)
        if self._peers:
            self._unsent.append(letter)
        if not self._mailbox.never_waits:
            self.kept.append(letter)

    def flush(self) -> None:
        self._dispatch(self._unsent, self._peers)
        self._unsent = []

    def meet(self, peers: dict[int, Actor]) -> None:
        others = {host: actor for host, actor in peers.items() if host != self._host}
        self._peers |= others
        self._dispatch(self.kept if others else [], others)

    def forget_before(self, epoch: int) -> None:
        self.kept = [letter for letter in self.kept if letter.epoch >= epoch]

    @property
    def kept_bytes(self) -> int:
        return sum(x.migrants.X.nbytes + x.migrants.F.nbytes + x.note.nbytes for x in self.kept)

    def _dispatch(self, letters: Iterable[Letter], peers: dict[int, Actor]) -> None:
        bags: dict[int, list[Letter]] = {}
        for letter in letters:
            for host in np.unique(self._host_of[letter.readers]).tolist():
                if host in peers:
                    bags.setdefault(host, []).append(letter.only(self._host_of == host))
        for host, bag in bags.items():
            peers[host].send("deliver", bag, self.round)
