"""What an algorithm remembers between calls, and the keys under which that is stored."""

from collections.abc import Collection, Mapping
from types import SimpleNamespace
from typing import Any

from moea.arrays import Floats
from moea.core.encoding import SearchSpace
from moea.core.population import Population
from moea.core.steering import Steering
from moea.randomness import Rng

STORED_KEYS = {
    "assigned_directions": "region",
    "total_directions": "directions_in_all",
    "foreign_mates": "guests",
    "foreign_share": "guest_share",
    "region_of": "filed",
    "assigned_under": "filed_frame",
}
"""The key in a checkpoint of each name that differs from it. A key never changes."""

RETIRED_KEYS = frozenset({"homes", "bred", "local"})
"""Format 1 holds these, which described the last batch. A batch now carries its own context."""


class SearchState:
    """The names that the search gives every algorithm.

    A built-in algorithm declares its own in a subclass, which serves as a type alone.
    """

    rng: Rng
    lower: Floats
    upper: Floats
    generation: int
    horizon: int
    population: Population
    search_space: SearchSpace | None = None
    """The types of the variables. The search sets it anew on a resume, so it is not stored."""
    steering: Steering | None = None
    """The user's preferences, for a `Steerable` algorithm. They are not stored either."""
    violation_allowed: tuple[float, float] | None = None
    """Under the epsilon rule, the first tolerance and the present one."""
    assigned_directions: Floats | None = None
    """Reference directions to use in place of an even set."""
    total_directions: int | None = None
    """The size of the set that `assigned_directions` are a part of."""
    foreign_mates: Population | None = None
    """Solutions from elsewhere that may be mated with, but do not compete."""
    foreign_share: float = 0.0
    """The share of matings that take a foreign mate."""


class State(SimpleNamespace, SearchState):
    """All that changes in an algorithm. It adds any arrays, populations and numbers that it needs.

    Attributes:
        rng: The random stream; see `moea.randomness.numpy_generator`.
        lower: The lower bounds of the search.
        upper: The upper bounds of the search.
        generation: The generation being made; 1 is the initial population.
        horizon: The number of generations planned, for schedules that depend on the budget.
        population: The current solutions, which the algorithm sets.
    """


def stored(state: State, *, declared: bool) -> dict[str, Any]:
    """The state under its stored keys. The names of a user's algorithm pass through."""
    keys = STORED_KEYS if declared else {}
    return {
        keys.get(name, name): value
        for name, value in vars(state).items()
        if not (name == "search_space" and hasattr(value, "encoding"))
        and not (name == "steering" and hasattr(value, "preferences"))
    }


def restored(saved: Mapping[str, Any], declared: Collection[str] | None) -> State:
    """The inverse of `stored`. `declared` has the algorithm's names, if it declares them."""
    values = dict(saved)
    for name, key in STORED_KEYS.items():
        if key in values:
            # A user's algorithm may mean its own by the key, or may wrap a built-in one.
            values.setdefault(name, values[key] if declared is None else values.pop(key))
    if declared is not None:
        values = {k: v for k, v in values.items() if k in declared or k not in RETIRED_KEYS}
    return State(**values)
