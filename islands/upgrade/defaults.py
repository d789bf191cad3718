"""The defaults of older releases, which the runs and studies that they began go on with.

Each run and study stores the version of the defaults that it began with: 1 for the first release,
2 for the second, and `manifests.DEFAULTS` today. A new setting or option needs a line in `ADDED`,
unless it is a setting that is None by default; a changed default needs one in `CHANGED`. The keys
of stored studies depend on `ADDED`, so a line never changes once it is released.
"""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from islands.spec.model import IslandBlock, Spec, Values
from islands.spec.references import anchor, options_class
from islands.spec.sources import as_values
from moea.algorithms import DEFAULT, algorithm_class
from moea.problems import Problem


class Former(NamedTuple):
    """The value that a setting had wherever the user left it open.

    Attributes:
        until: The last version of the defaults that had this value.
        setting: Its dotted name. `islands.NAME` is set in each block whose algorithm has it.
        value: It counts as given by the user, so it also overrides what `auto` would choose. A
            function gets the problem and the spec, and may return None to leave it open.
        of: Only for this algorithm and its subclasses, or for this built-in problem.
        preset: Only under this preset.
    """

    until: int
    setting: str
    value: Any
    of: str | None = None
    preset: str | None = None


def _first_algorithm(problem: Problem, spec: Spec) -> str:
    return "nsga2" if problem.n_obj == 2 and not spec.groups else "adcea"


def default_algorithm(block: IslandBlock, problem: Problem, spec: Spec) -> str:
    """The algorithm of a block that names none. Options of the first release's default mean it."""
    first = _first_algorithm(problem, spec)
    own = algorithm_class(first).model_fields.keys() - algorithm_class(DEFAULT).model_fields.keys()
    meant = own & block.options.keys() or block.options.get("preset") == "paper"
    return first if meant else DEFAULT


def _names_migration(spec: Spec) -> bool:
    """Until version 3, any setting of migration turned off all of `auto`'s choices for it."""
    return bool(spec.migration.model_fields_set) or any(x.migration for x in spec.islands)


def _former_interval(problem: Problem, spec: Spec) -> int | None:
    return 2 if spec.groups else 10 if _names_migration(spec) else None


def _former_fraction(problem: Problem, spec: Spec) -> float | None:
    return 0.2 if _names_migration(spec) and spec.migration.count is None else None


def _former_in_groups(problem: Problem, spec: Spec) -> str | None:
    return "adcea" if spec.groups else None


def _former_growth(problem: Problem, spec: Spec) -> bool:
    options = spec.islands[0].options if spec.islands else {}
    return bool(options.get("population", 0) <= 20_000)


CHANGED = [
    Former(2, "islands.algorithm", _former_in_groups),
    Former(2, "groups.grow", _former_growth),
    Former(2, "migration.interval", _former_interval),
    Former(2, "migration.fraction", _former_fraction),
    Former(1, "islands.algorithm", _first_algorithm),
    Former(1, "islands.neighbours", 10, of="moea-osd", preset="paper"),
    Former(2, "record.evaluations", False),
    Former(2, "problem.schedules", "smooth", of="reservoir"),
    Former(2, "problem.scaled_indicators", True, of="reservoir"),
]
"""Settings that a release had, with its defaults."""

ADDED = [
    Former(1, "evaluation.window", 0),
    Former(2, "evaluation.order", "asked"),
    Former(1, "evaluation.distinct", False),
    Former(1, "evaluation.reuse_initial", False),
    Former(1, "groups.grow", False),
    Former(1, "groups.select_once", False),
    Former(1, "islands.operators", "real"),
    Former(1, "islands.crossover", None),
    Former(1, "islands.mutation", None),
    Former(1, "islands.constraints", "feasibility"),
    Former(1, "islands.directions", None),
    Former(1, "islands.full_share", 0.0),
    Former(1, "islands.radius", "tested", of="isea"),
    Former(1, "islands.tournament", "rounds", of="isea"),
    Former(1, "islands.repair", "clip", of="moead-de"),
    Former(1, "islands.replacement_rule", "auto", of="moead-mg"),
    Former(1, "islands.front_first", False, of="rvea"),
    Former(1, "islands.advance", "clamped", of="sda-moea"),
    Former(1, "islands.apex", "ideal", of="sda-moea"),
    Former(1, "islands.mates", "members", of="sda-moea"),
    Former(1, "islands.hold_scale", False, of="sda-moea"),
    Former(1, "problem.schedules", "shares", of="reservoir"),
    Former(1, "problem.scaled_indicators", False, of="reservoir"),
    Former(2, "evaluation.memory", "discrete"),
    Former(2, "evaluation.draws", 0),
    Former(2, "islands.keep", 0, of="auto"),
    Former(2, "islands.cones", False, of="auto"),
    Former(2, "islands.many_variables", False, of="auto"),
]
"""Settings that a release lacked, with the values that do what it did."""


def as_begun(spec: Spec, version: int, problem: Problem | None = None) -> Spec:
    """The spec with the defaults of that version written out, where they are not today's.

    A default that depends on the problem needs `problem`; a stored spec has those already.
    """
    lines = sorted((x for x in CHANGED + ADDED if x.until >= version), key=lambda x: x.until)
    if not lines:
        return spec
    if version <= 2 and spec.groups and not spec.groups.model_fields_set:
        # A large population alone has asked for groups, where these releases took four islands.
        blocks = [as_values(block) | {"count": 4} for block in spec.islands]
        spec = Spec.parse(as_values(spec) | {"groups": None, "islands": blocks})
    values, given = as_values(spec), spec.problem.get("name")
    recipe = (given.recipe if isinstance(given, Problem) else None) or {}
    values["problem"] = spec.problem | recipe
    if problem is not None:  # A block's algorithm decides which options it has.
        _fill(values, [x for x in lines if x.setting == "islands.algorithm"], spec, problem)
        for block, table in zip(spec.islands, values.get("islands", []), strict=True):
            if table.get("algorithm") is None:
                table["algorithm"] = default_algorithm(block, problem, spec)
    _fill(values, lines, spec, problem)
    if values["problem"].keys() == spec.problem.keys() | recipe.keys():
        values["problem"] = spec.problem
    elif recipe:  # The problem is built again, with the former options.
        anchor(values, Path.cwd())
    return Spec.parse(values)


def _fill(values: Values, lines: list[Former], spec: Spec, problem: Problem | None) -> None:
    for line in lines:
        for table, key in _places(values, [line]):
            if not callable(line.value):
                table.setdefault(key, line.value)
            elif problem is not None and table.get(key) is None:
                value = line.value(problem, spec)
                table |= {} if value is None else {key: value}


def drop_added(values: Values) -> None:
    """Remove each added setting that only does what was done before it, and emptied sections."""
    for line in ADDED:
        for table, key in _places(values, [line]):
            if key in table and table[key] == line.value:
                del table[key]
    for section in [name for name, table in values.items() if table == {}]:
        del values[section]


def added_options(algorithm: Any) -> list[str]:
    """The options that an algorithm has gained since the first release."""
    block = {"algorithm": algorithm}
    return [key for table, key in _places({"islands": [block]}, ADDED) if table is block]


def _places(values: Values, lines: Iterable[Former]) -> Iterator[tuple[Values, str]]:
    """Each (table, key) of a spec that these lines are about."""
    for line in lines:
        section, _, key = line.setting.rpartition(".")
        if section == "islands":
            yield from ((x, key) for x in values.get("islands", []) if _has_option(x, key, line))
        elif section == "problem":
            if str(values.get("problem", {}).get("name")).lower() == line.of:
                yield values["problem"], key
        elif not section:
            yield values, key
        elif Spec.model_fields[section].default is not None or values.get(section) is not None:
            yield values.setdefault(section, {}), key


def _has_option(block: Values, key: str, line: Former) -> bool:
    if key == "algorithm":
        return True
    kind = options_class(block.get("algorithm"))
    if kind is None or key not in kind.model_fields:
        return False
    is_meant = line.of is None or issubclass(kind, algorithm_class(line.of))
    return is_meant and line.preset in (None, block.get("preset"))
