"""Scores the stored fronts of a problem against one reference set, on one scale."""

import json
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from islands.scoring import DISTANCES, reference_front
from islands.store.folder import Folder
from islands.store.tables import from_parquet, numbers
from islands.study import layout
from islands.study.cells import Cell, Design
from islands.study.imported import Imported
from islands.study.measures import (
    DURATION,
    EVALUATIONS_TO_TARGET,
    OF_HISTORY,
    TIME_TO_TARGET,
    Indicator,
)
from moea import indicators
from moea.arrays import Floats
from moea.errors import InputError
from moea.problems import Problem
from moea.ranking.front import spread_subset
from moea.ranking.pareto import non_dominated

_POOLED_POINTS = 5000
_MARGIN = 1.1
_DM_POINTS = 100
"""The size of DM's reference set where fronts are not thinned; the ISEA paper's."""

Row = dict[str, Any]


class Scored(NamedTuple):
    result: Row
    curve: list[Row]


class ReferenceSet:
    """Scores fronts against a reference set, by default scaled so that it spans 0 to 1.

    DM is relative to `sample`, a reference set of about the size of the fronts. By default that is
    a well-spread part of `reference`.
    """

    def __init__(self, reference: Floats, design: Design, sample: Floats | None = None) -> None:
        self._indicators = [x for x in design.indicators if x.name not in OF_HISTORY]
        self._size, self._scaled = design.definition.output_size, design.definition.scaled
        self._low = reference.min(axis=0, initial=math.inf)
        width = reference.max(axis=0, initial=-math.inf) - self._low
        self._width = np.where(width > 0, width, 1.0)
        self._reference = self._in_units(reference)
        if sample is None and "dm" in design.definition.indicators:
            sample = reference[spread_subset(reference, self._size or _DM_POINTS)]
        self._sample = self._unit(reference if sample is None else sample)
        self.points = len(reference)
        self.estimated: set[str] = set()

    def scores(self, F: Floats) -> Row:
        """A front's indicators. An empty one gets the worst values, so its run still counts."""
        if not (len(F) and self.points):
            return {x.name: _worst(x) for x in self._indicators}
        if self._size and len(F) > self._size:
            F = F[spread_subset(F, self._size)]
        return {x.name: self._score(x, F) for x in self._indicators}

    def _unit(self, F: Floats) -> Floats:
        return np.asarray((F - self._low) / self._width)

    def _in_units(self, F: Floats) -> Floats:
        return self._unit(F) if self._scaled else F

    def _score(self, indicator: Indicator, F: Floats) -> float:
        name, ones = indicator.name, np.ones(F.shape[1])
        if indicator.function:
            return _own_score(indicator, self._in_units(F), self._reference)
        if name == "dm":
            return indicators.dm(self._unit(F), self._sample, box=np.outer([0, 1], ones))
        if name != "hypervolume":
            return float(DISTANCES[name](self._in_units(F), self._reference))
        volume = indicators.hypervolume(self._unit(F) / _MARGIN, ones)
        if not volume.exact:
            self.estimated.add(name)
        return float(volume) * (1.0 if self._scaled else float(np.prod(_MARGIN * self._width)))


def _worst(indicator: Indicator) -> float:
    if not indicator.maximised:
        return math.inf
    return -math.inf if indicator.function else 0.0


def _own_score(indicator: Indicator, F: Floats, reference: Floats) -> float:
    assert indicator.function is not None
    kept = "Mend it and repeat the command; the runs are kept."
    try:
        value = float(indicator.function(F.copy(), reference.copy()))
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"the indicator {indicator.name} failed ({cause}). {kept}") from None
    if not math.isfinite(value):
        raise InputError(f"the indicator {indicator.name} returned {value}. {kept}")
    return value


def reference_kind(problem: Problem) -> str:
    """Where a problem's reference set comes from."""
    if problem.given_front is not None:
        return "given"
    return "approximate" if problem.has_stand_in else "true" if problem.has_front else "pooled"


def reference_set_of(
    folder: Folder, cells: Sequence[Cell | Imported], design: Design, stored: set[str]
) -> ReferenceSet:
    """The reference set of these cells' problem: its front, or all runs' fronts pooled."""
    problem, definition = cells[0].instance, design.definition
    pool, size = np.empty((0, problem.n_obj)), definition.reference_points
    if not definition.indicators:
        return ReferenceSet(pool, design)
    if problem.has_front:
        sample = None
        if "dm" in definition.indicators:
            sample = reference_front(problem, definition.output_size or _DM_POINTS)
        return ReferenceSet(reference_front(problem, size), design, sample)
    for cell in cells:
        names = [layout.front(cell.key, seed) for seed in definition.seeds]
        tables = [from_parquet(folder.read(name)) for name in names if name in stored]
        pool = np.vstack([pool, *(_feasible(table, problem) for table in tables)])
        pool = pool[non_dominated(pool)]
    pool = np.unique(pool, axis=0)
    return ReferenceSet(pool[spread_subset(pool, size or _POOLED_POINTS)], design)


def score_run(
    folder: Folder, cell: Cell | Imported, seed: int, reference_set: ReferenceSet, design: Design
) -> Scored:
    problem = cell.instance
    front = from_parquet(folder.read(layout.front(cell.key, seed)))
    F = _feasible(front, problem)
    scores = reference_set.scores(F)
    if isinstance(cell, Imported):
        return Scored(scores | {"front_size": len(F)}, [])
    counts = {key.decode(): value.decode() for key, value in front.schema.metadata.items()}
    last = {"evaluations": int(counts["evaluations"])} | scores
    last |= {name: float(counts[name]) for name in OF_HISTORY if name in counts}
    facts = {"seconds": float(counts["seconds"]), "front_size": len(F)}
    if cell.spec.simulate:
        facts["simulated_seconds"] = float(counts["simulated_seconds"])
    ended = counts.get("simulated_seconds") or counts.get("run_seconds")
    curve = [
        point | reference_set.scores(_feasible(rows, problem))
        for point, rows in _snapshots(folder, layout.snapshots(cell.key, seed))
    ]
    curve.append(last | {"seconds": ended and float(ended)})
    facts |= _timings(design, cell, curve, counts.get("stopped_by") == "target")
    return Scored(last | facts, curve)


def _timings(design: Design, cell: Cell, curve: list[Row], stopped_at_target: bool) -> Row:
    """A study's target is met at the first snapshot that meets it, and a run's where it stopped."""
    if (target := design.targets.get(cell.problem)) is not None:
        name, sign = design.indicators[0].name, -1 if design.indicators[0].maximised else 1
        met = [point for point in curve if sign * point[name] <= sign * target]
    elif cell.spec.stop.target is not None:
        met = curve[-1:] * stopped_at_target
    else:
        return {DURATION: curve[-1]["seconds"]}
    first = met[0] if met else {"seconds": math.inf, "evaluations": math.inf}
    return {TIME_TO_TARGET: first.get("seconds"), EVALUATIONS_TO_TARGET: first["evaluations"]}


def _snapshots(folder: Folder, name: str) -> Iterator[tuple[Row, pa.Table]]:
    """What is known of each snapshot, and its front."""
    if folder.size(name) is not None:
        table = from_parquet(folder.read(name))
        spent = np.from_dlpack(table.column(0).combine_chunks())
        facts = json.loads((table.schema.metadata or {}).get(b"facts", "{}"))
        marks, starts, sizes = np.unique(spent, return_index=True, return_counts=True)
        for place, mark in enumerate(marks.tolist()):
            point = {"evaluations": mark} | {key: x[place] for key, x in facts.items()}
            yield point, table.remove_column(0).slice(starts[place], sizes[place])


def _feasible(table: pa.Table, problem: Problem) -> Floats:
    F: Floats = numbers(table, list(problem.objective_names)) * problem.signs
    usable = np.isfinite(F).all(axis=1)
    return F[usable & (numbers(table, ["cv"])[:, 0] == 0) if "cv" in table.schema.names else usable]
