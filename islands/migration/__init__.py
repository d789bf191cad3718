"""Migration in four independent parts: topology, schedule, selection and replacement."""

from islands.migration.feedback import Outcome
from islands.migration.policy import Context
from islands.migration.replacement import REPLACEMENTS
from islands.migration.schedules import SCHEDULES
from islands.migration.selection import SELECTIONS
from islands.migration.topologies import TOPOLOGIES

__all__ = ["REPLACEMENTS", "SCHEDULES", "SELECTIONS", "TOPOLOGIES", "Context", "Outcome"]
