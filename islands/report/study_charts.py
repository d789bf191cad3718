"""A study's arms side by side, on one problem and by one indicator."""

from collections.abc import Sequence
from functools import cached_property
from itertools import cycle
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from plotly.graph_objects import Figure

from islands.report.chart import (
    COLOURS,
    FAINT,
    Chart,
    Trace,
    evenly,
    figure,
    literal,
    scale_for,
    titled,
)
from islands.store.tables import numbers
from islands.study import Study
from islands.study.factors import levels_of, series
from islands.study.measures import TITLES
from islands.study.statistics import quartiles
from islands.study.tables import labelled
from moea.arrays import Floats
from moea.errors import InputError, suggestion

_BOX = ("q1", "median", "q3")
_STEPS = 60
_DOTTED_RUNS = 50
_DASHES = ("solid", "dash", "dot", "dashdot", "longdash")
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "x", "triangle-down", "cross")
_NO_RUNS = "No run of this problem has a value."

Lines = dict[tuple[str, ...], tuple[list[Any], list[Any]]]
"""The x and y of each line, by the levels that it stands for."""


class StudyView:
    def __init__(self, study: Study) -> None:
        self.study = study
        self.colours = dict(zip(study.arms, cycle(COLOURS)))
        # Dashes and symbols tell the arms apart in grey print, and once the colours repeat.
        styles = zip(cycle(_DASHES), cycle(_SYMBOLS))
        self._styles = dict(zip(study.arms, styles, strict=False))
        self.results = study.results()

    def boxes(self, indicator: str, problem: str) -> Chart:
        arms = self._by_arm(self.results, problem, [indicator])
        if not arms:
            return Chart(None, _NO_RUNS)
        traces = [
            {
                "type": "box",
                "name": literal(arm),
                "x": [values[:, 0].tolist()],
                "y": [place],
                # Plotly's own quartiles follow another rule than the tables'.
                **{k: [x] for k, x in zip(_BOX, quartiles(values[:, 0]), strict=True)},
                "orientation": "h",
                "boxpoints": "all" if len(values) <= _DOTTED_RUNS else "outliers",
                "pointpos": 0,
                "jitter": 0.5,
                "width": 0.4,
                "marker": {"color": self.colours[arm], "size": 4},
                "line": {"width": 1.5},
                "hoverinfo": "x",
            }
            for place, (arm, values) in enumerate(arms.items())
        ]
        # Names go above their boxes, since beside them they would leave a phone no room.
        label = {"xref": "paper", "x": 0, "xanchor": "left", "showarrow": False, "font_size": 12}
        names = [
            label | {"y": i - 0.42, "text": literal(labelled(self.study, arm))}
            for i, arm in enumerate(arms)
        ]
        scale = scale_for(np.concatenate(list(arms.values())))
        drawn = figure(
            traces,
            _height(len(self.colours)),
            xaxis=titled(TITLES.get(indicator, indicator), **scale),
            yaxis={"visible": False, "range": [len(arms) - 0.6, -0.7]},
            annotations=names,
            showlegend=False,
            margin={"t": 6},
        )
        return Chart(drawn, "The final value of each run, with the median and the quartiles.")

    def bands(
        self,
        indicator: str,
        problem: str,
        by: str = "evaluations",
        only: Sequence[str] | None = None,
    ) -> Chart:
        if by not in ("evaluations", "seconds") or by not in self._curves.column_names:
            raise InputError(
                f"by is {by!r}; it should be 'evaluations', or 'seconds' in a study that is "
                "simulated or stops at a time or a target."
            )
        if indicator in self.study.indicators and indicator not in self._curves.column_names:
            return Chart(None, "This has one value for a whole run, and so no curve.")
        arms = self._by_arm(self._curves, problem, ["seed", by, indicator])
        for arm in only or ():
            if arm not in self.colours:
                raise InputError(f"{arm!r} is not in this study. {suggestion(arm, self.colours)}")
        arms = {arm: rows for arm, rows in arms.items() if only is None or arm in only}
        if not arms:
            return Chart(None, _NO_RUNS)
        fills: list[Trace] = []
        lines: list[Trace] = []
        for arm, rows in arms.items():
            x, (low, median, high) = _quartiles(rows)
            colour, (dash, symbol) = self.colours[arm], self._styles[arm]
            shared = {"type": "scatter", "name": literal(arm), "legendgroup": arm}
            outline = {"x": np.r_[x, x[::-1]], "y": np.r_[low, high[::-1]], "mode": "none"}
            fill = {"fill": "toself", "fillcolor": colour, "opacity": 0.16, "hoverinfo": "skip"}
            fills.append(shared | outline | fill | {"showlegend": False})
            line = {"x": x, "y": median, "line": {"color": colour, "dash": dash}}
            marker = {"size": 7, "symbol": symbol}
            lines.append(shared | line | {"mode": "lines+markers", "marker": marker})
        scale = scale_for(np.concatenate([fill["y"] for fill in fills]))
        drawn = figure(
            fills + lines,
            _height(len(arms)),
            xaxis=titled("Evaluations", exponentformat="SI")
            if by == "evaluations"
            else titled(f"{str(self.study.clock).capitalize()} seconds"),
            yaxis=titled(TITLES.get(indicator, indicator), **scale),
            showlegend=True,
            legend={"tracegroupgap": 0},
        )
        return Chart(drawn, "Each arm's median over the seeds, in a band between its quartiles.")

    def by_factor(self, indicator: str, problem: str, factor: str) -> Chart:
        study = self.study
        if factor not in study.factors or not study.levels:
            raise InputError(f"{factor!r} is not a factor. {suggestion(factor, study.factors)}")
        if not self._by_arm(self.results, problem, [indicator]):
            return Chart(None, _NO_RUNS)
        summary = study.summary(indicator).to_pylist()
        medians = {x["arm"]: x["median"] for x in summary if x["problem"] == problem}
        levels, groups = levels_of(study, factor), series(study, factor)
        places = list(range(len(levels)))
        lines = {key: (places, [medians[arm] for arm in arms]) for key, arms in groups.items()}
        ticks = {"tickvals": places, "ticktext": list(map(literal, levels))}
        drawn = _lines(lines, titled(factor, **ticks), TITLES.get(indicator, indicator))
        return Chart(drawn, "Medians over the seeds, with a line for each level of the others.")

    def speedups(self, problem: str) -> Chart:
        lines: Lines = {}
        for row in self.study.speedups().to_pylist():
            if row["problem"] == problem:
                x, y = lines.setdefault(tuple(row["series"].split(", ")), ([], []))
                x.append(row["workers"])
                y.append(row["speedup"])
        if not lines:
            return Chart(None, f"No simulated arms on {problem} differ in their workers.")
        workers = sorted({count for x, _ in lines.values() for count in x})
        axis = titled("Simulated workers", type="log", tickvals=workers)
        drawn = _lines(lines, axis, "Speed-up")
        ideal = {"color": FAINT, "width": 1}
        drawn.add_scatter(x=workers, y=np.divide(workers, workers[0]), name="ideal", line=ideal)
        drawn.update_yaxes(type="log", dtick="D2", tickformat="~g")
        return Chart(drawn, "The median time on the fewest workers, over that on more.")

    @cached_property
    def _curves(self) -> pa.Table:
        return self.study.curves()

    def _by_arm(self, table: pa.Table, problem: str, names: list[str]) -> dict[str, Floats]:
        """The finite rows of each arm that has any. The last name is an indicator's."""
        for name, known in (problem, self.study.problems), (names[-1], self.study.indicators):
            if name not in known:
                raise InputError(f"{name!r} is not in this study. {suggestion(name, known)}")
        table = table.filter(pc.equal(table["problem"], problem))
        table = table.filter(pc.is_finite(table[names[-1]]))
        parts = {arm: table.filter(pc.equal(table["arm"], arm)) for arm in self.colours}
        return {arm: numbers(part, names) for arm, part in parts.items() if len(part)}


def _height(arms: int) -> int:
    return max(300, 70 + 44 * arms)


def _lines(lines: Lines, xaxis: dict[str, Any], title: str) -> Figure:
    """A line's first level picks its colour, and its other levels its dash and symbol."""
    colours = dict(zip(dict.fromkeys(key[:1] for key in lines), cycle(COLOURS)))
    looks = zip(cycle(_DASHES), cycle(_SYMBOLS))
    styles = dict(zip(dict.fromkeys(key[1:] for key in lines), looks, strict=False))
    traces: list[Trace] = []
    for key, (x, values) in lines.items():
        y, (dash, symbol) = np.array(values, np.float64), styles[key[1:]]
        look = {"line": {"color": colours[key[:1]], "dash": dash}, "marker": {"symbol": symbol}}
        line = {"x": x, "y": np.where(np.isfinite(y), y, np.nan), "mode": "lines+markers"}
        traces.append({"type": "scatter", "name": literal(", ".join(key))} | line | look)
    yaxis = titled(title, **scale_for(np.concatenate([trace["y"] for trace in traces])))
    height = 340 + 12 * len(lines)
    return figure(traces, height, xaxis=xaxis, yaxis=yaxis, showlegend=len(lines) > 1)


def _quartiles(rows: Floats) -> tuple[Floats, Floats]:
    """Seeds may be scored at different evaluations, so each keeps its value until its next."""
    rows = rows[np.lexsort((rows[:, 1], rows[:, 0]))]
    runs = np.split(rows[:, 1:], np.flatnonzero(np.diff(rows[:, 0])) + 1)
    x = np.unique(rows[:, 1])
    x = x[x >= max(run[0, 0] for run in runs)]
    x = x[evenly(len(x), _STEPS)]
    values = [run[run[:, 0].searchsorted(x, "right") - 1, 1] for run in runs]
    return x, np.quantile(values, [0.25, 0.5, 0.75], axis=0)
