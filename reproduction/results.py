"""Our scores beside the published ones, and the data file that holds them all."""

import csv
from pathlib import Path
from typing import NamedTuple

import numpy as np

from moea.arrays import Floats
from reproduction.protocols import ARMS
from reproduction.runs import Scores
from reproduction.tables import Case, Published, table_of

MAXIMISED = ("HV", "DM")


class Result(NamedTuple):
    paper: str
    arm: str
    case: Case
    indicator: str
    ours: Floats
    published: Published

    @property
    def mean(self) -> float:
        return float(self.ours.mean())


def results_of(scores: Scores) -> list[Result]:
    return [
        Result(
            paper,
            arm,
            case,
            indicator,
            np.array([run[indicator] for run in runs]),
            table_of(paper)[case, indicator, ARMS[paper][arm].published],
        )
        for (paper, arm, case), runs in scores.items()
        for indicator in runs[0]
    ]


def write_data(results: list[Result], path: Path) -> None:
    header = "paper,arm,problem,n_obj,indicator,published_mean,published_std,runs,mean,std,median"
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header.split(","))
        for x in results:
            std = f"{x.ours.std(ddof=1):.3g}" if len(x.ours) > 1 else ""
            ours = len(x.ours), f"{x.mean:.5g}", std, f"{np.median(x.ours):.5g}"
            writer.writerow([x.paper, x.arm, *x.case, x.indicator, *x.published, *ours])
