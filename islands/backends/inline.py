"""The backend of one process."""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager

import numpy as np

from cluster import Actor
from islands.engine.commands import Command, Report
from islands.engine.host import Host
from islands.plan import Plan
from islands.store.writer import RunWriter


class InlineHosts:
    def __init__(self, plan: Plan, writer: RunWriter) -> None:
        self.host_of = np.zeros(plan.islands, np.int64)
        self._host = Host(plan, 0, self.host_of, writer.folder, writer.saved(range(plan.islands)))
        self._commands: list[Command] = []

    def command(self, host: int, command: Command) -> None:
        self._commands.append(command)

    def reports(self, timeout: float) -> Sequence[tuple[int, Report]]:
        return [(0, self._host.execute(self._commands.pop()))] if self._commands else []

    def peers(self) -> dict[int, Actor]:
        return {}

    def replace(self, host: int) -> None:
        raise AssertionError("a host in this process is not lost without its driver")

    def close(self) -> None:
        self._host.close()


@contextmanager
def inline_hosts(plan: Plan, writer: RunWriter) -> Iterator[InlineHosts]:
    writer.rewind()
    writer.update(backend="inline", workers=1)
    with closing(InlineHosts(plan, writer)) as hosts:
        yield hosts
