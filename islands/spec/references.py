"""The settings that point at the user's files and objects."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from islands.spec.model import Values
from moea.algorithms import ALGORITHMS, algorithm_class, plain_name
from moea.algorithms.families.options import AlgorithmOptions
from moea.reading import load_object

_FILE_REFERENCE = re.compile(r"(?P<file>.+\.py)(?P<object>:[^:/\\]*)?", re.IGNORECASE)
_POLICIES = ("topology", "schedule", "select", "replace")
OPERATORS = ("crossover", "mutation")


def code_slots(values: Values) -> Iterator[tuple[Values, str]]:
    """Each (table, key) whose value may be `FILE.py:NAME`, `MODULE:NAME` or an object."""
    blocks = values.get("islands")
    blocks = [b for b in blocks if isinstance(b, dict)] if isinstance(blocks, list) else []
    slots: list[tuple[Any, str]] = [(values.get("problem"), "name")]
    slots += [(block, "algorithm") for block in blocks]
    slots += [(table.get("migration"), key) for table in [values, *blocks] for key in _POLICIES]
    operators = [(values.get("problem"), "repair"), (values.get("simulate"), "seconds")]
    operators += [(block, key) for block in blocks for key in (*OPERATORS, "directions")]
    slots += [(x, key) for x, key in operators if isinstance(x, dict) and _is_code(x.get(key))]
    for table, key in slots:
        if isinstance(table, dict) and key in table:
            named = isinstance(table[key], dict) and "name" in table[key]
            yield (table[key], "name") if named else (table, key)


def _is_code(value: Any) -> bool:
    """Users' own algorithms and factories may have plain options of the same names."""
    return ":" in value if isinstance(value, str) else callable(value)


def options_class(algorithm: Any) -> type[AlgorithmOptions] | None:
    """The built-in class, or the user's subclass of one, that takes a block's options."""
    if isinstance(algorithm, str) and ":" in algorithm:
        algorithm = load_object(algorithm)
    elif isinstance(algorithm, str) and plain_name(algorithm) in ALGORITHMS:
        algorithm = algorithm_class(algorithm)
    is_ours = isinstance(algorithm, type) and issubclass(algorithm, AlgorithmOptions)
    return algorithm if is_ours else None


def move_paths(values: Values, move: Callable[[Path], Path]) -> None:
    """Apply `move`, in place, to the path of every file of code and to the problem's folder."""
    for table, key in code_slots(values):
        if isinstance(table[key], str) and (found := _FILE_REFERENCE.fullmatch(table[key])):
            table[key] = f"{move(Path(found['file']).expanduser())}{found['object'] or ''}"
    problem = values.get("problem")
    if isinstance(problem, dict) and isinstance(problem.get("base"), str):
        problem["base"] = str(move(Path(problem["base"])))


def anchor(values: Values, folder: Path) -> None:
    """Make input paths absolute, in place, taking relative ones from `folder`."""
    problem = values.get("problem")
    if isinstance(problem, dict):
        options = [value for key, value in problem.items() if key != "name"]
        if any(isinstance(value, str | list | dict) for value in options):  # Any may be a path.
            problem.setdefault("base", ".")
    move_paths(values, lambda path: (folder / path).resolve())
    if isinstance(values.get("initial"), str) and "://" not in values["initial"]:
        values["initial"] = str((folder / Path(values["initial"]).expanduser()).resolve())


def code_folders(values: Values) -> list[Path]:
    found: dict[Path, None] = {}

    def note(path: Path) -> Path:
        found[path if path.is_dir() else path.parent] = None
        return path

    move_paths(values, note)
    return list(found)
