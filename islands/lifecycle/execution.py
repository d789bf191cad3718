"""One execution of a run, from its last commit to its end, its interruption or its failure."""

import logging
import traceback
from collections.abc import Callable
from contextlib import suppress

import cluster
from islands.backends.auto import Chooser
from islands.backends.inline import inline_hosts
from islands.backends.job import packed_job
from islands.backends.ray_actors import ray_hosts
from islands.engine.driver import Driver, Ending, Hosts
from islands.engine.interrupts import Interrupts
from islands.engine.stopping import Stopper
from islands.errors import RunFailed
from islands.evaluation.evaluator import can_share
from islands.plan import Plan
from islands.progress import Progress, Watch
from islands.scoring import Scorer
from islands.store import layout
from islands.store.front import merged_front, minimised
from islands.store.manifest import Status
from islands.store.tables import numbers, to_parquet
from islands.store.writer import RunWriter
from moea.errors import EvaluationError, InputError
from moea.indicators import Hypervolume

log = logging.getLogger("islands")


def execute_run(plan: Plan, writer: RunWriter, watch: Watch, *, fresh: bool) -> None:
    """Run from the last commit to the end, and write the outcome to `run.json`.

    An interrupt or a failure is recorded there before it is raised. A `fresh` run that bad input
    stops before its first commit leaves nothing behind.
    """
    with Interrupts() as interrupts:
        try:
            ending, reason = _drive(plan, writer, watch, interrupts)
            if ending == "interrupted":
                raise KeyboardInterrupt
            _finish(plan, writer, reason)
        except KeyboardInterrupt:
            interrupts.cancel_timeout()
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
    """Drive the run inline, on Ray, or on each in turn. Returns how and why it ended."""
    spec, resources = plan.spec, plan.spec.resources
    chooser = Chooser(
        spec.stop,
        plan.budget,
        plan.epochs.interval,
        external=plan.problem.kind == "external",
        divisible=can_share(plan),
        seconds_each=plan.inputs.seconds_each,
    )
    needs_ray = resources.backend != "inline" and (
        resources.means_ray or cluster.address_in_use(None)
    )
    may_switch = resources.backend == "auto" and not needs_ray
    job = packed_job(spec, plan.problem, plan.inputs) if needs_ray else None

    def pack_job() -> bool:
        nonlocal job, may_switch
        try:
            job = packed_job(spec, plan.problem, plan.inputs)
        except InputError as error:
            may_switch = False
            log.warning("Ray would be sooner, but %s", error)
        return job is not None

    def should_switch(progress: Progress) -> bool:
        return may_switch and chooser.should_switch(progress) and pack_job()

    def drive(hosts: Hosts, switch: Callable[[Progress], bool] | None) -> tuple[Ending, str]:
        budget, epochs = plan.budget, plan.epochs
        stopper = Stopper(
            spec.stop,
            plan.problem,
            budget,
            plan.ends,
            writer.last,
            asynchronous=epochs.asynchronous,
        )
        driver = Driver(
            hosts,
            writer,
            stopper,
            budget=budget,
            epochs=epochs,
            checkpoint=spec.checkpoint,
            interrupts=interrupts,
            watch=watch,
            should_switch=switch,
        )
        return driver.run(), stopper.reason

    if may_switch and chooser.starts_on_ray(writer.manifest["evaluations"]) and pack_job():
        log.info("Backend: ray, as evaluations are slow enough to repay its start.")
    if job is None:
        if may_switch:
            log.info("Backend: inline, unless the run proves long enough to repay starting Ray.")
        with inline_hosts(plan, writer) as here:
            ending, reason = drive(here, should_switch)
        if ending != "switched":
            return ending, reason
        log.info("Backend: ray from generation %d on.", writer.manifest["generations"])
    assert job is not None
    with ray_hosts(plan, writer, job) as actors:
        return drive(actors, None)


def _finish(plan: Plan, writer: RunWriter, reason: str) -> None:
    """Publish the merged front and its indicators."""
    front = merged_front(writer.folder, writer.manifest, writer.last)
    assert front is not None
    writer.folder.publish(layout.FRONT, to_parquet(front, plan.spec.record.compression))
    feasible = not (plan.problem.n_con and numbers(front, ["cv"]).any())
    scores = {}
    if feasible and plan.spec.record.indicators:
        scorer = Scorer(plan.problem, plan.spec.stop.reference)
        F = minimised(front, writer.manifest)
        scores = {name: scorer.score(name, F) for name in scorer.names}
    writer.finish(
        stopped_by=reason,
        front_size=len(front),
        feasible=feasible,
        indicators={name: float(value) for name, value in scores.items()},
        estimated=[
            name for name, x in scores.items() if isinstance(x, Hypervolume) and not x.exact
        ],
    )


def _mark(writer: RunWriter, status: Status, error: str | None) -> None:
    if writer.untouched:
        return
    # On a full disk this may fail too; a run with no writer then reads as interrupted.
    with suppress(OSError, RunFailed):
        writer.abort(status, error)


def _cause_of(error: Exception) -> str:
    if isinstance(error, RunFailed | EvaluationError | cluster.Lost):
        return str(error)
    if isinstance(error, OSError):
        return f"a file of the run could not be written or read: {error}"
    if isinstance(error, MemoryError):
        return "the memory ran out; lower the population, or use more machines."
    remote = getattr(error, "remote_traceback", None)
    return str(remote or "".join(traceback.format_exception(error))).rstrip()
