"""The front as the data that the page's scripts choose from and draw."""

import shlex
from typing import Any

import numpy as np

from islands.report.axes import Axis
from islands.report.front import FrontView
from islands.report.front_plots import axis_parts, parts
from islands.report.reserve import reserve_of
from islands.store.solutions import TypedColumns
from moea.arrays import Floats
from moea.decision.compromise import ranges
from moea.decision.display import cell_text
from moea.decision.limits import meeting
from moea.problems.arguments import RUN_COLUMNS
from moea.ranking.extent import STRAGGLER_GAP

_ROWS = 10_000
_CELLS = 250_000


def page_data(front: FrontView) -> dict[str, Any]:
    """The columns, the parts of the charts, and where the controls start.

    The first `shown` rows are the front's. The others appear only once they are chosen.
    """
    view, table = front.view, front.drawn
    whole = len(front.sample) == len(view.front or ())
    holds = "some"
    if view.feasible and whole:
        more, holds = reserve_of(view, max(0, min(_ROWS, _CELLS // front.cells) - len(table)))
        table = front.joined(table, more)
    columns, known = front.typed(table), view.true_front
    described = {name: _column(front, columns, name) for name in columns}
    steered = front.outline is not None
    F = view.front_values[0] * view.signs if front.outline is None else front.outline
    scales = ranges(np.nan_to_num(F))
    for m, name in enumerate(view.objectives):
        best, width, worst = (float(x[m]) for x in scales)
        weight, aim = float(front.preference.weights[m]), front.preference.aim[m] * view.signs[m]
        described[name] |= {"range": {"best": best, "width": width, "worst": worst}}
        described[name] |= {"weight": None if weight == 1 else weight, "aim": _plain(float(aim))}
        described[name] |= {"trueFront": None if known is None else known[:, m].tolist()}
    return {
        "columns": list(described.values()),
        "shown": len(front.sample),
        "whole": whole,
        "steered": steered,
        "holds": holds,
        "feasible": view.feasible,
        "outlierGap": STRAGGLER_GAP,
        "command": f"islands choose {shlex.quote(view.run.location)}",
        "color": front.colour().name,
        "axes": [axis.name for axis in front.parallel_axes(variables=True)],
        "scatter": [axis.name for axis in front.scatter_axes()],
        "parts": parts(len(front.sample)),
    }


def sampling(front: FrontView) -> str:
    """Sentences on what the charts and the table leave out, if anything."""
    total, notes = len(front.view.front or ()), []
    if len(front.sample) < total:
        notes.append(
            f"Sampled: the plots, the table and its CSV hold {len(front.sample):,} well-spread "
            f"solutions of {total:,}."
        )
    if front.left_out:
        notes.append(f"The table and its CSV leave out {front.left_out:,} columns.")
    return " ".join(notes + ["The command islands export writes all of it."] * bool(notes))


def _column(front: FrontView, columns: TypedColumns, name: str) -> dict[str, Any]:
    column: dict[str, Any] = {
        "name": name,
        "values": [_plain(value) for value in columns[name]],
        "sign": front.signs.get(name),
        "own": name not in RUN_COLUMNS or name == "cv",
    }
    if (whole := front.axis_of(name, columns[name])) is None:
        return column | _limits_on_lists(front, columns, name)
    if whole.categories is not None:
        column["positions"] = whole.positions.astype(np.int64).tolist()
    axis = whole._replace(positions=whole.positions[: len(front.drawn)])
    shades, shade_of = front.shades(axis), np.zeros(len(front.drawn), np.int64)
    for index, shade in enumerate(shades):
        shade_of[shade.rows] = index
    column["axis"] = axis_parts(axis) | {
        "length": len(axis.label),
        "categories": axis.categories,
        "ends": axis.ends,
        "log": axis.log,
        "reversed": axis.reversed,
        "legend": front.legend(axis),
        "shades": [shade[:2] for shade in shades],
        "shadeOf": shade_of.tolist(),
    }
    return column | _limits(front, columns, whole)


def _limits(front: FrontView, columns: TypedColumns, axis: Axis) -> dict[str, Any]:
    """A column's limits as the page has them: `least`, `most`, and `barred` positions between."""
    if not (limits := [limit for limit in front.limits if limit.column == axis.name]):
        return {}
    at, least, most = axis.positions, -np.inf, np.inf
    allowed = meeting(limits, columns, len(at))
    if axis.categories is None:
        least = max((x.bound for x in limits if ">" in x.relation), default=least)
        most = min((x.bound for x in limits if "<" in x.relation), default=most)
        if allowed.any() and any(x.relation == "=" for x in limits):
            least, most = float(at[allowed].min()), float(at[allowed].max())
    barred: Floats = np.unique(at[~allowed & (least <= at) & (at <= most)])
    return {"least": _plain(least), "most": _plain(most), "barred": barred.tolist()}


def _limits_on_lists(front: FrontView, columns: TypedColumns, name: str) -> dict[str, Any]:
    limits, values = [limit for limit in front.limits if limit.column == name], columns[name]
    allowed = meeting(limits, columns, len(values))
    return {"barred": [_plain(values[row]) for row in np.flatnonzero(~allowed)]}


def _plain(value: Any) -> Any:
    """A value as JSON can hold it."""
    if isinstance(value, float):
        return value if np.isfinite(value) else None
    return value if value is None or isinstance(value, int | str) else cell_text(value)
