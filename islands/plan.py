"""Resolves a spec and builds the objects that carry it out, which finds any error in it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from islands.engine.epochs import DeliveryLog, Epochs, delivery_log_of
from islands.engine.stopping import UNLIMITED
from islands.evaluation.probe import Probe
from islands.exchange import Exchange
from islands.migration.archipelago import Archipelago
from islands.migration.routes import checked_edges, is_graph
from islands.placement.profile import Workload
from islands.spec import IslandBlock, Spec, Stop
from islands.spec.model import IslandPolicies, Values
from islands.spec.released import options_class, with_released_defaults
from islands.spec.sources import as_values
from moea.algorithms import DEFAULT, algorithm_class, registered_name, released_algorithm
from moea.algorithms import algorithm as named_algorithm
from moea.algorithms.families.options import AlgorithmOptions, DirectionBased
from moea.arrays import Floats, Ints
from moea.core.algorithm import Algorithm, uses_horizon
from moea.core.budget import Budget
from moea.core.extras import extras_at
from moea.core.layout import Adaptive, Task
from moea.core.limits import MAX_ISLANDS
from moea.core.population import ORIGIN_SHIFT
from moea.errors import InputError, worded
from moea.optimize import as_algorithm
from moea.problems import Evaluation, Problem, as_problem, load_problem
from moea.problems.adapters import adapted
from moea.problems.factories import built, unchanged
from moea.randomness import fresh_seed
from moea.reading import load_object
from moea.reading.sources import Sources
from moea.search import Search

DEFAULT_GENERATIONS = 250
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
    known: Evaluation | None = None
    """The results that the warm start has brought, for the first of those rows."""
    probe: Probe | None = None
    """The first rows of island 0, already evaluated to check the user's function."""
    seconds_each: float | None = None
    """What one evaluation took in that check, or in an earlier execution."""
    sources: Sources = field(default_factory=dict)
    """The user's Python files as they were when the problem was loaded."""
    program: str | None = None
    """In a study, the fingerprint that an external program must keep."""
    delivery_log: DeliveryLog | None = None
    ends: list[int] = field(default_factory=list)
    """For a replay, each island's last generation."""

    def save(self) -> dict[str, Any]:
        """The part that a resume or a replay needs; empty for a plain run."""
        saved: dict[str, Any] = {"ends": self.ends} if self.ends else {}
        if self.initial is not None:
            saved["initial"] = self.initial
        if self.known is not None:
            saved["known"] = {"F": self.known.F, "G": self.known.G, "extras": self.known.extras}
        if self.delivery_log is not None:
            rows = [(*key, *message) for key, due in self.delivery_log.items() for message in due]
            saved[_DELIVERY_LOG_KEY] = np.array(rows, np.int64).reshape(-1, 4)
        return saved

    @staticmethod
    def restored(saved: dict[str, Any]) -> "Inputs":
        rows = saved.get(_DELIVERY_LOG_KEY)
        delivery_log = None if rows is None else delivery_log_of(rows)
        known = Evaluation(errors={}, **saved["known"]) if "known" in saved else None
        ends = saved.get("ends", [])
        return Inputs(saved.get("initial"), known, delivery_log=delivery_log, ends=ends)


class Plan:
    """Everything that a run is assembled from, built alike on the driver and on every worker.

    Only the code that assembles a run takes a plan. The parts take the values that they use.
    """

    def __init__(self, spec: Spec, problem: Problem, inputs: Inputs | None = None) -> None:
        assert spec.seed is not None
        self.spec = spec
        self.seed = spec.seed
        self.problem = problem.seeded(spec.seed)
        self.inputs = inputs or Inputs()
        self.arrangement = _arrangement(spec, problem, spec.seed)
        self.sizes = [algorithm.population for algorithm in self.arrangement.algorithms]
        stop = spec.stop
        generations = stop.generations or (None if stop.evaluations else UNLIMITED)
        self.budget = Budget(self.sizes, generations=generations, evaluations=stop.evaluations)
        migration = spec.migration
        self.epochs = Epochs(
            migration.interval, migration.delay, migration.mode == "async", self.inputs.delivery_log
        )
        if self.budget.generations == UNLIMITED:
            _check_no_horizon(self.arrangement.algorithms)
        _check_target(stop, problem)

    @property
    def islands(self) -> int:
        return len(self.sizes)

    @property
    def workload(self) -> Workload:
        return Workload.of(self.spec, self.problem, self.sizes)

    @property
    def repeatable(self) -> bool:
        """Whether a restarted island is sure to send the same messages. A function may be noisy."""
        by_timing = self.epochs.asynchronous and self.epochs.delivery_log is None
        return self.problem.kind == "builtin" and not by_timing

    @property
    def ends(self) -> Ints:
        """Each island's last generation, unless a rule stops the run sooner."""
        return np.array(self.inputs.ends or [self.budget.generations] * self.islands)

    def initial_rows(self, island: int) -> Floats | None:
        """An island's share of the warm start."""
        rows = self.inputs.initial
        return None if rows is None else rows[self._dealt(island, len(rows))]

    def known_results(self, island: int) -> tuple[Ints, Floats, Evaluation] | None:
        """The ids, points and results of an island's first points that need no evaluation."""
        rows, known = self.inputs.initial, self.inputs.known
        if rows is None or known is None or not len(own := self._dealt(island, len(known.F))):
            return None
        X = self.first_points(island)[: len(own)]
        # A result holds only for the very point, which a repair may have moved.
        same = np.flatnonzero(np.isclose(X, rows[own[: len(X)]], 1e-14, 0).all(axis=1))
        F, G, extras = known.F[own[same]], known.G[own[same]], extras_at(known.extras, own[same])
        return (island << ORIGIN_SHIFT) + same, X[same], Evaluation(F, G, {}, extras)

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
        search = self._search(self.arrangement.algorithms[island], island)
        return self.problem.space.to_values(search.first_points(self.initial_rows(island)))

    def space_checks(self) -> range:
        """The generations after which an island may have used up the space."""
        size, algorithms = self.problem.space.encoding.size, self.arrangement.algorithms
        if size is None or self.inputs.ends:
            return range(0)
        if not any(
            self._search(x).can_be_exhausted for x in {id(x): x for x in algorithms}.values()
        ):
            return range(0)
        if self.problem.repair:  # It leaves an unknown number of points.
            return range(self.spec.stop.check, UNLIMITED, self.spec.stop.check)
        return range(-(-size // sum(self.sizes)), UNLIMITED)

    def _search(self, algorithm: Algorithm, island: int = 0) -> Search:
        distinct = self.spec.evaluation.distinct
        return Search(
            self.problem, algorithm, seed=self.seed, horizon=1, island=island, distinct=distinct
        )


def problem_of(spec: Spec) -> Problem:
    """Load or build the problem that a spec names."""
    options = dict(spec.problem)
    name, base = options.pop("name", None), options.pop("base", None)
    if name is None and "command" not in options:
        raise InputError(
            "there is no problem; give "
            + worded(python="a moea.Problem or a name", shell="--problem NAME or FILE.py:OBJECT")
            + ", or a spec with a [problem] section. `islands list problems` shows the names."
        )
    if name is None or isinstance(name, str):
        return load_problem(name or "", options, base=Path(base) if base else None)
    if isinstance(name, bool | int | float | list | dict):
        raise InputError(f"problem.name is {name!r}; it should be a name or FILE.py:OBJECT.")
    if callable(name) and adapted(name) is None:
        return built(getattr(name, "__name__", "the factory"), name, options)
    return unchanged("the problem", as_problem(name), options)


def resolve(spec: Spec, problem: Problem, *, released: bool = False, initial: int = 0) -> Spec:
    """The spec with its seed drawn and every default that depends on the rest filled in.

    With `released`, the defaults are the first release's: see `islands.spec.released`. An adaptive
    algorithm leaves room for the `initial` points of a warm start.
    """
    if spec.groups:
        from islands.groups import with_group_defaults

        spec = with_group_defaults(spec)
    elif any(str(block.algorithm).lower() == "portfolio" for block in spec.islands):
        from islands.portfolio import with_members

        spec = with_members(spec)
    values = as_values(spec)
    values["seed"] = fresh_seed() if spec.seed is None else spec.seed
    if released:
        values["evaluation"] = {"distinct": False} | values.get("evaluation", {})
    stop = spec.stop
    if not (stop.generations or stop.evaluations or stop.seconds or stop.watches_front):
        values.setdefault("stop", {})["generations"] = DEFAULT_GENERATIONS
    count = sum(block.count for block in spec.islands)
    if count > MAX_ISLANDS:
        raise InputError(f"there are {count} islands; the limit is {MAX_ISLANDS}.")
    if is_graph(spec.migration.topology):
        edges = checked_edges(spec.migration.topology, count)
        values["migration"]["topology"] = [list(edge) for edge in edges]
    values["islands"] = [as_values(block) for block in spec.islands]
    for block, given in zip(spec.islands, values["islands"], strict=True):
        if block.algorithm is None:
            given["algorithm"] = "adcea" if spec.groups else _default(block, problem, released)
    spec = _laid_out(Spec.parse(values), problem, initial)
    values = as_values(spec)
    values["islands"] = [_resolved_block(x, spec, released) for x in spec.islands]
    if spec.groups:
        from islands.groups import resolved_groups

        population = algorithm_of(IslandBlock.parse(values["islands"][0])).population
        values["groups"] = resolved_groups(spec.groups, population, released)
    return Spec.parse(values)


def room_at_start(spec: Spec, problem: Problem, *, released: bool = False) -> int:
    """The most points of a warm start that the first generations can be made to hold."""
    return sum(Plan(resolve(spec, problem, released=released, initial=UNLIMITED), problem).sizes)


def algorithm_of(block: IslandBlock) -> Algorithm:
    """Load or build the algorithm of a block of islands."""
    given, options = block.algorithm, block.options
    if isinstance(given, str) and ":" not in given:
        return named_algorithm(given, **options)
    found = load_object(given) if isinstance(given, str) else given
    if isinstance(found, type) or (callable(found) and not isinstance(found, Algorithm)):
        try:
            return as_algorithm(found(**options))
        except TypeError as error:
            raise InputError(f"the algorithm {given} cannot be built: {error}.") from None
    if options:
        raise InputError(
            f"the algorithm {given} is already built, so it cannot take {', '.join(options)}; "
            "name its class instead, or set them where it is made."
        )
    return as_algorithm(found)


def _default(block: IslandBlock, problem: Problem, released: bool) -> str:
    """The algorithm of a block that names none. Options of the first release's default mean it."""
    former = released_algorithm(problem.n_obj)
    own = algorithm_class(former).model_fields.keys() - algorithm_class(DEFAULT).model_fields.keys()
    meant = own & block.options.keys() or block.options.get("preset") == "paper"
    return former if released or meant else DEFAULT


def _laid_out(spec: Spec, problem: Problem, initial: int) -> Spec:
    """The spec with the choices of its adaptive algorithms, wherever it has left them open."""
    values, stop, layouts = as_values(spec), spec.stop, []
    total = sum(block.count for block in spec.islands)
    for block, chosen in zip(spec.islands, values["islands"], strict=True):
        if options_class(block.algorithm) and isinstance(own := algorithm_of(block), Adaptive):
            evaluations = stop.evaluations and max(stop.evaluations * block.count // total, 1)
            rows = -(-initial * block.count // total)
            layouts.append(
                own.layout(Task(problem, block.count, stop.generations, evaluations, rows))
            )
            chosen |= layouts[-1].options
    if len(layouts) == len(spec.islands) > 0:
        layout = max(layouts, key=lambda layout: layout.front_size)
        if not values.get("migration") and not any(block.migration for block in spec.islands):
            values["migration"] = {"interval": layout.interval, "fraction": layout.fraction}
        if "archive" not in spec.record.model_fields_set:
            sizes = {"archive_size": layout.archive_size, "front_size": layout.front_size}
            values["record"] = {"archive": True, **sizes, **values.get("record", {})}
    return Spec.parse(values)


def _resolved_block(block: IslandBlock, spec: Spec, released: bool) -> Values:
    values = as_values(block)
    if released:
        values = with_released_defaults(values)
    algorithm: Any = algorithm_of(IslandBlock.parse(values))
    if name := registered_name(algorithm):
        values |= {"algorithm": name, **algorithm.option_values()}
    elif isinstance(algorithm, AlgorithmOptions) and options_class(values["algorithm"]):
        values |= {key: getattr(algorithm, key) for key in algorithm.released_defaults()}
    if block.migration is not None:
        own = as_values(block.migration)
        shared = {k: v for k, v in as_values(spec.migration).items() if k in _POLICY_FIELDS}
        if own.keys() & {"count", "fraction"}:
            shared = {k: v for k, v in shared.items() if k not in ("count", "fraction")}
        values["migration"] = shared | own
    return values | {"count": block.count}


_POLICY_FIELDS = set(IslandPolicies.model_fields)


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
