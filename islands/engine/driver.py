"""The driver: it commands the hosts, commits their checkpoints and replaces those that are lost.

A checkpoint needs no barrier: each host saves at whatever generation it has reached, together with
the messages that a slower island may still need. Resuming reproduces all later messages.
"""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Literal, Protocol

import numpy as np

from cluster import Lost
from islands.clock import monotonic
from islands.engine.allowances import Allowances
from islands.engine.commands import Awaited, Command, Reply, RunSlice, SaveCheckpoint, SendFronts
from islands.engine.history import IslandStatus
from islands.engine.interrupts import GRACE_SECONDS, Interrupts
from islands.engine.losses import Losses, named
from islands.engine.outbox import Peer
from islands.engine.stopping import Stopper
from islands.epochs import Epochs
from islands.errors import Stop
from islands.progress import Progress, Watch, front_source
from islands.spec.model import Checkpoint
from islands.store.commit import Commit
from islands.store.staging import Staged
from islands.store.writer import RunWriter
from moea.arrays import Floats, Ints
from moea.core.budget import Budget
from moea.core.limits import UNLIMITED
from moea.core.population import Population
from moea.decision.answer import Answer, answer
from moea.decision.solutions import Labels, Solutions
from moea.decision.steering import Steering

log = logging.getLogger("islands")

_SLICE_SECONDS = 0.25
_SECONDS_FOR_EACH_HOST = 0.008
"""Slices grow with the hosts, so that the driver is never busy for more than half of its time."""
_STALL_SECONDS = 5.0
_COSTLY_SECONDS = 0.01
_KEPT_BYTES = 256 * 2**20

Ending = Literal["finished", "stopped", "interrupted", "switched", "outage"]
_AWAITED: dict[Ending | None, Awaited] = {
    "finished": "all",
    "stopped": "begun",
    "switched": "begun",
}
"""A rule waits for every point in flight, so that what is counted does not depend on timing."""


class Hosts(Protocol):
    """The hosts of a backend, as the driver sees them. Each has at most one command at a time."""

    host_of: Ints

    def command(self, host: int, command: Command) -> None: ...

    def replies(self, timeout: float) -> Sequence[tuple[int, Reply | Lost]]: ...

    def committed(self, commit: Commit) -> None:
        """No resume will start from before this commit."""

    def peers(self) -> dict[int, Peer]: ...

    def crashed(self, host: int) -> bool:
        """Whether a lost host died by itself, rather than with its node."""

    def replace(self, host: int) -> bool:
        """Start a lost host again from the last commit. False if there is no room for it."""

    def should_redistribute(self) -> bool:
        """Whether there are new workers to use, or some must be left."""

    def redistribute(self) -> None:
        """Deal the islands out again from the last commit. Pending replies are void."""


@dataclass
class HostState:
    """What the driver knows of one host."""

    islands: Ints
    busy: bool = False
    new_peers: set[int] = field(default_factory=set)
    files: list[Staged] = field(default_factory=list)
    """Its history since the last commit."""
    last: Reply | None = None
    front: tuple[int, Population] | None = None
    asked_fronts: Reply | None = None


@dataclass
class _CheckpointRound:
    """A checkpoint in progress: which hosts have been asked to save, and which have done so."""

    command: SaveCheckpoint
    redistributes: bool
    """The islands move once it is committed, so the hosts do nothing after saving."""
    asked: set[int] = field(default_factory=set)
    saved: dict[int, tuple[Reply, int]] = field(default_factory=dict)
    """Each host's answer, and how many of its history files came before."""


class Driver:
    """The control loop of a run on one backend.

    `should_switch` may decide, from the progress so far, that another backend is to take over at a
    checkpoint. A run is `repeatable` if a restarted island is sure to send the same messages.
    If it `shares_budget`, islands draw on one budget, each at its own pace.
    `delivered` reads the front of the last commit, of at most `front_size` solutions.
    A checkpoint is not due before it would save `least_unsaved` evaluations.
    """

    def __init__(
        self,
        hosts: Hosts,
        writer: RunWriter,
        stopper: Stopper,
        *,
        budget: Budget,
        epochs: Epochs,
        checkpoint: Checkpoint,
        repeatable: bool,
        shares_budget: bool,
        interrupts: Interrupts,
        watch: Watch,
        labels: Labels,
        front_size: int | None,
        steering: Steering | None,
        delivered: Callable[[], Solutions],
        should_switch: Callable[[Progress], bool] | None = None,
        least_unsaved: int = 0,
    ) -> None:
        self.outage: str | None = None
        """The cause, if the run ended because every evaluation failed."""
        self._repeatable = repeatable
        self._shares_budget = shares_budget
        self._hosts = hosts
        self._writer = writer
        self._stopper = stopper
        self._budget = budget
        self._epochs = epochs
        self._checkpoint = checkpoint
        self._interrupts = interrupts
        self._watch = watch
        self._labels = labels
        self._front_size = front_size
        self._steering = steering
        self._delivered = delivered
        self._stop_asked = False
        self._should_switch = should_switch
        self._least_unsaved = least_unsaved
        self._losses = Losses(checkpoint, len(hosts.host_of))
        self._round: _CheckpointRound | None = None
        self._rounds = 0
        self._ending: Ending | None = None
        self._began = self._saved_at = self._moved_at = monotonic()
        self._start_from_commit()

    def run(self) -> Ending:
        """Drive the hosts until the last checkpoint is committed, and say how the run ended."""
        while True:
            if not self._ending:  # First, so that the hosts go on at once after a check.
                self._check_front()
            here = monotonic() - self._began
            limit = self._stopper.limit(self._completed, self._writer.seconds, here)
            self._decide()
            if self._stop_asked:  # Only an island that has no front yet has more to do.
                limit = min(limit, 1)
            for host in self._idle_hosts():
                if command := self._next_command(host, limit):
                    self._states[host].busy = True
                    self._hosts.command(host, command)
            if self._ending and self._round and len(self._round.asked) == len(self._states):
                self._interrupts.cancel_timeout()
            self._take_replies()
            if self._round and len(self._round.saved) == len(self._states):
                redistributes = self._round.redistributes
                self._commit(self._round)
                if self._ending == "finished":
                    self._conclude()
                if self._ending:
                    return self._ending
                if redistributes:
                    self._redistribute()

    def _idle_hosts(self) -> list[int]:
        """The furthest first if they share the budget, or a straggler would keep the last of it."""
        idle = [host for host, state in enumerate(self._states) if not state.busy]
        if self._allowances:
            idle.sort(key=lambda host: -self._completed[self._states[host].islands[0]])
        return idle

    def _conclude(self) -> None:
        """Show the callback the front that is delivered; or go on, if that misses the target."""
        if self._stopper.confirm(self._delivered_objectives):
            self._publish(self._progress(), self._delivered)
        else:
            self._ending = None

    def _delivered_objectives(self) -> Floats:
        signs = self._labels.signs.items()
        return np.array([[row[name] * sign for name, sign in signs] for row in self._delivered()])

    def _answer(self, candidates: list[Population], exhausted: bool) -> Answer:
        size = None if exhausted else self._front_size
        return answer(Population.joined(candidates), size, (), self._steering)

    def _start_from_commit(self) -> None:
        host_of = self._hosts.host_of
        count = int(host_of.max()) + 1
        self._states = [HostState(np.flatnonzero(host_of == host)) for host in range(count)]
        self._statuses = self._committed_statuses()
        self._completed = np.array([status.completed for status in self._statuses])
        self._allowances = Allowances(self._budget, self._statuses) if self._shares_budget else None
        self._slice = max(_SLICE_SECONDS, _SECONDS_FOR_EACH_HOST * count)
        self._slice = min(self._slice, self._checkpoint.seconds)
        self._announce(range(count))

    def _redistribute(self) -> None:
        before = len(self._states)
        self._hosts.redistribute()
        self._start_from_commit()
        if len(self._states) != before:
            log.info("Workers: %d from generation %d on.", len(self._states), self._completed.min())

    def _take_replies(self) -> None:
        for host, reply in self._hosts.replies(timeout=0.1):
            if not isinstance(reply, Lost):
                self._receive(host, reply)
            elif self._recover(host, reply):
                break

    def _publish(self, progress: Progress, front: Callable[[], Solutions]) -> None:
        """Call the user's callback, which may fetch the front or ask for the run to stop."""
        token = front_source.set(front)
        try:
            self._watch(progress)
        except Stop:
            self._stop_asked = True
        finally:
            front_source.reset(token)

    def _current_front(self) -> Solutions:
        while any(state.asked_fronts is None for state in self._states):
            for host, state in enumerate(self._states):
                if not state.busy and state.asked_fronts is None:
                    state.busy = True
                    self._hosts.command(host, SendFronts())
            self._take_replies()
        replies = [state.asked_fronts for state in self._states if state.asked_fronts]
        for state in self._states:
            state.asked_fronts = None
        fronts = [front for reply in replies for front in reply.current_fronts or ()]
        exhausted = any(reply.exhausted for reply in replies)
        return self._labels.solutions(self._answer(fronts, exhausted).front if fronts else None)

    def _decide(self) -> None:
        """Publish the progress, and start a checkpoint if one is due or the run is ending."""
        if self._ending:
            return
        progress = self._progress()
        self._publish(progress, self._current_front)
        spent = self._allowances is not None and self._allowances.spent
        if spent or (self._completed >= self._stopper.ends).all():
            self._ending = "finished"
        elif self._interrupts.asked:
            self._ending = "interrupted"
        elif self._stop_asked and self._completed.all():
            self._ending = "stopped"
        elif self.outage:
            self._ending = "outage"
        elif self._should_switch and not self._stop_asked and self._should_switch(progress):
            self._ending = "switched"
        moves = not (self._ending or self._round) and self._hosts.should_redistribute()
        if self._ending or moves or (self._round is None and self._checkpoint_is_due(progress)):
            self._rounds += 1
            keep_from = self._epochs.first_needed(int(self._completed.min()))
            closing, awaits = bool(self._ending), _AWAITED.get(self._ending)
            save = SaveCheckpoint(self._rounds, keep_from, closing, self._writer.saving(), awaits)
            self._round = _CheckpointRound(save, moves)
        self._resend_if_stalled()

    def _next_command(self, host: int, limit: int) -> Command | None:
        state = self._states[host]
        if self._round and host not in self._round.asked:
            self._round.asked.add(host)
            return self._round.command
        if self._ending or (self._round and self._round.redistributes):
            return None
        check = self._stopper.next_check
        behind = self._completed[state.islands] < np.minimum(
            limit, self._stopper.ends[state.islands]
        )
        owes_front = limit == check and (state.front is None or state.front[0] != check)
        has_work, allowed = bool(behind.any()), None
        if self._allowances:
            owes_front &= not has_work  # The budget may end before the check.
            allowed = self._allowances.lend(state.islands, state.islands[behind])
            has_work, allowed = allowed is not None, allowed or {}
        if not (has_work or state.new_peers or owes_front):
            return None
        # Only a replaced host asks for old messages, and a lone host has none to wait for.
        alone = len(self._states) == 1
        oldest = self._completed.min() if alone else min(self._writer.last.completed, default=0)
        known = self._hosts.peers()
        peers = {other: known[other] for other in state.new_peers if other in known}
        state.new_peers = set()
        keep_from = self._epochs.first_needed(int(oldest))
        return RunSlice(limit, self._slice, keep_from, check, peers, allowed)

    def _receive(self, host: int, reply: Reply) -> None:
        state = self._states[host]
        if reply.current_fronts is not None:
            state.busy, state.asked_fronts = False, reply
            return
        state.busy, state.last, state.front = False, reply, reply.front or state.front
        self._writer.receive(reply.files)
        state.files += [file for file in reply.files if file.kind == "history"]
        for island, status in reply.statuses.items():
            self._statuses[island], self._completed[island] = status, status.completed
        if self._allowances:
            self._allowances.settle(reply.statuses, reply.begun)
        self.outage = self.outage or reply.outage
        if reply.seconds_each is not None:
            self._writer.manifest["seconds_each"] = reply.seconds_each
        for cause in dict.fromkeys(reply.restarts):  # A node's workers share theirs.
            log.warning("Lost a worker; another takes its place and its points. (%s)", cause)
        for cause in reply.restarts:
            self._writer.note_restart([], cause)
        if not reply.idle:
            self._moved_at = monotonic()
        if self._round and reply.saved_round == self._round.command.round:
            self._round.saved[host] = reply, len(state.files)

    def _checkpoint_is_due(self, progress: Progress) -> bool:
        if self._completed.sum() <= sum(self._writer.last.completed):
            return False
        unsaved = progress.evaluations - self._writer.manifest["evaluations"]
        if self._least_unsaved and unsaved < self._least_unsaved:
            return False
        waited = monotonic() - self._saved_at
        replies = [state.last for state in self._states if state.last]
        needed, committed = self._epochs.first_needed, self._writer.last.completed
        frees = needed(int(self._completed.min())) > needed(min(committed, default=0))
        heavy = waited > 10 * self._slice and any(x.kept_bytes > _KEPT_BYTES for x in replies)
        heavy &= len(self._states) > 1  # A lone host drops its messages without a commit.
        # An interrupt would not wait for such a generation, so each one is saved as it ends.
        slow = any(reply.overrun > GRACE_SECONDS for reply in replies)
        # Under async a resume asks for other points, which the evaluation log cannot answer.
        each = max((reply.seconds_each or 0.0 for reply in replies), default=0.0)
        slow |= self._epochs.asynchronous and each >= _COSTLY_SECONDS and waited >= 1.0
        return waited >= self._losses.interval or (heavy and frees) or slow

    def _commit(self, round_: _CheckpointRound) -> None:
        files: list[Staged] = []
        statuses: dict[int, IslandStatus] = {}
        for host, state in enumerate(self._states):
            reply, count = round_.saved[host]
            files += state.files[:count] + [x for x in reply.files if x.kind != "history"]
            statuses |= reply.statuses
            del state.files[:count]
        counts = [statuses[island][:3] for island in range(len(self._hosts.host_of))]
        before = self._writer.last
        beyond = np.sum([reply.beyond for reply, _ in round_.saved.values()], axis=0).tolist()
        self._writer.commit(files, counts, self._stopper.save(), beyond)
        self._hosts.committed(before)  # A resume falls back on it if the new one is damaged.
        self._round, self._saved_at = None, monotonic()
        self._losses.note_commit()

    def _check_front(self) -> None:
        check = self._stopper.next_check
        fronts = [
            state.front[1] for state in self._states if state.front and state.front[0] == check
        ]
        if len(fronts) == len(self._states):
            exhausted = any(state.last and state.last.exhausted for state in self._states)
            self._stopper.check_front(lambda: self._answer(fronts, exhausted), exhausted)

    def _recover(self, host: int, cause: Lost) -> bool:
        """Replace a lost host. True if all went back, so that their pending replies are void."""
        if self._interrupts.asked:
            raise KeyboardInterrupt
        islands, committed = self._states[host].islands, self._committed_statuses()
        safe = np.array([committed[island].completed for island in islands])
        self._losses.note_loss(islands, safe, str(cause), crashed=self._hosts.crashed(host))
        log.warning(
            "Lost the worker of %s; restarting from the checkpoint. (%s)", named(islands), cause
        )
        self._writer.note_restart(islands.tolist(), str(cause))
        self._round = self._ending = None
        # If it may not send the same messages again, their recipients go back as well.
        if not (self._hosts.replace(host) and self._repeatable):
            self._redistribute()
            return True
        self._states[host] = HostState(islands)
        for island in islands:
            self._statuses[island] = committed[island]
        self._completed[islands] = safe
        self._announce([host])
        return False

    def _announce(self, new_hosts: Sequence[int]) -> None:
        """Have these hosts and all others learn of each other, and resend their kept messages."""
        everyone = range(len(self._states))
        for host, state in enumerate(self._states):
            state.new_peers |= set(everyone if host in new_hosts else new_hosts) - {host}

    def _resend_if_stalled(self) -> None:
        """Resend messages if all hosts wait: a network fault can lose one and spare both hosts."""
        busy = [state for state in self._states if state.busy]
        stalled = monotonic() - self._moved_at > max(_STALL_SECONDS, 4 * self._slice)
        if stalled and all(state.last and state.last.idle for state in busy):
            self._moved_at = monotonic()
            self._announce(range(len(self._states)))

    def _committed_statuses(self) -> list[IslandStatus]:
        counts = self._writer.last.counts or [(0, 0, 0)] * len(self._hosts.host_of)
        return [IslandStatus(*island) for island in counts]

    def _progress(self) -> Progress:
        values = np.fromiter(chain.from_iterable(self._statuses), float)  # Quicker than np.array.
        table = values.reshape(len(self._statuses), -1)
        _, evaluations, failures, _, front_size = np.nansum(table, axis=0).astype(int).tolist()
        evaluations += sum(state.last.evaluated_ahead for state in self._states if state.last)
        budget, scores = self._budget, table[:, 3][~np.isnan(table[:, 3])]
        limited, last = budget.generations < UNLIMITED, int(self._stopper.ends.max())
        last = budget.generations if last == UNLIMITED else last
        return Progress(
            generation=int(self._completed.min()),
            generations=last if limited else None,
            evaluations=evaluations,
            budget=budget.evaluations if limited else None,
            failures=failures,
            front_size=front_size,
            igd_plus=float(scores.min()) if len(scores) else None,
            seconds=self._writer.seconds,
            time_limit=self._stopper.time_limit,
            simulated="simulate" in self._writer.manifest["spec"],
            compile_seconds=sum(x.last.compile_seconds for x in self._states if x.last),
        )
