"""Keeps the results of an earlier model out of the islands, after the problem has changed.

The ids tell them apart: the serial numbers of the present model begin at `first_serial`.
"""

from dataclasses import replace
from typing import Any

from islands.exchange import Message
from moea.core.population import ORIGIN_SHIFT
from moea.operators.point_memory import PointMemory
from moea.search.distrust import distrusted
from moea.search.upgrade import upgraded_search


def trusted_state(saved: dict[str, Any], first_serial: int, *, is_group: bool) -> dict[str, Any]:
    """An island's checkpoint. If it is from before the change, its survivors are to be redone."""
    search = upgraded_search(saved["search"])
    if search["asked"] >= first_serial:
        return saved
    # Without a population, old results would be all that its first generation had to show.
    results = saved["results"] if "population" in search["state"] else []
    answered = [first + row for first, (F, *_), _ in results for row in range(len(F))]
    return saved | {
        "search": distrusted(search, first_serial, answered),
        "results": results,
        "exchange": _open_frame(saved["exchange"]) if is_group else saved["exchange"],
        "shared": {"memory": PointMemory().save(), "spare": None},
    }


def _open_frame(agreed: dict[str, Any] | None) -> dict[str, Any]:
    """What groups had agreed on, with an ideal point and ends that give way to any new ones."""
    if not agreed or "widest" not in (frame := agreed["frame"]):
        return {}
    return agreed | {"frame": frame | {"ideal_is_feasible": False, "widest": frame["widest"][:0]}}


def trusted_message(message: Message, first_serial: int) -> Message:
    """The message without migrants of an earlier model. Its recipients still wait for it."""
    if not first_serial:
        return message
    rows = message.migrants.id % (1 << ORIGIN_SHIFT) >= first_serial
    return replace(message, migrants=message.migrants[rows], target=message.target[rows])
