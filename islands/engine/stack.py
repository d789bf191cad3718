"""Islands that take each stage of an epoch together: searching, sending and receiving.

What can be done for all of them at once is done on a stack of their populations. Everything else
goes through a loop over the islands, with the same result.
"""

from collections.abc import Sequence

import numpy as np

from islands.clock import monotonic
from islands.engine.history import History
from islands.engine.island import Island, IslandSettings
from islands.exchange import Arrivals, Message
from islands.migration.migrator import Migrator
from islands.migration.stacked import receive_all, send_all
from islands.store.recorder import Recorder
from moea.arrays import Floats, Ints, Mask
from moea.core.stack import Stack
from moea.problems import Evaluation
from moea.search.stack import SearchStack, like_searches


class IslandStack:
    """Some `islands` of one host, all at the same generation."""

    def __init__(
        self,
        islands: Sequence[Island],
        settings: IslandSettings,
        recorder: Recorder,
        history: History,
    ) -> None:
        self.islands = islands
        self._settings = settings
        self._recorder = recorder
        self._history = history
        self._searches = [island.search for island in islands]
        self._generation = islands[0].search.generation
        self.epoch = self._generation // settings.interval
        self._migrators = [x.exchange for x in islands if isinstance(x.exchange, Migrator)]
        self._evaluate_seconds = 0.0

    def search(self, last: int, deadline: float) -> list[Island]:
        """Make the generations up to `last`, of the islands that can share them.

        Returns those that have ended an epoch and must send. The others are left to `Island.step`.
        """
        senders: list[Island] = []
        last = min(last, self._settings.budget.next_short(self._generation) - 1)
        for alike in like_searches(self._searches):
            if len(alike) > 1 and self._generation < last:
                islands = [self.islands[place] for place in alike]
                senders += islands if self._search(islands, last, deadline) else ()
        return senders

    def send(self) -> list[Message]:
        """The messages of the epoch that has just ended. The islands then wait for the others'."""
        began = monotonic()
        if self._migrators:
            messages = send_all(self._migrators, self.epoch, self._searches)
        else:
            messages = [x.exchange.send(self.epoch, x.search) for x in self.islands if x.exchange]
        seconds = (monotonic() - began) / len(messages)
        for island in self.islands:
            island.waiting = True
            island.book(seconds, 0.0, 0.0)
        return messages

    def receive(self, messages: Sequence[Sequence[Message]]) -> None:
        """Apply each island's messages of the epoch, which completes its last generation."""
        began, numbers = monotonic(), np.array([island.number for island in self.islands])
        if not self._migrators:
            for island, own in zip(self.islands, messages, strict=True):
                assert island.exchange is not None
                if outcome := island.exchange.receive(self.epoch, own, island.search):
                    self._record(island.number, *outcome)
        elif outcome := receive_all(self._migrators, self.epoch, messages, self._searches):
            assert isinstance(outcome[0].migrants, Stack)
            self._record(numbers[outcome[0].migrants.island], *outcome)
        seconds = (monotonic() - began) / len(numbers)
        for island in self.islands:
            island.waiting = False
            island.complete(seconds)

    def _search(self, islands: list[Island], last: int, deadline: float) -> bool:
        began, settings, count = monotonic(), self._settings, len(islands)
        numbers, is_first = [island.number for island in islands], True
        with SearchStack([island.search for island in islands]) as stack:
            while True:
                stack.step(self._evaluate, observed=settings.record.evaluations)
                generation, now = stack.state.generation, monotonic()
                evaluate, busy = self._evaluate_seconds / count, (now - began) / count
                self._evaluate_seconds = 0.0
                ends_epoch = bool(islands[0].exchange) and not generation % settings.interval
                if ends_epoch or generation == last or now >= deadline:
                    break
                # What an island has spent before, such as waiting, goes with its first generation.
                times = [x.take_seconds(busy, evaluate) for x in islands] if is_first else None
                even, is_first = (evaluate, busy - evaluate, 0.0, 0.0), False
                counts = zip(
                    numbers, stack.evaluations.tolist(), stack.failures.tolist(), strict=True
                )
                rows = [
                    (number, generation, evaluations, failures, *(times[place] if times else even))
                    for place, (number, evaluations, failures) in enumerate(counts)
                ]
                self._history.add(stack.population, rows)
                began = monotonic()
        for island in islands:
            island.add_seconds(busy, evaluate)
            if not ends_epoch:
                island.complete(0.0)
        return ends_epoch

    def _evaluate(self, X: Floats, ids: Ints) -> Evaluation:
        began = monotonic()
        evaluation = self._settings.problem.evaluate(X, ids)
        self._evaluate_seconds += monotonic() - began
        return evaluation

    def _record(self, target: int | Ints, arrivals: Arrivals, accepted: Mask) -> None:
        self._recorder.migration(
            self._generation, target, arrivals, accepted, self._settings.interval
        )
