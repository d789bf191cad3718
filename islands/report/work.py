"""The chart of each island's time, and the causes of failed evaluations."""

from collections import Counter

import numpy as np

from islands.analysis.columns import integers, scan
from islands.report.chart import NOTHING_SAVED, Chart, figure, titled
from islands.report.view import PHASES, RunView
from islands.store import layout
from islands.store.tables import numbers

_COLOURS = ("#27496d", "#5f9ad1", "#d5dbe1", "#e0a458")
_CAUSES = 10
_DISTINCT_CAUSES = 10_000
_CAUSE_LENGTH = 300


def time_chart(view: RunView) -> Chart:
    if view.metrics is None:
        return Chart(None, NOTHING_SAVED)
    island = integers(view.metrics, "island")
    seconds = np.array(
        [np.bincount(island, numbers(view.metrics, [x])[:, 0], view.islands) for x in PHASES]
    )
    shares = seconds.sum(axis=1) / (seconds.sum() or 1)
    traces = [
        {
            "type": "bar",
            "orientation": "h",
            "name": f"{name} {share:.0%}",
            "x": [spent[band.first : band.last + 1].mean() for band in view.bands],
            "y": [band.name for band in view.bands],
            "marker": {"color": colour},
            "hovertemplate": f"{name}: %{{x:.3g}} s<extra></extra>",
        }
        for name, spent, share, colour in zip(
            PHASES.values(), seconds, shares, _COLOURS, strict=True
        )
    ]
    drawn = figure(
        traces,
        170 + 20 * len(view.bands),
        barmode="stack",
        xaxis=titled("Simulated seconds" if view.simulated else "Seconds"),
        yaxis=titled(view.unit.capitalize(), type="category", autorange="reversed", dtick=1),
    )
    caption = (
        "Selecting is all of the algorithm's own work, with variation and migration. Writing "
        "includes scoring. Evaluating is summed over the workers."
    )
    if not view.simulated:
        caption += " The first to run in a process also pays for loading compiled code."
    means = f" A bar is the mean of its {view.unit}s." * (len(view.bands) < view.islands)
    return Chart(drawn, caption + means)


def failure_causes(view: RunView) -> list[tuple[str, int]]:
    """The commonest causes, each by its last line, and then the count of all others."""
    counts: Counter[str] = Counter()
    total = 0
    for part in scan(view.run, layout.FAILURES, ["cause"]):
        total += len(part)
        for entry in part["cause"].value_counts().to_pylist():
            cause = str(entry["values"]).strip().rpartition("\n")[2][:_CAUSE_LENGTH]
            if cause in counts or len(counts) < _DISTINCT_CAUSES:
                counts[cause] += entry["counts"]
    common = counts.most_common(_CAUSES)
    others = total - sum(count for _, count in common)
    return common + [("Other causes", others)] * (others > 0)
