"""What a run's page says and shows."""

import json
from collections import Counter
from typing import Any

from islands.report import (
    convergence,
    front_data,
    generations,
    hypervolume,
    migration,
    relations,
    schedule,
    work,
    workers,
)
from islands.report.chart import NOTHING_SAVED, counted
from islands.report.front import FrontView, Options
from islands.report.view import RunView
from islands.store.run import Run
from islands.study.measures import TITLES

_STOPPED = {
    "callback": "when its progress callback stopped it",
    "seconds": "at its time limit",
    "target": "on reaching its target",
    "stagnation": "when the front stopped advancing",
    "exhausted": "when every point had been evaluated, so the front is exact",
}
_RESTARTS = 50
_SETTINGS_LENGTH = 100_000


def content(run: Run, options: Options) -> dict[str, Any]:
    view = RunView(run)
    manifest = view.manifest
    front = None if view.front is None else FrontView(view, options)
    settings = json.dumps(manifest["spec"], indent=2, ensure_ascii=False)
    if len(settings) > _SETTINGS_LENGTH:
        settings = settings[:_SETTINGS_LENGTH] + "\n... (the rest is in run.json)"
    return {
        "title": manifest["problem"]["name"],
        "location": run.location,
        "run": manifest,
        "unit": view.unit,
        "setup": _setup(view),
        "outcome": _outcome(view),
        "feasible": view.feasible,
        "maximises": bool((view.signs < 0).any()),
        "figures": _headline_figures(view),
        "front": front and front_data.page_data(front),
        "front_note": front_data.sampling(front) if front else NOTHING_SAVED,
        "schedule": schedule.chart(view, options),
        "progress": hypervolume.progress(view),
        "conflicts": front and relations.conflicts_chart(view),
        "importance": front and relations.importance_chart(view),
        "generations": generations.chart(view),
        "convergence": convergence.chart(view),
        "diversity": convergence.diversity_chart(view),
        "topology": migration.topology_chart(view),
        "shares": migration.shares_chart(view),
        "workers": workers.chart(view),
        "simulated": view.simulated,
        "time": work.time_chart(view),
        "causes": work.failure_causes(view),
        "restarts": manifest["restarts"][-_RESTARTS:],
        "settings": settings,
    }


def _setup(view: RunView) -> str:
    manifest = view.manifest
    problem, policy = manifest["problem"], manifest["spec"]["migration"]
    counts = {
        "objective": len(problem["objectives"]),
        "variable": len(problem["variables"]),
        "constraint": len(problem["constraints"]),
    }
    sizes = ", ".join(counted(count, noun) for noun, count in counts.items() if count)
    kinds: Counter[str] = Counter(manifest["algorithms"])
    algorithms = ", ".join(x if len(kinds) == 1 else f"{x} ({n})" for x, n in kinds.items())
    units = counted(view.islands, "subspace group" if view.unit == "group" else "island")
    topology, links = policy["topology"], ""
    if isinstance(topology, dict):
        topology = topology.get("name")
    if view.unit == "island" and view.islands > 1:
        links = (
            ", isolated"
            if topology == "none"
            else f", {topology if isinstance(topology, str) else 'custom'} topology, "
            f"{policy['mode']} epochs of {counted(policy['interval'], 'generation')}"
        )
    return f"{sizes}. {units} of {algorithms}{links}. Seed {manifest['seed']}."


def _outcome(view: RunView) -> str:
    manifest = view.manifest
    done, planned = manifest["generations"], manifest["planned_generations"]
    reached = counted(done, "generation")
    if manifest["status"] == "finished":
        reason = _STOPPED.get(manifest["stopped_by"] or "", "with its budget spent")
        return f"Finished after {reached}, {reason}."
    state = "Still running" if manifest["status"] == "running" else manifest["status"].capitalize()
    if view.front is None:
        return f"{state}, with no checkpoint so far."
    of = f" of {planned:,}" if planned else ""
    return f"{state}. This page shows its last checkpoint, at generation {done:,}{of}."


def _headline_figures(view: RunView) -> list[tuple[str, str]]:
    manifest = view.manifest
    kind = "Solutions on the front" if view.feasible else "Least infeasible solutions"
    figures = [(kind, f"{len(view.front or ()):,}")]
    for name, value in manifest["indicators"].items():
        label = TITLES.get(name, name) + " (estimated)" * (name in manifest["estimated"])
        figures.append((label, f"{value:.4g}"))
    figures.append(("Evaluations", f"{manifest['evaluations']:,}"))
    if manifest["failures"]:
        figures.append(("Failed evaluations", f"{manifest['failures']:,}"))
    if manifest["restarts"]:
        figures.append(("Restarts", f"{len(manifest['restarts']):,}"))
    on_ray = manifest["backend"] == "ray"
    place = f"on {counted(manifest['workers'] or 0, 'Ray worker')}" if on_ray else "in one process"
    title = f"Time {place}"
    if view.simulated:
        title = f"Simulated time on {counted(manifest['workers'] or 0, 'worker')}"
    return [*figures, (title, _duration(manifest["seconds"]))]


def _duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.1f} s"
    return f"{seconds / 60:.1f} min" if seconds < 7200 else f"{seconds / 3600:,.1f} h"
