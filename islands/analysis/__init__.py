"""Analyses of a run, as Arrow tables: migration, diversity, takeover and shares of the front."""

from islands.analysis.lineage import takeover
from islands.analysis.migrants import edges
from islands.analysis.shares import front_shares
from islands.analysis.spread import diversity

__all__ = ["diversity", "edges", "front_shares", "takeover"]
