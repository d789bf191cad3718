"""One island's side of migration: it applies the four policies."""

import copy
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from islands.exchange import Arrivals, Message
from islands.migration.feedback import REPORT_WIDTH, Feedback
from islands.migration.policies import Policies
from islands.migration.policy import Context
from islands.migration.routes import Routes
from moea.arrays import Floats, Ints, Mask
from moea.core.population import Population
from moea.errors import InputError
from moea.ranking.front import repeats
from moea.search import Search

_RECEIVER_SAMPLE_ROWS = 16
_USES = ("schedule", "select", "replace", "edges", "vacate", "sketch")
"""Each has its own random stream and memory. Checkpoints hold these keys, in this order."""
_NO_ROWS = np.empty(0, np.int64)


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


class Migrator:
    """One island's side of migration.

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
        self._island = island
        self._policies = policies
        self._routes = routes
        self._seed = seed
        self._receiver_samples = receiver_samples
        self._report_lag = report_lag
        self._feedback = None if report_lag is None else Feedback(island)
        self._chooser = copy.deepcopy(routes.chooser)
        self._memory: dict[str, dict[str, Any]] = {use: {} for use in _USES}
        self._samples: dict[str, Floats] = {}

    def sources(self, epoch: int) -> Sequence[int]:
        graph, island = self._routes.at(epoch), self._island
        against = list(graph.out[island]) if self._receiver_samples else []
        if self._report_lag and epoch > self._report_lag:
            against += self._routes.at(epoch - self._report_lag).out[island]
        return sorted({*graph.into[island], *against}) if against else graph.into[island]

    def end_generation(self, search: Search) -> None:
        pass

    def send(self, epoch: int, search: Search) -> Message:
        population, edges = search.population, self._routes.at(epoch).out[self._island]
        reports = self._feedback.end_epoch(population) if self._feedback else None
        targets = []
        if self._policies.schedule(population, self._context("schedule", epoch, search)):
            chance = self._context("edges", epoch, search)
            targets = [to for to, p in edges.items() if p == 1 or chance.rng.random() < p]
            if self._chooser is not None and targets:
                targets = _checked_targets(self._chooser.choose(list(targets), chance), targets)
        batches = self._selected(targets, epoch, search) if targets else []
        rows = np.concatenate([_NO_ROWS, *batches])
        target = np.array(targets, np.int64).repeat([len(batch) for batch in batches])
        recipients = np.array(self._recipients(epoch, reports), np.int64)
        message = Message(epoch, self._island, recipients, population[rows], target)
        if self._receiver_samples:
            order = self._context("sketch", epoch, search).rng.permutation(len(population))
            sample = population.X[order[:_RECEIVER_SAMPLE_ROWS]].ravel()
            message.payload = MigrationPayload(sample, reports)
        elif reports is not None:
            message.payload = MigrationPayload(np.empty(0), reports)
        if self._policies.settings.move and len(rows):
            self._vacate(message.migrants, epoch, search)
        return message

    def receive(
        self, epoch: int, messages: Sequence[Message], search: Search
    ) -> tuple[Arrivals, Mask] | None:
        if self._policies.needs_receiver:
            width = search.population.X.shape[1]
            for message in messages:
                sample = message.payload_as(MigrationPayload).sample
                self._samples[str(message.source)] = sample.reshape(-1, width)
        if self._feedback:
            for message in messages:
                reports = message.payload_as(MigrationPayload).reports
                assert reports is not None
                self._feedback.read_reports(message.source, reports)
        arrivals = Arrivals.collect(messages, self._island)
        if arrivals is None:
            return None
        residents = search.population
        fresh = ~repeats(np.concatenate([residents.X, arrivals.migrants.X]))[len(residents) :]
        if len(migrants := arrivals.migrants[fresh]):
            context = self._context("replace", epoch, search)
            answer = self._policies.replace(residents, migrants, context)
            if answer is None:
                search.accept(migrants)
            else:
                rows = np.array(_checked_rows("replace", answer, -1, len(residents)))
                if len(rows) != len(migrants) or _repeated(rows[rows >= 0]):
                    raise InputError(
                        f"migration.replace returned {answer!r}; expected a different row, or -1, "
                        f"for each of the {len(migrants)} migrants."
                    )
                search.replace(rows[rows >= 0], migrants[rows >= 0])
        accepted = fresh & search.population.holds(arrivals.migrants.id)
        if self._feedback:
            self._feedback.note_arrivals(arrivals, accepted)
        return arrivals, accepted

    def sizes(self) -> None:
        return None

    def read_payload(self, flat: Floats) -> MigrationPayload | None:
        if self._feedback is None:
            return MigrationPayload(flat, None) if len(flat) else None
        end = 1 + int(flat[0])
        return MigrationPayload(flat[end:], flat[1:end].reshape(-1, REPORT_WIDTH))

    def save(self) -> dict[str, Any]:
        saved = {"memory": self._memory, "heard": self._samples, "policies": self._policies.save()}
        return saved | ({"feedback": self._feedback.save()} if self._feedback else {})

    def restore(self, saved: dict[str, Any]) -> None:
        self._memory, self._samples = saved["memory"], saved["heard"]
        self._policies.restore(saved["policies"])
        if self._feedback:
            self._feedback.restore(saved["feedback"])

    def _recipients(self, epoch: int, reports: Floats | None) -> list[int]:
        """The mirror image of `sources`. Under `async`, reports can be due to others too."""
        graph, island = self._routes.at(epoch), self._island
        against = list(graph.into[island]) if self._receiver_samples else []
        if self._report_lag and epoch > self._report_lag:
            against += self._routes.at(epoch - self._report_lag).into[island]
        if reports is not None:
            against += map(int, reports[:, 0])
        return sorted({*graph.out[island], *against}) if against else list(graph.out[island])

    def _selected(self, targets: list[int], epoch: int, search: Search) -> list[Ints]:
        """For each target the rows that go there, by rising id."""
        population, settings = search.population, self._policies.settings
        eligible = (~population.failed & ~repeats(population.X)).nonzero()[0]
        candidates = population if len(eligible) == len(population) else population[eligible]
        count = settings.count or max(1, round(settings.fraction * search.algorithm.population))
        count = min(count, len(candidates))
        context = self._context("select", epoch, search)

        def batch(target: int) -> Ints:
            context._target = target
            context.receiver = self._samples.get(str(target))
            answer = self._policies.select(candidates, count, context) if count else _NO_ROWS
            rows = eligible.take(sorted(set(_checked_rows("select", answer, 0, len(candidates)))))
            return rows[population.id[rows].argsort()]

        first = batch(targets[0])
        if self._policies.needs_receiver or context._target_was_read:
            return [first, *map(batch, targets[1:])]
        return [first] * len(targets)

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
            self._island,
            state.generation,
            epoch,
            state.lower,
            state.upper,
            self._memory[use],
            stream,
            feedback=self._feedback,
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
