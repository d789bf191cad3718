"""One figure for each paper: our means against its means, problem by problem."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from islands.report.chart import COLOURS, FAINT
from reproduction.results import MAXIMISED, Result

_MARKERS = "os^Dvx"


def write_figure(results: list[Result], path: Path) -> None:
    """A panel for each indicator, and a mark for each arm and number of objectives."""
    arms = list(dict.fromkeys(x.arm for x in results))
    problems = list(dict.fromkeys(x.case.problem for x in results))
    indicators = list(dict.fromkeys(x.indicator for x in results))
    figure = Figure(figsize=(9, 3), layout="constrained")
    panels = figure.subplots(1, len(indicators), squeeze=False)[0]
    for panel, indicator in zip(panels, indicators, strict=True):
        is_difference = indicator in MAXIMISED
        for number, arm in enumerate(arms):
            own = [x for x in results if (x.arm, x.indicator) == (arm, indicator)]
            ours, theirs = np.array([(x.mean, x.published.mean) for x in own]).T
            shift = 0.7 * ((number + 0.5) / len(arms) - 0.5)
            panel.scatter(
                [problems.index(x.case.problem) + shift for x in own],
                ours - theirs if is_difference else ours / theirs,
                s=16,
                color=COLOURS[number],
                marker=_MARKERS[number],
                label=arm if panel is panels[0] else None,
            )
        panel.axhline(0 if is_difference else 1, color=FAINT, zorder=0)
        for edge in np.arange(len(problems) - 1) + 0.5:
            panel.axvline(edge, color="#e9edf1", linewidth=0.8, zorder=0)
        panel.set_xlim(-0.5, len(problems) - 0.5)
        panel.set_yscale("linear" if is_difference else "log")
        relation, better = ("minus", "up") if is_difference else ("over", "down")
        panel.set_ylabel(f"{indicator}, ours {relation} published\n({better} is better)", size=9)
        panel.set_xticks(range(len(problems)), problems, rotation=45 * (len(panels) > 1))
        panel.tick_params(labelsize=8)
    figure.legend(loc="outside upper center", ncols=len(arms), frameon=False, fontsize=8)
    figure.savefig(path, dpi=110, metadata={"Software": None})
