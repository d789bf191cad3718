"""The names that a spec can use."""

import json
from collections.abc import Callable, Mapping
from typing import Annotated, Literal, get_args, get_origin

from typer import Argument

from moea.errors import InputError, suggestion


def list_names(
    kind: Annotated[
        str | None,
        Argument(
            help="problems, algorithms, topologies, schedules, selections or replacements; "
            "or an algorithm, for its options."
        ),
    ] = None,
    name: Annotated[str | None, Argument(help="After algorithms: one of them.")] = None,
) -> None:
    """List the built-in problems, algorithms and migration policies, or an algorithm's options."""
    if name is not None and str(kind).lower() != "algorithms":
        raise InputError(f"only an algorithm's options can be listed; leave out {name}.")
    if kind is not None and (name is not None or kind.lower() not in _KINDS):
        from moea.algorithms import ALGORITHMS, plain_name

        if name is None and plain_name(kind) not in ALGORITHMS:
            raise InputError(f"{kind} cannot be listed. {suggestion(kind, [*_KINDS, *ALGORITHMS])}")
        _print_options(name or kind)
        return
    for title in [kind.lower()] if kind else _KINDS:
        if not kind:
            print(f"{title}:")
        for name, summary in _KINDS[title]().items():
            print(f"{'' if kind else '  '}{name:<16}{summary}")


def _print_options(name: str) -> None:
    from moea.algorithms import algorithm_class, plain_name

    kind = algorithm_class(name)
    print(f"{plain_name(name)}: {_first_lines({name: kind})[name]}\n")
    for option, field in kind.model_fields.items():
        default = "not set" if field.default is None else json.dumps(field.default, default=str)
        values = get_args(field.annotation) if get_origin(field.annotation) is Literal else ()
        choices = f" One of: {', '.join(map(str, values))}." if values else ""
        print(f"  {option:<22} {default:<12} {field.description or ''}{choices}")
    print("\nGive one as --set islands.OPTION=VALUE, or under [[islands]] in a spec.")


def _problems() -> dict[str, str]:
    from moea.problems import PROBLEMS

    return {name: entry.summary for name, entry in PROBLEMS.items()}


def _algorithms() -> dict[str, str]:
    from moea.algorithms import ALGORITHMS, algorithm_class

    names = _first_lines({name: algorithm_class(name) for name in ALGORITHMS})
    return names | {"portfolio": "Unlike algorithms that share one budget by their success."}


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
