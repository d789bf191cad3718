"""How constraint violation orders solutions.

An algorithm asks its `ConstraintRule` for each solution's violation, and hands that to its
selection. Every kernel treats it alike: less violation wins, and objectives decide among equals.
"""

from typing import Protocol

import numpy as np

from moea.arrays import Floats
from moea.core.population import FAILED_VIOLATION, Population
from moea.core.state import SearchState

_STRICT_FROM = 0.7
"""The share of the run after which the epsilon rule tolerates nothing."""
_POWER = 5.0


class ConstraintRule(Protocol):
    """Decides what counts as feasible during the search. Records hold the true violation."""

    def __call__(self, state: SearchState, solutions: Population) -> Floats:
        """The violation to select by: 0 where feasible, and greatest for a failed evaluation."""


def feasibility_first(state: SearchState, solutions: Population) -> Floats:
    """Deb's rule (2000): any violation loses to none, and a larger one to a smaller."""
    return solutions.cv


def epsilon(state: SearchState, solutions: Population) -> Floats:
    """Takahama and Sakai's rule (2006): a violation within a shrinking tolerance counts as none.

    The tolerance starts at the median violation of the first generation's infeasible solutions.
    It never grows, even if the run is extended.
    """
    cv = solutions.cv
    if state.violation_allowed is None:
        seen = cv[(cv > 0) & (cv < FAILED_VIOLATION)]
        state.violation_allowed = (float(np.median(seen)) if len(seen) else 0.0,) * 2
    first, last = state.violation_allowed
    left = max(1 - state.generation / (_STRICT_FROM * state.horizon), 0.0)
    tolerance = min(last, first * left**_POWER)
    state.violation_allowed = first, tolerance
    # Skipped objectives are stand-ins, which must not compete with true ones.
    return np.where((cv <= tolerance) & ~solutions.skipped, 0.0, cv) if tolerance else cv
