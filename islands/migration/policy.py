"""What a policy is told, and how a setting becomes one."""

import copy
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from islands.migration.feedback import Feedback, Outcome
from moea.arrays import Floats
from moea.core.population import Population
from moea.core.settings import Settings
from moea.errors import InputError, suggestion
from moea.reading import load_object

_MIGRATION_STREAM = 1


@dataclass
class Context:
    """The island and the moment for which a migration policy is called.

    Attributes:
        island: The island's number.
        generation: Its last generation.
        epoch: The epoch that this generation ends, from 1.
        lower: The lower bounds of the search.
        upper: The upper bounds of the search.
        memory: This policy's own on this island, and checkpointed: numbers, text and arrays.
        stream: The seed and the purpose from which `rng` is made.
        receiver: A sample of the receiver's `X`, for a selection whose `needs_receiver` is true.
        feedback: The record behind `outcomes` and `gain`, if any policy's `needs_feedback` is true.
    """

    island: int
    generation: int
    epoch: int
    lower: Floats
    upper: Floats
    memory: dict[str, Any]
    stream: tuple[int, ...]
    receiver: Floats | None = None
    feedback: Feedback | None = None
    _target: int | None = field(default=None, init=False, repr=False)
    _target_was_read: bool = field(default=False, init=False, repr=False)
    _restart: Callable[[Population | None], None] | None = field(
        default=None, init=False, repr=False
    )

    @property
    def target(self) -> int | None:
        """The island that `select` chooses for, or else None. Reading it gets a call for each."""
        self._target_was_read = True
        return self._target

    def restart(self, keep: Population | None = None) -> None:
        """Start this island again from a population of random points, which the budget pays for.

        Args:
            keep: Solutions that take places in the new population, such as `population[rows]`.

        Raises:
            InputError: `keep` is not a population.
        """
        if self._restart is None:
            raise InputError("only the context that a run gives to a policy can restart an island.")
        if not isinstance(keep, Population | None):
            raise InputError(f"restart was given {keep!r:.80}; give population[rows], or nothing.")
        self._restart(keep)

    @property
    def outcomes(self) -> dict[int, tuple[Outcome, ...]]:
        """What became of this island's last 32 batches on each edge, by target and oldest first."""
        return dict(self._recorded().outcomes)

    @property
    def gain(self) -> float:
        """The advance of this island's front in this epoch, as a share of its range; 0 at first."""
        return self._recorded().gain

    @cached_property
    def rng(self) -> np.random.Generator:
        """The only source of chance that keeps a run repeatable."""
        seed, *purpose = self.stream
        key = (self.island, _MIGRATION_STREAM, self.epoch, *purpose)
        return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))

    def distances(self, X: Floats, others: Floats) -> Floats:
        """Measure distances between points, with every variable's range counting as 1.

        Args:
            X: Points of the search, a row for each.
            others: More of them.

        Returns:
            The squared distances, with a row for each of `X` and a column for each of `others`.
        """
        width = np.where(self.upper > self.lower, self.upper - self.lower, 1.0)
        return np.stack([(((X - other) / width) ** 2).sum(axis=1) for other in others], axis=1)

    def _recorded(self) -> Feedback:
        if self.feedback is None:
            raise InputError(
                "a migration policy reads context.outcomes or context.gain, which are measured "
                "only on request; give its class or function the attribute needs_feedback = True."
            )
        return self.feedback


def needs_feedback(policy: object) -> bool:
    """Whether a policy, or the function that it gives options to, asks for feedback."""
    own = policy.func if isinstance(policy, partial) else policy
    return bool(getattr(own, "needs_feedback", False))


def make_policy(
    setting: str, given: Any, registry: Mapping[str, type[Settings]], arguments: tuple[str, ...]
) -> Callable[..., Any]:
    """A fresh policy from a name, `FILE.py:NAME`, a table of `name` and options, or an object."""
    options = dict(given) if isinstance(given, Mapping) else {"name": given}
    if "name" not in options:
        raise InputError(f"{setting} is a table with no name. {suggestion('', registry)}")
    policy = options.pop("name")
    if isinstance(policy, str) and ":" not in policy:
        if policy.lower() not in registry:
            raise InputError(f"{setting} {policy!r} is not known. {suggestion(policy, registry)}")
        return registry[policy.lower()].parse(options, f"{setting}.")  # type: ignore[return-value]
    policy = load_object(policy) if isinstance(policy, str) else copy.deepcopy(policy)
    if not callable(policy):
        raise InputError(
            f"{setting} is {policy!r}; it should be a name, FILE.py:NAME, a function or a class."
        )
    try:
        if isinstance(policy, type):
            policy = policy(**options)
        elif options:
            policy = partial(policy, **options)
        inspect.signature(policy).bind(*arguments)
    except TypeError as error:
        raise InputError(
            f"{setting} cannot be used: {error}. It is called with ({', '.join(arguments)}), "
            "and a table's other keys are its options."
        ) from None
    return policy  # type: ignore[no-any-return]
