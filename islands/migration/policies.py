"""The three policies that each island has for itself, and the saving of a user's own."""

import copy
from collections import deque
from typing import Any

from islands.migration.policy import make_policy, needs_feedback
from islands.migration.protocols import (
    MayNeedReceiver,
    ReplacementPolicy,
    SchedulePolicy,
    SelectionPolicy,
)
from islands.migration.replacement import REPLACEMENTS
from islands.migration.schedules import SCHEDULES
from islands.migration.selection import SELECTIONS
from islands.spec.model import IslandPolicies
from moea.core.serialization import to_arrays
from moea.core.settings import Settings
from moea.errors import InputError


class Policies:
    """An island's own copies of its schedule, selection and replacement."""

    def __init__(self, settings: IslandPolicies) -> None:
        self.settings = settings
        self.schedule: SchedulePolicy = make_policy(
            "migration.schedule", settings.schedule, SCHEDULES, ("population", "context")
        )
        self.select: SelectionPolicy = make_policy(
            "migration.select", settings.select, SELECTIONS, ("population", "count", "context")
        )
        self.replace: ReplacementPolicy = make_policy(
            "migration.replace",
            settings.replace,
            REPLACEMENTS,
            ("population", "migrants", "context"),
        )
        self.needs_receiver = (
            isinstance(self.select, MayNeedReceiver) and self.select.needs_receiver
        )
        self.needs_feedback = any(map(needs_feedback, (self.schedule, self.select, self.replace)))
        # What a user's constructor leaves that is no state, such as a function, it makes again.
        self._fixtures = {
            use: {name for name, value in attributes.items() if not _can_save(value)}
            for use, attributes in self._attributes().items()
        }

    def save(self) -> dict[str, Any]:
        return {
            use: {
                name: value for name, value in attributes.items() if name not in self._fixtures[use]
            }
            for use, attributes in self._attributes().items()
        }

    def restore(self, saved: dict[str, Any]) -> None:
        for use, attributes in self._attributes().items():
            for name, value in saved[use].items():
                attributes[name] = _refilled(attributes.get(name), value)

    def _attributes(self) -> dict[str, dict[str, Any]]:
        policies = {"schedule": self.schedule, "select": self.select, "replace": self.replace}
        return {
            use: {} if isinstance(policy, Settings) else getattr(policy, "__dict__", {})
            for use, policy in policies.items()
        }


def _can_save(value: Any) -> bool:
    try:
        to_arrays({"value": value})
    except InputError:
        return False
    return True


def _refilled(fresh: Any, saved: Any) -> Any:
    """The saved content in the constructor's kind of container, such as a defaultdict."""
    if isinstance(fresh, deque) and isinstance(saved, deque):
        return deque(saved, fresh.maxlen)
    if isinstance(fresh, dict) and isinstance(saved, dict):
        refilled = copy.copy(fresh)
        refilled.clear()
        refilled.update(saved)
        return refilled
    return saved
