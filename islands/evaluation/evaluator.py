"""A host's way to evaluate: it shares slow batches with spare CPUs, to the same result."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from threading import Lock
from time import perf_counter

import numpy as np

from cluster import Actor, Lost
from islands.plan import Plan
from moea.arrays import Floats, Ints
from moea.problems import Evaluation

_WORTH_SHARING = 0.02
"""Seconds of evaluation in a batch, below which a few calls over Ray cost more than they save."""


def can_share(plan: Plan) -> bool:
    """A vectorized function may round a row differently in another batch, so it must opt in."""
    problem, each = plan.problem, plan.inputs.seconds_each or math.inf
    divisible = not problem.vectorized or plan.spec.resources.split_batches
    return problem.kind != "builtin" and divisible and each * max(plan.sizes) >= _WORTH_SHARING


class Evaluator:
    def __init__(self, plan: Plan) -> None:
        self._problem = plan.problem
        self._probed = plan.inputs.probed
        self._seconds_each = plan.inputs.seconds_each or math.inf
        self._helpers: list[Actor] = []

    def add_helpers(self, helpers: Sequence[Actor]) -> None:
        self._helpers = list(helpers)

    def __call__(self, X: Floats, ids: Ints) -> Evaluation:
        if self._probed is not None and ids[0] == 0:
            done = len(self._probed.F)
            return joined([self._probed, *([self(X[done:], ids[done:])] if done < len(X) else [])])
        if not self._helpers:
            return self._problem.evaluate(X, ids)
        if len(X) == 1 or len(X) * self._seconds_each < _WORTH_SHARING:
            return self._here(X, ids)
        return self._shared(X, ids)

    def _here(self, X: Floats, ids: Ints) -> Evaluation:
        began = perf_counter()
        evaluation = self._problem.evaluate(X, ids)
        self._seconds_each = (perf_counter() - began) / len(X)
        return evaluation

    def _shared(self, X: Floats, ids: Ints) -> Evaluation:
        """Everyone takes ever smaller pieces, so that few calls are made and all end together."""
        helpers, lock = self._helpers[: len(X) - 1], Lock()
        done: dict[int, Evaluation] = {}
        orphans: list[slice] = []
        taken = 0

        def take() -> slice | None:
            nonlocal taken
            with lock:
                size = math.ceil((len(X) - taken) / (2 * (len(helpers) + 1)))
                taken += size
                return slice(taken - size, taken) if size else None

        def work(evaluate: Callable[[Floats, Ints], Evaluation]) -> bool:
            while rows := take():
                try:
                    done[rows.start] = evaluate(X[rows], ids[rows])
                except Lost:
                    orphans.append(rows)
                    return False
            return True

        def help_with(helper: Actor) -> None:
            if not work(lambda *piece: helper.call("evaluate", *piece).result()):
                self._helpers.remove(helper)

        with ThreadPoolExecutor(len(helpers), "islands-helper") as threads:
            helping = threads.map(help_with, helpers)
            work(self._here)
            list(helping)
        for rows in orphans:
            done[rows.start] = self._here(X[rows], ids[rows])
        return joined([done[start] for start in sorted(done)])


def joined(parts: Sequence[Evaluation]) -> Evaluation:
    errors: dict[int, str] = {}
    start = 0
    for part in parts:
        errors |= {start + row: cause for row, cause in part.errors.items()}
        start += len(part.F)
    F, G = np.concatenate([x.F for x in parts]), np.concatenate([x.G for x in parts])
    return Evaluation(F, G, errors)
