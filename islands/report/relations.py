"""Which objectives conflict, and which variables drive them, as two heat maps."""

from typing import Any

import numpy as np

from islands.analysis.correlation import relation
from islands.report.chart import Chart, counted, figure, literal
from islands.report.view import RunView
from moea.arrays import Floats

_VARIABLES = 15
_NAMED = 4
_IDLE = 0.005
_POOR_FIT = 0.5
_LABEL_LENGTH = 18
_CELL = 30
_DIVERGING = [[0, "#e0697c"], [0.5, "#f7f9fb"], [1, "#5f9ad1"]]


def conflicts_chart(view: RunView) -> Chart:
    order = view.order
    names, matrix = [view.objectives[m] for m in order], view.correlations[np.ix_(order, order)]
    pairs = [
        (matrix[i, j], f"{names[i]} and {names[j]}")
        for i, j in zip(*np.triu_indices(len(names), 1), strict=True)
    ]
    conflicting = sorted(pair for pair in pairs if relation(pair[0]) == "conflict")
    redundant = [text for value, text in pairs if relation(value) == "redundant"]
    caption = "No two objectives conflict sharply; they may still do so as a group."
    if conflicting:
        caption = f"The sharpest conflict is between {conflicting[0][1]}."
    if redundant:
        caption += (
            f" Next to redundant, so that one of each pair would do: {_some(redundant, '; ')}."
        )
    caption += (
        " Rank correlation among the best solutions: at 100% two objectives improve together, and "
        "at -100% one always pays for the other."
    )
    shown = np.where(np.eye(len(names), dtype=bool), np.nan, matrix)
    return _heat_map(shown, names, names, caption, colorscale=_DIVERGING, zmin=-1)


def importance_chart(view: RunView) -> Chart:
    if isinstance(found := view.sensitivity, str):
        return Chart(None, found[0].upper() + found[1:])
    order = view.order
    variables = [x["name"] for x in view.manifest["problem"]["variables"]]
    largest = found.shares.max(axis=0)
    top = np.argsort(-largest, kind="stable")[:_VARIABLES]
    idle = [name for name, share in zip(variables, largest, strict=True) if share < _IDLE]
    poor = [view.objectives[m] for m in order if found.explained[m] < _POOR_FIT]
    caption = f"Next to no effect was found for {_some(idle)}. " * bool(idle)
    caption += (
        "Each variable's share of an objective's variation, by a model of "
        f"{found.rows:,} recorded solutions."
    )
    if poor:
        caption += f" It explains less than half of {_some(poor)}, so it may miss variables there."
    if len(top) < len(variables):
        caption += f" These are the {len(top)} strongest of {counted(len(variables), 'variable')}."
    rows, columns = [view.objectives[m] for m in order], [variables[j] for j in top]
    scale = [[0, _DIVERGING[1][1]], [1, "#3fb592"]]
    return _heat_map(found.shares[order][:, top], rows, columns, caption, colorscale=scale)


def _heat_map(Z: Floats, rows: list[str], columns: list[str], caption: str, **look: Any) -> Chart:
    def axis(names: list[str]) -> dict[str, Any]:
        short = [x if len(x) <= _LABEL_LENGTH else x[: _LABEL_LENGTH - 1] + "…" for x in names]
        ticks = {"tickvals": list(range(len(names))), "ticktext": list(map(literal, short))}
        return ticks | {"showgrid": False, "fixedrange": True, "showline": False}

    trace = {
        "type": "heatmap",
        "z": Z,
        "zmin": 0,
        "zmax": 1,
        "text": [[f"{100 * z:.0f}" if abs(z) >= _IDLE else "" for z in row] for row in Z],
        "texttemplate": "%{text}",
        "textfont": {"size": 11},
        "hovertext": [[literal(f"{row}, {column}") for column in columns] for row in rows],
        "hovertemplate": "%{hovertext}: %{z:.1%}<extra></extra>",
        "hoverongaps": False,
        "showscale": False,
        "xgap": 2,
        "ygap": 2,
    }
    drawn = figure(
        [trace | look],
        90 + _CELL * len(rows),
        xaxis=axis(columns) | {"side": "top"},
        yaxis=axis(rows) | {"autorange": "reversed"},
    )
    return Chart(drawn, caption, 70 + _CELL * len(columns))


def _some(names: list[str], separator: str = ", ") -> str:
    more = len(names) - _NAMED
    return separator.join(names[:_NAMED]) + f", and {more:,} more" * (more > 0)
