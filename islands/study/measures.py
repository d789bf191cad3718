"""What a study can measure of a run: its front, its history and its time."""

import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from moea.errors import InputError, suggestion
from moea.reading import load_object

OF_FRONT = {"igd": "IGD", "igd_plus": "IGD+", "gd": "GD", "hypervolume": "Hypervolume", "dm": "DM"}
OF_HISTORY = {"diversity": "Diversity", "takeover": "Takeover time"}
TIME_TO_TARGET, EVALUATIONS_TO_TARGET, DURATION = "time_to_target", "evaluations_to_target", "time"
OF_TIME = {
    TIME_TO_TARGET: "Time to the target",
    EVALUATIONS_TO_TARGET: "Evaluations to the target",
    DURATION: "Time",
}
"""A study adds these by itself, if it has a target or compares simulated clusters."""
TITLES = OF_FRONT | OF_HISTORY | OF_TIME
MAXIMISED = {"hypervolume", "dm", "diversity"}
MAY_NEVER_COME = {TIME_TO_TARGET, EVALUATIONS_TO_TARGET, "takeover"}
"""These are infinite for a run that ended first."""

_COLUMNS = ("problem", "arm", "seed", "status", "error", "evaluations", "seconds", "front_size")


class Indicator(NamedTuple):
    """One of a study's `indicators`. The user's own has a `function` of a front and a reference."""

    name: str
    maximised: bool
    function: Callable[..., Any] | None = None


def indicator_of(given: Any, folder: Path) -> Indicator:
    """From a name, `FILE.py:NAME`, a function, or a table of `name`, `label` and `maximize`."""
    if isinstance(given, str) and ":" not in given:
        if given not in (known := OF_FRONT | OF_HISTORY):
            raise InputError(f"indicators: {given!r} is not known. {suggestion(given, known)}")
        return Indicator(given, given in MAXIMISED)
    table = dict(given) if isinstance(given, Mapping) else {"name": given}
    function, maximised = table.pop("name", None), table.pop("maximize", False)
    label = table.pop("label", None)
    if isinstance(function, str) and ":" in function:
        function = load_object(function, folder)
    if table or not (callable(function) and isinstance(maximised, bool)):
        raise InputError(
            f"indicators: {given!r:.80} is not an indicator; give FILE.py:NAME, a function, or a "
            "table with that as its name, and a label or maximize = true."
        )
    name = str(label or getattr(function, "__name__", type(function).__name__))
    if name in TITLES or name in (*_COLUMNS, "simulated_seconds"):
        raise InputError(f"indicators: the name {name!r} is taken; give your indicator a label.")
    try:
        inspect.signature(function).bind("front", "reference")
    except TypeError:
        raise InputError(f"the indicator {name} should take (front, reference).") from None
    return Indicator(name, maximised, function)
