"""A problem: variables, objectives, constraints and the function that links them."""

import copy
import inspect
import os
import traceback
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from itertools import chain
from pathlib import Path
from time import perf_counter
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from moea.arrays import Floats, Ints
from moea.core.limits import MAX_POPULATION, counted
from moea.errors import InputError
from moea.problems.arguments import check_names, finite_number, positive_number
from moea.problems.evaluation import Evaluation, screened, taken
from moea.problems.extra_outputs import ExtraOutputs
from moea.problems.fingerprint import digest, fingerprint_of, identity, parts_of
from moea.problems.folders import DEFAULT_ROOT, FOLDER, new_folder, usable_root
from moea.problems.given_front import front_rows, is_approximate
from moea.problems.outputs import Outputs, PointFailure, declared, signs_of
from moea.problems.points import PointForm, users_operator
from moea.problems.space import Space
from moea.problems.time_limit import TimedOut, call_within

_FUNCTION_STREAM = 2**32 - 1
"""Keeps the points' random streams apart from those of the islands, which have their numbers."""


class Problem:
    """An optimisation problem: a function with its variables, objectives and constraints.

    Args:
        function: Takes a point: an array with `xl` and `xu`, a dict of named values with
            `variables`. Returns the objectives, or a tuple of them with the constraints and
            equalities that are declared, or a dict of all these by name, whose other items are
            kept as extra outputs. A second parameter `rng` with no default gets a numpy
            `Generator`, seeded by the run's seed and the point's id. One named `folder` gets the
            `Path` of a new, empty folder, which is kept as the extra output `folder`.
            None is for an `Optimizer`, whose points are evaluated elsewhere.
        n_obj: The number of objectives, unless `objectives` names them.
        xl: The lower bound of each real variable, or one number for all.
        xu: The upper bounds, likewise.
        n_var: The number of variables, needed when both bounds are single numbers.
        variables: In place of `xl` and `xu`, a map from each name to `[lower, upper]`, a `Real`,
            `Integer`, `Binary`, `Choice` or `Permutation`, or a dict with a `type`; or a `Space`.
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
        repair: Takes a new point as `function` does, and returns the one to evaluate and keep in
            its place. It may take `rng` too, and may be given as `FILE.py:NAME`.
        noisy: Whether the same point can give another result, so that it may be evaluated again.
            By default, whether `function` takes `rng`.
        front: The reference front for indicators and targets, in your signs: rows of objectives
            or a file of them. A built-in problem also takes `"approximate"`, for its stand-in.
        version: Your own name for this state of the model. A resume then goes by it, and not by
            the code and its data.
        files: The files and folders that the model reads. A run resumes only while their content
            is the same.
        folder: Where the folders of a function that takes `folder` are made. By default it is
            `evaluation-files` in the working directory.

    Attributes:
        space: The variables, as a `Space`.
        objective_names: The name of each column of `F`.
        constraint_names: The name of each column of `G`: inequalities, then equalities.
        n_con: The number of columns of `G`, equalities included.
        signs: -1 for each maximised objective and 1 for each minimised one.
        has_front: Whether the true Pareto front is known, or a `front` was given.
        given_front: The rows of `front`; None if none were given.
        has_stand_in: Whether the front is the problem's usual approximation.
        takes_rng: Whether the function draws random numbers that follow the run's seed.
        has_own_workers: Whether `evaluate` works on several points of a batch at once.

    Raises:
        InputError: An argument is invalid, or contradicts another.
    """

    kind = "function"
    has_front = False
    given_front: Floats | None = None
    has_stand_in = False
    scaled_indicators = False
    """Whether a run measures distances from the true front in units of that front's range."""
    recipe: dict[str, Any] | None = None
    """The name and options that `moea.problem` made it from, so that a run can make it again."""
    _seed = 0
    takes_rng = False
    has_own_workers = False
    repair: Callable[..., Any] | None = None
    _noisy: bool | None = None
    version: str | None = None
    files: tuple[Path, ...] = ()
    folder: Path | None = None

    def __init__(
        self,
        function: Callable[..., Any] | None,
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
        repair: Callable[..., Any] | str | None = None,
        noisy: bool | None = None,
        front: ArrayLike | os.PathLike[str] | None = None,
        version: str | int | None = None,
        files: Sequence[str | os.PathLike[str]] | None = None,
        folder: str | os.PathLike[str] | None = None,
    ) -> None:
        if function is None:
            function, name = _no_function, name or "problem"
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
        self._function: Callable[..., Any] = function
        if self.kind == "function" and _needs(function, "rng"):
            self.takes_rng = True
        if self.kind == "function" and _needs(function, FOLDER):
            self.folder = usable_root(Path(), DEFAULT_ROOT if folder is None else folder)
        elif folder is not None:
            raise InputError(
                f"folder is given, but {self.name} does not ask for one; give it a parameter "
                "`folder` with no default, after the point."
            )
        self._by_name = variables is not None
        self._timeout = None if timeout is None else positive_number("timeout", timeout)
        self._tolerance = finite_number("tolerance", tolerance)
        if self._tolerance < 0:
            raise InputError(f"tolerance is {tolerance}; it should be 0 or more.")
        self._outputs.tolerance = self._tolerance
        self._declare(repair, noisy)
        if front is not None:
            self._declare_front(front)
        self._identify(version, files)

    def __repr__(self) -> str:
        return f"<Problem {self.name}: n_var={self.n_var}, n_obj={self.n_obj}, n_con={self.n_con}>"

    @property
    def outputs(self) -> Outputs:
        """The reader of the function's results."""
        return self._outputs

    @property
    def timeout(self) -> float | None:
        """The seconds that a point may take."""
        return self._timeout

    @property
    def noisy(self) -> bool:
        """Whether a point may be evaluated again."""
        return self.takes_rng if self._noisy is None else self._noisy

    @property
    def point_form(self) -> PointForm:
        """How the function takes points, which is also how a repair or an operator does."""
        return PointForm(self.space, self._by_name, self.vectorized, self.repair is not None)

    def evaluate(self, X: ArrayLike, ids: Ints | None = None) -> Evaluation:
        """Evaluate a batch of points. A point that fails is reported in `errors`, never raised.

        Args:
            X: The points in the user's units, of shape (points, n_var). A category is its index.
            ids: An identifier for each point, for external programs and `rng`; by default its row.

        Returns:
            The objectives, the constraints, the cause of each failure and any extra outputs.

        Raises:
            InputError: `X` has the wrong shape, or the function's result is not as declared.
        """
        return self._evaluate(X, ids, None)[0]

    def evaluate_until_slow(self, X: Floats, ids: Ints, seconds: float) -> tuple[Evaluation, float]:
        """Evaluate points in turn, and stop after one that is slow, so that it can be saved.

        Args:
            X: The points, as for `evaluate`. A vectorized function gets them all.
            ids: An identifier for each point.
            seconds: The time from which a point counts as slow.

        Returns:
            The evaluation of the first points, and the time of the last if it was slow, or else 0.
        """
        if self.vectorized or len(X) == 1 or type(self).evaluate is not Problem.evaluate:
            return self.evaluate(X, ids), 0.0
        return self._evaluate(X, ids, seconds)

    def _evaluate(
        self, X: ArrayLike, ids: Ints | None, slow: float | None
    ) -> tuple[Evaluation, float]:
        if self._function is _no_function:
            _no_function(X)
        X = self.space.shaped(X, "X")
        values = np.full((len(X), self.n_obj + self.n_con), np.nan)
        errors: dict[int, str] = {}
        outputs = self._outputs
        extras = ExtraOutputs(len(X), chain(self.space.names, outputs.names), outputs.warn)
        numbers = range(len(X)) if ids is None else np.asarray(ids).tolist()
        count, seconds = len(X), 0.0
        if self.vectorized:
            self._evaluate_blocks(X, numbers, values, errors, extras)
        else:
            ended = perf_counter()
            for row, point in enumerate(self._points(X)):
                outcome = self._attempt(point, values[row], numbers[row])
                if isinstance(outcome, str):
                    errors[row] = outcome
                elif outcome:
                    extras.add(row, outcome)
                began, ended = ended, perf_counter()
                if slow and ended - began >= slow:
                    count, seconds = row + 1, ended - began
                    break
        outputs.settle_equalities(values)
        evaluation = screened(values, self.n_obj, outputs.names, errors, extras.columns())
        return taken(evaluation, 0, count), seconds

    def evaluation_of(self, values: ArrayLike) -> Evaluation:
        """Take results that were found elsewhere, as `evaluate` would take the function's.

        Args:
            values: A row for each point: its objectives, constraints and equalities.

        Returns:
            Their evaluation. A row with a gap fails, unless its objectives count as skipped.
        """
        settled = self._outputs.settle_equalities(np.array(values, np.float64))
        return screened(settled, self.n_obj, self._outputs.names, {})

    def seeded(self, seed: int) -> Self:
        """Tie the function's random numbers to a run's seed, which is 0 until then.

        Args:
            seed: With a point's id, it seeds the generator that the function gets as `rng`.

        Returns:
            A copy of the problem; the problem itself if its function takes no `rng`.
        """
        if not self.takes_rng:
            return self
        problem = copy.copy(self)
        problem._seed = seed
        return problem

    def pareto_front(self, count: int = 1000, *, approximate: bool = False) -> Floats:
        """Sample the true Pareto front, or the one that was given as `front`.

        Args:
            count: The number of points wanted. A given front may have fewer.
            approximate: Whether to accept the problem's usual approximation of an unknown front.

        Returns:
            Objective vectors spread over the front, one to a row.

        Raises:
            InputError: The front is not known, or `count` is out of range.
        """
        count, given = counted("count", count, 1, MAX_POPULATION), self.given_front
        if given is None:
            return self._front(count, approximate or self.has_stand_in)
        from moea.ranking.front import spread_subset

        return given[np.sort(spread_subset(given * self.signs, count))]

    def stored_data(self) -> dict[str, Any]:
        """What a run keeps for its report, which opens none of the problem's files.

        Returns:
            Numbers and lists of them, by name: a sample of a given `front`, and a reservoir's data.
        """
        if self.given_front is None and not self.has_stand_in:
            return {}
        return {"front": self.pareto_front().tolist()}

    def identity(self) -> dict[str, str]:
        """Digest each part of the problem as it is now, so that a change can be named.

        Returns:
            A digest by name: of the definition, the version, each file, and each of the user's
            functions and values that a call can reach. Trained models count as values.
        """
        parts = {identity.DEFINITION: digest(self._identity())}
        if self.version is not None:
            parts[identity.VERSION] = digest(self.version)
        return parts | identity.file_parts(identity.FILE, self.files) | parts_of(self._code())

    def fingerprint(self) -> str:
        """One digest of the `identity`. A `version` stands in for the code and its values.

        Returns:
            32 hexadecimal digits, the same in every process.
        """
        return fingerprint_of(self.identity())

    def _identity(self) -> tuple[Any, ...]:
        """The definition, as plain data."""
        return self.space.describe(), self._outputs.kinds, self.signs, self._tolerance

    def _code(self) -> dict[str, Any]:
        """The user's functions, by their role."""
        own = {"function": self._function} if self.kind == "function" else {}
        return own | ({"repair": self.repair} if self.repair else {})

    def _identify(self, version: Any, files: Any) -> None:
        if version is not None:
            if isinstance(version, bool) or not isinstance(version, str | int | float):
                raise InputError(f'version is {version!r:.80}; give a text such as "3".')
            self.version = str(version)
        self.files = (*self.files, *identity.declared_files(files))

    def _declare(self, repair: Any, noisy: Any) -> None:
        if repair is not None:
            self.repair = users_operator("repair", repair)
        if noisy is not None:
            if not isinstance(noisy, bool):
                raise InputError(f"noisy is {noisy!r}; it should be true or false.")
            self._noisy = noisy

    def _declare_front(self, front: Any) -> None:
        if not is_approximate(front):
            bounds = np.array([self.xl, self.xu])
            self.given_front = front_rows(front, self.objective_names, bounds)
        elif not self.has_front:
            if self.kind != "builtin":
                self._front(1, True)  # Only a built-in problem has a stand-in; this says so.
            self.has_stand_in = True
        self.has_front = True

    def _front(self, count: int, approximate: bool) -> Floats:
        raise InputError(
            f"no Pareto front is known for {self.name}, which is not built in; "
            "give it a front of your own, or compare its results by hypervolume."
        )

    def _points(self, X: Floats) -> Iterable[Any]:
        return self.space.points(X) if self._by_name else X.copy()

    def _evaluate_blocks(
        self,
        X: Floats,
        ids: Sequence[int],
        values: Floats,
        errors: dict[int, str],
        extras: ExtraOutputs,
    ) -> None:
        """Evaluate all rows in one call, bisecting on failure to isolate the failing ones."""
        blocks = [(0, len(X))] if len(X) else []
        while blocks:
            first, end = blocks.pop()
            block = self.space.arguments(X[first:end]) if self._by_name else X[first:end].copy()
            outcome = self._attempt(block, values[first:end], ids[first])
            if not isinstance(outcome, str):
                extras.add_block(first, end - first, outcome)
            elif end - first == 1:
                errors[first] = outcome
            else:
                middle = (first + end) // 2
                blocks += [(middle, end), (first, middle)]

    def _stream(self, number: int) -> np.random.SeedSequence:
        """The random stream of the point with this id."""
        return np.random.SeedSequence(self._seed, spawn_key=(_FUNCTION_STREAM, number))

    def _attempt(self, argument: Any, out: Floats, number: int) -> Mapping[Any, Any] | str:
        """Call the function for the point `number`, or the block that starts with it.

        Fills `out` and returns the extra outputs, or else returns the cause of a failure.
        """
        function = self._function
        if self.takes_rng:
            function = partial(function, rng=np.random.default_rng(self._stream(number)))
        own = {FOLDER: new_folder(self.folder, number)} if self.folder else None
        if own:
            function = partial(function, **own)
        try:
            if self._timeout is None:
                returned = function(argument)
            else:
                points = len(out) if self.vectorized else 1
                returned = call_within(self._timeout * points, function, argument)
        except TimedOut:
            return f"timed out after {self._timeout:g} s"
        except PointFailure as failure:
            return str(failure)
        except (Exception, SystemExit) as error:
            frames = error.__traceback__ and error.__traceback__.tb_next
            return "".join(traceback.format_exception(type(error), error, frames)).rstrip()
        try:
            extras = self._outputs.fill(out, returned)
        except PointFailure as failure:
            out[...] = np.nan
            return str(failure)
        return own | extras if own else extras


def _needs(function: Callable[..., Any], parameter: str) -> bool:
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):  # Some compiled functions have no signature.
        return False
    return any(x.name == parameter and x.default is x.empty for x in parameters[1:])


def _no_function(point: Any) -> Any:
    raise InputError(
        "the problem has no function; give it one, or evaluate its points yourself with "
        "moea.Optimizer."
    )


def _space_of(xl: Any, xu: Any, n_var: int | None, variables: Any) -> Space:
    if variables is None and xl is not None and xu is not None:
        return Space.box(xl, xu, n_var)
    if variables is None or xl is not None or xu is not None:
        raise InputError("give either both bounds, xl and xu, or named variables.")
    space = variables if isinstance(variables, Space) else Space(variables)
    if n_var not in (None, len(space.xl)):
        raise InputError(f"n_var is {n_var}, but {len(space.xl)} are named; drop n_var.")
    return space
