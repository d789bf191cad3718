"""A run in a few lines."""

from collections import Counter

from islands.store.manifest import SIMULATED, Manifest
from islands.store.run import Run
from islands.store.steering import misses, preferences_of
from moea.errors import InputError

_INDICATORS = {"igd": "IGD", "igd_plus": "IGD+", "hypervolume": "hypervolume"}
_STOPPED = {
    "callback": "its callback",
    "seconds": "its time",
    "target": "its target",
    "stagnation": "stagnation",
    "exhausted": "the end of the space",
}


def with_front(run: Run) -> Manifest:
    """The summary; for a run that has not finished, with the front of its last checkpoint."""
    summary = run.summary
    if summary["front_size"] is None:
        try:
            front = run.front()
        except (InputError, FileNotFoundError):
            return summary | {"front_size": 0}
        violated = "cv" in front.column_names and any(front["cv"].to_pylist())
        summary |= {"front_size": len(front), "feasible": not violated}
    return summary


def has_scaled_indicators(manifest: Manifest) -> bool:
    """Whether the run's distances are in units of the true front's range."""
    return manifest["problem"].get("data", {}).get("scaled_indicators") is True


def facts_of(run: Run) -> dict[str, str]:
    """What was run and how it went, as a few named lines."""
    summary = with_front(run)
    problem, status = summary["problem"], str(summary["status"])
    if rule := _STOPPED.get(summary["stopped_by"] or ""):
        status += f", stopped by {rule}"
    sizes = f"{len(problem['objectives'])} objectives, {len(problem['variables'])} variables"
    if problem["constraints"]:
        sizes += f", {len(problem['constraints'])} constraints"
    algorithms: Counter[str] = Counter(summary["algorithms"])
    kinds = ", ".join(f"{n} x {name}" for name, n in algorithms.items())
    lines = {
        "Run": f"{run.location}: {status}",
        "Problem": f"{problem['name']} ({sizes})",
        "Groups" if "groups" in summary["spec"] else "Islands": f"{kinds}; seed {summary['seed']}",
        "Steered": _steered(run, summary),
        "Work": _work(summary),
        "Failed": summary["failures"]
        and f"{summary['failures']:,} evaluations; their causes are in {run.location}/failures",
        "Restarts": len(summary["restarts"]),
        "Front": _front(summary),
        "Replay": (replay := summary.get("replay"))
        and f"of {replay['of']}; {replay['difference'] or 'the rows are the same'}",
        "Error": summary["error"],
    }
    return {name: str(text) for name, text in lines.items() if text}


def _steered(run: Run, summary: Manifest) -> str:
    own = preferences_of(summary)
    try:
        unmet = bool(own.limits) and misses(run.front(), summary).all()
    except (InputError, FileNotFoundError):
        unmet = False
    return str(own) + "; no solution meets the limits" * bool(unmet)


def _work(summary: Manifest) -> str:
    done, planned = summary["generations"], summary["planned_generations"]
    of = f" of {planned:,}" if planned and planned != done else ""
    place = f"on {summary['workers']} Ray workers" if summary["backend"] == "ray" else "inline"
    unit = "s"
    if summary["backend"] == SIMULATED:
        unit, place = "simulated s", f"on {summary['workers']:,} simulated workers"
    return (
        f"{done:,}{of} generations, {summary['evaluations']:,} evaluations"
        f" in {summary['seconds']:,.1f} {unit}" + (f", {place}" if summary["backend"] else "")
    )


def _front(summary: Manifest) -> str:
    size = summary["front_size"]
    if summary["feasible"] is False:
        return f"nothing is feasible; the front holds the {size:,} least infeasible"
    scores = [
        f"{_INDICATORS[name]} {value:.4g}{' (estimated)' * (name in summary['estimated'])}"
        for name, value in summary["indicators"].items()
    ]
    if scores and has_scaled_indicators(summary):
        scores.append("distances in units of the true front's range")
    return "; ".join([f"{size:,} solutions", *scores]) if size else "none saved yet"
