"""The front's scatter plot and parallel coordinates, from parts that the page uses too.

`parts` and `axis_parts` decide how both look. The two figures here, and page/front_plots.js as the
page's controls change, only fill them with rows.
"""

from typing import Any

import numpy as np
from plotly.graph_objects import Figure

from islands.report.axes import Axis, Shade
from islands.report.chart import FAINT, INK, LOOK, figure, lines, literal, points, scene
from moea.arrays import Floats

FADED = "#dde2e7"
_POINT, _TRUE_POINT = 7, 3
_POINTER = {"text": "chosen", "arrowhead": 2, "ax": 36, "ay": -36, "bgcolor": "white"}
_CHOSEN = {"name": "chosen", "line": {"color": INK, "width": 3.5}, "opacity": 1}
_AXIS_LINE = {"type": "line", "y0": 0, "y1": 1, "line": {"color": "#3b4654", "width": 1}}
_TICK = {
    "showarrow": False,
    "xanchor": "left",
    "xshift": 2,
    "borderpad": 0,
    "bgcolor": "rgba(255,255,255,0.8)",
    "font": {"size": 11},
}
_PARALLEL: dict[str, Any] = {
    "xaxis": {"side": "top", "showgrid": False},
    "yaxis": {"visible": False, "range": [-0.05, 1.05]},
}


def parts(count: int) -> dict[str, Any]:
    """The traces without their rows, and the layouts without their axes, for `count` solutions."""

    def empty(trace: dict[str, Any]) -> dict[str, Any]:
        return {k: x for k, x in trace.items() if k not in ("x", "y", "z", "hovertemplate")}

    def markers(size: float) -> dict[int, Any]:
        return {n: empty(points(np.empty((0, n)), FAINT, size, [""] * n)) for n in (2, 3)}

    return {
        "look": LOOK,
        "points": markers(_POINT),
        "truePoints": markers(_TRUE_POINT),
        "pointer": _POINTER,
        "scene": scene([""] * 3, [{}] * 3),
        "lines": empty(lines(np.empty((0, 2)), FAINT, _opacity(count))),
        "chosen": _CHOSEN,
        "axisLine": _AXIS_LINE,
        "parallel": _PARALLEL,
        "faded": FADED,
    }


def axis_parts(axis: Axis) -> dict[str, Any]:
    """An axis as each plot has it: `flat`, `solid` in three dimensions, and parallel `ticks`."""
    return {
        "label": literal(axis.label),
        "flat": axis.layout(),
        "solid": scene([axis.label] * 3, [axis.layout()] * 3)["xaxis"],
        "ticks": [
            _TICK | {"y": float(axis.heights(np.array(position))), "text": literal(text)}
            for position, text in axis.ticks()
        ],
    }


def scatter_figure(
    axes: list[Axis], shades: list[Shade], legend: str, chosen: int, true_front: Floats | None
) -> Figure:
    labels, at = [axis.label for axis in axes], np.column_stack([x.positions for x in axes])
    traces = [points(at[x.rows], x.colour, _POINT, labels) | _named(x) for x in shades]
    if true_front is not None:
        look = {"name": "true front", "legendrank": 2000}
        traces.insert(0, points(true_front, FAINT, _TRUE_POINT, labels) | look)
    # An annotation's place on a logarithmic axis is its logarithm.
    place = [np.log10(x) if axis.log else x for axis, x in zip(axes, at[chosen], strict=True)]
    layout: dict[str, Any] = {"annotations": [_POINTER | dict(zip("xyz", place, strict=False))]}
    if len(axes) == 3:
        layout = {"scene": scene(labels, [axis.layout() for axis in axes]) | layout}
    else:
        layout |= {"xaxis": axes[0].layout(), "yaxis": axes[1].layout()}
    return figure(traces, 460, **layout, legend=_legend(legend), showlegend=True)


def parallel_figure(axes: list[Axis], shades: list[Shade], legend: str, chosen: int) -> Figure:
    """Plain lines, as plotly's own parallel coordinates all but hang with no graphics card."""
    heights, drawn = np.column_stack([x.heights(x.positions) for x in axes]), map(axis_parts, axes)
    traces = [lines(heights[x.rows], x.colour, _opacity(len(heights))) | _named(x) for x in shades]
    names = {"tickvals": list(range(len(axes))), "ticktext": [literal(x.label) for x in axes]}
    return figure(
        [*traces, lines(heights[[chosen]], INK, 1) | _CHOSEN],
        480,
        xaxis=_PARALLEL["xaxis"] | names,
        yaxis=_PARALLEL["yaxis"],
        shapes=[_AXIS_LINE | {"x0": m, "x1": m} for m in range(len(axes))],
        annotations=[tick | {"x": m} for m, x in enumerate(drawn) for tick in x["ticks"]],
        margin={"l": 40, "r": 70},
        legend=_legend(legend) | {"y": 0, "yanchor": "top"},
    )


def _opacity(count: int) -> float:
    return float(np.clip(10 / np.sqrt(count), 0.25, 0.9))


def _named(shade: Shade) -> dict[str, str]:
    return {"name": literal(shade.name)}


def _legend(title: str) -> dict[str, Any]:
    return {"title": {"text": literal(title)}, "itemsizing": "constant"}
