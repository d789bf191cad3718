"""The names that a spec can use."""

from collections.abc import Callable, Mapping
from typing import Annotated

from typer import Argument

from moea.errors import InputError, suggestion


def list_names(
    kind: Annotated[
        str | None,
        Argument(help="problems, algorithms, topologies, schedules, selections or replacements."),
    ] = None,
) -> None:
    """List the built-in problems, algorithms and migration policies."""
    if kind is not None and kind.lower() not in _KINDS:
        raise InputError(f"{kind} cannot be listed. {suggestion(kind, _KINDS)}")
    for title in [kind.lower()] if kind else _KINDS:
        if not kind:
            print(f"{title}:")
        for name, summary in _KINDS[title]().items():
            print(f"{'' if kind else '  '}{name:<16}{summary}")


def _problems() -> dict[str, str]:
    from moea.problems import PROBLEMS

    return {name: entry.summary for name, entry in PROBLEMS.items()}


def _algorithms() -> dict[str, str]:
    from moea.algorithms import ALGORITHMS, algorithm_class

    names = _first_lines({name: algorithm_class(name) for name in ALGORITHMS})
    return names | {"portfolio": "Unlike algorithms on one budget, for when you cannot choose."}


def _policies(registry: str) -> Callable[[], dict[str, str]]:
    def listed() -> dict[str, str]:
        from islands import migration

        return _first_lines(getattr(migration, registry))

    return listed


def _first_lines(classes: Mapping[str, type]) -> dict[str, str]:
    return {name: (kind.__doc__ or "").partition("\n")[0] for name, kind in classes.items()}


_KINDS = {
    "problems": _problems,
    "algorithms": _algorithms,
    "topologies": _policies("TOPOLOGIES"),
    "schedules": _policies("SCHEDULES"),
    "selections": _policies("SELECTIONS"),
    "replacements": _policies("REPLACEMENTS"),
}
