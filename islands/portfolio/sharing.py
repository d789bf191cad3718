"""Migration, with a claim in every message from which all islands deal out the same budget."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from islands.exchange import Arrivals, Exchange, Message
from islands.migration.archipelago import Archipelago
from islands.portfolio.credit import Claim, Ledger, dealt
from islands.spec import Spec
from moea.arrays import Floats, Mask
from moea.core.population import FAILED
from moea.decomposition.reference_directions import directions
from moea.decomposition.scalarizing import inverted
from moea.errors import InputError
from moea.search import Search

_DIRECTIONS = 100
_LEAST_WEIGHT = 0.01


class SharedBudget:
    """An archipelago whose islands also tell all the others what their offspring achieved."""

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
        migrator = self._archipelago.exchange(island)
        return PortfolioExchange(island, self, migrator) if len(self.algorithms) > 1 else migrator

    def forget_before(self, epoch: int) -> None:
        self._archipelago.forget_before(epoch)
        self._ledgers = {kept: ledger for kept, ledger in self._ledgers.items() if kept >= epoch}

    def entered(self, ledger: Ledger, messages: Sequence[Message], n_obj: int) -> Ledger:
        """`ledger` after one epoch's messages. It is alike for all, so a process does it once."""
        epoch = messages[0].epoch
        if epoch not in self._ledgers:
            claims = [_opened(message.note, n_obj)[0] for message in messages]
            weights = inverted(directions(n_obj, _DIRECTIONS), _LEAST_WEIGHT)
            self._ledgers[epoch] = ledger.after(claims, weights, self.settings.memory)
        return self._ledgers[epoch]


class PortfolioExchange:
    """One island's side. Its messages reach every island, itself included."""

    def __init__(self, island: int, budget: SharedBudget, migrator: Exchange | None) -> None:
        self._island = island
        self._budget = budget
        self._migrator = migrator
        self._count = count = len(budget.planned)
        self._ledger = Ledger(np.full(count, 1 / count), FAILED, np.empty((0, 0)))
        self._sizes: list[int] | None = None
        self._claimed = 0

    def sources(self, epoch: int) -> Sequence[int]:
        return range(self._count)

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
        return replace(message, recipients=everyone, note=_sealed(claim, message.note))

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
        plain = [replace(message, note=_opened(message.note, n_obj)[1]) for message in near]
        return self._migrator.receive(epoch, plain, search)

    def sizes(self) -> Sequence[int] | None:
        return self._sizes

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


def _sealed(claim: Claim, rest: Floats) -> Floats:
    return np.concatenate([[claim.spent, claim.violation, claim.F.size], claim.F.ravel(), rest])


def _opened(note: Floats, n_obj: int) -> tuple[Claim, Floats]:
    """The claim, and the migrator's own note."""
    spent, violation, size = note[:3].tolist()
    end = 3 + int(size)
    return Claim(spent, violation, note[3:end].reshape(-1, n_obj)), note[end:]
