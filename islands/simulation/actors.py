"""Simulated actors: the engine's own hosts, each in a process of the timeline."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import cast

from islands.engine.commands import Command, Reply, RunSlice
from islands.engine.host import Host
from islands.engine.outbox import Peer
from islands.exchange import Message
from islands.simulation.timeline import Timeline
from islands.spec.simulation import Simulation
from islands.store.commit import Commit
from moea.arrays import Ints

_FEW_HOSTS = 64
_GATHER_SECONDS = 5e-5
"""For each host of many, how long the driver gathers replies before it looks at them. One look
takes real time in proportion to the hosts, and this costs them under 1% of a slice."""


class SimulatedActor:
    """Carries out a host's commands. It hands each reply to `answer`, one `latency` later."""

    def __init__(
        self, host: Host, timeline: Timeline, latency: float, answer: Callable[[Reply], None]
    ) -> None:
        self.idle = False
        """Whether its last slice was spent waiting for messages, and none has come since."""
        self._woken = False
        self._host = host
        self._timeline = timeline
        self._latency = latency
        self._answer = answer
        self._command: Command | None = None
        self._process = timeline.spawn(self._serve)

    def command(self, command: Command) -> None:
        # A host that waits for a straggler would report the same again and again, for nothing.
        self._process.patient = self.idle and isinstance(command, RunSlice)
        self._timeline.after(self._latency, partial(self._take, command))

    def deliver(self, messages: list[Message], sent_in_round: int) -> None:
        self._timeline.after(self._latency, partial(self._arrive, messages, sent_in_round))

    def hurry(self) -> None:
        """Have it reply at the end of its slice, even if no message has come."""
        if self._process.patient:
            self._process.patient = False
            self._timeline.wake(self._process)

    def _arrive(self, messages: list[Message], sent_in_round: int) -> None:
        self._woken |= self._process.patient
        self._process.patient = self.idle = False
        self._host.deliver(messages, sent_in_round)

    def _take(self, command: Command) -> None:
        self._command = command
        self._timeline.wake(self._process)

    def _serve(self) -> None:
        while True:
            while self._command is None:
                self._timeline.wait(None)
            command, self._command = self._command, None
            reply = self._host.execute(command)
            if self._woken and reply.idle and isinstance(command, RunSlice):
                # The message that has ended its wait would have found it in a later slice.
                files = reply.files
                reply = self._host.execute(replace(command, peers={}))
                reply.files[:0] = files
            self._process.patient = self._woken = False
            self.idle = reply.idle
            self._timeline.after(self._latency, partial(self._answer, reply))


class SimulatedHosts:
    """The hosts of islands in actors, as the driver sees them. None is ever lost."""

    def __init__(
        self, hosts: Sequence[Host], host_of: Ints, timeline: Timeline, simulation: Simulation
    ) -> None:
        self.host_of = host_of
        self._timeline = timeline
        self._call_seconds = simulation.driver
        self._gather_seconds = _GATHER_SECONDS * len(hosts) * (len(hosts) > _FEW_HOSTS)
        self._actors = {
            number: SimulatedActor(host, timeline, simulation.latency, partial(self._take, number))
            for number, host in enumerate(hosts)
        }
        self._replies: list[tuple[int, Reply]] = []
        self._patient: dict[int, SimulatedActor] = {}
        self._busy = 0

    def command(self, host: int, command: Command) -> None:
        if self._call_seconds:
            self._timeline.sleep(self._call_seconds)
        if not isinstance(command, RunSlice):  # The driver needs every host for it.
            self._hurry()
        elif self._actors[host].idle:
            self._patient[host] = self._actors[host]
        self._busy += 1
        self._actors[host].command(command)

    def replies(self, timeout: float) -> Sequence[tuple[int, Reply]]:
        timeline = self._timeline
        if self._busy and not self._replies:
            timeline.wait(None)
        if not self._replies:  # Nothing is under way, so the hosts all wait for the driver.
            self._hurry()
            timeline.wait(timeout)
        elif self._busy:
            timeline.wait(self._gather_seconds)
        replies, self._replies = self._replies, []
        return replies

    def committed(self, commit: Commit) -> None:
        pass

    def peers(self) -> dict[int, Peer]:
        return cast(dict[int, Peer], self._actors)  # Of a peer, a host calls only `deliver`.

    def crashed(self, host: int) -> bool:
        raise AssertionError("a simulated host is never lost")

    def replace(self, host: int) -> bool:
        return False

    def should_redistribute(self) -> bool:
        return False

    def redistribute(self) -> None:
        raise AssertionError("a simulated cluster keeps its workers")

    def _take(self, host: int, reply: Reply) -> None:
        self._replies.append((host, reply))
        self._busy -= 1
        if len(self._replies) == 1 or not self._busy:
            self._timeline.wake(self._timeline.driver)

    def _hurry(self) -> None:
        while self._patient:
            self._patient.popitem()[1].hurry()
