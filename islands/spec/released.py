"""Keeps a run or a study on the options that it began with, as defaults change.

A resolved spec names every option, so one that a stored spec lacks came after the first release.
A study stores no spec; its manifest says whose defaults it began with. Each algorithm's class
lists the first release's values, in `ADDED`, `FORMER` and `FORMER_PAPER`, and a problem's
entry in its registry does in `added`.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from islands.spec.model import Spec, Values
from islands.spec.references import anchor
from islands.spec.sources import as_values
from moea.algorithms import ALGORITHMS, algorithm_class
from moea.algorithms.families.options import AlgorithmOptions
from moea.problems import Problem
from moea.problems.registry import added_options
from moea.reading import load_object

RELEASED_GROUPS = {"grow": False, "select_once": False}
"""The settings of groups that the first release lacked, with the values that do what it did."""


def with_released_defaults(block: Values) -> Values:
    """A block of islands, with the first release's value for each option that it leaves open."""
    kind = options_class(block["algorithm"])
    return block if kind is None else kind.released_defaults(block.get("preset")) | block


def with_released_problem(spec: Spec, stored: Mapping[str, Any] | None = None) -> Spec:
    """The spec with the first release's value for each option that its problem leaves open.

    An option stays open if the run's `stored` problem has another value for it.
    """
    given = spec.problem.get("name")
    table = spec.problem | (given.recipe or {} if isinstance(given, Problem) else {})
    then = added_options(table.get("name"), released=True)
    missing = {key: x for key, x in then.items() if (stored or {}).get(key, x) == x}
    if not missing:
        return spec
    values = {"problem": missing | table}
    anchor(values, Path.cwd())
    return Spec.parse(as_values(spec) | values)


def without_added_options(block: Values) -> Values:
    """A stored block as the first release would have stored it, if it could have run it."""
    kind = options_class(block["algorithm"])
    added = kind.added_options() if kind else {}
    return {key: x for key, x in block.items() if key not in added or x != added[key]}


def options_class(algorithm: Any) -> type[AlgorithmOptions] | None:
    """The built-in class, or the user's subclass of one, that takes a block's options."""
    if isinstance(algorithm, str) and algorithm.lower() in ALGORITHMS:
        algorithm = algorithm_class(algorithm)
    elif isinstance(algorithm, str) and ":" in algorithm:
        algorithm = load_object(algorithm)
    is_ours = isinstance(algorithm, type) and issubclass(algorithm, AlgorithmOptions)
    return algorithm if is_ours else None
