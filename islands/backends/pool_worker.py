"""What lives in an actor of the evaluation pool."""

from functools import partial

import numpy as np

from cluster import Shared
from islands.backends.job import unpacked_job
from islands.evaluation.function import DirectFunction, Function, IsolatedFunction, Outcome
from islands.evaluation.processes import adopt_worker_process
from islands.resolve import problem_of
from islands.spec import Spec
from moea.problems import Problem


def problem_of_job(job: bytes) -> Problem:
    """Build the problem of a packed run."""
    spec = Spec.parse(unpacked_job(job)[0])
    return problem_of(spec).seeded(spec.seed or 0)


class PoolWorker:
    """Loads the problem once, and calls its function on this process's main thread.

    With `isolate`, it does both in a child process, whose death or hang it survives.
    """

    def __init__(self, job: Shared[bytes], isolate: bool) -> None:
        adopt_worker_process()
        self._build = partial(problem_of_job, job.get())
        self._function: Function = (
            IsolatedFunction(self._build) if isolate else DirectFunction(self._build())
        )

    def fingerprint(self) -> str:
        return self._function.fingerprint()

    def evaluate(self, points: bytes, ids: list[int], isolate: bool) -> Outcome:
        X = np.frombuffer(points).reshape(len(ids), -1).copy()
        if isolate and not isinstance(self._function, IsolatedFunction):
            self._function = IsolatedFunction(self._build)
        return self._function.evaluate(X, np.array(ids, np.int64))
