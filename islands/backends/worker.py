"""What lives in an actor that hosts islands."""

import sys
from collections.abc import Sequence
from functools import partial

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
from islands.plan import Plan, problem_of
from islands.spec import Spec
from islands.store.folder import Folder
from moea.arrays import Ints
from moea.errors import InputError
from moea.threads import threads

_SWITCH_SECONDS = 0.0005
"""Lets messages in promptly while Python code holds the GIL."""
_OUTAGE_SECONDS = 2.0
"""A host waits only briefly: then the run moves to the pool, which can tell whose it is."""


class Worker:
    """The actor around a host.

    The driver has put the file `marker` in the run's folder, at `address`. A worker that sees it
    writes there directly.
    """

    def __init__(
        self,
        job: Shared[bytes],
        number: int,
        host_of: Ints,
        address: str,
        marker: str,
        saved: dict[int, bytes],
        cores: int,
        users_function: bool,
    ) -> None:
        sys.setswitchinterval(_SWITCH_SECONDS)
        packed = job.get()
        # This actor takes in messages on one thread and works on another, but the user's function
        # may need a main thread. Its process is forked before the problem opens a device here.
        child = IsolatedFunction(partial(problem_of_job, packed)) if users_function else None
        values, inputs = unpacked_job(packed)
        spec = Spec.parse(values)
        plan = Plan(spec, problem_of(spec), inputs)
        precompile_once(plan.problem, plan.arrangement.algorithms, spec.islands)
        if saved or number:
            inputs.probe = None
        worker = LocalWorker(child or DirectFunction(plan.problem))
        dispatcher = dispatcher_for(plan, worker, EvaluationLog(), outage_seconds=_OUTAGE_SECONDS)
        folder = _if_shared(address, marker, number)
        self._host = Host(plan, number, host_of, folder, saved, dispatcher)
        self._cores = cores

    def execute(self, command: Command) -> Reply:
        with threads(self._cores):
            return self._host.execute(command)

    def deliver(self, messages: Sequence[Message], sent_in_round: int) -> None:
        self._host.deliver(messages, sent_in_round)


def _if_shared(address: str, marker: str, number: int) -> Folder | None:
    """The run's folder, if this machine sees the driver's very one and can write there."""
    try:
        folder = Folder(address)
        if folder.size(marker) is None:
            return None
        folder.write(f"{marker}-{number}", b"")
    except (OSError, InputError):
        return None

    def guard() -> None:
        if folder.size(marker) is None:
            raise FolderLost(f"{folder} was deleted, moved or taken over; this run has stopped.")

    folder.guard = guard
    return folder
