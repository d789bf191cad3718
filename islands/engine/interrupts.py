"""Ctrl-C and SIGTERM ask for a last checkpoint; if it cannot begin soon, the one before stands."""

import signal
import threading
from types import FrameType
from typing import Any, Self

GRACE_SECONDS = 4.0
_SIGNALS = (signal.SIGINT, signal.SIGTERM)


class Interrupts:
    """The first signal sets `asked`. A second, or the end of the grace, is a KeyboardInterrupt."""

    def __init__(self) -> None:
        self.asked = False
        self._before: dict[int, Any] = {}
        self._timer = threading.Timer(GRACE_SECONDS, self._signal_again)
        self._timer.daemon = True

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            self._before = {number: signal.signal(number, self._handle) for number in _SIGNALS}
        return self

    def __exit__(self, *error: object) -> None:
        self.cancel_timeout()
        for number, handler in self._before.items():
            signal.signal(number, handler or signal.SIG_DFL)

    def cancel_timeout(self) -> None:
        """The last checkpoint is being written, however long that takes."""
        self._timer.cancel()

    def _handle(self, number: int, frame: FrameType | None) -> None:
        if self.asked:
            self.cancel_timeout()
            raise KeyboardInterrupt
        self.asked = True
        self._timer.start()

    def _signal_again(self) -> None:
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)
