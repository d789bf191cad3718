"""Subspace groups in a run: which settings they take, and the messages that they exchange."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from islands.exchange import Arrivals, Exchange, Message
from islands.spec import Migration, Spec
from islands.spec.sources import as_values
from moea.algorithms import registered_name
from moea.arrays import Ints, Mask
from moea.core.algorithm import Algorithm
from moea.core.state import State
from moea.decomposition.reference_directions import directions_for
from moea.errors import InputError
from moea.groups.consensus import Consensus, agree, note_of, sample_size
from moea.groups.group import Group
from moea.groups.partition import Partition, region_sizes
from moea.operators.normalization import follow_normalization
from moea.problems import Problem
from moea.search import Search

SPLITTABLE = ("adcea", "sda-moea", "moea-osd", "moead", "moead-de", "moead-mg", "rvea", "nsga3")

_INTERVAL = 2
_LEAST_SIZE = 4
_MATE_SOURCES = 4
_MATES_SENT = 0.5
"""The mates that a group sends in an epoch, as a share of its size."""
_TIMING = ("interval", "mode", "lag")
_OWN_EXTENT = {"stretch_period": 0.0, "remember_ideal": True, "intercepts": False}
"""With any other value, these options would give each group a normalisation of its own."""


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
            "groups share one frame of the objectives, so they cannot be async; "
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


class SplitPopulation:
    """The groups of one algorithm. What is costly is made on first use, once for each process."""

    def __init__(self, algorithm: Algorithm, spec: Spec, problem: Problem) -> None:
        assert spec.groups is not None
        _check(algorithm, spec.groups.count)
        self.sizes = region_sizes(algorithm.population, spec.groups.count)
        self.mates = spec.groups.mates
        self._inner: Any = algorithm
        self._n_obj = problem.n_obj
        self.interval = spec.migration.interval
        self._agreed: dict[int, Consensus] = {}
        self._groups = [
            Group(algorithm, number, size, lambda: self._partition, self.mates)
            for number, size in enumerate(self.sizes)
        ]
        self.algorithms: Sequence[Algorithm] = self._groups if len(self.sizes) > 1 else [algorithm]

    def exchange(self, island: int) -> Exchange | None:
        return GroupExchange(self, self._groups[island]) if len(self.sizes) > 1 else None

    def forget_before(self, epoch: int) -> None:
        self._agreed = {kept: agreed for kept, agreed in self._agreed.items() if kept >= epoch}

    def consensus(self, messages: Sequence[Message], before: State | None) -> Consensus:
        """Every group would come to the same one, so only the first to ask works it out."""
        epoch = messages[0].epoch
        if epoch not in self._agreed:
            self._agreed[epoch] = agree(
                [message.note[1:] for message in messages],
                before,
                generation=epoch * self.interval,
                n_obj=self._n_obj,
                normalize=self._inner.normalize,
                sizes=self.sizes,
                even_share=getattr(self._inner, "even_share", None),
            )
        return self._agreed[epoch]

    def mate_steps(self, epoch: int) -> Ints:
        """Group g sends mates to these numbers plus g. They go round all the others in time."""
        others = len(self.sizes) - 1
        count = min(_MATE_SOURCES, others) if self.mates else 0
        return 1 + (np.arange(count) * others // max(count, 1) + epoch) % others

    @cached_property
    def _partition(self) -> Partition:
        lattice = directions_for(State(), self._n_obj, self._inner.population)
        aims = self._inner.aims(lattice) if hasattr(self._inner, "aims") else lattice
        return Partition(lattice, aims, len(self.sizes))


class GroupExchange:
    """A host of mates gets them ahead of its other rows. A message's note begins with how many."""

    def __init__(self, split: SplitPopulation, group: Group) -> None:
        self._split = split
        self._group = group
        self._count = len(split.sizes)
        self._agreed: Consensus | None = None

    def sources(self, epoch: int) -> Sequence[int]:
        return range(self._count)

    def send(self, epoch: int, search: Search) -> Message:
        group, state = self._group, search.state
        hosts = (group.number + self._split.mate_steps(epoch)) % self._count
        each = max(1, round(_MATES_SENT * group.population / max(len(hosts), 1)))
        mates = group.elite(state, each * len(hosts))
        each *= bool(len(mates))
        leavers, owners = group.leavers(state)
        target = np.concatenate((hosts.repeat(each), owners))
        order = target.argsort(kind="stable")
        sample = sample_size(self._count, epoch, self._split.interval)
        note = np.append(each, note_of(state, group.demand(state), sample))
        rows = (mates + leavers)[order]
        return Message(epoch, group.number, np.arange(self._count), rows, target[order], note)

    def receive(
        self, epoch: int, messages: Sequence[Message], search: Search
    ) -> tuple[Arrivals, Mask] | None:
        if not messages:
            return None
        group, state = self._group, search.state
        self._agreed = self._split.consensus(messages, self._agreed.frame if self._agreed else None)
        follow_normalization(state, self._agreed.frame)
        arrivals = Arrivals.collect(messages, group.number)
        if arrivals is None:
            return None
        is_mate = np.zeros(len(arrivals.source), bool)
        for source in (group.number - self._split.mate_steps(messages[0].epoch)) % self._count:
            first = arrivals.source.searchsorted(source)
            is_mate[first : first + int(messages[source].note[0])] = True
        if is_mate.any():
            state.guests = arrivals.migrants[is_mate]
        routed = Arrivals._make(column[~is_mate] for column in arrivals)
        search.accept(routed.migrants)
        accepted = search.population.holds(routed.migrants.id)
        return (routed, accepted) if len(accepted) else None

    def sizes(self) -> Sequence[int] | None:
        return self._agreed.sizes if self._agreed else None

    def save(self) -> dict[str, Any]:
        agreed = self._agreed
        return {"frame": vars(agreed.frame), "sizes": agreed.sizes} if agreed else {}

    def restore(self, saved: dict[str, Any]) -> None:
        self._agreed = Consensus(State(**saved["frame"]), saved["sizes"]) if saved else None


def _check(algorithm: Algorithm, count: int) -> None:
    name = registered_name(algorithm)
    if name not in SPLITTABLE:
        raise _unsplittable(name or type(algorithm).__name__)
    if count == 1:
        return
    if algorithm.population < _LEAST_SIZE * count:
        raise InputError(
            f"a population of {algorithm.population:,} is too small for {count:,} groups, which "
            f"need {_LEAST_SIZE} solutions each; raise it to {_LEAST_SIZE * count:,} or more, "
            "or use fewer groups."
        )
    own = {key: fit for key, fit in _OWN_EXTENT.items() if getattr(algorithm, key, fit) != fit}
    if own:
        fixes = " and ".join(f"{key} = {str(fit).lower()}" for key, fit in own.items())
        raise InputError(
            f"with these options {name} measures the extent of its own population, and a group "
            f"holds only a part of the front; set {fixes}, or use islands."
        )


def _unsplittable(what: str) -> InputError:
    return InputError(
        f"groups divide the reference directions of {', '.join(SPLITTABLE[:-1])} or "
        f"{SPLITTABLE[-1]}, and {what} is none of these; choose one of them, or use islands."
    )


def _is(value: Any, default: Any) -> bool:
    return type(value) is type(default) and bool(value == default)
