"""The indicators of a run's front, against the true front where that is known."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from moea import indicators
from moea.arrays import Floats
from moea.problems import Problem

REFERENCE_POINTS = 1000
DISTANCES: dict[str, Callable[[Floats, Floats], float]] = {
    "igd": indicators.igd,
    "igd_plus": indicators.igd_plus,
    "gd": indicators.gd,
}
"""The indicators that compare a front with a reference set, by name."""


def reference_front(problem: Problem, count: int | None = None) -> Floats:
    """The minimised reference set: `count` points, or by default all of a front that was given."""
    if count is None and problem.given_front is not None:
        return problem.given_front * problem.signs
    return problem.pareto_front(count or REFERENCE_POINTS) * problem.signs


def indicator_units(front: Floats, scaled: bool) -> Floats:
    """The length that counts as 1 in each objective: if `scaled`, the true front's range."""
    width = np.ptp(front, axis=0) if scaled else np.ones(front.shape[1])
    return np.where(width > 0, width, 1.0)


class Scorer:
    """Computes the indicators of a front of minimised objectives.

    `reference` is the hypervolume's reference point, in the user's signs.
    """

    def __init__(self, problem: Problem, reference: list[float] | None = None) -> None:
        self._problem = problem
        self._reference_point = None if reference is None else np.array(reference) * problem.signs

    @property
    def names(self) -> list[str]:
        """The indicators that can be computed for this problem."""
        if self._problem.has_front:
            return ["igd", "igd_plus", "hypervolume"]
        return [] if self._reference_point is None else ["hypervolume"]

    def score(self, name: str, F: Floats) -> float:
        """One indicator. With no reference point, the true front normalises the hypervolume."""
        if name != "hypervolume":
            units = indicator_units(self._front, self._problem.scaled_indicators)
            return float(DISTANCES[name](F / units, self._front / units))
        if self._reference_point is None:
            return indicators.normalized_hypervolume(F, self._front, convention="front")
        return indicators.hypervolume(F, self._reference_point)

    @cached_property
    def _front(self) -> Floats:
        return reference_front(self._problem)
