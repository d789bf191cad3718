"""Multi-objective evolutionary optimisation: arrays in, arrays out.

Names load on first use, so that importing the package does not wait for the compiler.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from moea.errors import EvaluationError, InputError

if TYPE_CHECKING:
    from moea import indicators
    from moea.algorithms import algorithm
    from moea.ask_tell.optimizer import Optimizer
    from moea.core.algorithm import Algorithm, Batch
    from moea.core.population import Population
    from moea.core.state import State
    from moea.decision.solutions import Solution, Solutions
    from moea.decomposition.reference_directions import directions
    from moea.optimize import minimize
    from moea.problems import (
        Binary,
        Choice,
        Evaluation,
        Integer,
        Permutation,
        Problem,
        Real,
        as_problem,
        problem,
    )
    from moea.search import Search
    from moea.search.result import Result

_HOMES = {
    "Algorithm": "core.algorithm",
    "Batch": "core.algorithm",
    "Binary": "problems",
    "Choice": "problems",
    "Evaluation": "problems",
    "Integer": "problems",
    "Optimizer": "ask_tell.optimizer",
    "Permutation": "problems",
    "Population": "core.population",
    "Problem": "problems",
    "Real": "problems",
    "Result": "search.result",
    "Search": "search",
    "Solution": "decision.solutions",
    "Solutions": "decision.solutions",
    "State": "core.state",
    "algorithm": "algorithms",
    "as_problem": "problems",
    "directions": "decomposition.reference_directions",
    "minimize": "optimize",
    "problem": "problems",
}

__all__ = [
    "Algorithm",
    "Batch",
    "Binary",
    "Choice",
    "Evaluation",
    "EvaluationError",
    "InputError",
    "Integer",
    "Optimizer",
    "Permutation",
    "Population",
    "Problem",
    "Real",
    "Result",
    "Search",
    "Solution",
    "Solutions",
    "State",
    "algorithm",
    "as_problem",
    "directions",
    "indicators",
    "minimize",
    "problem",
]


def __getattr__(name: str) -> Any:
    if name == "indicators":
        return import_module("moea.indicators")
    if name not in _HOMES:
        raise AttributeError(f"module 'moea' has no attribute {name!r}")
    return getattr(import_module(f"moea.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
