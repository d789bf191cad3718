"""How near the populations came, and how varied they stayed, against evaluations."""

from collections.abc import Callable
from typing import Any

import numpy as np

from islands.analysis import diversity
from islands.analysis.columns import integers
from islands.report.chart import (
    COLOURS,
    INK,
    NOTHING_SAVED,
    Chart,
    Trace,
    evenly,
    figure,
    scale_for,
    titled,
)
from islands.report.view import RunView, Snapshot
from islands.scoring import REFERENCE_POINTS, indicator_units
from islands.store.summary import has_scaled_indicators
from islands.store.tables import numbers
from moea.arrays import Floats, Ints
from moea.indicators import igd_plus
from moea.ranking.front import spread_subset

_ISLANDS = 60
_POINTS = 200
ENDING = (
    " The black line is the front of each generation's populations, and ends at the run's front, "
    "which also draws on the archive and the history."
)

Measure = Callable[[Floats, Floats], float]
"""Scores objectives, in the user's signs, with their constraint violations."""


def chart(view: RunView) -> Chart:
    if not view.snapshots:
        return Chart(None, NOTHING_SAVED)
    measure, title, caption = measure_of(view)
    sampled = np.array([snapshot.generation for snapshot in view.snapshots])
    overall = front_scores(view)
    islands = evenly(view.islands, _ISLANDS)[: None if view.islands > 1 or len(sampled) == 1 else 0]
    traces, values, named = [], [overall], set()
    for island in islands:
        generation, y = _logged(view, island)
        if len(generation) <= len(sampled):
            generation, y = sampled, np.array([_own(measure, x, island) for x in view.snapshots])
        band = next(band for band in view.bands if island <= band.last)
        trace = curve(view, generation, y, band.colour, 1.4, f"{view.unit} {island}")
        traces.append(trace | band.legend() | {"showlegend": band not in named})
        values.append(y)
        named.add(band)
    traces.append(curve(view, sampled, overall, INK, 2.6, "front") | {"name": "front"})
    scale = scale_for(np.concatenate(values))
    caption += ENDING
    if view.islands > _ISLANDS:
        caption += f" Sampled: {_ISLANDS} of {view.islands:,} {view.unit}s have a line."
    drawn = figure(
        traces,
        xaxis=evaluations_axis(),
        yaxis=titled(title, **scale),
        legend={"title": {"text": view.unit.capitalize()}},
        annotations=end_label(traces[-1], log=scale["type"] == "log"),
    )
    return Chart(drawn, caption + view.sampling())


def diversity_chart(view: RunView) -> Chart:
    if not view.snapshots:
        return Chart(None, NOTHING_SAVED)
    table = diversity(view.run, generation=view.generations)
    generation, group = np.unique(integers(table, "generation"), return_inverse=True)
    size, *distances = numbers(table, ["size", "within", "between"]).T
    names = [f"within {view.unit}s", f"between {view.unit}s"][: 1 + (view.islands > 1)]
    traces = []
    for name, distance, colour in zip(names, distances, COLOURS, strict=False):
        y = np.sqrt(np.bincount(group, size * distance**2) / np.bincount(group, size))
        traces.append(curve(view, generation, y, colour, 2.2, name) | {"name": name})
    drawn = figure(
        traces,
        xaxis=evaluations_axis(),
        yaxis=titled("Distance", rangemode="tozero"),
        showlegend=True,
    )
    caption = (
        f"Root mean square distance of solutions from their {view.unit}'s centre, and of those "
        "centres from the common one, with variables scaled to their bounds."
    )
    return Chart(drawn, caption + view.sampling())


def front_scores(view: RunView) -> Floats:
    """The score of each snapshot's front. The last is the run's front's, as in its summary."""
    measure = measure_of(view)[0]
    scores = np.array([measure(*front) for front in [*view.fronts[:-1], view.front_values]])
    if view.true_front is not None:  # It may be a sample of the one that the run has used.
        scores[-1] = view.manifest["indicators"].get("igd_plus", scores[-1])
    return scores


def measure_of(view: RunView) -> tuple[Measure, str, str]:
    """The score of a population, its name, and a sentence on what it means."""
    if not view.feasible:
        caption = "Nothing is feasible, so this is the least constraint violation."
        return lambda F, cv: float(cv.min(initial=np.inf)), "Constraint violation", caption
    scale: Callable[[Floats], Floats]
    if view.true_front is not None:
        scaled = has_scaled_indicators(view.manifest)
        factors = view.signs / indicator_units(view.true_front, scaled)
        reference, scale = view.true_front * factors, lambda F: F * factors
        units = ", in units of its range" * scaled
        title, caption = "IGD+", f"Distance (IGD+) from the true front{units}; lower is better."
    else:
        own = view.scaled(numbers(view.front, view.objectives))
        reference = own[spread_subset(own, REFERENCE_POINTS)]
        scale = view.scaled
        title = "IGD+ from the run's own front"
        caption = (
            "No true front is known, so this is the distance (IGD+) from the run's own front, "
            "scaled to its range. It ends at 0 however good that front is."
        )

    def distance(F: Floats, cv: Floats) -> float:
        return igd_plus(scale(F[cv == 0]), reference) if (cv == 0).any() else np.nan

    return distance, title, caption + " Only feasible solutions count." * view.constrained


def _own(measure: Measure, snapshot: Snapshot, island: int) -> float:
    rows = snapshot.island == island
    return measure(snapshot.F[rows], snapshot.cv[rows])


def _logged(view: RunView, island: int) -> tuple[Ints, Floats]:
    """The IGD+ that an island measured as it ran, which outlasts a sparse history."""
    if view.true_front is None or not view.feasible:
        return np.empty(0, np.int64), np.empty(0)
    scores = view.logged_scores
    generation, y = scores[scores[:, 0] == island, 1:].T
    rows = generation.argsort()[evenly(len(y), _POINTS)]
    return generation[rows].astype(np.int64), y[rows]


def curve(view: RunView, generation: Ints, y: Floats, colour: str, width: float, who: str) -> Trace:
    return {
        "type": "scatter",
        "mode": "lines" if np.isfinite(y).sum() > 3 else "lines+markers",
        "x": view.evaluations(generation),
        "y": np.where(np.isfinite(y), y, np.nan),
        "customdata": generation,
        "line": {"color": colour, "width": width},
        "hovertemplate": f"%{{y:.4g}} in generation %{{customdata}}<extra>{who}</extra>",
    }


def end_label(line: Trace, *, log: bool = False) -> list[dict[str, Any]]:
    """An annotation with a line's last value."""
    x, y = line["x"][-1], line["y"][-1]
    place = {"x": x, "y": np.log10(y) if log else y, "xanchor": "right", "yanchor": "bottom"}
    look = {"text": f"{y:.4g}", "showarrow": False, "yshift": 4, "bgcolor": "white"}
    return [place | look] if np.isfinite(y) else []


def evaluations_axis() -> dict[str, Any]:
    return titled("Evaluations of the run", exponentformat="SI", rangemode="tozero")
