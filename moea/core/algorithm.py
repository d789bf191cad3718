"""What an algorithm must do, and the hooks that it may add. Ours and users' are treated alike."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Protocol, Self, runtime_checkable

from moea.arrays import Floats, Ints
from moea.core.population import BatchContext, Population
from moea.errors import InputError


class _Points(NamedTuple):
    X: Floats
    parent: Ints


class Batch(_Points):
    """Points that an algorithm wants evaluated. It unpacks as `X, parent`.

    Args:
        X: A row for each point, inside the state's bounds.
        parent: The id of each point's first parent.
        context: Named arrays with an entry for each point. `tell` gets them back as
            `offspring.context`, so several batches can be outstanding at once.
    """

    context: BatchContext | None = None

    def __new__(cls, X: Floats, parent: Ints, context: BatchContext | None = None) -> Self:
        batch = tuple.__new__(cls, (X, parent))
        if context is not None:
            batch.context = context
        return batch


@runtime_checkable
class Algorithm(Protocol):
    """An evolutionary algorithm: frozen settings, and steps that change only a `State`."""

    @property
    def population(self) -> int:
        """The number of evaluations in a generation."""

    def start(self, state: Any, first: Population) -> None:
        """Set `state.population`, and all else that the algorithm keeps.

        Args:
            state: The `State` to fill.
            first: The evaluated first generation, of `population` points.
        """

    def ask(self, state: Any, limit: int) -> Batch:
        """Propose points to evaluate.

        Args:
            state: The algorithm's `State`.
            limit: The most points to propose; at most `population`.

        Returns:
            Between 1 and `limit` points.
        """

    def tell(self, state: Any, offspring: Population) -> None:
        """Let an evaluated batch compete for survival.

        Args:
            state: The algorithm's `State`.
            offspring: The batch in its order, with its `context`.
        """

    def accept(self, state: Any, outsiders: Population) -> None:
        """Let solutions that were evaluated elsewhere compete for survival.

        Args:
            state: The algorithm's `State`.
            outsiders: Any number of them, such as migrants.
        """


@runtime_checkable
class Reseating(Protocol):
    """An algorithm that derives state from its population."""

    def reseat(self, state: Any, population: Population) -> None:
        """Make this the population, whatever its merit, and renew what is derived from it."""


@runtime_checkable
class Offering(Protocol):
    """An algorithm whose migrants may come from other solutions than its population."""

    def offered(self, state: Any) -> Population:
        """The solutions from which migrants are selected."""


@runtime_checkable
class Scheduled(Protocol):
    """An algorithm whose steps may depend on the planned length of the run."""

    @property
    def uses_horizon(self) -> bool:
        """Whether, with its present options, it reads `state.horizon`."""


@runtime_checkable
class Steerable(Protocol):
    """An algorithm that may follow an aim, limits and weights."""

    @property
    def steerable(self) -> bool:
        """Whether it selects by `state.steering`, where that is set."""


@runtime_checkable
class DeclaresState(Protocol):
    """An algorithm that lists the names and types of its state, as the built-in ones do."""

    def declared_state(self) -> Mapping[str, Any]:
        """The type of each name that its state can hold."""


@runtime_checkable
class Splittable(Algorithm, Protocol):
    """An algorithm over reference directions, which can work on any subset of them."""

    @property
    def normalize(self) -> bool:
        """Whether it brings the objectives to one scale."""

    def resized(self, population: int) -> Self:
        """The same algorithm with another population."""

    def aims(self, lattice: Floats) -> Floats:
        """The direction along which the optimum of each row of a lattice lies."""

    def shortlist(self, state: Any, outsiders: Population) -> Population:
        """Those among very many outsiders that are worth a full selection."""

    def selects_from_pool(self) -> bool:
        """Whether it treats offspring as it does outsiders, so that one selection serves both."""

    def demand(self, state: Any) -> float:
        """How much its directions stand to gain from more evaluations."""

    def demand_floor(self) -> float | None:
        """The effort that any direction gets, in mean demands; None if effort is fixed."""

    def options_for_splitting(self) -> dict[str, Any]:
        """Options that must change, and to what, since they assume a view of the whole front."""


def uses_horizon(algorithm: object) -> bool:
    """Whether an algorithm needs to know the length of the run."""
    return isinstance(algorithm, Scheduled) and bool(algorithm.uses_horizon)


def check_steerable(algorithm: object) -> None:
    """Refuse an algorithm that would ignore the user's preferences."""
    if not (isinstance(algorithm, Steerable) and algorithm.steerable):
        name = type(getattr(algorithm, "whole", algorithm)).__name__
        raise InputError(
            f"the algorithm {name} cannot be steered by an aim, limits or weights. Use the "
            "default, auto, or leave them out and give them to `choose` after the run."
        )
