"""One algorithm on one problem: its generations, its points in flight and all of its results."""

from collections.abc import Callable
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from moea.algorithms.families.options import BuiltinAlgorithm, DirectionBased
from moea.algorithms.layout import Adaptive
from moea.arrays import Floats, Ints
from moea.core.algorithm import (
    Algorithm,
    Batch,
    DeclaresState,
    Offering,
    Reseating,
    check_steerable,
)
from moea.core.population import NO_PARENT, ORIGIN_SHIFT, Offspring, Population
from moea.core.state import State, restored, stored
from moea.decision.preferences import Preferences
from moea.decision.solutions import Labels
from moea.errors import EvaluationError, InputError
from moea.operators.point_memory import PointMemory
from moea.operators.repeats import SeenPoints
from moea.problems import Evaluation, Problem
from moea.problems.evaluation import rows_at
from moea.problems.points import takes_rng
from moea.randomness import new_rng, uniform_points
from moea.ranking.archive import Archive
from moea.ranking.front import front_of
from moea.ranking.order import best_first
from moea.search.earlier import Known
from moea.search.in_flight import InFlight, Proposal, merged
from moea.search.noise import FRESH_DRAW, Noise, NoisePlan
from moea.search.offspring import offspring_of, with_stand_ins
from moea.search.upgrade import upgraded_search

Evaluate = Callable[[Floats, Ints], Evaluation]
Observe = Callable[[Population, dict[int, str]], None]

_SEARCH_STREAM = 0
_MOST_OFFERED, _OFFERED_AT_ONCE = 5000, 250
"""Of many results from outside, the algorithm gets the best, in batches that any can afford."""


class Search:
    """One algorithm on one problem, advanced a generation at a time.

    `start` and `step` make whole generations. A caller that evaluates points itself begins each
    with `begin`, and then calls `ask` and `tell`, with any number of points in flight.

    Args:
        problem: What to optimise.
        algorithm: How.
        seed: Decides every random choice.
        horizon: The number of generations planned.
        island: Picks the random stream and the range of ids.
        evaluate: Stands in for `problem.evaluate`.
        observe: Sees every evaluated batch, with the cause of each failed row.
        distinct: False lets a point be evaluated again. So do a noisy problem and the algorithm's
            `operators = "real"`.
        memory: The points to avoid, which other searches may share. By default the search has its
            own, or none for a built-in problem of real variables.
        archive_size: Keep up to so many of the best solutions ever evaluated, for the front.
        open_ended: The caller never calls `begin`. Each population's worth of results then counts
            as a generation, the horizon is no limit, and points stay random until one succeeds.
        preferences: The weights, limits and aim that steer it.
        noise: Has the budget end with fresh draws of finalists, whose means are then its answer.

    Attributes:
        evaluations: The results that have been told.
        failures: The failed evaluations among those.
        island: The island's number.
        next_id: The id that the next point will get.
        left: The results that the current generation still needs.
        in_flight: The proposals that have been asked for and not yet told, oldest first. Its
            length is the number of their points.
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
        memory: PointMemory | None = None,
        archive_size: int | None = None,
        open_ended: bool = False,
        preferences: Preferences | None = None,
        noise: NoisePlan | None = None,
    ) -> None:
        self.problem = problem = problem.seeded(seed)
        self.algorithm = algorithm
        self.evaluations = self.failures = self.left = 0
        self.in_flight = InFlight()
        self.state = State(
            rng=new_rng(seed, island, _SEARCH_STREAM),
            lower=problem.space.lower,
            upper=problem.space.upper,
            generation=0,
            horizon=horizon,
            search_space=problem.point_form,
        )
        self.steering = Labels.of(problem).steering(preferences) if preferences else None
        if self.steering:
            check_steerable(algorithm)
            self.state.steering = self.steering
        self._front_of = self.steering.front if self.steering else front_of
        self.island = island
        self._first_id = self.next_id = island << ORIGIN_SHIFT
        self._early: list[Population] | None = []
        """The results so far, until they are enough for a first population."""
        self._early_rows = 0
        self._trusted_from = self._first_id
        self._given: Known | None = None
        self._known: Population | None = None
        """The front of the results that were given at the start, which no thinning may lose."""
        self._waiting_points = np.empty((0, problem.n_var))
        """Points to hand out before any others."""
        self._renewal: list[Population] | None = None
        """During a restart, the solutions to keep and then the results of the random points."""
        self._open_ended = open_ended
        self._archive_size = archive_size
        self._archive = Archive(archive_size, None, self.steering) if archive_size else None
        self._evaluate = evaluate or problem.evaluate
        self._observe = observe
        self._reseat = algorithm.reseat if isinstance(algorithm, Reseating) else None
        self._offered = algorithm.offered if isinstance(algorithm, Offering) else None
        self._signs = problem.signs if (problem.signs < 0).any() else None
        whole = getattr(algorithm, "whole", algorithm)  # A subspace group has its algorithm there.
        ours = whole if isinstance(whole, BuiltinAlgorithm) else None
        if isinstance(ours, DirectionBased):
            ours.own_lattice(problem.n_obj)  # Refuses the wrong width before any evaluation.
        self._mutation = ours.users_operators.get("mutation") if ours else None
        encoding = problem.space.encoding
        pools = isinstance(whole, Adaptive) and not (ours and ours.users_operators)
        self._noise = Noise(problem, noise, pools=pools) if noise else None
        distinct &= not (problem.noisy or noise or (ours and ours.operators == "real"))
        distinct &= not (encoding.is_real and problem.kind == "builtin" and memory is None)
        self._seen = SeenPoints(encoding, memory) if distinct else None

    @property
    def population(self) -> Population:
        """The current solutions."""
        return self.state.population

    @property
    def offered(self) -> Population:
        """The solutions from which migrants are selected: as a rule, the population."""
        return self._offered(self.state) if self._offered else self.state.population

    @property
    def generation(self) -> int:
        """The last generation made; 0 before the start."""
        return self.state.generation

    @property
    def started(self) -> bool:
        """Whether there is a population."""
        return self._early is None or "population" in vars(self.state)

    @property
    def distinct(self) -> bool:
        """Whether repeated points are replaced."""
        return self._seen is not None

    @property
    def short_of_points(self) -> bool:
        """Whether searches that share its memory have left too few points for generation 1."""
        if self.started or not (self._seen and self._seen.memory.shared and self.island):
            return False
        return self.generation > 0 and self.next_id - self._first_id < self.algorithm.population

    @property
    def can_be_exhausted(self) -> bool:
        """Whether the space is small enough to be used up, and no point is evaluated twice."""
        return self._seen is not None and self.problem.space.encoding.size is not None

    @property
    def exhausted(self) -> bool:
        """Whether every point of the space has been evaluated, here or as a migrant."""
        return self._seen is not None and self._seen.used_up and not self.in_flight

    def candidates(self) -> Population:
        """The solutions that the search offers for an answer: its population and any archive.

        Returns:
            Those; under noise the finalists' means, once there are any.
        """
        return self._noise.offered(self._best()) if self._noise else self._best()

    def _best(self) -> Population:
        if self._early is not None:  # Any population is that of an earlier model.
            return front_of(Population.joined([self.population[:0], *self._early]))
        own = self.population + self._known if self._known else self.population
        if self._seen and self.exhausted:
            if not self.steering:
                return self._seen.front()
            own += self._seen.front()  # Limits may want solutions that this dominates.
        return self._archive.candidates(own) if self._archive else self._front_of(own)

    def front(self) -> Population:
        """The front of the population and any archive; once the space is exhausted, the exact."""
        return front_of(self.candidates())

    def carry_over(self, known: Known | None, first_serial: int = 0) -> None:
        """Say what came before this search, ahead of `begin` or `restore`.

        Args:
            known: Results that `begin` is to add. Generation 1 is then bred from the best of them.
            first_serial: Where its ids begin. Results with lower ones are of an earlier model, and
                are only counted and observed.
        """
        self._given = known
        self._trusted_from = self.next_id = self._first_id + first_serial

    def ask_next(self, X: Floats) -> None:
        """Have `ask` hand out these points before any others.

        Args:
            X: The points, in the coordinates of the search.
        """
        self._waiting_points = np.concatenate([self._waiting_points, X])

    def first_points(self, initial: Floats | None = None) -> Floats:
        """Draw the points of generation 1.

        Args:
            initial: Rows in the user's units that take the first places.

        Returns:
            The points, in the coordinates of the search. A small space may have too few.
        """
        count = self.algorithm.population
        if self._given:
            count = max(count - len(self._given.X), 0 if initial is None else len(initial))
            if self._seen:
                self._seen.note(self.problem.space.to_search(self._given.X))
        return self._drawn(count, initial) if count else np.empty((0, self.problem.n_var))

    def start(self, initial: Floats | None = None) -> None:
        """Make generation 1.

        Args:
            initial: Rows in the user's units that take the first places.

        Raises:
            EvaluationError: If every point fails.
        """
        self.begin(self.algorithm.population, initial)
        for proposal in list(self.in_flight):
            self._evaluate_and_tell(proposal)

    def step(self, evaluations: int | None = None) -> None:
        """Make the next generation, which is short or empty if the space runs out.

        Args:
            evaluations: Its size; by default the algorithm's population.

        Raises:
            InputError: If the algorithm proposes no points, or too many.
        """
        size = self.algorithm.population
        self.begin(size if evaluations is None else evaluations)
        if self._only_breeds:
            self._breed_generation()
        while self.left and len((proposal := self.ask(min(self.left, size))).ids):
            self._evaluate_and_tell(proposal)

    def begin(self, evaluations: int, initial: Floats | None = None) -> None:
        """Begin the next generation, which is complete when `left` is 0.

        Args:
            evaluations: Its size. Generation 1 is a whole population, and is put in flight here.
            initial: Rows in the user's units that take the first places of generation 1.
        """
        generation = self.state.generation + 1
        self.left = evaluations if generation > 1 else len(self.ask_first(initial))
        if generation == 1 and (given := self._given):
            X = self.problem.space.to_search(given.X)
            self._known = front_of(self.add(X, given.evaluation))
            self.left = self.left if given.is_first_generation else self.algorithm.population
        self.state.generation = generation

    def ask_first(self, initial: Floats | None = None) -> Proposal:
        """Propose generation 1.

        Args:
            initial: Rows in the user's units that take the first places.

        Returns:
            The points, in the coordinates of the search.
        """
        return self._in_flight(self._numbered(self.first_points(initial)))

    def ask(self, limit: int) -> Proposal:
        """Propose points, which are random until there is a population.

        Args:
            limit: The most points to propose; at most the algorithm's population.

        Returns:
            The points, in the coordinates of the search. Several proposals can be outstanding.
            It is empty once every point of the space has been proposed.

        Raises:
            InputError: If the algorithm proposes no points, or too many.
        """
        if self._seen and self._seen.used_up:
            self.left = min(self.left, len(self.in_flight))
            return self._numbered(np.empty((0, self.problem.n_var)))
        if len(waiting := self._waiting_points):
            self._waiting_points = waiting[limit:]
            X = self._prepared(waiting[:limit])[0]
            return self._in_flight(self._numbered(X)) if len(X) else self.ask(limit)
        if self._early is not None:
            return self._in_flight(self._numbered(self._drawn(limit)))
        if self._renewal is not None and (missing := self._missing_for_restart()) > 0:
            return self._in_flight(self._numbered(self._drawn(min(limit, missing))))
        if self._open_ended:
            state = self.state
            state.generation = max(2, 1 + self.evaluations // self.algorithm.population)
            state.horizon = max(state.horizon, state.generation)
        if (noise := self._noise) and noise.reserved:
            if (room := self._still_to_ask(noise.plan.last) - noise.reserved) > 0:
                limit = min(limit, room)
            elif draws := self._fresh_draws(noise, limit):
                return self._in_flight(draws)
        proposal, first = self._bred(limit), self.next_id
        if noise:
            noise.pool(self.state.rng, self.population, proposal)
        if self._seen or self.problem.repair:
            X, rows = self._prepared(np.asarray(proposal.X, np.float64))
            if rows is not None:
                if not len(rows):
                    return self.ask(limit)  # The space has just been found to be used up.
                proposal = proposal[rows]
                proposal.ids = np.arange(first, first + len(rows))
            proposal.X = X
        self.next_id += len(proposal.ids)
        return self._in_flight(proposal)

    def tell(self, proposal: Proposal, evaluation: Evaluation) -> None:
        """Let evaluated points compete for survival.

        Args:
            proposal: What `ask` returned, or some rows of it.
            evaluation: Their results, in the user's signs.

        Raises:
            EvaluationError: If every point of generation 1 has failed.
        """
        count, errors = len(proposal.ids), evaluation.errors
        if not count:
            return
        if len(errors) == count and not (
            self.evaluations or self._known or self._open_ended or self.short_of_points
        ):
            raise EvaluationError(
                f"all {count} evaluations of the first generation of {self.problem.name} "
                f"failed. The first one:\n{errors[min(errors)]}"
            )
        self.in_flight.remove(proposal)
        self.evaluations += count
        self.failures += len(errors)
        self.left = max(self.left - count, 0)
        self._take(proposal, evaluation)

    def tell_by_id(self, ids: Ints, evaluation: Evaluation, X: Floats | None = None) -> None:
        """Tell the results of any points that are in flight. Their order makes no difference.

        Args:
            ids: The id of each point.
            evaluation: Their results, in the user's signs.
            X: The points as they were evaluated, in the coordinates of the search, if they were
                rounded; NaN where they are as proposed.
        """
        # Points that were drawn at random stay together, as the first results must hold a success.
        most = self.algorithm.population if self.started else len(ids)
        for proposal, places in merged(self.in_flight.find(ids), most):
            if X is not None:
                proposal.X = np.where(np.isnan(X[places]), proposal.X, X[places])
            self.tell(proposal, rows_at(evaluation, places))

    def add(self, X: Floats, evaluation: Evaluation) -> Population:
        """Take the results of points that were not asked for. They count as no evaluations.

        Args:
            X: The points, in the coordinates of the search.
            evaluation: Their results, in the user's signs.

        Returns:
            The solutions that they make.
        """
        if self._seen:
            self._seen.note(X)
        return self._take(self._numbered(X), evaluation)

    def start_from(self, outsiders: Population) -> None:
        """Make the first population of a search that is `short_of_points` and has no result.

        Args:
            outsiders: Solutions that were evaluated elsewhere.
        """
        assert self._early is not None and self._seen is not None
        self._seen.keep(outsiders)
        self._early.append(outsiders)
        self._start_if_ready(self._early)

    def solutions_of(self, proposal: Proposal, evaluation: Evaluation) -> Offspring:
        """Make solutions of evaluated points, without telling them.

        Args:
            proposal: The points.
            evaluation: Their results, in the user's signs.

        Returns:
            The solutions, as an algorithm would get them.
        """
        state = self.state
        others = state.population if self._early is None else None
        return offspring_of(proposal, evaluation, self._signs, state.generation, others)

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

    def restart(self, keep: Population | None = None) -> None:
        """Propose random points, and start the algorithm again once they make a population.

        The present population stays until then, and any archive for good.

        Args:
            keep: Solutions that take places in the new population; all but one place at most.
        """
        if self._renewal is None and self._early is None:
            kept = self.population[:0] if keep is None else keep[~keep.failed]
            self._renewal = [kept[: self.algorithm.population - 1]]

    def save(self) -> dict[str, Any]:
        """The state, the counts and the points in flight, which is all that `restore` needs."""
        rare = {"known": self._known, "waiting_points": self._waiting_points}
        return (
            {key: x for key, x in rare.items() if x is not None and len(x)}
            | {
                "state": stored(self.state, declared=isinstance(self.algorithm, DeclaresState)),
                "evaluations": self.evaluations,
                "failures": self.failures,
                "asked": self.next_id - self._first_id,
                "left": self.left,
                "in_flight": [asdict(proposal) for proposal in self.in_flight],
                "early": self._early and list(self._early),
                "archive": self._archive and self._archive.unsifted(),
                "archive_overflowed": bool(self._archive and self._archive.overflowed),
                "seen": self._seen and self._seen.save(),
            }
            | ({"noise": self._noise.save()} if self._noise else {})
            | ({"steered_by": repr(self.steering.preferences)} if self.steering else {})
            | ({"renewal": list(self._renewal)} if self._renewal else {})
        )

    def restore(self, saved: dict[str, Any]) -> None:
        """Resume from a saved point, under this search's own horizon.

        Args:
            saved: What `save` returned.
        """
        algorithm, saved = self.algorithm, upgraded_search(saved)
        names = algorithm.declared_state() if isinstance(algorithm, DeclaresState) else None
        own: dict[str, Any] = {"search_space": self.problem.point_form}
        own |= {"steering": self.steering} if self.steering else {}
        self.state = restored(own | saved["state"] | {"horizon": self.state.horizon}, names)
        self.evaluations, self.failures = saved["evaluations"], saved["failures"]
        self.next_id, self.left = self._first_id + saved["asked"], saved["left"]
        self._early = None if saved["early"] is None else list(saved["early"])
        self._renewal = list(saved["renewal"]) if "renewal" in saved else None
        self._known = saved.get("known")
        if self._noise and "noise" in saved:
            self._noise.restore(saved["noise"], self._trusted_from - self._first_id)
        self._waiting_points = saved.get("waiting_points", self._waiting_points[:0])
        self._early_rows, self.in_flight = sum(map(len, self._early or ())), InFlight()
        for proposal in saved["in_flight"]:
            self.in_flight.add(Proposal(**proposal))
        if self._archive_size:
            self._archive = Archive(self._archive_size, saved["archive"], self.steering)
            self._archive.overflowed = saved["archive_overflowed"]
        if self._seen and saved["seen"]:
            self._seen.restore(saved["seen"])
        else:
            self._seen = None
        if saved.get("steered_by") != (self.steering and repr(self.steering.preferences)):
            self._turn()

    def _turn(self) -> None:
        """Offer the archive to the algorithm, as other preferences may want other solutions."""
        if self._archive and self._early is None and (held := self._archive.unsifted()):
            held = self._front_of(held + self._known if self._known else held)
            if len(held := held[~self.population.holds(held.id)]):
                self.algorithm.accept(self.state, held)

    def _drawn(self, count: int, initial: Floats | None = None) -> Floats:
        state, space = self.state, self.problem.space
        X = uniform_points(state.rng, count, state.lower, state.upper)
        reserved = 0
        if initial is not None:
            X[: len(initial)] = space.to_search(initial)
            reserved = len(initial) if self._seen and self._seen.memory.holds_initial else 0
        return self._prepared(space.encoding.ranked(X), reserved)[0]

    def _still_to_ask(self, last: int) -> int:
        """The points that the budget has left, if its last generation has this size."""
        later = self.state.horizon - self.state.generation
        coming = (later - 1) * self.algorithm.population + last if later > 0 else 0
        return self.left + coming - len(self.in_flight)

    def _fresh_draws(self, noise: Noise, count: int) -> Proposal | None:
        """The next draws of the finalists, which are chosen first; None if nothing has a result."""
        if not noise.has_finalists:
            if (nominees := noise.nominees(self._wanted(noise.plan.places.stop))) is None:
                return None
            noise.choose(self._prepared(nominees[0])[0], nominees[1])
        X, parent = noise.next_draws(count)
        return replace(self._numbered(X), parent=parent, context={FRESH_DRAW: np.ones(count, bool)})

    def _wanted(self, count: int) -> Population:
        """The front; if steered, `count` of the preferred solutions and of its outline."""
        front = self._best()
        if not (self.steering and len(front) > count):
            return front
        preferred, ends = self.steering.select(front, count, max(count // 4, 1))
        return front[np.concatenate((ends[: count // 3], preferred))[:count]]

    def _bred(self, limit: int) -> Proposal:
        batch = self.algorithm.ask(self.state, limit)
        count, first = len(batch.X), self.next_id
        if not 0 < count <= limit:
            raise InputError(
                f"{type(self.algorithm).__name__}.ask returned {count} points; "
                f"expected between 1 and its limit of {limit}."
            )
        context = batch.context if type(batch) is Batch else None
        return Proposal(batch.X, batch.parent, context, np.arange(first, first + count))

    def _breed_generation(self) -> None:
        """`ask` and `tell` without their bookkeeping, which is 2% of a small generation."""
        algorithm, state, to_values = self.algorithm, self.state, self.problem.space.to_values
        while self.left:
            proposal = self._bred(min(self.left, algorithm.population))
            results, count = self._evaluate(to_values(proposal.X), proposal.ids), len(proposal.ids)
            self.next_id, self.left = self.next_id + count, self.left - count
            self.evaluations += count
            self.failures += len(results.errors)
            rows = offspring_of(proposal, results, self._signs, state.generation, state.population)
            algorithm.tell(state, self._keep(rows, results.errors))

    def _numbered(self, X: Floats) -> Proposal:
        """Points that have no parent, with the next ids."""
        ids = np.arange(self.next_id, self.next_id + len(X))
        self.next_id += len(X)
        return Proposal(X, np.full(len(X), NO_PARENT), None, ids, bred=False)

    def _in_flight(self, proposal: Proposal) -> Proposal:
        self.in_flight.add(proposal)
        return proposal

    def _evaluate_and_tell(self, proposal: Proposal) -> None:
        self.tell(proposal, self._evaluate(self.problem.space.to_values(proposal.X), proposal.ids))

    @property
    def _only_breeds(self) -> bool:
        """Whether a generation is no more than the algorithm's steps on ordinary real numbers."""
        is_idle = self._early is None and self._renewal is None and not self.in_flight
        is_idle &= not (len(self._waiting_points) or self._noise)
        changes_points = self._seen or self.problem.repair or self.state.foreign_mates
        return is_idle and not changes_points and self.problem.space.encoding.is_ordinary

    def _keep(self, solutions: Population, errors: dict[int, str]) -> Population:
        """Have all be observed. Archive and return those that are not of an earlier model."""
        if self._observe:
            self._observe(solutions, errors)
        if solutions.id.item(0) < self._trusted_from:
            solutions = solutions[solutions.id >= self._trusted_from]
        if self._archive:
            self._archive.add(solutions)
        if self._seen:
            self._seen.keep(solutions)
        return solutions

    def _take(self, proposal: Proposal, evaluation: Evaluation) -> Population:
        """Pass results to the observer, the archive and then the algorithm."""
        solutions = self._keep(self.solutions_of(proposal, evaluation), evaluation.errors)
        if not len(solutions):
            return solutions
        if self._noise:
            if FRESH_DRAW in (proposal.context or ()):
                self._noise.take(solutions)
                return solutions
            self._noise.note(solutions)
        if self._early is not None:
            self._early.append(solutions)
            self._early_rows += len(solutions)
            self._start_if_ready(self._early)
        elif proposal.bred:
            self.algorithm.tell(self.state, solutions)
        elif self._renewal is not None:
            self._renewal.append(solutions[~(solutions.failed | solutions.skipped)])
            if sum(map(len, self._renewal)) >= (size := self.algorithm.population):
                pool, self._renewal = Population.joined(self._renewal), None
                self.algorithm.start(self.state, pool[:size])
        else:
            self._accept_known(solutions)
        return solutions

    def _missing_for_restart(self) -> int:
        assert self._renewal is not None
        drawn = sum(len(proposal.ids) for proposal in self.in_flight if not proposal.bred)
        return self.algorithm.population - sum(map(len, self._renewal)) - drawn

    def _start_if_ready(self, early: list[Population]) -> None:
        size = self.algorithm.population
        more_to_come = not self.exhausted if self._open_ended else len(self.in_flight) > 0
        if self._trusted_from > self._first_id:  # Its generation may be shorter than a population.
            more_to_come &= self.left > 0
        if self._early_rows < size and more_to_come:
            return
        pool = early[0] if len(early) == 1 else Population.joined(early)
        if pool.failed.all():
            early[:] = [pool]
            return
        unknown = pool.failed | pool.skipped
        if self.steering and not unknown.all():
            Labels.of(self.problem).check_limits(self.steering.preferences.limits, pool.extras)
        if len(early) > 1 and unknown.any():
            pool.F = with_stand_ins(pool.F, unknown, None)
        order = best_first(pool.F, pool.cv, size) if len(pool) > size else pool.id.argsort()
        rows = np.resize(order, size)  # Too few points fill the population with copies.
        self._early, self.state.generation = None, max(self.state.generation, 1)
        self.algorithm.start(self.state, pool[rows])
        self._accept_known(pool[order[size : size + _MOST_OFFERED]])

    def _accept_known(self, solutions: Population) -> None:
        known = solutions[~(solutions.failed | solutions.skipped)]
        size = self.algorithm.population
        if len(known) > size:  # The best come last, as a model keeps the latest.
            known = known[best_first(known.F, known.cv, size)[:_MOST_OFFERED][::-1].copy()]
        for first in range(0, len(known), batch := max(size, _OFFERED_AT_ONCE)):
            self.algorithm.accept(self.state, known[first : first + batch])

    def _prepared(self, X: Floats, reserved: int = 0) -> tuple[Floats, Ints | None]:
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
        return self._seen.renewed(rng, X, repaired, mutated, listable, reserved)

    def _note(self, outsiders: Population) -> None:
        if self._noise:
            self._noise.note(outsiders)
        # A shared memory has them already.
        if self._seen and not self._seen.memory.shared and self._early is None:
            self._seen.keep(outsiders[self._seen.note(outsiders.X)])
