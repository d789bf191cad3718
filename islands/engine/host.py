"""The host: the islands of one process, which it steps a slice of time for each command."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from islands.clock import monotonic
from islands.engine.commands import Command, Reply, RunSlice, SaveCheckpoint, SendFronts
from islands.engine.distrust import trusted_message, trusted_state
from islands.engine.history import History
from islands.engine.inbox import Inbox
from islands.engine.island import Island, IslandSettings
from islands.engine.outbox import Outbox
from islands.engine.shared_points import SharedPoints
from islands.engine.stack import IslandStack
from islands.evaluation.dispatcher import Dispatcher
from islands.exchange import Message, pack, unpack
from islands.plan import Plan
from islands.scoring import Scorer
from islands.store import checkpoints, layout
from islands.store.folder import Folder
from islands.store.recorder import Recorder
from islands.store.staging import Staged, Staging
from islands.upgrade.checkpoint import upgraded_island
from moea.arrays import Ints
from moea.core.population import Population
from moea.core.stack import MOST_ISLANDS
from moea.kernels.jit import compile_seconds

_TOGETHER_VALUES = 2**16
"""Islands take each stage of an epoch together until they hold so many variables."""


@dataclass
class _Unbooked:
    """Seconds that a host has spent outside its islands, and that no generation counts yet."""

    send: float = 0.0
    wait: float = 0.0
    write: float = 0.0


class Host:
    """Builds, steps and checkpoints the islands that `host_of` assigns to host `number`.

    `saved` holds their checkpoints, if there are any. With no `folder`, files go to the driver in
    the replies.
    """

    def __init__(
        self,
        plan: Plan,
        number: int,
        host_of: Ints,
        folder: Folder | None,
        saved: dict[int, bytes],
        dispatcher: Dispatcher,
    ) -> None:
        own = np.flatnonzero(host_of == number).tolist()
        self.saved_ids: list[int] = []
        """For each island, how many leading ids had been told at the last checkpoint."""
        self._dispatcher = dispatcher
        self._compiled_before = compile_seconds()
        self._epochs = plan.epochs
        self._arrangement = arrangement = plan.arrangement
        self._number = number
        self._staging = Staging(folder)
        in_process = plan.islands if plan.spec.simulate else len(own)  # They share its memory.
        self._recorder = Recorder(
            plan.problem, self._staging, plan.spec.record.compression, in_process
        )
        self._inbox = Inbox(plan.epochs, own, repeatable=plan.repeatable)
        self._outbox = Outbox(number, host_of, self._inbox)
        self._settings = settings = _island_settings(plan)
        self._history = _history(plan, self._recorder, settings, dispatcher)
        values = max(plan.sizes[i] for i in own) * plan.problem.n_var
        self._together = min(max(_TOGETHER_VALUES // values, 1), MOST_ISLANDS)
        ends = plan.ends
        self._shared = shared = SharedPoints(plan.new_memory()) if plan.shares_points else None
        assert shared is None or len(own) == plan.islands
        self._islands = [
            Island(
                i,
                arrangement.algorithms[i],
                arrangement.exchange(i),
                settings,
                initial=plan.initial_rows(i),
                memory=shared or plan.new_memory(),
                script=plan.told_order(i),
                recorder=self._recorder,
                history=self._history,
                dispatcher=dispatcher,
            )
            for i in own
        ]
        self._ends = {i: int(ends[i]) for i in own}
        self._first_serial = first_serial = plan.inputs.first_serial
        for island in self._islands:
            island.search.carry_over(plan.known_share(island.number), first_serial)
        if saved:
            for island in self._islands:
                state = upgraded_island(checkpoints.decode_island(saved.pop(island.number)))
                state = trusted_state(state, first_serial, is_group=bool(plan.spec.groups))
                island.restore(state)
                if shared and island.number == 0:
                    shared.restore(state["shared"])
                for message in unpack(state["sent"], island.exchange):
                    self._outbox.send(trusted_message(message, first_serial))
        elif number == 0:
            self._recorder.headers()
        self._unbooked = _Unbooked()
        self._idle_since = monotonic()

    def execute(self, command: Command) -> Reply:
        began = monotonic()
        self._unbooked.wait += began - self._idle_since
        reply = self._execute(command)
        self._idle_since = monotonic()
        if not isinstance(command, RunSlice):
            self._unbooked.write += self._idle_since - began
        return reply

    def _execute(self, command: Command) -> Reply:
        if isinstance(command, SendFronts):
            return Reply({}, [], current_fronts=self._candidates(), exhausted=self._exhausted)
        return (
            self._save(command) if isinstance(command, SaveCheckpoint) else self._run_slice(command)
        )

    def deliver(self, messages: Sequence[Message], sent_in_round: int) -> None:
        self._inbox.deliver(messages, sent_in_round)

    def close(self) -> None:
        self._staging.close()

    def _run_slice(self, command: RunSlice) -> Reply:
        deadline = monotonic() + command.seconds
        self._outbox.forget_before(command.keep_from)
        self._outbox.add_peers(command.peers)
        self._forget_messages()
        idle = False
        for island in self._islands if command.allowed is not None else ():
            self._ends[island.number] = island.allow((command.allowed or {}).get(island.number, 0))
        unfinished, before = self._unfinished(command.limit), self._position()
        dispatcher = self._dispatcher
        while unfinished:
            self._book(unfinished)
            moved = self._step_islands(unfinished, command.limit, deadline)
            moved |= self._shared is not None and self._shared.turn_has_come
            if dispatcher.outage or dispatcher.stopping():
                break
            began = monotonic()
            if any(island.evaluating for island in unfinished):
                dispatcher.work(0.0 if moved else max(deadline - began, 0.0))
                self._unbooked.wait += monotonic() - began if dispatcher.has_pool else 0.0
            elif not moved:
                if self._inbox.holds_back:
                    break  # The command to save is waiting, and only that frees the message.
                self._inbox.wait(deadline - began)
                self._unbooked.wait += monotonic() - began
                idle = True
            # Looked at last, so that even the shortest slice gets somewhere.
            unfinished = self._unfinished(command.limit) if monotonic() < deadline else []
        reply = self._reply(wait=False)
        reply.overrun = monotonic() - deadline
        reply.idle = idle and self._position() == before
        if all(island.status.completed == command.front_at for island in self._islands):
            reply.front = (self._islands[0].status.completed, Population.joined(self._candidates()))
        return reply

    def _book(self, islands: list[Island]) -> None:
        """Divide the host's own time among the islands that go on, so that theirs adds up to it."""
        unbooked = self._unbooked
        if unbooked.send or unbooked.wait or unbooked.write:
            parts = [x / len(islands) for x in (unbooked.send, unbooked.wait, unbooked.write)]
            for island in islands:
                island.book(*parts)
            self._unbooked = _Unbooked()

    def _step_islands(self, islands: list[Island], limit: int, deadline: float) -> bool:
        """Step each island by up to an epoch, the slowest first. False if all were waiting."""
        if self._inbox.never_waits:  # Equal time, so that a slow island holds up no other.
            ready = [island for island in islands if not island.evaluating]
            first = sorted(ready, key=lambda island: island.busy_seconds)[:1]
            islands = [island for island in islands if island.evaluating] + first
        moved = False
        islands = sorted(islands, key=lambda island: island.status.completed)
        for at in range(0, len(islands), self._together):
            moved |= self._step_together(islands[at : at + self._together], limit, deadline)
            if moved and monotonic() >= deadline:
                break
        began = monotonic()
        self._outbox.flush()
        self._unbooked.send += monotonic() - began
        return moved

    def _step_together(self, islands: list[Island], limit: int, deadline: float) -> bool:
        """Each stage for all of them: receive, search to the end of the epoch, and send."""
        self._receive([island for island in islands if island.waiting])
        ready, interval = (
            [island for island in islands if not island.waiting],
            self._epochs.interval,
        )
        before = {island: (island.search.generation, island.evaluating) for island in ready}
        senders = []
        for stack in self._stacks([island for island in ready if island.can_stack]):
            end = min(self._ends[island.number] for island in stack.islands)
            senders += stack.search(min(limit, end, (stack.epoch + 1) * interval), deadline)
        alone = [x for x in ready if before[x] == (x.search.generation, x.evaluating)]
        moved = len(alone) < len(ready)
        for island in alone:
            if moved and monotonic() >= deadline:
                break
            if self._search(island, min(limit, self._ends[island.number]), deadline):
                senders.append(island)
            moved |= not island.evaluating or before[island] != (island.search.generation, True)
        for stack in self._stacks(senders):
            for message in stack.send():
                self._outbox.send(trusted_message(message, self._first_serial))
        if self._inbox.never_waits:
            self._receive(senders)
        self._history.flush()
        return moved

    def _stacks(self, islands: list[Island]) -> list[IslandStack]:
        """These islands, by their generation."""
        abreast: dict[int, list[Island]] = {}
        for island in islands:
            abreast.setdefault(island.search.generation, []).append(island)
        return [
            IslandStack(x, self._settings, self._recorder, self._history) for x in abreast.values()
        ]

    def _search(self, island: Island, limit: int, deadline: float) -> bool:
        """Step to the end of the epoch at most. True if the island has a message to send."""
        interval, begun = self._epochs.interval, island.search.generation
        made = begun - 1 if island.evaluating else begun
        epoch_end = (made // interval + 1) * interval
        # An open generation is finished even if the limit has since fallen below it.
        for _ in range(made, max(begun, min(limit, epoch_end))):
            if island.step():
                return True
            if island.evaluating or monotonic() >= deadline:
                break
        return False

    def _receive(self, islands: list[Island]) -> None:
        """Give their messages to those of these waiting islands that have all that they are due."""
        due = {x: messages for x in islands if (messages := self._inbox.take(x)) is not None}
        for island, messages in due.items() if self._epochs.asynchronous else ():
            applied = [(message.epoch, message.source) for message in messages]
            self._recorder.deliveries(island.number, island.epoch, applied)
        for stack in self._stacks(list(due)):
            stack.receive([due[island] for island in stack.islands])

    def _save(self, command: SaveCheckpoint) -> Reply:
        if command.awaits:
            for island in self._islands if command.awaits == "all" else ():
                island.submit_in_flight()
            self._dispatcher.drain(queued=command.awaits == "all")
        self.saved_ids = [island.told_ids for island in self._islands]
        self._outbox.round = command.round
        self._inbox.note_checkpoint(command.round)
        self._recorder.flush(command.saving, closing=command.closing)
        sent: dict[int, list[Message]] = {island.number: [] for island in self._islands}
        for message in self._outbox.kept:
            if message.epoch >= command.keep_from:
                sent[message.source].append(message)
        states = ((x.number, self._saved(x, sent[x.number])) for x in self._islands)
        for islands, data in checkpoints.bundles(states):
            file = Staged("checkpoint", layout.island_checkpoint(islands[0]), islands=islands)
            self._staging.put(file, partial(bytes, data), command.saving.folder)
        fronts, evaluations, failures = [], 0, 0
        for island in self._islands:
            search, status = island.search, island.status
            evaluations += search.evaluations - status.evaluations
            failures += search.failures - status.failures
            if search.started:
                fronts.append((island.number, search.generation, search.candidates()))
            if command.closing and (untold := island.close()):
                fronts.append((island.number, search.generation, untold[0]))
                evaluations, failures = evaluations + len(untold[0]), failures + len(untold[1])
        if fronts:
            self._recorder.fronts(layout.front_piece(self._number), fronts, command.saving.folder)
        reply = self._reply(wait=True)
        reply.beyond = evaluations, failures
        reply.saved_round = command.round
        return reply

    def _saved(self, island: Island, sent: list[Message]) -> dict[str, Any]:
        state = island.save() | {"sent": pack(sent)}
        if self._shared and island.number == 0:
            state["shared"] = self._shared.save()
        return state

    def _candidates(self) -> list[Population]:
        return [island.search.candidates() for island in self._islands if island.search.started]

    @property
    def _exhausted(self) -> bool:
        """An island that has gone on to another generation says nothing about its last one."""
        return (all if self._shared else any)(
            x.search.exhausted and x.search.generation == x.status.completed for x in self._islands
        )

    def _unfinished(self, limit: int) -> list[Island]:
        return [x for x in self._islands if x.status.completed < min(limit, self._ends[x.number])]

    def _position(self) -> int:
        """A number that grows whenever an island makes or completes a generation."""
        return sum(island.status.completed + island.search.generation for island in self._islands)

    def _forget_messages(self) -> None:
        slowest = min(island.status.completed for island in self._islands)
        epoch = self._epochs.first_needed(slowest)
        self._inbox.forget_before(epoch)
        self._arrangement.forget_before(epoch)

    def _reply(self, *, wait: bool) -> Reply:
        statuses = {island.number: island.status for island in self._islands}
        reply = Reply(statuses, self._staging.take(wait=wait), self._outbox.kept_bytes)
        dispatcher = self._dispatcher
        reply.begun = {island.number: island.begun for island in self._islands}
        reply.evaluated_ahead = sum(island.evaluated_ahead for island in self._islands)
        reply.seconds_each = dispatcher.seconds_each if dispatcher.timed else None
        reply.restarts, dispatcher.restarts = dispatcher.restarts, []
        reply.outage = dispatcher.outage
        reply.compile_seconds = compile_seconds() - self._compiled_before
        reply.exhausted = self._exhausted
        return reply


def _history(
    plan: Plan, recorder: Recorder, settings: IslandSettings, dispatcher: Dispatcher
) -> History:
    record = plan.spec.record
    # A group holds a part of the front, so its own distance from the whole means nothing.
    scored = record.indicators and plan.problem.has_front and not plan.spec.groups
    pooled = dispatcher.has_pool and not (settings.direct and not settings.window)
    scorer = Scorer(plan.problem) if scored else None
    return History(
        recorder, scorer, every=record.every, last=plan.budget.generations, pooled=pooled
    )


def _island_settings(plan: Plan) -> IslandSettings:
    problem, record = plan.problem, plan.spec.record
    evaluation = plan.spec.evaluation
    direct = plan.workload.kind == "builtin" and not (
        evaluation.costly or evaluation.reuse_initial or plan.shares_points
    )
    as_finished = evaluation.order == "finished"
    return IslandSettings(
        problem,
        plan.seed,
        plan.budget,
        plan.epochs.interval,
        record,
        evaluation.window,
        direct,
        plan.distinct,
        as_finished,
        # A replay of results that were told as they finished reads their order from the timings.
        timings=bool(record.evaluations or as_finished or evaluation.window or plan.spec.simulate),
        preferences=plan.spec.preferences,
        draws=evaluation.draws or 0,
    )
