"""A command that is safe to repeat: it starts a run, or goes on with it if it is there."""

import logging
from collections.abc import Iterator
from contextlib import closing
from typing import Any

import numpy as np

from islands.lifecycle.resume import CHANGEABLE, continue_run, has_ended, stored_inputs
from islands.lifecycle.start import start
from islands.plan import Plan, problem_of, resolve
from islands.progress import Watch
from islands.spec import Spec
from islands.spec.model import Values
from islands.spec.references import code_slots
from islands.spec.released import RELEASED_GROUPS, with_released_defaults, with_released_problem
from islands.spec.sources import as_values
from islands.spec.stored import as_stored
from islands.store import layout
from islands.store.folder import Folder
from islands.store.lock import outwait_dead_writer
from islands.store.manifest import Manifest, read_manifest
from islands.store.run import Run
from islands.store.writer import RunWriter
from moea.errors import InputError, argument, resume_call
from moea.problems import Problem

log = logging.getLogger("islands")


def start_or_resume(spec: Spec, watch: Watch | None = None, initial: Any = None) -> Run:
    """Run a spec in `spec.out`, from the last checkpoint if an earlier call has made one."""
    if not spec.out:
        raise InputError(
            f"{argument('resume', True)} needs {argument('out')}, to know where the run is or is "
            "to be."
        )
    out, folder = spec.out, Folder(spec.out)
    try:
        if is_new := folder.size(layout.MANIFEST) is None:
            outwait_dead_writer(folder)
    except OSError as error:
        raise InputError(f"{folder} cannot be used: {error}") from None
    if is_new:
        return start(spec, watch, initial)

    manifest = read_manifest(folder)
    spec = with_released_problem(spec, manifest["spec"]["problem"])
    problem = problem_of(spec)
    given = _as_begun(folder, manifest, spec, problem)
    plan = Plan(given, problem, stored_inputs(folder, manifest, given, problem))
    _check_initial(folder, plan, spec.initial if initial is None else initial)
    outwait_dead_writer(folder)
    with closing(RunWriter.reopen(folder)) as writer:
        reached = max(writer.last.completed, default=0)
        if writer.manifest["status"] == "finished" and reached > plan.budget.generations:
            log.info("%s is finished, and has been extended beyond this budget.", folder)
        elif not has_ended(writer, plan.spec):
            log.info("Resuming %s from generation %d.", folder, min(writer.last.completed or [0]))
            continue_run(plan, writer, watch)
    return Run(out, problem=problem)


def _as_begun(folder: Folder, manifest: Manifest, spec: Spec, problem: Problem) -> Spec:
    """The spec with what the run chose for itself at its start. Refuses that of another run."""
    begun = with_released_problem(Spec.parse(manifest["spec"]))
    stored, values = as_stored(begun), as_values(spec)
    stored["islands"] = [with_released_defaults(block) for block in stored["islands"]]
    if "distinct" not in Spec.parse(manifest["spec"]).evaluation.model_fields_set:
        stored["evaluation"]["distinct"] = False
    if begun.groups:
        stored["groups"] = RELEASED_GROUPS | manifest["spec"]["groups"]
    if spec.seed is None:
        values["seed"] = manifest["seed"]
    values.setdefault("record", {}).setdefault("evaluations", stored["record"]["evaluations"])
    # An adaptive algorithm has sized itself by the first budget, and keeps those sizes.
    first: Any = (manifest.get("budgets") or [stored["stop"]])[0]
    budget = {key: first[key] for key in ("generations", "evaluations") if first.get(key)}
    stop = as_values(resolve(spec, problem).stop)
    values["stop"] = budget or as_values(begun.stop)
    # A warm start may have raised those sizes.
    rows = sum(x["count"] * x.get("population", 0) for x in stored["islands"]) * manifest["inputs"]
    differences = []
    for released in (False, True):  # The run may have begun under an earlier release's defaults.
        given = resolve(Spec.parse(values), problem, released=released, initial=rows)
        found = next(_differences(_comparable(stored), _comparable(as_stored(given))), None)
        if found is None:
            return Spec.parse(as_values(given) | {"stop": stop})
        differences.append(found)
    raise _another_run(folder, differences[0])


def _comparable(values: Values) -> Values:
    """A stored spec without the places of its files, which may have moved."""
    values = as_stored(Spec.parse(values))
    for table, key in code_slots(values):
        if isinstance(table[key], str):
            table[key] = table[key].rpartition("/")[2]
    values["problem"].pop("base", None)
    if "name" in values["problem"] and not isinstance(values["problem"]["name"], str):
        del values["problem"]["name"]  # An object is known by its fingerprint.
    values.pop("initial", None)
    return values


def _differences(stored: Any, given: Any, key: str = "") -> Iterator[str]:
    if key.startswith(CHANGEABLE) or f"{key}.".startswith(CHANGEABLE):
        return
    if isinstance(stored, dict) and isinstance(given, dict):
        for name in stored | given:
            yield from _differences(stored.get(name), given.get(name), f"{key}.{name}".lstrip("."))
    elif key == "islands" and len(stored) == len(given):
        for blocks in zip(stored, given, strict=True):
            yield from _differences(blocks[0], blocks[1], key)
    elif stored != given:
        was, now = ("not set" if x is None else f"{x!r:.60}" for x in (stored, given))
        yield f"its {key} is {was}, and here it is {now}"


def _check_initial(folder: Folder, plan: Plan, initial: Any) -> None:
    from islands.lifecycle.warm_start import warm_start

    rows = None if initial is None else warm_start(initial, plan.problem, sum(plan.sizes))[0]
    stored = plan.inputs.initial
    if rows is not stored and (rows is None or stored is None or not np.array_equal(rows, stored)):
        raise _another_run(folder, "it began with other initial points")


def _another_run(folder: Folder, difference: str) -> InputError:
    return InputError(
        f"{folder} holds another run: {difference}. Choose another {argument('out')}, or go on "
        f"with that run as it is: {resume_call(folder)}."
    )
