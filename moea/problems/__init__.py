"""What is optimised: built-in suites, users' functions, other libraries' problems, programs."""

from moea.problems.definition import Problem
from moea.problems.evaluation import Evaluation
from moea.problems.loading import as_problem, load_problem
from moea.problems.registry import PROBLEMS, problem
from moea.problems.space import Space
from moea.problems.variables import Binary, Choice, Integer, Permutation, Real

__all__ = [
    "PROBLEMS",
    "Binary",
    "Choice",
    "Evaluation",
    "Integer",
    "Permutation",
    "Problem",
    "Real",
    "Space",
    "as_problem",
    "load_problem",
    "problem",
]
