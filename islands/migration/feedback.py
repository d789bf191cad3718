"""What became of migrants: the receiver measures it, and reports it to the sender."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from islands.exchange import Arrivals
from moea.arrays import Floats, Ints, Mask
from moea.core.population import Population
from moea.ranking.improvement import front_improvement, front_sample

_KEPT = 32
"""The outcomes that an island keeps for each edge."""


class Outcome(NamedTuple):
    """What became of one batch of migrants, measured one epoch after it arrived.

    Attributes:
        epoch: The epoch in which it was sent.
        sent: The migrants in it.
        accepted: Those that entered the receiver's population.
        survived: Those that were still there.
        offspring: The receiver's solutions whose first parent was an accepted migrant.
        gain: The advance of the receiver's front in that epoch, as a share of its range.
    """

    epoch: int
    sent: int
    accepted: int
    survived: int
    offspring: int
    gain: float


REPORT_WIDTH = 1 + len(Outcome._fields)
"""A report is a row of numbers: the island at the other end of the edge, and then an outcome."""


class Feedback:
    """One island's record of its front's gain, of the migrants it took, and of those it sent."""

    def __init__(self, island: int) -> None:
        self.gain = 0.0
        self.outcomes: dict[int, tuple[Outcome, ...]] = {}
        self._island = island
        self._front: Population | None = None
        self._batches: list[tuple[int, int, int, Ints]] = []
        """The source, epoch, size and accepted ids of each batch that is not reported yet."""

    def note_arrivals(self, arrivals: Arrivals, accepted: Mask) -> None:
        stamps = zip(arrivals.source.tolist(), arrivals.epoch.tolist(), strict=True)
        for source, epoch in dict.fromkeys(stamps):
            rows = (arrivals.source == source) & (arrivals.epoch == epoch)
            ids = arrivals.migrants.id[rows & accepted]
            self._batches.append((source, epoch, int(rows.sum()), ids))

    def end_epoch(self, population: Population) -> Floats:
        """Measure the epoch's gain. Returns a report for each batch that came at its start."""
        before, self._front = self._front, front_sample(population)
        self.gain = 0.0 if before is None else front_improvement(before, self._front)
        # An algorithm may hold one solution in several rows.
        parents = population.parent[np.unique(population.id, return_index=True)[1]]
        reports = []
        for source, epoch, sent, ids in self._batches:
            survived, offspring = population.holds(ids).sum(), np.isin(parents, ids).sum()
            reports.append((source, epoch, sent, len(ids), survived, offspring, self.gain))
        self._batches = []
        return np.array(reports, np.float64).reshape(-1, REPORT_WIDTH)

    def read_reports(self, target: int, reports: Floats) -> None:
        """Keep those of `target`'s reports that are about this island's migrants."""
        for source, *outcome in reports.tolist():
            if source == self._island:
                self._keep(target, outcome)

    def save(self) -> dict[str, Any]:
        rows = [(target, *x) for target, outcomes in self.outcomes.items() for x in outcomes]
        return {
            "gain": self.gain,
            "front": self._front,
            "batches": self._batches,
            "outcomes": np.array(rows, np.float64).reshape(-1, REPORT_WIDTH),
        }

    def restore(self, saved: dict[str, Any]) -> None:
        self.gain, self._front, self._batches = saved["gain"], saved["front"], saved["batches"]
        self.outcomes = {}
        for target, *outcome in saved["outcomes"].tolist():
            self._keep(int(target), outcome)

    def _keep(self, target: int, numbers: Sequence[float]) -> None:
        epoch, sent, accepted, survived, offspring = map(int, numbers[:-1])
        outcome = Outcome(epoch, sent, accepted, survived, offspring, numbers[-1])
        self.outcomes[target] = (*self.outcomes.get(target, ()), outcome)[-_KEPT:]
