"""The ask, evaluate, tell loop: one algorithm on one problem, a generation at a time."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from moea.algorithms.families.options import BuiltinAlgorithm, DirectionBased
from moea.arrays import Floats, Ints, Mask
from moea.core.algorithm import Algorithm, Batch, DeclaresState, Reseating
from moea.core.extras import SKIPPED
from moea.core.population import (
    FAILED_VIOLATION,
    NO_PARENT,
    NONE_FAILED,
    ORIGIN_SHIFT,
    BatchContext,
    Offspring,
    Population,
)
from moea.core.state import State, restored, stored
from moea.errors import EvaluationError, InputError
from moea.operators.repeats import SeenPoints
from moea.problems import Evaluation, Problem
from moea.problems.points import takes_rng
from moea.randomness import new_rng, uniform_points
from moea.ranking.front import front_of

Evaluate = Callable[[Floats, Ints], Evaluation]
Observe = Callable[[Population, dict[int, str]], None]

_SEARCH_STREAM = 0


@dataclass(slots=True)
class Proposal:
    """A batch that has been asked for and not yet told, with the ids of its points."""

    X: Floats
    parent: Ints
    context: BatchContext | None
    ids: Ints

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, rows: slice | Ints) -> "Proposal":
        context = self.context and {name: array[rows] for name, array in self.context.items()}
        return Proposal(self.X[rows], self.parent[rows], context, self.ids[rows])


class Search:
    """One algorithm on one problem, advanced a generation at a time.

    Args:
        problem: What to optimise.
        algorithm: How.
        seed: Decides every random choice.
        horizon: The number of generations planned.
        island: Picks the random stream and the range of ids.
        evaluate: Stands in for `problem.evaluate`.
        observe: Sees every evaluated batch, with the cause of each failed row.
        distinct: False lets a point with discrete variables be evaluated again. So do a noisy
            problem and the algorithm's `operators = "real"`.
    """

    def __init__(
        self,
        problem: Problem,
        algorithm: Algorithm,
        *,
        seed: int,
        horizon: int,
        island: int = 0,
        evaluate: Evaluate | None = None,
        observe: Observe | None = None,
        distinct: bool = True,
    ) -> None:
        self.problem = problem = problem.seeded(seed)
        self.algorithm = algorithm
        self.evaluations = 0
        self.failures = 0
        self._asked = 0
        self.state = State(
            rng=new_rng(seed, island, _SEARCH_STREAM),
            lower=problem.space.lower,
            upper=problem.space.upper,
            generation=0,
            horizon=horizon,
            search_space=problem.point_form,
        )
        self._first_id = island << ORIGIN_SHIFT
        self._evaluate = evaluate or problem.evaluate
        self._observe = observe
        self._reseat = algorithm.reseat if isinstance(algorithm, Reseating) else None
        self._maximises = bool((problem.signs < 0).any())
        whole = getattr(algorithm, "whole", algorithm)  # A subspace group has its algorithm there.
        ours = whole if isinstance(whole, BuiltinAlgorithm) else None
        if isinstance(ours, DirectionBased):
            ours.own_lattice(problem.n_obj)  # Refuses the wrong width before any evaluation.
        self._mutation = ours.users_operators.get("mutation") if ours else None
        encoding = problem.space.encoding
        distinct &= not (encoding.is_real or problem.noisy or (ours and ours.operators == "real"))
        self._seen = SeenPoints(encoding) if distinct else None

    @property
    def population(self) -> Population:
        """The current solutions."""
        return self.state.population

    @property
    def generation(self) -> int:
        """The last generation made; 0 before the start."""
        return self.state.generation

    @property
    def can_be_exhausted(self) -> bool:
        """Whether the space is small enough to be used up, and no point is evaluated twice."""
        return self._seen is not None and self.problem.space.encoding.size is not None

    @property
    def exhausted(self) -> bool:
        """Whether every point of the space has been evaluated, here or as a migrant."""
        return self._seen is not None and self._seen.used_up and self._asked == self.evaluations

    def front(self) -> Population:
        """The population's front; once the space is exhausted, the exact front."""
        return self._seen.front() if self._seen and self.exhausted else front_of(self.population)

    def first_points(self, initial: Floats | None = None) -> Floats:
        """Draw the points of generation 1.

        Args:
            initial: Rows in the user's units that take the first places.

        Returns:
            The points, in the coordinates of the search. A small space may have too few.
        """
        state, space = self.state, self.problem.space
        X = uniform_points(state.rng, self.algorithm.population, state.lower, state.upper)
        if initial is not None:
            X[: len(initial)] = space.to_search(initial)
        return self._prepared(space.encoding.ranked(X))[0]

    def start(self, initial: Floats | None = None) -> None:
        """Make generation 1.

        Args:
            initial: Rows in the user's units that take the first places.

        Raises:
            EvaluationError: If every point fails.
        """
        proposal = self.ask_first(initial)
        self.state.generation = 1
        self.tell(proposal, self._evaluate(self.problem.space.to_values(proposal.X), proposal.ids))

    def step(self, evaluations: int | None = None) -> None:
        """Make the next generation, which is short or empty if the space runs out.

        Args:
            evaluations: Its size; by default the algorithm's population.

        Raises:
            InputError: If the algorithm proposes no points, or too many.
        """
        size, to_values = self.algorithm.population, self.problem.space.to_values
        left = size if evaluations is None else evaluations
        self.state.generation += 1
        while left > 0:
            proposal = self.ask(min(left, size))
            if not len(proposal.ids):
                break
            self.tell(proposal, self._evaluate(to_values(proposal.X), proposal.ids))
            left -= len(proposal.ids)

    def ask_first(self, initial: Floats | None = None) -> Proposal:
        """Propose generation 1, which must be told whole before `ask` is called.

        Args:
            initial: Rows in the user's units that take the first places.

        Returns:
            The points, in the coordinates of the search.
        """
        X = self.first_points(initial)
        self._asked = len(X)
        return Proposal(X, np.full(len(X), NO_PARENT), None, self._first_id + np.arange(len(X)))

    def ask(self, limit: int) -> Proposal:
        """Propose points, for a caller that evaluates them and sets `state.generation` itself.

        Args:
            limit: The most points to propose; at most the algorithm's population.

        Returns:
            The points, in the coordinates of the search. Several proposals can be outstanding.
            It is empty once every point of the space has been proposed.

        Raises:
            InputError: If the algorithm proposes no points, or too many.
        """
        if self._seen and self._seen.used_up:
            none = np.empty(0, np.int64)
            return Proposal(np.empty((0, self.problem.n_var)), none, None, none)
        batch = self.algorithm.ask(self.state, limit)
        count = len(batch.X)
        if not 0 < count <= limit:
            raise InputError(
                f"{type(self.algorithm).__name__}.ask returned {count} points; "
                f"expected between 1 and its limit of {limit}."
            )
        first = self._first_id + self._asked
        context = batch.context if type(batch) is Batch else None
        proposal = Proposal(batch.X, batch.parent, context, np.arange(first, first + count))
        if self._seen or self.problem.repair:
            X, rows = self._prepared(np.asarray(batch.X, np.float64))
            if rows is not None:
                proposal = proposal[rows]
                proposal.ids = np.arange(first, first + len(rows))
            proposal.X = X
        self._asked += len(proposal.ids)
        return proposal

    def tell(self, proposal: Proposal, evaluation: Evaluation) -> None:
        """Let evaluated points compete for survival.

        Args:
            proposal: What `ask` returned, or some rows of it.
            evaluation: Their results, in the user's signs.

        Raises:
            EvaluationError: If every point of generation 1 has failed.
        """
        F, G, errors = evaluation
        count, is_first = len(F), not self.evaluations
        if self._maximises:
            F = F * self.problem.signs
        # `fmax` passes over the constraints that were skipped along with the objectives.
        cv = np.fmax(G, 0.0).sum(axis=1) if G.shape[1] else np.zeros(count)
        failed, extras = NONE_FAILED, evaluation.extras
        if errors:
            failed = np.zeros(count, np.bool_)
            failed[list(errors)] = True
            self._count_failures(count, errors)
            cv[failed] = FAILED_VIOLATION
        if errors or (G.shape[1] and math.isnan(F.max())):
            unknown = np.isnan(F[:, 0])
            if errors:
                unknown |= failed
            if unknown.sum() > len(errors):
                extras = {**extras, SKIPPED: 1.0 * (unknown & (cv < FAILED_VIOLATION))}
            F = self._with_stand_ins(F, unknown)
        born = np.empty(count, np.int64)
        born.fill(self.state.generation)
        X, ids = proposal.X, proposal.ids
        offspring = Offspring(X, F, G, cv, ids, proposal.parent, born, failed, extras)
        offspring.context = proposal.context
        self.evaluations += count
        if self._observe:
            self._observe(offspring, errors)
        if self._seen:
            self._seen.keep(offspring)
        if is_first:
            size = self.algorithm.population  # A space with fewer points fills it with copies.
            first = offspring[np.arange(size) % count] if self._seen and count < size else offspring
            self.algorithm.start(self.state, first)
        else:
            self.algorithm.tell(self.state, offspring)

    def accept(self, outsiders: Population) -> None:
        """Let solutions that were evaluated elsewhere compete for survival.

        Args:
            outsiders: Any number of them.
        """
        if len(outsiders):
            self._note(outsiders)
            self.algorithm.accept(self.state, outsiders)

    def replace(self, rows: Ints, newcomers: Population) -> None:
        """Overwrite solutions, whatever their merit.

        Args:
            rows: The rows of the population to give up.
            newcomers: A solution for each of them.
        """
        if len(rows):
            self._note(newcomers)
            size = len(self.population)
            source = np.arange(size)
            source[rows] = np.arange(size, size + len(rows))
            population = (self.population + newcomers)[source]
            if self._reseat:
                self._reseat(self.state, population)
            else:
                self.state.population = population

    def save(self) -> dict[str, Any]:
        """The state and the counts, which is all that `restore` needs."""
        counts = {"evaluations": self.evaluations, "failures": self.failures, "asked": self._asked}
        return {
            "state": stored(self.state, declared=isinstance(self.algorithm, DeclaresState)),
            **counts,
            **({"seen": self._seen.save()} if self._seen else {}),
        }

    def restore(self, saved: dict[str, Any]) -> None:
        """Resume from a saved point, under this search's own horizon.

        Args:
            saved: What `save` returned.
        """
        algorithm = self.algorithm
        names = algorithm.declared_state() if isinstance(algorithm, DeclaresState) else None
        own = {"search_space": self.problem.point_form}
        self.state = restored(own | saved["state"] | {"horizon": self.state.horizon}, names)
        self.evaluations, self.failures = saved["evaluations"], saved["failures"]
        self._asked = saved.get("asked", self.evaluations)
        encoding = self.problem.space.encoding
        self._seen = SeenPoints(encoding, saved["seen"]) if self._seen and "seen" in saved else None

    def _prepared(self, X: Floats) -> tuple[Floats, Ints | None]:
        """New points repaired, with repeats replaced; and their rows, if the space ran out."""
        form, rng, mutation = self.problem.point_form, self.state.rng, self._mutation
        repair = self.problem.repair

        def applied(function: Callable[..., Any], role: str) -> Callable[[Floats], Floats]:
            return lambda X: form.apply(function, role, rng, X)[0]

        repaired = applied(repair, "repair") if repair else None
        X = repaired(X) if repaired else X
        if self._seen is None:
            return X, None
        # The user's mutation may keep to a part of the space, and a random repair may miss a part.
        listable = mutation is None and not (repair and takes_rng(repair))
        mutated = applied(mutation, "mutation") if mutation else None
        return self._seen.renewed(rng, X, repaired, mutated, listable)

    def _note(self, outsiders: Population) -> None:
        if self._seen:
            self._seen.keep(outsiders[self._seen.note(outsiders.X)])

    def _count_failures(self, count: int, errors: dict[int, str]) -> None:
        if len(errors) == count and not self.evaluations:
            raise EvaluationError(
                f"all {count} evaluations of the first generation of {self.problem.name} "
                f"failed. The first one:\n{errors[min(errors)]}"
            )
        self.failures += len(errors)

    def _with_stand_ins(self, F: Floats, unknown: Mask) -> Floats:
        """Give rows without objectives the worst in sight, so that no algorithm meets a NaN."""
        known = F[~unknown]
        if not len(known):
            known = self.population.F if self.evaluations else np.zeros_like(F)
        F = F.copy()
        F[unknown] = known.max(axis=0)
        return F
