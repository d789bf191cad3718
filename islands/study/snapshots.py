"""A run's earlier fronts: evenly spaced in generations, or for a simulated run in time."""

import json
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from islands.analysis.columns import integers
from islands.analysis.spread import spread_of
from islands.store.front import minimised
from islands.store.run import Run
from islands.store.tables import column, numbers, rows_of, to_parquet
from moea.arrays import Floats, Ints
from moea.decision.subset import trimmed_front
from moea.ranking.pareto import non_dominated

_BUSY = ["evaluate_seconds", "select_seconds", "write_seconds"]


class Moment(NamedTuple):
    """The evaluations and the time by then, the rows of the populations, and those of the front."""

    spent: int
    seconds: float
    alive: Ints
    candidates: Ints


def snapshots_of(run: Run, count: int, *, diversity: bool) -> bytes:
    """Up to `count` fronts from before the last, as Parquet. Only timed runs get `seconds`."""
    manifest = run.summary
    spec, last = manifest["spec"], manifest["generations"]
    every, simulated = spec["record"]["every"], "simulate" in spec
    if not every or count == 1 or last == 1:
        return b""
    kept = [*run.objectives, *(["cv"] if manifest["problem"]["constraints"] else [])]
    variables = [x["name"] for x in manifest["problem"]["variables"] if diversity]
    marks = {max(1, round(last * k / count / every) * every) for k in range(count)}
    generations = None if simulated else sorted(mark for mark in marks if mark < last)
    names = ["generation", "island", "id", *kept, *variables]
    table = run.populations(generation=generations, columns=names)
    F = minimised(table, manifest)
    cv = numbers(table, ["cv"])[:, 0] if "cv" in kept else np.zeros(len(F))
    cv[np.isnan(F[:, 0])] = np.inf
    moments = list(_by_time(run, table, count) if simulated else _by_generation(run, table))
    if not moments:
        return b""
    parts, size = [], spec["record"].get("front_size") if simulated else None
    for moment in moments:
        best = moment.candidates[cv[moment.candidates] == cv[moment.candidates].min()]
        best = best[non_dominated(F[best])]
        parts.append(best[trimmed_front(F[best], size)] if size and cv[best[0]] == 0 else best)
    # These go into the metadata, as an objective may have any name that a column could.
    facts: dict[str, list[float]] = {}
    if simulated or spec["stop"].keys() & {"seconds", "target"}:
        facts["seconds"] = [moment.seconds for moment in moments]
    if diversity:
        facts["diversity"] = [spread_of(rows_of(table, x.alive), run) for x in moments]
    spent = column(np.repeat([moment.spent for moment in moments], list(map(len, parts))))
    fronts = rows_of(table, np.concatenate(parts)).select(kept).add_column(0, "spent", spent)
    return bytes(to_parquet(fronts.replace_schema_metadata({"facts": json.dumps(facts)})))


def _by_generation(run: Run, table: pa.Table) -> Iterator[Moment]:
    """The run's time is shared among its generations by the work that they took."""
    metrics, of_row = run.metrics(), integers(table, "generation")
    of_metric = integers(metrics, "generation")
    spent = np.bincount(of_metric, integers(metrics, "evaluations"))
    busy = np.bincount(of_metric, numbers(metrics, _BUSY).sum(axis=1)).cumsum()
    for generation in np.unique(of_row):
        if generation > 1 and spent[generation] == spent[generation - 1]:
            continue  # The space was used up.
        rows = np.flatnonzero(of_row == generation)
        seconds = run.summary["seconds"] * busy[generation] / busy[-1]
        yield Moment(int(spent[generation]), float(seconds), rows, rows)


def _by_time(run: Run, table: pa.Table, count: int) -> Iterator[Moment]:
    """At each time, every island's newest recorded population; with an archive, all so far."""
    timings, island = run.timings(), integers(table, "island")
    ended, generation = numbers(timings, ["ended"])[:, 0], integers(table, "generation")
    complete = _completion_times(run, timings, ended, island, generation)
    # A recorded population has migrants, which may have been evaluated after it was complete.
    known = np.maximum(complete, ended[integers(timings, "id").searchsorted(integers(table, "id"))])
    times, seen = np.linspace(0, run.summary["seconds"], count + 1)[:-1], {len(ended)}
    for time in np.unique(np.maximum(times, known.min())):
        if (spent := int((ended <= time).sum())) in seen:
            continue
        seen.add(spent)
        rows, newest = np.flatnonzero(known <= time), np.zeros(island.max() + 1, np.int64)
        np.maximum.at(newest, island[rows], generation[rows])
        alive = rows[generation[rows] == newest[island[rows]]]
        if run.summary["spec"]["record"].get("archive"):
            rows = rows[np.unique(integers(table, "id")[rows], return_index=True)[1]]
            yield Moment(spent, float(time), alive, rows)
        else:
            yield Moment(spent, float(time), alive, alive)


def _completion_times(
    run: Run, timings: pa.Table, ended: Floats, island: Ints, generation: Ints
) -> Floats:
    """When each of these islands had as many results as it had at the end of that generation."""
    metrics, owner = run.metrics(), integers(timings, "island")
    width = int(integers(metrics, "generation").max()) + 1
    keys = integers(metrics, "island") * width + integers(metrics, "generation")
    order = keys.argsort()
    places = order[keys[order].searchsorted(island * width + generation)]
    results = integers(metrics, "evaluations")[places]
    in_turn = np.lexsort((ended, owner))
    return np.asarray(ended[in_turn][owner[in_turn].searchsorted(island) + results - 1])
