"""Adapters for pymoo and pygmo problems. Neither library is imported unless it is needed."""

import sys
from typing import Any

import numpy as np

from moea.arrays import Floats
from moea.errors import InputError
from moea.problems.arguments import numbered
from moea.problems.definition import Problem
from moea.problems.space import Space
from moea.problems.variables import Binary, Choice, Integer, Real, Variable


def adapted(given: Any) -> Problem | None:
    """Wrap a pymoo or pygmo problem as a `Problem`. None if `given` is not a problem at all."""
    if isinstance(given, Problem):
        return given
    if isinstance(given, type):
        return None
    if _packages(given) & {"pymoo"} and hasattr(given, "n_ieq_constr"):
        return _from_pymoo(given)
    if _packages(given) & {"pygmo"} or (hasattr(given, "fitness") and hasattr(given, "get_bounds")):
        return _from_pygmo(given)
    return None


def _packages(given: Any) -> set[str]:
    return {cls.__module__.partition(".")[0] for cls in type(given).__mro__}


class _ArrayProblem(Problem):
    """A problem with typed variables whose function takes arrays instead of dicts."""

    def __init__(self, function: Any, variables: dict[str, Any], **definition: Any) -> None:
        super().__init__(function, variables=Space(variables), **definition)
        self._by_name = False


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
    def __init__(self, problem: Any, dtype: type) -> None:
        self.problem = problem
        self.dtype = dtype
        counts = {"F": problem.n_obj, "G": problem.n_ieq_constr, "H": problem.n_eq_constr}
        self.wanted = [key for key, count in counts.items() if count]

    def __call__(self, x: Any) -> Any:
        if isinstance(x, dict):
            rows = self.problem.evaluate(np.array([x]), return_values_of=self.wanted)
            return rows[0] if len(self.wanted) == 1 else tuple(part[0] for part in rows)
        return self.problem.evaluate(x.astype(self.dtype), return_values_of=self.wanted)


def _from_pymoo(given: Any) -> Problem:
    """Wrap a pymoo problem, without its Pareto front, which pymoo might download."""
    name = type(given).__name__
    definition = {
        "name": name,
        "n_obj": given.n_obj,
        "n_con": given.n_ieq_constr,
        "n_eq": given.n_eq_constr,
    }
    if mixed := getattr(given, "vars", None):
        variables = {str(key): _pymoo_variable(key, value) for key, value in mixed.items()}
        return Problem(_PymooCall(given, object), variables=variables, **definition)
    dtype = given.vtype if isinstance(given.vtype, type) else float
    kind = {"b": "binary", "i": "integer", "u": "integer"}.get(np.dtype(dtype).kind, "real")
    xl, xu = (0, 1) if kind == "binary" else (given.xl, given.xu)
    return _ArrayProblem(
        _PymooCall(given, float if kind == "real" else dtype),
        _numbered_variables(name, xl, xu, [kind] * given.n_var),
        vectorized=not given.elementwise,
        **definition,
    )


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
    def __init__(self, problem: Any) -> None:
        self.problem = problem
        # For the fingerprint, which cannot see inside pygmo's wrapper.
        self.identity = problem.get_name(), problem.extract(object) or problem.get_extra_info()
        self.n_obj, self.n_eq = problem.get_nobj(), problem.get_nec()

    def __call__(self, x: Floats) -> dict[str, Floats]:
        values = self.problem.fitness(x)
        end = self.n_obj + self.n_eq
        return {
            "objectives": values[: self.n_obj],
            "equalities": values[self.n_obj : end],
            "constraints": values[end:],
        }


def _from_pygmo(given: Any) -> Problem:
    try:
        import pygmo
    except ImportError:
        raise InputError("a pygmo problem needs pygmo: pip install pygmo.") from None
    try:
        wrapped = given if isinstance(given, pygmo.problem) else pygmo.problem(given)
    except (TypeError, ValueError, NotImplementedError) as error:
        raise InputError(f"pygmo does not take {given!r:.80} as a problem: {error}") from None
    name = wrapped.get_name()
    if name.startswith("<class"):
        name = type(wrapped.extract(object)).__name__
    types = ["real"] * wrapped.get_ncx() + ["integer"] * wrapped.get_nix()
    xl, xu = wrapped.get_bounds()
    tolerances = wrapped.c_tol[: wrapped.get_nec()]
    return _ArrayProblem(
        _PygmoCall(wrapped),
        _numbered_variables(name, xl, xu, types),
        name=name,
        n_obj=wrapped.get_nobj(),
        n_con=wrapped.get_nic(),
        n_eq=wrapped.get_nec(),
        **({"tolerance": tolerances[tolerances > 0].min()} if tolerances.any() else {}),
    )
