"""How constraint violation orders solutions.

An algorithm asks its `ConstraintRule` for each solution's violation, and hands that to its
selection. Every kernel treats it alike: less violation wins, and objectives decide among equals.
"""

from typing import Protocol

from moea.arrays import Floats
from moea.core.population import Population
from moea.core.state import SearchState


class ConstraintRule(Protocol):
    """Decides what counts as feasible during the search. Records hold the true violation."""

    def __call__(self, state: SearchState, solutions: Population) -> Floats:
        """The violation to select by: 0 where feasible, and greatest for a failed evaluation."""


def feasibility_first(state: SearchState, solutions: Population) -> Floats:
    """Deb's rule (2000): any violation loses to none, and a larger one to a smaller."""
    return solutions.cv
