"""Measures a run as it goes, and keeps its profile up to date."""

import math
from collections import deque
from dataclasses import replace
from time import monotonic, process_time

from islands.placement.profile import Pace, Place, Profile, Workload
from islands.progress import Progress
from islands.spec import Stop
from moea.kernels.jit import compilations

_WINDOW_SECONDS = 0.2
_WINDOWS = 3


class Profiler:
    """Keeps the `profile` of a run whose budget has `left` evaluations to go.

    The pace is that of the quickest recent window of time in which no kernel was compiled.
    """

    def __init__(
        self, workload: Workload, stop: Stop, left: float, seconds_each: float | None
    ) -> None:
        if stop.watches_front:
            left = min(left, stop.check * sum(workload.sizes))
        if stop.seconds and seconds_each:
            left = min(left, stop.seconds / seconds_each)
        self.profile = Profile(workload, seconds_each, left)
        self._may_end_early = stop.watches_front
        self._paces: deque[Pace] = deque(maxlen=_WINDOWS)
        self._mark: tuple[float, float, int] | None = None
        self._compilations = compilations()

    def begin(self, place: Place) -> None:
        """Forget the pace, which held for another place."""
        self.profile = replace(self.profile, place=place, pace=None, evaluations_here=0)
        self._paces.clear()
        self._mark = None

    def note_outage_in_actors(self) -> None:
        self.profile = replace(self.profile, outage_in_actors=True)

    def measure(self, progress: Progress, seconds_each: float | None) -> bool:
        """Take in the progress and the function's latest time. True if there is a new pace."""
        now = monotonic(), process_time(), progress.evaluations
        if self._mark is None or self._compilations != compilations():
            self._mark, self._compilations = now, compilations()
        wall, cpu, count = (after - before for after, before in zip(now, self._mark, strict=True))
        if wall < _WINDOW_SECONDS or count <= 0:  # The count falls when a lost host goes back.
            return False
        self._mark = now
        self._paces.append(Pace(wall / count, cpu / count))
        done = self.profile.evaluations_here + int(count)
        self.profile = replace(self.profile, seconds_each=seconds_each, evaluations_here=done)
        if len(self._paces) < _WINDOWS:
            return False
        pace = min(self._paces)
        seconds = progress.seconds_left(1 / pace.wall)
        if self._may_end_early or seconds is None:
            # With no end in sight, as long again as it has already taken is the best guess.
            seconds = min(math.inf if seconds is None else seconds, progress.seconds)
        self.profile = replace(self.profile, pace=pace, evaluations_left=seconds / pace.wall)
        return True
