"""What a report takes from `run.json`, which anyone may have written."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from islands.scoring import REFERENCE_POINTS
from islands.store import layout
from islands.store.manifest import Manifest
from islands.store.run import Run
from moea.arrays import Floats
from moea.core.limits import MAX_ISLANDS, MAX_OBJECTIVES
from moea.errors import InputError
from moea.problems import PROBLEMS, problem

_SIZES = ("n_obj", "n_var", "k")


class _Part(BaseModel):
    model_config = ConfigDict(strict=True)


class _Variable(_Part):
    name: str


class _Objective(_Variable):
    maximize: bool


class _Problem(_Variable):
    fingerprint: str
    objectives: list[_Objective] = Field(min_length=1, max_length=MAX_OBJECTIVES)
    variables: list[_Variable] = Field(min_length=1)
    constraints: list[str]


class _Record(_Part):
    every: int
    evaluations: bool


class _Migration(_Part):
    interval: int = Field(ge=1)
    topology: Any
    mode: str


class _Spec(_Part):
    problem: dict[str, Any]
    record: _Record
    migration: _Migration


class _Restart(_Part):
    seconds: float
    islands: list[int]
    cause: str


class _Manifest(_Part):
    status: Literal["running", "finished", "interrupted", "failed"]
    stopped_by: str | None
    error: str | None
    seed: int
    generations: int
    planned_generations: int | None
    evaluations: int
    failures: int
    seconds: float
    indicators: dict[str, float]
    estimated: list[str]
    commit: int
    started: str
    backend: str | None
    workers: int | None
    restarts: list[_Restart]
    islands: int = Field(ge=1, le=MAX_ISLANDS)
    algorithms: list[str]
    problem: _Problem
    spec: _Spec
    versions: dict[str, str]


def checked_manifest(run: Run) -> Manifest:
    manifest = run.summary
    try:
        _Manifest.model_validate(manifest)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(
            f"{run.location}/{layout.MANIFEST} is damaged at {'.'.join(map(str, first['loc']))!r} "
            f"({first['msg'].lower()}); restore it from a copy."
        ) from None
    return manifest


def true_front(manifest: Manifest) -> Floats | None:
    """Only a built-in problem is rebuilt, and only from sizes: no file is opened or imported."""
    options = dict(manifest["spec"]["problem"])
    name = options.pop("name", None)
    options.pop("base", None)
    if not (isinstance(name, str) and name.lower() in PROBLEMS):
        return None
    if not all(key in _SIZES and isinstance(value, int) for key, value in options.items()):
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
