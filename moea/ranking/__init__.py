"""Orders of solutions: Pareto ranks, crowding, fronts and archives."""

from moea.ranking.pareto import ranks

__all__ = ["ranks"]
