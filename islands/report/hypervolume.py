"""The hypervolume of the populations over time, which shows whether a search has converged."""

import numpy as np

from islands.report.chart import INK, NOTHING_SAVED, Chart, figure
from islands.report.convergence import curve, evaluations_axis
from islands.report.view import RunView
from moea.indicators import hypervolume
from moea.ranking.pareto import non_dominated

_REFERENCE = 1.1
_LEVEL = 0.01


def chart(view: RunView) -> Chart:
    if not view.snapshots:
        return Chart(None, NOTHING_SAVED)
    if not view.feasible:
        return Chart(None, "Nothing is feasible, so there is no hypervolume.")
    corner, volumes = np.ones(len(view.objectives)), []
    for snapshot in view.snapshots:
        F = view.scaled(snapshot.F[snapshot.cv == 0]) / _REFERENCE
        F = F[(corner > F).all(axis=1)].clip(min=0)
        volumes.append(hypervolume(F[non_dominated(F)], corner))
    generation, y = np.array([x.generation for x in view.snapshots]), np.array(volumes)
    drawn = figure(
        [curve(view, generation, y, INK, 2.6, "all")],
        300,
        xaxis=evaluations_axis(),
        yaxis={"title": {"text": "Hypervolume"}},
    )
    caption = (
        "The share of a box that the populations dominate; higher is better. The box reaches from "
        "the front's best values to a tenth beyond its worst, so other runs have other boxes."
    )
    caption += " Only feasible solutions count." * view.constrained
    caption += " The values are estimates." * (not all(x.exact for x in volumes))
    spent = view.evaluations(generation)
    if len(y) > 2 and y[-1] > 0:
        # Best against best, as the values fall too when solutions are crowded out.
        best = np.maximum.accumulate(y)
        gain = 1 - np.interp(0.75 * spent[-1], spent, best) / best[-1]
        trend = "Still rising: a longer run may gain more" if gain > _LEVEL else "Levelled off"
        change = f"The last quarter of the evaluations added {gain:.1%} to its best value."
        caption = f"{trend}. {change} {caption}"
    return Chart(drawn, caption + view.sampling())
