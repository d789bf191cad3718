"""Adapters for pymoo and pygmo problems. Neither library is imported unless it is needed."""

import sys
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from moea.arrays import Floats
from moea.errors import InputError
from moea.problems.arguments import numbered
from moea.problems.definition import Problem
from moea.problems.outputs import PointFailure
from moea.problems.variables import Binary, Choice, Integer, Permutation, Real, Variable

_PYMOO_KINDS = {"F": "objectives", "G": "constraints", "H": "equalities"}
_PYMOO_KEYS = {order + key for key in _PYMOO_KINDS for order in ("", "d", "dd")}
"""The results, and their derivatives. Any other key is an extra output."""


def adapted(given: Any) -> Problem | None:
    """Wrap a pymoo or pygmo problem as a `Problem`. None if `given` is not a problem at all."""
    if isinstance(given, Problem):
        return given
    if isinstance(given, type):
        return None
    if _packages(given) & {"pymoo"} and hasattr(given, "n_ieq_constr"):
        return _PymooProblem(given)
    if _packages(given) & {"pygmo"} or (hasattr(given, "fitness") and hasattr(given, "get_bounds")):
        return _from_pygmo(given)
    return None


def as_permutation(problem: Problem, kind: Any) -> Problem:
    """A pymoo problem whose whole `x` is a permutation. `kind` is True, or a permutation's kind."""
    if not isinstance(problem, _PymooProblem) or getattr(problem.given, "vars", None):
        raise InputError(
            f"{problem.name} cannot be declared a permutation; that is for a pymoo problem whose x "
            "is one array. Elsewhere, give a variable as moea.Permutation(n)."
        )
    permuted = _PymooProblem(
        problem.given, Permutation(problem.n_var, "any" if kind is True else kind)
    )
    permuted._declare(problem.repair, problem._noisy)
    return permuted


def _packages(given: Any) -> set[str]:
    return {cls.__module__.partition(".")[0] for cls in type(given).__mro__}


def _numbered_variables(name: str, xl: Any, xu: Any, types: list[str]) -> dict[str, Any]:
    if xl is None or xu is None:
        raise InputError(f"{name} has no bounds; give it xl and xu.")
    lower, upper = (np.broadcast_to(np.asarray(b, float), len(types)).tolist() for b in (xl, xu))
    tables = [
        {"type": kind} if kind == "binary" else {"type": kind, "lower": low, "upper": high}
        for kind, low, high in zip(types, lower, upper, strict=True)
    ]
    return dict(zip(numbered("x", len(types)), tables, strict=True))


class _PymooCall:
    """Calls a pymoo problem on a point or a batch, as pymoo's own evaluator would."""

    def __init__(self, problem: Any, dtype: type) -> None:
        self.problem = problem
        self.dtype = dtype
        counts = {"F": problem.n_obj, "G": problem.n_ieq_constr, "H": problem.n_eq_constr}
        self.wanted = [key for key, count in counts.items() if count]

    def __call__(self, x: Any) -> Any:
        problem = self.problem
        if isinstance(x, _Answered):
            if x.cause:
                raise PointFailure(x.cause)
            problem, x = _with_runner(problem, x.replay), x.point
        X = self.batch(x)
        try:
            with _shapes_checked(problem):  # pymoo's wrappers count on being asked for all three.
                out = problem.evaluate(
                    X, return_values_of=[*_PYMOO_KINDS], return_as_dictionary=True
                )
        except _Misshapen as error:  # It is refused as any function's would be.
            key, values = error.args
            unknown = {_PYMOO_KINDS[key]: np.nan for key in self.wanted}
            return unknown | {_PYMOO_KINDS[key if key in self.wanted else "F"]: values}
        rows = 0 if problem.elementwise else slice(None)
        parts = {_PYMOO_KINDS[key]: out[key][rows] for key in self.wanted}
        others = (key for key in out if key not in _PYMOO_KEYS and not key.startswith("__"))
        return {key: out[key][rows] if out[key].ndim else out[key] for key in others} | parts

    def batch(self, x: Any) -> Any:
        """Our argument as pymoo's: rows of an array, or dicts with the problem's own keys."""
        if not isinstance(x, dict):
            return np.atleast_2d(x).astype(self.dtype)
        rows: list[Iterable[Any]] = [x.values()]
        if not self.problem.elementwise:
            rows = list(zip(*(column.tolist() for column in x.values()), strict=True))
        return np.array([dict(zip(self.problem.vars, row, strict=True)) for row in rows])

    @property
    def __wrapped__(self) -> Any:
        return self.problem

    def __getstate__(self) -> dict[str, Any]:
        # A runner's pool stays in its process. Workers share the points among themselves instead.
        if not _has_runner(self.problem):
            return vars(self)
        loop = sys.modules["pymoo.core.problem"].LoopedElementwiseEvaluation()
        return vars(self) | {"problem": _with_runner(self.problem, loop)}


class _Misshapen(Exception):
    """The key and the values of a result that has no row for each point."""


@contextmanager
def _shapes_checked(problem: Any) -> Iterator[None]:
    """See a problem's results, and those of any that it wraps, before pymoo reshapes them."""
    chain = []
    while hasattr(type(problem), "_format_dict") and "_format_dict" not in vars(problem):
        chain.append(problem)
        vars(problem)["_format_dict"] = partial(_formatted, problem)
        problem = vars(problem).get("__object__")
    try:
        yield
    finally:
        for each in chain:
            del vars(each)["_format_dict"]


def _formatted(problem: Any, out: dict[str, Any], count: int, *rest: Any) -> Any:
    widths = {"F": problem.n_obj, "G": problem.n_ieq_constr, "H": problem.n_eq_constr}
    for key, width in widths.items():
        if width and (values := out.get(key)) is not None:
            values = np.column_stack(values) if isinstance(values, list) else values
            shape = np.shape(values)
            in_rows = shape[:1] == (count,) or width == 1 or (count == 1 and len(shape) < 2)
            if not in_rows or np.size(values) != count * width:
                raise _Misshapen(key, values[0] if problem.elementwise else values)
    return type(problem)._format_dict(problem, out, count, *rest)


class _Answered(NamedTuple):
    """A point that the problem's runner has evaluated: pymoo's `out`, or why there is none."""

    point: Any
    out: Any
    cause: str

    def replay(self, function: Any, X: Any) -> list[Any]:
        return [self.out]


def _guarded(function: Any, x: Any) -> tuple[Any, str]:
    """Call `function`, so that one point's exception does not cost the runner's whole batch."""
    try:
        return function(x), ""
    except (Exception, SystemExit):
        return None, traceback.format_exc().rstrip()


def _has_runner(problem: Any) -> bool:
    runner = type(problem.elementwise_runner).__name__
    return bool(problem.elementwise) and runner != "LoopedElementwiseEvaluation"


def _with_runner(problem: Any, runner: Any) -> Any:
    twin = object.__new__(type(problem))
    vars(twin).update(vars(problem), elementwise_runner=runner)
    return twin


class _PymooProblem(Problem):
    """A pymoo problem, without its Pareto front, which pymoo might download."""

    _function: _PymooCall

    def __init__(self, given: Any, permutation: Permutation | None = None) -> None:
        name = type(given).__name__
        dtype: type = object
        variables: dict[str, Any]
        if mixed := getattr(given, "vars", None):
            variables = {str(key): _pymoo_variable(key, value) for key, value in mixed.items()}
            if len(variables) < len(mixed):
                raise InputError(f"two variables of {name} are spelt alike; rename one.")
        elif permutation:
            least = np.unique(0 if given.xl is None else given.xl)
            if least.tolist() != [0]:
                raise InputError(
                    f"{name} has an xl of {least.max():g}, but a permutation's items count from 0; "
                    "set xl=0, and add the offset in _evaluate."
                )
            variables, dtype = {"x": permutation}, int
        else:
            dtype = given.vtype if isinstance(given.vtype, type) else float
            kind = {"b": "binary", "i": "integer", "u": "integer"}.get(np.dtype(dtype).kind, "real")
            xl, xu = (0, 1) if kind == "binary" else (given.xl, given.xu)
            variables = _numbered_variables(name, xl, xu, [kind] * given.n_var)
            dtype = float if kind == "real" else dtype
        super().__init__(
            _PymooCall(given, dtype),
            variables=variables,
            name=name,
            n_obj=given.n_obj,
            n_con=given.n_ieq_constr,
            n_eq=given.n_eq_constr,
            vectorized=not given.elementwise,
        )
        self._by_name = bool(mixed)
        self.has_own_workers = _has_runner(given)

    @property
    def given(self) -> Any:
        return self._function.problem

    def _points(self, X: Floats) -> Iterable[Any]:
        """The points, already answered all at once if the problem has a runner of its own."""
        points, call = list(super()._points(X)), self._function
        given = call.problem
        if not _has_runner(given) or not points:
            return points
        batch = np.concatenate([call.batch(point) for point in points])
        try:
            function = partial(_guarded, given.elementwise_func(given, (), {}))
            answers = list(zip(points, given.elementwise_runner(function, batch), strict=True))
        except Exception as error:
            raise InputError(
                f"the elementwise_runner of {self.name} does not work: {error!r}. Keep its pool "
                "open during the run, or drop the runner and give workers=N."
            ) from error
        return [_Answered(point, *answer) for point, answer in answers]


def _pymoo_variable(name: str, variable: Any) -> Variable:
    kinds = sys.modules["pymoo.core.variable"]
    if isinstance(variable, kinds.Choice):
        return Choice(variable.options)
    if isinstance(variable, kinds.Binary):
        return Binary()
    if isinstance(variable, kinds.Integer):
        return Integer(*variable.bounds)
    if isinstance(variable, kinds.Real):
        return Real(*variable.bounds)
    raise InputError(f"variable {name} is {variable!r}; use Real, Integer, Binary or Choice.")


class _PygmoCall:
    """Calls `fitness` on a point, and `batch_fitness` on rows."""

    def __init__(self, problem: Any) -> None:
        self.problem = problem
        # For the fingerprint, which cannot see inside pygmo's wrapper.
        self.identity = problem.get_name(), problem.extract(object) or problem.get_extra_info()
        self.n_obj, self.n_eq = problem.get_nobj(), problem.get_nec()

    def __call__(self, x: Floats) -> dict[str, Floats]:
        if x.ndim == 1:
            values = self.problem.fitness(x)
        else:
            values = self.problem.batch_fitness(x.ravel()).reshape(len(x), -1)
        end = self.n_obj + self.n_eq
        return {
            "objectives": values[..., : self.n_obj],
            "equalities": values[..., self.n_obj : end],
            "constraints": values[..., end:] - self.problem.c_tol[self.n_eq :],
        }

    @property
    def __wrapped__(self) -> Any:
        return self.identity[1]


class _PygmoProblem(Problem):
    """A pygmo problem. Each constraint holds within its own `c_tol`."""

    def __init__(self, wrapped: Any) -> None:
        name = wrapped.get_name()
        if name.startswith("<class"):
            name = type(wrapped.extract(object)).__name__
        types = ["real"] * wrapped.get_ncx() + ["integer"] * wrapped.get_nix()
        xl, xu = wrapped.get_bounds()
        own = wrapped.c_tol[: wrapped.get_nec()]
        super().__init__(
            _PygmoCall(wrapped),
            variables=_numbered_variables(name, xl, xu, types),
            name=name,
            n_obj=wrapped.get_nobj(),
            n_con=wrapped.get_nic(),
            n_eq=wrapped.get_nec(),
            vectorized=wrapped.has_batch_fitness(),
            **({"tolerance": own[own > 0].min()} if own.any() else {}),
        )
        self._by_name = False
        self._outputs.tolerance = np.where(own > 0, own, self._tolerance)


def _from_pygmo(given: Any) -> Problem:
    try:
        import pygmo
    except ImportError:
        raise InputError("a pygmo problem needs pygmo: pip install pygmo.") from None
    try:
        wrapped = given if isinstance(given, pygmo.problem) else pygmo.problem(given)
    except (TypeError, ValueError, NotImplementedError) as error:
        raise InputError(f"pygmo does not take {given!r:.80} as a problem: {error}") from None
    return _PygmoProblem(wrapped)
