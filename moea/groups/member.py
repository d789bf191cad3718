"""What the exchange between groups needs of each, whatever its algorithm."""

from collections.abc import Sequence
from typing import Any, Protocol

from moea.arrays import Ints, Mask
from moea.core.algorithm import Algorithm
from moea.core.population import Population
from moea.core.state import State
from moea.groups.consensus import Consensus, GroupSummary


class Member(Algorithm, Protocol):
    """One group: an algorithm on a region of the front. It sends, and receives, in this order."""

    number: int
    resizes: bool
    """Whether its team deals the evaluations anew."""
    selects_once: bool
    """Whether its offspring wait for the arrivals, to go through one selection with them."""

    def mates(self, state: Any, hosts: int) -> Population:
        """Equally many elite rows for each of `hosts` groups. They arrive as `foreign_mates`."""

    def leavers(self, state: Any, epoch: int) -> tuple[Population, Ints]:
        """The rows that belong elsewhere, and the group to which each is sent."""

    def summary(self, state: Any, epoch: int) -> GroupSummary: ...

    def agree(
        self, summaries: Sequence[GroupSummary], before: State | None, epoch: int
    ) -> Consensus:
        """The consensus from its team's summaries. Every group of the team finds the same."""

    def follow(self, state: Any, frame: Any) -> None:
        """Adopt the frame of a consensus."""

    def hear(self, state: Any, summaries: Sequence[GroupSummary]) -> None:
        """Take note of the summaries from other teams."""

    def arrived(self, state: Any, rows: Population, from_team: Mask) -> Mask:
        """Which of the rows that were sent here are to compete here."""

    def settle(self, state: Any) -> None:
        """Let all that is waiting compete. It ends each generation."""
