"""The islands of one process. It works a slice of time for each order, and writes their files."""

from collections.abc import Sequence
from functools import partial
from time import perf_counter

import numpy as np

from islands.engine.evaluation import Evaluator
from islands.engine.mail import Mailbox
from islands.engine.messages import Advance, Order, Report, Save
from islands.engine.post import Post
from islands.exchange import Letter, pack, unpack
from islands.island import Island
from islands.plan import Plan
from islands.scoring import Scorer
from islands.store import checkpoints, layout
from islands.store.folder import Folder
from islands.store.recorder import Recorder
from islands.store.staging import Staging
from moea.arrays import Ints
from moea.population import Population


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
        self._mailbox = Mailbox(plan, own)
        self._post = Post(number, host_of, self._mailbox)
        scorer, ends = Scorer(plan.problem), plan.ends
        self._islands = [Island(i, plan, self._recorder, scorer, self.evaluator) for i in own]
        self._ends = {i: int(ends[i]) for i in own}
        if saved:
            for island in self._islands:
                state = checkpoints.decode(saved.pop(island.number))
                island.restore(state)
                for letter in unpack(state["sent"]):
                    self._post.send(letter)
        elif number == 0:
            self._recorder.headers()

    def obey(self, order: Order) -> Report:
        return self._save(order) if isinstance(order, Save) else self._advance(order)

    def deliver(self, letters: Sequence[Letter], sent_in_round: int) -> None:
        self._mailbox.deliver(letters, sent_in_round)

    def close(self) -> None:
        self._staging.close()

    def _advance(self, order: Advance) -> Report:
        deadline = perf_counter() + order.seconds
        self._post.forget_before(order.keep_from)
        self._post.meet(order.peers)
        self._forget_mail()
        starved = False
        unfinished, before = self._unfinished(order.limit), self._place()
        while unfinished and perf_counter() < deadline:
            if not self._take_turns(unfinished, order.limit, deadline):
                began = perf_counter()
                self._mailbox.wait(deadline - began)
                idle = (perf_counter() - began) / len(unfinished)
                for island in unfinished:
                    island.wait_seconds += idle
                starved = True
            unfinished = self._unfinished(order.limit)
        report = self._report(wait=False)
        report.overrun = perf_counter() - deadline
        report.starved = starved and self._place() == before
        if all(island.standing.completed == order.front_at for island in self._islands):
            fronts = Population.joined([island.front() for island in self._islands])
            report.front = (self._islands[0].standing.completed, fronts)
        return report

    def _take_turns(self, islands: list[Island], limit: int, deadline: float) -> bool:
        """Give each an epoch, those behind first. False if all were waiting for letters."""
        if self._mailbox.never_waits:  # Equal time, so that a slow island holds up no other.
            islands = [min(islands, key=lambda island: island.busy_seconds)]
        moved = False
        for island in sorted(islands, key=lambda island: island.standing.completed):
            moved |= self._take_turn(island, min(limit, self._ends[island.number]), deadline)
            if moved and perf_counter() >= deadline:
                break
        self._post.flush()
        return moved

    def _take_turn(self, island: Island, limit: int, deadline: float) -> bool:
        if island.waiting and not self._receive(island):
            return False
        interval = self._plan.spec.migration.interval
        while island.search.generation < limit:
            if letter := island.step():
                self._post.send(letter)
                if self._mailbox.never_waits:
                    self._receive(island)
            if island.search.generation % interval == 0 or perf_counter() >= deadline:
                break
        return True

    def _receive(self, island: Island) -> bool:
        letters = self._mailbox.take(island, self._post.round)
        if letters is None:
            return False
        if self._plan.spec.migration.mode == "async":
            applied = [(letter.epoch, letter.source) for letter in letters]
            self._recorder.deliveries(island.number, island.epoch, applied)
        island.receive(letters)
        return True

    def _save(self, order: Save) -> Report:
        self._post.round = order.round
        self._recorder.flush()
        sent: dict[int, list[Letter]] = {island.number: [] for island in self._islands}
        for letter in self._post.kept:
            if letter.epoch >= order.keep_from:
                sent[letter.source].append(letter)
        for island in self._islands:
            state = island.save() | {"sent": pack(sent[island.number])}
            name = layout.island_checkpoint(island.number)
            self._staging.put("checkpoint", name, partial(checkpoints.encode, state))
            if order.closing:
                island.record_last()
        started = [island for island in self._islands if island.search.generation]
        if fronts := [(x.number, x.search.generation, x.front()) for x in started]:
            self._recorder.fronts(layout.front_piece(self._number), fronts)
        report = self._report(wait=True)
        report.saved_round = order.round
        return report

    def _unfinished(self, limit: int) -> list[Island]:
        return [x for x in self._islands if x.standing.completed < min(limit, self._ends[x.number])]

    def _place(self) -> int:
        return sum(island.standing.completed + island.search.generation for island in self._islands)

    def _forget_mail(self) -> None:
        slowest = min(island.standing.completed for island in self._islands)
        epoch = self._plan.first_needed_epoch(slowest)
        self._mailbox.forget_before(epoch)
        self._plan.arrangement.forget_before(epoch)

    def _report(self, *, wait: bool) -> Report:
        standings = {island.number: island.standing for island in self._islands}
        return Report(standings, self._staging.take(wait=wait), self._post.kept_bytes)
