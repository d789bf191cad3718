"""Makes a stored run again, and compares the rows."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np

from islands.epochs import DeliveryLog, delivery_log_of
from islands.lifecycle.resume import Location, continue_run, stored_inputs, stored_spec
from islands.lifecycle.start import fresh_location, start_plan
from islands.plan import Plan
from islands.progress import Watch
from islands.resolve import problem_of, resolve
from islands.store import checkpoints, layout
from islands.store.commit import Commit
from islands.store.comparison import first_difference
from islands.store.folder import Folder
from islands.store.history import Damaged
from islands.store.manifest import EarlierBudget, write_manifest
from islands.store.run import Run
from islands.store.tables import numbers
from islands.store.writer import RunWriter
from moea.arrays import Ints
from moea.decision.preferences import Preferences
from moea.errors import InputError

log = logging.getLogger("islands")

_NO_RULES: dict[str, int | None] = dict.fromkeys(("seconds", "target", "stagnation"))


def replay_run(
    location: Location,
    out: str | None,
    settings: Mapping[str, Any],
    objects: Mapping[str, Any],
    watch: Watch | None = None,
) -> Run:
    """Run again up to the last commit, with messages and results in the order that was logged."""
    folder, run = Folder(location), Run(location)
    manifest = run.summary
    commit = Commit.read(folder, manifest["commit"])
    if commit is None:
        raise Damaged(f"the last checkpoint of {folder} is missing or damaged; resume it first.")
    if manifest["status"] == "running" or not min(commit.completed, default=0):
        raise InputError(f"{folder} is still running or has saved nothing; replay it once it ends.")
    if manifest.get("changes"):
        raise InputError(f"the problem of {folder} changed on the way, so no one model replays it.")
    spec = stored_spec(manifest, settings, objects)
    problem = problem_of(spec)
    inputs = stored_inputs(folder, manifest, spec, problem)
    whole = Plan(resolve(spec, problem), problem, inputs)
    if spec.migration.mode == "async":
        whole.inputs.delivery_log = _delivery_log(run)
    if whole.may_share_budget:
        whole.inputs.short = _short_generations(run, whole.sizes)
    if spec.evaluation.order == "finished":
        whole.inputs.told = _told_order(run)
    last = EarlierBudget(
        generations=spec.stop.generations,
        evaluations=spec.stop.evaluations,
        completed=commit.completed,
        preferences=spec.preferences.given(),
    )
    plans = _stages(whole, [*manifest.get("budgets", []), last])

    out = out or fresh_location()
    replayed = start_plan(next(plans), out, watch)
    for plan in plans:
        with closing(RunWriter.reopen(Folder(out))) as writer:
            writer.folder.publish(layout.INPUTS, checkpoints.encode(plan.inputs.save()))
            continue_run(plan, writer, watch)
    _compare(run, replayed, Folder(out))
    return replayed


def _stages(whole: Plan, budgets: list[EarlierBudget]) -> Iterator[Plan]:
    """A plan for each budget that the run has had. A schedule or a short generation follows it."""
    reached = 0
    for budget in budgets:
        ends = budget["completed"] or [0]
        if not whole.epochs.asynchronous:
            ends = [min(ends)] * len(ends)
        if budget is budgets[-1] or (min(ends) and sum(ends) > reached):
            reached, evaluations = sum(ends), budget["evaluations"]
            generations = budget["generations"] or (None if evaluations else max(ends))
            limits = {"generations": generations, "evaluations": evaluations}
            stop = whole.spec.stop.model_copy(update=_NO_RULES | limits)
            steered = Preferences(**budget.get("preferences", {}))._asdict()
            spec = whole.spec.model_copy(update={"stop": stop, **steered})
            yield Plan(spec, whole.problem, replace(whole.inputs, ends=ends))


def _compare(original: Run, replayed: Run, folder: Folder) -> None:
    try:
        difference = first_difference(original, replayed)
    except Damaged as error:
        log.warning("The rows could not be compared with the original's: %s", error)
        return
    if difference:
        log.warning(
            "The replay is not the same as %s: %s. A noisy function, another CPU type or other "
            "library versions can cause that.",
            *(original.location, difference),
        )
    with closing(RunWriter.reopen(folder)) as writer:
        writer.manifest["replay"] = {"of": original.location, "difference": difference}
        write_manifest(folder, writer.manifest)


def _told_order(run: Run) -> Ints:
    timings = run.timings()
    told = timings.filter(timings["told"].is_valid()).sort_by("told")
    return np.array(told["id"].to_pylist(), np.int64)


def _short_generations(run: Run, sizes: list[int]) -> Ints:
    """Rows of (island, generation, its evaluations), where those are not the island's size."""
    columns = ["island", "generation", "evaluations"]
    rows = numbers(run.metrics(), columns).astype(np.int64)
    rows = rows[np.lexsort((rows[:, 1], rows[:, 0]))]
    rows[:, 2] = np.where(rows[:, 1] > 1, np.diff(rows[:, 2], prepend=0), rows[:, 2])
    short: Ints = rows[rows[:, 2] != np.array(sizes)[rows[:, 0]]]
    return short


def _delivery_log(run: Run) -> DeliveryLog:
    table = run.deliveries()
    if table is None:
        return {}
    return delivery_log_of(numbers(table, ["target", "epoch", "sent_epoch", "source"]).astype(int))
