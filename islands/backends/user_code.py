"""The folders that hold the user's own code, which a joined cluster's nodes do not have."""

import sys
from pathlib import Path

from islands.spec import Spec
from islands.spec.references import code_folders, code_slots
from islands.spec.sources import as_values
from moea.problems import Problem
from moea.reading.origin import is_installed
from moea.reading.sources import Sources, snapshot

PACKAGES = ("moea", "cluster", "islands")


def folders_to_ship(spec: Spec) -> list[Path]:
    values = as_values(spec)
    folders = code_folders(values)
    given = [table[key] for table, key in code_slots(values)]
    if any(_is_imported(value) for value in given):
        folders += _folders_of_loaded_modules()
    return list(dict.fromkeys(folders))


def sources_of(spec: Spec) -> Sources:
    """A snapshot of the Python files that a spec names, and of their neighbours."""
    folders = code_folders(as_values(spec))
    return snapshot(folders) if folders else {}


def _is_imported(value: object) -> bool:
    """Whether this is `MODULE:NAME`, or an object that may lean on the user's modules."""
    if isinstance(value, str):
        return ":" in value and ".py:" not in value
    return not (isinstance(value, list) or (isinstance(value, Problem) and value.kind == "builtin"))


def _folders_of_loaded_modules() -> list[Path]:
    """Where imported modules live that were not installed, and so cannot be on the nodes."""
    folders = []
    for name, module in list(sys.modules.items()):
        file = vars(module).get("__file__") if hasattr(module, "__dict__") else None
        if "." in name or name in (*PACKAGES, "__main__", "__mp_main__") or not file:
            continue
        path = Path(file).resolve()
        if not (is_installed(file) or is_installed(str(path))):
            folders.append(path.parents[1] if path.stem == "__init__" else path.parent)
    return folders
