"""What lives in an actor: a host of islands, or a helper that only evaluates."""

import sys
from collections.abc import Sequence

from cluster import Actor, Shared
from islands.backends.job import unpacked_job
from islands.backends.precompile import precompile_once
from islands.engine.commands import Command, Reply
from islands.engine.host import Host
from islands.exchange import Message
from islands.plan import Inputs, Plan, problem_of
from islands.spec import Spec
from islands.store.folder import Folder
from moea.arrays import Floats, Ints
from moea.errors import InputError
from moea.problems import Evaluation
from moea.threads import threads

_SWITCH_SECONDS = 0.0005
"""Lets messages and helpers' answers in promptly while the user's Python code holds the GIL."""


class Worker:
    """The actor around a host.

    The driver has put the file `marker` in the run's folder, at `address`. A worker that sees it
    writes there directly.
    """

    def __init__(
        self,
        job: Shared[bytes],
        number: int,
        host_of: Ints,
        address: str,
        marker: str,
        saved: dict[int, bytes],
        helpers: Sequence[Actor],
        cores: int,
    ) -> None:
        sys.setswitchinterval(_SWITCH_SECONDS)
        spec, inputs = _unpacked(job)
        plan = Plan(spec, problem_of(spec), inputs)
        precompile_once(plan.problem, plan.arrangement.algorithms, spec.islands)
        self._host = Host(plan, number, host_of, _if_shared(address, marker, number), saved)
        self._host.evaluator.add_helpers(helpers)
        self._cores = cores

    def execute(self, command: Command) -> Reply:
        with threads(self._cores):
            return self._host.execute(command)

    def deliver(self, messages: Sequence[Message], sent_in_round: int) -> None:
        self._host.deliver(messages, sent_in_round)


class Helper:
    def __init__(self, job: Shared[bytes]) -> None:
        self._problem = problem_of(_unpacked(job)[0])

    def evaluate(self, X: Floats, ids: Ints) -> Evaluation:
        return self._problem.evaluate(X, ids)


def _unpacked(job: Shared[bytes]) -> tuple[Spec, Inputs]:
    values, inputs = unpacked_job(job.get())
    return Spec.parse(values), inputs


def _if_shared(address: str, marker: str, number: int) -> Folder | None:
    """The run's folder, if this machine sees the driver's very one and can write there."""
    try:
        folder = Folder(address)
        if folder.size(marker) is None:
            return None
        folder.write(f"{marker}-{number}", b"")
    except (OSError, InputError):
        return None
    return folder
