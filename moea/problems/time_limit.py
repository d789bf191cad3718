"""Interrupts Python code that runs for too long."""

import ctypes
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

_START_PRECISION = 0.02


class TimedOut(BaseException):
    """A call that exceeded its time limit.

    Not an Exception, so that the user's `except Exception` does not swallow it.
    """


def call_within(seconds: float, function: Callable[[Any], Any], argument: Any) -> Any:
    """Call `function`, or raise `TimedOut`. A call into compiled code ends only on its return."""
    if hasattr(signal, "setitimer") and threading.current_thread() is threading.main_thread():
        return _with_alarm(seconds, function, argument)
    return _with_timer(seconds, function, argument)


def _kill_children(began: float) -> None:
    """Kill the processes that a call has started, while they can still be traced."""
    import psutil

    age, now = time.monotonic() - began, time.time()
    if sys.platform == "linux":  # Start times count from a boot time that is rounded to seconds.
        now = psutil.boot_time() + time.clock_gettime(time.CLOCK_BOOTTIME)
    for child in psutil.Process().children():
        with suppress(psutil.Error):
            if child.create_time() >= now - age - _START_PRECISION:
                for process in [child, *child.children(recursive=True)]:
                    with suppress(psutil.Error):
                        process.kill()


def _with_alarm(seconds: float, function: Callable[[Any], Any], argument: Any) -> Any:
    running = True

    def expire(*_: object) -> None:
        if running:
            _kill_children(began)
            raise TimedOut

    began = time.monotonic()
    others_delay, others_interval = signal.setitimer(signal.ITIMER_REAL, 0)
    others_handler = signal.signal(signal.SIGALRM, expire)
    try:
        signal.setitimer(signal.ITIMER_REAL, seconds)
        return function(argument)
    finally:
        running = False
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, others_handler or signal.SIG_DFL)
        if others_delay:
            left = max(others_delay - (time.monotonic() - began), 1e-6)
            signal.setitimer(signal.ITIMER_REAL, left, others_interval)


def _with_timer(seconds: float, function: Callable[[Any], Any], argument: Any) -> Any:
    thread = ctypes.c_ulong(threading.get_ident())
    began = time.monotonic()
    first = threading.Lock()  # Taken by whichever comes first, the return or the limit.

    def expire() -> None:
        if first.acquire(blocking=False):
            ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, ctypes.py_object(TimedOut))
            _kill_children(began)

    timer = threading.Timer(seconds, expire)
    timer.start()
    try:
        return function(argument)
    finally:
        first.acquire(blocking=False)
        timer.cancel()
        timer.join()  # An exception on its way lands here, not in the caller's later work.
