"""Like searches that take their steps together, as one state whose population is a `Stack`.

Each keeps its own random stream and ids, so its rows are those that it would make alone.
"""

from collections.abc import Hashable, Sequence
from itertools import pairwise
from typing import Self

import numpy as np

from moea.algorithms.families.options import BuiltinAlgorithm
from moea.core.algorithm import Algorithm
from moea.core.population import Population
from moea.core.stack import Stack
from moea.core.state import State
from moea.problems import Evaluation
from moea.problems.evaluation import taken
from moea.randomness import WORDS
from moea.search.in_flight import Proposal
from moea.search.loop import Evaluate, Search
from moea.search.offspring import offspring_of


def like_searches(searches: Sequence[Search]) -> list[list[int]]:
    """The places of the searches that can share a stack. One that cannot is in a list alone."""
    alike: dict[Hashable, list[int]] = {}
    for place, search in enumerate(searches):
        alike.setdefault(_kind(search) or place, []).append(place)
    return list(alike.values())


def accept_all(searches: Sequence[Search], outsiders: Stack) -> None:
    """Let each search accept its own part of a stack of solutions from elsewhere."""
    sizes = np.diff(outsiders.offsets)
    places = np.flatnonzero(sizes)
    parts: list[Population] = []
    for alike in like_searches([searches[place] for place in places.tolist()]):
        own = places[alike]
        if len(own) == 1:
            parts = parts or outsiders.parts()
            searches[own[0]].accept(parts[own[0]])
            continue
        rows = outsiders if len(own) == len(places) else outsiders[np.isin(outsiders.island, own)]
        with SearchStack([searches[place] for place in own]) as stack:
            stack.accept(Stack.over(rows, np.append(0, sizes[own].cumsum())))


class SearchStack:
    """Like `searches` as one. They are out of date until the context ends."""

    def __init__(self, searches: Sequence[Search]) -> None:
        first, states = searches[0], [search.state for search in searches]
        assert isinstance(first.algorithm, BuiltinAlgorithm)
        self._searches = searches
        self._algorithm: Algorithm = first.algorithm
        self._names = first.algorithm.STACKED or ()
        self._next_ids = np.array([search.next_id for search in searches])
        self.evaluations = np.array([search.evaluations for search in searches])
        self.failures = np.array([search.failures for search in searches])
        self.state = State(**vars(first.state))
        self.state.population = Stack.of([state.population for state in states])
        for name in "rng", *self._names:
            setattr(self.state, name, np.concatenate([getattr(state, name) for state in states]))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        whole, population = self.state, self.population
        counts = (x.tolist() for x in (self._next_ids, self.evaluations, self.failures))
        rows = pairwise(population.offsets.tolist())
        parts = zip(population.parts(), whole.rng.reshape(-1, WORDS), rows, *counts, strict=True)
        for search, (part, rng, (start, stop), *own) in zip(self._searches, parts, strict=True):
            search.next_id, search.evaluations, search.failures = own
            state = search.state
            state.population, state.rng, state.generation = part, rng, whole.generation
            for name in self._names:
                setattr(state, name, getattr(whole, name)[start:stop])

    @property
    def population(self) -> Stack:
        assert isinstance(self.state.population, Stack)
        return self.state.population

    def step(self, evaluate: Evaluate, *, observed: bool) -> None:
        """Make a whole generation of each. Unless they are `observed`, only failures are shown."""
        state, size, first = self.state, self._algorithm.population, self._searches[0]
        state.generation += 1
        batch = self._algorithm.ask(state, size)
        ids = (self._next_ids[:, None] + np.arange(size)).ravel()
        proposal = Proposal(batch.X, batch.parent, batch.context, ids)
        evaluation = evaluate(first.problem.space.to_values(batch.X), ids)
        self._next_ids, self.evaluations = self._next_ids + size, self.evaluations + size
        if observed or first._archive or evaluation.errors or np.isnan(evaluation.F).any():
            offspring = Stack.of(self._kept_by_each(proposal, evaluation))
        else:
            rows = offspring_of(proposal, evaluation, first._signs, state.generation, None)
            offspring = Stack.over(rows, np.arange(0, len(ids) + 1, size))
        offspring.context = batch.context
        self._algorithm.tell(state, offspring)

    def accept(self, outsiders: Stack) -> None:
        self._algorithm.accept(self.state, outsiders)

    def _kept_by_each(self, proposal: Proposal, evaluation: Evaluation) -> list[Population]:
        """Each search's offspring, once its observer and its archive have seen them."""
        size, failures = self._algorithm.population, []
        parts: list[Population] = []
        for place, own in enumerate(self.population.parts()):
            search, start = self._searches[place], place * size
            results = taken(evaluation, start, start + size)
            points = proposal[start : start + size]
            parts.append(offspring_of(points, results, search._signs, self.state.generation, own))
            search._keep(parts[-1], results.errors)
            failures.append(len(results.errors))
        self.failures = self.failures + failures
        return parts


def _kind(search: Search) -> Hashable:
    """What like searches have in common; None for one that must step by itself."""
    algorithm = search.algorithm
    if not (isinstance(algorithm, BuiltinAlgorithm) and algorithm.stacks and search._only_breeds):
        return None
    return id(algorithm), search.generation, len(search.population.id)
