"""The front as a scatter plot and as parallel coordinates, and the data that the page draws.

The page redraws both as its controls change, so page/front.js arranges the same parts again.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from plotly.graph_objects import Figure

from islands.report.axes import Axis, Shade, axis_of, band_shades
from islands.report.chart import FAINT, INK, LOOK, Trace, figure, lines, literal, points, scene
from islands.report.view import RunView
from islands.store.front import minimised
from islands.store.solutions import TypedColumns
from islands.store.tables import rows_of
from moea.decision.choice import ByObjective, Preference
from moea.decision.display import cell_text
from moea.decision.limits import Limits, column_named, meeting, parse_limits, refusal
from moea.errors import InputError
from moea.problems.arguments import RUN_COLUMNS, listed
from moea.ranking.front import spread_subset

_ROWS = 3000
_CELLS = 200_000
_COLUMNS = 200
_DEFAULT_AXES = 10
_PROVENANCE = ["origin", "born", "id"]
_LETTER_WIDTH = 8
_PAGE_WIDTH = 1000
_PARTS: dict[str, Any] = {
    "axis": {"type": "line", "y0": 0, "y1": 1, "line": {"color": "#3b4654", "width": 1}},
    "tick": {
        "showarrow": False,
        "xanchor": "left",
        "xshift": 2,
        "borderpad": 0,
        "bgcolor": "rgba(255,255,255,0.8)",
        "font": {"size": 11},
    },
    "pointer": {"text": "chosen", "arrowhead": 2, "ax": 36, "ay": -36, "bgcolor": "white"},
    "chosen": {"name": "chosen", "line": {"color": INK, "width": 3.5}, "opacity": 1},
    "faded": "#dde2e7",
}


class Options(NamedTuple):
    """What a user asks of the front's charts. `front_figure` describes each."""

    color: str | None = None
    axes: Sequence[str] | None = None
    scatter: Sequence[str] | None = None
    weights: ByObjective = None
    limits: Limits = None
    aim: ByObjective = None


class FrontView:
    """A run's front, sampled to a bounded size that always holds the chosen solution.

    `whole` is the front, and after it the chosen solution if that comes from beyond it.
    """

    def __init__(self, view: RunView, options: Options) -> None:
        assert view.front is not None
        self._view, self._options = view, options
        self.whole, whole = view.front, self._typed(view.front)
        self._signs = signs = whole.roles.signs
        preferences = options.weights, options.limits, options.aim
        preference = Preference(whole, signs, *preferences)
        if view.feasible:
            choice = view.run._chosen(view.front, *preferences)
            if choice["id"][0].as_py() not in whole["id"]:
                self.whole = pa.concat_tables([view.front, choice], promote_options="permissive")
                whole = self._typed(self.whole)
        self.limits, order = parse_limits(options.limits, whole), preference.order(whole)
        if not (inside := meeting(self.limits, whole, len(order))).any():
            raise refusal(self.limits, whole, "solution of the front")
        chosen = order[inside[order].argmax()]
        asked = [x.column for x in self.limits]
        for names in options.axes, options.scatter, options.color:
            asked += [column_named(name, whole) for name in _names(names)]
        own = [name for name in whole if name not in RUN_COLUMNS]
        kept = {*own[: len(signs) + _COLUMNS], *asked, "cv", *_PROVENANCE}
        self.left_out = len(set(own) - kept)
        table = self.whole.select([name for name in whole if name in kept])
        count, rows = min(_ROWS, _CELLS // table.num_columns), np.arange(len(table))
        if len(table) > count:
            rows = np.union1d(spread_subset(minimised(table, view.manifest), count - 1), [chosen])
        self.columns = self._typed(rows_of(table, rows))
        self.count, self.chosen = len(rows), int(np.searchsorted(rows, chosen))
        self.chosen_in_front = int(chosen)
        self._rank = order.argsort()[rows]

    @cached_property
    def axes(self) -> dict[str, Axis]:
        """The columns that can be drawn."""
        variables = {x["name"]: dict(x) for x in self._view.manifest["problem"]["variables"]}
        found = (
            axis_of(name, values, variables.get(name, {}), self._signs.get(name, 1) < 0)
            for name, values in self.columns.items()
        )
        return {axis.name: axis for axis in found if axis}

    def figure(self) -> Figure:
        options, objectives = self._options, list(self._signs)
        if options.axes is not None and options.scatter is not None:
            raise InputError("a figure is one chart; give axes or scatter, not both.")
        if options.axes is not None or (options.scatter is None and len(objectives) > 3):
            return self._parallel(self._parallel_axes(objectives))
        return self._scatter(self._scatter_axes())

    def page_data(self) -> dict[str, Any]:
        """All that page/front.js needs: the columns, the parts of its charts, and their start."""
        view, objectives = self._view, list(self._signs)
        variables = [name for name in self.columns.roles.variables if name in self.axes]
        few = len(objectives) + len(variables) <= _DEFAULT_AXES
        parallel = self._parallel_axes(objectives + variables * few)
        balanced = self._options.weights is None and self._options.aim is None
        known = view.true_front
        return {
            "columns": [self._page_column(name) for name in self.columns],
            "rank": self._rank.tolist(),
            "color": self._colour().name,
            "axes": [axis.name for axis in parallel],
            "scatter": [axis.name for axis in self._scatter_axes()],
            "trueFront": None
            if known is None
            else dict(zip(objectives, known.T.tolist(), strict=True)),
            "parts": _PARTS
            | {"look": LOOK, "scene": scene(["", "", ""], [{}, {}, {}]), "faint": FAINT},
            "rule": None if balanced else "your weights or aim",
        }

    def sampling(self) -> str:
        """Sentences on what the charts and the table leave out, if anything."""
        total, notes = len(self._view.front or ()), []
        if self.count < total:
            notes.append(
                f"Sampled: the plots, the table and its CSV hold {self.count:,} well-spread "
                f"solutions of {total:,}."
            )
        if self.left_out:
            notes.append(f"The table and its CSV leave out {self.left_out:,} columns.")
        notes += ["The command islands export writes all of it."] * bool(notes)
        if len(self.whole) > total:
            notes.append("The solution chosen for your limits or aim was added to the front.")
        notes.append(
            "Limits set on this page choose among these solutions; islands choose also searches "
            "the run's archive and history."
        )
        return " ".join(notes)

    def _typed(self, table: pa.Table) -> TypedColumns:
        return TypedColumns(table, self._view.manifest, {}, warn=False)

    def _axis(self, name: str) -> Axis:
        if (name := column_named(name, self.columns)) not in self.axes:
            raise InputError(f"{name} holds lists, which cannot be drawn; name another column.")
        return self.axes[name]

    def _colour(self) -> Axis:
        return self._axis(self._options.color or "origin")

    def _shades(self, axis: Axis) -> list[Shade]:
        is_origin = axis.name == "origin"
        return band_shades(axis.positions, self._view.bands) if is_origin else axis.shades()

    def _legend_title(self, axis: Axis) -> str:
        return f"Born on {self._view.unit}" if axis.name == "origin" else axis.label

    def _parallel_axes(self, default: list[str]) -> list[Axis]:
        names = default if self._options.axes is None else _names(self._options.axes)
        if not names:
            raise InputError("axes is empty; name at least one column.")
        return [self._axis(name) for name in names]

    def _scatter_axes(self) -> list[Axis]:
        objectives = list(self._signs)
        default = objectives if len(objectives) <= 3 else objectives[:2]
        names = default if self._options.scatter is None else _names(self._options.scatter)
        if len(names) not in (2, 3):
            raise InputError(f"scatter is {self._options.scatter!r}; name two or three columns.")
        return [self._axis(name) for name in names]

    def _coloured(self, draw: Any) -> list[Trace]:
        """`draw(rows, colour)` for what the limits exclude, and then for each shade of the rest."""
        inside = meeting(self.limits, self.columns, self.count)
        outside = [("outside the limits", _PARTS["faded"], np.flatnonzero(~inside))]
        shades = self._shades(self._colour())
        parts = [(x.name, x.colour, np.array(x.rows)[inside[x.rows]]) for x in shades]
        return [
            draw(rows, colour) | {"name": literal(name)}
            for name, colour, rows in outside + parts
            if len(rows)
        ]

    def _scatter(self, axes: list[Axis]) -> Figure:
        view, labels = self._view, [axis.label for axis in axes]
        at = np.column_stack([axis.positions for axis in axes])
        traces = self._coloured(lambda rows, colour: points(at[rows], colour, 7, labels))
        if view.true_front is not None and all(x.name in self._signs for x in axes):
            known = view.true_front[:, [view.objectives.index(axis.name) for axis in axes]]
            look = {"name": "true front", "legendrank": 2000}
            traces.insert(0, points(known, FAINT, 3, labels) | look)
        # An annotation's place on a logarithmic axis is its logarithm.
        place = [
            np.log10(x) if axis.log else x for axis, x in zip(axes, at[self.chosen], strict=True)
        ]
        pointer = _PARTS["pointer"] | dict(zip("xyz", place, strict=False))
        layouts = [axis.layout() for axis in axes]
        layout: dict[str, Any]
        if len(axes) == 3:
            layout = {"scene": scene(labels, layouts) | {"annotations": [pointer]}}
        else:
            layout = {"xaxis": layouts[0], "yaxis": layouts[1], "annotations": [pointer]}
        legend = {
            "title": {"text": literal(self._legend_title(self._colour()))},
            "itemsizing": "constant",
        }
        return figure(traces, 460, **layout, legend=legend, showlegend=True)

    def _parallel(self, axes: list[Axis]) -> Figure:
        """Plain lines, as plotly's own parallel coordinates all but hang with no graphics card."""
        heights = np.column_stack([axis.heights(axis.positions) for axis in axes])
        opacity = float(np.clip(10 / np.sqrt(self.count), 0.25, 0.9))
        traces = self._coloured(lambda rows, colour: lines(heights[rows], colour, opacity))
        traces.append(lines(heights[[self.chosen]], INK, 1) | _PARTS["chosen"])
        slanted = _LETTER_WIDTH * max(len(x.label) for x in axes) * len(axes) > _PAGE_WIDTH
        return figure(
            traces,
            480,
            xaxis={
                "tickvals": list(range(len(axes))),
                "ticktext": [literal(axis.label) for axis in axes],
                "tickangle": -30 if slanted else 0,
                "side": "top",
                "showgrid": False,
            },
            yaxis={"visible": False, "range": [-0.04, 1.04]},
            shapes=[_PARTS["axis"] | {"x0": m, "x1": m} for m in range(len(axes))],
            annotations=[
                _PARTS["tick"] | {"x": m} | tick for m, x in enumerate(axes) for tick in _ticks(x)
            ],
            margin={"l": 40, "r": 70},
            legend={
                "title": {"text": literal(self._legend_title(self._colour()))},
                "itemsizing": "constant",
                "y": 0,
                "yanchor": "top",
            },
        )

    def _page_column(self, name: str) -> dict[str, Any]:
        values, axis = self.columns[name], self.axes.get(name)
        column = {
            "name": name,
            "values": [_plain(value) for value in values],
            "sign": self._signs.get(name),
            "own": name not in RUN_COLUMNS or name == "cv",
            "allowed": None,
        }
        limits = [limit for limit in self.limits if limit.column == name]
        if axis is None:
            return column
        allowed = meeting(limits, self.columns, self.count)
        if axis.categories is not None:
            column["positions"] = axis.positions.tolist()
            column["allowed"] = np.unique(axis.positions[allowed]).tolist() if limits else None
        else:
            least = max((x.bound for x in limits if ">" in x.relation), default=-np.inf)
            most = min((x.bound for x in limits if "<" in x.relation), default=np.inf)
            column["least"], column["most"] = _plain(least), _plain(most)
            if limits and (allowed != (least <= axis.positions) & (axis.positions <= most)).any():
                column["allowed"] = list(map(_plain, axis.positions[allowed].tolist()))
        shades = self._shades(axis)
        shade_of = np.zeros(self.count, np.int64)
        for index, shade in enumerate(shades):
            shade_of[shade.rows] = index
        return column | {
            "axis": {
                "label": literal(axis.label),
                "length": len(axis.label),
                "categories": axis.categories,
                "ends": axis.ends,
                "log": axis.log,
                "reversed": axis.reversed,
                "layout": axis.layout(),
                "ticks": _ticks(axis),
                "legend": self._legend_title(axis),
                "shades": [shade[:2] for shade in shades],
                "shadeOf": shade_of.tolist(),
            }
        }


def _names(given: Any) -> list[str]:
    return [] if given is None else [given] if isinstance(given, str) else listed("columns", given)


def _ticks(axis: Axis) -> list[dict[str, Any]]:
    return [
        {"y": float(axis.heights(np.array(position))), "text": literal(text)}
        for position, text in axis.ticks()
    ]


def _plain(value: Any) -> Any:
    """A value as JSON can hold it."""
    if isinstance(value, float):
        return value if np.isfinite(value) else None
    return value if value is None or isinstance(value, int | str) else cell_text(value)
