"""Letters that have reached a host, and the rule for when an island may have them."""

from collections.abc import Iterable
from threading import Condition
from typing import Protocol

from islands.exchange import Letter
from islands.island import Island
from islands.plan import Plan, Script


class Mail(Protocol):
    def add(self, letter: Letter, sent_in_round: int) -> None: ...

    def take(self, island: Island, round_: int) -> list[Letter] | None:
        """The letters to apply now, by (epoch, source); None if the island must wait."""

    def forget_before(self, epoch: int) -> None: ...


class Mailbox:
    """Other hosts deliver on threads of their own, while this host works."""

    def __init__(self, plan: Plan, islands: Iterable[int]) -> None:
        script, migration = plan.inputs.script, plan.spec.migration
        self.never_waits = migration.mode == "async" and script is None
        self._mail: Mail = (
            _WhateverCame(islands) if self.never_waits else _Awaited(migration.delay, script)
        )
        self._changed = Condition()
        self._unseen = False

    def deliver(self, letters: Iterable[Letter], sent_in_round: int) -> None:
        with self._changed:
            for letter in letters:
                self._mail.add(letter, sent_in_round)
            self._unseen = True
            self._changed.notify()

    def take(self, island: Island, round_: int) -> list[Letter] | None:
        with self._changed:
            return self._mail.take(island, round_)

    def wait(self, seconds: float) -> None:
        """Return once something has come since the last call, or the time is up."""
        with self._changed:
            self._changed.wait_for(lambda: self._unseen, max(seconds, 0))
            self._unseen = False

    def forget_before(self, epoch: int) -> None:
        with self._changed:
            self._mail.forget_before(epoch)


class _Awaited:
    """An island gets exactly the letters that it is due. A letter may safely come twice."""

    def __init__(self, delay: int, script: Script | None) -> None:
        self._delay = delay
        self._script = script
        self._letters: dict[int, dict[int, Letter]] = {}

    def add(self, letter: Letter, sent_in_round: int) -> None:
        self._letters.setdefault(letter.epoch, {})[letter.source] = letter

    def take(self, island: Island, round_: int) -> list[Letter] | None:
        assert island.exchange is not None
        epoch = island.epoch - self._delay
        try:
            if self._script is not None:
                due = self._script.get((island.number, island.epoch), [])
                return [self._letters[sent][source] for sent, source in due]
            sources = island.exchange.sources(epoch) if epoch >= 1 else []
            return [self._letters[epoch][source] for source in sources]
        except KeyError:
            return None

    def forget_before(self, epoch: int) -> None:
        self._letters = {kept: letters for kept, letters in self._letters.items() if kept >= epoch}


class _WhateverCame:
    """An island gets what is there.

    A letter sent after its sender's checkpoint is held until the receiver has made that
    checkpoint too. Otherwise a restart could keep the arrival of a letter and undo its sending.
    """

    def __init__(self, islands: Iterable[int]) -> None:
        self._inboxes: dict[int, list[tuple[int, Letter]]] = {island: [] for island in islands}

    def add(self, letter: Letter, sent_in_round: int) -> None:
        for reader in letter.readers.tolist():
            if reader in self._inboxes:
                self._inboxes[reader].append((sent_in_round, letter))

    def take(self, island: Island, round_: int) -> list[Letter]:
        inbox = self._inboxes[island.number]
        self._inboxes[island.number] = [held for held in inbox if held[0] > round_]
        ready = [letter for sent_in_round, letter in inbox if sent_in_round <= round_]
        return sorted(ready, key=lambda letter: (letter.epoch, letter.source))

    def forget_before(self, epoch: int) -> None:
        pass
