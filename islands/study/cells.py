"""Builds a study's cells, one for each arm and problem, which finds any error in its settings."""

import hashlib
import json
import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

from islands.backends.user_code import sources_of
from islands.plan import Inputs, Plan, room_at_start
from islands.resolve import expanded, problem_of, resolve
from islands.simulation.simulator import MAX_ACTORS, placed
from islands.spec import Spec, build_spec
from islands.spec.model import Values
from islands.spec.references import anchor, code_slots, move_paths
from islands.spec.sources import as_values, file_values
from islands.spec.stored import as_stored
from islands.study.definition import Definition, Entry, dotted
from islands.upgrade.defaults import as_begun, drop_added
from islands.upgrade.manifests import DEFAULTS, digests_as_begun
from moea.errors import InputError
from moea.problems import Problem
from moea.problems.fingerprint import digest
from moea.reading import load_object

log = logging.getLogger("islands")

_NOT_IN_AN_ARM = {
    "seed": "every arm gets the study's seeds",
    "out": "the study has one folder",
    "problem": "list each form of a problem in problems",
    "resources": "set it in the base",
}
_ONLY_HOW = ("costly", "isolate", "outage_seconds")
"""Settings of `evaluation` that change no result."""
_SIMULATES_ASYNC_FROM = 3
"""The version of the defaults. An older study goes on as it began, or its runs would be lost."""
_NEVER = 1e9
"""Seconds between the checkpoints of a run that is started afresh if it is lost."""


@dataclass(frozen=True)
class Cell:
    """One arm on one problem, ready to run with any seed.

    Attributes:
        problem: The problem's label.
        arm: The arm's label.
        key: A digest of all that shapes the results but the seed. It names their files.
        spec: The resolved settings.
        instance: The problem itself.
        inputs: The warm start, and the time of an evaluation once that is known.
        evaluations: The budget of each run.
    """

    problem: str
    arm: str
    key: str
    spec: Spec
    instance: Problem
    inputs: Inputs
    evaluations: int


def make_cells(definition: Definition, folder: Path, defaults: int = DEFAULTS) -> list[Cell]:
    """Build every cell, under that version of the default settings."""
    base = _base_values(definition.base, folder)
    arms, cells = definition.all_arms(), []
    for label, entry in definition.entries(base.get("problem")).items():
        with _naming(f"problem {label!r}"):
            problem = problem_of(as_begun(_spec(base, entry, {}, folder), defaults))
        with digests_as_begun(defaults):
            fingerprint, own = problem.fingerprint(), []
        for arm, settings in arms.items():
            with _naming(f"arm {arm!r} on {label}"):
                given = expanded(_spec(base, entry, settings, folder))
                plan = _plan(definition, as_begun(given, defaults, problem), problem, defaults)
            spec, inputs = plan.spec, plan.inputs
            with digests_as_begun(defaults):
                key = _key(definition, spec, inputs, fingerprint)
            own.append(Cell(label, arm, key, spec, problem, inputs, plan.budget.evaluations))
        _check_equal_evaluations(label, own)
        cells += own
    if any(cell.spec.migration.mode == "async" and not cell.spec.simulate for cell in cells):
        log.warning(
            "This study began in an earlier release, so its async islands take turns in one "
            "process, which can favour them. In a new folder they run on simulated workers."
        )
    return cells


def _base_values(base: Any, folder: Path) -> Values:
    if isinstance(base, str | os.PathLike):
        return file_values(folder / base)
    if not isinstance(base, Spec | dict):
        raise InputError(f"base is {base!r}; it should be a table of settings or a spec's file.")
    return as_values(base) if isinstance(base, Spec) else base


@contextmanager
def _naming(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _spec(base: Values, entry: Entry, arm: Values, folder: Path) -> Spec:
    """A cell's spec: the base, overridden by the problem's settings and by the arm's."""
    settings = entry.settings | arm
    for key in settings:
        if reason := _NOT_IN_AN_ARM.get(key.partition(".")[0]):
            raise InputError(f"{key} cannot be set here; {reason}.")
    values, flags = _sections_and_flags(base | {"problem": entry.problem, "seed": 0})
    values.pop("out", None)
    if flags:
        with _naming("base"):
            values = _overridden(values, flags)
        if isinstance(blocks := settings.get("islands"), list):
            first, *others = values["islands"]
            names = {"population"} if others else {"population", "algorithm"}
            shared = {name: first[name] for name in names & flags.keys()}
            settings["islands"] = [shared | x if isinstance(x, dict) else x for x in blocks]
    values = _overridden(values, settings)
    anchor(values, folder)
    return Spec.parse(values)


def _sections_and_flags(base: Values) -> tuple[Values, Values]:
    """What a spec could hold of the base, and as dotted settings what only an arm could."""
    flags = {k: x for k, x in base.items() if k in ("algorithm", "population") or "." in k}
    table = base.get("islands")
    if isinstance(table, dict) and (flags or any(map(str.isdigit, table))):
        flags["islands"] = table
    return {key: x for key, x in base.items() if key not in flags}, dotted(flags)


def _overridden(values: Values, given: Values) -> Values:
    """`algorithm`, `islands`, `groups` and `population` act as a run's flags do."""
    settings = dict(given)
    if isinstance(settings.get("islands"), list):
        values = values | {"islands": settings.pop("islands")}
    if "groups" in settings:
        settings["groups.count"] = settings.pop("groups")
    algorithms = settings.pop("algorithm", [])
    if isinstance(algorithms, str):
        algorithms = [name.strip() for name in algorithms.split(",")]
    built = build_spec(
        values,
        algorithms=algorithms if isinstance(algorithms, list) else [algorithms],
        islands=settings.pop("islands", None),
        population=settings.pop("population", None),
        settings=settings,
    )
    return as_values(built)


def _plan(definition: Definition, spec: Spec, problem: Problem, defaults: int) -> Plan:
    if spec.stop.seconds or spec.stop.watches_front:
        raise InputError(
            "arms are compared at equal evaluations; remove stop.seconds, stop.target and "
            "stop.stagnation."
        )
    inputs = Inputs(sources=sources_of(spec))
    if spec.initial:  # Read here, as other nodes do not have the file.
        from islands.lifecycle.warm_start import warm_start

        room = room_at_start(spec, problem)
        inputs.initial, inputs.known = warm_start(
            spec.initial, problem, room, reuse=spec.evaluation.reuse_initial
        )
    rows = 0 if inputs.initial is None else len(inputs.initial)
    plan = Plan(resolve(spec, problem, initial=rows), problem)
    values = as_values(plan.spec)
    values.pop("initial", None)
    if plan.epochs.asynchronous and not spec.simulate and defaults >= _SIMULATES_ASYNC_FROM:
        values["simulate"] = _equal_workers(plan)
    if problem.kind == "external":
        inputs.program = problem.fingerprint()
    if not definition.keep_runs:
        every = max(1, plan.budget.generations // definition.snapshots)
        record = {"every": every * (definition.snapshots > 1), "indicators": False}
        values["record"] = values.get("record", {}) | record
        values["checkpoint"] = {"seconds": _NEVER}
    plan = Plan(Spec.parse(values), problem, inputs)
    if plan.spec.simulate:
        placed(plan)  # Refuses a simulation that cannot be run.
    return plan


def _equal_workers(plan: Plan) -> Values:
    """The cluster of an async arm that names none: a worker for each island, all alike.

    In one real process an island would run far ahead of the others, and by a different amount
    each time.
    """
    parallel = plan.spec.parallel
    workers = parallel if isinstance(parallel, int) else min(plan.islands, MAX_ACTORS)
    return {"workers": workers, "seconds": {"name": "lognormal", "mean": 0.001, "sigma": 0.5}}


def _check_equal_evaluations(problem: str, cells: list[Cell]) -> None:
    budgets = {cell.evaluations: cell.arm for cell in reversed(cells)}
    if len(budgets) > 1:
        least, most = min(budgets), max(budgets)
        raise InputError(
            f"on {problem}, arm {budgets[least]!r} would get {least:,} evaluations and "
            f"{budgets[most]!r} {most:,}; give one stop.evaluations, and no stop.generations, in "
            "the base or in the problem's settings."
        )


def _key(definition: Definition, spec: Spec, inputs: Inputs, fingerprint: str) -> str:
    values = as_stored(spec)
    for name in ("problem", "resources", "checkpoint"):
        values.pop(name)
    values["evaluation"] = {k: x for k, x in values["evaluation"].items() if k not in _ONLY_HOW}
    drop_added(values)
    move_paths(values, lambda path: Path(path.name))
    given = as_values(spec) | {"problem": None}
    code = [_code_digest(table[key]) for table, key in code_slots(given)]
    kept = definition.snapshots, definition.keep_runs
    initial = (inputs.initial, inputs.known) if inputs.known else inputs.initial
    facts = version("moea-islands"), values, fingerprint, code, digest(initial), kept
    return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()[:16]


def _code_digest(setting: Any) -> str:
    is_reference = isinstance(setting, str) and ":" in setting
    return digest(load_object(setting) if is_reference else setting)
