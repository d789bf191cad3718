"""Points in the form that the user's function takes, for their repair and their own operators."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from moea.arrays import Floats
from moea.core.encoding import Encoding
from moea.errors import InputError
from moea.problems.space import Space
from moea.randomness import Rng, numpy_generator
from moea.reading import load_object, users_code

_ARGUMENTS = {"repair": ("x",), "mutation": ("x",), "crossover": ("a", "b")}


def users_operator(role: str, given: Any) -> Callable[..., Any]:
    """Load a repair, a crossover or a mutation, and check that it can be called as one."""
    function: Callable[..., Any] = load_object(given) if isinstance(given, str) else given
    arguments = _ARGUMENTS[role]
    fits = callable(function) and not isinstance(function, type)
    try:
        keywords = {"rng": None} if takes_rng(function) else {}
        inspect.signature(function).bind(*arguments, **keywords)
    except TypeError:
        fits = False
    except ValueError:  # A compiled function may not tell its signature.
        pass
    if not fits or any(kind.__module__.startswith("pymoo.") for kind in type(function).__mro__):
        raise InputError(
            f"{given!r:.80} cannot be the {role}; give a function {role}({', '.join(arguments)}, "
            "rng) that returns a point, or its FILE.py:NAME. It may leave out rng."
        )
    return function


def takes_rng(function: Callable[..., Any]) -> bool:
    try:
        return "rng" in inspect.signature(function).parameters
    except ValueError:
        return False


@dataclass(frozen=True)
class PointForm:
    """How a problem's function takes points: by name or as arrays, singly or all at once."""

    space: Space
    by_name: bool
    vectorized: bool
    has_repair: bool

    @cached_property
    def encoding(self) -> Encoding:
        return self.space.encoding

    def apply(
        self, function: Callable[..., Any], role: str, rng: Rng, *batches: Floats
    ) -> list[Floats]:
        """Call a user's operator on each row of `batches`, which are in search coordinates.

        Returns a batch of its results, or two if it is a crossover that returns pairs.
        """
        keywords = {"rng": numpy_generator(rng)} if takes_rng(function) else {}
        calls = zip(*(self._arguments(self.space.to_values(Z)) for Z in batches), strict=True)
        with users_code(f"calling the {role}"):
            results = [function(*points, **keywords) for points in calls]
        groups = [results]
        if len(batches) == 2 and all(map(self._is_pair, results)):
            groups = [list(group) for group in zip(*results, strict=True)]
        source, count = f"the result of the {role}", len(batches[0])
        return [self.space.to_search(self._read(group, count, source)) for group in groups]

    def _arguments(self, X: Floats) -> list[Any]:
        if self.by_name:
            return [self.space.arguments(X)] if self.vectorized else self.space.points(X)
        X = X.astype(self.space.array_type)
        return [X] if self.vectorized else list(X)

    def _is_pair(self, result: Any) -> bool:
        if not isinstance(result, tuple | list) or len(result) != 2:
            return False
        depth = 2 if self.vectorized else 1
        return isinstance(result[0], Mapping) or np.ndim(result[0]) == depth

    def _read(self, results: list[Any], count: int, source: str) -> Floats:
        for result in results:
            if result is None or (self.by_name and not isinstance(result, Mapping)):
                form = "a dict of the variables" if self.by_name else "an array"
                raise InputError(f"{source} is {result!r:.80}; return {form}, like the one given.")
        if self.by_name:
            X = self.space.from_arguments(results[0] if self.vectorized else results, source)
        else:
            X = self.space.shaped(results[0] if self.vectorized else results, source)
        if len(X) != count:
            raise InputError(f"{source} has {len(X)} points for {count}; return one for each.")
        # What rounding has pushed just past a bound is no mistake.
        inside = np.clip(X, self.space.xl, self.space.xu)
        slack = 1e-12 * np.maximum(abs(self.space.xl), abs(self.space.xu))
        return self.space.checked(np.where(abs(inside - X) <= slack, inside, X), source)
