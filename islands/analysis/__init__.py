"""Analyses of a stored run, as Arrow tables: migration, diversity and shares of the front."""

from islands.analysis.migrants import edges
from islands.analysis.shares import front_shares
from islands.analysis.spread import diversity

__all__ = ["diversity", "edges", "front_shares"]
