"""What a search knows of its user's aim, limits and weights."""

from typing import NamedTuple, Protocol

from moea.arrays import Ints
from moea.core.population import Population


class Selection(NamedTuple):
    """The rows that a steered search keeps.

    Attributes:
        preferred: The most preferred rows in order, and then alternatives round the first.
        outline: Other rows, which mark the ends of the whole front and so its ranges.
    """

    preferred: Ints
    outline: Ints


class Steering(Protocol):
    """Selects solutions by preferences. The caller sees to the constraints."""

    def select(
        self, pool: Population, count: int, leading: int, *, early: bool = False
    ) -> Selection:
        """Up to `count` preferred rows, the first `leading` by preference alone.

        While it is `early`, a range that is narrow beside the aim is taken as not yet found.
        """

    def order(self, pool: Population, known: Population) -> Ints:
        """All rows of `pool`, best first, by the ranges of the front of `known`."""

    def front(self, pool: Population) -> Population:
        """The front within the limits, and the part of the whole front that is outside them."""
