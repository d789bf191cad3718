"""Decides where a run's function is evaluated. Nothing here measures, starts or logs anything.

Every place gives the same rows, so a run can move from one to another at a checkpoint.
"""

import math
from typing import Literal, NamedTuple

from islands.placement.profile import Pace, Place, Profile, Workload

Backend = Literal["auto", "ray", "inline"]

RAY_SECONDS = 3.5
"""Starting and stopping a local Ray and its workers."""
_EPOCH_SECONDS = 0.004
"""What a worker loses in each epoch to sending messages and waiting for them."""
_CONTENTION = 1.15
"""Busy cores slow each other down."""
_WORTH_SHARING = 0.02
"""Seconds of evaluation in a batch, below which a few calls over Ray cost more than they save."""
_MARGIN = 3.0
"""How far a function's time must be on the other side of the line before a run on Ray moves."""
_LEAST_EVALUATIONS = 200
_LEAST_SECONDS_LEFT = 20.0


class Available(NamedTuple):
    """The backend that a run may use, and the workers that Ray has room for."""

    backend: Backend
    workers: int


def decide(profile: Profile, available: Available) -> Place:
    """The place in which the rest of a run is to be evaluated."""
    backend, workers = available
    if backend == "inline":
        return "inline"
    if profile.outage_in_actors:  # Only the pool can leave out a faulty worker.
        return "pool"
    if profile.place in ("actors", "pool"):
        return _reviewed(profile, profile.place, workers)
    if backend == "auto" and not _ray_is_sooner(profile, workers):
        return "inline"
    return _place_on_ray(profile.workload, profile.seconds_each, workers)


def _place_on_ray(workload: Workload, seconds_each: float | None, workers: int) -> Place:
    if workload.one_host or workload.is_costly(seconds_each):
        return "pool"
    if workload.declared_costly is False or workload.kind == "builtin":
        return "actors"
    if seconds_each is None:  # The pool times it.
        return "pool"
    can_share = workload.divisible and workers > len(workload.sizes)
    worth_sharing = seconds_each * max(workload.sizes) >= _WORTH_SHARING
    return "pool" if can_share and worth_sharing else "actors"


def _reviewed(profile: Profile, place: Place, workers: int) -> Place:
    """A run on Ray moves only on clear evidence, and with enough left to repay the move."""
    each, pace = profile.seconds_each, profile.pace
    if each is None or pace is None or profile.evaluations_here < _LEAST_EVALUATIONS:
        return place
    if profile.evaluations_left * pace.wall <= _LEAST_SECONDS_LEFT:
        return place
    favouring_place = each * _MARGIN if place == "pool" else each / _MARGIN
    return _place_on_ray(profile.workload, favouring_place, workers)


def _ray_is_sooner(profile: Profile, workers: int) -> bool:
    """Whether the rest of the run would end sooner on Ray, its start included, than inline."""
    workload, each, left = profile.workload, profile.seconds_each or 0.0, profile.evaluations_left
    speed_up = _speed_up(workload, each, workers)
    if workload.kind == "external":  # No program is tried before the run, and few are quick.
        return speed_up > 1
    if profile.place == "inline" and profile.pace is None:
        return False
    pace = profile.pace or Pace(each, each)
    epochs = left / sum(workload.sizes) / workload.interval
    work = _CONTENTION * left * max(pace) / speed_up
    if workload.one_host:  # Only the function is shared out, however cheap it is.
        work = left * (max(pace.wall - each, 0.0) + _CONTENTION * each / speed_up)
    return RAY_SECONDS + work + epochs * _EPOCH_SECONDS < left * pace.wall


def _speed_up(workload: Workload, seconds_each: float, workers: int) -> float:
    if workload.divisible and _place_on_ray(workload, seconds_each, workers) == "pool":
        return workers
    islands = len(workload.sizes)
    return islands / math.ceil(islands / workers)
