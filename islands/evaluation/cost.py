"""What counts as a costly function, and when the pool of workers pays."""

from dataclasses import dataclass

from islands.spec import Spec
from moea.problems import Problem

_COSTLY_POINT = 0.01
_COSTLY_BATCH = 0.1
_WORTH_SHARING = 0.02
"""Seconds of evaluation in a batch, below which a few calls over Ray cost more than they save."""


@dataclass(frozen=True)
class CostModel:
    """Judges a run's function by `seconds_each`, the time of one evaluation; None if unknown."""

    kind: str
    vectorized: bool
    divisible: bool
    """Whether a batch may be cut up. A vectorized function may then round a row differently."""
    declared: bool | None
    islands: int
    batch: int

    @staticmethod
    def of(spec: Spec, problem: Problem, sizes: list[int]) -> "CostModel":
        # A vectorized call has one generator, so its random numbers depend on the cuts.
        may_split = spec.resources.split_batches and not problem.takes_rng
        divisible = not problem.vectorized or may_split
        declared = spec.evaluation.costly
        return CostModel(
            problem.kind, problem.vectorized, divisible, declared, len(sizes), max(sizes)
        )

    def is_costly(self, seconds_each: float | None) -> bool:
        """Whether an evaluation is worth more than the bookkeeping of saving it."""
        if self.declared is not None:
            return self.declared
        if self.kind != "function" or seconds_each is None:
            return self.kind == "external"
        if self.vectorized:
            return seconds_each * self.batch >= _COSTLY_BATCH
        return seconds_each >= _COSTLY_POINT

    def wants_pool(self, seconds_each: float | None, workers: int) -> bool:
        """Whether to use the pool. An untimed function starts there, which times it."""
        if self.declared is not None or self.kind == "builtin":
            return bool(self.declared)
        if seconds_each is None or self.is_costly(seconds_each):
            return True
        spare = workers > self.islands and self.divisible
        return spare and seconds_each * self.batch >= _WORTH_SHARING
