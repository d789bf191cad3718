"""The tidy tables of a study: a row for each run, and one for each of its snapshots."""

from itertools import groupby
from typing import Any, NamedTuple

import pyarrow as pa

from islands.store.folder import Folder
from islands.study import layout
from islands.study.cells import Design
from islands.study.definition import shown
from islands.study.scoring import reference_set_of, score_run

_RUN = {"problem": pa.string(), "arm": pa.string(), "seed": pa.int64()}
_FACTS = {
    "status": pa.string(),
    "error": pa.string(),
    "evaluations": pa.int64(),
    "seconds": pa.float64(),
    "front_size": pa.int64(),
}


class Tabulated(NamedTuple):
    results: pa.Table
    curves: pa.Table
    scoring: dict[str, dict[str, Any]]
    """For each problem, the `points` of its reference set and the indicators `estimated`."""


def tabulate(folder: Folder, design: Design, errors: dict[str, str]) -> Tabulated:
    """`errors` holds the cause of each failed run, by the name that its front would have."""
    stored, definition = set(folder.walk(layout.FRONTS)), design.definition
    results, curves, scoring = [], [], {}
    for problem, group in groupby(design.all_cells, lambda cell: cell.problem):
        own = list(group)
        reference_set = reference_set_of(folder, own, design, stored)
        for cell in own:
            for seed in definition.seeds:
                run = {"problem": problem, "arm": cell.arm, "seed": seed}
                if (name := layout.front(cell.key, seed)) in stored:
                    result, curve = score_run(folder, cell, seed, reference_set, design)
                    results.append(run | {"status": "finished"} | result)
                    curves += [run | point for point in curve]
                else:
                    results.append(run | {"status": "failed", "error": errors[name]})
        scoring[problem] = {
            "points": reference_set.points,
            "estimated": sorted(reference_set.estimated),
        }

    scores = {indicator.name: pa.float64() for indicator in design.indicators}
    facts = _RUN | _FACTS
    if any(cell.spec.simulate for cell in design.cells):
        facts["simulated_seconds"] = pa.float64()
    timings = dict.fromkeys(design.timings, pa.float64())
    table = pa.Table.from_pylist(results, pa.schema(facts | timings | scores))
    arms = definition.grid_arms()
    settings = definition.all_arms()
    for place, factor in enumerate(definition.levels, len(facts)):
        levels = [arms.get(row["arm"], settings[row["arm"]]).get(factor) for row in results]
        table = table.add_column(place, factor, _factor_column(levels))
    axes = {"evaluations": pa.int64()} | ({"seconds": pa.float64()} if design.clock else {})
    scores.pop("takeover", None)
    return Tabulated(table, pa.Table.from_pylist(curves, pa.schema(_RUN | axes | scores)), scoring)


def _factor_column(levels: list[Any]) -> pa.Array:
    kinds = {type(level) for level in levels if level is not None}
    if kinds <= {int, float} or kinds == {bool}:
        return pa.array(levels)
    return pa.array([None if level is None else shown(level) for level in levels], pa.string())
