"""One execution of a run, from its last commit to its end, its interruption or its failure."""

import logging
import traceback
from contextlib import suppress

import cluster
from islands.backends.auto import Chooser
from islands.backends.inline import inline_hosts
from islands.backends.job import packed_job
from islands.backends.ray_actors import ray_hosts
from islands.engine.driver import Driver, Ending
from islands.engine.interrupts import Interrupts
from islands.errors import RunFailed
from islands.plan import Plan
from islands.progress import Progress, Watch
from islands.scoring import Scorer
from islands.store import layout
from islands.store.front import merged_front, minimised
from islands.store.tables import numbers, to_parquet
from islands.store.writer import RunWriter
from moea.errors import EvaluationError, InputError

log = logging.getLogger("islands")


def execute_run(plan: Plan, writer: RunWriter, watch: Watch, *, fresh: bool) -> None:
    """Raises KeyboardInterrupt or RunFailed once `run.json` says so.

    A `fresh` run that bad input stops before its first commit leaves nothing behind.
    """
    with Interrupts() as interrupts:
        try:
            ending, reason = _drive(plan, writer, watch, interrupts)
            if ending == "interrupted":
                raise KeyboardInterrupt
            _conclude(plan, writer, reason)
        except KeyboardInterrupt:
            interrupts.be_patient()
            _mark(writer, "interrupted", None)
            raise
        except (InputError, cluster.ClusterError) as error:
            if fresh and not writer.last.number:
                writer.discard()
            else:
                _mark(writer, "failed", str(error))
            raise InputError(str(error)) from None
        except Exception as error:
            cause = _cause_of(error)
            _mark(writer, "failed", cause)
            raise RunFailed(cause) from error


def _drive(
    plan: Plan, writer: RunWriter, watch: Watch, interrupts: Interrupts
) -> tuple[Ending, str]:
    resources, chooser = plan.spec.resources, Chooser(plan)
    must = resources.backend != "inline" and (resources.means_ray or cluster.address_in_use(None))
    free = resources.backend == "auto" and not must
    job = packed_job(plan) if must else None

    def can_move() -> bool:
        nonlocal job, free
        try:
            job = packed_job(plan)
        except InputError as error:
            free = False
            log.warning("Ray would be sooner, but %s", error)
        return job is not None

    def hand_over(progress: Progress) -> bool:
        return free and chooser.hand_over(progress) and can_move()

    if free and chooser.starts_on_ray(writer.manifest["evaluations"]) and can_move():
        log.info("Backend: ray, as evaluations are slow enough to repay its start.")
    if job is None:
        if free:
            log.info("Backend: inline, unless the run proves long enough to repay starting Ray.")
        with inline_hosts(plan, writer) as here:
            driver = Driver(plan, writer, here, interrupts, watch, hand_over)
            if (ending := driver.run()) != "handed over":
                return ending, driver.stopper.reason
        log.info("Backend: ray from generation %d on.", writer.manifest["generations"])
    assert job is not None
    with ray_hosts(plan, writer, job) as actors:
        driver = Driver(plan, writer, actors, interrupts, watch)
        return driver.run(), driver.stopper.reason


def _conclude(plan: Plan, writer: RunWriter, reason: str) -> None:
    front = merged_front(writer.folder, writer.manifest, writer.last)
    assert front is not None
    writer.folder.publish(layout.FRONT, to_parquet(front, plan.spec.record.compression))
    feasible = not (plan.problem.n_con and numbers(front, ["cv"]).any())
    scores = {}
    if feasible and plan.spec.record.indicators:
        scorer, F = (
            Scorer(plan.problem, plan.spec.stop.reference),
            minimised(front, writer.manifest),
        )
        scores = {name: scorer.score(name, F) for name in scorer.names}
    writer.clear_staging()
    writer.update(
        status="finished",
        stopped_by=reason,
        front_size=len(front),
        feasible=feasible,
        indicators={name: float(value) for name, value in scores.items()},
        estimated=[name for name, value in scores.items() if not getattr(value, "exact", True)],
    )


def _mark(writer: RunWriter, status: str, error: str | None) -> None:
    if writer.untouched:
        return
    # On a full disk this may fail too; a run with no writer then reads as interrupted.
    with suppress(OSError, RunFailed):
        writer.clear_staging()
        writer.update(status=status, error=error)


def _cause_of(error: Exception) -> str:
    if isinstance(error, RunFailed | EvaluationError | cluster.Lost):
        return str(error)
    if isinstance(error, OSError):
        return f"a file of the run could not be written or read: {error}"
    if isinstance(error, MemoryError):
        return "the memory ran out; lower the population, or use more machines."
    remote = getattr(error, "remote_traceback", None)
    return str(remote or "".join(traceback.format_exception(error))).rstrip()
