"""What `parallel` stands for: the settings that keep so many evaluations going at a time."""

from islands.spec import Spec, Stop
from islands.spec.model import Values
from moea.core.limits import MAX_PARALLEL, MAX_POPULATION
from moea.errors import InputError, argument

_SPARE = 16
"""Results are told a few at a time, so one more point waits for every so many workers."""
_IN_ORDER = 4
"""Points in flight for each worker, if each result waits for those that were asked for before."""
_MOST_LOCAL = 64
"""Workers that one machine starts beyond its CPUs, for functions that mostly wait."""
_LEAST_ROUNDS = 4
"""A search learns nothing from the points in flight, so it needs to fill them several times."""


def parallel_settings(spec: Spec, populations: int) -> Values:
    """The settings of `evaluation` that `spec.parallel` implies, for so many islands or groups."""
    count, evaluation = spec.parallel, spec.evaluation
    if not isinstance(count, int):
        raise InputError("parallel is auto, which a study cannot settle; give a number.")
    if evaluation.costly is False:
        raise InputError(
            f"{argument('parallel')} needs the pool of workers, which evaluation.costly = false "
            f"turns off. Remove that, or use {argument('islands', 'auto')} for a cheap function."
        )
    order = evaluation.order if "order" in evaluation.model_fields_set else "finished"
    in_flight = count + -(-count // _SPARE) if order == "finished" else _IN_ORDER * count
    window = min(-(-in_flight // populations), MAX_POPULATION)
    return {"order": order, "window": window, "costly": True}


def fitting_parallel(workers: int, stop: Stop) -> int:
    """What `parallel = "auto"` means with so many workers."""
    most = stop.evaluations // _LEAST_ROUNDS if stop.evaluations else MAX_PARALLEL
    return max(min(workers, most, MAX_PARALLEL), 1)


def local_workers(spec: Spec, cpus: int) -> int | None:
    """The workers to start on a machine with so many `cpus`, if the settings ask for a number."""
    if spec.resources.workers or not isinstance(spec.parallel, int):
        return spec.resources.workers
    return min(spec.parallel, max(cpus, _MOST_LOCAL))


def check_parallel(spec: Spec, evaluations: int) -> None:
    """Refuse more evaluations at a time than the budget has."""
    if isinstance(spec.parallel, int) and spec.parallel > evaluations:
        raise InputError(
            f"parallel is {spec.parallel:,}, but the whole budget is {evaluations:,} evaluations. "
            f"Raise that, or lower parallel to about {max(evaluations // 20, 1):,}."
        )


def parallel_notice(spec: Spec, sizes: list[int], evaluations: int, workers: int) -> str | None:
    """What to say at the start of a run whose settings do not suit its pool of `workers`."""
    count, window = spec.parallel, spec.evaluation.window
    if not isinstance(count, int):
        # A whole generation waits for its slowest point, just as results in order do.
        in_flight = window * len(sizes) or sum(sizes)
        needed = workers * (1 if window and spec.evaluation.order == "finished" else _IN_ORDER)
        if in_flight >= needed or workers <= _IN_ORDER:
            return None
        return (
            f"This run has {in_flight:,} points in flight, too few to keep {workers:,} workers "
            f"busy. A run with {argument('parallel', workers)} would use them all."
        )
    if evaluations < _LEAST_ROUNDS * count:
        return (
            f"With {count:,} of {evaluations:,} evaluations at a time, the search has little to "
            f"learn from. {argument('parallel', max(evaluations // 20, 1))} would find more."
        )
    if 2 * workers <= count:
        return (
            f"There is room for only {workers:,} of the {count:,} evaluations at a time, for now."
        )
    if workers >= 2 * count:
        return f"Only {count:,} of {workers:,} workers are used; see {argument('parallel')}."
    return None
