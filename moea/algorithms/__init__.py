"""The registry of algorithms. Adding one is a new file and a line here."""

import re
from importlib import import_module
from typing import Any, cast

from moea.core.algorithm import Algorithm, Splittable
from moea.core.settings import Settings
from moea.errors import InputError, suggestion

DEFAULT = "auto"

ALGORITHMS = {
    "auto": "auto.algorithm:Auto",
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
    "moead-m2m": "moead_m2m:MOEADM2M",
    "knea": "knea:KnEA",
    "ibea": "ibea:IBEA",
}


def algorithm(name: str, **options: Any) -> Algorithm:
    """Make a built-in algorithm.

    Args:
        name: Its name, in any letter case, or as papers write it: `NSGA-II`, `MOEA/D`.
        **options: Its options, such as `population` and `preset`.

    Returns:
        The algorithm, with frozen settings.

    Raises:
        InputError: If the name or an option is unknown, or a value is out of range.
    """
    return cast(Algorithm, algorithm_class(name).parse(options, f"{plain_name(name)}."))


def algorithm_class(name: str) -> type[Settings]:
    if not isinstance(name, str) or plain_name(name) not in ALGORITHMS:
        hint = suggestion(_letters(str(name)), ALGORITHMS)
        raise InputError(f"{name!r} is not an algorithm. {hint}")
    module, _, attribute = ALGORITHMS[plain_name(name)].partition(":")
    return cast(type[Settings], getattr(import_module(f"{__name__}.{module}"), attribute))


def plain_name(name: str) -> str:
    """The registry's spelling of a name, which is `name` in lower case if it is not there."""
    return next((known for known in ALGORITHMS if _letters(known) == _letters(name)), name.lower())


def _letters(name: str) -> str:
    return re.sub(r"[\s/_\u2010-\u2014-]", "", name.lower()).replace("iii", "3").replace("ii", "2")


def registered_name(instance: object) -> str | None:
    """The name that gives this algorithm's class, or None for a user's own."""
    home = f"{type(instance).__module__}:{type(instance).__name__}"
    return next((name for name, at in ALGORITHMS.items() if f"{__name__}.{at}" == home), None)


def splittable_algorithms() -> list[str]:
    """The names of those that subspace groups can divide."""
    return [name for name in ALGORITHMS if isinstance(algorithm(name), Splittable)]


def display_name(instance: object) -> str:
    """The name under which a run lists an algorithm, or a subspace group of one."""
    from moea.algorithms.auto.in_groups import AutoGroup
    from moea.groups.group import Group

    whole = instance.whole if isinstance(instance, Group | AutoGroup) else instance
    return registered_name(whole) or type(whole).__name__
