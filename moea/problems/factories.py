"""Calling the function that makes a problem, with the options of a spec."""

import copy
import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from moea.errors import InputError
from moea.problems.adapters import adapted, as_permutation
from moea.problems.arguments import check_options
from moea.problems.definition import Problem
from moea.problems.fingerprint.identity import declared_files
from moea.problems.given_front import located

_SIZES = ("n_obj", "n_var")
DECLARATIONS = ("permutation", "repair", "noisy", "front", "version", "files")


def built(
    owner: str,
    factory: Callable[..., Any],
    options: Mapping[str, Any],
    base: Path | None = None,
) -> Problem:
    """Call a problem factory. Options that it annotates as `Path` are relative to `base`.

    `n_obj` and `n_var` are allowed even if the factory does not take them, provided they agree.
    So are the declarations that `unchanged` takes.
    """
    parameters = inspect.signature(factory).parameters
    takes_any = any(p.kind is p.VAR_KEYWORD for p in parameters.values())
    allowed = () if takes_any else (*_SIZES, *DECLARATIONS)
    fixed = {k: options[k] for k in allowed if k in options and k not in parameters}
    passed = {name: value for name, value in options.items() if name not in fixed}
    check_options(owner, factory, passed)
    for name, value in passed.items():
        if (
            isinstance(value, str)
            and name in parameters
            and "Path" in str(parameters[name].annotation)
        ):
            passed[name] = (base or Path()) / Path(value).expanduser()
    made = factory(**passed)
    problem = adapted(made)
    if problem is None:
        raise InputError(
            f"{owner} returned {made!r:.80}; a factory should return a moea.Problem, "
            "a pymoo problem or a pygmo problem."
        )
    return unchanged(owner, problem, fixed, base)


def unchanged(
    owner: str, problem: Problem, options: Mapping[str, Any], base: Path | None = None
) -> Problem:
    """Return an already built `problem`, after checking that `options` agree with it.

    With `permutation`, `repair`, `noisy` or `front` among them, it is a copy that has these.
    """
    if options.get("permutation") not in (None, False):
        problem = as_permutation(problem, options["permutation"])
    if any(options.get(name) is not None for name in ("repair", "noisy")):
        problem = copy.copy(problem)
        problem.recipe = None
        problem._declare(options.get("repair"), options.get("noisy"))
    if (front := located(options.get("front"), base)) is not None:
        problem = copy.copy(problem)
        problem.recipe = problem.recipe and problem.recipe | {"front": front}
        problem._declare_front(front)
    if any(options.get(name) is not None for name in ("version", "files")):
        problem = copy.copy(problem)
        problem.recipe = None
        problem._identify(options.get("version"), declared_files(options.get("files"), base))
    for name, value in options.items():
        if name in DECLARATIONS:
            continue
        if name not in _SIZES:
            raise InputError(
                f"{owner} is a finished problem and takes no option {name}; "
                "drop the option, or point to a function that builds the problem from it."
            )
        if value != getattr(problem, name):
            raise InputError(
                f"{name} is {value!r}, but {owner} always has {getattr(problem, name)}; "
                f"drop {name}."
            )
    return problem
