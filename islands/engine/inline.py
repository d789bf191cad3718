"""The backend of one process."""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager

import numpy as np

from cluster import Actor
from islands.engine.host import Host
from islands.engine.messages import Order, Report
from islands.plan import Plan
from islands.store.journal import Journal


class InlineHosts:
    def __init__(self, plan: Plan, journal: Journal) -> None:
        self.host_of = np.zeros(plan.islands, np.int64)
        self._host = Host(plan, 0, self.host_of, journal.folder, journal.saved(range(plan.islands)))
        self._orders: list[Order] = []

    def order(self, host: int, order: Order) -> None:
        self._orders.append(order)

    def reports(self, timeout: float) -> Sequence[tuple[int, Report]]:
        return [(0, self._host.obey(self._orders.pop()))] if self._orders else []

    def peers(self) -> dict[int, Actor]:
        return {}

    def replace(self, host: int) -> None:
        raise AssertionError("a host in this process is not lost without its driver")

    def close(self) -> None:
        self._host.close()


@contextmanager
def inline_hosts(plan: Plan, journal: Journal) -> Iterator[InlineHosts]:
    journal.rewind()
    journal.update(backend="inline", workers=1)
    with closing(InlineHosts(plan, journal)) as hosts:
        yield hosts
