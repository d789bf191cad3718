"""Subspace groups in a run: which settings they take, and the messages that they exchange."""

from collections.abc import Sequence
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from islands.exchange import Arrivals, Exchange, Message
from islands.spec import Migration, Spec
from islands.spec.model import Values
from islands.spec.sources import as_values
from moea.algorithms import display_name, splittable_algorithms
from moea.algorithms.auto.algorithm import Auto
from moea.algorithms.auto.in_groups import AutoGroup, group_options
from moea.algorithms.families.options import DirectionBased
from moea.arrays import Floats, Mask
from moea.core.algorithm import Algorithm, Splittable
from moea.core.limits import MAX_ISLANDS
from moea.core.state import State
from moea.decomposition.reference_directions import even_directions
from moea.errors import InputError
from moea.groups.consensus import Consensus, GroupSummary
from moea.groups.group import Group, GroupOptions
from moea.groups.member import Member
from moea.groups.partition import Partition, region_sizes
from moea.groups.teams import Teams
from moea.problems import Problem
from moea.search import Search

_INTERVAL = 2
_LEAST_SIZE = 4
_AUTO_SIZE = 500
"""Larger groups pay for selection in the square of their size, and smaller ones for each call."""
_LARGEST_OF_AUTO = 1280
"""Its groups come in powers of two, which fill teams and the usual numbers of workers."""
_TIMING = ("interval", "mode", "lag")


def with_group_defaults(spec: Spec) -> Spec:
    """The spec with a block for the groups' algorithm, or an error for what only islands can do."""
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
    return Spec.parse(values)


def lay_out_groups(values: Values, algorithm: Algorithm, problem: Problem) -> int:
    """Add the groups' count and their defaults to a spec's values, and return the count."""
    groups, is_auto = values["groups"], isinstance(algorithm, Auto)
    count = groups.get("count", "auto")
    if count == "auto" and is_auto:
        count = 1 << (-(-algorithm.population // _LARGEST_OF_AUTO) - 1).bit_length()
    elif count == "auto":
        count = max(round(algorithm.population / _AUTO_SIZE), 1)
    if count > MAX_ISLANDS:
        raise InputError(f"there are {count:,} groups; the limit is {MAX_ISLANDS:,}.")
    groups |= {"count": count, "grow": groups.get("grow") is not False}
    if count > 1 or not is_auto:
        values.setdefault("migration", {}).setdefault("interval", 1 if is_auto else _INTERVAL)
    if is_auto and count > 1:
        block = values["islands"][0]
        block |= group_options(problem.n_con) | block
    return int(count)


class SplitPopulation:
    """The groups of one algorithm. What is costly is made on first use, once for each process."""

    def __init__(self, algorithm: Algorithm, spec: Spec, problem: Problem) -> None:
        assert spec.groups is not None and isinstance(spec.groups.count, int)
        whole = _checked(algorithm, spec.groups.count)
        self.sizes = region_sizes(algorithm.population, spec.groups.count)
        self.teams = teams = Teams(len(self.sizes))
        self.mates = spec.groups.mates
        self.n_obj = problem.n_obj
        self._agreed: dict[tuple[int, int], Consensus] = {}
        self._hosts: dict[tuple[int, int], list[int]] = {}
        # A window tells a few results at a time, which must not wait for the generation's end.
        once = spec.groups.select_once and not spec.evaluation.window
        options = GroupOptions(self.mates, bool(spec.groups.grow), once, spec.migration.interval)
        partition = cache(partial(_partition, whole, self.n_obj, len(self.sizes)))
        self._groups: list[Member] = [
            AutoGroup(whole, number, size, teams.team(number), options)
            if isinstance(whole, Auto)
            else Group(whole, number, self.sizes, teams, partition, options)
            for number, size in enumerate(self.sizes)
        ]
        self.algorithms: Sequence[Algorithm] = self._groups if len(self.sizes) > 1 else [algorithm]

    def exchange(self, island: int) -> Exchange | None:
        return GroupExchange(self, self._groups[island]) if len(self.sizes) > 1 else None

    def forget_before(self, epoch: int) -> None:
        self._agreed = {key: agreed for key, agreed in self._agreed.items() if key[0] >= epoch}
        self._hosts = {key: hosts for key, hosts in self._hosts.items() if key[0] >= epoch}

    def mate_hosts(self, group: int, epoch: int) -> list[int]:
        """The groups to which one sends mates. Each of its partners asks too."""
        if (epoch, group) not in self._hosts:
            hosts = self.teams.mate_hosts(group, epoch).tolist() if self.mates else []
            self._hosts[epoch, group] = hosts
        return self._hosts[epoch, group]

    def consensus(self, messages: Sequence[Message], before: State | None) -> Consensus:
        """From a team's messages. All its groups would find the same, so only the first does."""
        epoch, first = key = messages[0].epoch, messages[0].source
        if key not in self._agreed:
            self._agreed[key] = self._groups[first].agree(_summaries(messages), before, epoch)
        return self._agreed[key]


def _partition(whole: Splittable, n_obj: int, count: int) -> Partition:
    own = whole.own_lattice(n_obj) if isinstance(whole, DirectionBased) else None
    lattice = even_directions(n_obj, whole.population) if own is None else own
    return Partition(lattice, whole.aims(lattice), count)


class GroupPayload(NamedTuple):
    """A group's summary, and how many of the rows for each host of mates are mates."""

    mates: int
    summary: GroupSummary

    def flat(self) -> Floats:
        return np.concatenate(([self.mates, self.summary.demand], self.summary.rows.ravel()))


class GroupExchange:
    """One group's side: it sends rows towards their owners, after mates for a few groups."""

    def __init__(self, split: SplitPopulation, group: Member) -> None:
        self._split = split
        self._group = group
        self._teams = split.teams
        self._team = split.teams.team(group.number)
        self.resizes = group.resizes
        self._agreed: Consensus | None = None
        self._sources: tuple[int, list[int]] = -1, []

    def sources(self, epoch: int) -> Sequence[int]:
        if self._sources[0] != epoch:  # A group that waits asks again and again.
            self._sources = epoch, self._teams.sources(self._group.number, epoch).tolist()
        return self._sources[1]

    def end_generation(self, search: Search) -> None:
        self._group.settle(search.state)

    def send(self, epoch: int, search: Search) -> Message:
        group, state = self._group, search.state
        if not group.selects_once:
            group.settle(state)
        hosts = np.array(self._split.mate_hosts(group.number, epoch), np.int64)
        mates = group.mates(state, len(hosts))
        each = len(mates) // max(len(hosts), 1)
        leavers, hops = group.leavers(state, epoch)
        target = np.concatenate((hosts.repeat(each), hops))
        order = target.argsort(kind="stable")
        payload = GroupPayload(each, group.summary(state, epoch))
        recipients = self._teams.recipients(group.number, epoch)
        rows = (mates + leavers)[order]
        return Message(epoch, group.number, recipients, rows, target[order], payload)

    def receive(
        self, epoch: int, messages: Sequence[Message], search: Search
    ) -> tuple[Arrivals, Mask] | None:
        routed = self._routed(messages, search.state) if messages else None
        if routed:
            search.accept(routed.migrants)
        self.end_generation(search)
        if routed is None or not len(routed.source):
            return None
        return routed, search.population.holds(routed.migrants.id)

    def _routed(self, messages: Sequence[Message], state: State) -> Arrivals | None:
        """Adopt the consensus and the mates, and return the rows that belong here."""
        group, team, epoch = self._group, self._team, messages[0].epoch
        own = [message for message in messages if message.source in team]
        self._agreed = self._split.consensus(own, self._agreed.frame if self._agreed else None)
        group.follow(state, self._agreed.frame)
        if others := [message for message in messages if message.source not in team]:
            group.hear(state, _summaries(others))
        arrivals = Arrivals.collect(messages, group.number)
        if arrivals is None:
            return None
        is_mate = np.zeros(len(arrivals.source), bool)
        for message in messages:
            count = message.payload_as(GroupPayload).mates
            if count and group.number in self._split.mate_hosts(message.source, epoch):
                first = arrivals.source.searchsorted(message.source)
                is_mate[first : first + count] = True
        if is_mate.any():
            state.foreign_mates = arrivals.migrants[is_mate]
        arrivals = _rows_of(arrivals, ~is_mate)
        from_team = (team.start <= arrivals.source) & (arrivals.source < team.stop)
        return _rows_of(arrivals, group.arrived(state, arrivals.migrants, from_team))

    def sizes(self) -> Sequence[int] | None:
        """A team's total is fixed, so the planned sizes can stand for those of other teams."""
        if not (self._agreed and self.resizes):
            return None
        planned, team = self._split.sizes, self._team
        return planned[: team.start] + self._agreed.sizes + planned[team.stop :]

    def read_payload(self, flat: Floats) -> GroupPayload:
        rows = flat[2:].reshape(-1, 1 + self._split.n_obj)
        return GroupPayload(int(flat[0]), GroupSummary(float(flat[1]), rows))

    def save(self) -> dict[str, Any]:
        agreed = self._agreed
        return {"frame": vars(agreed.frame), "sizes": agreed.sizes} if agreed else {}

    def restore(self, saved: dict[str, Any]) -> None:
        self._agreed = None
        if saved:
            sizes, team = list(saved["sizes"]), self._team
            if len(sizes) > len(team):  # Earlier releases dealt them among all groups.
                sizes = self._split.sizes[team.start : team.stop]
            self._agreed = Consensus(State(**saved["frame"]), sizes)


def _summaries(messages: Sequence[Message]) -> list[GroupSummary]:
    return [message.payload_as(GroupPayload).summary for message in messages]


def _rows_of(arrivals: Arrivals, rows: Mask) -> Arrivals:
    return arrivals if rows.all() else Arrivals._make(column[rows] for column in arrivals)


def _checked(algorithm: Algorithm, count: int) -> Any:
    name = display_name(algorithm)
    if not isinstance(algorithm, Splittable | Auto):
        raise _unsplittable(name)
    if count == 1:
        return algorithm
    if algorithm.population < _LEAST_SIZE * count:
        raise InputError(
            f"a population of {algorithm.population:,} is too small for {count:,} groups, which "
            f"need {_LEAST_SIZE} solutions each; raise it to {_LEAST_SIZE * count:,} or more, "
            "or use fewer groups."
        )
    if isinstance(algorithm, Auto):
        return algorithm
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
        f"groups divide a population of auto, {', '.join(names[:-1])} or "
        f"{names[-1]}, and {what} is none of these; choose one of them, or use islands."
    )


def _is(value: Any, default: Any) -> bool:
    return type(value) is type(default) and bool(value == default)
