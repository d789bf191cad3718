"""The islands of one process. It works a slice of time for each order, and writes their files."""

from collections.abc import Sequence
from functools import partial
from time import perf_counter

import numpy as np

from islands.engine.commands import Command, Report, RunSlice, Save
from islands.engine.inbox import Inbox
from islands.engine.island import Island
from islands.engine.outbox import Outbox
from islands.evaluation.evaluator import Evaluator
from islands.exchange import Message, pack, unpack
from islands.plan import Plan
from islands.scoring import Scorer
from islands.store import checkpoints, layout
from islands.store.folder import Folder
from islands.store.recorder import Recorder
from islands.store.staging import Staging
from moea.arrays import Ints
from moea.core.population import Population


class Host:
    """Hosts the islands for which `host_of` says `number`. With no `folder`, files go by report."""

    def __init__(
        self, plan: Plan, number: int, host_of: Ints, folder: Folder | None, saved: dict[int, bytes]
    ) -> None:
        own = np.flatnonzero(host_of == number).tolist()
        self.evaluator = Evaluator(plan)
        self._plan = plan
        self._number = number
        self._staging = Staging(folder)
        self._recorder = Recorder(
            plan.problem, self._staging, plan.spec.record.compression, len(own)
        )
        self._inbox = Inbox(plan, own)
        self._outbox = Outbox(number, host_of, self._inbox)
        scorer, ends = Scorer(plan.problem), plan.ends
        self._islands = [Island(i, plan, self._recorder, scorer, self.evaluator) for i in own]
        self._ends = {i: int(ends[i]) for i in own}
        if saved:
            for island in self._islands:
                state = checkpoints.decode(saved.pop(island.number))
                island.restore(state)
                for message in unpack(state["sent"]):
                    self._outbox.send(message)
        elif number == 0:
            self._recorder.headers()

    def execute(self, command: Command) -> Report:
        return self._save(command) if isinstance(command, Save) else self._run_slice(command)

    def deliver(self, messages: Sequence[Message], sent_in_round: int) -> None:
        self._inbox.deliver(messages, sent_in_round)

    def close(self) -> None:
        self._staging.close()

    def _run_slice(self, command: RunSlice) -> Report:
        deadline = perf_counter() + command.seconds
        self._outbox.forget_before(command.keep_from)
        self._outbox.meet(command.peers)
        self._forget_messages()
        starved = False
        unfinished, before = self._unfinished(command.limit), self._place()
        while unfinished and perf_counter() < deadline:
            if not self._take_turns(unfinished, command.limit, deadline):
                began = perf_counter()
                self._inbox.wait(deadline - began)
                idle = (perf_counter() - began) / len(unfinished)
                for island in unfinished:
                    island.wait_seconds += idle
                starved = True
            unfinished = self._unfinished(command.limit)
        report = self._report(wait=False)
        report.overrun = perf_counter() - deadline
        report.starved = starved and self._place() == before
        if all(island.status.completed == command.front_at for island in self._islands):
            fronts = Population.joined([island.front() for island in self._islands])
            report.front = (self._islands[0].status.completed, fronts)
        return report

    def _take_turns(self, islands: list[Island], limit: int, deadline: float) -> bool:
        """Give each an epoch, those behind first. False if all were waiting for messages."""
        if self._inbox.never_waits:  # Equal time, so that a slow island holds up no other.
            islands = [min(islands, key=lambda island: island.busy_seconds)]
        moved = False
        for island in sorted(islands, key=lambda island: island.status.completed):
            moved |= self._take_turn(island, min(limit, self._ends[island.number]), deadline)
            if moved and perf_counter() >= deadline:
                break
        self._outbox.flush()
        return moved

    def _take_turn(self, island: Island, limit: int, deadline: float) -> bool:
        if island.waiting and not self._receive(island):
            return False
        interval = self._plan.spec.migration.interval
        while island.search.generation < limit:
            if message := island.step():
                self._outbox.send(message)
                if self._inbox.never_waits:
                    self._receive(island)
            if island.search.generation % interval == 0 or perf_counter() >= deadline:
                break
        return True

    def _receive(self, island: Island) -> bool:
        messages = self._inbox.take(island, self._outbox.round)
        if messages is None:
            return False
        if self._plan.spec.migration.mode == "async":
            applied = [(message.epoch, message.source) for message in messages]
            self._recorder.deliveries(island.number, island.epoch, applied)
        island.receive(messages)
        return True

    def _save(self, command: Save) -> Report:
        self._outbox.round = command.round
        self._recorder.flush()
        sent: dict[int, list[Message]] = {island.number: [] for island in self._islands}
        for message in self._outbox.kept:
            if message.epoch >= command.keep_from:
                sent[message.source].append(message)
        for island in self._islands:
            state = island.save() | {"sent": pack(sent[island.number])}
            name = layout.island_checkpoint(island.number)
            self._staging.put("checkpoint", name, partial(checkpoints.encode, state))
            if command.closing:
                island.record_last()
        started = [island for island in self._islands if island.search.generation]
        if fronts := [(x.number, x.search.generation, x.front()) for x in started]:
            self._recorder.fronts(layout.front_piece(self._number), fronts)
        report = self._report(wait=True)
        report.saved_round = command.round
        return report

    def _unfinished(self, limit: int) -> list[Island]:
        return [x for x in self._islands if x.status.completed < min(limit, self._ends[x.number])]

    def _place(self) -> int:
        return sum(island.status.completed + island.search.generation for island in self._islands)

    def _forget_messages(self) -> None:
        slowest = min(island.status.completed for island in self._islands)
        epoch = self._plan.first_needed_epoch(slowest)
        self._inbox.forget_before(epoch)
        self._plan.arrangement.forget_before(epoch)

    def _report(self, *, wait: bool) -> Report:
        statuses = {island.number: island.status for island in self._islands}
        return Report(statuses, self._staging.take(wait=wait), self._outbox.kept_bytes)
