"""MOEA/D-MG: children are drawn from Gaussians shaped like the neighbourhood of their parent.

Zhou, Zhang and Zhang, "Multiobjective evolutionary algorithm based on mixture Gaussian models",
Journal of Software 25(5), 2014. In MG2 one model serves several subproblems, the most isolated
first, and a child replaces the solutions that it improves most. MG1 builds a model for each
subproblem and replaces as MOEA/D-DE does.
"""

import math
from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from moea.algorithms.families.decomposition import Decomposition
from moea.arrays import Floats, Ints, Mask
from moea.core.algorithm import Batch
from moea.core.population import Population
from moea.core.state import State
from moea.kernels.jit import kernel, reordering_kernel
from moea.operators.mating_pool import with_guests
from moea.operators.normalization import update_normalization
from moea.operators.real import mutate
from moea.randomness import Rng, below, permutation, uniform


class MOEADMG(Decomposition):
    """Decomposition with Gaussian models, for Pareto sets that curve through the variables."""

    PAPER: ClassVar[dict[str, Any]] = {
        "normalize": False,
        "scalarizing": "tch",
        "layout": "printed",
        "crossover_rate": 1.0,
        "batches": 30,
    }

    variant: Literal["mg2", "mg1"] = Field("mg2", description="The paper's, or its forerunner.")
    neighbours: int = Field(10, ge=2, description="Subproblems in a neighbourhood (T).")
    locality: float = Field(0.8, ge=0, le=1, description="Chance of a local model (delta).")
    global_sample: int = Field(60, ge=2, description="Solutions in a global model of mg2 (G).")
    crossover_rate: float = Field(0.5, gt=0, le=1, description="Share of variables moved.")
    replacements: int = Field(2, ge=1, description="Most solutions that one child replaces (nr).")

    def ask(self, state: State, limit: int) -> Batch:
        rng, members, box = state.rng, state.population, (state.lower, state.upper)
        if not len(state.pending):
            state.pending, state.samples, state.local = self._plan(state)
        own = state.homes = self.next_subproblems(state, limit)
        samples = state.samples.copy()
        members = with_guests(state, members, samples[:, 1])
        X = _gaussian_children(rng, members.X, own, samples, *box, self.crossover_rate)
        X = mutate(rng, X, *box, self.mutation_index, 1 / X.shape[1], False)
        return Batch(X, members.id[own])

    def tell(self, state: State, offspring: Population) -> None:
        update_normalization(state, offspring, self.normalize)
        greedy = self.variant == "mg2"
        local = np.zeros(len(offspring), bool) if greedy else state.local[state.homes]
        self.replace(state, offspring, state.homes, local, self.replacements, greedy=greedy)

    def _plan(self, state: State) -> tuple[Ints, Ints, Mask]:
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


@kernel
def _gaussian_children(
    rng: Rng, X: Floats, centres: Ints, samples: Ints, lower: Floats, upper: Floats, rate: float
) -> Floats:
    """Draw around each centre with its sample's covariance; past a bound, go halfway to it.

    A normal mix of the sample's deviations has that covariance even where it is singular.
    """
    children, mix = np.zeros((len(centres), X.shape[1])), np.empty(samples.shape[1] + 1)
    for k in range(len(centres)):
        j, size, mean = centres[k], 0, 0.0
        while size < samples.shape[1] and samples[j, size] >= 0:
            if size % 2 == 0:  # Box and Muller's pair of normal numbers.
                radius, turn = math.sqrt(-2 * math.log(1 - uniform(rng))), math.tau * uniform(rng)
                mix[size], mix[size + 1] = radius * math.cos(turn), radius * math.sin(turn)
            mean += mix[size]
            size += 1
        for n in range(size):
            row, share = samples[j, n], (mix[n] - mean / size) / math.sqrt(max(size - 1, 1))
            for v in range(X.shape[1]):
                children[k, v] += share * (X[row, v] - X[j, v])
        for v in range(X.shape[1]):
            value = X[j, v] + (children[k, v] if rate == 1 or uniform(rng) < rate else 0.0)
            inside = min(max(value, lower[v]), upper[v])
            children[k, v] = value if value == inside else (X[j, v] + inside) / 2
    return children
