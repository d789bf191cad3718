"""Threads for the kernels of one large population. The result never depends on their number."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from itertools import pairwise

from moea.core.limits import whole_number

_LEAST_SHARE = 2_000_000
"""Inner-loop steps, some tenths of a millisecond, below which waking a thread does not pay."""

_limit: int | None = None


@contextmanager
def threads(count: int | None = None) -> Iterator[None]:
    """A context that limits the threads of this process's kernels. Results do not depend on it.

    Args:
        count: The most threads to use. None is every usable core.

    Raises:
        InputError: `count` is not a whole number of 1 or more.
    """
    global _limit
    before, _limit = _limit, None if count is None else whole_number("threads", count, 1)
    try:
        yield
    finally:
        _limit = before


def by_rows(work: Callable[..., None], start: int, stop: int, cost: int, *given: object) -> None:
    """Run `work(start, stop, *given)` in parallel over ranges of rows, each row of `cost` steps.

    A call writes only to its own rows, and reads nothing that another writes.
    """
    parts = (stop - start) * cost // _LEAST_SHARE
    if parts > 1:
        count = usable_threads()
        parts = min(parts, count)
    if parts <= 1:
        if start < stop:
            work(start, stop, *given)
        return
    own, *others = pairwise(start + (stop - start) * part // parts for part in range(parts + 1))
    pending = [_pool(os.getpid(), count - 1).submit(work, *rows, *given) for rows in others]
    work(*own, *given)
    for call in pending:
        call.result()


def usable_threads() -> int:
    """The limit that is in force, or else the usable cores."""
    if _limit:
        return _limit
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _pool(process: int, count: int) -> ThreadPoolExecutor:
    """The thread pool of a process, keyed by its id as a fork inherits a pool but no threads."""
    return ThreadPoolExecutor(count, "moea")
