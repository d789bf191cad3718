"""A problem that ships with the package: a compiled function, and its front where known."""

import math
from collections.abc import Callable
from importlib import import_module
from typing import Any

from numpy.typing import ArrayLike

from moea.arrays import Floats, Ints
from moea.core.population import no_columns
from moea.errors import InputError
from moea.kernels.jit import kernel
from moea.problems.definition import Problem
from moea.problems.evaluation import Evaluation, screened


class Builtin(Problem):
    """A built-in problem, evaluated by a compiled function.

    `function(X, *constants)` gives the objectives, with any constraints as further columns.
    If `unknown` says why the true front is not known, `front` is only an approximation of it.
    """

    kind = "builtin"

    def __init__(
        self,
        name: str,
        function: Callable[..., Floats],
        constants: tuple[Any, ...] = (),
        *,
        front: Callable[[int], Floats],
        unknown: str = "",
        **definition: Any,
    ) -> None:
        super().__init__(function, name=name, vectorized=True, **definition)
        self.has_front = not unknown
        self._constants = constants
        self._sample_front = front
        self._unknown = unknown

    def evaluate(self, X: ArrayLike, ids: Ints | None = None) -> Evaluation:
        function: Callable[..., Floats] = self._function
        values = function(self.space.shaped(X, "X"), *self._constants)
        if self.n_con or not _all_finite(values):
            return screened(values, self.n_obj, self._outputs.names, {})
        return Evaluation(values, no_columns(len(values)), {})

    def renamed(self, name: str) -> "Builtin":
        """This problem, under the name that another suite gives it."""
        self.name = name
        return self

    def _identity(self) -> tuple[Any, ...]:
        return self.name, self.n_obj, self.xl, self.xu, self._constants

    def _front(self, count: int, approximate: bool) -> Floats:
        if self._unknown and not approximate:
            raise InputError(
                f"the true front of {self.name} with {self.n_obj} objectives is not known: "
                f"{self._unknown}. pareto_front(count, approximate=True) gives that instead, "
                'and the option front = "approximate" scores runs by it.'
            )
        return self._sample_front(count)

    def __getstate__(self) -> dict[str, Any]:
        # numba would pickle a kernel's code, and the copy would compile again without the cache.
        function = self._function
        return vars(self) | {"_function": (function.__module__, function.__name__)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        module, name = state["_function"]
        vars(self).update(state, _function=getattr(import_module(module), name))


@kernel
def _all_finite(values: Floats) -> bool:
    """Whether every value is finite, in one pass.

    numpy takes two calls for this, and a dot product would set the BLAS's threads spinning.
    """
    finite = True
    for value in values.flat:
        finite &= math.isfinite(value)
    return finite
