"""Subspace groups in a run: which settings they take, and the messages that they exchange."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple, cast

import numpy as np

from islands.exchange import Arrivals, Exchange, Message
from islands.spec import Migration, Spec
from islands.spec.model import Groups, Values
from islands.spec.sources import as_values
from moea.algorithms import display_name, splittable_algorithms
from moea.algorithms.families.options import DirectionBased
from moea.arrays import Floats, Ints, Mask
from moea.core.algorithm import Algorithm, Splittable
from moea.core.limits import MAX_ISLANDS
from moea.core.population import Population
from moea.core.state import State
from moea.decomposition.reference_directions import even_directions
from moea.errors import InputError
from moea.groups.consensus import Consensus, GroupSummary, agree, sample_size, summarize
from moea.groups.group import Group, GroupOptions, GroupState
from moea.groups.partition import Partition, region_sizes
from moea.operators.normalization import follow_normalization
from moea.problems import Problem
from moea.search import Search

_INTERVAL = 2
_LEAST_SIZE = 4
_AUTO_SIZE = 500
"""Larger groups pay for selection in the square of their size, and smaller ones for each call."""
_MOST_GROWING = 20_000
"""Only a cheap function can afford more, and a core's small steps would take most of its time."""
_MATE_SOURCES = 4
_MATES_SENT = 0.5
"""The mates that a group sends in an epoch, as a share of its size."""
_BLOCK = 128
"""Groups whose arrivals are sorted together. All at once would double the messages' memory."""
_TIMING = ("interval", "mode", "lag")


def with_group_defaults(spec: Spec) -> Spec:
    """The spec with the groups' own interval, or an error for what only islands can do."""
    if len(spec.islands) > 1:
        raise InputError(
            f"groups divide the population of one algorithm, but {len(spec.islands)} are given; "
            "keep one, or use islands."
        )
    values = as_values(spec)
    values["islands"] = values.get("islands") or [{}]
    block = values["islands"][0]
    if block.get("count", 1) > 1:
        raise InputError("islands multiply a population and groups divide one; give only one.")
    if spec.portfolio or str(block.get("algorithm")).lower() == "portfolio":
        raise _unsplittable("a portfolio")
    if spec.migration.mode == "async":
        raise InputError(
            "groups share one normalisation of the objectives, so they cannot be async; "
            "set migration.lag = 1 to hide their waiting."
        )
    unused = ["islands.migration"] * ("migration" in block) + [
        f"migration.{name}"
        for name, field in Migration.model_fields.items()
        if name not in _TIMING and not _is(getattr(spec.migration, name), field.default)
    ]
    if unused:
        raise InputError(
            f"{unused[0]} does not apply to groups, which send each offspring to the owner of its "
            "region; remove it. They take migration.interval, migration.lag and groups.mates."
        )
    values.setdefault("migration", {}).setdefault("interval", _INTERVAL)
    return Spec.parse(values)


def resolved_groups(groups: Groups, population: int) -> Values:
    """The settings of groups with their count chosen."""
    count = groups.count
    if count == "auto":
        count = min(max(round(population / _AUTO_SIZE), 1), MAX_ISLANDS)
    if count > MAX_ISLANDS:
        raise InputError(f"there are {count:,} groups; the limit is {MAX_ISLANDS:,}.")
    values = as_values(groups) | {"count": count}
    if values.get("grow") is None:
        values["grow"] = population <= _MOST_GROWING
    return values


class _SortedRows(NamedTuple):
    """The rows that travel to a block of groups in an epoch, and their order by target."""

    epoch: int
    block: int
    rows: Population
    order: Ints
    source: Ints
    target: Ints


class SplitPopulation:
    """The groups of one algorithm. What is costly is made on first use, once for each process."""

    def __init__(self, algorithm: Algorithm, spec: Spec, problem: Problem) -> None:
        assert spec.groups is not None and isinstance(spec.groups.count, int)
        self._whole = _checked(algorithm, spec.groups.count)
        self.sizes = region_sizes(algorithm.population, spec.groups.count)
        self.mates = spec.groups.mates
        self.n_obj = problem.n_obj
        self.interval = spec.migration.interval
        self._agreed: dict[int, Consensus] = {}
        self._sorted: _SortedRows | None = None
        # A window tells a few results at a time, which must not wait for the generation's end.
        once = spec.groups.select_once and not spec.evaluation.window
        options = GroupOptions(self.mates, bool(spec.groups.grow), once)
        self._groups = [
            Group(self._whole, number, size, lambda: self._partition, options)
            for number, size in enumerate(self.sizes)
        ]
        self.algorithms: Sequence[Algorithm] = self._groups if len(self.sizes) > 1 else [algorithm]

    def exchange(self, island: int) -> Exchange | None:
        return GroupExchange(self, self._groups[island]) if len(self.sizes) > 1 else None

    def forget_before(self, epoch: int) -> None:
        self._agreed = {kept: agreed for kept, agreed in self._agreed.items() if kept >= epoch}
        if self._sorted and self._sorted.epoch < epoch:
            self._sorted = None

    def arrivals(self, messages: Sequence[Message], group: int) -> Arrivals | None:
        """As `Arrivals.collect`, which would look into every message for every group."""
        epoch, block = messages[0].epoch, group // _BLOCK
        if self._sorted is None or self._sorted[:2] != (epoch, block):
            self._sorted = None  # Frees its memory first.
            self._sorted = _sorted_rows(messages, block)
        _, _, rows, order, source, target = self._sorted
        start, stop = target.searchsorted((group, group + 1)).tolist()
        if start == stop:
            return None
        return Arrivals(rows[order[start:stop]], source[start:stop], np.full(stop - start, epoch))

    def consensus(self, messages: Sequence[Message], before: State | None) -> Consensus:
        """Every group would come to the same one, so only the first to ask works it out."""
        epoch = messages[0].epoch
        if epoch not in self._agreed:
            self._agreed[epoch] = agree(
                [message.payload_as(GroupPayload).summary for message in messages],
                before,
                generation=epoch * self.interval,
                rescale=self._whole.normalize,
                sizes=self.sizes,
                demand_floor=self._whole.demand_floor(),
            )
        return self._agreed[epoch]

    def sample_size(self, epoch: int) -> int:
        """The rows that each group adds to its summary."""
        growing = self._groups[0].has_core(epoch * self.interval)
        return sample_size(len(self.sizes), epoch, self.interval, growing=growing)

    def mate_steps(self, epoch: int) -> Ints:
        """Group g sends mates to these numbers plus g. They go round all the others in time."""
        others = len(self.sizes) - 1
        count = min(_MATE_SOURCES, others) if self.mates else 0
        return 1 + (np.arange(count) * others // max(count, 1) + epoch) % others

    @cached_property
    def _partition(self) -> Partition:
        whole = self._whole
        own = whole.own_lattice(self.n_obj) if isinstance(whole, DirectionBased) else None
        lattice = even_directions(self.n_obj, whole.population) if own is None else own
        return Partition(lattice, self._whole.aims(lattice), len(self.sizes))


class GroupPayload(NamedTuple):
    """A group's summary, and how many of the rows for each host of mates are mates."""

    mates: int
    summary: GroupSummary

    def flat(self) -> Floats:
        return np.concatenate(([self.mates, self.summary.demand], self.summary.rows.ravel()))


class GroupExchange:
    """One group's side: it routes offspring to their owners, after mates for a few groups."""

    def __init__(self, split: SplitPopulation, group: Group) -> None:
        self._split = split
        self._group = group
        self.resizes = group.whole.demand_floor() is not None
        self._count = len(split.sizes)
        self._agreed: Consensus | None = None

    def sources(self, epoch: int) -> Sequence[int]:
        return range(self._count)

    def end_generation(self, search: Search) -> None:
        self._group.settle(cast(GroupState, search.state))

    def send(self, epoch: int, search: Search) -> Message:
        group, state = self._group, cast(GroupState, search.state)
        if not group.selects_once:
            group.settle(state)
        hosts = (group.number + self._split.mate_steps(epoch)) % self._count
        each = max(1, round(_MATES_SENT * group.population / max(len(hosts), 1)))
        mates = group.elite(state, each * len(hosts))
        each *= bool(len(mates))
        leavers, owners = group.leavers(state)
        target = np.concatenate((hosts.repeat(each), owners))
        order = target.argsort(kind="stable")
        sample = self._split.sample_size(epoch)
        payload = GroupPayload(each, summarize(state, group.demand(state), sample))
        rows = (mates + leavers)[order]
        return Message(epoch, group.number, None, rows, target[order], payload)

    def receive(
        self, epoch: int, messages: Sequence[Message], search: Search
    ) -> tuple[Arrivals, Mask] | None:
        routed = self._routed(messages, search) if messages else None
        if routed:
            search.accept(routed.migrants)
        self.end_generation(search)
        if routed is None or not len(routed.source):
            return None
        return routed, search.population.holds(routed.migrants.id)

    def _routed(self, messages: Sequence[Message], search: Search) -> Arrivals | None:
        """Adopt the consensus and the mates, and return the offspring that belong here."""
        group, state = self._group, cast(GroupState, search.state)
        self._agreed = self._split.consensus(
            messages, self._agreed.normalization if self._agreed else None
        )
        follow_normalization(state, self._agreed.normalization)
        arrivals = self._split.arrivals(messages, group.number)
        if arrivals is None:
            return None
        is_mate = np.zeros(len(arrivals.source), bool)
        for source in (group.number - self._split.mate_steps(messages[0].epoch)) % self._count:
            first = arrivals.source.searchsorted(source)
            is_mate[first : first + messages[source].payload_as(GroupPayload).mates] = True
        if is_mate.any():
            state.foreign_mates = arrivals.migrants[is_mate]
        return Arrivals._make(column[~is_mate] for column in arrivals)

    def sizes(self) -> Sequence[int] | None:
        return self._agreed.sizes if self._agreed else None

    def read_payload(self, flat: Floats) -> GroupPayload:
        rows = flat[2:].reshape(-1, 1 + self._split.n_obj)
        return GroupPayload(int(flat[0]), GroupSummary(float(flat[1]), rows))

    def save(self) -> dict[str, Any]:
        agreed = self._agreed
        return {"frame": vars(agreed.normalization), "sizes": agreed.sizes} if agreed else {}

    def restore(self, saved: dict[str, Any]) -> None:
        self._agreed = Consensus(State(**saved["frame"]), saved["sizes"]) if saved else None


def _sorted_rows(messages: Sequence[Message], block: int) -> _SortedRows:
    ends = block * _BLOCK, (block + 1) * _BLOCK
    spans = [(x, slice(*x.target.searchsorted(ends).tolist())) for x in messages]
    targets = [x.target[span] for x, span in spans]
    target = np.concatenate(targets)
    order = target.argsort(kind="stable")
    source = np.arange(len(messages)).repeat(list(map(len, targets)))
    rows = Population.joined([x.migrants[span] for x, span in spans])
    return _SortedRows(messages[0].epoch, block, rows, order, source[order], target[order])


def _checked(algorithm: Algorithm, count: int) -> Splittable:
    name = display_name(algorithm)
    if not isinstance(algorithm, Splittable):
        raise _unsplittable(name)
    if count == 1:
        return algorithm
    if algorithm.population < _LEAST_SIZE * count:
        raise InputError(
            f"a population of {algorithm.population:,} is too small for {count:,} groups, which "
            f"need {_LEAST_SIZE} solutions each; raise it to {_LEAST_SIZE * count:,} or more, "
            "or use fewer groups."
        )
    rows = algorithm.directions if isinstance(algorithm, DirectionBased) else None
    if rows and len(rows) != algorithm.population:
        raise InputError(
            f"groups keep one solution for each direction, but there are {len(rows)} directions "
            f"and population is {algorithm.population}; leave population out."
        )
    if own := algorithm.options_for_splitting():
        fixes = " and ".join(f"{key} = {str(fit).lower()}" for key, fit in own.items())
        raise InputError(
            f"with these options {name} measures the extent of its own population, and a group "
            f"holds only a part of the front; set {fixes}, or use islands."
        )
    return algorithm


def _unsplittable(what: str) -> InputError:
    names = splittable_algorithms()
    return InputError(
        f"groups divide the reference directions of {', '.join(names[:-1])} or "
        f"{names[-1]}, and {what} is none of these; choose one of them, or use islands."
    )


def _is(value: Any, default: Any) -> bool:
    return type(value) is type(default) and bool(value == default)
