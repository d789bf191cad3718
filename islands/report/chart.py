"""What all charts share: their style, the islands' colours, and the escaping of names."""

from typing import Any, NamedTuple

import numpy as np
from plotly.graph_objects import Figure

from moea.arrays import Floats, Ints

Trace = dict[str, Any]

INK, FAINT = "#1c2530", "#aab3bd"
# fmt: off
COLOURS = (
    "#2f6fd0", "#e8821e", "#1f9e7a", "#d2415a", "#8659c7", "#2bb3d6", "#b59a10", "#e377b8",
    "#6b8e23", "#8c5a3c", "#1b3f8b", "#f0a58a", "#7cc7a0", "#8e1f4b", "#b7a3e8", "#5f6b76",
)
# fmt: on
NOTHING_SAVED = "Nothing has been saved yet; this appears after the run's first checkpoint."

_BANDS = 10
_ENTITIES = {ord(sign): f"&#{ord(sign)};" for sign in "&<>%$"}
_AXIS = {
    "gridcolor": "#e9edf1",
    "linecolor": "#c5ccd4",
    "zeroline": False,
    "automargin": True,
    "exponentformat": "e",
    "title": {"standoff": 10, "font": {"size": 13}},
    "ticklabelstandoff": 4,
}
LOOK = {
    "font": {"family": "system-ui, 'Segoe UI', Roboto, sans-serif", "size": 13, "color": INK},
    "paper_bgcolor": "white",
    "plot_bgcolor": "white",
    "margin": {"l": 8, "r": 12, "t": 28, "b": 8},
    "legend": {
        "orientation": "h",
        "x": 0,
        "y": 1.02,
        "yanchor": "bottom",
        "title": {"font": {"size": 13}},
    },
    "hovermode": "closest",
    "hoverlabel": {"namelength": -1},
    "xaxis": _AXIS,
    "yaxis": _AXIS,
}


class Chart(NamedTuple):
    """A figure with its caption. Without a figure, the caption says why.

    A page narrower than `width` scrolls the figure.
    """

    figure: Figure | None
    caption: str
    width: int = 0


class Band(NamedTuple):
    """Islands that share a colour: a single one, unless there are more islands than colours."""

    first: int
    last: int
    colour: str

    @property
    def name(self) -> str:
        return str(self.first) if self.first == self.last else f"{self.first}-{self.last}"

    def rows(self, island: Ints) -> Ints:
        return np.flatnonzero((island >= self.first) & (island <= self.last))

    def legend(self) -> Trace:
        return {"name": self.name, "legendgroup": self.name}


def bands_of(islands: int) -> list[Band]:
    parts = np.array_split(np.arange(islands), islands if islands <= len(COLOURS) else _BANDS)
    return [Band(int(x[0]), int(x[-1]), colour) for x, colour in zip(parts, COLOURS, strict=False)]


def figure(traces: list[Trace], height: int = 380, **layout: Any) -> Figure:
    return Figure(traces, {"template": {"layout": LOOK}, "height": height, **layout})


def literal(text: object) -> str:
    """Escape a name, in which plotly would read tags, `%{templates}` and `$TeX$`."""
    return str(text).translate(_ENTITIES)


def titled(text: str, **axis: Any) -> dict[str, Any]:
    return {"title": {"text": literal(text)}, **axis}


def scene(labels: list[str], layouts: list[dict[str, Any]]) -> dict[str, Any]:
    """Three axes. Their titles know tags but no entities, so a zero-width space breaks each tag."""
    look = {"gridcolor": "#d9dfe5", "zeroline": False, "nticks": 5, "tickfont": {"size": 11}}
    axes = {
        f"{axis}axis": look | layout | {"title": {"text": label.replace("<", "<\u200b")}}
        for axis, label, layout in zip("xyz", labels, layouts, strict=True)
    }
    camera = {"eye": {"x": 1.85, "y": 1.55, "z": 0.9}, "center": {"z": -0.15}}
    return {**axes, "aspectmode": "cube", "camera": camera, "uirevision": "kept"}


def points(F: Floats, colour: str, size: float, labels: list[str]) -> Trace:
    """Markers in two or three dimensions."""
    axes = "xyz"[: F.shape[1]]
    hover = (f"{literal(x)}: %{{{axis}:.5g}}" for x, axis in zip(labels, axes, strict=True))
    flat = len(axes) == 2
    return {
        "type": "scatter" if flat else "scatter3d",
        "mode": "markers",
        **dict(zip(axes, F.T, strict=True)),
        "marker": {"color": colour, "size": size if flat else size / 2, "opacity": 0.85},
        "hovertemplate": "<br>".join(hover),
    }


def lines(heights: Floats, colour: str, opacity: float) -> Trace:
    """Parallel coordinates as one path with gaps, which is far lighter than a trace for each."""
    count, width = heights.shape
    y = np.column_stack([heights.clip(-1e30, 1e30), np.full(count, np.nan)])
    return {
        "type": "scatter",
        "mode": "lines" if width > 1 else "markers",
        "x": np.tile(np.minimum(np.arange(width + 1), width - 1), count).astype(np.int8),
        "y": y.astype(np.float32).ravel(),
        "line": {"color": colour, "width": 1, "simplify": False},
        "opacity": opacity,
        "hoverinfo": "skip",
    }


def objective_axis(labels: list[str]) -> dict[str, Any]:
    ticks = {"tickvals": list(range(len(labels))), "ticktext": list(map(literal, labels))}
    return ticks | {"gridcolor": FAINT}


def axes_of(labels: list[str], signs: Floats) -> dict[str, Any]:
    """The axes of two or three objectives, on which better is down or left."""
    ranges = [{"autorange": "reversed" if sign < 0 else True} for sign in signs]
    if len(labels) == 3:
        return {"scene": scene(labels, ranges)}
    return {"xaxis": titled(labels[0], **ranges[0]), "yaxis": titled(labels[1], **ranges[1])}


def scale_for(values: Floats) -> dict[str, Any]:
    """A logarithmic axis if the values span a factor of 20, and none is 0, which it cannot show."""
    known = values[np.isfinite(values)]
    if len(known) and 0 < 20 * known.min() < known.max():
        wide = known.max() > 1000 * known.min()
        return {"type": "log", "dtick": None if wide else "D2", "tickformat": "~g"}
    return {"type": "linear"}


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def evenly(length: int, count: int) -> Ints:
    """Up to `count` positions in a sequence, with both its ends."""
    return np.linspace(0, length - 1, min(length, count)).round().astype(np.int64)
