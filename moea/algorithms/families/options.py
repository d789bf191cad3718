"""The options and the parts that every built-in algorithm has."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar, Literal, Self, get_type_hints

from pydantic import Field, model_validator

from moea.arrays import Floats
from moea.core.limits import MAX_POPULATION
from moea.core.population import Population
from moea.core.settings import Settings
from moea.core.state import SearchState
from moea.operators.constraints import ConstraintRule, feasibility_first


class AlgorithmOptions(Settings):
    """The options that all algorithms have, and the tables of other defaults.

    `preset = "paper"` replaces the defaults by the first release's, and those by `PAPER`. Given
    options still win. A class lists only its own `ADDED` and `FORMER`; its bases' count too.
    """

    PAPER: ClassVar[dict[str, Any]] = {"normalize": False}
    ADDED: ClassVar[dict[str, Any]] = {}
    """Options that the first release lacked, each with the value that does what it did."""
    FORMER: ClassVar[dict[str, Any]] = {}
    """Options of the first release whose default has changed, each with the default that it had."""

    population: int = Field(100, ge=2, le=MAX_POPULATION, description="Solutions kept.")
    preset: Literal["default", "paper"] = Field("default", description="Whose defaults to use.")
    normalize: bool = Field(True, description="Bring objectives of unlike scales to one scale.")

    @model_validator(mode="before")
    @classmethod
    def _apply_preset(cls, values: Any) -> Any:
        if isinstance(values, Mapping) and values.get("preset") == "paper":
            return cls.released_defaults() | cls.PAPER | dict(values)
        return values

    @classmethod
    def added_options(cls) -> dict[str, Any]:
        """`ADDED` of this class and its bases."""
        return cls._merged("ADDED")

    @classmethod
    def released_defaults(cls) -> dict[str, Any]:
        """The options under which it runs as in the first release, where those may be needed."""
        return cls._merged("FORMER") | cls.added_options()

    @classmethod
    def _merged(cls, table: str) -> dict[str, Any]:
        return {k: v for base in cls.__mro__[::-1] for k, v in vars(base).get(table, {}).items()}

    def option_values(self) -> dict[str, Any]:
        """Every option by name, with any user's object among them left as it is."""
        return {name: getattr(self, name) for name in type(self).model_fields}


class BuiltinAlgorithm(AlgorithmOptions):
    """The base of the built-in algorithms. `STATE` declares what one keeps."""

    STATE: ClassVar[type[SearchState]]

    @cached_property
    def violation(self) -> ConstraintRule:
        """The rule that gives the violation by which solutions are ordered."""
        return feasibility_first

    def declared_state(self) -> Mapping[str, Any]:
        return get_type_hints(self.STATE)


class DirectionBased(BuiltinAlgorithm):
    """An algorithm over reference directions, with the defaults of the `Splittable` protocol."""

    def resized(self, population: int) -> Self:
        return self.model_copy(update={"population": population})

    def aims(self, lattice: Floats) -> Floats:
        return lattice

    def shortlist(self, state: Any, outsiders: Population) -> Population:
        return outsiders

    def demand(self, state: Any) -> float:
        return 0.0

    def demand_floor(self) -> float | None:
        return None

    def options_for_splitting(self) -> dict[str, Any]:
        return {}
