"""What the driver and a host say to each other. Migrants are not among it."""

from dataclasses import dataclass, field

from cluster import Actor
from islands.engine.island import IslandStatus
from islands.store.staging import Staged
from moea.core.population import Population


@dataclass
class RunSlice:
    """Work for about `seconds`, taking no island past generation `limit`."""

    limit: int
    seconds: float
    keep_from: int
    """Sent messages of earlier epochs will never be asked for again."""
    front_at: int | None = None
    """Reply the front once every island has completed this generation."""
    peers: dict[int, Actor] = field(default_factory=dict)
    """Hosts that are new, or new to this one. They are sent every message that is still kept."""


@dataclass
class SaveCheckpoint:
    """Checkpoint each island where it stands, with its sent messages from epoch `keep_from` on."""

    round: int
    keep_from: int
    closing: bool


Command = RunSlice | SaveCheckpoint


@dataclass
class Reply:
    statuses: dict[int, IslandStatus]
    files: list[Staged]
    kept_bytes: int = 0
    """The weight of the sent messages, which only a commit lets the host drop."""
    idle: bool = False
    """The whole time went by in waiting for messages."""
    overrun: float = 0.0
    """The seconds by which the last generation went past the order's time."""
    front: tuple[int, Population] | None = None
    saved_round: int | None = None
