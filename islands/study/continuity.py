"""Tells whether a study's stored runs still belong to its cells, when their keys have changed.

A key also changes with the caches and counts of a function, and from one release to the next.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import pyarrow as pa

from islands.lifecycle import identity
from islands.spec.references import move_paths
from islands.spec.stored import as_stored
from islands.store.folder import Folder
from islands.store.history import read_table
from islands.study import layout
from islands.study.cells import Cell
from moea.errors import InputError, argument

_NOT_COMPARED = ("problem", "resources", "checkpoint")


def with_stored_keys(folder: Folder, stored: dict[str, Any], cells: Sequence[Cell]) -> list[Cell]:
    """The cells, each under the key of its stored runs if nothing that matters has changed."""
    fronts = {name.partition("-")[0]: name for name in folder.entries(layout.FRONTS)}
    kept = []
    for cell in cells:
        before = stored["keys"].get(cell.problem, {}).get(cell.arm)
        if before != cell.key and before in fronts and _has_same_settings(stored, before, cell):
            record = stored.get("identities", {}).get(before, {}).get("parts")
            front = read_table(folder, f"{layout.FRONTS}/{fronts[before]}")
            check = partial(_gives_same_results, cell, front)
            if parts := identity.changes(record, cell.identities, cell.spec, check):
                raise InputError(
                    f"{folder} holds runs of {cell.arm!r} on {cell.problem} that were made with "
                    f"other settings, code or data: {identity.listed(parts)}. Undo the change, or "
                    f"choose another {argument('out')}."
                )
            cell = replace(cell, key=before)
        kept.append(cell)
    return kept


def identities(stored: dict[str, Any], cells: Sequence[Cell]) -> dict[str, Any]:
    """What `study.json` keeps by key: the parts before the first call, and as they are now."""
    entries = dict(stored.get("identities", {}))
    for cell in cells:
        record = entries.get(cell.key, {}).get("parts") or identity.recorded(None, cell.identities)
        if identity.keeps_values(record):
            record = identity.recorded(record, identity.identities_of(cell.spec, cell.instance))
        entries[cell.key] = {"settings": cell.settings_key, "parts": record}
    return entries


def _has_same_settings(stored: dict[str, Any], key: str, cell: Cell) -> bool:
    if entry := stored.get("identities", {}).get(key):
        return bool(entry["settings"] == cell.settings_key)
    # An earlier release kept one digest of all. Only without the user's code is it still the same.
    is_ours = cell.instance.kind == "builtin" and not cell.instance.repair
    if is_ours and len(cell.identities) == 1 and not cell.inputs.known:
        return False
    then = stored.get("settings", {}).get(cell.problem, {}).get(cell.arm, {}).get("spec", {})
    then, now = {x: then[x] for x in then if x not in _NOT_COMPARED}, as_stored(cell.spec)
    for values in then, now:
        move_paths(values, lambda path: path.relative_to(path.parent))
    evaluations = stored["problems"].get(cell.problem, {}).get("evaluations", cell.evaluations)
    return evaluations == cell.evaluations and _holds(now, then)


def _holds(whole: Any, part: Any) -> bool:
    """Whether every value in the nested `part` is the same in `whole`."""
    if isinstance(part, dict) and isinstance(whole, dict):
        return all(_holds(whole.get(key), x) for key, x in part.items())
    if isinstance(part, list) and isinstance(whole, list):
        return len(whole) == len(part) and all(map(_holds, whole, part))
    return bool(whole == part)


def _gives_same_results(cell: Cell, front: pa.Table) -> bool | None:
    counts = front.schema.metadata
    each = float(counts[b"seconds"]) / max(int(counts[b"evaluations"]), 1)
    return identity.gives_same_results(cell.instance, cell.spec, each, lambda: front)
