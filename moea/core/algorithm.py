"""What an algorithm must do. Ours and the user's are treated alike."""

from typing import NamedTuple, Protocol, runtime_checkable

from moea.arrays import Floats, Ints
from moea.core.population import Population
from moea.core.state import State


class Batch(NamedTuple):
    """Points to evaluate, inside the state's bounds, and the id of each one's first parent."""

    X: Floats
    parent: Ints


@runtime_checkable
class Algorithm(Protocol):
    """Frozen settings. All that changes lives in the `State`, and the caller owns the loop."""

    @property
    def population(self) -> int:
        """The number of evaluations in a generation."""

    def start(self, state: State, first: Population) -> None:
        """Set `state.population`, and all else, from `population` evaluated points."""

    def ask(self, state: State, limit: int) -> Batch:
        """Propose between 1 and `limit` points; `limit` is at most `population`."""

    def tell(self, state: State, offspring: Population) -> None:
        """Take the last batch, evaluated and in its order."""

    def accept(self, state: State, outsiders: Population) -> None:
        """Let any number of solutions evaluated elsewhere compete for a place."""
