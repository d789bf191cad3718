"""What is known of a run's work when its place is decided."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from islands.spec import Spec
from moea.problems import Problem

Place = Literal["inline", "actors", "pool"]
"""In the driver's process, beside the islands in Ray actors, or in a pool of Ray workers."""

_COSTLY_POINT = 0.01
_COSTLY_BATCH = 0.1


@dataclass(frozen=True)
class Workload:
    """What the settings and the problem say of a run's work."""

    kind: str
    vectorized: bool
    divisible: bool
    """Whether a batch may be cut up. A vectorized function may then round a row differently."""
    declared_costly: bool | None
    sizes: list[int]
    """The population of each island."""
    interval: int
    """The generations between two exchanges of messages."""
    one_host: bool = False
    """Whether the islands must live in one process, as they share their memory of points."""

    @staticmethod
    def of(spec: Spec, problem: Problem, sizes: list[int], *, one_host: bool) -> "Workload":
        # A vectorized call has one generator, so its random numbers depend on the cuts.
        may_split = spec.resources.split_batches and not problem.takes_rng
        # A simulated function stands for the user's own, which takes one point at a time.
        stands_in = spec.simulate is not None
        vectorized = problem.vectorized and (problem.takes_rng or not stands_in)
        return Workload(
            kind="function" if stands_in else problem.kind,
            vectorized=vectorized,
            divisible=not vectorized or may_split,
            declared_costly=spec.evaluation.costly,
            sizes=sizes,
            interval=spec.migration.interval,
            one_host=one_host,
        )

    def is_costly(self, seconds_each: float | None) -> bool:
        """Whether an evaluation of so many seconds is worth more than the work of saving it."""
        if self.declared_costly is not None:
            return self.declared_costly
        if self.kind != "function" or seconds_each is None:
            return self.kind == "external"
        if self.vectorized:
            return seconds_each * max(self.sizes) >= _COSTLY_BATCH
        return seconds_each >= _COSTLY_POINT


class Pace(NamedTuple):
    """The seconds that a run takes for each evaluation, the search's own work included."""

    wall: float
    cpu: float
    """The driver's. It exceeds `wall` if threads use other cores."""


@dataclass(frozen=True)
class Profile:
    """A run's workload, and what has been measured of it."""

    workload: Workload
    seconds_each: float | None
    """The function's time for one point; None if it has not been timed."""
    evaluations_left: float
    """Those that can be counted on, whichever rule ends the run."""
    place: Place | None = None
    """Where the function is evaluated now; None before the run starts."""
    pace: Pace | None = None
    """In that place; None until it has been measured."""
    evaluations_here: int = 0
    outage_in_actors: bool = False
    """Whether every evaluation has failed in some actor."""
