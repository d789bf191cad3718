"""The front under a user's options: its rows, the chosen one, and the columns to draw."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from plotly.graph_objects import Figure

from islands.analysis.columns import integers
from islands.report.axes import Axis, Shade, axis_of, band_shades
from islands.report.front_plots import FADED, parallel_figure, scatter_figure
from islands.report.view import RunView
from islands.store.front import minimised
from islands.store.solutions import TypedColumns
from islands.store.tables import rows_of
from moea.arrays import Ints
from moea.decision.choice import ByObjective, Preference
from moea.decision.limits import Limits, column_named, meeting, parse_limits, refusal
from moea.decision.preferences import Preferences
from moea.errors import InputError
from moea.problems.arguments import RUN_COLUMNS, listed
from moea.ranking.front import spread_subset

_ROWS = 3000
_CELLS = 200_000
_CELL_BYTES = 10
_COLUMNS = 200
_DEFAULT_AXES = 10
_COLOURINGS = 10
_ONE_SHADE = 0.7
"""A variable is no default colour if more than this share of the solutions would look alike."""
_PROVENANCE = ["origin", "born", "id"]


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

    Attributes:
        outline: For a steered run, the objectives that have the whole front's ranges.
        choice: The chosen solution with all its columns, as a table of one row.
        sample: The rows of the front that are drawn, with the columns that are kept.
        drawn: Those, and after them the chosen solution if it comes from beyond the front.
        chosen: Its row in `drawn`.
        cells: The size of a row, in which long text counts as several cells.
    """

    def __init__(self, view: RunView, options: Options) -> None:
        assert view.front is not None
        self.view, self._options, front = view, options, view.front
        columns = self.typed(front)
        self.signs = columns.roles.signs
        preferences = view.run._preferences(options.weights, options.limits, options.aim)
        self.outline = view.run._outline()
        self.preference = Preference(columns, self.signs, *preferences, self.outline)
        self.limits, order = (
            parse_limits(preferences.limits, columns),
            self.preference.order(columns),
        )
        self.choice = self._choice(columns, order, preferences)

        asked = [x.column for x in self.limits]
        for names in options.axes, options.scatter, options.color:
            asked += [column_named(name, columns) for name in _names(names)]
        own = [name for name in columns if name not in RUN_COLUMNS]
        kept = {*own[: len(self.signs) + _COLUMNS], *asked, "cv", *_PROVENANCE}
        self.left_out = len(set(own) - kept)
        self.sample = table = front.select([name for name in columns if name in kept])
        self.cells = max(table.num_columns, table.nbytes // (_CELL_BYTES * len(table)))
        count, chosen_id = max(3, min(_ROWS, _CELLS // self.cells)), self.choice["id"][0].as_py()
        if len(table) > count:
            needed = [order[0], *np.flatnonzero(integers(table, "id") == chosen_id)]
            spread = spread_subset(minimised(table, view.manifest), count - 2)
            self.sample = rows_of(table, np.union1d(spread, needed))
        self.drawn = self.joined(self.sample, self.choice)
        self.columns = self.typed(self.drawn)
        self.chosen = self.columns["id"].index(chosen_id)

    def typed(self, table: pa.Table) -> TypedColumns:
        return TypedColumns(table, self.view.manifest, {}, warn=False)

    @staticmethod
    def joined(table: pa.Table, more: pa.Table) -> pa.Table:
        """`table`, and after it the rows of `more` that it lacks."""
        new = rows_of(more, np.flatnonzero(~np.isin(integers(more, "id"), integers(table, "id"))))
        whole = pa.concat_tables([table, new], promote_options="permissive")
        return whole.select(table.column_names)

    def axis_of(self, name: str, values: Sequence[Any]) -> Axis | None:
        """The axis of a column, whose values may go on beyond the rows that are drawn."""
        maximised = self.signs.get(name, 1) < 0
        return axis_of(name, values, self._variables.get(name, {}), maximised, len(self.drawn))

    def figure(self) -> Figure:
        options, view = self._options, self.view
        if options.axes is not None and options.scatter is not None:
            raise InputError("a figure is one chart; give axes or scatter, not both.")
        colour, inside = self.colour(), meeting(self.limits, self.columns, len(self.drawn))
        shades = [Shade("outside the limits", FADED, np.flatnonzero(~inside).tolist())]
        shades += [x._replace(rows=[i for i in x.rows if inside[i]]) for x in self.shades(colour)]
        shared = [x for x in shades if x.rows], self.legend(colour), self.chosen
        if options.axes is not None or (options.scatter is None and len(self.signs) > 3):
            return parallel_figure(self.parallel_axes(variables=False), *shared)
        axes, known = self.scatter_axes(), None
        if view.true_front is not None and all(x.name in self.signs for x in axes):
            known = view.true_front[:, [view.objectives.index(axis.name) for axis in axes]]
        return scatter_figure(axes, *shared, known)

    def colour(self) -> Axis:
        """By default the variable that matters most, of those that tell solutions apart."""
        if self._options.color is not None:
            return self._axis(self._options.color)
        names, found = list(self._variables), self.view.sensitivity
        weight = np.ones(len(names)) if isinstance(found, str) else found.shares.sum(axis=0)
        for at in np.argsort(-weight, kind="stable")[: min(np.count_nonzero(weight), _COLOURINGS)]:
            axis = self._drawable(names[at])
            if axis and max(len(x.rows) for x in axis.shades()) <= _ONE_SHADE * len(self.drawn):
                return axis
        return self._axis(self.view.objectives[-1])

    def parallel_axes(self, *, variables: bool) -> list[Axis]:
        """By default objectives that move together are neighbours, and a few `variables` follow."""
        if self._options.axes is not None:
            if not (names := _names(self._options.axes)):
                raise InputError("axes is empty; name at least one column.")
            return [self._axis(name) for name in names]
        names = [self.view.objectives[m] for m in self.view.order]
        if variables and len(names) + len(self._variables) <= _DEFAULT_AXES:
            names += self._variables
        return [axis for axis in map(self._drawable, names) if axis is not None]

    def scatter_axes(self) -> list[Axis]:
        """By default the objectives; of more than three, the two that conflict most."""
        names = self.view.objectives
        if self._options.scatter is not None:
            names = _names(self._options.scatter)
        elif len(names) > 3:
            pairs = np.column_stack(np.triu_indices(len(names), 1))
            values = np.nan_to_num(self.view.correlations[tuple(pairs.T)], nan=2)
            names = [names[m] for m in pairs[values.argmin()]]
        if len(names) not in (2, 3):
            raise InputError(f"scatter is {self._options.scatter!r}; name two or three columns.")
        return [self._axis(name) for name in names]

    def shades(self, axis: Axis) -> list[Shade]:
        is_origin = axis.name == "origin"
        return band_shades(axis.positions, self.view.bands) if is_origin else axis.shades()

    def legend(self, axis: Axis) -> str:
        return f"Born on {self.view.unit}" if axis.name == "origin" else axis.label

    def _choice(self, columns: TypedColumns, order: Ints, preferences: Preferences) -> pa.Table:
        """What `choose` gives. A run that has not met its own limits is still drawn."""
        front, inside = self.view.front, meeting(self.limits, columns, len(order))
        assert front is not None
        try:
            if self.view.feasible:
                return self.view.run._chosen(front, *preferences)
            if not inside.any():
                raise refusal(self.limits, columns, "solution of the front")
        except InputError:
            if self._options.limits is not None:
                raise
        return front.slice(order[inside[order].argmax()], 1)

    @cached_property
    def _variables(self) -> dict[str, dict[str, Any]]:
        return {x["name"]: dict(x) for x in self.view.manifest["problem"]["variables"]}

    def _drawable(self, name: str) -> Axis | None:
        return self.axis_of(name, self.columns[name]) if name in self.columns else None

    def _axis(self, name: str) -> Axis:
        if (axis := self._drawable(column_named(name, self.columns))) is None:
            raise InputError(f"{name} holds lists, which cannot be drawn; name another column.")
        return axis


def _names(given: Any) -> list[str]:
    return [] if given is None else [given] if isinstance(given, str) else listed("columns", given)
