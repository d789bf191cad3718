"""Unlike algorithms on one budget, which flows to those that advance the joint front."""

from islands.portfolio.members import with_members
from islands.portfolio.sharing import SharedBudget

__all__ = ["SharedBudget", "with_members"]
