"""Gives hosts their orders, commits their checkpoints and replaces those that are lost.

A checkpoint needs no barrier: each host saves wherever it stands, together with the messages that
a slower island may still need. All later messages are made again by going on from there.
"""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from time import monotonic
from typing import Literal, Protocol

import numpy as np

from cluster import Actor, Lost
from islands.engine.commands import Command, Report, RunSlice, Save
from islands.engine.interrupts import GRACE_SECONDS, Interrupts
from islands.engine.island import IslandStatus
from islands.engine.stopping import Stopper
from islands.errors import RunFailed
from islands.plan import UNLIMITED, Plan
from islands.progress import Progress, Watch
from islands.store.staging import Staged
from islands.store.writer import RunWriter
from moea.arrays import Ints
from moea.core.population import Population

log = logging.getLogger("islands")

_SLICE_SECONDS = 0.25
_SECONDS_FOR_EACH_HOST = 0.008
"""Slices grow with the hosts, so that the driver is never busy for more than half of its time."""
_STALL_SECONDS = 5.0
_KEPT_BYTES = 256 * 2**20

Ending = Literal["finished", "interrupted", "handed over"]


class Hosts(Protocol):
    """A backend. A host has at most one order at a time."""

    host_of: Ints

    def command(self, host: int, command: Command) -> None: ...

    def reports(self, timeout: float) -> Sequence[tuple[int, Report | Lost]]: ...

    def peers(self) -> dict[int, Actor]: ...

    def replace(self, host: int) -> None:
        """End a host, and start another from the last commit."""


@dataclass
class HostRecord:
    """What the driver knows of one host."""

    islands: Ints
    busy: bool = False
    new_peers: set[int] = field(default_factory=set)
    files: list[Staged] = field(default_factory=list)
    """Its history since the last commit."""
    last: Report | None = None
    front: tuple[int, Population] | None = None
    deaths: int = 0
    died_at: int = -1


@dataclass
class _Round:
    command: Save
    asked: set[int] = field(default_factory=set)
    saved: dict[int, tuple[Report, int]] = field(default_factory=dict)
    """Each host's answer, and how many of its history files came before."""


class Driver:
    """`hand_over` may say, from the progress so far, that another backend should go on."""

    def __init__(
        self,
        plan: Plan,
        writer: RunWriter,
        hosts: Hosts,
        interrupts: Interrupts,
        watch: Watch,
        hand_over: Callable[[Progress], bool] = lambda progress: False,
    ) -> None:
        self._plan = plan
        self._writer = writer
        self._hosts = hosts
        self._interrupts = interrupts
        self._watch = watch
        self._hand_over = hand_over
        count = int(hosts.host_of.max()) + 1
        self._records = [HostRecord(np.flatnonzero(hosts.host_of == host)) for host in range(count)]
        self._statuses = self._committed_statuses()
        self._completed = np.array([status.completed for status in self._statuses])
        self.stopper = Stopper(plan, writer.last.stop, self._completed)
        self._slice = max(_SLICE_SECONDS, _SECONDS_FOR_EACH_HOST * count)
        self._slice = min(self._slice, plan.spec.checkpoint.seconds)
        self._round: _Round | None = None
        self._rounds = 0
        self._ending: Ending | None = None
        self._began = self._saved_at = self._moved_at = monotonic()
        self._introduce(range(count))

    def run(self) -> Ending:
        while True:
            here = monotonic() - self._began
            limit = self.stopper.limit(self._completed, self._writer.seconds, here)
            self._decide()
            for host, record in enumerate(self._records):
                if not record.busy and (command := self._next_command(host, limit)):
                    record.busy = True
                    self._hosts.command(host, command)
            if self._ending and self._round and len(self._round.asked) == len(self._records):
                self._interrupts.be_patient()
            for host, answer in self._hosts.reports(timeout=0.1):
                if not isinstance(answer, Lost):
                    self._take(host, answer)
                elif self._recover(host, answer):
                    break
            if self._round and len(self._round.saved) == len(self._records):
                self._commit(self._round)
                if self._ending:
                    return self._ending

    def _decide(self) -> None:
        if self._ending:
            return
        self._judge_front()
        progress = self._progress()
        self._watch(progress)
        if (self._completed >= self.stopper.ends).all():
            self._ending = "finished"
        elif self._interrupts.asked:
            self._ending = "interrupted"
        elif self._hand_over(progress):
            self._ending = "handed over"
        if self._ending or (self._round is None and self._checkpoint_is_due()):
            self._rounds += 1
            keep_from = self._plan.first_needed_epoch(int(self._completed.min()))
            self._round = _Round(Save(self._rounds, keep_from, closing=bool(self._ending)))
        self._resend_if_stalled()

    def _next_command(self, host: int, limit: int) -> Command | None:
        record = self._records[host]
        if self._round and host not in self._round.asked:
            self._round.asked.add(host)
            return self._round.command
        check = self.stopper.next_check
        behind = self._completed[record.islands] < np.minimum(
            limit, self.stopper.ends[record.islands]
        )
        owes_front = limit == check and (record.front is None or record.front[0] != check)
        if self._ending or not (behind.any() or record.new_peers or owes_front):
            return None
        # Only a replaced host asks for old messages, and a lone host has none to wait for.
        alone = len(self._records) == 1
        oldest = self._completed.min() if alone else min(self._writer.last.completed, default=0)
        known = self._hosts.peers()
        peers = {other: known[other] for other in record.new_peers if other in known}
        record.new_peers = set()
        return RunSlice(
            limit, self._slice, self._plan.first_needed_epoch(int(oldest)), check, peers
        )

    def _take(self, host: int, report: Report) -> None:
        record = self._records[host]
        record.busy, record.last, record.front = False, report, report.front or record.front
        self._writer.receive(report.files)
        record.files += [file for file in report.files if file.kind == "history"]
        for island, status in report.statuses.items():
            self._statuses[island], self._completed[island] = status, status.completed
        if not report.starved:
            self._moved_at = monotonic()
        if self._round and report.saved_round == self._round.command.round:
            self._round.saved[host] = report, len(record.files)

    def _checkpoint_is_due(self) -> bool:
        if self._completed.sum() <= sum(self._writer.last.completed):
            return False
        waited = monotonic() - self._saved_at
        reports = [record.last for record in self._records if record.last]
        needed, committed = self._plan.first_needed_epoch, self._writer.last.completed
        frees = needed(int(self._completed.min())) > needed(min(committed, default=0))
        heavy = waited > 10 * self._slice and any(x.kept_bytes > _KEPT_BYTES for x in reports)
        # An interrupt would not wait for such a generation, so each one is saved as it ends.
        slow = any(report.overrun > GRACE_SECONDS for report in reports)
        return waited >= self._plan.spec.checkpoint.seconds or (heavy and frees) or slow

    def _commit(self, round_: _Round) -> None:
        files: list[Staged] = []
        statuses: dict[int, IslandStatus] = {}
        for host, record in enumerate(self._records):
            report, count = round_.saved[host]
            files += record.files[:count] + [x for x in report.files if x.kind != "history"]
            statuses |= report.statuses
            del record.files[:count]
        counts = [statuses[island][:3] for island in range(self._plan.islands)]
        self._writer.commit(files, counts, self.stopper.save())
        self._round, self._saved_at = None, monotonic()

    def _judge_front(self) -> None:
        check = self.stopper.next_check
        fronts = [
            record.front[1] for record in self._records if record.front and record.front[0] == check
        ]
        if len(fronts) == len(self._records):
            self.stopper.judge(Population.joined(fronts))

    def _recover(self, host: int, cause: Lost) -> bool:
        """Replace a lost host. True if all were, so that their pending reports are void."""
        if self._interrupts.asked:
            raise KeyboardInterrupt
        record, committed = self._records[host], self._committed_statuses()
        safe = sum(committed[island].completed for island in record.islands)
        record.deaths = 1 if safe > record.died_at else record.deaths + 1
        record.died_at = max(record.died_at, int(self._completed[record.islands].sum()))
        first, last = record.islands[0], record.islands[-1]
        names = f"island {first}" if first == last else f"islands {first} to {last}"
        if record.deaths > self._plan.spec.checkpoint.restarts:
            raise RunFailed(f"the worker of {names} died {record.deaths} times in a row: {cause}")
        log.warning("Lost the worker of %s; restarting from the checkpoint. (%s)", names, cause)
        self._writer.note_restart(record.islands.tolist(), str(cause))

        # An async island would not send the same messages again, so its readers go back as well.
        everyone = self._plan.spec.migration.mode == "async"
        replaced = range(len(self._records)) if everyone else [host]
        for number in replaced:
            record = self._records[number]
            record.busy, record.files, record.last, record.front = False, [], None, None
            for island in record.islands:
                self._statuses[island] = committed[island]
                self._completed[island] = committed[island].completed
            self._hosts.replace(number)
        self._introduce(replaced)
        self._round = self._ending = None
        return everyone

    def _introduce(self, newcomers: Sequence[int]) -> None:
        everyone = range(len(self._records))
        for host, record in enumerate(self._records):
            record.new_peers |= set(everyone if host in newcomers else newcomers) - {host}

    def _resend_if_stalled(self) -> None:
        """A message can vanish in a network fault that both of its hosts survive."""
        busy = [record for record in self._records if record.busy]
        stalled = monotonic() - self._moved_at > max(_STALL_SECONDS, 4 * self._slice)
        if stalled and all(record.last and record.last.starved for record in busy):
            self._moved_at = monotonic()
            self._introduce(range(len(self._records)))

    def _committed_statuses(self) -> list[IslandStatus]:
        counts = self._writer.last.counts or [(0, 0, 0)] * self._plan.islands
        return [IslandStatus(*island) for island in counts]

    def _progress(self) -> Progress:
        table = np.array(self._statuses)
        _, evaluations, failures, _, front_size = np.nansum(table, axis=0).astype(int).tolist()
        budget, scores = self._plan.budget, table[:, 3][~np.isnan(table[:, 3])]
        limited = budget.generations < UNLIMITED
        return Progress(
            generation=int(self._completed.min()),
            generations=int(self.stopper.ends.max()) if limited else None,
            evaluations=evaluations,
            budget=budget.evaluations if limited else None,
            failures=failures,
            front_size=front_size,
            igd_plus=float(scores.min()) if len(scores) else None,
            seconds=self._writer.seconds,
            time_limit=self._plan.spec.stop.seconds,
        )
