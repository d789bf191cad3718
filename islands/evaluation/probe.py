"""A first try of the user's function, before a run starts."""

from contextlib import closing
from typing import NamedTuple

import numpy as np

from islands.evaluation.function import function_of
from islands.spec import Spec
from moea.arrays import Floats
from moea.problems import Evaluation, Problem
from moea.problems.evaluation import joined

_POINTS = 5
_SECONDS = 0.1


class Probe(NamedTuple):
    """The first points of island 0 with their results, and the time that one took."""

    X: Floats
    evaluation: Evaluation
    seconds_each: float


def probe(problem: Problem, X: Floats, spec: Spec) -> Probe | None:
    """Evaluate the first few of `X` here, so that a wrong shape is refused before Ray starts.

    Failures that no success follows are left out: the function may need a worker's machine.
    """
    if not len(X):
        return None
    ids, size = np.arange(len(X)), len(X) if problem.vectorized else 1
    parts, seconds, sound = [], [], 0
    with closing(function_of(problem, spec)) as function:
        for start in range(0, min(len(X), _POINTS), size):
            evaluation, taken, *_ = function.evaluate(X[start:][:size], ids[start:][:size])
            parts.append(evaluation)
            if len(evaluation.errors) < size:
                sound = len(parts)
                seconds.append(taken / size)
                if sum(seconds) * size > _SECONDS:
                    break
    if not sound:
        return None
    return Probe(X[: sound * size], joined(parts[:sound]), float(np.median(seconds)))
