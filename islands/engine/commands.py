"""The driver's commands to a host, and the host's reply. Migrants travel between hosts directly."""

from dataclasses import dataclass, field
from typing import Literal

from islands.engine.history import IslandStatus
from islands.engine.outbox import Peer
from islands.store.staging import Saving, Staged
from moea.core.population import Population

Awaited = Literal["begun", "all"]


@dataclass
class RunSlice:
    """A command to work for about `seconds`, taking no island past generation `limit`."""

    limit: int
    seconds: float
    keep_from: int
    """Sent messages of earlier epochs will never be asked for again."""
    front_at: int | None = None
    """Send the front once every island has completed this generation."""
    peers: dict[int, Peer] = field(default_factory=dict)
    """Hosts that are new, or new to this one. They are sent every message that is still kept."""
    allowed: dict[int, int] | None = None
    """If the islands share the budget, the evaluations that each may reach."""


@dataclass
class SaveCheckpoint:
    """A command to checkpoint each island as it is, with its messages from epoch `keep_from` on.

    `round` numbers the checkpoints of one driver, and `closing` marks its last. Before it,
    the host `awaits` the evaluations that have begun, or all that are in flight, or none.
    """

    round: int
    keep_from: int
    closing: bool
    saving: Saving
    awaits: Awaited | None = None


@dataclass
class SendFronts:
    """A command to send the islands' fronts as they are, and do nothing else."""


Command = RunSlice | SaveCheckpoint | SendFronts


@dataclass
class Reply:
    """A host's answer to a command: its islands' statuses and the files that it has staged."""

    statuses: dict[int, IslandStatus]
    files: list[Staged]
    kept_bytes: int = 0
    """The size of the sent messages, which only a commit lets the host drop."""
    begun: dict[int, int] = field(default_factory=dict)
    """Each island's evaluations, with the rest of an open or first generation."""
    idle: bool = False
    """The whole slice was spent waiting for messages."""
    overrun: float = 0.0
    """The seconds by which the last generation went past the slice's time."""
    front: tuple[int, Population] | None = None
    current_fronts: list[Population] | None = None
    """The answer to `SendFronts`, in a reply that holds nothing else."""
    saved_round: int | None = None
    beyond: tuple[int, int] = (0, 0)
    """The evaluations and failures that a checkpoint has recorded beyond complete generations."""
    evaluated_ahead: int = 0
    """Finished evaluations of generations that are not complete."""
    seconds_each: float | None = None
    """The recent mean time of one evaluation of the user's function."""
    restarts: list[str] = field(default_factory=list)
    """Why evaluation workers were replaced since the last reply."""
    exhausted: bool = False
    """Whether one of its islands has used up the space."""
    outage: str | None = None
    """The cause, if every evaluation has been failing for too long."""
    compile_seconds: float = 0.0
    """The time that the host has spent on compiling or loading kernels."""
