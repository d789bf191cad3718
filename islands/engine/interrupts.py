"""Turns Ctrl-C and SIGTERM into a request for a last checkpoint.

If that checkpoint cannot begin soon, the run ends and the previous one is kept.
"""

import signal
import threading
from types import FrameType
from typing import Any, Self

from cluster.system import HAS_POSIX
from islands.evaluation.processes import reset_signals_at_fork

GRACE_SECONDS = 4.0
_SIGNALS = (signal.SIGINT, signal.SIGTERM)


class Interrupts:
    """Signal handlers for the time of a run.

    The first signal sets `asked`. A second one, or the end of the grace period, raises
    KeyboardInterrupt.
    """

    def __init__(self) -> None:
        self.asked = False
        self._before: dict[int, Any] = {}
        self._timer = threading.Timer(GRACE_SECONDS, self._signal_again)
        self._timer.daemon = True

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            self._before = {number: signal.signal(number, self._handle) for number in _SIGNALS}
            _installed.append(self)
        return self

    def __exit__(self, *error: object) -> None:
        self.cancel_timeout()
        self.restore_handlers()

    def restore_handlers(self) -> None:
        """Put back the handlers from before the run."""
        for number, handler in self._before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
        if self in _installed:
            _installed.remove(self)

    def cancel_timeout(self) -> None:
        """Lift the grace period's limit, so that the last checkpoint can take the time it needs."""
        self._timer.cancel()

    def _handle(self, number: int, frame: FrameType | None) -> None:
        if self.asked:
            self.cancel_timeout()
            raise KeyboardInterrupt
        self.asked = True
        self._timer.start()

    def _signal_again(self) -> None:
        if HAS_POSIX:
            signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)
        else:
            signal.raise_signal(signal.SIGINT)


_installed: list[Interrupts] = []


def _restore_in_child() -> None:
    """A process that the user's function forks must die of SIGTERM, as it would outside a run."""
    while _installed:
        _installed[-1].restore_handlers()


reset_signals_at_fork(_restore_in_child)
