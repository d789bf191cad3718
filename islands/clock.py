"""The clock that the engine reads: the machine's, or that of a simulated cluster.

Whatever guards real things, such as the lock, the store and the display, keeps to real time.
"""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Protocol


class Condition(Protocol):
    """The part of `threading.Condition` that the engine uses."""

    def __enter__(self) -> object: ...

    def __exit__(self, kind: Any, error: Any, traceback: Any, /) -> None: ...

    def notify(self) -> None: ...

    def wait_for(self, predicate: Callable[[], bool], timeout: float) -> bool: ...


class Clock(Protocol):
    """Tells the time, and lets a host wait for another."""

    def monotonic(self) -> float: ...

    def sleep(self, seconds: float, /) -> None: ...

    def condition(self) -> Condition: ...


class RealClock:
    """The machine's clock."""

    monotonic = staticmethod(time.perf_counter)
    sleep = staticmethod(time.sleep)

    def condition(self) -> Condition:
        return threading.Condition()


REAL: Clock = RealClock()
_clock = ContextVar("clock", default=REAL)


def monotonic() -> float:
    """Seconds since some fixed moment."""
    return _clock.get().monotonic()


def sleep(seconds: float) -> None:
    _clock.get().sleep(seconds)


def condition() -> Condition:
    """A condition whose timeouts follow the clock."""
    return _clock.get().condition()


@contextmanager
def using(clock: Clock) -> Iterator[None]:
    """Have this thread read another clock."""
    token = _clock.set(clock)
    try:
        yield
    finally:
        _clock.reset(token)
