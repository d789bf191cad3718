"""The populations over time, under a slider."""

from typing import Any

import numpy as np

from islands.report.chart import (
    NOTHING_SAVED,
    Chart,
    axes_of,
    evenly,
    figure,
    lines,
    objective_axis,
    points,
    titled,
)
from islands.report.view import RunView, Snapshot
from moea.arrays import Floats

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
    layout = (
        axes_of(view.labels, view.signs)
        if scatter
        else {
            "xaxis": objective_axis([view.labels[m] for m in view.order]),
            "yaxis": titled("Scaled objective"),
        }
    )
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
        if scatter:
            trace = points(F, band.colour, 6, view.labels)
        else:
            trace = lines(view.scaled(F)[:, view.order], band.colour, 0.55)
        traces.append(trace | band.legend())
    layout = {} if len(view.objectives) == 3 else _ranges(view, snapshot.F[kept], scatter)
    return {"name": str(snapshot.generation), "data": traces, "layout": layout}


def _ranges(view: RunView, F: Floats, scatter: bool) -> dict[str, Any]:
    """Axes that hold these solutions. Plotly's own range does not follow an animation."""
    ends = {"yaxis": (view.scaled(F).clip(-1e30, 1e30), 1)}
    if scatter:
        ends = {f"{axis}axis": (F[:, m], int(view.signs[m])) for m, axis in enumerate("xy")}
    layout = {}
    for name, (values, sign) in ends.items():
        spare = 0.05 * (np.ptp(values) or abs(values.max()) or 1)
        span = [float(values.min() - spare), float(values.max() + spare)]
        layout[name] = {"range": span[::sign], "autorange": False}
    return layout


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
