"""Migration, with a claim in every message from which all islands deal out the same budget."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from islands.exchange import Arrivals, Exchange, Message, Payload
from islands.migration.archipelago import Archipelago
from islands.portfolio.credit import Claim, Ledger, dealt
from islands.spec import Spec
from moea.arrays import Floats, Mask
from moea.core.population import FAILED_VIOLATION
from moea.decomposition.reference_directions import directions
from moea.decomposition.scalarizing import inverted
from moea.errors import InputError
from moea.search import Search

CREDIT_DIRECTIONS = 100
_LEAST_WEIGHT = 0.01


class PortfolioPayload(NamedTuple):
    """An island's claim, and whatever its migration adds."""

    claim: Claim
    migration: Payload | None

    def flat(self) -> Floats:
        spent, violation, F = self.claim
        rest = self.migration.flat() if self.migration else np.empty(0)
        return np.concatenate([[spent, violation, F.size], F.ravel(), rest])


class SharedBudget:
    """An archipelago whose islands also tell all the others what their offspring achieved.

    Args:
        archipelago: The islands and their migration.
        spec: The run, which must have a `portfolio` section.

    Raises:
        InputError: If migration is `async`.
    """

    def __init__(self, archipelago: Archipelago, spec: Spec) -> None:
        assert spec.portfolio is not None
        if spec.migration.mode == "async":
            raise InputError(
                "a portfolio's islands must agree on their shares, which async does not let them; "
                'set migration.mode to "sync" or "lag".'
            )
        self.algorithms = archipelago.algorithms
        self.planned = np.array([algorithm.population for algorithm in self.algorithms])
        self.settings = spec.portfolio
        self.interval = spec.migration.interval
        self._archipelago = archipelago
        self._ledgers: dict[int, Ledger] = {}

    def exchange(self, island: int) -> Exchange | None:
        """Make one island's side.

        Args:
            island: Its number.

        Returns:
            Its exchange, or None for a lone island.
        """
        migrator = self._archipelago.exchange(island)
        return PortfolioExchange(island, self, migrator) if len(self.algorithms) > 1 else migrator

    def forget_before(self, epoch: int) -> None:
        """Drop what no island of this process will ask for again.

        Args:
            epoch: The first epoch to keep.
        """
        self._archipelago.forget_before(epoch)
        self._ledgers = {kept: ledger for kept, ledger in self._ledgers.items() if kept >= epoch}

    def entered(self, ledger: Ledger, messages: Sequence[Message], n_obj: int) -> Ledger:
        """Enter one epoch's claims. That is alike for all islands, so a process does it once.

        Args:
            ledger: The ledger before.
            messages: Every island's message of the epoch.
            n_obj: The number of objectives.

        Returns:
            The ledger after.
        """
        epoch = messages[0].epoch
        if epoch not in self._ledgers:
            claims = [message.payload_as(PortfolioPayload).claim for message in messages]
            claims = [claim._replace(F=claim.F.reshape(-1, n_obj)) for claim in claims]
            weights = inverted(directions(n_obj, CREDIT_DIRECTIONS), _LEAST_WEIGHT)
            self._ledgers[epoch] = ledger.after(claims, weights, self.settings.memory)
        return self._ledgers[epoch]


class PortfolioExchange:
    """One island's side of a portfolio. Its messages reach every island, itself included."""

    resizes = True

    def __init__(self, island: int, budget: SharedBudget, migrator: Exchange | None) -> None:
        self._island = island
        self._budget = budget
        self._migrator = migrator
        self._count = count = len(budget.planned)
        self._ledger = Ledger(np.full(count, 1 / count), FAILED_VIOLATION, np.empty((0, 0)))
        self._sizes: list[int] | None = None
        self._claimed = 0

    def sources(self, epoch: int) -> Sequence[int]:
        return range(self._count)

    def end_generation(self, search: Search) -> None:
        pass

    def send(self, epoch: int, search: Search) -> Message:
        population = search.population
        recent = population.born > search.generation - self._budget.interval
        offspring = population[recent & (population.origin == self._island)]
        claim = Claim.of(offspring, search.evaluations - self._claimed)
        self._claimed = search.evaluations
        everyone = np.arange(self._count)
        if self._migrator:
            message = self._migrator.send(epoch, search)
        else:
            message = Message(epoch, self._island, everyone, population[:0], everyone[:0])
        return replace(
            message, recipients=everyone, payload=PortfolioPayload(claim, message.payload)
        )

    def receive(
        self, epoch: int, messages: Sequence[Message], search: Search
    ) -> tuple[Arrivals, Mask] | None:
        if not messages:
            return None
        budget, n_obj = self._budget, search.problem.n_obj
        self._ledger = budget.entered(self._ledger, messages, n_obj)
        self._sizes = dealt(budget.planned, self._ledger.credit, budget.settings.floor)
        if not self._migrator:
            return None
        near = [messages[source] for source in self._migrator.sources(messages[0].epoch)]
        plain = [
            replace(message, payload=message.payload_as(PortfolioPayload).migration)
            for message in near
        ]
        return self._migrator.receive(epoch, plain, search)

    def sizes(self) -> Sequence[int] | None:
        return self._sizes

    def read_payload(self, flat: Floats) -> PortfolioPayload:
        """The claim's front stays flat, as a checkpoint does not say how wide it is."""
        spent, violation, size = flat[:3].tolist()
        end = 3 + int(size)
        rest = self._migrator.read_payload(flat[end:]) if self._migrator else None
        return PortfolioPayload(Claim(spent, violation, flat[3:end]), rest)

    def save(self) -> dict[str, Any]:
        return {
            "ledger": self._ledger._asdict(),
            "sizes": self._sizes,
            "claimed": self._claimed,
            "migrator": self._migrator.save() if self._migrator else None,
        }

    def restore(self, saved: dict[str, Any]) -> None:
        self._ledger = Ledger(**saved["ledger"])
        self._sizes, self._claimed = saved["sizes"], saved["claimed"]
        if self._migrator:
            self._migrator.restore(saved["migrator"])
