"""A command that is safe to repeat: it starts a run, or goes on with it if it is there."""

import logging
from collections.abc import Iterator
from contextlib import closing
from typing import Any

import numpy as np

from islands.island_count import with_islands
from islands.lifecycle.resume import CHANGEABLE, continue_run, has_ended, stored_inputs
from islands.lifecycle.start import start
from islands.plan import Plan
from islands.progress import Watch
from islands.resolve import expanded, problem_of, resolve, with_budget
from islands.spec import Spec
from islands.spec.model import Values
from islands.spec.references import code_slots
from islands.spec.sources import as_values
from islands.spec.stored import OBJECT, as_stored
from islands.store import layout
from islands.store.folder import Folder
from islands.store.manifest import Manifest, read_manifest
from islands.store.run import Run
from islands.store.writer import RunWriter
from islands.upgrade.defaults import as_begun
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
        is_new = folder.size(layout.MANIFEST) is None
    except OSError as error:
        raise InputError(f"{folder} cannot be used: {error}") from None
    if is_new:
        return start(spec, watch, initial)

    manifest = read_manifest(folder)
    problem = problem_of(as_begun(spec, manifest["defaults"]))
    if spec.auto_islands:
        spec = with_islands(spec, max(manifest["islands"], len(spec.islands)), problem)
    given = _resolved_as_then(folder, manifest, spec, problem)
    plan = Plan(given, problem, stored_inputs(folder, manifest, given, problem))
    _check_initial(folder, plan, spec.initial if initial is None else initial)
    with closing(RunWriter.reopen(folder)) as writer:
        spent = writer.manifest["evaluations"]
        if writer.manifest["status"] == "finished" and spent > plan.budget.evaluations:
            log.info("%s is finished, and has been extended beyond this budget.", folder)
        elif not has_ended(writer, plan.spec):
            log.info("Resuming %s from generation %d.", folder, min(writer.last.completed or [0]))
            continue_run(plan, writer, watch)
    return Run(out, problem=problem)


def _resolved_as_then(folder: Folder, manifest: Manifest, spec: Spec, problem: Problem) -> Spec:
    """The spec with what the run chose for itself at its start. Refuses that of another run."""
    record = as_values(spec.record)
    spec = as_begun(expanded(spec), manifest["defaults"], problem)
    begun = as_begun(Spec.parse(_with_classes(manifest["spec"], spec)), manifest["defaults"])
    # An adaptive algorithm has sized itself by the first budget, and keeps those sizes.
    first: Any = next(iter(manifest.get("budgets", [])), manifest["spec"]["stop"])
    budget = {key: first[key] for key in ("generations", "evaluations") if first.get(key)}
    if begun.evaluation.reuse_initial and begun.record.front_size:  # An earlier release set one.
        record = {"front_size": begun.record.front_size} | record
    then = {
        "seed": manifest["seed"] if spec.seed is None else spec.seed,
        "parallel": begun.parallel if spec.parallel == "auto" else spec.parallel,
        "stop": budget or begun.stop,
        "record": as_values(spec.record) | {"evaluations": begun.record.evaluations} | record,
        "evaluation": {"memory": begun.evaluation.memory} | as_values(spec.evaluation),
    }
    # A warm start may have raised those sizes.
    rows = sum(x.count * x.options.get("population", 0) for x in begun.islands) * manifest["inputs"]
    given = resolve(Spec.parse(as_values(spec) | then), problem, initial=rows)
    for difference in _differences(_comparable(begun), _comparable(given)):
        raise _another_run(folder, difference)
    return given.model_copy(update={"stop": with_budget(spec.stop)})


def _with_classes(stored: Any, spec: Spec) -> Values:
    """A stored spec with the user's algorithm classes back in it, as they decide its options."""
    blocks = [dict(block) for block in stored["islands"]]
    for block, given in zip(blocks, spec.islands, strict=False):
        if block["algorithm"] == {OBJECT: getattr(given.algorithm, "__qualname__", None)}:
            block["algorithm"] = given.algorithm
    return {**stored, "islands": blocks}


def _comparable(spec: Spec) -> Values:
    """A spec as it is stored, without the places of its files, which may have moved."""
    values = as_stored(spec)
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
    from islands.lifecycle.warm_start import first_points, holds_points

    stored, known = plan.inputs.initial, plan.inputs.known
    if initial is None or stored is None:
        is_same = initial is stored
    elif plan.spec.evaluation.reuse_initial:
        rows = np.concatenate([stored, known.X]) if known else stored
        is_same = holds_points(initial, plan.problem, rows)
    else:
        is_same = np.array_equal(first_points(initial, plan.problem, sum(plan.sizes)), stored)
    if not is_same:
        raise _another_run(folder, "it began with other initial points")


def _another_run(folder: Folder, difference: str) -> InputError:
    return InputError(
        f"{folder} holds another run: {difference}. Choose another {argument('out')}, or go on "
        f"with that run as it is: {resume_call(folder)}."
    )
