"""One host in the driver's own process, which evaluates there or in a pool of workers."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager

import numpy as np

from islands.engine.commands import Command, Reply
from islands.engine.host import Host
from islands.engine.outbox import Peer
from islands.evaluation.dispatcher import Cutting, Dispatcher, LocalWorker, Workers
from islands.evaluation.function import function_of
from islands.evaluation.log import EvaluationLog
from islands.plan import Plan
from islands.store.commit import Commit
from islands.store.writer import RunWriter
from moea.arrays import Ints


class InlineHosts:
    """The one host of a run whose islands live with the driver."""

    def __init__(self, host: Host, host_of: Ints, results: EvaluationLog) -> None:
        self.host_of = host_of
        self._host = host
        self._results = results
        self._commands: list[Command] = []
        self._told: list[int] = []

    def command(self, host: int, command: Command) -> None:
        self._commands.append(command)

    def replies(self, timeout: float) -> Sequence[tuple[int, Reply]]:
        return [(0, self._host.execute(self._commands.pop()))] if self._commands else []

    def peers(self) -> dict[int, Peer]:
        return {}

    def crashed(self, host: int) -> bool:
        raise AssertionError("a host in this process is not lost without its driver")

    def replace(self, host: int) -> bool:
        return False

    def should_redistribute(self) -> bool:
        return False

    def redistribute(self) -> None:
        raise AssertionError("the islands have nowhere else to go")

    def committed(self, commit: Commit) -> None:
        self._results.forget(self._told)  # As of that commit, which is the one before the last.
        self._told = self._host.saved_ids


@contextmanager
def inline_hosts(
    plan: Plan, writer: RunWriter, stopping: Callable[[], bool], pool: Workers | None = None
) -> Iterator[InlineHosts]:
    """Host all islands here. Without a `pool` they are evaluated here too."""
    writer.rewind()
    with ExitStack() as stack:
        if pool is None:
            writer.note_backend("inline", workers=1)
            function = function_of(plan.problem, plan.spec)
            pool = LocalWorker(stack.enter_context(closing(function)))
        fingerprint = writer.manifest["problem"]["fingerprint"]
        # A simulation would get a logged result at once, and so depend on when it was killed.
        logged = None if plan.spec.simulate else writer.folder
        results = stack.enter_context(closing(EvaluationLog(logged, fingerprint)))
        writer.catch_up(results.latest)
        dispatcher = dispatcher_for(plan, pool, results, lambda: writer.seconds, stopping=stopping)
        host_of, saved = np.zeros(plan.islands, np.int64), writer.saved(range(plan.islands))
        host = Host(plan, 0, host_of, writer.folder, saved, dispatcher)
        stack.callback(host.close)
        yield InlineHosts(host, host_of, results)


def dispatcher_for(
    plan: Plan,
    workers: Workers,
    results: EvaluationLog,
    clock: Callable[[], float],
    *,
    stopping: Callable[[], bool] = lambda: False,
    outage_seconds: float = math.inf,
) -> Dispatcher:
    """A host's dispatcher, which knows what the probe has found."""
    cutting: Cutting = "timed" if plan.workload.divisible else "whole"
    if plan.problem.has_own_workers and isinstance(workers, LocalWorker):
        cutting = "whole"
    elif cutting == "whole" and plan.spec.parallel:
        cutting = "points"
    dispatcher = Dispatcher(
        workers,
        results,
        cutting=cutting,
        seconds_each=plan.inputs.seconds_each,
        outage_seconds=min(outage_seconds, plan.spec.evaluation.outage_seconds),
        stopping=stopping,
        clock=clock,
        logs_all=plan.spec.evaluation.order == "finished",
    )
    if probe := plan.inputs.probe:
        dispatcher.offer(np.arange(len(probe.X)), probe.X, probe.evaluation, probe.seconds_each)
    return dispatcher
