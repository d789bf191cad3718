"""How long each simulated evaluation takes, and which workers are slow."""

import math
from collections.abc import Callable
from functools import partial
from statistics import NormalDist
from typing import Any

from islands.spec.simulation import LEAST_SECONDS, MOST_SECONDS, Simulation, is_a_time
from moea.arrays import Floats, Ints
from moea.errors import InputError
from moea.problems import Problem
from moea.randomness import new_rng
from moea.reading import load_object

_STREAM = (2**31, 0)
"""No island has this number, so the search's own streams are apart from it."""
_BITS = 2**64 - 1
_NORMAL = NormalDist()


class Durations:
    """The seconds of evaluations on a worker that is not slow.

    A drawn time depends on the seed and the point's id alone: not on the worker, on the order of
    the calls or on a resume. So the arms of a study get the same times.
    """

    def __init__(self, seconds: Any, problem: Problem, seed: int) -> None:
        self._problem = problem
        self._key = int(new_rng(seed, *_STREAM)[0])
        self._function: Callable[[Any], Any] | None = None
        self._quantile: Callable[[float], float] | None = None
        self._mean = 0.0
        if isinstance(seconds, float):
            self._mean = seconds
        elif not isinstance(seconds, dict):
            self._function = load_object(seconds) if isinstance(seconds, str) else seconds
        elif seconds["name"] == "lognormal":
            self._mean = seconds["mean"]
            self._quantile = partial(_lognormal, seconds["mean"], seconds["sigma"])
        else:
            low, ratio = seconds["low"], seconds["high"] / seconds["low"]
            self._mean = low * (ratio - 1) / math.log(ratio) if ratio > 1 else low
            self._quantile = lambda share: low * ratio**share

    def mean(self, points: Callable[[], Floats]) -> float:
        """The mean time; for a function, that of these points."""
        return self._mean or self._of_points(X := points()) / len(X)

    def total(self, X: Floats, ids: Ints) -> float:
        """The time of these points, one after another."""
        if self._quantile:
            return sum(self._quantile(_uniform(self._key, number)) for number in ids.tolist())
        return self._mean * len(ids) or self._of_points(X)

    def _of_points(self, X: Floats) -> float:
        assert self._function is not None
        space, total = self._problem.space, 0.0
        by_name = self._problem.point_form.by_name
        for point in space.points(X) if by_name else X.astype(space.array_type):
            try:
                seconds = self._function(point)
            except Exception as error:
                raise InputError(
                    f"simulate.seconds raised {type(error).__name__}: {error}. It should take one "
                    "point, as the problem's function does, and return its seconds."
                ) from None
            if not is_a_time(seconds):
                raise InputError(
                    f"simulate.seconds returned {seconds!r:.60}; it should return a number from "
                    f"{LEAST_SECONDS:g} to {MOST_SECONDS:g}."
                )
            total += float(seconds)
        return total


def slowdowns(simulation: Simulation, workers: int) -> list[float]:
    """The factor on the times of each of the `workers` in use. Stragglers are spaced evenly."""
    given = simulation.stragglers
    count = math.ceil(round(given * workers, 9)) if given < 1 else min(int(given), workers)
    slow = {straggler * workers // count for straggler in range(count)}
    return [simulation.slowdown if worker in slow else 1.0 for worker in range(workers)]


def _lognormal(mean: float, sigma: float, share: float) -> float:
    return mean * math.exp(sigma * (_NORMAL.inv_cdf(share) - sigma / 2))


def _uniform(key: int, number: int) -> float:
    """Draw `number` of SplitMix64 (Steele, Lea and Flood, 2014), strictly between 0 and 1."""
    bits = (key + number * 0x9E3779B97F4A7C15) & _BITS
    bits = ((bits ^ bits >> 30) * 0xBF58476D1CE4E5B9) & _BITS
    bits = ((bits ^ bits >> 27) * 0x94D049BB133111EB) & _BITS
    return (((bits ^ bits >> 31) >> 12) + 0.5) / 2**52
