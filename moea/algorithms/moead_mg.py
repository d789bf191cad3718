"""MOEA/D-MG: children are drawn from Gaussians shaped like the neighbourhood of their parent.

Zhou, Zhang and Zhang, "Multiobjective evolutionary algorithm based on mixture Gaussian models",
Journal of Software 25(5), 2014. In MG2 one model serves several subproblems, the most isolated
first, and a child replaces the solutions that it improves most. MG1 builds a model for each
subproblem and replaces as MOEA/D-DE does.
"""

from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from moea.algorithms.families.crossover_rates import CrossoverRates
from moea.algorithms.families.decomposition import Decomposition, DecompositionState
from moea.arrays import Floats, Ints, Mask
from moea.core.algorithm import Batch
from moea.core.population import Population
from moea.kernels.jit import kernel, reordering_kernel
from moea.operators.gaussian import GaussianSampling
from moea.operators.normalization import update_normalization
from moea.operators.variation import Crossover
from moea.randomness import Rng, below, permutation, uniform


class MOEADMGState(DecompositionState):
    samples: Ints
    """For each subproblem, the rows that its model is built from."""
    local: Mask
    """Whether those are a neighbourhood."""


class MOEADMG(CrossoverRates, Decomposition):
    """Decomposition with Gaussian models, for Pareto sets that curve through the variables."""

    STATE = MOEADMGState
    PAPER: ClassVar[dict[str, Any]] = {
        "scalarizing": "tch",
        "layout": "printed",
        "crossover_rate": 1.0,
        "batches": 30,
    }
    USUAL_FULL_SHARE = 0.75

    variant: Literal["mg2", "mg1"] = Field("mg2", description="The paper's, or its forerunner.")
    replacement_rule: Literal["auto", "greedy", "classic"] = Field(
        "auto", description="Whom a child replaces; auto is greedy for mg2 and classic for mg1."
    )
    neighbours: int = Field(10, ge=2, description="Subproblems in a neighbourhood (T).")
    locality: float = Field(0.8, ge=0, le=1, description="Chance of a local model (delta).")
    global_sample: int = Field(60, ge=2, description="Solutions in a global model of mg2 (G).")
    replacements: int = Field(2, ge=1, description="Most solutions that one child replaces (nr).")

    @property
    def _is_greedy(self) -> bool:
        rule = self.replacement_rule
        return self.variant == "mg2" if rule == "auto" else rule == "greedy"

    def ask(self, state: MOEADMGState, limit: int) -> Batch:
        """Build the generation's models, then sample each subproblem's around its solution."""
        if not len(state.pending):
            state.pending, state.samples, state.local = self._build_models(state)
        homes = self.next_subproblems(state, limit)
        local = state.local[homes] & (not self._is_greedy)
        context = {"home": homes, "local": local}
        vary = self.variation(state)
        return vary(state, state.population, homes, state.samples, context=context)

    def tell(self, state: MOEADMGState, offspring: Population) -> None:
        """Replace greedily in the whole population, or else at random in the model's range."""
        update_normalization(state, offspring, self.normalize)
        homes, local = self.homes(state, offspring)
        self.replace(state, offspring, homes, local, self.replacements, greedy=self._is_greedy)

    def _crossover(self, full_share: float) -> Crossover:
        return GaussianSampling(rate=self.crossover_rate, full_share=full_share)

    def _build_models(self, state: MOEADMGState) -> tuple[Ints, Ints, Mask]:
        """MG2 serves the most isolated subproblems first, and shares a model among T / 2."""
        count, near = state.neighbours.shape
        if self.variant == "mg1":
            order, far, shared = permutation(state.rng, count), near, 1
        else:
            order = np.argsort(-_isolation(state.population.X, state.neighbours), kind="stable")
            far, shared = min(self.global_sample, count), max(1, near // 2)
        return _models(state.rng, order, state.neighbours, self.locality, far, shared)


@reordering_kernel
def _isolation(X: Floats, neighbours: Ints) -> Floats:
    """The squared distance of each solution from the mean of its neighbourhood."""
    squares = np.empty(len(X))
    for i in range(len(X)):
        squares[i] = 0.0
        for v in range(X.shape[1]):
            total = 0.0
            for n in range(neighbours.shape[1]):
                total += X[neighbours[i, n], v] - X[i, v]
            squares[i] += (total / neighbours.shape[1]) ** 2
    return squares


@kernel
def _models(
    rng: Rng, order: Ints, neighbours: Ints, locality: float, far: int, shared: int
) -> tuple[Ints, Ints, Mask]:
    """Build a model for each subproblem of `order` that has none, and share it among `shared`.

    Returns the subproblems in the order served and, by subproblem, the rows that its model is
    built from (padded with -1) and whether those are a neighbourhood or `far` random ones.
    """
    count, near = neighbours.shape
    served, deck = np.empty(count, np.int64), permutation(rng, count)
    samples = np.full((count, max(near, far)), -1, np.int64)
    local, done = np.empty(count, np.bool_), 0
    for i in order:
        if samples[i, 0] >= 0:
            continue
        local[i] = uniform(rng) < locality
        size, dealt = near if local[i] else far, 0
        for n in range(size):
            samples[i, n] = neighbours[i, n] if local[i] else i
            while n > 0 and samples[i, n] == i:
                pick = dealt + below(rng, count - dealt)
                samples[i, n], deck[pick] = deck[pick], deck[dealt]
                deck[dealt] = samples[i, n]
                dealt += 1
        full = done + shared
        for n in range(size):
            j = samples[i, n]
            if done < full and (n == 0 or samples[j, 0] < 0):
                served[done], local[j] = j, local[i]
                done += 1
                for k in range(size):
                    samples[j, k] = samples[i, k]
    return served, samples, local
