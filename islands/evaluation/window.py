"""Carries an island's points in flight to the dispatcher, and their results back to its search.

With a window of 0 it asks for one batch at a time. With a window of w it keeps up to w points
outstanding, and tells their results in small chunks. What it asks for depends on nothing but the
order of the results, so that order is all that a resume or a replay must know.
"""

from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from islands.clock import monotonic
from islands.evaluation.dispatcher import Dispatcher
from islands.evaluation.order import ResultQueue
from islands.evaluation.request import Request, Result, Timing
from moea.arrays import Ints
from moea.core.population import Population
from moea.problems import Evaluation
from moea.problems.evaluation import joined, rows_at
from moea.search import Proposal, Search

_CHUNKS = 20
"""A window is this many chunks: breeding far ahead of the results costs evaluations."""


class Window:
    """Completes the generations that `search` has begun, without ever waiting for a result.

    Args:
        search: The island's search.
        dispatcher: Has its points evaluated.
        size: The most points in flight; 0 is one batch.
        finished: Tell results in the order that they finish, not that of their ids.
        script: For a replay, all ids in the order that they were told.
        observe: Sees the results that are about to be told.
        may_ask: Whether it is the island's turn. Until then the window tells nothing either.
    """

    def __init__(
        self,
        search: Search,
        dispatcher: Dispatcher,
        size: int,
        *,
        finished: bool = False,
        script: Ints | None = None,
        observe: Callable[[Sequence[Result]], None] = lambda results: None,
        may_ask: Callable[[], bool] = lambda: True,
    ) -> None:
        self.function_seconds = 0.0
        """The function's time for what was told, for the caller to reset."""
        self.dispatch_seconds = 0.0
        """The time spent in the dispatcher, likewise."""
        self._search = search
        self._dispatcher = dispatcher
        self._size = size
        self._chunk = min(-(-size // _CHUNKS), search.algorithm.population)
        self._observe = observe
        self._may_ask = may_ask
        self._script = script
        self._needs_script = finished
        self._results = ResultQueue(finished=finished)
        self._unsent: deque[Proposal] = deque()
        self._sent = 0
        """The points in flight that are with the dispatcher or have their result."""

    @property
    def finished(self) -> int:
        """The outstanding points that have their result."""
        return self._results.count

    def results_before_ask(self, later: int) -> int:
        """The fewest results that must be told before there is room to ask again."""
        in_flight, left = len(self._search.in_flight), self._search.left
        if not self._size or in_flight >= left + later:
            return in_flight
        if in_flight < self._size or not left:
            return 0
        return max(in_flight - self._size + 1, self._chunk_of(in_flight))

    def advance(self, later: int) -> bool:
        """Tell what is ready, and ask for more. True if the generation is complete.

        `later` evaluations are sure to follow it. Nothing is asked for beyond those.
        """
        search = self._search
        while search.left:
            if not self._ask(later):
                return False
            if not (count := self._next_chunk()):
                return not search.left  # The space may be used up.
            results = self._results.take(count)
            self._sent -= count
            self._observe(results)
            self.function_seconds += sum(
                x.size * x.timing.each for x in results if x.timing[0] >= 0
            )
            search.tell_by_id(*_gathered(results))
        return True

    def send(self, later: int) -> None:
        """Hand over the points in flight that this generation and `later` evaluations pay for."""
        if self._needs_script:
            self._follow_script()
        if not (self._sent or self._unsent):  # The search has put a first generation in flight.
            self._take_up(set())
        while self._unsent:
            # Results that came before a resume may stand behind a point that is still to be sent.
            stuck = self._sent == self.finished > self._results.ready
            if (room := max(self._search.left + later - self._sent, int(stuck))) < 1:
                break
            if len(proposal := self._unsent.popleft()) > room:
                self._unsent.appendleft(proposal[room:])
                proposal = proposal[:room]
            self._submit(proposal)

    def untold(self) -> tuple[list[Result], Population, dict[int, str]] | None:
        """The results that are not yet told: as they came, as solutions, and the rows' failures."""
        search, results = self._search, sorted(self._results.waiting(), key=lambda x: x.first)
        if not results:
            return None
        ids, evaluation = _gathered(results)
        parts = search.in_flight.find(ids)
        solutions = Population.joined(
            [search.solutions_of(proposal, rows_at(evaluation, rows)) for proposal, rows in parts]
        )
        # Each is filed under the generation that will tell it, if they are told by id.
        place = np.concatenate([x.ids for x in search.in_flight]).searchsorted(ids) - search.left
        solutions.born += np.maximum(place // search.algorithm.population + 1, 0)
        return results, solutions, evaluation.errors

    def save(self) -> list[Any]:
        """The results that are not yet told, in their order."""
        waiting = self._results.waiting()
        return [(first, (*x, dict(x.extras)), tuple(timing)) for first, x, timing in waiting]

    def restore(self, saved: list[Any]) -> None:
        """Go on with the points in flight of the restored search."""
        results = [Result(first, Evaluation(*x), Timing(*timing)) for first, x, timing in saved]
        self._take_up({number for result in results for number in result.ids})
        for result in results:
            self._sent += result.size
            self._deliver(result)

    def _ask(self, later: int) -> bool:
        """Fill the window. False if that must wait for the island's turn."""
        self.send(later)
        search, population = self._search, self._search.algorithm.population
        if self._unsent or (self._sent and not self._size):
            return True
        most = min(self._size, search.left + later) if self._size else min(search.left, population)
        if most > self._sent and not self._may_ask():
            return False
        while (room := most - self._sent) > 0 and len(
            proposal := search.ask(min(room, population))
        ):
            self._results.expect(proposal.ids.tolist())
            self._submit(proposal)
            if not self._size:
                break
        return True

    def _chunk_of(self, outstanding: int) -> int:
        """The size of the next chunk. They are equal, and none reaches into the next generation."""
        left = self._search.left
        count = min(outstanding, left)
        return min(count, -(-left // -(-left // self._chunk))) if self._size and count else count

    def _next_chunk(self) -> int:
        """How many results to tell now; 0 if they have not all come."""
        search, results = self._search, self._results
        count = self._chunk_of(self._sent)
        if results.ready < count:
            results.skip_unasked(lambda number: number < search.next_id)
        if results.ready < count:
            return 0
        # A search gives up if its first results all failed, so wait for the rest to be sure.
        if self._size and not search.evaluations and not results.lead_with_success(count):
            return min(self._sent, search.left) if results.ready == self._sent else 0
        return count

    def _take_up(self, answered: set[int]) -> None:
        """Queue the search's points in flight for sending, but for those that are `answered`."""
        for proposal in self._search.in_flight:
            self._results.expect(ids := proposal.ids.tolist())
            rows = np.array([row for row, x in enumerate(ids) if x not in answered], np.int64)
            gaps = np.flatnonzero(np.diff(proposal.ids[rows]) > 1) + 1
            self._unsent += (proposal[run] for run in np.split(rows, gaps) if len(run))

    def _follow_script(self) -> None:
        """Take results in the order that they have finished in before, as far as that is known."""
        search, self._needs_script = self._search, False
        script = (
            self._dispatcher.results.order(search.island) if self._script is None else self._script
        )
        open_ids = {number for proposal in search.in_flight for number in proposal.ids.tolist()}
        open_ids.difference_update(*(result.ids for result in self._results.waiting()))
        self._results.follow(x for x in map(int, script) if x >= search.next_id or x in open_ids)

    def _submit(self, proposal: Proposal) -> None:
        began, X = monotonic(), self._search.problem.space.to_values(proposal.X)
        self._sent += len(proposal)
        self._dispatcher.submit(Request(X, proposal.ids, self._deliver))
        self.dispatch_seconds += monotonic() - began

    def _deliver(self, result: Result) -> None:
        self._results.put(result, singly=bool(self._size) and not self._search.evaluations)


def _gathered(results: Sequence[Result]) -> tuple[Ints, Evaluation]:
    ids = np.array([number for result in results for number in result.ids])
    return ids, joined([result.evaluation for result in results])
