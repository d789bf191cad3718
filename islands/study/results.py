"""The tidy tables of a study: a row for each run, and one for each of its snapshots."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any, NamedTuple

import pyarrow as pa

from islands.store.folder import Folder
from islands.study import layout
from islands.study.cells import Cell
from islands.study.definition import Definition, shown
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
    estimated: dict[str, list[str]]
    """For each problem, the indicators that are not exact."""


def tabulate(
    folder: Folder, definition: Definition, cells: Sequence[Cell], errors: dict[str, str]
) -> Tabulated:
    """`errors` holds the cause of each failed run, by the name that its front would have."""
    stored = set(folder.walk(layout.FRONTS))
    results, curves, estimated = [], [], {}
    for problem, group in groupby(cells, lambda cell: cell.problem):
        own = list(group)
        reference_set = reference_set_of(folder, own, definition, stored)
        for cell in own:
            for seed in definition.seeds:
                run = {"problem": problem, "arm": cell.arm, "seed": seed}
                if (name := layout.front(cell.key, seed)) in stored:
                    result, curve = score_run(folder, cell, seed, reference_set)
                    results.append(run | {"status": "finished"} | result)
                    curves += [run | point for point in curve]
                else:
                    results.append(run | {"status": "failed", "error": errors[name]})
        estimated[problem] = sorted(reference_set.estimated)

    scores = dict.fromkeys(definition.indicators, pa.float64())
    facts = _RUN | _FACTS
    if any(cell.spec.simulate for cell in cells):
        facts["simulated_seconds"] = pa.float64()
    table = pa.Table.from_pylist(results, pa.schema(facts | scores))
    arms = definition.all_arms()
    for place, factor in enumerate(definition.levels, len(facts)):
        levels = [arms[row["arm"]].get(factor) for row in results]
        table = table.add_column(place, factor, _factor_column(levels))
    points = pa.Table.from_pylist(curves, pa.schema(_RUN | {"evaluations": pa.int64()} | scores))
    return Tabulated(table, points, estimated)


def _factor_column(levels: list[Any]) -> pa.Array:
    kinds = {type(level) for level in levels if level is not None}
    if kinds <= {int, float} or kinds == {bool}:
        return pa.array(levels)
    return pa.array([None if level is None else shown(level) for level in levels], pa.string())
