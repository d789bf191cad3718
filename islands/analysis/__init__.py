"""Analyses of a run, as Arrow tables: its objectives and variables, migration and diversity."""

from islands.analysis.correlation import conflicts
from islands.analysis.lineage import takeover
from islands.analysis.migrants import edges
from islands.analysis.sensitivity import importance
from islands.analysis.shares import front_shares
from islands.analysis.spread import diversity

__all__ = ["conflicts", "diversity", "edges", "front_shares", "importance", "takeover"]
