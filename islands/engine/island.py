"""The island: one algorithm instance, with its exchange of messages and its history."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from islands.clock import monotonic
from islands.engine.history import History, IslandStatus
from islands.engine.shared_points import Position, SharedPoints
from islands.evaluation.dispatcher import Dispatcher
from islands.evaluation.request import Result
from islands.evaluation.window import Window
from islands.exchange import Exchange
from islands.migration.migrator import Migrator
from islands.spec import Record
from islands.store import layout
from islands.store.recorder import Recorder
from islands.store.timings import TimedRows
from moea.arrays import Floats, Ints
from moea.core.algorithm import Algorithm
from moea.core.budget import Budget
from moea.core.population import ORIGIN_SHIFT, Population
from moea.decision.preferences import Preferences
from moea.operators.point_memory import PointMemory
from moea.problems import Evaluation, Problem
from moea.search import Search
from moea.search.noise import noise_plan


@dataclass(frozen=True)
class IslandSettings:
    """What all islands of a run have in common.

    Attributes:
        problem: What they optimise.
        seed: The run's seed, from which each island derives its own streams.
        budget: Each island's evaluations in each generation.
        interval: Generations in an epoch.
        record: Which solutions are written.
        window: An island's points in flight; 0 is whole generations.
        direct: Whether islands call the problem themselves, which suits a built-in one.
        distinct: Whether an island avoids evaluating a point twice.
        as_finished: Whether results are told in the order that they finish.
        timings: Whether to record who evaluated each point, and when.
        preferences: What steers the search.
        draws: The fresh draws of each finalist of a noisy problem.
    """

    problem: Problem
    seed: int
    budget: Budget
    interval: int
    record: Record
    window: int
    direct: bool
    distinct: bool
    as_finished: bool
    timings: bool
    preferences: Preferences
    draws: int = 0


class Island:
    """One algorithm instance. After each epoch it sends migrants and waits for its neighbours'.

    The generation that ends an epoch is complete, and recorded, only once they have been received.
    """

    def __init__(
        self,
        number: int,
        algorithm: Algorithm,
        exchange: Exchange | None,
        settings: IslandSettings,
        *,
        initial: Floats | None,
        script: Ints | None,
        recorder: Recorder,
        history: History,
        dispatcher: Dispatcher,
        memory: PointMemory | SharedPoints,
    ) -> None:
        self.number = number
        self.exchange = exchange
        self.waiting = False
        record, last = settings.record, settings.budget.generations
        self._history = history
        history.statuses[number] = IslandStatus(0, 0, 0)
        self.busy_seconds = 0.0
        self._wait_seconds = 0.0
        self._allowed: int | None = None
        self._initial = initial
        self._recorder = recorder
        self._dispatcher = dispatcher
        self._direct = settings.direct and not settings.window
        self._looks_ahead = settings.window > 0
        self._budget = settings.budget
        self._interval = settings.interval
        self._record = record
        self._step_seconds = self._evaluate_seconds = self._write_seconds = 0.0
        self._shared = memory if isinstance(memory, SharedPoints) else None
        self.search = Search(
            settings.problem,
            algorithm,
            seed=settings.seed,
            horizon=last,
            island=number,
            evaluate=self._timed_evaluate,
            observe=self._observe,
            distinct=settings.distinct,
            memory=memory.memory if isinstance(memory, SharedPoints) else memory,
            archive_size=record.archive_size if record.archive else None,
            preferences=settings.preferences,
            noise=noise_plan(settings.draws, settings.budget, record.front_size, number),
        )
        self._keeps_timings = settings.timings
        self._window = Window(
            self.search,
            dispatcher,
            settings.window,
            finished=settings.as_finished,
            script=script,
            observe=self._observe_timings,
            may_ask=self._may_ask,
        )
        self._later = self._generation_size = 0
        if self._shared:
            self._shared.join(self._next_ask)

    @property
    def status(self) -> IslandStatus:
        return self._history.statuses[self.number]

    @property
    def epoch(self) -> int:
        return self.search.generation // self._interval

    @property
    def evaluating(self) -> bool:
        """Whether a generation is open, and waits for results."""
        return self.search.left > 0 or self.search.short_of_points

    @property
    def can_stack(self) -> bool:
        """Whether its generations need nothing but the algorithm and a built-in problem."""
        migrates = self.exchange is None or isinstance(self.exchange, Migrator)
        return self._direct and migrates and self._allowed is None and not self.search.left

    @property
    def evaluated_ahead(self) -> int:
        """Its finished evaluations that no complete generation counts yet."""
        return self.search.evaluations - self.status.evaluations + self._window.finished

    @property
    def told_ids(self) -> int:
        """How many of its ids, from the first on, have all been told."""
        oldest = next(iter(self.search.in_flight), None)
        return (oldest.ids.item(0) if oldest else self.search.next_id) % (1 << ORIGIN_SHIFT)

    @property
    def begun(self) -> int:
        """Its evaluations once the generation that it has begun, or its first, is complete."""
        search = self.search
        return (
            search.evaluations + search.left if search.generation else search.algorithm.population
        )

    def allow(self, evaluations: int) -> int:
        """Limit its evaluations in place of the budget, and return its last generation."""
        search, self._allowed = self.search, evaluations
        more = max(evaluations - self.begun, 0)
        return max(search.generation, 1) + -(-more // search.algorithm.population)

    def book(self, send: float, wait: float, write: float) -> None:
        """Count seconds that its host has spent sending, waiting and writing."""
        self._step_seconds += send + write
        self._wait_seconds += wait
        self._write_seconds += write

    def step(self) -> bool:
        """Work on the next generation, which stays open if results are missing.

        True if it is made and ends an epoch, so that `send` must follow.
        """
        began, search, window = monotonic(), self.search, self._window
        if self._direct and not (search.left or search.in_flight):
            search.step(self._share()) if search.state.generation else search.start(self._initial)
        else:
            if not self.evaluating:
                if not (search.generation or self._may_ask()):  # Generation 1 is drawn at once.
                    return False
                search.begin(self._share(), self._initial)
                self._generation_size = search.left
                self._later = self._evaluations_to_come()
            complete = window.advance(self._later)
            if complete and self._shared and search.generation == 1:
                complete = self._shared.end_first_generation(search)
            self._evaluate_seconds += window.function_seconds
            self._step_seconds += window.function_seconds - window.dispatch_seconds
            window.function_seconds = window.dispatch_seconds = 0.0
            if not complete:
                self._step_seconds += monotonic() - began
                return False
        if self.exchange:
            if not search.state.generation % self._interval:
                self._step_seconds += monotonic() - began
                return True
            self.exchange.end_generation(search)
        self.complete(monotonic() - began)
        return False

    def add_seconds(self, busy: float, evaluate: float) -> None:
        """Count time towards the current generation, of which some went to the function."""
        self._step_seconds += busy
        self._evaluate_seconds += evaluate

    def take_seconds(self, busy: float, evaluate: float) -> tuple[float, float, float, float]:
        """With these added, the generation's time of evaluating, selecting, waiting and writing."""
        busy, evaluate = busy + self._step_seconds, evaluate + self._evaluate_seconds
        seconds = (
            evaluate,
            busy - evaluate - self._write_seconds,
            self._wait_seconds,
            self._write_seconds,
        )
        self.busy_seconds += busy
        self._step_seconds = self._evaluate_seconds = self._write_seconds = self._wait_seconds = 0.0
        return seconds

    def complete(self, busy: float) -> None:
        """Hand the current generation, which has just taken `busy` more seconds, to the history."""
        search = self.search
        counts = self.number, search.state.generation, search.evaluations, search.failures
        self._history.add(search.state.population, [(*counts, *self.take_seconds(busy, 0.0))])

    def submit_in_flight(self) -> None:
        """Have every point in flight evaluated that the budget pays for."""
        self._window.send(self._evaluations_to_come())

    def close(self) -> tuple[Population, dict[int, str]] | None:
        """Record what a run that stops here would lack, and return the results not yet told.

        These rows go when the run is resumed, and are then recorded in their turn.
        """
        generation, untold = self.search.generation, self._window.untold()
        unfinished = self.waiting or self.evaluating
        if generation and not unfinished and not self._history.keeps(generation):
            self._recorder.last_generation(self.number, generation, self.search.population)
        if not untold:
            return None
        results, solutions, errors = untold
        self._recorder.untold(self.number, solutions, errors, keep=self._record.evaluations)
        if self._keeps_timings:
            self._recorder.last_timings(_timing_rows(results, None))
        return solutions, errors

    def save(self) -> dict[str, Any]:
        return {
            "search": self.search.save(),
            "exchange": self.exchange.save() if self.exchange else None,
            "waiting": self.waiting,
            "results": self._window.save(),
            "status": self.status._asdict(),
        }

    def restore(self, saved: dict[str, Any]) -> None:
        self.search.restore(saved["search"])
        if self.exchange:
            self.exchange.restore(saved["exchange"])
        self.waiting = saved["waiting"]
        self._window.restore(saved["results"])
        self._later = self._evaluations_to_come()
        if self.search.started:
            sound = self.search.population[~self.search.population.failed][:1]
            if len(sound):
                X = self.search.problem.space.to_values(sound.X)
                self._dispatcher.know_good_point(X, sound.id)
        self._history.statuses[self.number] = IslandStatus(**saved["status"])
        told = self.search.evaluations - self.status.evaluations
        self._generation_size = told + self.search.left

    def _may_ask(self) -> bool:
        return self._shared is None or self._shared.may_ask(self.number)

    def _next_ask(self) -> Position:
        """The earliest position at which this island can still ask for points."""
        search = self.search
        left = search.left - self._window.results_before_ask(self._later)
        if left <= 0:
            return search.generation + 1, 0.0
        return search.generation, 1 - left / self._generation_size

    def _share(self) -> int:
        """The evaluations of the next generation."""
        if self._allowed is not None:
            return min(self.search.algorithm.population, self._allowed - self.search.evaluations)
        sizes = self.exchange.sizes() if self.exchange else None
        return self._budget.share(self.search.state.generation + 1, self.number, sizes)

    def _evaluations_to_come(self) -> int:
        """The evaluations that the budget is sure to give this island after this generation."""
        budget, generation = self._budget, self.search.generation
        if not self._looks_ahead or generation >= budget.generations:
            return 0
        if self.exchange is None or not self.exchange.resizes:
            return budget.shares_after(generation, self.number)
        sizes = self.exchange.sizes()
        epoch_end = min(generation + -generation % self._interval, budget.generations - 1)
        in_epoch = range(generation + 1, epoch_end + 1)
        # Later epochs deal the sizes anew, and give an island at least one evaluation.
        later = max(budget.generations - 1 - max(epoch_end, generation), 0)
        return sum(budget.share(x, self.number, sizes) for x in in_epoch) + later

    def _timed_evaluate(self, X: Floats, ids: Ints) -> Evaluation:
        began = monotonic()
        evaluation = self.search.problem.evaluate(X, ids)
        self._evaluate_seconds += monotonic() - began
        return evaluation

    def _observe_timings(self, results: Sequence[Result]) -> None:
        if self._keeps_timings:
            self._recorder.timings(_timing_rows(results, self.search.evaluations))

    def _observe(self, evaluated: Population, errors: dict[int, str]) -> None:
        if not (errors or self._record.evaluations):
            return
        began = monotonic()
        if errors:
            self._recorder.failures(self.number, evaluated, errors)
        if self._record.evaluations:
            whole = np.array([[0, len(evaluated), evaluated.born[0]]])
            self._recorder.solutions(layout.EVALUATIONS, self.number, evaluated, whole)
        self._write_seconds += monotonic() - began


def _timing_rows(results: Sequence[Result], told: int | None) -> list[TimedRows]:
    """Rows for the timings table, of results that are told after `told` others, or not at all."""
    rows = []
    for result in results:
        rows.append(TimedRows(result.first, result.size, told, *result.timing))
        told = None if told is None else told + result.size
    return rows
