"""Builds a study's cells, one for each arm and problem, which finds any error in its settings."""

import hashlib
import json
import logging
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from islands.backends.user_code import sources_of
from islands.lifecycle.identity import Identities, identities_of
from islands.parallel import fitting_parallel
from islands.plan import Inputs, Plan
from islands.resolve import expanded, problem_of, resolve
from islands.scoring import reference_front
from islands.simulation.simulator import MAX_ACTORS, placed
from islands.spec import Spec, build_spec
from islands.spec.model import Values
from islands.spec.references import anchor, code_slots, move_paths
from islands.spec.sources import as_values, file_values
from islands.spec.stored import as_stored
from islands.study.definition import Definition, Entry, dotted
from islands.study.imported import Imported, import_arm
from islands.study.measures import (
    DURATION,
    EVALUATIONS_TO_TARGET,
    OF_HISTORY,
    TIME_TO_TARGET,
    Indicator,
)
from islands.upgrade.defaults import as_begun, drop_added
from islands.upgrade.manifests import DEFAULTS
from moea.core.limits import UNLIMITED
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
_KEYS_VERSION = "0.1.0"
"""Part of every key. It is not the package's version, as a study outlasts an upgrade."""
_ONLY_HOW = ("costly", "isolate", "outage_seconds")
"""Settings of `evaluation` that change no result."""
_SIMULATES_ASYNC_FROM = 3
"""The version of the defaults. An older study goes on as it began, or its runs would be lost."""
_TIMED_RULES = {"seconds", "target", "indicator", "reference"}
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
        evaluations: The budget of each run; None if only its time is limited.
        settings_key: A digest like `key`, without the user's code and data.
        identities: The parts of those, before any call.
    """

    problem: str
    arm: str
    key: str
    spec: Spec
    instance: Problem
    inputs: Inputs
    evaluations: int | None
    settings_key: str
    identities: Identities


class Design(NamedTuple):
    """All that a study does.

    Attributes:
        definition: Its settings.
        problems: The problems by label.
        targets: For each problem that has one, the value of the first indicator that is timed.
        cells: The cells that are run.
        imported: Those that are read from files.
        indicators: What is measured of each run's front or history.
    """

    definition: Definition
    problems: dict[str, Problem]
    targets: dict[str, float]
    cells: list[Cell]
    imported: list[Imported]
    indicators: list[Indicator]

    @property
    def all_cells(self) -> list[Cell | Imported]:
        """By problem and then by arm, in the order of the study's file."""
        found: dict[tuple[str, str], Cell | Imported] = {(x.problem, x.arm): x for x in self.cells}
        found |= {(x.problem, x.arm): x for x in self.imported}
        return [found[key] for key in product(self.problems, self.definition.all_arms())]

    @property
    def clock(self) -> str | None:
        """`simulated` or `real`, if the runs' times are compared."""
        simulated = [bool(cell.spec.simulate) for cell in self.cells]
        if any(simulated):
            return "simulated" if all(simulated) else None
        return "real" if any(_is_timed(cell.spec) for cell in self.cells) else None

    @property
    def timings(self) -> list[str]:
        """What is measured of time, beside the indicators."""
        stops = [cell.spec.stop for cell in self.cells]
        if self.targets or any(stop.target is not None for stop in stops):
            return [TIME_TO_TARGET] * bool(self.clock) + [EVALUATIONS_TO_TARGET]
        return [DURATION] if self.clock and not any(stop.seconds for stop in stops) else []


def design_of(definition: Definition, folder: Path, defaults: int = DEFAULTS) -> Design:
    """Build every cell, under that version of the default settings."""
    indicators = definition.measured(folder)
    base = _base_values(definition.base, folder)
    arms = {k: x for k, x in definition.all_arms().items() if k not in definition.imported}
    cells, problems, targets = [], {}, {}
    for label, entry in definition.entries(base.get("problem")).items():
        with _naming(f"problem {label!r}"):
            problem = problem_of(as_begun(_spec(base, entry, {}, folder), defaults))
        problems[label] = problem
        if entry.target is not None:
            targets[label] = entry.target
        fingerprint, own = problem.fingerprint(), []
        for arm, settings in arms.items():
            with _naming(f"arm {arm!r} on {label}"):
                given = expanded(_spec(base, entry, settings, folder))
                plan = _plan(definition, as_begun(given, defaults, problem), problem, defaults)
            spec, inputs = plan.spec, plan.inputs
            key = _key(definition, plan, fingerprint)
            budget = plan.budget.evaluations if plan.budget.generations < UNLIMITED else None
            known_by = _key(definition, plan, None), identities_of(spec, problem)
            own.append(Cell(label, arm, key, spec, problem, inputs, budget, *known_by))
        _check_equal_budgets(label, own)
        cells += own
    if any(cell.spec.migration.mode == "async" and not cell.spec.simulate for cell in cells):
        log.warning(
            "This study began in an earlier release, so its async islands take turns in one "
            "process, which can favour them. In a new folder they run on simulated workers."
        )
    imported = []
    for arm, pattern in definition.imported.items():
        with _naming(f"arm {arm!r}"):
            imported += import_arm(arm, pattern, problems, definition.seeds, folder)
    design = Design(definition, problems, targets, cells, imported, indicators)
    _check_timing(design)
    return design


def _is_timed(spec: Spec) -> bool:
    return bool(spec.stop.seconds) or spec.stop.target is not None


def _check_timing(design: Design) -> None:
    if design.clock is None and any(cell.spec.stop.seconds for cell in design.cells):
        raise InputError(
            "stop.seconds would be real time in some arms and simulated in others; give the base "
            "a simulate table."
        )
    if not design.targets:
        return
    if any(cell.spec.stop.target is not None for cell in design.cells):
        raise InputError("the study has both a target and a stop.target; keep one.")
    if not design.indicators or design.indicators[0].name in OF_HISTORY:
        raise InputError("target is a value of the first indicator; put one of the front first.")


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
    stop = spec.stop
    if stop.stagnation:
        raise InputError("arms are compared at equal budgets; remove stop.stagnation.")
    if stop.target is not None and not (stop.evaluations or stop.generations or stop.seconds):
        raise InputError("a run may never reach stop.target; add stop.evaluations or stop.seconds.")
    if spec.parallel == "auto" and spec.simulate:
        spec = spec.model_copy(update={"parallel": fitting_parallel(spec.simulate.workers, stop)})
    inputs = Inputs(sources=sources_of(spec))
    if spec.initial:  # Read here, as other nodes do not have the file.
        from islands.lifecycle.warm_start import warm_start

        inputs.initial, inputs.known = warm_start(spec.initial, spec, problem)
    rows = 0 if inputs.initial is None else len(inputs.initial)
    plan = Plan(resolve(spec, problem, initial=rows), problem)
    values = as_values(plan.spec)
    values.pop("initial", None)
    if plan.epochs.asynchronous and not spec.simulate and defaults >= _SIMULATES_ASYNC_FROM:
        values["simulate"] = _equal_workers(plan)
    if problem.kind == "external":
        inputs.program = problem.fingerprint()
    if not definition.keep_runs:
        every = _recorded_every(definition, plan, simulated="simulate" in values)
        record = {"every": every, "indicators": False}
        values["record"] = values.get("record", {}) | record
        values["checkpoint"] = {"seconds": _NEVER}
    if "takeover" in definition.indicators:
        values["record"] = values.get("record", {}) | {"every": 1, "evaluations": True}
    plan = Plan(Spec.parse(values), problem, inputs)
    if plan.spec.simulate:
        placed(plan)  # Refuses a simulation that cannot be run.
    return plan


def _recorded_every(definition: Definition, plan: Plan, *, simulated: bool) -> int:
    """Snapshots by time need more generations, as each island has reached another."""
    if definition.snapshots == 1:
        return 0
    if plan.budget.generations >= UNLIMITED or _is_timed(plan.spec):
        return 1 if simulated else plan.spec.stop.check
    return max(1, plan.budget.generations // (definition.snapshots * (4 if simulated else 1)))


def _equal_workers(plan: Plan) -> Values:
    """The cluster of an async arm that names none: a worker for each island, all alike.

    In one real process an island would run far ahead of the others, and by a different amount
    each time.
    """
    parallel = plan.spec.parallel
    workers = parallel if isinstance(parallel, int) else min(plan.islands, MAX_ACTORS)
    return {"workers": workers, "seconds": {"name": "lognormal", "mean": 0.001, "sigma": 0.5}}


def _check_equal_budgets(problem: str, cells: list[Cell]) -> None:
    rules = [cell.spec.stop.model_dump(include=_TIMED_RULES) for cell in cells]
    for cell, own in zip(cells, rules, strict=True):
        if own != rules[0] and (_is_timed(cell.spec) or _is_timed(cells[0].spec)):
            raise InputError(
                f"on {problem}, arms {cells[0].arm!r} and {cell.arm!r} stop at different times or "
                "targets; set those in the base or in the problem's settings."
            )
    budgets = {cell.evaluations or math.inf: cell.arm for cell in reversed(cells)}
    if len(budgets) > 1:
        least, most = min(budgets), max(budgets)
        raise InputError(
            f"on {problem}, arm {budgets[least]!r} would get {least:,} evaluations and "
            f"{budgets[most]!r} {most:,}; give one stop.evaluations, and no stop.generations, in "
            "the base or in the problem's settings."
        )


def _key(definition: Definition, plan: Plan, fingerprint: str | None) -> str:
    spec, inputs = plan.spec, plan.inputs
    values = as_stored(spec)
    for name in ("problem", "resources", "checkpoint"):
        values.pop(name)
    values["evaluation"] = {k: x for k, x in values["evaluation"].items() if k not in _ONLY_HOW}
    drop_added(values)
    move_paths(values, lambda path: Path(path.name))
    given = as_values(spec) | {"problem": None}
    code = [_code_digest(table[key]) for table, key in code_slots(given) if fingerprint]
    kept: list[Any] = [definition.snapshots, definition.keep_runs]
    kept += [name for name in OF_HISTORY if name in definition.indicators]
    if spec.stop.target is not None and plan.problem.has_front:
        kept.append(digest(reference_front(plan.problem)))
    initial = (inputs.initial, inputs.known) if inputs.known else inputs.initial
    facts = _KEYS_VERSION, values, fingerprint, code, digest(initial), kept
    return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()[:16]


def _code_digest(setting: Any) -> str:
    is_reference = isinstance(setting, str) and ":" in setting
    return digest(load_object(setting) if is_reference else setting)
