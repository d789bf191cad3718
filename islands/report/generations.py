"""The populations over time, under a slider."""

from typing import Any

import numpy as np

from islands.report.chart import (
    NOTHING_SAVED,
    Chart,
    Trace,
    axes_of,
    evenly,
    figure,
    literal,
    points,
    titled,
)
from islands.report.view import RunView, Snapshot

_POINTS = 2000
_LINES = 400
_AT_ONCE = {"mode": "immediate", "frame": {"duration": 0}, "transition": {"duration": 0}}


def chart(view: RunView) -> Chart:
    if not view.snapshots:
        return Chart(None, NOTHING_SAVED)
    count = len(view.objectives)
    scatter = count in (2, 3)
    most = _POINTS if scatter else _LINES
    frames = [_frame(view, snapshot, most, scatter) for snapshot in view.snapshots]
    layout = axes_of(view.labels) if scatter else _parallel_axes(view)
    drawn = figure(
        frames[-1]["data"],
        500,
        **layout,
        legend={"title": {"text": view.unit.capitalize()}, "itemsizing": "constant"},
        showlegend=view.islands > 1,
    )
    if len(frames) > 1:
        drawn.frames = frames
        drawn.update_layout(sliders=[_slider([frame["name"] for frame in frames])])
    caption = "Move the slider to see the populations evolve; the axes follow." * (len(frames) > 1)
    if not scatter:
        caption += " On each objective, 0 is the front's best value and 1 its worst."
    if view.constrained:
        caption += " Infeasible solutions are included."
    caption += view.sampling()
    if (largest := max(len(snapshot.F) for snapshot in view.snapshots)) > most:
        caption += f" Sampled: {most:,} of {largest:,} solutions are drawn."
    return Chart(drawn, caption.strip())


def _frame(view: RunView, snapshot: Snapshot, most: int, scatter: bool) -> dict[str, Any]:
    kept = evenly(len(snapshot.F), most)
    traces = []
    for band in view.bands:
        F = snapshot.F[kept[band.rows(snapshot.island[kept])]]
        trace = points(F, band.colour, 6, view.labels) if scatter else _lines(view, F, band.colour)
        traces.append(trace | band.legend())
    rescale = {"xaxis": {"autorange": True}, "yaxis": {"autorange": True}}
    flat = len(view.objectives) != 3
    return {"name": str(snapshot.generation), "data": traces, "layout": rescale if flat else {}}


def _lines(view: RunView, F: Any, colour: str) -> Trace:
    """Parallel coordinates as one path with gaps, which is far lighter than a trace for each."""
    count, width = F.shape
    y = np.column_stack([view.scaled(F).clip(-1e30, 1e30), np.full(count, np.nan)])
    return {
        "type": "scatter",
        "mode": "lines",
        "x": np.tile(np.minimum(np.arange(width + 1), width - 1), count).astype(np.int8),
        "y": y.astype(np.float32).ravel(),
        "line": {"color": colour, "width": 1},
        "opacity": 0.55,
        "hoverinfo": "skip",
    }


def _parallel_axes(view: RunView) -> dict[str, Any]:
    ticks = {"tickvals": list(range(len(view.labels))), "ticktext": list(map(literal, view.labels))}
    return {"xaxis": ticks | {"gridcolor": "#c5ccd4"}, "yaxis": titled("Scaled objective")}


def _slider(names: list[str]) -> dict[str, Any]:
    return {
        "active": len(names) - 1,
        "currentvalue": {"prefix": "Generation ", "font": {"size": 14}},
        "steps": [{"label": x, "method": "animate", "args": [[x], _AT_ONCE]} for x in names],
        "pad": {"t": 48, "b": 4},
        "font": {"size": 11},
        "bgcolor": "#dbe5f5",
        "bordercolor": "#8fa6c9",
        "activebgcolor": "#2f6fd0",
        "tickcolor": "#c5ccd4",
        "minorticklen": 0,
    }
