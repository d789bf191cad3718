"""The topology as it was used, and what each island gave to the front."""

import numpy as np
from plotly.graph_objects import Figure

from islands.analysis import edges
from islands.analysis.columns import integers
from islands.analysis.shares import shares_of
from islands.report.chart import FAINT, NOTHING_SAVED, Chart, Trace, counted, figure, titled
from islands.report.view import RunView
from islands.store.tables import numbers
from moea.arrays import Floats, Ints

_NODES = 24
_ARROWS = 72
_CELLS = 64
_BLUES = [(0, "#e4edf9"), (0.5, "#5b93dd"), (1, "#12336b")]


def topology_chart(view: RunView) -> Chart:
    """Edges come from the log, as building a user's topology would run their code."""
    if view.front is None:
        return Chart(None, NOTHING_SAVED)
    table = edges(view.run)
    if not len(table):
        return Chart(None, f"No migrants have passed between {view.unit}s in this run.")
    pair = integers(table, "source") * view.islands + integers(table, "target")
    pairs, edge = np.unique(pair, return_inverse=True)
    source, target = np.divmod(pairs, view.islands)
    counts = [np.bincount(edge, integers(table, name)) for name in ("sent", "accepted")]
    sent, accepted = np.array(counts, np.float64)
    if view.islands <= _NODES and len(pairs) <= _ARROWS:
        drawn = _graph(view, source, target, sent, accepted)
        caption = "An arrow's width is the number of migrants accepted along it."
    else:
        block = -(-view.islands // _CELLS)
        drawn = _matrix(view, source // block, target // block, accepted, block)
        caption = "A cell's colour is the number of migrants accepted along that edge."
        caption += f" Each row and column sums {block} {view.unit}s." * (block > 1)
    taken = int(accepted.sum())
    caption += f" Of {sent.sum():,.0f} sent, {taken:,} were accepted ({taken / sent.sum():.0%})."
    if taken and len(view.recorded) > 1:
        weight, survival, surviving, born = numbers(
            table, ["accepted", "survival", "surviving_offspring", "offspring"]
        ).T
        complete = not np.isnan(born[0])
        caption += (
            f" On average those stayed at least {np.nansum(weight * survival) / taken:.1f} "
            f"generations and had {(born if complete else surviving).sum() / taken:.2f} offspring"
            f"{'' if complete else ' that survived into a recorded generation'}."
        )
    return Chart(drawn, caption)


def shares_chart(view: RunView) -> Chart:
    if view.front is None:
        return Chart(None, NOTHING_SAVED)
    born, held = numbers(shares_of(view.run, view.front), ["born_share", "held_share"]).T
    bar = {"type": "bar", "hovertemplate": f"{view.unit} %{{x}}: %{{y:.1%}}"}
    traces: list[Trace] = [
        bar | {"y": born, "name": "born there (coloured)", "marker": {"color": view.colours}},
        bar | {"y": held, "name": "held there", "marker": {"color": FAINT}},
    ]
    drawn = figure(
        traces,
        xaxis=titled(view.unit.capitalize(), dtick=1 if view.islands <= 16 else None),
        yaxis=titled("Share of the front", tickformat=".1~%"),
        bargap=0.25 if view.islands <= _CELLS else 0,
    )
    drawn.update_traces(marker_line_width=0)
    caption = (
        f"Where the front's {counted(len(view.front), 'solution')} came from, and whose last "
        f"population holds them. Several {view.unit}s can hold the same one."
    )
    return Chart(drawn, caption)


def _graph(view: RunView, source: Ints, target: Ints, sent: Floats, accepted: Floats) -> Figure:
    place = 1j * np.exp(-2j * np.pi * np.arange(view.islands) / view.islands)
    radius = min(0.13, 0.6 / view.islands)
    traces: list[Trace] = []
    for start, end, offered, taken in zip(source, target, sent, accepted, strict=True):
        along = (place[end] - place[start]) / abs(place[end] - place[start])
        # Each arrow keeps to its own side, so that both directions of an edge show.
        ends = np.array([place[start] + 1.3 * radius * along, place[end] - 1.3 * radius * along])
        path = np.linspace(ends[0], ends[1], 3) + 0.5j * radius * along
        width = 0.7 + 38 * radius * taken / max(accepted.max(), 1)
        head = 7 + 2.4 * width
        traces.append(
            {
                "type": "scatter",
                "mode": "lines+markers",
                "x": path.real,
                "y": path.imag,
                "line": {"color": "#66788c", "width": width, "dash": "solid" if taken else "dot"},
                "marker": {"symbol": "arrow", "angleref": "previous", "size": [0, 0, head]}
                | {"opacity": 1, "line": {"width": 0}},
                "hovertemplate": f"{start} to {end}: {taken:,.0f} accepted of {offered:,.0f}"
                "<extra></extra>",
            }
        )
        traces[-1]["line"]["backoff"] = 0.55 * head
    nodes = {
        "type": "scatter",
        "mode": "markers+text",
        "x": place.real,
        "y": place.imag,
        "text": [str(number) for number in range(view.islands)],
        "textfont": {"color": "white", "size": 9 + 35 * radius, "weight": 600},
        "marker": {"color": view.colours, "size": 10 + 170 * radius},
        "hoverinfo": "skip",
    }
    hidden = {"visible": False, "range": [-1.16, 1.16]}
    return figure(
        [*traces, nodes], showlegend=False, xaxis=hidden, yaxis=hidden | {"scaleanchor": "x"}
    )


def _matrix(view: RunView, source: Ints, target: Ints, accepted: Floats, block: int) -> Figure:
    firsts = np.arange(0, view.islands, block)
    cells = np.full((len(firsts), len(firsts)), np.nan)
    cells[source, target] = 0
    np.add.at(cells, (source, target), accepted)
    trace = {
        "type": "heatmap",
        "x": firsts,
        "y": firsts,
        "z": cells,
        "zmin": 0,
        "colorscale": _BLUES,
        "colorbar": {"thickness": 10, "outlinewidth": 0},
        "hoverongaps": False,
        "hovertemplate": "%{y} to %{x}: %{z:,} accepted<extra></extra>",
    }
    return figure(
        [trace],
        xaxis=titled(f"To {view.unit}", showgrid=False),
        yaxis=titled(f"From {view.unit}", showgrid=False, autorange="reversed"),
    )
