"""The registry of algorithms. Adding one is a new file and a line here."""

from importlib import import_module
from typing import Any, cast

from moea.core.algorithm import Algorithm
from moea.core.settings import Settings
from moea.errors import InputError, suggestion

ALGORITHMS = {
    "adcea": "adcea:ADCEA",
    "isea": "isea:ISEA",
    "sda-moea": "sda_moea:SDAMOEA",
    "moead-mg": "moead_mg:MOEADMG",
    "moea-osd": "moea_osd:MOEAOSD",
    "nsga2": "nsga2:NSGA2",
    "nsga3": "nsga3:NSGA3",
    "moead": "moead:MOEAD",
    "moead-de": "moead_de:MOEADDE",
    "rvea": "rvea:RVEA",
}


def algorithm(name: str, **options: Any) -> Algorithm:
    """The named algorithm with these options. An unknown name or option is an error."""
    return cast(Algorithm, algorithm_class(name).parse(options, f"{name.lower()}."))


def algorithm_class(name: str) -> type[Settings]:
    if not isinstance(name, str) or name.lower() not in ALGORITHMS:
        raise InputError(f"{name!r} is not an algorithm. {suggestion(str(name), ALGORITHMS)}")
    module, _, attribute = ALGORITHMS[name.lower()].partition(":")
    return cast(type[Settings], getattr(import_module(f"{__name__}.{module}"), attribute))


def registered_name(instance: object) -> str | None:
    """The name that gives this algorithm's class, or None for a user's own."""
    home = f"{type(instance).__module__}:{type(instance).__name__}"
    return next((name for name, at in ALGORITHMS.items() if f"{__name__}.{at}" == home), None)


def default_algorithm(n_obj: int) -> str:
    return "nsga2" if n_obj == 2 else "adcea"
