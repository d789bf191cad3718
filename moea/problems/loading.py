"""Loading a problem from a name, a Python file or module, a command or another library."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Literal

from moea.errors import InputError
from moea.problems.adapters import adapted
from moea.problems.arguments import check_options
from moea.problems.definition import Problem
from moea.problems.factories import built, unchanged
from moea.problems.fingerprint.identity import declared_files
from moea.problems.folders import usable_root
from moea.problems.given_front import located
from moea.problems.registry import builder
from moea.reading import load_object, users_code


def as_problem(
    given: object,
    *,
    permutation: bool | Literal["tour", "order"] = False,
    repair: Callable[..., Any] | str | None = None,
    noisy: bool | None = None,
    front: Any = None,
    version: str | int | None = None,
    files: Sequence[str | Path] | None = None,
) -> Problem:
    """Convert any supported description of a problem to a `Problem`.

    Args:
        given: A `Problem`, a reference that `load_problem` takes, or a pymoo or pygmo problem.
        permutation: Declares the `x` of a pymoo problem a permutation: True, or its kind.
        repair: Adds a repair, as in `Problem`.
        noisy: Declares it noisy or not, as in `Problem`.
        front: Gives it a reference front, as in `Problem`.
        version: Names the state of its model, as in `Problem`.
        files: Adds files that it reads, as in `Problem`.

    Returns:
        The problem; `given` itself if it already is one and nothing is declared.

    Raises:
        InputError: `given` is none of these, or cannot be loaded.
    """
    problem = load_problem(given) if isinstance(given, str) else adapted(given)
    if problem is not None:
        declared = {"permutation": permutation, "repair": repair, "noisy": noisy, "front": front}
        return unchanged(problem.name, problem, {"version": version, "files": files} | declared)
    raise InputError(
        f"{given!r:.80} is not a problem; give a built-in's name, a pymoo or pygmo problem, or "
        "wrap a function as moea.Problem(f, n_obj=2, xl=[...], xu=[...])."
    )


def load_problem(
    reference: str | None, options: Mapping[str, Any] | None = None, base: Path | None = None
) -> Problem:
    """Load a built-in problem, one defined in Python code, or an external program.

    Args:
        reference: `NAME`, `FILE.py:OBJECT` or `MODULE:OBJECT`. The object is a problem, a factory
            of problems, or a function of one point. With a `command`, only an optional name.
        options: The options of the built-in or the factory, or the arguments of `Problem` for a
            function. With the key `command`, they describe an external program.
        base: The folder where relative paths start, by default the working directory.

    Returns:
        The problem.

    Raises:
        InputError: The reference is not found, an option is invalid, or the user's code fails.
    """
    options = dict(options or {})
    if isinstance(options.get("repair"), str) and ":" in options["repair"]:
        options["repair"] = load_object(options["repair"], base)
    if "command" in options:
        from moea.problems.external.program import external

        return external(reference, _with_paths(options, base), base)
    if not reference:
        raise InputError("the problem has neither a name nor a command; give it one of them.")
    if ":" not in reference and not reference.endswith(".py"):
        return built(reference.lower(), builder(reference), options, base)
    found = load_object(reference, base)
    if (problem := adapted(found)) is not None:
        return unchanged(reference, problem, options, base)
    if not callable(found):
        raise InputError(
            f"{reference} is {found!r:.80}; it should be a problem, a function that returns one, "
            "or a function of one point."
        )
    if _takes_a_point(found, options):
        return _described(reference, found, _with_paths(options, base))
    with users_code(f"building {reference}"):
        return built(reference, found, options, base)


def _with_paths(options: dict[str, Any], base: Path | None) -> dict[str, Any]:
    places: dict[str, Callable[..., Any]] = {"front": located, "files": declared_files}
    places["folder"] = lambda x, base: x if x is None else usable_root(base or Path(), x)
    return {key: places[key](x, base) if key in places else x for key, x in options.items()}


def _takes_a_point(function: Callable[..., Any], options: Mapping[str, Any]) -> bool:
    first = next(iter(inspect.signature(function).parameters.values()), None)
    if first is None or isinstance(function, type) or first.name in options:
        return False
    positional = first.kind in (first.POSITIONAL_ONLY, first.POSITIONAL_OR_KEYWORD)
    return positional and first.default is first.empty


def _described(reference: str, function: Callable[..., Any], options: dict[str, Any]) -> Problem:
    if not options.keys() & {"xl", "xu", "variables"}:
        first = next(iter(inspect.signature(function).parameters))
        raise InputError(
            f"{reference} is a bare function, so its bounds are unknown. Give n_obj, xl and xu in "
            "the spec's [problem] table, or point to moea.Problem(f, n_obj=2, xl=[...], "
            f"xu=[...]). If it is a factory, give it the option {first}."
        )
    check_options(reference, partial(Problem, function), options)
    return Problem(function, **{"name": reference, **options})
