"""A reservoir's inflow, and the release and level under the solutions that matter most."""

import numpy as np

from islands.report.chart import COLOURS, FAINT, INK, NOTHING_SAVED, Chart, Trace, figure, titled
from islands.report.front import FrontView, Options
from islands.report.view import RunView
from islands.store.tables import numbers
from moea.arrays import Floats

_HOUR = 3600


def chart(view: RunView, options: Options) -> Chart | None:
    """None for a run of any other problem."""
    if (reservoir := view.reservoir) is None:
        return None
    if view.front is None:
        return Chart(None, NOTHING_SAVED)
    basin, names = reservoir.basin, [x["name"] for x in view.manifest["problem"]["variables"]]
    X = np.vstack([numbers(x, names) for x in (view.front, FrontView(view, options).choice)])
    ends = numbers(view.front, view.objectives).argmin(axis=0)
    hours = np.arange(X.shape[1] + 1) * basin.period / _HOUR

    def flow(values: Floats) -> Trace:
        """A flow holds for its whole period."""
        return {"x": hours, "y": np.append(values, values[-1]), "line_shape": "hv"}

    traces = [flow(basin.inflow) | _style("Inflow", FAINT, 1) | {"fill": "tozeroy"}]
    for row, name, colour, width in [
        (ends[0], "Lowest peak level", COLOURS[0], 1.5),
        (ends[1], "Lowest peak release", COLOURS[1], 1.5),
        (-1, "Chosen", INK, 3),
    ]:
        level = {"x": hours, "y": reservoir.levels(X[row]), "yaxis": "y2", "showlegend": False}
        traces += [x | _style(name, colour, width) for x in (flow(X[row]), level)]
    limit = {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "yref": "y2"}
    drawn = figure(
        traces,
        560,
        xaxis=titled("Hours", anchor="y2"),
        yaxis=titled("Inflow and release (m³/s)", domain=[0.5, 1], exponentformat="none"),
        yaxis2=titled("Level (m)", domain=[0, 0.44]),
        shapes=[
            limit | {"y0": y, "y1": y, "line": {"color": FAINT, "dash": "dash"}}
            for y in (basin.min_level, basin.max_level)
        ],
        hovermode="x",
    )
    caption = (
        "The release and the level under the solution that was chosen when this page was written, "
        "and under the two ends of the front. The dashed lines are the limits of the level."
    )
    return Chart(drawn, caption)


def _style(name: str, colour: str, width: float) -> Trace:
    line = {"line_color": colour, "line_width": width}
    return {"type": "scatter", "mode": "lines", "name": name, "legendgroup": name, **line}
