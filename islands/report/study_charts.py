"""A study's arms side by side, on one problem and by one indicator."""

from functools import cached_property
from itertools import cycle

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from islands.report.chart import (
    COLOURS,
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
from islands.study.tables import INDICATORS
from moea.arrays import Floats
from moea.errors import InputError, suggestion

_STEPS = 60
_DOTTED_RUNS = 50
_DASHES = ("solid", "dash", "dot", "dashdot", "longdash")
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "x", "triangle-down", "cross")
_NO_RUNS = "No run of this problem has a value."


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
                "x": values[:, 0],
                "y0": place,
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
        names = [label | {"y": i - 0.42, "text": literal(arm)} for i, arm in enumerate(arms)]
        scale = scale_for(np.concatenate(list(arms.values())))
        drawn = figure(
            traces,
            self._height,
            xaxis=titled(INDICATORS.get(indicator, indicator), **scale),
            yaxis={"visible": False, "range": [len(arms) - 0.6, -0.7]},
            annotations=names,
            showlegend=False,
            margin={"t": 6},
        )
        return Chart(drawn, "The final value of each run, with the median and the quartiles.")

    def bands(self, indicator: str, problem: str) -> Chart:
        arms = self._by_arm(self._curves, problem, ["seed", "evaluations", indicator])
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
            self._height,
            xaxis=titled("Evaluations", exponentformat="SI"),
            yaxis=titled(INDICATORS.get(indicator, indicator), **scale),
            showlegend=True,
            legend={"tracegroupgap": 0},
        )
        return Chart(drawn, "Each arm's median over the seeds, in a band between its quartiles.")

    @property
    def _height(self) -> int:
        return max(300, 70 + 44 * len(self.colours))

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


def _quartiles(rows: Floats) -> tuple[Floats, Floats]:
    """Seeds may be scored at different evaluations, so each keeps its value until its next."""
    rows = rows[np.lexsort((rows[:, 1], rows[:, 0]))]
    runs = np.split(rows[:, 1:], np.flatnonzero(np.diff(rows[:, 0])) + 1)
    x = np.unique(rows[:, 1])
    x = x[x >= max(run[0, 0] for run in runs)]
    x = x[evenly(len(x), _STEPS)]
    values = [run[run[:, 0].searchsorted(x, "right") - 1, 1] for run in runs]
    return x, np.quantile(values, [0.25, 0.5, 0.75], axis=0)
