"""The options and the parts that every built-in algorithm has."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, ClassVar, Literal, Self, get_type_hints

import numpy as np
from pydantic import Field, model_validator

from moea.arrays import Floats
from moea.core.limits import MAX_POPULATION
from moea.core.population import Population
from moea.core.settings import Settings
from moea.core.state import SearchState
from moea.decomposition.reference_directions import directions_for, users_directions
from moea.errors import InputError
from moea.operators.constraints import ConstraintRule, epsilon, feasibility_first
from moea.operators.variation import Crossover, Mutation, Variation
from moea.problems.points import users_operator


class AlgorithmOptions(Settings):
    """The options that all algorithms have.

    `preset = "paper"` replaces the defaults by `PAPER`, of the class and of its bases. Given
    options still win.
    """

    PAPER: ClassVar[dict[str, Any]] = {"normalize": False, "operators": "real"}

    population: int = Field(100, ge=2, le=MAX_POPULATION, description="Solutions kept.")
    preset: Literal["default", "paper"] = Field("default", description="Whose defaults to use.")
    normalize: bool = Field(True, description="Bring objectives of unlike scales to one scale.")
    operators: Literal["typed", "real"] = Field(
        "typed", description="Vary each variable as its type suits, or all as real numbers."
    )
    crossover: Any = Field(None, description="Your own crossover(a, b, rng), or its FILE.py:NAME.")
    mutation: Any = Field(None, description="Your own mutation(x, rng), or its FILE.py:NAME.")
    constraints: Literal["feasibility", "epsilon"] = Field(
        "feasibility", description="Feasibility first, or a tolerance that shrinks to zero."
    )

    @model_validator(mode="before")
    @classmethod
    def _apply_preset(cls, values: Any) -> Any:
        if isinstance(values, Mapping) and values.get("preset") == "paper":
            tables = [vars(base).get("PAPER", {}) for base in reversed(cls.__mro__)]
            return {key: x for table in (*tables, values) for key, x in table.items()}
        return values

    def option_values(self) -> dict[str, Any]:
        """Every option by name, with any user's object among them left as it is."""
        return {name: getattr(self, name) for name in type(self).model_fields}


class BuiltinAlgorithm(AlgorithmOptions):
    """The base of the built-in algorithms. `STATE` declares what one keeps."""

    STATE: ClassVar[type[SearchState]]
    STACKED: ClassVar[tuple[str, ...] | None] = None
    """If its steps work on a `Stack`, the arrays of its state that have a row for each solution."""

    @model_validator(mode="after")
    def _check_operators(self) -> Self:
        self.users_operators  # noqa: B018
        return self

    @cached_property
    def users_operators(self) -> dict[str, Callable[..., Any]]:
        """The user's own `crossover` and `mutation`, loaded, where they are given."""
        given = {"crossover": self.crossover, "mutation": self.mutation}
        return {role: users_operator(role, x) for role, x in given.items() if x is not None}

    def variation_of(self, crossover: Crossover, mutation: Mutation) -> Variation:
        """These operators for real numbers, with what the options put beside or in their place."""
        own, typed = self.users_operators, self.operators == "typed"
        return Variation(crossover, mutation, typed, own.get("crossover"), own.get("mutation"))

    @property
    def uses_horizon(self) -> bool:
        return self.constraints == "epsilon"

    @cached_property
    def stacks(self) -> bool:
        """Whether islands can step as one stack. A subclass may have changed the steps."""
        is_written_so = vars(type(self)).get("STACKED") is not None
        return is_written_so and self.constraints == "feasibility" and not self.users_operators

    @cached_property
    def violation(self) -> ConstraintRule:
        """The rule that gives the violation by which solutions are ordered."""
        return epsilon if self.constraints == "epsilon" else feasibility_first

    def declared_state(self) -> Mapping[str, Any]:
        return get_type_hints(self.STATE)


class DirectionBased(BuiltinAlgorithm):
    """An algorithm over reference directions, with the defaults of the `Splittable` protocol."""

    SHARES_DIRECTIONS: ClassVar[bool] = False
    """Whether it can keep more solutions than it has directions."""

    directions: Any = Field(
        None, description="Your own reference directions, as rows, or their FILE.py:NAME."
    )

    @model_validator(mode="before")
    @classmethod
    def _read_directions(cls, values: Any) -> Any:
        """They are kept as lists, so that a run stores them. They also set the population."""
        if not isinstance(values, Mapping) or values.get("directions") is None:
            return values
        rows = users_directions(values["directions"]).tolist()
        return {"population": max(len(rows), 2), **values, "directions": rows}

    @model_validator(mode="after")
    def _check_population(self) -> Self:
        count = self.population if self.directions is None else len(self.directions)
        if count > self.population or (count < self.population and not self.SHARES_DIRECTIONS):
            raise InputError(
                f"population is {self.population} and directions has {count}; this algorithm needs "
                f"{'at least' if self.SHARES_DIRECTIONS else 'exactly'} one solution for each of "
                "two or more directions. Leave population out, or give other directions."
            )
        return self

    def own_lattice(self, n_obj: int) -> Floats | None:
        """The user's directions on the unit simplex, if there are any."""
        if self.directions is None:
            return None
        rows = np.array(self.directions)
        if rows.shape[1] != n_obj:
            raise InputError(
                f"directions has {rows.shape[1]} columns; give one for each of the {n_obj} "
                "objectives."
            )
        return np.asarray(rows / rows.sum(axis=1, keepdims=True))

    def lattice(self, state: SearchState, n_obj: int, count: int) -> Floats:
        """Its directions: those assigned to it as a group, the user's, or `count` even ones."""
        own = self.own_lattice(n_obj) if state.assigned_directions is None else None
        return directions_for(state, n_obj, count) if own is None else own

    def resized(self, population: int) -> Self:
        return self.model_copy(update={"population": population})

    def aims(self, lattice: Floats) -> Floats:
        return lattice

    def shortlist(self, state: Any, outsiders: Population) -> Population:
        return outsiders

    def selects_from_pool(self) -> bool:
        return False

    def demand(self, state: Any) -> float:
        return 0.0

    def demand_floor(self) -> float | None:
        return None

    def options_for_splitting(self) -> dict[str, Any]:
        return {}
