"""An island's checkpoint and a run's inputs of format 1 or 2, in today's form."""

from typing import Any


def upgraded_inputs(saved: dict[str, Any]) -> dict[str, Any]:
    """Known results used to belong to the first of the initial points."""
    if "known" not in saved or "X" in saved["known"]:
        return saved
    X, count = saved["initial"], len(saved["known"]["F"])
    rest = {key: x for key, x in saved.items() if key != "known"} | {"initial": X[count:]}
    return rest | ({"known": {"extras": {}, "X": X[:count], **saved["known"]}} if count else {})


def upgraded_island(saved: dict[str, Any]) -> dict[str, Any]:
    """Move into the search what the island and its window used to keep for it."""
    if "status" in saved:
        return saved
    rest = dict(saved)
    window = rest.pop("window", None) or {"left": 0, "proposals": []}
    started = saved["search"]["evaluations"] > 0
    search = saved["search"] | {
        "left": window["left"],
        "in_flight": [proposal | {"bred": started} for proposal in window["proposals"]],
        "archive": rest.pop("archive"),
        "archive_overflowed": rest.pop("archive_overflowed", False),
    }
    status = rest.pop("standing")
    return rest | {"search": search, "status": status, "results": []}
