"""Repeats an operation on a store for as long as an outage may last."""

import errno
import itertools
import logging
import math
import re
import time
from collections.abc import Callable
from typing import TypeVar

log = logging.getLogger("islands")

T = TypeVar("T")

PATIENCE_SECONDS = 300.0
_LONGEST_PAUSE = 2.0
_NETWORK_DISK_FAULTS = {errno.ESTALE, errno.ETIMEDOUT, errno.EIO, errno.ENOTCONN, errno.EHOSTDOWN}
_FINAL_ERRORS = {errno.ENOENT, errno.ENOTDIR, errno.EISDIR, errno.EACCES, errno.EPERM, errno.EINVAL}
_REFUSAL = re.compile(
    r"AWS Error (ACCESS_DENIED|NO_SUCH_(BUCKET|KEY)|RESOURCE_NOT_FOUND|INVALID_|SIGNATURE_)"
    r"|HTTP status 4(?!08|29)|Not a regular file"
)
"""Arrow gives the kind of an S3 error only as text."""

_answered: set[str] = set()
"""The stores that have answered this process. Silence from any other may be a wrong address."""


class Outages:
    """The outages of one store, which `shown` names to the user. Threads may share it."""

    def __init__(self, store: str, shown: str, *, local: bool) -> None:
        self._store = store
        self._shown = shown
        self._local = local
        self._deadline: float | None = None
        self._failed_at = -math.inf

    def ride_out(self, operation: Callable[[], T]) -> T:
        """Call `operation` until it succeeds, is refused, or the outage has lasted too long."""
        own_deadline = time.monotonic() + PATIENCE_SECONDS
        for attempt in itertools.count():
            began = time.monotonic()
            try:
                result = operation()
            except OSError as error:
                if not self._may_pass(error):
                    if isinstance(error, FileNotFoundError):
                        _answered.add(self._store)
                    raise
                if time.monotonic() >= min(own_deadline, self._note_failure(error, began)):
                    raise
                time.sleep(min(0.1 * 2 ** min(attempt, 8), _LONGEST_PAUSE))
            else:
                _answered.add(self._store)
                self._deadline = None
                return result
        raise AssertionError

    def stop_waiting(self) -> None:
        """Let every operation fail at once, until the store answers again."""
        self._deadline, self._failed_at = -math.inf, time.monotonic()

    def _may_pass(self, error: OSError) -> bool:
        if self._local:
            return error.errno in _NETWORK_DISK_FAULTS
        refused = error.errno in _FINAL_ERRORS or isinstance(error, FileNotFoundError)
        return self._store in _answered and not (refused or _REFUSAL.search(str(error)))

    def _note_failure(self, error: OSError, began: float) -> float:
        """The time at which to give up. All operations of one outage share it."""
        deadline = self._deadline
        if deadline is None or began - self._failed_at > 10 * _LONGEST_PAUSE:
            deadline = self._deadline = began + PATIENCE_SECONDS
            log.warning(
                "%s does not answer; trying again for up to %.0f s. (%s)",
                *(self._shown, PATIENCE_SECONDS, error),
            )
        self._failed_at = time.monotonic()
        return deadline
