"""Calls in the order that they end, at a cost that does not grow with their number."""

from contextlib import suppress
from queue import Empty, SimpleQueue

from cluster import attach, internals
from cluster.actor import Call


class Completions:
    """Hands back each call that it is given, once that is done or lost.

    `wait` has Ray look at every pending call each time. Here Ray reports each one as it ends.
    """

    def __init__(self) -> None:
        self._pending: set[Call] = set()
        self._ended: SimpleQueue[Call] = SimpleQueue()

    def add(self, call: Call) -> None:
        """Watch a call.

        Args:
            call: One that has not been added before.
        """
        self._pending.add(call)
        if call._reference is None:
            self._ended.put(call)
            return

        def arrive(outcome: object) -> None:  # On Ray's network thread, which must not be held up.
            call._outcome = outcome
            self._ended.put(call)

        internals.when_done(call._reference, arrive)

    def take(self, timeout: float) -> list[Call]:
        """Wait until at least one call is done or lost.

        Args:
            timeout: The most seconds to wait.

        Returns:
            The calls that have ended since the last time, which is none if the time ran out.
        """
        ended: list[Call] = []
        with suppress(Empty):
            ended.append(self._ended.get(timeout=timeout))
        while not self._ended.empty():
            ended.append(self._ended.get())
        if not ended and timeout and not attach.is_attached():  # Ray will report no more.
            ended = list(self._pending)
        ended = [call for call in ended if call in self._pending]
        self._pending.difference_update(ended)
        return ended
