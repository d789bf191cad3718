"""A problem: variables, objectives, constraints and the function that links them."""

import traceback
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from moea.arrays import Floats, Ints
from moea.core.limits import MAX_POPULATION, counted
from moea.errors import InputError
from moea.problems.arguments import check_names, finite_number, positive_number
from moea.problems.evaluation import Evaluation, screened
from moea.problems.fingerprint import digest
from moea.problems.outputs import Outputs, PointFailure, declared, signs_of
from moea.problems.space import Space
from moea.problems.time_limit import TimedOut, call_within


class Problem:
    """An optimisation problem: a function with its variables, objectives and constraints.

    Args:
        function: Takes a point: an array with `xl` and `xu`, a dict of named values with
            `variables`. Returns the objectives, or a tuple of them with the constraints and
            equalities that are declared, or a dict of all these by name.
        n_obj: The number of objectives, unless `objectives` names them.
        xl: The lower bound of each real variable, or one number for all.
        xu: The upper bounds, likewise.
        n_var: The number of variables, needed when both bounds are single numbers.
        variables: In place of `xl` and `xu`, a map from each name to `[lower, upper]`, a `Real`,
            `Integer`, `Binary` or `Choice`, or a dict with a `type`; or a `Space`.
        objectives: The objectives' names, by default f1, f2 and so on.
        maximize: The objectives to maximise: names, positions from 0, a flag for each, or one
            flag for all. The others are minimised.
        n_con: The number of inequality constraints, which are feasible at `<= 0`.
        constraints: Their names, by default g1, g2 and so on.
        n_eq: The number of equality constraints.
        equalities: Their names, by default h1, h2 and so on.
        tolerance: How far from 0 an equality may be and still be feasible.
        vectorized: Whether `function` takes all points at once, as rows or as a dict of columns.
        timeout: Seconds allowed for each point, after which it fails. None is no limit.
        name: The name in messages and records, by default the function's.

    Attributes:
        space: The variables, as a `Space`.
        objective_names: The name of each column of `F`.
        constraint_names: The name of each column of `G`: inequalities, then equalities.
        n_con: The number of columns of `G`, equalities included.
        signs: -1 for each maximised objective and 1 for each minimised one.
        has_front: Whether the true Pareto front is known.

    Raises:
        InputError: An argument is invalid, or contradicts another.
    """

    kind = "function"
    has_front = False
    recipe: dict[str, Any] | None = None
    """The name and options that `moea.problem` made it from, so that a run can make it again."""

    def __init__(
        self,
        function: Callable[[Any], Any],
        /,
        n_obj: int | None = None,
        xl: ArrayLike | None = None,
        xu: ArrayLike | None = None,
        *,
        n_var: int | None = None,
        variables: Mapping[str, Any] | Space | None = None,
        objectives: Sequence[str] | None = None,
        maximize: Iterable[str | int | bool] | bool = (),
        n_con: int | None = None,
        constraints: Sequence[str] | None = None,
        n_eq: int | None = None,
        equalities: Sequence[str] | None = None,
        tolerance: float = 1e-4,
        vectorized: bool = False,
        timeout: float | None = None,
        name: str | None = None,
    ) -> None:
        if not callable(function):
            raise InputError(f"{function!r:.80} is not a function; give one that takes a point.")
        if not isinstance(vectorized, bool):
            raise InputError(f"vectorized is {vectorized!r}; it should be true or false.")
        self.name = str(name or getattr(function, "__name__", type(function).__name__))
        self.vectorized = vectorized
        self.space = _space_of(xl, xu, n_var, variables)
        self.xl, self.xu = self.space.xl, self.space.xu
        self.objective_names = declared("objectives", n_obj, objectives)
        self._outputs = Outputs(
            self.name,
            objectives=self.objective_names,
            constraints=declared("constraints", n_con, constraints),
            equalities=declared("equalities", n_eq, equalities),
        )
        check_names(self.space.names + self._outputs.names)
        self.n_var, self.n_obj = len(self.xl), len(self.objective_names)
        self.constraint_names = self._outputs.names[self.n_obj :]
        self.n_con = len(self.constraint_names)
        self.signs = signs_of(self.objective_names, maximize)
        self._function = function
        self._by_name = variables is not None
        self._timeout = None if timeout is None else positive_number("timeout", timeout)
        self._tolerance = finite_number("tolerance", tolerance)
        if self._tolerance < 0:
            raise InputError(f"tolerance is {tolerance}; it should be 0 or more.")

    def __repr__(self) -> str:
        return f"<Problem {self.name}: n_var={self.n_var}, n_obj={self.n_obj}, n_con={self.n_con}>"

    @property
    def timeout(self) -> float | None:
        """The seconds that a point may take."""
        return self._timeout

    def evaluate(self, X: ArrayLike, ids: Ints | None = None) -> Evaluation:
        """Evaluate a batch of points. A point that fails is reported in `errors`, never raised.

        Args:
            X: The points in the user's units, of shape (points, n_var). A category is its index.
            ids: An identifier for each point, passed to external programs; by default its row.

        Returns:
            The objectives, the constraints and the cause of each failure.

        Raises:
            InputError: `X` has the wrong shape, or the function's result is not as declared.
        """
        X = self.space.shaped(X, "X")
        values = np.full((len(X), self.n_obj + self.n_con), np.nan)
        errors: dict[int, str] = {}
        if self.vectorized:
            self._evaluate_block(X, values, 0, errors)
        else:
            for row, point in enumerate(self._points(X, ids)):
                if cause := self._attempt(point, values[row], 1):
                    errors[row] = cause
        if n_eq := len(self._outputs.kinds.get("equalities", ())):
            values[:, -n_eq:] = np.abs(values[:, -n_eq:]) - self._tolerance
        return screened(values, self.n_obj, self._outputs.names, errors)

    def pareto_front(self, count: int = 1000, *, approximate: bool = False) -> Floats:
        """Sample the true Pareto front.

        Args:
            count: The number of points wanted.
            approximate: Whether to accept the problem's usual approximation of an unknown front.

        Returns:
            Objective vectors spread over the front, one to a row.

        Raises:
            InputError: The front is not known, or `count` is out of range.
        """
        return self._front(counted("count", count, 1, MAX_POPULATION), approximate)

    def fingerprint(self) -> str:
        """A digest of the definition, the user's code and the data that this code refers to.

        Returns:
            32 hexadecimal digits, the same in every process.
        """
        outputs = self._outputs.kinds, self.signs, self._tolerance
        return digest((self.space.describe(), outputs, self._function))

    def _front(self, count: int, approximate: bool) -> Floats:
        raise InputError(
            f"no Pareto front is known for {self.name}, which is not built in; "
            "compare its results by hypervolume."
        )

    def _points(self, X: Floats, ids: Ints | None) -> Iterable[Any]:
        return self.space.points(X) if self._by_name else X.copy()

    def _evaluate_block(self, X: Floats, out: Floats, first: int, errors: dict[int, str]) -> None:
        """Evaluate a block in one call, bisecting on failure to isolate the failing rows."""
        if not len(X):
            return
        cause = self._attempt(self.space.arguments(X) if self._by_name else X.copy(), out, len(X))
        if cause and len(X) == 1:
            errors[first] = cause
        elif cause:
            half = len(X) // 2
            self._evaluate_block(X[:half], out[:half], first, errors)
            self._evaluate_block(X[half:], out[half:], first + half, errors)

    def _attempt(self, argument: Any, out: Floats, points: int) -> str | None:
        """Call the function and fill `out`, or return why that failed."""
        try:
            if self._timeout is None:
                returned = self._function(argument)
            else:
                returned = call_within(self._timeout * points, self._function, argument)
        except TimedOut:
            return f"timed out after {self._timeout:g} s"
        except PointFailure as failure:
            return str(failure)
        except (Exception, SystemExit) as error:
            frames = error.__traceback__ and error.__traceback__.tb_next
            return "".join(traceback.format_exception(type(error), error, frames)).rstrip()
        try:
            self._outputs.fill(out, returned)
        except PointFailure as failure:
            out[...] = np.nan
            return str(failure)
        return None


def _space_of(xl: Any, xu: Any, n_var: int | None, variables: Any) -> Space:
    if variables is None and xl is not None and xu is not None:
        return Space.box(xl, xu, n_var)
    if variables is None or xl is not None or xu is not None:
        raise InputError("give either both bounds, xl and xu, or named variables.")
    space = variables if isinstance(variables, Space) else Space(variables)
    if n_var not in (None, len(space.names)):
        raise InputError(f"n_var is {n_var}, but {len(space.names)} are named; drop n_var.")
    return space
