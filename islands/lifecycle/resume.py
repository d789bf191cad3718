"""Resumes a stored run."""

import logging
import math
import os
from collections.abc import Mapping, Sequence
from contextlib import chdir, closing
from functools import partial
from pathlib import Path
from typing import Any, cast

import numpy as np

import cluster
from islands.backends.user_code import sources_of
from islands.lifecycle import identity
from islands.lifecycle.execution import execute_run
from islands.lifecycle.preflight import announce_history, check_capacity
from islands.lifecycle.start import planned_generations
from islands.plan import Inputs, Plan
from islands.progress import Watch
from islands.resolve import problem_of, resolve
from islands.spec import Spec, Stop
from islands.spec.model import Values
from islands.spec.references import OPERATORS, anchor
from islands.spec.sources import as_values, set_value
from islands.spec.stored import as_stored, objects_in
from islands.store import layout
from islands.store.damage import answer_faults, described, read_inputs
from islands.store.folder import Folder
from islands.store.manifest import (
    Change,
    EarlierBudget,
    Manifest,
    StoredSpec,
    first_serial,
    now,
    versions,
)
from islands.store.run import Run
from islands.store.solutions import literals_of
from islands.store.steering import preferences_of
from islands.store.writer import RunWriter
from islands.upgrade.defaults import as_begun
from moea.core.limits import MAX_OUTPUT_TEXT
from moea.decision.preferences import Preferences
from moea.decision.solutions import Labels
from moea.errors import InputError, argument, worded
from moea.problems import Problem
from moea.problems.factories import DECLARATIONS
from moea.problems.fingerprint import fingerprint_of

log = logging.getLogger("islands")

_BUDGETS = ("generations", "evaluations", "seconds")
CHANGEABLE = (
    "stop.",
    "checkpoint.",
    "resources.",
    "evaluation.costly",
    "evaluation.isolate",
    "evaluation.outage_seconds",
    "problem.version",
    "problem.files",
)
_SERIALS_APART = 10**8
"""More than the known results and the points in flight, which have ids but are not counted."""
_OBJECT_ARGUMENTS = {"problem": "problem", "islands": "algorithm", "migration": "migration"}
_FUNCTIONS = tuple(f".{role}" for role in ("repair", "seconds", *OPERATORS))

Location = str | os.PathLike[str]


def resume_run(
    location: Location,
    settings: Mapping[str, Any],
    objects: Mapping[str, Any],
    *,
    changed_problem: bool = False,
    watch: Watch | None = None,
) -> Run:
    """Resume with these dotted `settings`, and the Python `objects` that a run cannot store."""
    with closing(RunWriter.reopen(Folder(location))) as writer:
        spec = stored_spec(writer.manifest, settings, objects)
        problem = objects.get("problem")
        if changed_problem or not has_ended(writer, spec):
            problem = problem_of(spec)
            inputs = stored_inputs(writer.folder, writer.manifest, spec, problem, changed_problem)
            plan, changed = Plan(resolve(spec, problem), problem, inputs), None
            if changed_problem:  # The user's word holds, also if no change can be seen.
                changed = changed_parts(writer.folder, writer.manifest, spec, problem, tries=False)
            if changed != [] or not has_ended(writer, spec):
                continue_run(plan, writer, watch, changed)
    return Run(location, problem=problem if isinstance(problem, Problem) else None)


def has_ended(writer: RunWriter, spec: Spec) -> bool:
    """Whether the run is finished and whole, under the stop rules of `spec`."""
    folder, manifest = writer.folder, writer.manifest
    if manifest["status"] != "finished" or writer.last.number != manifest["commit"]:
        return False
    if spec.stop != _stored_stop(manifest) or spec.preferences != preferences_of(manifest):
        if read_inputs(folder, manifest).get("ends"):
            raise InputError(f"{folder} is a replay, which ends where its log does.")
        return False
    if manifest["stopped_by"] == "callback":  # None of its rules was met.
        return False
    if faults := answer_faults(folder, manifest):
        log.warning("In %s, %s; writing it again.", folder, described(faults))
        return False
    log.info("%s is finished; give a larger budget to extend it.", folder)
    return True


def continue_run(
    plan: Plan, writer: RunWriter, watch: Watch | None, changed: list[str] | None = None
) -> None:
    """Take a stored run from its last commit to the end that `plan` sets.

    Unless `changed` is None, the problem has changed, in those parts and maybe others.
    """
    folder, manifest, last = writer.folder, writer.manifest, writer.last
    before, stop = _stored_stop(manifest), plan.spec.stop
    turns = plan.spec.preferences != preferences_of(manifest)
    if turns or (before.generations, before.evaluations) != (stop.generations, stop.evaluations):
        _change_budget(plan, writer, before)
    if turns and not plan.inputs.ends:
        _change_preferences(plan, writer)
    if changed is not None:
        _mark_change(plan, writer, changed)
    check_capacity(plan.spec, plan.problem, plan.budget)
    extras = [MAX_OUTPUT_TEXT if kind == "text" else 8 for kind in last.extras.values()]
    announce_history(plan.spec, plan.problem, plan.budget, folder, extras, manifest["generations"])
    rule = last.stop["met"][0] if "met" in last.stop else ""
    if getattr(before, rule, None) != getattr(stop, rule, None):  # A used-up space is no setting.
        del last.stop["met"]  # The rule that ended the run has changed, and is judged anew.
    identities = identity.identities_of(plan.spec, plan.problem)
    record = manifest.get("identity") if plan.problem.version is None else None
    if record is None:
        manifest["problem"]["fingerprint"] = fingerprint_of(identities[identity.PROBLEM])
    manifest["identity"] = identity.recorded(record, identities)
    manifest["problem"]["literals"] = literals_of(plan.problem.space)
    manifest["problem"]["data"] = plan.problem.stored_data()
    manifest["spec"] = cast(StoredSpec, as_stored(plan.spec))
    manifest["planned_generations"] = planned_generations(plan.budget)
    manifest["versions"], manifest["format"] = versions(), layout.FORMAT
    writer.note_cpu_types([cluster.cpu_type()])
    plan.inputs.seconds_each = manifest.get("seconds_each")
    with chdir(os.getcwd()):  # The user's function may move elsewhere.
        execute_run(plan, writer, watch or (lambda progress: None), fresh=False)


def _mark_change(plan: Plan, writer: RunWriter, parts: list[str]) -> None:
    """Set all results so far apart. The hosts then evaluate their survivors again."""
    manifest, last, stop = writer.manifest, writer.last, plan.spec.stop
    spent, reached = manifest["evaluations"], max(last.completed, default=0)
    needed = sum(plan.sizes)
    if plan.budget.evaluations < spent + needed or last.seconds >= (stop.seconds or math.inf):
        raise InputError(
            f"the survivors of {writer.folder} must be evaluated again, and its budget has no room "
            f"for that; give a larger one, of {spent + needed:,} evaluations at the least."
        )
    serial = ((first_serial(manifest) + spent) // _SERIALS_APART + 2) * _SERIALS_APART
    manifest.setdefault("changes", []).append(
        Change(time=now(), parts=parts, generation=reached, evaluations=spent, first_serial=serial)
    )
    manifest.pop("identity", None)
    plan.inputs.first_serial = serial
    # The rules have judged the old front, and a new one takes two generations to be whole.
    last.stop = {"next_check": ((reached + 1) // stop.check + 1) * stop.check}
    log.info("The problem has changed: the survivors are evaluated again, and the rest set aside.")


def _change_preferences(plan: Plan, writer: RunWriter) -> None:
    """Check that new preferences can be followed, and have the stop rules judge anew."""
    last, stop, spent = writer.last, plan.spec.stop, writer.manifest["evaluations"]
    if spent:
        extras = {name: np.empty(0) for name in last.extras}
        Labels.of(plan.problem).check_limits(plan.spec.limits, extras)
    if plan.budget.evaluations <= spent or last.seconds >= (stop.seconds or math.inf):
        raise InputError(
            f"{writer.folder} has used its budget, with {spent:,} evaluations. To follow new "
            f"preferences, give a larger total, such as {argument('evaluations', 2 * spent)}; "
            "`choose` applies them to what has been found."
        )
    last.stop = {"next_check": (max(last.completed, default=0) // stop.check + 1) * stop.check}


def _change_budget(plan: Plan, writer: RunWriter, before: Stop) -> None:
    """Make the plan's budget count what the run has spent under the stop rules `before`."""
    manifest, last, earlier = writer.manifest, writer.last, plan.budget_of(before)
    if not plan.inputs.ends:  # A replay has the original's short generations from the start.
        told = sum(evaluations for _, evaluations, _ in last.counts)
        if not (plan.may_share_budget and before.evaluations and not before.generations):
            manifest["unspent"] = plan.inputs.unspent = earlier.unspent(last.completed, told)
        plan.budget = plan.budget_of(plan.spec.stop)
        reached, spent = max(last.completed, default=0), manifest["evaluations"]
        if plan.ends.max() < reached or plan.budget.evaluations < spent:
            raise InputError(
                f"{writer.folder} has already reached generation {reached} and {spent:,} "
                "evaluations, which is beyond this budget; give the new total, not the addition."
            )
    manifest.setdefault("budgets", []).append(
        EarlierBudget(
            generations=before.generations, evaluations=before.evaluations, completed=last.completed
        )
    )
    if steered := preferences_of(manifest).given():
        manifest["budgets"][-1]["preferences"] = steered


def stored_spec(
    manifest: Manifest, settings: Mapping[str, Any], objects: Mapping[str, Any]
) -> Spec:
    """A run's spec, with these dotted `settings` and the Python `objects` that it lacks."""
    values: Values = as_values(Spec.parse(manifest["spec"]))
    # Where the last execution ran is no reason to run there again.
    for name in ("backend", "workers", "address"):
        values["resources"].pop(name, None)
    given = {key: value for key, value in settings.items() if value is not None}
    given = _without_objects(values, given)
    steers = {key for key in given if key.partition(".")[0] in Preferences._fields}
    if fixed := [key for key in given if not (key.startswith(CHANGEABLE) or key in steers)]:
        raise InputError(
            f"{fixed[0]} cannot change within a run; only stop, checkpoint and resources can, "
            f"and the preferences. Start a new run from this one with {argument('initial')}."
        )
    if any(f"stop.{budget}" in given for budget in _BUDGETS):
        for spent in filter(None, (*_BUDGETS, manifest["stopped_by"])):
            values["stop"].pop(spent, None)
    for key, value in given.items():
        set_value(values, key, value)
    _put_objects(values, objects)
    for setting, name in objects_in(values):
        keyword = _OBJECT_ARGUMENTS.get(setting.partition(".")[0])
        call, flag = f"islands.resume(DIR, {keyword}=...)", None
        if setting.endswith(_FUNCTIONS):
            call = f"islands.resume(DIR, settings={{{setting!r}: ...}})"
            flag = f"--set {setting}=FILE.py:NAME"
        elif keyword == "problem":
            flag = "--problem FILE.py:OBJECT"
        how = worded(python=call, shell=f"{flag}, or {call} in Python" if flag else call)
        raise InputError(
            f"{setting} was the Python object {name}, and a run stores no code. Give it again, "
            f"as in {how}."
        )
    return as_begun(Spec.parse(values), manifest["defaults"])


def _stored_stop(manifest: Manifest) -> Stop:
    return as_begun(Spec.parse({"stop": manifest["spec"]["stop"]}), manifest["defaults"]).stop


def _without_objects(values: Values, settings: Values) -> Values:
    """Put back the functions that `settings` give again, and return the other settings."""
    others = dict(settings)
    for slot, _ in list(objects_in(values)):
        section, role = slot.partition(".")[0], slot.rpartition(".")[2]
        for key in (f"{section}.{role}", slot) if slot.endswith(_FUNCTIONS) else ():
            if key in settings:
                set_value(values, slot, settings[key])
                others.pop(key, None)
                anchor(values, Path.cwd())
    return others


def _put_objects(values: Values, objects: Mapping[str, Any]) -> None:
    if (problem := objects.get("problem")) is not None:
        named = {"problem": {"name": problem}}
        anchor(named, Path.cwd())
        declared = {key: x for key, x in values["problem"].items() if key in DECLARATIONS}
        options = values["problem"] if isinstance(problem, str) else declared
        values["problem"] = options | named["problem"]
    if (algorithm := objects.get("algorithm")) is not None:
        algorithms = algorithm if isinstance(algorithm, Sequence) else [algorithm]
        if len(algorithms) != len(values["islands"]):
            raise InputError(f"give the run's {len(values['islands'])} algorithms, in their order.")
        for block, given in zip(values["islands"], algorithms, strict=True):
            if isinstance(block["algorithm"], dict):
                block["algorithm"] = given
            for role in OPERATORS:
                if any(objects_in(block.get(role))):
                    block[role] = getattr(given, role, None) or block[role]
    if (migration := objects.get("migration")) is not None:
        for key, stored in values["migration"].items():
            if any(objects_in(stored)):
                values["migration"][key] = getattr(migration, key)


def changed_parts(
    folder: Folder, manifest: Manifest, spec: Spec, problem: Problem, *, tries: bool = True
) -> list[str]:
    """What differs in the user's code and data. Unless it `tries` the function, a doubt counts."""
    parts, record = identity.identities_of(spec, problem), manifest.get("identity")
    if record is None and problem.kind == "builtin" and not problem.repair:
        is_same = fingerprint_of(parts[identity.PROBLEM]) == manifest["problem"]["fingerprint"]
        return [] if is_same else ["its definition"]
    if record is None and not tries:
        return ["unknown"]
    spent = manifest["seconds"] * (manifest["workers"] or 1) / max(manifest["evaluations"], 1)
    each, front = manifest.get("seconds_each") or spent, Run(folder.address).front
    check = partial(identity.gives_same_results, problem, spec, each, front)
    return identity.changes(record, parts, spec, check if tries else lambda: False)


def stored_inputs(
    folder: Folder, manifest: Manifest, spec: Spec, problem: Problem, changed_problem: bool = False
) -> Inputs:
    """The inputs of a stored run, once its problem is known to be the same."""
    before = manifest["problem"]
    objectives = [(x["name"], -1 if x["maximize"] else 1) for x in before["objectives"]]
    if (
        objectives != list(zip(problem.objective_names, problem.signs, strict=True))
        or before["constraints"] != list(problem.constraint_names)
        or before["variables"] != problem.space.describe()
    ):
        raise InputError(
            f"the variables, objectives or constraints of {problem.name} have changed since this "
            f"run began. Restore them, or start a new run from this one with {argument('initial')}."
        )
    if not changed_problem and (parts := changed_parts(folder, manifest, spec, problem)):
        raise InputError(
            "the code or data has changed since this run began: "
            f"{identity.listed(parts)}. Restore it, start a new run from this one with "
            f"{argument('initial')}, or have the survivors evaluated again with "
            + worded(
                python="islands.resume(DIR, changed_problem=True).",
                shell="`islands resume DIR --changed-problem`.",
            )
        )
    present = versions()
    for name, then in manifest["versions"].items():
        if name in ("moea-islands", "numpy", "numba") and present[name] != then:
            log.warning(
                "%s was %s and is %s, so rows may differ from then.", name, then, present[name]
            )
    if (here := cluster.cpu_type()) not in (types := manifest.get("cpu_types") or [here]):
        log.warning("The CPU type was %s and is %s, so rows may differ from then.", types[0], here)
    inputs = Inputs.restored(read_inputs(folder, manifest))
    inputs.sources, inputs.unspent = sources_of(spec), manifest.get("unspent", [])
    inputs.first_serial = first_serial(manifest)
    return inputs
