"""What lives in an actor that hosts islands."""

import sys
import threading
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from time import monotonic
from typing import NamedTuple

from cluster import Shared
from islands.backends.inline import dispatcher_for
from islands.backends.job import unpacked_job
from islands.backends.pool_worker import problem_of_job
from islands.backends.precompile import precompile_once
from islands.engine.commands import Command, Reply
from islands.engine.host import Host
from islands.errors import FolderLost
from islands.evaluation.dispatcher import LocalWorker
from islands.evaluation.function import DirectFunction, IsolatedFunction
from islands.evaluation.log import EvaluationLog
from islands.exchange import Message
from islands.plan import Plan
from islands.resolve import problem_of
from islands.spec import Spec
from islands.store.folder import Folder
from moea.arrays import Ints
from moea.errors import InputError
from moea.threads import threads

_SWITCH_SECONDS = 0.0005
"""Lets messages in promptly while Python code holds the GIL."""
_OUTAGE_SECONDS = 2.0
"""A host waits only briefly: then the run moves to the pool, which can tell whose it is."""


class Assignment(NamedTuple):
    """Makes a worker host `number` of the driver's `layout`-th distribution of the islands.

    The driver has put the file `marker` in the run's folder, at `address`. A worker that sees it
    writes there directly.
    """

    layout: int
    number: int
    host_of: Ints
    address: str
    marker: str
    saved: dict[int, bytes]
    cores: int
    seconds: float
    """The run's time so far."""


class Worker:
    """The actor around a host. It loads the problem once, and may be given other islands later."""

    def __init__(self, job: Shared[bytes], users_function: bool) -> None:
        sys.setswitchinterval(_SWITCH_SECONDS)
        packed = job.get()
        # This actor takes in messages on one thread and works on another, but the user's function
        # may need a main thread. Its process loads while this one does.
        child = IsolatedFunction(partial(problem_of_job, packed)) if users_function else None
        values, inputs = unpacked_job(packed)
        spec = Spec.parse(values)
        plan = Plan(spec, problem_of(spec), inputs)
        precompile_once(plan.problem, plan.arrangement.algorithms, spec.islands)
        if child:
            child.description()
        self._plan, self._inputs = plan, inputs
        self._function = child or DirectFunction(plan.problem)
        self._host: Host | None = None
        self._layout = self._cores = 0
        self._early: list[tuple[int, Sequence[Message], int]] = []
        """Messages of hosts that have had their assignment sooner."""
        self._executing, self._delivering = threading.Lock(), threading.RLock()

    def is_loaded(self) -> bool:
        return True

    def execute(self, command: Command, assignment: Assignment | None) -> Reply:
        with self._executing:  # A slice of the previous layout may not have ended.
            if assignment:
                self._take(assignment)
            assert self._host
            with threads(self._cores):
                return self._host.execute(command)

    def deliver(self, layout: int, messages: Sequence[Message], sent_in_round: int) -> None:
        with self._delivering:
            if layout > self._layout:
                self._early.append((layout, messages, sent_in_round))
            elif layout == self._layout and self._host:
                self._host.deliver(messages, sent_in_round)

    def _take(self, assignment: Assignment) -> None:
        layout, number, host_of, address, marker, saved, self._cores, seconds = assignment
        plan = self._plan
        if self._host:
            self._host.close()
            plan = Plan(plan.spec, plan.problem, self._inputs)  # The old one caches later epochs.
        plan.inputs = replace(self._inputs, probe=None) if saved or number else self._inputs
        worker = LocalWorker(self._function, number)
        zero = monotonic() - seconds
        dispatcher = dispatcher_for(
            plan,
            worker,
            EvaluationLog(),
            lambda: monotonic() - zero,
            outage_seconds=_OUTAGE_SECONDS,
        )
        host = Host(plan, number, host_of, _if_shared(address, marker, number), saved, dispatcher)
        with self._delivering:
            self._host, self._layout = host, layout
            early, self._early = self._early, []
            for delivery in early:
                self.deliver(*delivery)


def _if_shared(address: str, marker: str, number: int) -> Folder | None:
    """The run's folder, if this machine sees the driver's very one and can write there."""
    try:
        folder = Folder(address)
        if folder.size(marker) is None:
            return None
        folder.write(f"{marker}-{number}", b"")
    except (OSError, InputError):
        return None

    seen_at, looking = monotonic(), threading.Lock()

    def guard() -> None:
        nonlocal seen_at
        with looking:  # In an object store, one look serves all the files of a checkpoint.
            if folder.local or monotonic() - seen_at > 1.0:
                if folder.size(marker) is None:
                    raise FolderLost(f"{folder} was deleted, moved or taken over; the run stops.")
                seen_at = monotonic()

    folder.guard = guard
    return folder
