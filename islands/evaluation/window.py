"""Carries an island's points in flight to the dispatcher, and their results back to its search.

What it asks for and tells never depends on timing. With a window of 0 it asks for one batch at a
time. With a window of w it keeps up to w points outstanding, and tells their results in small
chunks, in the order of their ids.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from time import perf_counter
from typing import Any

import numpy as np

from islands.evaluation.dispatcher import Dispatcher
from islands.evaluation.request import Request
from moea.core.population import Population
from moea.problems import Evaluation
from moea.search import Proposal, Search

_CHUNKS = 25
"""A window is this many chunks: breeding far ahead of the results costs evaluations."""


@dataclass(slots=True)
class _Outstanding:
    proposal: Proposal
    request: Request
    told: int = 0


class Window:
    """Completes the generations that `search` has begun, without ever waiting for a result."""

    def __init__(self, search: Search, dispatcher: Dispatcher, size: int) -> None:
        self.function_seconds = 0.0
        """The function's time for what was told, for the caller to reset."""
        self.dispatch_seconds = 0.0
        """The time spent in the dispatcher, likewise."""
        self._search = search
        self._dispatcher = dispatcher
        self._size = size
        self._chunk = min(max(1, size // _CHUNKS), search.algorithm.population)
        self._outstanding: deque[_Outstanding] = deque()
        self._unsubmitted = 0

    @property
    def finished(self) -> int:
        """The outstanding points that have their result."""
        return sum(x.request.finished - x.told for x in self._outstanding)

    def advance(self, later: int) -> bool:
        """Tell what is ready, and ask for more. True if the generation is complete.

        `later` evaluations are sure to follow it. The window asks beyond those, so that a longer
        run begins as a shorter one does, but has no such point evaluated.
        """
        search, outstanding = self._search, self._outstanding
        if not outstanding:
            self._follow()
        while search.left:
            if not self._size:
                if not outstanding:
                    self._add(search.ask(min(search.left, search.algorithm.population)))
            elif search.started:
                while len(search.in_flight) + self._chunk <= self._size:
                    if not self._add(search.ask(self._chunk)):
                        break
            if not outstanding:  # The space is used up.
                break
            self.submit(later)
            head = outstanding[0]
            start, size = head.told, len(head.proposal)
            stop = min(size, start + search.left)
            if head.request.ready < stop:
                return False
            whole = stop - start == size
            proposal = head.proposal if whole else head.proposal[start:stop]
            search.tell(proposal, head.request.result(start, stop))
            self.function_seconds += head.request.seconds
            head.told, head.request.seconds = stop, 0.0
            if stop == size:
                outstanding.popleft()
        return True

    def submit(self, later: int) -> None:
        """Hand over the points that this generation and `later` evaluations pay for."""
        began, affordable = perf_counter(), self._search.left + later
        for entry in self._outstanding:
            if not (affordable and self._unsubmitted):
                break
            request = entry.request
            stop = min(len(request.ids), entry.told + affordable)
            if stop > request.submitted:
                self._unsubmitted -= stop - request.submitted
                for start, end in request.gaps(request.submitted, stop):
                    request.submitted = start
                    self._dispatcher.submit(request, end)
                request.submitted = stop
            affordable -= stop - entry.told
        self.dispatch_seconds += perf_counter() - began

    def untold(self) -> tuple[Population, dict[int, str]] | None:
        """The results that have come and are not yet told, and the cause of each failed row."""
        search, causes = self._search, []
        parts: list[Population] = []
        for place, proposal, evaluation in self._results():
            parts.append(solutions := search.solutions_of(proposal, evaluation))
            beyond = np.arange(place, place + len(proposal)) - search.left
            solutions.born += np.maximum(beyond // search.algorithm.population + 1, 0)
            causes += [evaluation.errors.get(row) for row in range(len(proposal))]
        errors = {row: cause for row, cause in enumerate(causes) if cause is not None}
        return (Population.joined(parts), errors) if parts else None

    def save(self) -> list[tuple[int, Any]]:
        """The results that are not yet told, each run of them with its first id."""
        return [(x.ids.item(0), (*y, dict(y.extras))) for _, x, y in self._results()]

    def restore(self, saved: list[tuple[int, Any]]) -> None:
        """Go on with the points in flight of the restored search."""
        self._follow()
        results = dict(saved)
        for entry in self._outstanding if results else ():
            for row, number in enumerate(entry.request.ids.tolist()):
                if number in results:
                    entry.request.put(row, Evaluation(*results[number]))

    def _follow(self) -> None:
        """Take up points that the search has put in flight by itself."""
        for proposal in self._search.in_flight:
            self._add(proposal)

    def _add(self, proposal: Proposal) -> bool:
        if not len(proposal.ids):
            return False
        request = Request(self._search.problem.space.to_values(proposal.X), proposal.ids)
        self._outstanding.append(_Outstanding(proposal, request))
        self._unsubmitted += len(proposal.ids)
        return True

    def _results(self) -> Iterator[tuple[int, Proposal, Evaluation]]:
        """Each run of untold results, with its place among the points in flight."""
        place = 0
        for entry in self._outstanding:
            for start, stop in entry.request.runs(entry.told):
                result = entry.request.result(start, stop)
                yield place + start - entry.told, entry.proposal[start:stop], result
            place += len(entry.proposal) - entry.told
