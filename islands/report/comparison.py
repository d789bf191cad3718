"""The fronts of several runs, on one scale."""

import os
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import cycle
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import pyarrow as pa
from plotly.graph_objects import Figure

from islands.report.chart import (
    COLOURS,
    Chart,
    axes_of,
    evenly,
    figure,
    lines,
    literal,
    objective_axis,
    points,
    titled,
)
from islands.report.document import render, write_page
from islands.report.view import RunView
from islands.store.export import check_destination
from islands.store.run import Run
from islands.store.tables import numbers
from moea.arrays import Floats, Mask
from moea.decision.display import cell_text, printable
from moea.errors import InputError
from moea.indicators import hypervolume, igd_plus
from moea.ranking.extent import extent, scaled
from moea.ranking.pareto import non_dominated

Source = Run | str | os.PathLike[str]

_REFERENCE = 1.1
_DRAWN = 3000
_SYMBOLS = ("circle", "diamond", "square", "cross")
_HEADINGS = {
    "run": "Run",
    "evaluations": "Evaluations",
    "solutions": "Solutions",
    "non_dominated": "Non-dominated",
    "hypervolume": "Hypervolume, joint scale",
    "igd_plus": "IGD+ from the joint front",
}


def compare(runs: Sequence[Source] | Mapping[str, Source]) -> "Comparison":
    """Compare the fronts of several runs.

    Args:
        runs: Two or more runs, finished or not, or their folders or URIs. A dict gives them names.
            They need the same objectives, in any order.

    Returns:
        The comparison, which prints as two tables.

    Raises:
        InputError: There are fewer than two runs, one has no front yet, or their objectives differ.
    """
    sources = list(runs.values()) if isinstance(runs, Mapping) else runs
    if not isinstance(sources, list | tuple) or len(sources) < 2:
        raise InputError("compare needs a list of two or more runs.")
    opened = [x if isinstance(x, Run) else Run(x) for x in sources]
    names = list(map(str, runs)) if isinstance(runs, Mapping) else _names(opened)
    return Comparison(dict(zip(names, opened, strict=True)))


class Comparison:
    """The fronts of several runs, as `islands.compare` gives them.

    The joint front is the solutions that none of any run dominates. Each objective is scaled to its
    range there. A feasible solution dominates every infeasible one.

    Args:
        runs: The runs by name.

    Attributes:
        notes: Sentences on what makes the comparison uneven.

    Raises:
        InputError: A run has no front yet, or the objectives differ.
    """

    def __init__(self, runs: Mapping[str, Run]) -> None:
        self._views = {name: RunView(run) for name, run in runs.items()}
        self._first = first = next(iter(self._views.values()))
        self._F: dict[str, Floats] = {}
        for name, view in self._views.items():
            if set(view.labels) != set(first.labels):
                raise InputError(
                    f"{first.run.location} has the objectives {', '.join(first.labels)}, and "
                    f"{view.run.location} has {', '.join(view.labels)}; compare runs with the same."
                )
            if view.front is None:
                raise InputError(f"{view.run.location} has no front yet; compare it later.")
            F = numbers(view.front, first.objectives) * first.signs
            self._F[name] = F[~np.isnan(F).any(axis=1)]
        self._cv = {name: view.front_values[1].min() for name, view in self._views.items()}
        least = min(self._cv.values())
        pool = np.vstack([F for name, F in self._F.items() if self._cv[name] == least])
        if not len(pool):
            raise InputError("none of these runs has a solution with objectives; search longer.")
        self._joint = pool[non_dominated(pool)]
        self._extent = extent(self._joint)
        self.notes = self._notes()

    def summary(self) -> pa.Table:
        """Score each run.

        Returns:
            A row for each `run`: its `evaluations`, the `solutions` of its front, and how many of
            them are `non_dominated` by any run. `hypervolume` is the share of a box that reaches a
            tenth beyond the joint front, and `igd_plus` the distance from that front. Both are null
            if nothing is feasible.
        """
        return pa.Table.from_pylist([self._scores(name) for name in self._F])

    def dominance(self) -> pa.Table:
        """Count who dominates whom.

        Returns:
            A row for each `run` and `other` run: how many solutions of the other are `dominated` by
            one of the run's, and their `share` of its front. Equal solutions do not count.
        """
        rows = [
            {"run": a, "other": b, "dominated": int(x.sum()), "share": x.sum() / max(1, len(x))}
            for (a, b), x in self._dominated.items()
        ]
        return pa.Table.from_pylist(rows)

    def figure(self) -> Figure:
        """Draw the fronts in one plot. Solutions that another run dominates are pale.

        Returns:
            A scatter plot of 2 or 3 objectives, and parallel coordinates of more.
        """
        labels, signs, traces = self._first.labels, self._first.signs, []
        scatter = len(labels) in (2, 3)
        for (name, F), colour, symbol in zip(self._F.items(), cycle(COLOURS), cycle(_SYMBOLS)):
            rows = evenly(len(F), max(100, _DRAWN // len(self._F)))
            for pale in True, False:
                part = F[rows[self._beaten(name)[rows] == pale]]
                if scatter:
                    trace = points(part * signs, colour, 8, labels)
                    trace["marker"]["symbol"] = symbol + "-open" * pale
                else:
                    trace = lines(scaled(part, *self._extent), colour, 0.15 if pale else 0.55)
                if len(part):
                    traces.append(trace | {"name": literal(name + ", dominated" * pale)})
        layout = axes_of(labels, signs) if scatter else {"xaxis": objective_axis(labels)}
        if not scatter:
            layout["yaxis"] = titled("0 is the joint front's best, and 1 its worst")
        return figure(traces, 520, **layout, showlegend=True, legend={"itemsizing": "constant"})

    def write(self, out: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
        """Write the plot and the tables as one HTML file that works offline.

        Args:
            out: The file to write, ending in `.html` or `.htm`.
            overwrite: Replace the file if it exists.

        Returns:
            The path of the file.

        Raises:
            InputError: `out` exists or cannot be written.
        """
        check_destination(out, (".html", ".htm"), overwrite=overwrite)
        count, caption = len(self._first.labels), "Better is down or to the left. "
        caption += "Solutions that another run dominates are " + (
            "hollow." if count < 4 else "pale."
        )
        if max(map(len, self._F.values())) > (most := max(100, _DRAWN // len(self._F))):
            caption += f" Sampled: at most {most:,} solutions of a run are drawn."
        chart = Chart(self.figure(), caption, 45 * count)
        content = {"title": "Runs compared", "fronts": chart, "notes": self.notes}
        write_page(out, render("comparison.html", content | {"tables": self._tables()}))
        return Path(out)

    def __repr__(self) -> str:
        parts = []
        for title, rows in self._tables().items():
            cells = [list(map(printable, row)) for row in rows]
            first, *widths = (max(map(len, column)) for column in zip(*cells, strict=True))
            body = (
                "  ".join([x.ljust(first), *map(str.rjust, rest, widths)]) for x, *rest in cells
            )
            parts.append("\n".join([f"{title}:", *body]))
        return "\n\n".join([*parts, *map(printable, self.notes)])

    def _tables(self) -> dict[str, list[list[str]]]:
        """Both tables as text by their titles, each with its headings first."""
        scores = [[_text(x) for x in row.values()] for row in self.summary().to_pylist()]
        shares = {pair: f"{x.sum():,} of {len(x):,}" for pair, x in self._dominated.items()}
        grid = [[a, *(shares.get((a, b), "-") for b in self._F)] for a in self._F]
        return {
            "The fronts on one scale": [list(_HEADINGS.values()), *scores],
            "Solutions of each column's run that the row's run dominates": [["", *self._F], *grid],
        }

    def _scores(self, name: str) -> dict[str, Any]:
        view, (best, width) = self._views[name], self._extent
        volume = distance = None
        if view.feasible:
            Z = (self._F[name] - best) / width
            volume = float(hypervolume(Z / _REFERENCE, np.ones(len(best))))
            joint = (self._joint - best) / width
            distance = float(igd_plus(Z, joint[evenly(len(joint), _DRAWN)]))
        counts = view.manifest["evaluations"], len(self._F[name]), int((~self._beaten(name)).sum())
        return dict(zip(_HEADINGS, [name, *counts, volume, distance], strict=True))

    @cached_property
    def _dominated(self) -> dict[tuple[str, str], Mask]:
        """For each pair of runs, the solutions of the second that one of the first dominates."""
        found = {}
        for a, b in ((a, b) for a in self._F for b in self._F if a != b):
            found[a, b] = np.full(len(self._F[b]), self._cv[a] < self._cv[b])
            if self._cv[a] == self._cv[b]:  # No solution of a front dominates another of it.
                found[a, b] = ~non_dominated(np.vstack([self._F[a], self._F[b]]))[len(self._F[a]) :]
        return found

    def _beaten(self, name: str) -> Mask:
        return np.asarray(np.any([x for (_, b), x in self._dominated.items() if b == name], axis=0))

    def _notes(self) -> list[str]:
        notes = [
            f"Nothing is feasible in {x}." for x, view in self._views.items() if not view.feasible
        ]
        for name, view in self._views.items():
            if view.manifest["status"] != "finished":
                notes.append(f"{name} has not finished; this is its last checkpoint.")
        if len({x.manifest["problem"]["fingerprint"] for x in self._views.values()}) > 1:
            notes.append("The runs' problems differ, though their objectives have the same names.")
        return notes


def _names(runs: list[Run]) -> list[str]:
    """The folders' own names if those differ, or else their paths."""
    paths = [run.location for run in runs]
    for names in [PurePosixPath(path).name for path in paths], paths:
        if len(set(names)) == len(names) and all(names):
            return names
    raise InputError(f"{max(paths, key=paths.count)} is given twice; name each run once.")


def _text(value: Any) -> str:
    return "-" if value is None else f"{value:,}" if isinstance(value, int) else cell_text(value, 4)
