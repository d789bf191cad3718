"""One whole run in this process, reduced to what a study keeps of it."""

import logging
import math
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from time import perf_counter

from islands.analysis.lineage import takeover
from islands.analysis.spread import spread_of
from islands.backends.job import unpacked_job
from islands.errors import RunFailed
from islands.lifecycle.start import start_plan
from islands.plan import Inputs, Plan
from islands.resolve import problem_of
from islands.spec import Spec
from islands.spec.model import Values
from islands.store.lock import is_lock_file
from islands.store.run import Run
from islands.store.tables import to_parquet
from islands.study.snapshots import snapshots_of
from moea.errors import InputError
from moea.threads import threads

log = logging.getLogger("islands")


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
    history: tuple[str, ...] = ()
    """The measures of a run's history that are wanted."""
    said: set[str] = field(default_factory=set)

    def run_packed(self, job: bytes, seed: int) -> Outcome:
        try:
            values, inputs = unpacked_job(job)
        except InputError as error:
            return Outcome(str(error))
        return self.run(values, inputs, seed)

    def run(self, values: Values, inputs: Inputs, seed: int) -> Outcome:
        log.addFilter(self._is_new)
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
        finally:
            log.removeFilter(self._is_new)

    def _is_new(self, record: logging.LogRecord) -> bool:
        """Every seed of an arm would give the same advice."""
        is_new = record.getMessage() not in self.said
        self.said.add(record.getMessage())
        return is_new

    def _outcome(self, run: Run, seconds: float) -> Outcome:
        front = run.front()
        counts = {"evaluations": str(run.summary["evaluations"]), "seconds": repr(seconds)}
        if "simulate" in run.summary["spec"]:
            counts["simulated_seconds"] = repr(run.summary["seconds"])
        if run.summary["spec"]["stop"].keys() & {"seconds", "target"}:
            counts["run_seconds"] = repr(run.summary["seconds"])
            counts["stopped_by"] = str(run.summary["stopped_by"])
        if "diversity" in self.history:
            counts["diversity"] = repr(spread_of(run.populations(generation=-1), run))
        if "takeover" in self.history:
            counts["takeover"] = repr(_takeover_time(run))
        root = Path(run.location)
        paths = [x for x in root.rglob("*") if x.is_file()] if self.keep_runs else []
        return Outcome(
            front=bytes(to_parquet(front.replace_schema_metadata(counts))),
            snapshots=snapshots_of(run, self.snapshots, diversity="diversity" in self.history),
            files={
                path.relative_to(root).as_posix(): path.read_bytes()
                for path in paths
                if not is_lock_file(path.name)
            },
        )


def _takeover_time(run: Run) -> float:
    rows = takeover(run).to_pylist()
    return next((float(row["generation"]) for row in rows if row["founders"] == 1), math.inf)
