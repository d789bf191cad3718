"""The front: a scatter plot, parallel coordinates, or for three objectives both."""

from typing import Any

import numpy as np

from islands.analysis.records import integers
from islands.report.chart import (
    FAINT,
    NOTHING_SAVED,
    Chart,
    axes_of,
    figure,
    literal,
    points,
)
from islands.report.view import RunView
from islands.store.tables import numbers

_LETTER_WIDTH = 8
_AXIS_WIDTH = 62
_PAGE_WIDTH = 1000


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
    F, origin = numbers(view.shown, view.objectives), integers(view.shown, "origin")
    bands, count = view.bands, len(view.objectives)
    # Lines are drawn in order, and no island should lie on top of all others.
    order = np.random.default_rng(0).permutation(len(F))
    band = np.searchsorted([band.last for band in bands], origin[order])
    steps = [((i + end) / len(bands), x.colour) for i, x in enumerate(bands) for end in (0, 1)]
    longest = _LETTER_WIDTH * max(map(len, view.labels))
    slanted = longest * count > _PAGE_WIDTH
    trace = {
        "type": "parcoords",
        "dimensions": [
            {"name": str(j), "label": literal(label), "values": F[order, j], "tickformat": ".4~g"}
            for j, label in enumerate(view.labels)
        ],
        "labelangle": -30 if slanted else 0,
        "labelfont": {"size": 13},
        "tickfont": {"size": 11},
        "rangefont": {"size": 10, "color": "#5b6673"},
        "unselected": {"line": {"color": "#dde2e7", "opacity": 0.35}},
        "line": {
            "color": band,
            "colorscale": steps,
            "cmin": -0.5,
            "cmax": len(bands) - 0.5,
            "showscale": len(bands) > 1,
            "colorbar": {
                "title": {"text": f"Born on {view.unit}", "side": "right"},
                "tickvals": list(range(len(bands))),
                "ticktext": [band.name for band in bands],
                "thickness": 10,
                "outlinewidth": 0,
                "len": min(1, 0.3 + 0.05 * len(bands)),
                "xpad": 16,
            },
        },
    }
    top, side = (50 + min(longest, 300) // 2, 50) if slanted else (52, max(48, longest // 2))
    drawn = figure([trace], 410 + top, margin={"l": side, "r": side, "t": top, "b": 28})
    caption = "Each line is a solution. Drag along one or more axes to filter the table."
    gap = _AXIS_WIDTH if slanted else max(_AXIS_WIDTH, longest)
    return Chart(drawn, caption, (count - 1) * gap + side + 110)
