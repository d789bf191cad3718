"""One execution of a run, from its last commit to its end, its interruption or its failure."""

import logging
import math
import traceback
from contextlib import suppress
from datetime import timedelta

import cluster
from islands.backends.placer import Placer
from islands.backends.precompile import compiling_ahead
from islands.clock import REAL, using
from islands.engine.driver import Driver, Ending
from islands.engine.interrupts import Interrupts
from islands.engine.stopping import Stopper
from islands.errors import RunFailed
from islands.evaluation.log import EvaluationLog
from islands.lifecycle.identity import identities_of, keeps_values, recorded
from islands.plan import Plan
from islands.progress import Watch
from islands.scoring import Scorer
from islands.simulation.simulator import Simulator
from islands.store import layout
from islands.store.front import minimised
from islands.store.manifest import Manifest, Status
from islands.store.run import Run
from islands.store.tables import numbers
from islands.store.writer import RunWriter
from moea.core.limits import UNLIMITED
from moea.decision.solutions import Labels
from moea.errors import EvaluationError, InputError
from moea.indicators import Hypervolume

log = logging.getLogger("islands")

_MANY_FAILURES = 0.1


def execute_run(plan: Plan, writer: RunWriter, watch: Watch, *, fresh: bool) -> None:
    """Run from the last commit to the end, and write the outcome to `run.json`.

    An interrupt or a failure is recorded there before it is raised. A `fresh` run that bad input
    stops before its first commit leaves nothing behind.
    """
    # A simulation's callback or function may start a run of its own.
    with Interrupts() as interrupts, using(REAL):
        writer.restart_clock()
        try:
            trims = plan.spec.record.front_size is not None
            with compiling_ahead(plan.problem.n_obj, plan.arrangement.algorithms, trims=trims):
                try:
                    ending, reason = _drive(plan, writer, watch, interrupts)
                finally:
                    note_own_state(plan, writer.manifest)
            if ending == "interrupted":
                raise KeyboardInterrupt
            if ending == "outage":
                raise RunFailed(
                    "every evaluation fails, even of a point that has worked, so the fault is not "
                    f"the points'. None was recorded; mend it and resume. The cause:\n{reason}"
                )
            _finish(plan, writer, reason)
        except KeyboardInterrupt:
            interrupts.cancel_timeout()
            _mark(writer, "interrupted", None)
            raise
        except (InputError, cluster.ClusterError) as error:
            if fresh and not writer.last.number and not _has_logged(writer, plan):
                writer.discard()
            else:
                _mark(writer, "failed", str(error))
            raise InputError(str(error)) from None
        except Exception as error:
            cause = _cause_of(error)
            _mark(writer, "failed", cause)
            raise RunFailed(cause) from error


def note_own_state(plan: Plan, manifest: Manifest) -> None:
    """Record what the calls in this process have changed, which a resume is not to refuse."""
    if keeps_values(record := manifest["identity"]):
        with suppress(InputError, OSError):  # A file may be in the middle of an edit.
            manifest["identity"] = recorded(record, identities_of(plan.spec, plan.problem))


def _drive(
    plan: Plan, writer: RunWriter, watch: Watch, interrupts: Interrupts
) -> tuple[Ending, str]:
    """Drive the run in each place that is decided on. Returns how and why it ended."""
    placer = (Simulator if plan.spec.simulate else Placer)(plan, writer, lambda: interrupts.asked)
    while True:
        with placer.hosts() as hosts:
            stopper = Stopper(
                plan.spec.stop,
                plan.problem,
                plan.budget,
                plan.ends,
                writer.last,
                asynchronous=plan.epochs.asynchronous,
                space_checks=plan.space_checks(),
            )
            driver = Driver(
                hosts,
                writer,
                stopper,
                budget=plan.budget,
                epochs=plan.epochs,
                checkpoint=plan.spec.checkpoint,
                repeatable=plan.repeatable,
                shares_budget=plan.shares_budget,
                interrupts=interrupts,
                watch=watch,
                labels=Labels.of(plan.problem),
                front_size=plan.spec.record.front_size,
                steering=Labels.of(plan.problem).steering(plan.spec.preferences),
                delivered=lambda: Run(writer.folder.address, problem=plan.problem).solutions(),
                should_switch=placer.should_move,
                least_unsaved=placer.least_unsaved if isinstance(placer, Simulator) else 0,
            )
            _announce(plan, writer)
            ending = driver.run()
        moves = ending == "switched" or (ending == "outage" and placer.should_move_after_outage())
        if not moves:
            return ending, "callback" if ending == "stopped" else driver.outage or stopper.reason


def _announce(plan: Plan, writer: RunWriter) -> None:
    """Say what the rest of the run is to cost."""
    if plan.budget.generations == UNLIMITED:
        return
    left, each = plan.budget.evaluations - writer.manifest["evaluations"], plan.inputs.seconds_each
    line = f"Budget: {plan.budget.evaluations:,} evaluations"
    line += f", of which {left:,} are left" if left < plan.budget.evaluations else ""
    if each:
        workers = writer.manifest["workers"] or 1
        seconds = min(left * each / workers, plan.spec.stop.seconds or math.inf)
        where = f"{workers} workers" if workers > 1 else "one worker"
        line += f"; at {each:.2g} s each, about {timedelta(seconds=round(seconds))} on {where}"
        line += ", all simulated" if plan.spec.simulate else ""
    log.info("%s.", line)


def _has_logged(writer: RunWriter, plan: Plan) -> bool:
    """Whether the log holds more than the probe's results. If not, it is removed."""
    probed = len(plan.inputs.probe.X) if plan.inputs.probe else 0
    if len(EvaluationLog(writer.folder)) > probed:
        return True
    writer.folder.delete_folder(layout.LOG)
    return False


def _finish(plan: Plan, writer: RunWriter, reason: str) -> None:
    """Publish the merged front and its indicators."""
    front = writer.publish_answer()
    feasible = not (plan.problem.n_con and numbers(front, ["cv"]).any())
    scores = {}
    if feasible and plan.spec.record.indicators:
        scorer = Scorer(plan.problem, plan.spec.stop.reference)
        F = minimised(front, writer.manifest)
        scores = {name: scorer.score(name, F) for name in scorer.names}
    evaluations, failures = writer.manifest["evaluations"], writer.manifest["failures"]
    if failures and failures >= _MANY_FAILURES * evaluations:
        log.warning(
            "%s of %s evaluations failed. Their causes are in %s/%s.",
            *(f"{failures:,}", f"{evaluations:,}", writer.folder, layout.FAILURES),
        )
    if evaluations >= plan.budget.evaluations:  # Otherwise an extension can use what it holds.
        writer.folder.delete_folder(layout.LOG)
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
