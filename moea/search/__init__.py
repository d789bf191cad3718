"""The ask, evaluate, tell loop, which `minimize`, `Optimizer` and an island all drive."""

from moea.search.in_flight import Proposal
from moea.search.loop import Search

__all__ = ["Proposal", "Search"]
