"""The manifest, `run.json`: what was run and how far it has come."""

import json
from datetime import UTC, datetime
from importlib.metadata import PackageNotFoundError, version
from platform import python_version
from typing import Any, Literal, NotRequired, cast

# Before Python 3.12, pydantic validates only this TypedDict.
from typing_extensions import TypedDict

from islands.store import layout
from islands.store.folder import Folder
from islands.upgrade.manifests import upgraded_run
from moea.errors import InputError

Status = Literal["running", "finished", "interrupted", "failed"]
SIMULATED = "simulated"
"""The `backend` of a run on a simulated cluster. All of its times are simulated."""


class StoredObjective(TypedDict):
    """An objective's column and its direction."""

    name: str
    maximize: bool


class StoredVariable(TypedDict):
    """A variable's column. The other keys, from `Space.describe`, depend on its type."""

    name: str


class StoredProblem(TypedDict):
    """The problem's columns, and a digest of its code and data."""

    name: str
    fingerprint: str
    objectives: list[StoredObjective]
    constraints: list[str]
    variables: list[StoredVariable]
    literals: NotRequired[dict[str, list[str | None]]]
    """The categories that differ from their stored labels, as Python literals."""
    data: NotRequired[dict[str, Any]]
    """What a report needs of the problem's files: a reservoir's flood, curve and limits."""


class StoredRecord(TypedDict):
    """The keys of the spec's `record` section that readers use."""

    every: int
    evaluations: bool
    front_size: NotRequired[int]


class StoredMigration(TypedDict):
    """The keys of the spec's `migration` section that readers use."""

    interval: int
    topology: Any
    mode: str


class StoredSpec(TypedDict):
    """The sections of the resolved spec that readers use. `Spec` describes all of them."""

    problem: dict[str, Any]
    record: StoredRecord
    migration: StoredMigration
    stop: dict[str, Any]
    groups: NotRequired[dict[str, Any]]
    simulate: NotRequired[dict[str, Any]]


class Restart(TypedDict):
    """The loss of a worker: when it happened, the islands that it held, and why."""

    time: NotRequired[str]
    seconds: float
    islands: list[int]
    cause: str


class EarlierBudget(TypedDict):
    """A budget that a resume has replaced, and each island's completed generations by then."""

    generations: int | None
    evaluations: int | None
    completed: list[int]
    preferences: NotRequired[dict[str, Any]]
    """The weights, limits and aim that steered the run until then."""


class Change(TypedDict):
    """A change of the problem: when, in which parts, and how far the run had come.

    The ids of the new model's results have serial numbers from `first_serial` on.
    """

    time: str
    parts: list[str]
    generation: int
    evaluations: int
    first_serial: int


class Replay(TypedDict):
    """The run that this one replays, and where their rows first differ; None if they do not."""

    of: str
    difference: str | None


class Manifest(TypedDict):
    """The content of `run.json`.

    Totals are as of the last commit. `stopped_by`, `front_size`, `feasible`, `indicators` and
    `estimated` are filled in when the run finishes.
    """

    format: int
    defaults: int
    """The version of the default settings that the run began with."""
    status: Status
    stopped_by: str | None
    error: str | None
    seed: int
    generations: int
    evaluations: int
    failures: int
    seconds: float
    front_size: int | None
    archive_size: NotRequired[int | None]
    feasible: bool | None
    indicators: dict[str, float]
    estimated: list[str]
    """The indicators whose values are Monte Carlo estimates."""
    commit: int
    started: str
    backend: str | None
    workers: int | None
    restarts: list[Restart]
    inputs: bool
    """Whether the run has stored a warm start or the inputs of a replay."""
    islands: int
    algorithms: list[str]
    problem: StoredProblem
    spec: StoredSpec
    planned_generations: int | None
    versions: dict[str, str]
    identity: NotRequired[dict[str, dict[str, list[str]]]]
    """The digests of each part of the problem, and of the user's algorithms and policies."""
    seconds_each: NotRequired[float | None]
    """The recent mean time of one evaluation of the user's function."""
    cpu_types: NotRequired[list[str]]
    """The CPU types that have worked on the run. Rows can differ from one type to another."""
    budgets: NotRequired[list[EarlierBudget]]
    """The budgets that the run had before it was extended, the first first."""
    unspent: NotRequired[list[Any]]
    """Each short generation at which such a budget ended, and the evaluations that it left out."""
    changes: NotRequired[list[Change]]
    replay: NotRequired[Replay]
    updated: NotRequired[str]


_INDENTED_VARIABLES = 1000
_LIBRARIES = ("moea-islands", "numpy", "numba", "pyarrow", "ray")


def read_manifest(folder: Folder) -> Manifest:
    try:
        manifest = folder.read_json(layout.MANIFEST)
        found = int(manifest["format"])
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(
            f"{folder} holds no run, as it has no {layout.MANIFEST}; give a run's folder."
        ) from None
    except OSError as error:
        raise InputError(f"{folder} cannot be read: {error}") from None
    except (ValueError, KeyError, TypeError):
        raise InputError(
            f"{folder}/{layout.MANIFEST} is damaged or not ours; restore it from a copy."
        ) from None
    if found > layout.FORMAT:
        writer = manifest.get("versions", {}).get("moea-islands", "of a later version")
        raise InputError(
            f"{folder} has format version {found}, from moea-islands {writer}; this version "
            f"reads formats up to {layout.FORMAT}. Upgrade moea-islands."
        )
    return cast(Manifest, upgraded_run(manifest))


def write_manifest(folder: Folder, manifest: Manifest) -> None:
    manifest["updated"] = now()
    # Python's fast encoder cannot indent, and the slow one takes seconds for 100,000 variables.
    indent = 2 if len(manifest["problem"]["variables"]) <= _INDENTED_VARIABLES else None
    folder.publish(layout.MANIFEST, json.dumps(manifest, indent=indent).encode() + b"\n")


def first_serial(manifest: Manifest) -> int:
    """Results whose ids have a lower serial number are those of an earlier model."""
    return max((change["first_serial"] for change in manifest.get("changes", [])), default=0)


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")


def versions() -> dict[str, str]:
    found = {"python": python_version()}
    for name in _LIBRARIES:
        try:
            found[name] = version(name)
        except PackageNotFoundError:
            found[name] = "unknown"
    return found
