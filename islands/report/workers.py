"""How many workers were busy, and how good the front was, against the run's time."""

import numpy as np
import pyarrow as pa

from islands.analysis.columns import integers, scan
from islands.report import convergence
from islands.report.chart import COLOURS, FAINT, INK, Chart, figure, scale_for, titled
from islands.report.view import RunView
from islands.store import layout
from islands.store.tables import numbers
from moea.arrays import Floats, Ints

_STEPS = 300
_UNITS = (("hours", 3600, 3 * 3600), ("minutes", 60, 600), ("seconds", 1, 0))
"""Each one's name, its seconds, and the length of a run from which it is used."""


def chart(view: RunView) -> Chart | None:
    """None for a run that has kept no timings."""
    ids, started, ended = _timings(view)
    if not len(ids) or not (span := ended.max() - started.min()) > 0:
        return None
    edges = np.linspace(started.min(), ended.max(), _STEPS + 1)
    busy = np.diff(_seconds_since(started, edges) - _seconds_since(ended, edges)) / np.diff(edges)
    # A run that was resumed on fewer workers lists only those.
    workers = max(view.manifest["workers"] or 1, round(busy.max()))
    unit, seconds = next((name, size) for name, size, least in _UNITS if span >= least)
    known, quality, measure, meaning = _quality(view, ids, ended)
    traces = [
        {
            "type": "scatter",
            "mode": "lines",
            "name": "Busy workers",
            "x": edges / seconds,
            "y": np.append(busy, busy[-1]),
            "line": {"color": COLOURS[0], "width": 1.4, "shape": "hv"},
            "fill": "tozeroy",
            "hovertemplate": "%{y:,.1f} busy<extra></extra>",
        },
        {
            "type": "scatter",
            "mode": "lines+markers",
            "name": measure,
            "x": known / seconds,
            "y": quality,
            "yaxis": "y2",
            "line": {"color": INK, "width": 2.2},
            "marker": {"size": 4},
            "hovertemplate": "%{y:.4g}<extra></extra>",
        },
    ]
    limit = {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": workers, "y1": workers}
    clock = f"Simulated {unit}" if view.simulated else f"{unit.capitalize()} of the run"
    drawn = figure(
        traces,
        520,
        xaxis=titled(clock, anchor="y2"),
        yaxis=titled("Busy workers", domain=[0.56, 1], range=[0, 1.05 * workers]),
        yaxis2=titled(measure, domain=[0, 0.5], **scale_for(quality)),
        shapes=[limit | {"line": {"color": FAINT, "dash": "dash"}}],
        hovermode="x",
        showlegend=False,
    )
    caption = "These times are simulated. " * view.simulated + (
        f"From the first evaluation to the last, {busy.mean():,.1f} of {workers:,} workers "
        f"({busy.mean() / workers:.0%}) were busy on average. Below, each generation stands at the "
        f"time when its newest solution was evaluated. {meaning}"
    )
    return Chart(drawn, caption + view.sampling())


def _timings(view: RunView) -> tuple[Ints, Floats, Floats]:
    """The ids in order, with their starts and ends. Results from before the run have no times."""
    parts = list(scan(view.run, layout.TIMINGS, ["id", "started", "ended"]))
    if not parts:
        return np.empty(0, np.int64), np.empty(0), np.empty(0)
    table = pa.concat_tables(parts).drop_null().sort_by("id")
    started, ended = numbers(table, ["started", "ended"]).T
    return integers(table, "id"), started, ended


def _seconds_since(moments: Floats, edges: Floats) -> Floats:
    """For each edge, the time that has passed since each earlier moment, summed."""
    moments, edges = np.sort(moments) - edges[0], edges - edges[0]
    earlier = np.searchsorted(moments, edges)
    return np.asarray(earlier * edges - np.append(0, moments.cumsum())[earlier])


def _quality(view: RunView, ids: Ints, ended: Floats) -> tuple[Floats, Floats, str, str]:
    """When each sampled generation was known, its score, and that score's name and meaning."""
    if not view.snapshots:
        return np.empty(0), np.empty(0), "Quality", ""
    _, name, meaning = convergence.measure_of(view)
    known = []
    for snapshot in view.snapshots:
        rows = np.searchsorted(ids, snapshot.ids).clip(max=len(ids) - 1)
        known.append(ended[rows[ids[rows] == snapshot.ids]].max(initial=ended.min()))
    return np.maximum.accumulate(known), convergence.front_scores(view), name, meaning
