"""How far a run has come."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Progress:
    generation: int
    """The last that every island has completed."""
    generations: int | None
    evaluations: int
    budget: int | None
    """The evaluations planned."""
    failures: int
    front_size: int
    """The sizes of the islands' own fronts, summed."""
    igd_plus: float | None
    """The best island's, where the true front is known."""
    seconds: float
    time_limit: float | None

    def seconds_left(self, rate: float) -> float | None:
        """At `rate` evaluations a second; None if only a target or stagnation ends the run."""
        limits = [] if self.time_limit is None else [self.time_limit - self.seconds]
        if self.budget is not None and rate > 0:
            limits.append((self.budget - self.evaluations) / rate)
        return max(0.0, min(limits)) if limits else None


Watch = Callable[[Progress], None]
