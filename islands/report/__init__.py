"""A run or a study as one HTML page, and the page's figures for notebooks."""

from islands.report.document import write_report
from islands.report.figures import (
    bands_figure,
    box_figure,
    conflicts_figure,
    convergence_figure,
    diversity_figure,
    factor_figure,
    front_figure,
    generations_figure,
    hypervolume_figure,
    importance_figure,
    schedule_figure,
    shares_figure,
    speedup_figure,
    time_figure,
    topology_figure,
    workers_figure,
)

__all__ = [
    "bands_figure",
    "box_figure",
    "conflicts_figure",
    "convergence_figure",
    "diversity_figure",
    "factor_figure",
    "front_figure",
    "generations_figure",
    "hypervolume_figure",
    "importance_figure",
    "schedule_figure",
    "shares_figure",
    "speedup_figure",
    "time_figure",
    "topology_figure",
    "workers_figure",
    "write_report",
]
