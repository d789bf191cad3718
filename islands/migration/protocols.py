"""What each of the four migration policies is called with, and what it returns.

A plain function will do for any of them. One with the attribute `needs_feedback = True` can read
`context.outcomes` and `context.gain`.
"""

from collections.abc import Iterable
from typing import Any, Protocol, runtime_checkable

from numpy.random import Generator
from numpy.typing import ArrayLike

from islands.migration.policy import Context
from moea.core.population import Population


class TopologyPolicy(Protocol):
    """Who sends to whom."""

    def __call__(self, islands: int, epoch: int, rng: Generator, /) -> Any:
        """Edges as (source, target) or (source, target, probability), or a networkx graph."""


class SchedulePolicy(Protocol):
    """At which epochs an island sends."""

    def __call__(self, population: Population, context: Context, /) -> bool:
        """Whether it sends now."""


class SelectionPolicy(Protocol):
    """Which solutions leave."""

    def __call__(self, population: Population, count: int, context: Context, /) -> ArrayLike:
        """Their row numbers. The population holds no repeat and no failed evaluation."""


class ReplacementPolicy(Protocol):
    """Which solutions make room."""

    def __call__(
        self, population: Population, migrants: Population, context: Context, /
    ) -> ArrayLike | None:
        """The row that each migrant takes, or -1; None leaves the choice to the algorithm."""


@runtime_checkable
class MayBeStatic(Protocol):
    """A topology that, if `static`, is asked only once."""

    @property
    def static(self) -> bool: ...


@runtime_checkable
class ChoosesTargets(Protocol):
    """A topology whose edges are candidates, among which each island chooses for itself."""

    def choose(self, targets: list[int], context: Context, /) -> Iterable[int]:
        """Those of `targets` that the island sends to now."""


@runtime_checkable
class MayNeedReceiver(Protocol):
    """A selection that, if `needs_receiver`, is asked for each edge with `context.receiver`."""

    @property
    def needs_receiver(self) -> bool: ...
