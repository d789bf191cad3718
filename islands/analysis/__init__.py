"""What the islands did for each other, as Arrow tables worked out from a run's records."""

from islands.analysis.migrants import edges
from islands.analysis.shares import front_shares
from islands.analysis.spread import diversity

__all__ = ["diversity", "edges", "front_shares"]
