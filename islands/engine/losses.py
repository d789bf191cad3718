"""What the driver makes of lost hosts: sooner checkpoints, and an end to hopeless restarts."""

import numpy as np

from islands.clock import monotonic
from islands.errors import RunFailed
from islands.spec.model import Checkpoint
from moea.arrays import Ints

_LEAST_SECONDS = 1.0
_RELAXATION = 1.5


class Losses:
    """Follows the losses of a run of so many `islands`.

    Attributes:
        interval: The seconds between checkpoints. It stays below the time between losses, or none
            would ever be reached, and grows back to `checkpoint.seconds` with each commit.
    """

    def __init__(self, checkpoint: Checkpoint, islands: int) -> None:
        self.interval = checkpoint.seconds
        self._checkpoint = checkpoint
        self._crashes = np.zeros(islands, np.int64)
        self._committed_at_crash = np.full(islands, -1)
        self._lost_at = monotonic()

    def note_commit(self) -> None:
        self.interval = min(self.interval * _RELAXATION, self._checkpoint.seconds)

    def note_loss(self, islands: Ints, committed: Ints, cause: str, *, crashed: bool) -> None:
        """Count the loss of a host whose `islands` have these `committed` generations.

        Only a host that has `crashed` counts against the limit: a lost node is not its fault.
        """
        now = monotonic()
        shorter = max(min(self.interval, now - self._lost_at) / 2, _LEAST_SECONDS)
        self.interval, self._lost_at = min(shorter, self.interval), now
        if not crashed:
            return
        headway = (committed > self._committed_at_crash[islands]).any()
        count = 1 if headway else int(self._crashes[islands].max()) + 1
        self._crashes[islands], self._committed_at_crash[islands] = count, committed
        if count > self._checkpoint.restarts:
            raise RunFailed(f"the worker of {named(islands)} died {count} times in a row: {cause}")


def named(islands: Ints) -> str:
    first, last = islands[0], islands[-1]
    return f"island {first}" if first == last else f"islands {first} to {last}"
