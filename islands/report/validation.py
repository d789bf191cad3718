"""Validates what a report takes from `run.json`, which anyone may have written."""

import math

import numpy as np
from pydantic import TypeAdapter, ValidationError

from islands.scoring import REFERENCE_POINTS
from islands.spec import Spec
from islands.store import layout
from islands.store.manifest import Manifest
from islands.store.run import Run
from islands.upgrade.defaults import as_begun
from moea.arrays import Floats
from moea.core.limits import MAX_ISLANDS, MAX_OBJECTIVES
from moea.errors import InputError
from moea.problems import PROBLEMS, problem

_MANIFEST = TypeAdapter(Manifest)
_PLAIN = {
    "n_obj": int,
    "n_var": int,
    "k": int,
    "rounded": bool,
    "schedules": str,
    "scaled_indicators": bool,
}
"""The options of built-in problems that name no file."""


def checked_manifest(run: Run) -> Manifest:
    """The run's manifest, once its types are right and its sizes within the limits."""
    manifest = run.summary
    if fault := _type_fault(manifest) or _size_fault(manifest):
        key, reason = fault
        raise InputError(
            f"{run.location}/{layout.MANIFEST} is damaged at {key!r} ({reason}); "
            "restore it from a copy."
        )
    return manifest


def _type_fault(manifest: Manifest) -> tuple[str, str] | None:
    try:
        _MANIFEST.validate_python(manifest, strict=True)
    except ValidationError as error:
        first = error.errors()[0]
        return ".".join(map(str, first["loc"])), first["msg"].lower()
    return None


def _size_fault(manifest: Manifest) -> tuple[str, str] | None:
    problem = manifest["problem"]
    for key, size, most in (
        ("islands", manifest["islands"], MAX_ISLANDS),
        ("problem.objectives", len(problem["objectives"]), MAX_OBJECTIVES),
        ("problem.variables", len(problem["variables"]), math.inf),
        ("spec.migration.interval", manifest["spec"]["migration"]["interval"], math.inf),
    ):
        if size < 1:
            return key, "there should be at least 1"
        if size > most:
            return key, f"there should be at most {most}"
    return None


def stored_front(manifest: Manifest) -> Floats | None:
    """The sample of the user's reference front that the run has kept, if it is sound."""
    try:
        rows = np.array(manifest["problem"].get("data", {}).get("front", ()), np.float64)
    except (TypeError, ValueError, OverflowError):
        return None
    fits = rows.shape[1:] == (len(manifest["problem"]["objectives"]),)
    return rows[:REFERENCE_POINTS] if fits and np.isfinite(rows).all() else None


def true_front(manifest: Manifest) -> Floats | None:
    """A built-in problem's true front, rebuilt from its sizes: no file is opened or imported."""
    options = dict(
        as_begun(Spec(problem=manifest["spec"]["problem"]), manifest["defaults"]).problem
    )
    name = options.pop("name", None)
    options.pop("base", None)
    options.pop("front", None)
    if not (isinstance(name, str) and name.lower() in PROBLEMS):
        return None
    if not all(type(value) is _PLAIN.get(key) for key, value in options.items()):
        return None
    try:
        built = problem(name, **options)
    except InputError:
        return None
    described = manifest["problem"]
    same = (built.fingerprint(), built.n_obj) == (
        described["fingerprint"],
        len(described["objectives"]),
    )
    return built.pareto_front(REFERENCE_POINTS) if same and built.has_front else None
