"""Diversity within and between islands."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from islands.analysis.columns import integers, run_starts
from islands.store.run import Numbers, Run
from islands.store.tables import as_table, column, list_rows, numbers
from moea.arrays import Floats
from moea.errors import InputError


def diversity(
    run: Run, *, space: Literal["variables", "objectives"] = "variables", generation: Numbers = None
) -> pa.Table:
    """Measure the diversity within and between islands.

    Args:
        run: A run, finished or not.
        space: Where distances are measured. Variables are scaled to their bounds, and two different
            choices or opposite permutations lie 1 apart. Objectives keep their units, and leave
            out failed rows.
        generation: A generation or a list of them; -1 is each island's last. By default all.

    Returns:
        A row for each recorded `generation` and `island`, which has `size` solutions. `within` is
        their root mean square distance from the island's centre, and `between` is the distance of
        that centre from the centre of all islands.

    Raises:
        InputError: `space` is neither of the two, or the generation was not recorded.
    """
    if space not in ("variables", "objectives"):
        raise InputError(f"space is {space!r}; it should be 'variables' or 'objectives'.")
    described: Sequence[Mapping[str, Any]] = run.summary["problem"][space]
    names = [entry["name"] for entry in described]
    none = np.empty(0, np.int64)
    rows, centres = [(none, none, none, np.empty(0))], []
    for batch in run.batches(generation=generation, columns=["generation", "island", *names]):
        if batch[names[0]].null_count:
            batch = batch.filter(pc.is_valid(batch[names[0]]))
        if not len(batch):
            continue
        points = np.hstack([coordinates(batch, entry) for entry in described])
        generations = integers(batch, "generation")
        starts = run_starts(generations)
        size = np.diff(starts, append=len(points))
        centre = np.add.reduceat(points, starts) / size[:, None]
        squares = np.square(points - np.repeat(centre, size, axis=0)).sum(axis=1)
        within = np.sqrt(np.add.reduceat(squares, starts) / size)
        rows.append((generations[starts], integers(batch, "island")[starts], size, within))
        centres.append(centre)

    when, island, size, within = map(np.concatenate, zip(*rows, strict=True))
    centre = np.concatenate(centres) if centres else np.empty((0, 1))
    known, group = np.unique(when, return_inverse=True)
    overall = np.zeros((len(known), centre.shape[1]))
    np.add.at(overall, group, centre * (size / np.bincount(group, size)[group])[:, None])
    between = np.linalg.norm(centre - overall[group], axis=1)
    order = np.lexsort((island, when))
    columns = {"generation": when, "island": island, "size": size}
    columns |= {"within": within, "between": between}
    return as_table({name: column(values[order]) for name, values in columns.items()})


def spread_of(solutions: pa.Table, run: Run) -> float:
    """The root mean square distance of these solutions from their centre, in the variables."""
    described: Sequence[Mapping[str, Any]] = run.summary["problem"]["variables"]
    points = np.hstack([coordinates(solutions, entry) for entry in described])
    return float(np.sqrt(points.var(axis=0).sum()))


def coordinates(batch: pa.Table, entry: Mapping[str, Any]) -> Floats:
    """A variable as columns of numbers, between whose rows distances can be measured."""
    if entry.get("type") == "choice":
        values = batch[entry["name"]]
        chosen = np.asarray(pc.index_in(values, pa.array(entry["values"], values.type)))
        return np.where(chosen[:, None] == np.arange(len(entry["values"])), np.sqrt(0.5), 0.0)
    if entry.get("type") == "permutation":  # Each item's place; opposite orders lie 1 apart.
        size = entry["size"]
        places = list_rows(batch[entry["name"]].combine_chunks()).argsort(axis=1)
        return np.asarray(places / np.sqrt(size * (size * size - 1) / 3))
    x = numbers(batch, [entry["name"]])
    if "lower" not in entry:
        return x
    lower, upper = entry["lower"], entry["upper"]
    if entry.get("log"):
        x, lower, upper = np.log(x), np.log(lower), np.log(upper)
    return np.asarray((x - lower) / ((upper - lower) or 1.0))
