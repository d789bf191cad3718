"""The parts of a run that the charts draw on, each read once and sampled to a bounded size."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from islands.analysis.columns import integers, run_starts, scan
from islands.analysis.correlation import alike_together, correlations
from islands.analysis.sensitivity import Sensitivity, sensitivity
from islands.report.chart import bands_of, evenly
from islands.report.validation import checked_manifest, stored_front, true_front
from islands.scoring import REFERENCE_POINTS
from islands.store import layout
from islands.store.manifest import SIMULATED
from islands.store.run import Run
from islands.store.tables import numbers
from moea.arrays import Floats, Ints
from moea.decision.subset import trimmed_front
from moea.errors import InputError
from moea.problems.suites.reservoir import Reservoir, stored_reservoir
from moea.ranking.extent import extent
from moea.ranking.pareto import non_dominated

_GENERATIONS = 40
_FEWEST_GENERATIONS = 8
_HISTORY_ROWS = 250_000
_METRICS = ["island", "generation", "evaluations", "igd_plus"]
PHASES = {
    "evaluate_seconds": "Evaluating",
    "select_seconds": "Selecting",
    "wait_seconds": "Waiting",
    "write_seconds": "Writing",
}


class Snapshot(NamedTuple):
    """One generation of all islands, in the user's signs and without failed rows."""

    generation: int
    island: Ints
    F: Floats
    cv: Floats
    ids: Ints


class RunView:
    def __init__(self, run: Run) -> None:
        self.run = run
        self.manifest = manifest = checked_manifest(run)
        objectives = manifest["problem"]["objectives"]
        self.objectives: list[str] = [x["name"] for x in objectives]
        self.labels: list[str] = [x["name"] + " (max)" * x["maximize"] for x in objectives]
        self.signs = np.array([-1.0 if x["maximize"] else 1.0 for x in objectives])
        self.constrained = bool(manifest["problem"]["constraints"])
        self.islands: int = manifest["islands"]
        self.unit = "group" if "groups" in manifest["spec"] else "island"
        self.simulated = manifest["backend"] == SIMULATED
        self.bands = bands_of(self.islands)
        self.colours = [x.colour for x in self.bands for _ in range(x.first, x.last + 1)]
        self._generation_rows = max(1, manifest["evaluations"] // max(1, manifest["generations"]))

    @cached_property
    def front(self) -> pa.Table | None:
        try:
            front = self.run.front()
        except InputError:
            if self.run.damage():
                raise
            return None  # It has no checkpoint yet.
        return front if len(front) else None

    @cached_property
    def front_values(self) -> tuple[Floats, Floats]:
        """The front's objectives, in the user's signs, and its constraint violations."""
        F = numbers(self.front, self.objectives)
        return F, numbers(self.front, ["cv"])[:, 0] if self.constrained else np.zeros(len(F))

    @cached_property
    def fronts(self) -> list[tuple[Floats, Floats]]:
        """The same of each snapshot's front, shortened as the run's own is."""
        size, found = self.manifest["spec"]["record"].get("front_size"), []
        for snapshot in self.snapshots:
            rows = np.flatnonzero(snapshot.cv == snapshot.cv.min())
            rows = rows[non_dominated(snapshot.F[rows] * self.signs)]
            if isinstance(size, int) and 0 < size < len(rows):
                rows = rows[trimmed_front(snapshot.F[rows] * self.signs, size)]
            found.append((snapshot.F[rows], snapshot.cv[rows]))
        return found

    @cached_property
    def feasible(self) -> bool:
        return not (self.constrained and self.front and numbers(self.front, ["cv"]).any())

    @cached_property
    def extent(self) -> tuple[Floats, Floats]:
        """The front's best value in each minimised objective, and its range."""
        return extent(numbers(self.front, self.objectives) * self.signs)

    def scaled(self, F: Floats) -> Floats:
        """0 at the front's best and 1 at its worst."""
        best, width = self.extent
        return np.asarray((F * self.signs - best) / width)

    @cached_property
    def correlations(self) -> Floats:
        return correlations(self.run)

    @cached_property
    def order(self) -> list[int]:
        """The objectives, with those that move together as neighbours."""
        return alike_together(self.correlations)

    @cached_property
    def sensitivity(self) -> Sensitivity | str:
        """The variables' importance, or why there is none."""
        try:
            return sensitivity(self.run)
        except InputError as error:
            return str(error)

    @cached_property
    def true_front(self) -> Floats | None:
        if (given := stored_front(self.manifest)) is not None:
            return given
        if self.reservoir is not None and self.reservoir.has_front:
            return self.reservoir.pareto_front(REFERENCE_POINTS)
        return true_front(self.manifest)

    @cached_property
    def reservoir(self) -> Reservoir | None:
        problem = self.manifest["problem"]
        if len(self.objectives) != 2:
            return None
        return stored_reservoir(problem.get("data", {}), len(problem["variables"]))

    @cached_property
    def metrics(self) -> pa.Table | None:
        parts = list(scan(self.run, layout.METRICS, [*_METRICS, *PHASES]))
        return pa.concat_tables(parts) if parts else None

    @cached_property
    def logged_scores(self) -> Floats:
        """Rows of island, generation and IGD+."""
        assert self.metrics is not None
        names = ["island", "generation", "igd_plus"]
        return numbers(self.metrics.select(names).drop_null(), names)

    def evaluations(self, generation: Ints) -> Ints:
        """What all islands together had spent by each of these generations."""
        return self._spent[np.minimum(generation, len(self._spent) - 1)]

    @cached_property
    def recorded(self) -> Ints:
        batches = self.run.batches(island=0, columns=["generation"])
        found = [np.unique(integers(batch, "generation")) for batch in batches]
        return np.concatenate([np.empty(0, np.int64), *found])

    @cached_property
    def generations(self) -> list[int]:
        """A sample of the recorded ones, denser at the start, where most changes."""
        count = min(_GENERATIONS, max(_FEWEST_GENERATIONS, _HISTORY_ROWS // self._generation_rows))
        if len(self.recorded) <= count:
            return [int(x) for x in self.recorded]
        steps = np.arange(count)
        rows = steps + (len(self.recorded) - count) * (steps / (count - 1)) ** 2
        return [int(x) for x in self.recorded[rows.round().astype(np.int64)]]

    @cached_property
    def stride(self) -> int:
        """A snapshot holds one solution in so many."""
        return max(1, -(-self._generation_rows * len(self.generations) // _HISTORY_ROWS))

    @cached_property
    def snapshots(self) -> list[Snapshot]:
        """The last holds each island's own last generation, as some may be ahead of others."""
        if self.front is None or not self.generations:
            return []
        last = [part for parts in self._parts(-1).values() for part in parts]
        slowest = min((part.generation for part in last), default=0)
        earlier = [x for x in self.generations[:-1] if x < slowest]
        found = self._parts(earlier) if earlier else {}
        return [
            Snapshot(
                max(part.generation for part in parts),
                *map(np.concatenate, zip(*(part[1:] for part in parts), strict=True)),
            )
            for parts in [*(found[x] for x in sorted(found)), last]
            if parts
        ]

    def sampling(self) -> str:
        """A sentence on what the snapshots leave out, if anything."""
        if len(self.recorded) == 1:
            every = self.manifest["spec"]["record"]["every"]
            return f" Only one generation was recorded (record.every = {every})."
        sampled = len(self.generations) < len(self.recorded)
        note = f" Sampled: {len(self.generations)} of {len(self.recorded):,} recorded generations."
        rows = f" Sampled: one solution in {self.stride}."
        return note * sampled + rows * (self.stride > 1)

    @cached_property
    def _spent(self) -> Ints:
        island, generation, total = (integers(self.metrics, name) for name in _METRICS[:3])
        order = np.lexsort((generation, island))
        added = np.diff(total[order], prepend=0)
        firsts = run_starts(island[order])
        added[firsts] = total[order][firsts]
        return np.bincount(generation[order], added).cumsum().astype(np.int64)

    def _parts(self, generations: int | list[int]) -> dict[int, list[Snapshot]]:
        names = [*self.objectives, *["cv"] * self.constrained]
        found: dict[int, list[Snapshot]] = {}
        width = len(self.objectives)
        for batch in self.run.batches(
            generation=generations, columns=["generation", "island", "id", *names]
        ):
            generation, island, ids = (integers(batch, x) for x in ("generation", "island", "id"))
            values = numbers(batch, names)
            for rows in np.split(np.arange(len(batch)), run_starts(generation)[1:]):
                rows = rows[~np.isnan(values[rows, 0])]
                if len(rows := rows[evenly(len(rows), -(-len(rows) // self.stride))]):
                    cv = values[rows, -1] if self.constrained else np.zeros(len(rows))
                    part = Snapshot(
                        int(generation[rows[0]]), island[rows], values[rows, :width], cv, ids[rows]
                    )
                    found.setdefault(part.generation, []).append(part)
        return found
