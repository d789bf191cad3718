"""The hypervolume of the front over time, which shows whether a search has levelled off."""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from islands.report.chart import INK, NOTHING_SAVED, Chart, figure, titled
from islands.report.convergence import ENDING, curve, end_label, evaluations_axis
from islands.report.view import RunView
from moea.arrays import Floats, Ints
from moea.indicators import Hypervolume, hypervolume, normalized_hypervolume

_REFERENCE = 1.1
_LEVEL = 0.01
_NAME = "Hypervolume"


class Progress(NamedTuple):
    """The chart, and a verdict with its reason. Both are empty if there is too little history."""

    chart: Chart
    verdict: str = ""
    reason: str = ""


def chart(view: RunView) -> Chart:
    return progress(view).chart


def progress(view: RunView) -> Progress:
    if not view.snapshots:
        return Progress(Chart(None, NOTHING_SAVED))
    if not view.feasible:
        return Progress(Chart(None, "Nothing is feasible, so there is no hypervolume."))
    measure, title, caption = _measure_of(view)
    volumes = [measure(F[cv == 0]) for F, cv in view.fronts]
    stored = view.manifest["indicators"].get("hypervolume") if title == _NAME else None
    generation, y = np.array([x.generation for x in view.snapshots]), np.array(volumes)
    # The run's front also draws on the archive, which would pass for a late gain.
    verdict = _trend(view.evaluations(generation), y)
    y[-1] = measure(view.front_values[0]) if stored is None else stored
    line = curve(view, generation, y, INK, 2.6, "front")
    drawn = figure(
        [line], 300, xaxis=evaluations_axis(), yaxis=titled(title), annotations=end_label(line)
    )
    caption += " Only feasible solutions count." * view.constrained
    caption += " The values are estimates." * (not all(x.exact for x in volumes))
    return Progress(Chart(drawn, caption + ENDING + view.sampling()), *verdict)


def _measure_of(view: RunView) -> tuple[Callable[[Floats], Hypervolume], str, str]:
    """The run's own indicator if it has one above 0; else a volume under another name."""
    signs, known = view.signs, view.true_front
    point = view.manifest["spec"].get("stop", {}).get("reference")
    box = "The share of a box that the front dominates; higher is better. The box reaches from "

    def indicator(F: Floats) -> Hypervolume:
        if point is not None or known is None:
            return hypervolume(F * signs, np.array(point, float) * signs)
        return normalized_hypervolume(F * signs, known * signs, convention="front")

    def own(F: Floats) -> Hypervolume:
        return hypervolume((view.scaled(F) / _REFERENCE).clip(0, 1), np.ones(len(signs)))

    with suppress(TypeError, ValueError):  # A damaged reference point, or a flat true front.
        if (point is not None or known is not None) and indicator(view.front_values[0]) > 0:
            caption = f"{box}the true front's best values to a tenth beyond its worst."
            if point is not None:
                caption = "The volume that the front dominates, up to stop.reference."
            return indicator, _NAME, caption
    caption = f"{box}its best values to a tenth beyond its worst, so other runs have other boxes."
    return own, "Share of its own box", caption


def _trend(spent: Ints, volumes: Floats) -> tuple[str, str]:
    if len(volumes) < 3 or not volumes.max() > 0:
        return "", ""
    # Best against best, as the values fall too when solutions are crowded out.
    best = np.maximum.accumulate(volumes)
    gain = 1 - np.interp(0.75 * spent[-1], spent, best) / best[-1]
    verdict = "Still rising: a longer run may gain more." if gain > _LEVEL else "Levelled off."
    return verdict, f"The last quarter of the evaluations added {gain:.1%} to the hypervolume."
