"""The inline backend: one host, in the driver's own process."""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager

import numpy as np

from cluster import Actor
from islands.engine.commands import Command, Reply
from islands.engine.host import Host
from islands.plan import Plan
from islands.store.writer import RunWriter
from moea.arrays import Ints


class InlineHosts:
    def __init__(self, host: Host, host_of: Ints) -> None:
        self.host_of = host_of
        self._host = host
        self._commands: list[Command] = []

    def command(self, host: int, command: Command) -> None:
        self._commands.append(command)

    def replies(self, timeout: float) -> Sequence[tuple[int, Reply]]:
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
    writer.note_backend("inline", workers=1)
    host_of = np.zeros(plan.islands, np.int64)
    host = Host(plan, 0, host_of, writer.folder, writer.saved(range(plan.islands)))
    with closing(InlineHosts(host, host_of)) as hosts:
        yield hosts
