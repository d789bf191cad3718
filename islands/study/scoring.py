"""Scores the stored fronts of a problem against one reference set, on one scale."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from islands.scoring import DISTANCES, REFERENCE_POINTS
from islands.store.folder import Folder
from islands.store.tables import from_parquet, numbers
from islands.study import layout
from islands.study.cells import Cell
from islands.study.definition import Definition
from moea import indicators
from moea.arrays import Floats
from moea.problems import Problem
from moea.ranking.front import spread_subset
from moea.ranking.pareto import non_dominated

MAXIMISED = {"hypervolume", "dm"}

_POOLED_POINTS = 5000
_MARGIN = 1.1
_DM_POINTS = 100
"""The size of DM's reference set where fronts are not thinned; the ISEA paper's."""

Row = dict[str, Any]


class Scored(NamedTuple):
    result: Row
    curve: list[Row]


class ReferenceSet:
    """Scores fronts against a reference set, with objectives scaled so that it spans 0 to 1.

    DM is relative to `sample`, a reference set of about the size of the fronts. By default that is
    a well-spread part of `reference`.
    """

    def __init__(
        self, reference: Floats, definition: Definition, sample: Floats | None = None
    ) -> None:
        self._names, self._size = definition.indicators, definition.output_size
        self._low = reference.min(axis=0, initial=math.inf)
        width = reference.max(axis=0, initial=-math.inf) - self._low
        self._width = np.where(width > 0, width, 1.0)
        self._reference = (reference - self._low) / self._width
        if sample is None and "dm" in self._names:
            sample = reference[spread_subset(reference, self._size or _DM_POINTS)]
        self._sample = self._reference if sample is None else (sample - self._low) / self._width
        self.estimated: set[str] = set()

    def scores(self, F: Floats) -> Row:
        """A front's indicators. An empty one gets the worst values, so its run still counts."""
        if not (len(F) and len(self._reference)):
            return {name: 0.0 if name in MAXIMISED else math.inf for name in self._names}
        if self._size and len(F) > self._size:
            F = F[spread_subset(F, self._size)]
        return {name: self._score(name, (F - self._low) / self._width) for name in self._names}

    def _score(self, name: str, unit: Floats) -> float:
        if name == "dm":
            box = np.outer([0, 1], np.ones(unit.shape[1]))
            return indicators.dm(unit, self._sample, box=box)
        if name != "hypervolume":
            return float(DISTANCES[name](unit, self._reference))
        volume = indicators.hypervolume(unit / _MARGIN, np.ones(unit.shape[1]))
        if not volume.exact:
            self.estimated.add(name)
        return float(volume)


def reference_set_of(
    folder: Folder, cells: Sequence[Cell], definition: Definition, stored: set[str]
) -> ReferenceSet:
    """The reference set of these cells' problem: its true front, or all runs' fronts pooled."""
    problem = cells[0].instance
    pool = np.empty((0, problem.n_obj))
    if not definition.indicators:
        return ReferenceSet(pool, definition)
    if problem.has_front:
        sample = None
        if "dm" in definition.indicators:
            sample = problem.pareto_front(definition.output_size or _DM_POINTS) * problem.signs
        true = problem.pareto_front(REFERENCE_POINTS) * problem.signs
        return ReferenceSet(true, definition, sample)
    for cell in cells:
        names = [layout.front(cell.key, seed) for seed in definition.seeds]
        tables = [from_parquet(folder.read(name)) for name in names if name in stored]
        pool = np.vstack([pool, *(_feasible(table, problem) for table in tables)])
        pool = pool[non_dominated(pool)]
    pool = np.unique(pool, axis=0)
    return ReferenceSet(pool[spread_subset(pool, _POOLED_POINTS)], definition)


def score_run(folder: Folder, cell: Cell, seed: int, reference_set: ReferenceSet) -> Scored:
    problem = cell.instance
    front = from_parquet(folder.read(layout.front(cell.key, seed)))
    counts, F = front.schema.metadata, _feasible(front, problem)
    last = {"evaluations": int(counts[b"evaluations"])} | reference_set.scores(F)
    curve = [
        {"evaluations": spent} | reference_set.scores(_feasible(rows, problem))
        for spent, rows in _snapshots(folder, layout.snapshots(cell.key, seed))
    ]
    facts = {"seconds": float(counts[b"seconds"]), "front_size": len(F)}
    if cell.spec.simulate:
        facts["simulated_seconds"] = float(counts[b"simulated_seconds"])
    return Scored(last | facts, [*curve, last])


def _snapshots(folder: Folder, name: str) -> Iterator[tuple[int, pa.Table]]:
    if folder.size(name) is not None:
        table = from_parquet(folder.read(name))
        spent = np.from_dlpack(table.column(0).combine_chunks())
        marks, starts, sizes = np.unique(spent, return_index=True, return_counts=True)
        for mark, start, size in zip(marks.tolist(), starts, sizes, strict=True):
            yield mark, table.remove_column(0).slice(start, size)


def _feasible(table: pa.Table, problem: Problem) -> Floats:
    F: Floats = numbers(table, list(problem.objective_names)) * problem.signs
    usable = np.isfinite(F).all(axis=1)
    return F[usable & (numbers(table, ["cv"])[:, 0] == 0) if problem.n_con else usable]
