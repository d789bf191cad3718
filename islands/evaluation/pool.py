"""The pool: Ray actors that evaluate the points of all islands, and are replaced when lost."""

import itertools
import time
from collections.abc import Callable, Collection, Sequence

from cluster import Actor, Call, Completions, Lost, Provisioner
from islands.errors import RunFailed
from islands.evaluation.function import Outcome
from moea.arrays import Floats, Ints
from moea.errors import InputError, argument

_REVIEW_SECONDS = 0.2
_REVIEW_SECONDS_EACH = 0.001
"""A review looks at every worker, so a large pool has fewer."""


class Pool:
    """As many workers as the cluster can give, up to `most`. Making it waits for the first.

    Args:
        workers: Their source.
        factory: Builds a `PoolWorker` in an actor.
        local: Whether they are all on this machine.
        most: The most points that can be in flight.
        fingerprint: That of the run's problem.
        restarts: How often each worker may be lost before any evaluation ends.
    """

    def __init__(
        self,
        workers: Provisioner,
        factory: Callable[[], object],
        *,
        local: bool,
        most: int,
        fingerprint: str,
        restarts: int,
    ) -> None:
        self._workers = workers
        self._factory = factory
        self._local = local
        self._most = most
        self._fingerprint = fingerprint
        self._fingerprint_is_stable: bool | None = None
        self._restarts = restarts
        self._numbers = itertools.count()
        self._actors: dict[int, Actor] = {}
        self._ready: set[int] = set()
        self._leaving: set[int] = set()
        self._calls: dict[Call, int] = {}
        self._busy: set[int] = set()
        self._ended = Completions()
        self._isolating = False
        self._lost: list[Actor] = []
        """Since an evaluation last ended."""
        self.largest = 0
        self._grow(workers.gather(most))
        self._reviewed_at = time.monotonic()

    @property
    def ready(self) -> Collection[int]:
        return self._ready

    @property
    def starting(self) -> int:
        return len(self._actors) - len(self._ready)

    def start(self, worker: int, X: Floats, ids: Ints, *, isolate: bool) -> None:
        # Arrays take several times as long to pickle as bytes and lists.
        self._call(worker, "evaluate", X.tobytes(), ids.tolist(), isolate or self._isolating)

    def finished(self, timeout: float) -> Sequence[tuple[int, Outcome | Lost]]:
        done = self._ended.take(timeout if self._calls else min(timeout, 0.05))
        answers: list[tuple[int, Outcome | Lost]] = []
        for call in done:
            self._busy.remove(worker := self._calls.pop(call))
            try:
                answer = call.result()
            except Lost as lost:
                self._lose(worker, lost)
                answers.append((worker, lost))
                continue
            except InputError as error:
                where = "" if self._local else f"on node {call.actor.where()[0]}: "
                raise InputError(f"{where}{error}") from None
            if worker in self._ready:
                self._lost.clear()
                # Once a point has killed a process, others will; a child is quicker to replace.
                self._isolating |= answer.killed_process
                answers.append((worker, answer))
            else:
                self._check_version(answer)
                self._ready.add(worker)
        self._review()
        return answers + self._let_go()

    def _call(self, worker: int, method: str, *args: object) -> None:
        call = self._actors[worker].call(method, *args)
        self._calls[call] = worker
        self._busy.add(worker)
        self._ended.add(call)

    def _review(self) -> None:
        """Take on new workers, and find those that must leave."""
        pause = max(_REVIEW_SECONDS, _REVIEW_SECONDS_EACH * len(self._actors))
        if time.monotonic() - self._reviewed_at < pause:
            return
        self._reviewed_at = time.monotonic()
        self._grow(self._workers.request(self._most))
        self._leaving = {n for n, actor in self._actors.items() if self._workers.is_leaving(actor)}

    def _let_go(self) -> list[tuple[int, Outcome | Lost]]:
        """End the idle workers that must leave. One that is busy first ends its evaluation."""
        idle = self._leaving - self._busy
        for worker in idle:
            self._remove(worker)
        return [(worker, Lost("its node is leaving the cluster")) for worker in idle]

    def _grow(self, count: int) -> None:
        for _ in range(count):
            worker, actor = next(self._numbers), self._workers.spawn(self._factory)
            self._actors[worker] = actor
            self._call(worker, "fingerprint")
        self.largest = max(self.largest, min(len(self._actors), self._most))

    def _remove(self, worker: int) -> None:
        self._actors.pop(worker).kill()
        self._ready.discard(worker)
        self._leaving.discard(worker)

    def _lose(self, worker: int, lost: Lost) -> None:
        self._lost.append(self._actors[worker])
        self._remove(worker)
        # Two more, since it takes that many losses to put them down to a point.
        limit = (self._restarts + 2) * self.largest
        if len(self._lost) > limit:
            self._lost = list(filter(self._workers.crashed, self._lost))
        if len(self._lost) > limit:
            raise RunFailed(f"{len(self._lost)} workers died, and no evaluation ended: {lost}")

    def _check_version(self, fingerprint: str) -> None:
        """Code is sent as a snapshot, but a new worker reads the problem's data files afresh."""
        same = fingerprint == self._fingerprint
        if self._fingerprint_is_stable is None:  # Some problems differ in every process.
            self._fingerprint_is_stable = same
        elif self._fingerprint_is_stable and not same:
            raise RunFailed(
                "the data of the problem has changed since this run began, so a new worker's "
                f"results would not compare. Restore it, or resume with "
                f"{argument('changed_problem', True)}."
            )
