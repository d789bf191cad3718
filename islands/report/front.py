"""The front: a scatter plot, parallel coordinates, or for three objectives both."""

from typing import Any

import numpy as np

from islands.analysis.columns import integers
from islands.report.chart import (
    FAINT,
    NOTHING_SAVED,
    Chart,
    axes_of,
    figure,
    lines,
    objective_axis,
    points,
)
from islands.report.view import RunView
from islands.store.tables import numbers

_LETTER_WIDTH = 8
_AXIS_WIDTH = 62
_PAGE_WIDTH = 1000
_AXIS_LINE = {"type": "line", "y0": 0, "y1": 1, "line": {"color": FAINT, "width": 1}}


def charts(view: RunView) -> list[Chart]:
    if view.front is None:
        return [Chart(None, NOTHING_SAVED)]
    count = len(view.objectives)
    return [*([_scatter(view)] if count in (2, 3) else []), *([_parallel(view)] * (count != 2))]


def solutions(view: RunView) -> dict[str, Any] | None:
    """The table under the front, by column, and the sentence on what it leaves out."""
    if view.front is None:
        return None
    table, problem = view.shown, view.manifest["problem"]
    notes = []
    if len(table) < len(view.front):
        notes.append(
            f"Sampled: the plot, the table and its CSV hold {len(table):,} well-spread solutions "
            f"of {len(view.front):,}."
        )
    names = {x["name"] for x in problem["variables"]} | set(problem["constraints"])
    if missing := len(names - set(table.column_names)):
        notes.append(f"The table and its CSV leave out {missing:,} variables and constraints.")
    return {
        "names": table.column_names,
        "columns": [values.to_pylist() for values in table.columns],
        "signs": view.signs.tolist(),
        "note": " ".join([*notes, "The command islands export writes all of it."]) if notes else "",
    }


def _scatter(view: RunView) -> Chart:
    F, origin = numbers(view.shown, view.objectives), integers(view.shown, "origin")
    traces = []
    if view.true_front is not None:
        known = points(view.true_front, FAINT, 3, view.labels)
        traces.append(known | {"name": "true front", "legendrank": 2000})
    for band in view.bands:
        if len(rows := band.rows(origin)):
            trace = points(F[rows], band.colour, 7, view.labels)
            traces.append(trace | band.legend() | {"customdata": rows.tolist()})
    flat = len(view.objectives) == 2
    drawn = figure(
        traces,
        460,
        **axes_of(view.labels),
        dragmode="select" if flat else "turntable",
        legend={"title": {"text": f"Born on {view.unit}"}, "itemsizing": "constant"},
    )
    return Chart(drawn, "Drag a box to filter the table." if flat else "Drag to turn the plot.")


def _parallel(view: RunView) -> Chart:
    """Plain lines, as plotly's own parallel coordinates all but hang without a graphics card."""
    F, origin = numbers(view.shown, view.objectives), integers(view.shown, "origin")
    low, high, count = F.min(axis=0), F.max(axis=0), len(view.objectives)
    heights = np.divide(F - low, high - low, out=np.full_like(F, 0.5), where=high > low)
    opacity = float(np.clip(10 / np.sqrt(len(F)), 0.25, 0.9))
    traces = [
        lines(heights[rows], band.colour, opacity) | band.legend() | {"meta": rows.tolist()}
        for band in view.bands
        if len(rows := band.rows(origin))
    ]
    ends = {
        "type": "scatter",
        "mode": "text",
        "x": [*range(count)] * 2,
        "y": [-0.035] * count + [1.035] * count,
        "text": [
            f"{value:.4g}" if abs(value) >= 0.1 else f"{value:.2g}" for value in (*low, *high)
        ],
        "textfont": {"size": 11, "color": "#5b6673"},
        "cliponaxis": False,
        "showlegend": False,
        "hoverinfo": "skip",
    }
    longest = _LETTER_WIDTH * max(map(len, view.labels))
    slanted = longest * count > _PAGE_WIDTH
    top, side = (30 + min(longest, 400) // 2, 34) if slanted else (32, max(34, longest // 2))
    # The page lays its brushes over the axes, so these keep to fixed ranges and margins.
    fixed = {"automargin": False, "fixedrange": True}
    drawn = figure(
        [*traces, ends],
        420 + top,
        xaxis=objective_axis(view.labels)
        | fixed
        | {"showgrid": False}
        | {"side": "top", "range": [-0.02, count - 0.98], "tickangle": -30 if slanted else 0},
        shapes=[_AXIS_LINE | {"x0": m, "x1": m} for m in range(count)],
        yaxis=fixed | {"visible": False, "range": [-0.07, 1.07]},
        margin={"l": side, "r": side + longest // 2 * slanted, "t": top, "b": 64},
        legend={"title": {"text": f"Born on {view.unit}"}, "y": 0, "yanchor": "top"},
        showlegend=count != 3,  # The scatter plot beside it has one.
        meta={"low": low.tolist(), "high": high.tolist()},
    )
    drawn.update_layout(margin_autoexpand=False, legend_itemsizing="constant")
    caption = "Each line is a solution. Drag along one or more axes to filter the table."
    gap = _AXIS_WIDTH if slanted else max(_AXIS_WIDTH, longest)
    return Chart(drawn, caption, (count - 1) * gap + 2 * side)
