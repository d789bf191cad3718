"""Assembles the objects that carry out a resolved spec, which finds any error left in it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from islands.epochs import DeliveryLog, Epochs, delivery_log_of
from islands.evaluation.probe import Probe
from islands.exchange import Exchange
from islands.migration.archipelago import Archipelago
from islands.parallel import check_parallel
from islands.placement.profile import Workload
from islands.resolve import algorithm_of, resolve
from islands.spec import Spec, Stop
from islands.spec.model import IslandPolicies
from islands.upgrade.checkpoint import upgraded_inputs
from moea.algorithms.families.options import DirectionBased
from moea.algorithms.layout import Adaptive
from moea.arrays import Floats, Ints
from moea.core.algorithm import Algorithm, check_steerable, uses_horizon
from moea.core.budget import Budget
from moea.core.limits import UNLIMITED
from moea.core.population import ORIGIN_SHIFT
from moea.decision.solutions import Labels
from moea.errors import InputError
from moea.operators.point_memory import CAPACITY, PointMemory
from moea.problems import Evaluation, Problem
from moea.problems.evaluation import rows_at
from moea.reading.sources import Sources
from moea.search import Search
from moea.search.earlier import Known
from moea.search.noise import noise_plan

_DELIVERY_LOG_KEY = "script"
"""The key of `Inputs.delivery_log` in a stored run."""


class Arrangement(Protocol):
    """The algorithms of a run's islands, and how the islands communicate."""

    @property
    def algorithms(self) -> Sequence[Algorithm]:
        """The algorithm of each island."""

    def exchange(self, island: int) -> Exchange | None:
        """Make an island's exchange; None if the islands are isolated."""

    def forget_before(self, epoch: int) -> None:
        """Drop what is cached for earlier epochs, which no island here will ask about again."""


@dataclass
class Inputs:
    """What a run starts from besides its spec."""

    initial: Floats | None = None
    """Rows for the first generations, in the user's units; no more than they hold together."""
    known: Known | None = None
    """The results that the warm start has brought."""
    probe: Probe | None = None
    """The first rows of island 0, already evaluated to check the user's function."""
    seconds_each: float | None = None
    """What one evaluation took in that check, or in an earlier execution."""
    sources: Sources = field(default_factory=dict)
    """The user's Python files as they were when the problem was loaded."""
    program: str | None = None
    """In a study, the fingerprint that an external program must keep."""
    delivery_log: DeliveryLog | None = None
    told: Ints | None = None
    """For a replay of results that were told as they finished, their ids in that order."""
    short: Ints | None = None
    """For a replay of a shared budget, rows of (island, short generation, its size)."""
    ends: list[int] = field(default_factory=list)
    """For a replay, each island's last generation."""
    unspent: list[tuple[int, int]] = field(default_factory=list)
    """The short generations of earlier budgets; see `Budget`."""
    first_serial: int = 0
    """Once the problem has changed, where the ids of the present model's results begin."""

    def save(self) -> dict[str, Any]:
        """The part that a resume or a replay needs; empty for a plain run."""
        saved: dict[str, Any] = {"ends": self.ends} if self.ends else {}
        if self.initial is not None:
            saved["initial"] = self.initial
        if self.known is not None:
            X, results, is_first = self.known
            saved["known"] = {"X": X, "F": results.F, "G": results.G, "extras": results.extras}
            saved["known_are_first"] = is_first
        if self.short is not None:
            saved["short"] = self.short
        if self.told is not None:
            saved["told"] = self.told
        if self.delivery_log is not None:
            rows = [(*key, *message) for key, due in self.delivery_log.items() for message in due]
            saved[_DELIVERY_LOG_KEY] = np.array(rows, np.int64).reshape(-1, 4)
        return saved

    @staticmethod
    def restored(saved: dict[str, Any]) -> "Inputs":
        saved = upgraded_inputs(saved)
        rows = saved.get(_DELIVERY_LOG_KEY)
        delivery_log = None if rows is None else delivery_log_of(rows)
        results = dict(saved.get("known", {}))
        first = bool(saved.get("known_are_first"))
        known = (
            Known(results.pop("X"), Evaluation(errors={}, **results), first) if results else None
        )
        told, ends = saved.get("told"), saved.get("ends", [])
        logs: dict[str, Any] = {
            "delivery_log": delivery_log,
            "told": told,
            "short": saved.get("short"),
        }
        return Inputs(saved.get("initial"), known, **logs, ends=ends)


class Plan:
    """Everything that a run is assembled from, built alike on the driver and on every worker.

    Only the code that assembles a run takes a plan. The parts take the values that they use.
    """

    def __init__(self, spec: Spec, problem: Problem, inputs: Inputs | None = None) -> None:
        assert spec.seed is not None
        if spec.auto_islands:
            raise InputError("islands is auto, which a study cannot settle; give a number.")
        self.spec = spec
        self.seed = spec.seed
        self.problem = problem.seeded(spec.seed)
        self.inputs = inputs or Inputs()
        self.arrangement = _arrangement(spec, problem, spec.seed)
        self.sizes = [algorithm.population for algorithm in self.arrangement.algorithms]
        stop = spec.stop
        self.budget = self.budget_of(stop)
        migration = spec.migration
        self.epochs = Epochs(
            migration.interval, migration.delay, migration.mode == "async", self.inputs.delivery_log
        )
        if self.budget.generations == UNLIMITED:
            _check_no_horizon(self.arrangement.algorithms)
        if Labels.of(problem).steering(spec.preferences):
            for algorithm in self._distinct_algorithms():
                check_steerable(algorithm)
        _check_target(stop, problem)
        _check_memory(spec)
        noise_plan(spec.evaluation.draws or 0, self.budget, None)
        check_parallel(spec, self.budget.evaluations)

    @property
    def islands(self) -> int:
        return len(self.sizes)

    @property
    def workload(self) -> Workload:
        return Workload.of(self.spec, self.problem, self.sizes, one_host=self.shares_points)

    @property
    def distinct(self) -> bool:
        """Whether the settings have repeated points replaced."""
        evaluation, is_real = self.spec.evaluation, self.problem.space.encoding.is_real
        remembers = not is_real or evaluation.memory in ("island", "run")
        return evaluation.distinct and remembers and not evaluation.draws

    @cached_property
    def shares_points(self) -> bool:
        """Whether the islands have one memory of points, and so must live in one host."""
        if self.spec.evaluation.memory != "run" or self.islands == 1:
            return False
        return all(self._search(x, 0, PointMemory()).distinct for x in self._distinct_algorithms())

    def new_memory(self) -> PointMemory:
        """The memory of points for one island, or for all if the run `shares_points`."""
        space, inputs = self.problem.space, self.inputs
        if not self.shares_points and space.encoding.is_real:
            # Real points are seldom met again, so many islands need not remember more than one.
            return PointMemory(CAPACITY // self.islands)
        memory = PointMemory(shared=self.shares_points)
        if inputs.known and not inputs.first_serial:
            memory.add(space.encoding.decode(space.to_search(inputs.known.X)))
        is_reserved = self.shares_points and not (self.problem.repair or inputs.first_serial)
        if inputs.initial is not None and is_reserved:
            memory.reserve(space.encoding.decode(space.to_search(inputs.initial)))
        return memory

    @property
    def repeatable(self) -> bool:
        """Whether a restarted island is sure to send the same messages. A function may be noisy."""
        by_timing = self.epochs.asynchronous and self.epochs.delivery_log is None
        by_timing |= self.spec.evaluation.order == "finished" and self.inputs.told is None
        return self.problem.kind == "builtin" and not by_timing

    @property
    def may_share_budget(self) -> bool:
        """Whether islands can spend any part of a budget in evaluations.

        A window breeds ahead by a fixed share, a small space is checked in step, and fresh draws
        take the end of each island's share.
        """
        fixed = self.spec.evaluation.window or self.problem.space.encoding.size is not None
        fixed = fixed or bool(self.spec.evaluation.draws)
        return self.epochs.asynchronous and self.islands > 1 and not fixed

    @property
    def shares_budget(self) -> bool:
        """Whether fast islands take over the evaluations of slow ones."""
        stop, is_replay = self.spec.stop, self.epochs.delivery_log is not None
        return (
            self.may_share_budget and bool(stop.evaluations) and not (stop.generations or is_replay)
        )

    @property
    def ends(self) -> Ints:
        """Each island's last generation, unless a rule stops the run sooner."""
        last = UNLIMITED if self.shares_budget else self.budget.generations
        return np.array(self.inputs.ends or [last] * self.islands)

    def budget_of(self, stop: Stop) -> Budget:
        generations = stop.generations or (None if stop.evaluations else UNLIMITED)
        limits = {"generations": generations, "evaluations": stop.evaluations}
        rows = self.inputs.short
        short = None if rows is None else {(i, g): size for i, g, size in rows.tolist()}
        return Budget(self.sizes, **limits, unspent=self.inputs.unspent, short=short)

    def initial_rows(self, island: int) -> Floats | None:
        """An island's share of the warm start."""
        rows = self.inputs.initial
        return None if rows is None else rows[self._dealt(island, len(rows))]

    def told_order(self, island: int) -> Ints | None:
        """For a replay, the ids that an island was told, in that order."""
        told = self.inputs.told
        return None if told is None else told[told >> ORIGIN_SHIFT == island]

    def known_share(self, island: int) -> Known | None:
        """An island's share of the known results. None hold once the problem has changed."""
        known = self.inputs.known
        if known is None or self.inputs.first_serial or island >= len(known.X):
            return None
        rows = np.arange(island, len(known.X), self.islands)
        return Known(known.X[rows], rows_at(known.evaluation, rows), known.is_first_generation)

    def _dealt(self, island: int, count: int) -> Ints:
        """An island's rows out of `count`, dealt round-robin among the islands not yet full."""
        sizes, turns = np.array(self.sizes), np.arange(min(self.sizes[island], count))
        dealt = np.zeros(len(turns), np.int64)
        for size in np.unique(sizes):
            dealt += np.minimum(turns, size) * (sizes == size).sum()
            dealt += (turns < size) * (sizes[:island] == size).sum()
        return dealt[dealt < count]

    def first_points(self, island: int = 0) -> Floats:
        """The first generation of an island, in the user's units."""
        search = self._search(self.arrangement.algorithms[island], island, self.new_memory())
        search.carry_over(self.known_share(island))
        return self.problem.space.to_values(search.first_points(self.initial_rows(island)))

    def space_checks(self) -> range:
        """The generations after which an island may have used up the space."""
        size = self.problem.space.encoding.size
        if size is None or self.inputs.ends:
            return range(0)
        searches = (self._search(x, 0, PointMemory()) for x in self._distinct_algorithms())
        if not any(search.can_be_exhausted for search in searches):
            return range(0)
        if self.problem.repair:  # It leaves an unknown number of points.
            return range(self.spec.stop.check, UNLIMITED, self.spec.stop.check)
        return range(-(-size // sum(self.sizes)), UNLIMITED)

    def _distinct_algorithms(self) -> list[Algorithm]:
        return list({id(x): x for x in self.arrangement.algorithms}.values())

    def _search(self, algorithm: Algorithm, island: int, memory: PointMemory) -> Search:
        return Search(
            self.problem,
            algorithm,
            seed=self.seed,
            horizon=1,
            island=island,
            distinct=self.distinct,
            memory=memory,
        )


def room_at_start(spec: Spec, problem: Problem) -> int:
    """The most points of a warm start that the first generations can be made to hold."""
    return sum(Plan(resolve(spec, problem, initial=UNLIMITED), problem).sizes)


def _arrangement(spec: Spec, problem: Problem, seed: int) -> Arrangement:
    algorithms: list[Algorithm] = []
    policies: list[IslandPolicies] = []
    for block in spec.islands:
        if isinstance(algorithm := algorithm_of(block), DirectionBased):
            algorithm.own_lattice(problem.n_obj)
        if isinstance(algorithm, Adaptive):
            algorithms += [algorithm.on_island(number) for number in range(block.count)]
        else:
            algorithms += [algorithm] * block.count
        policies += [block.migration or spec.migration] * block.count
    if spec.groups:
        from islands.groups import SplitPopulation

        return SplitPopulation(algorithms[0], spec, problem)
    archipelago = Archipelago(algorithms, policies, spec.migration, seed)
    if spec.portfolio:
        from islands.portfolio import SharedBudget

        return SharedBudget(archipelago, spec)
    return archipelago


def _check_no_horizon(algorithms: Sequence[Algorithm]) -> None:
    if any(map(uses_horizon, algorithms)):
        raise InputError(
            "the algorithm's schedule depends on the length of the run; "
            "give stop.generations or stop.evaluations too."
        )


def _check_memory(spec: Spec) -> None:
    if spec.evaluation.memory == "run" and spec.migration.mode == "async":
        raise InputError(
            'with evaluation.memory = "run" islands take turns, and under async none waits for '
            'another; set evaluation.memory = "island", or migration.mode = "lag".'
        )


def _check_target(stop: Stop, problem: Problem) -> None:
    if stop.reference is not None and len(stop.reference) != problem.n_obj:
        raise InputError(
            f"stop.reference has {len(stop.reference)} values; give one for each of the "
            f"{problem.n_obj} objectives."
        )
    if stop.target is None or problem.has_front:
        return
    if stop.indicator != "hypervolume" or stop.reference is None:
        raise InputError(
            f"stop.target needs a reference, and the true front of {problem.name} is not known; "
            'set stop.indicator = "hypervolume" and stop.reference, or use stop.stagnation.'
        )
