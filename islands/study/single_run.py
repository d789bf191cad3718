"""One whole run in this process, reduced to what a study keeps of it."""

import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from time import perf_counter

import numpy as np

from islands.analysis.columns import integers
from islands.backends.job import unpacked_job
from islands.errors import RunFailed
from islands.lifecycle.start import start_plan
from islands.plan import Inputs, Plan
from islands.resolve import problem_of
from islands.spec import Spec
from islands.spec.model import Values
from islands.store.front import minimised
from islands.store.lock import is_lock_file
from islands.store.run import Run
from islands.store.tables import column, numbers, rows_of, to_parquet
from moea.errors import InputError
from moea.ranking.pareto import non_dominated
from moea.threads import threads


@dataclass
class Outcome:
    """A run's error, or its files as bytes, so that a worker need not see the study's folder."""

    error: str | None = None
    front: bytes = b""
    snapshots: bytes = b""
    files: dict[str, bytes] = field(default_factory=dict)


@dataclass(frozen=True)
class Runner:
    """Executes a study's runs one at a time, in an actor or in the study's own process."""

    snapshots: int
    keep_runs: bool
    cores: int | None = None

    def run_packed(self, job: bytes, seed: int) -> Outcome:
        try:
            values, inputs = unpacked_job(job)
        except InputError as error:
            return Outcome(str(error))
        return self.run(values, inputs, seed)

    def run(self, values: Values, inputs: Inputs, seed: int) -> Outcome:
        try:
            with tempfile.TemporaryDirectory(prefix="islands-") as out, threads(self.cores):
                here = {"seed": seed, "out": out, "resources": {"backend": "inline"}}
                spec = Spec.parse(values | here)
                problem = problem_of(spec)
                if inputs.program and problem.fingerprint() != inputs.program:
                    return Outcome("the program has changed since the study began; restore it.")
                began = perf_counter()
                plan = Plan(spec, problem, Inputs(inputs.initial, inputs.known))
                run = start_plan(plan, out, None)
                return self._outcome(run, perf_counter() - began)
        except (InputError, RunFailed) as error:
            return Outcome(str(error))
        except Exception as error:
            return Outcome(f"{type(error).__name__}: {error}")

    def _outcome(self, run: Run, seconds: float) -> Outcome:
        front = run.front()
        counts = {"evaluations": str(run.summary["evaluations"]), "seconds": repr(seconds)}
        if "simulate" in run.summary["spec"]:
            counts["simulated_seconds"] = repr(run.summary["seconds"])
        root = Path(run.location)
        paths = [x for x in root.rglob("*") if x.is_file()] if self.keep_runs else []
        return Outcome(
            front=bytes(to_parquet(front.replace_schema_metadata(counts))),
            snapshots=_snapshots(run, self.snapshots),
            files={
                path.relative_to(root).as_posix(): path.read_bytes()
                for path in paths
                if not is_lock_file(path.name)
            },
        )


def _snapshots(run: Run, count: int) -> bytes:
    """The fronts of the first generation and of recorded ones evenly spaced before the last."""
    manifest = run.summary
    last, every = manifest["generations"], manifest["spec"]["record"]["every"]
    if not every or count == 1 or last == 1:
        return b""
    marks = {max(1, round(last * k / count / every) * every) for k in range(count)}
    generations = sorted(mark for mark in marks if mark < last)
    kept = [*run.objectives, *(["cv"] if manifest["problem"]["constraints"] else [])]
    table = run.populations(generation=generations, columns=["generation", *kept])
    F, of_row = minimised(table, manifest), integers(table, "generation")
    cv = numbers(table, ["cv"])[:, 0] if "cv" in kept else np.zeros(len(F))
    cv[np.isnan(F[:, 0])] = np.inf
    metrics = run.metrics()
    spent = np.bincount(*(integers(metrics, x) for x in ("generation", "evaluations")))
    parts = []
    for generation in generations:
        now = of_row == generation
        best = np.flatnonzero(now & (cv == cv[now].min()))
        parts.append(best[non_dominated(F[best])])
    rows = np.concatenate(parts)
    evaluations = column(spent[of_row[rows]].astype(np.int64))
    return bytes(to_parquet(rows_of(table, rows).select(kept).add_column(0, "spent", evaluations)))
