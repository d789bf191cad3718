"""An island's points in flight. What it asks for and tells never depends on timing.

With a window of 0 it asks for one batch at a time. With a window of w it keeps up to w points
outstanding, and tells their results in small chunks, in the order of their ids.
"""

from collections import deque
from dataclasses import asdict, dataclass
from time import perf_counter
from typing import Any

from islands.evaluation.dispatcher import Dispatcher
from islands.evaluation.request import Request
from moea.arrays import Floats
from moea.search import Proposal, Search

_CHUNKS = 25
"""A window is this many chunks: breeding far ahead of the results costs evaluations."""


@dataclass(slots=True)
class _Outstanding:
    proposal: Proposal
    request: Request
    told: int = 0


class Window:
    """Makes the generations of `search` without ever waiting for a result."""

    def __init__(self, search: Search, dispatcher: Dispatcher, size: int) -> None:
        self.left = 0
        """The evaluations that the open generation still needs; 0 between generations."""
        self.function_seconds = 0.0
        """The function's time for what was told, for the caller to reset."""
        self.dispatch_seconds = 0.0
        """The time spent in the dispatcher, likewise."""
        self._search = search
        self._dispatcher = dispatcher
        self._size = size
        self._chunk = min(max(1, size // _CHUNKS), search.algorithm.population)
        self._outstanding: deque[_Outstanding] = deque()
        self._in_flight = 0
        self._unsubmitted = 0

    @property
    def finished(self) -> int:
        """The outstanding points that have their result."""
        return sum(x.request.finished - x.told for x in self._outstanding)

    def open(self, evaluations: int, initial: Floats | None) -> None:
        """Begin the next generation. The first is evaluated whole, and led by `initial`."""
        search = self._search
        if not search.generation:
            self._add(search.ask_first(initial))
        search.state.generation += 1
        self.left = evaluations

    def advance(self, later: int) -> bool:
        """Tell what is ready, and ask for more. True if the generation is complete.

        `later` evaluations are sure to follow it. The window asks beyond those, so that a longer
        run begins as a shorter one does, but has no such point evaluated.
        """
        search, outstanding = self._search, self._outstanding
        while self.left:
            if not self._size:
                if not outstanding:
                    self._add(search.ask(min(self.left, search.algorithm.population)))
            elif search.evaluations:
                while self._in_flight + self._chunk <= self._size:
                    if not self._add(search.ask(self._chunk)):
                        break
            if not outstanding:  # The space is used up.
                self.left = 0
                break
            if self._unsubmitted:
                self._submit(self.left + later)
            head = outstanding[0]
            start, size = head.told, len(head.proposal)
            stop = min(size, start + self.left)
            if head.request.ready < stop:
                return False
            whole = stop - start == size
            proposal = head.proposal if whole else head.proposal[start:stop]
            search.tell(proposal, head.request.result(start, stop))
            self.function_seconds += head.request.seconds
            head.told, head.request.seconds = stop, 0.0
            self.left -= stop - start
            self._in_flight -= stop - start
            if stop == size:
                outstanding.popleft()
        return True

    def save(self) -> dict[str, Any] | None:
        """The outstanding points. Results that have come for them are in the evaluation log."""
        proposals = [asdict(x.proposal[x.told :]) for x in self._outstanding]
        return {"left": self.left, "proposals": proposals} if proposals or self.left else None

    def restore(self, saved: dict[str, Any] | None) -> None:
        if saved:
            self.left = saved["left"]
            for proposal in saved["proposals"]:
                self._add(Proposal(**proposal))

    def _add(self, proposal: Proposal) -> bool:
        if not len(proposal.ids):
            return False
        request = Request(self._search.problem.space.to_values(proposal.X), proposal.ids)
        self._outstanding.append(_Outstanding(proposal, request))
        self._in_flight += len(proposal.ids)
        self._unsubmitted += len(proposal.ids)
        return True

    def _submit(self, affordable: int) -> None:
        began = perf_counter()
        for entry in self._outstanding:
            request = entry.request
            stop = min(len(request.ids), entry.told + affordable)
            if stop > request.submitted:
                self._unsubmitted -= stop - request.submitted
                self._dispatcher.submit(request, stop)
            if not (affordable := affordable - (stop - entry.told)):
                break
        self.dispatch_seconds += perf_counter() - began
