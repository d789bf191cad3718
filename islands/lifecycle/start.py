"""Starts a new run from a spec."""

import logging
import os
import secrets
from contextlib import chdir, closing
from datetime import datetime
from typing import Any, cast

import numpy as np

import cluster
from islands.backends.capacity import workers_found
from islands.backends.user_code import sources_of
from islands.evaluation.probe import probe
from islands.island_count import budget_notice, fitting_islands, with_islands
from islands.lifecycle.execution import execute_run, note_own_state
from islands.lifecycle.identity import PROBLEM, identities_of, recorded
from islands.lifecycle.preflight import announce_history, check_capacity, extra_bytes
from islands.parallel import fitting_parallel
from islands.plan import Inputs, Plan
from islands.progress import Watch
from islands.resolve import problem_of, resolve
from islands.simulation.simulator import placed, refuse_real_workers
from islands.spec import Spec
from islands.spec.stored import as_stored
from islands.store import checkpoints, layout
from islands.store.folder import Folder
from islands.store.manifest import Manifest, StoredSpec, StoredVariable, now, versions
from islands.store.run import Run
from islands.store.solutions import literals_of
from islands.store.writer import RunWriter, refuse_if_taken
from islands.upgrade.manifests import DEFAULTS
from moea.algorithms import display_name
from moea.core.budget import Budget
from moea.core.limits import UNLIMITED
from moea.decision.solutions import Labels
from moea.problems.fingerprint import fingerprint_of

log = logging.getLogger("islands")


def start(spec: Spec, watch: Watch | None = None, initial: Any = None) -> Run:
    """Run a spec. `initial` replaces `spec.initial`, which can only name a file."""
    problem = problem_of(spec)
    if spec.parallel == "auto":
        spec = spec.model_copy(
            update={"parallel": fitting_parallel(workers_found(spec), spec.stop)}
        )
    if spec.auto_islands:
        spec = with_islands(spec, fitting_islands(spec, problem, workers_found(spec)), problem)
    inputs, rows = Inputs(sources=sources_of(spec)), 0
    initial = spec.initial if initial is None else initial
    if initial is not None:
        from islands.lifecycle.warm_start import warm_start

        inputs.initial, inputs.known = warm_start(initial, spec, problem)
        rows = len(inputs.initial)
    plan = Plan(resolve(spec, problem, initial=rows), problem, inputs)
    if notice := budget_notice(spec, problem, plan.islands):
        log.warning("%s", notice)
    return start_plan(plan, spec.out, watch)


def start_plan(plan: Plan, out: str | None, watch: Watch | None) -> Run:
    """Check a plan, create its folder and run it."""
    out = out or fresh_location()
    folder = Folder(out)
    refuse_if_taken(folder)
    check_capacity(plan.spec, plan.problem, plan.budget)
    manifest = _first_manifest(plan)  # Before any call, which may fill a cache or a count.
    with chdir(os.getcwd()):  # The user's function may move elsewhere.
        if plan.spec.simulate:
            refuse_real_workers(plan.spec)
            plan.inputs.seconds_each = placed(plan).seconds_each
        else:
            probe_first_points(plan)
            note_own_state(plan, manifest)
        _check_limits(plan)
        probed = plan.inputs.probe
        extras = extra_bytes(probed.evaluation.extras) if probed else []
        announce_history(plan.spec, plan.problem, plan.budget, folder, extras)
        manifest["seconds_each"] = plan.inputs.seconds_each
        saved = plan.inputs.save()
        files = {layout.INPUTS: checkpoints.encode(saved)} if saved else {}
        with closing(RunWriter.create(folder, manifest, files)) as writer:
            execute_run(plan, writer, watch or (lambda progress: None), fresh=True)
    return Run(out, problem=plan.problem)


def fresh_location() -> str:
    return f"runs/{datetime.now():%Y%m%d-%H%M%S}-{secrets.token_hex(2)}"


def probe_first_points(plan: Plan) -> None:
    """Try a user's function on the run's first points, and keep the results in `plan.inputs`."""
    problem, resources = plan.problem, plan.spec.resources
    if problem.kind == "function" and resources.probe and not resources.custom:
        with chdir(os.getcwd()):
            plan.inputs.probe = found = probe(problem, plan.first_points(), plan.spec)
        plan.inputs.seconds_each = found.seconds_each if found else None


def _check_limits(plan: Plan) -> None:
    """Refuse a limit on an unknown column, if the extra outputs can be known by now."""
    problem, found = plan.problem, plan.inputs.probe
    if plan.spec.limits and (found or problem.kind == "builtin"):
        tried = found.evaluation if found else problem.evaluate(plan.first_points()[:1])
        if not np.isnan(tried.F).all():
            Labels.of(problem).check_limits(plan.spec.limits, tried.extras)


def planned_generations(budget: Budget) -> int | None:
    """The length of the run, or None if only time, a target or stagnation ends it."""
    return budget.generations if budget.generations < UNLIMITED else None


def _first_manifest(plan: Plan) -> Manifest:
    problem, identities = plan.problem, identities_of(plan.spec, plan.problem)
    return {
        "format": layout.FORMAT,
        "defaults": DEFAULTS,
        "status": "running",
        "stopped_by": None,
        "error": None,
        "seed": plan.seed,
        "generations": 0,
        "evaluations": 0,
        "failures": 0,
        "seconds": 0.0,
        "front_size": None,
        "feasible": None,
        "indicators": {},
        "estimated": [],
        "commit": 0,
        "started": now(),
        "backend": None,
        "workers": None,
        "restarts": [],
        "inputs": bool(plan.inputs.save()),
        "islands": plan.islands,
        "algorithms": [display_name(x) for x in plan.arrangement.algorithms],
        "problem": {
            "name": problem.name,
            "fingerprint": fingerprint_of(identities[PROBLEM]),
            "objectives": [
                {"name": name, "maximize": bool(sign < 0)}
                for name, sign in zip(problem.objective_names, problem.signs, strict=True)
            ],
            "constraints": list(problem.constraint_names),
            "variables": cast(list[StoredVariable], problem.space.describe()),
            "literals": literals_of(problem.space),
            "data": problem.stored_data(),
        },
        "identity": recorded(None, identities),
        "spec": cast(StoredSpec, as_stored(plan.spec)),
        "planned_generations": planned_generations(plan.budget),
        "unspent": plan.inputs.unspent,
        "versions": versions(),
        "cpu_types": [cluster.cpu_type()],
    }
