"""An island's checkpoint of format 1 or 2, in today's form."""

from typing import Any


def upgraded_island(saved: dict[str, Any]) -> dict[str, Any]:
    """Move into the search what the island and its window used to keep for it."""
    if "status" in saved:
        return saved
    window = saved.get("window") or {"left": 0, "proposals": []}
    started = saved["search"]["evaluations"] > 0
    search = saved["search"] | {
        "left": window["left"],
        "in_flight": [proposal | {"bred": started} for proposal in window["proposals"]],
        "archive": saved["archive"],
        "archive_overflowed": saved.get("archive_overflowed", False),
    }
    return saved | {"search": search, "status": saved["standing"], "results": []}
