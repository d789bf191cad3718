"""The progress of a run, as given to a `progress` callback."""

from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TYPE_CHECKING

from moea.errors import InputError

if TYPE_CHECKING:
    from moea.decision.solutions import Solutions

front_source: ContextVar[Callable[[], "Solutions"]] = ContextVar("front_source")
"""Set while a callback runs. It is kept out of `Progress`, which stays plain data."""


@dataclass(frozen=True)
class Progress:
    """A snapshot of a run's progress.

    Attributes:
        generation: The last generation that every island has completed.
        generations: The generations planned; None if there is no such budget.
        evaluations: The evaluations so far.
        budget: The evaluations planned; None if there is no such budget.
        failures: The failed evaluations so far.
        front_size: The sizes of the islands' own fronts, summed.
        igd_plus: The best island's IGD+; None if it is not measured.
        seconds: The wall time so far, summed over resumes.
        time_limit: `stop.seconds`, if it is set.
        simulated: Whether these two times are those of a simulated cluster.
        compile_seconds: The time that the islands' processes have spent on compiling or loading
            kernels, summed.
    """

    generation: int
    generations: int | None
    evaluations: int
    budget: int | None
    failures: int
    front_size: int
    igd_plus: float | None
    seconds: float
    time_limit: float | None
    simulated: bool = False
    compile_seconds: float = 0.0

    def front(self) -> "Solutions":
        """Fetch the current front of all islands, which costs nothing unless it is called.

        Returns:
            The non-dominated solutions; none until an island has its first generation. In the
            front that a stopped run delivers, recorded rows replace any that they dominate.

        Raises:
            InputError: It is called outside the callback.
        """
        if (source := front_source.get(None)) is None:
            raise InputError(
                "the current front can only be fetched inside the progress callback; keep what "
                "front() returns there, or use the run's solutions()."
            )
        return source()

    def seconds_left(self, rate: float) -> float | None:
        """Estimate the time until the run ends.

        Args:
            rate: Evaluations in each of the run's `seconds`.

        Returns:
            The seconds left, or None if they cannot be estimated, as when only a target or
            stagnation ends the run.
        """
        limits = [] if self.time_limit is None else [self.time_limit - self.seconds]
        if self.budget is not None and rate > 0:
            limits.append((self.budget - self.evaluations) / rate)
        return max(0.0, min(limits)) if limits else None


Watch = Callable[[Progress], None]
