"""Merges a TOML file, flags or keyword arguments, and `--set` into one spec."""

import os
import re
import tomllib
from collections.abc import Mapping, Sequence
from numbers import Integral
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from islands.spec.model import Spec, Values, is_section
from islands.spec.references import anchor
from moea.algorithms import plain_name, registered_name
from moea.core.limits import MAX_NESTING, whole_number
from moea.errors import InputError
from moea.reading import read_text

DEFAULT_ISLANDS = 4
LARGE_POPULATION = 2000
"""From this size, `auto` is far better in groups than on islands."""
_NAMED = ("topology", "schedule", "select", "replace", "seconds")
"""Settings that are a name, or a table with a `name`."""


def read_toml(path: Path) -> Values:
    """Read a TOML file.

    Args:
        path: The file.

    Returns:
        Its tables as nested dicts, not yet validated.

    Raises:
        InputError: The file cannot be read or is not valid TOML.
    """
    text = read_text(path)
    try:
        return _parsed(text, str(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. A line is `key = value`, a `[section]` or a "
            "`# comment`; text takes straight quotes, and numbers a decimal point."
        ) from None


def file_values(file: str | os.PathLike[str] | None) -> Values:
    """A spec file's values, with its input paths taken from the file's own folder."""
    if file is None:
        return {}
    values = read_toml(Path(file))
    if isinstance(values.get("problem"), str):
        values["problem"] = {"name": values["problem"]}
    anchor(values, Path(file).parent)
    return values


def build_spec(
    values: Mapping[str, Any],
    *,
    algorithms: Sequence[Any] = (),
    islands: int | str | None = None,
    population: int | None = None,
    settings: Mapping[str, Any] | None = None,
) -> Spec:
    """Build a spec from nested values, overridden by the named arguments and then by `settings`.

    Args:
        values: Settings as nested tables, such as `read_toml` returns.
        algorithms: Algorithms or their names, to divide the islands among.
        islands: The number of islands, or `"auto"` to leave it to the start of the run.
        population: The solutions in each algorithm instance.
        settings: Settings by dotted name. None is left out; a budget replaces both of those in
            `values`.

    Returns:
        The validated spec.

    Raises:
        InputError: A setting is unknown or invalid, or contradicts another.
    """
    merged = _copied(values)
    given = {key: value for key, value in (settings or {}).items() if value is not None}
    if given.keys() & {"stop.generations", "stop.evaluations"}:
        _drop(merged, "stop", "generations", "evaluations")
    if given.keys() & {"migration.count", "migration.fraction"}:
        _drop(merged, "migration", "count", "fraction")
    if islands is not None:
        if "groups.count" in given:
            raise InputError("islands multiply a population and groups divide one; give only one.")
        merged.pop("groups", None)
    if isinstance(merged.get("groups"), int | str):
        merged["groups"] = {"count": merged["groups"]}
    if isinstance(merged.get("simulate"), int):
        merged["simulate"] = {"workers": merged["simulate"]}
    if islands is None and _asks_for_groups(merged, given, algorithms, population):
        merged["groups"] = {}
    split = "groups" in merged or any(key.startswith("groups.") for key in given)

    blocks: Any = merged.get("islands", [])
    if isinstance(blocks, int) or blocks == "auto":
        islands = blocks if islands is None else islands
        blocks = []
    if islands is not None:
        merged.pop("auto_islands", None)
    if isinstance(islands, str):
        if islands != "auto":
            raise InputError(f"islands is {islands!r}; it should be a whole number, or auto.")
        islands = None
        # `parallel` fills the workers by itself, and groups have their own count.
        if not (split or "parallel" in merged | given):
            merged["auto_islands"] = True
    blocks = [blocks] if isinstance(blocks, dict) else blocks
    if not isinstance(blocks, list) or not all(isinstance(block, dict) for block in blocks):
        raise InputError(
            f"islands is {blocks!r}; it should be [[islands]] blocks, a number or auto."
        )
    if "groups.count" in given and len(blocks) == 1:
        blocks[0].pop("count", None)
    # One population that hears every result makes the best use of many evaluations at a time.
    usual = 1 if "parallel" in merged | given else DEFAULT_ISLANDS
    if any(key.startswith("islands") and key.endswith("count") for key in given):
        if not merged.get("auto_islands"):
            merged.pop("auto_islands", None)
    elif islands is None and not (blocks or split):
        merged.setdefault("auto_islands", False)
    merged["islands"] = distributed(blocks, algorithms, islands, None if split else usual)
    if population is not None:
        set_value(merged, "islands.population", population)
    for key, value in given.items():
        set_value(merged, key, _copied(value))
    return Spec.parse(merged)


def _asks_for_groups(
    values: Values, given: Values, algorithms: Sequence[Any], population: Any
) -> bool:
    """Whether the default algorithm has a large population, and nothing is said about islands."""
    sections = values.keys() | {key.partition(".")[0] for key in given}
    return (
        isinstance(population, Integral)
        and int(population) >= LARGE_POPULATION
        and list(algorithms) in ([], ["auto"])
        and not sections & {"groups", "islands", "auto_islands", "migration", "portfolio"}
    )


def set_value(values: Values, key: str, value: Any) -> None:
    """Set `section.key`. `islands.key` sets it in every block, `islands.0.key` in the first."""
    if key.count(".") > MAX_NESTING:
        raise InputError(f"{key:.40}... has more than {MAX_NESTING} parts; no setting does.")
    head, _, rest = key.partition(".")
    if not rest:
        values[head] = value
        return
    inner = values.setdefault(head, {})
    if isinstance(inner, list) and head == "islands":
        index, _, after = rest.partition(".")
        if index.isdigit() and after:
            if int(index) >= len(inner):
                raise InputError(f"{key}: the blocks of islands are 0 to {len(inner) - 1}.")
            inner, rest = [inner[int(index)]], after
        for block in inner:
            set_value(block, rest, value)
    elif isinstance(inner, dict):
        set_value(inner, rest, value)
    elif isinstance(inner, str) and head in _NAMED:
        values[head] = {"name": inner}
        set_value(values[head], rest, value)
    else:
        raise InputError(f"{key}: {head} is {inner!r}, not a section; set {head} itself.")


def parse_assignments(assignments: Sequence[str]) -> Values:
    """`section.key=value` pairs. A value is read as TOML, or else as text."""
    values = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not (key and equals):
            raise InputError(f"--set {assignment!r} has no value; write section.key=value.")
        try:
            values[key] = _parsed(f"value = {text}", f"--set {key:.40}")["value"]
        except tomllib.TOMLDecodeError:
            values[key] = text
    return values


def as_values(model: BaseModel) -> Values:
    """The settings that were given, with any user's object among them left as it is."""
    extra = model.model_extra or {}
    return {name: _copied(getattr(model, name)) for name in model.model_fields_set} | extra


def _parsed(text: str, source: str) -> Values:
    """TOML's tables, unless they are nested more deeply than the code that walks them can go."""
    too_deep = InputError(
        f"{source} nests tables or lists more than {MAX_NESTING} deep; no setting needs that."
    )
    # Found first, as the parser takes time and memory in the square of a dotted key's length.
    if re.search(rf"^[ \t\[]*(?:[\w\"' -]+\.){{{8 * MAX_NESTING}}}", text, re.MULTILINE):
        raise too_deep
    try:
        values = tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    level: list[Any] = [values]
    for _ in range(MAX_NESTING):
        inner = (x for outer in level for x in (outer.values() if type(outer) is dict else outer))
        level = [x for x in inner if isinstance(x, dict | list)]
    if level:
        raise too_deep
    return values


def _copied(value: Any) -> Any:
    if is_section(value):
        return as_values(value)
    if type(value) is dict:
        return {key: _copied(inner) for key, inner in value.items()}
    return [_copied(inner) for inner in value] if type(value) is list else value


def _drop(values: Values, section: str, *keys: str) -> None:
    if isinstance(values.get(section), dict):
        for key in keys:
            values[section].pop(key, None)


def distributed(
    blocks: list[Values], algorithms: Sequence[Any], islands: int | None, usual: int | None
) -> list[Values]:
    """One block for each algorithm, with the islands dealt evenly among them."""
    if islands is None and usual:
        if not blocks:
            islands = len(algorithms) if len(algorithms) > 1 else usual
        elif algorithms and all(isinstance(block.get("count", 1), int) for block in blocks):
            islands = max(len(algorithms), sum(block.get("count", 1) for block in blocks))
    if algorithms:
        blocks = [_block(algorithm, blocks) for algorithm in algorithms]
    blocks = blocks or [{}]
    if islands is not None:
        if whole_number("islands", islands, 1) < len(blocks):
            raise InputError(
                f"islands is {islands}, but there are {len(blocks)} algorithms; "
                "each needs at least one island."
            )
        each, more = divmod(int(islands), len(blocks))
        blocks = [block | {"count": each + (i < more)} for i, block in enumerate(blocks)]
    return blocks


def _block(algorithm: Any, written: list[Values]) -> Values:
    if name := registered_name(algorithm):
        # Defaults are left open, as with a name: a study may have begun under others.
        given = algorithm.model_fields_set
        options = {key: x for key, x in algorithm.option_values().items() if key in given}
        return {"algorithm": name, **options}
    if not isinstance(algorithm, str):
        return {"algorithm": algorithm}
    # The file's options belong to its own algorithm; another one takes over only the common ones.
    for block in written:
        if plain_name(str(block.get("algorithm", algorithm))) == plain_name(algorithm):
            return block | {"algorithm": algorithm}
    common = {k: v for k, v in (written or [{}])[0].items() if k in ("population", "migration")}
    return common | {"algorithm": algorithm}
