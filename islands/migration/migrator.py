"""One island's side of migration: it applies the four policies."""

import copy
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from islands.exchange import Arrivals, Message
from islands.migration.feedback import REPORT_WIDTH, Feedback
from islands.migration.policies import Policies
from islands.migration.policy import Context
from islands.migration.replacement import Compete
from islands.migration.routes import Routes
from islands.migration.stacked import receive_all, send_all
from moea.arrays import Floats, Ints, Mask
from moea.core.population import Population
from moea.errors import InputError
from moea.search import Search

_RECEIVER_SAMPLE_ROWS = 16
_USES = ("schedule", "select", "replace", "edges", "vacate", "sketch")
"""Each has its own random stream and memory. Checkpoints hold these keys, in this order."""


class MigrationPayload(NamedTuple):
    """What the sender tells its neighbours, for the policies that ask for it.

    Attributes:
        sample: Some rows of its `X`, flattened; empty unless a selection looks at its receiver.
        reports: What became of the migrants that it took; None unless a policy needs feedback.
    """

    sample: Floats
    reports: Floats | None

    def flat(self) -> Floats:
        if self.reports is None:
            return self.sample
        return np.concatenate([[self.reports.size], self.reports.ravel(), self.sample])


class Route(NamedTuple):
    """The islands that get migrants in an epoch, and the reports on those that came before."""

    targets: list[int]
    reports: Floats | None


class Migrator:
    """One island's side of migration. `stacked` takes several through these steps together.

    With `receiver_samples`, messages also run against the edges, and carry a sample of the sender.
    With `report_lag`, they run against the edges of that many epochs ago, and carry reports on the
    migrants that were sent then.
    """

    resizes = False

    def __init__(
        self,
        island: int,
        policies: Policies,
        routes: Routes,
        *,
        seed: int,
        receiver_samples: bool,
        report_lag: int | None,
    ) -> None:
        self.island = island
        self.policies = policies
        self._routes = routes
        self._seed = seed
        self._receiver_samples = receiver_samples
        self._report_lag = report_lag
        self.feedback = None if report_lag is None else Feedback(island)
        self._chooser = copy.deepcopy(routes.chooser)
        self._memory: dict[str, dict[str, Any]] = {use: {} for use in _USES}
        self._samples: dict[str, Floats] = {}

    def sources(self, epoch: int) -> Sequence[int]:
        graph, island = self._routes.at(epoch), self.island
        against = list(graph.out[island]) if self._receiver_samples else []
        if self._report_lag and epoch > self._report_lag:
            against += self._routes.at(epoch - self._report_lag).out[island]
        return sorted({*graph.into[island], *against}) if against else graph.into[island]

    def end_generation(self, search: Search) -> None:
        pass

    def send(self, epoch: int, search: Search) -> Message:
        return send_all([self], epoch, [search])[0]

    def receive(
        self, epoch: int, messages: Sequence[Message], search: Search
    ) -> tuple[Arrivals, Mask] | None:
        return receive_all([self], epoch, [messages], [search])

    def route(self, epoch: int, search: Search) -> Route:
        """Apply the schedule and the topology."""
        population, edges = search.population, self._routes.at(epoch).out[self.island]
        reports = self.feedback.end_epoch(population) if self.feedback else None
        if not self.policies.schedule(population, self._context("schedule", epoch, search)):
            return Route([], reports)
        if self._chooser is None and min(edges.values(), default=1) == 1:
            return Route(list(edges), reports)
        chance = self._context("edges", epoch, search)
        targets = [to for to, p in edges.items() if p == 1 or chance.rng.random() < p]
        if self._chooser is not None and targets:
            targets = _checked_targets(self._chooser.choose(list(targets), chance), targets)
        return Route(targets, reports)

    def count(self, search: Search) -> int:
        """The migrants along each edge."""
        settings = self.policies.settings
        return settings.count or max(1, round(settings.fraction * search.algorithm.population))

    def selection_stream(self, epoch: int) -> tuple[int, int, int]:
        return self._seed, self.island, epoch

    def select(
        self, candidates: Population, count: int, targets: list[int], epoch: int, search: Search
    ) -> list[Ints]:
        """For each target the rows that go there, by rising id."""
        context = self._context("select", epoch, search)

        def batch(target: int) -> Ints:
            context._target = target
            context.receiver = self._samples.get(str(target))
            answer = self.policies.select(candidates, count, context)
            rows = np.unique(
                np.array(_checked_rows("select", answer, 0, len(candidates)), np.int64)
            )
            return rows[candidates.id[rows].argsort()]

        first = batch(targets[0])
        if self.policies.needs_receiver or context._target_was_read:
            return [first, *map(batch, targets[1:])]
        return [first] * len(targets)

    def message(
        self, epoch: int, search: Search, route: Route, migrants: Population, sizes: list[int]
    ) -> Message:
        """The epoch's message, with so many of the `migrants` for each target."""
        target = np.array(route.targets, np.int64).repeat(sizes or 0)
        recipients = np.array(self._recipients(epoch, route.reports), np.int64)
        message = Message(epoch, self.island, recipients, migrants, target)
        if self._receiver_samples:
            order = self._context("sketch", epoch, search).rng.permutation(len(search.population))
            sample = search.population.X[order[:_RECEIVER_SAMPLE_ROWS]].ravel()
            message.payload = MigrationPayload(sample, route.reports)
        elif route.reports is not None:
            message.payload = MigrationPayload(np.empty(0), route.reports)
        if self.policies.settings.move and len(migrants):
            self._vacate(migrants, epoch, search)
        return message

    def read_payloads(self, messages: Sequence[Message], search: Search) -> None:
        if self.policies.needs_receiver:
            width = search.population.X.shape[1]
            for message in messages:
                sample = message.payload_as(MigrationPayload).sample
                self._samples[str(message.source)] = sample.reshape(-1, width)
        if self.feedback:
            for message in messages:
                reports = message.payload_as(MigrationPayload).reports
                assert reports is not None
                self.feedback.read_reports(message.source, reports)

    @property
    def always_competes(self) -> bool:
        """Whether the algorithm's survival step decides on every migrant."""
        return type(self.policies.replace) is Compete

    def replace(self, migrants: Population, epoch: int, search: Search) -> bool:
        """Apply the replacement policy. False if it leaves the choice to the algorithm."""
        residents = search.population
        answer = self.policies.replace(residents, migrants, self._context("replace", epoch, search))
        if answer is None:
            return False
        rows = np.array(_checked_rows("replace", answer, -1, len(residents)))
        if len(rows) != len(migrants) or _repeated(rows[rows >= 0]):
            raise InputError(
                f"migration.replace returned {answer!r}; expected a different row, or -1, "
                f"for each of the {len(migrants)} migrants."
            )
        search.replace(rows[rows >= 0], migrants[rows >= 0])
        return True

    def sizes(self) -> None:
        return None

    def read_payload(self, flat: Floats) -> MigrationPayload | None:
        if self.feedback is None:
            return MigrationPayload(flat, None) if len(flat) else None
        end = 1 + int(flat[0])
        return MigrationPayload(flat[end:], flat[1:end].reshape(-1, REPORT_WIDTH))

    def save(self) -> dict[str, Any]:
        saved = {"memory": self._memory, "heard": self._samples, "policies": self.policies.save()}
        return saved | ({"feedback": self.feedback.save()} if self.feedback else {})

    def restore(self, saved: dict[str, Any]) -> None:
        self._memory, self._samples = saved["memory"], saved["heard"]
        self.policies.restore(saved["policies"])
        if self.feedback:
            self.feedback.restore(saved["feedback"])

    def _recipients(self, epoch: int, reports: Floats | None) -> list[int]:
        """The mirror image of `sources`. Under `async`, reports can be due to others too."""
        graph, island = self._routes.at(epoch), self.island
        against = list(graph.into[island]) if self._receiver_samples else []
        if self._report_lag and epoch > self._report_lag:
            against += self._routes.at(epoch - self._report_lag).into[island]
        if reports is not None:
            against += map(int, reports[:, 0])
        return sorted({*graph.out[island], *against}) if against else list(graph.out[island])

    def _vacate(self, leavers: Population, epoch: int, search: Search) -> None:
        """The population keeps its size, so copies of those who stay fill the empty rows."""
        population = search.population
        gone = leavers.holds(population.id)
        if not gone.all():
            rng = self._context("vacate", epoch, search).rng
            stand_ins = rng.choice(np.flatnonzero(~gone), gone.sum())
            search.replace(np.flatnonzero(gone), population[stand_ins])

    def _context(self, use: str, epoch: int, search: Search) -> Context:
        state, stream = search.state, (self._seed, _USES.index(use))
        context = Context(
            self.island,
            state.generation,
            epoch,
            state.lower,
            state.upper,
            self._memory[use],
            stream,
            feedback=self.feedback,
        )
        context._restart = search.restart
        return context


def _checked_rows(use: str, answer: Any, least: int, size: int) -> list[int]:
    rows = np.asarray(answer).tolist()
    if not (isinstance(rows, list) and all(type(x) is int and least <= x < size for x in rows)):
        raise InputError(
            f"migration.{use} returned {answer!r}; expected row numbers from {least} to {size - 1}."
        )
    return rows


def _checked_targets(answer: Any, offered: list[int]) -> list[int]:
    chosen: list[Any] = list(answer) if isinstance(answer, Iterable) else [None]
    if not all(isinstance(target, int | np.integer) and target in offered for target in chosen):
        raise InputError(f"migration.topology chose {answer!r}; expected some of {offered}.")
    return sorted({int(target) for target in chosen})


def _repeated(rows: Ints) -> bool:
    return len(set(rows.tolist())) < len(rows)
