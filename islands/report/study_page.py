"""What a study's page says and shows."""

from typing import Any

from islands.report.chart import INDICATORS, counted
from islands.report.study_charts import StudyView
from islands.study import Study

_FAILURES = 50


def content(study: Study) -> dict[str, Any]:
    view = StudyView(study)
    runs = view.results.select(["problem", "arm", "seed", "status", "error"]).to_pylist()
    failed = [run for run in runs if run["status"] != "finished"]
    counts = {"Arms": study.arms, "Problems": study.problems, "Seeds": study.seeds, "Runs": runs}
    if failed:
        counts["Failed runs"] = failed
    return {
        "title": study.name,
        "study": study,
        "colours": view.colours,
        "figures": [(name, f"{len(items):,}") for name, items in counts.items()],
        "indicators": [_indicator(view, name) for name in study.indicators],
        "failed": failed[:_FAILURES],
        "unlisted": len(failed[_FAILURES:]),
    }


def _indicator(view: StudyView, name: str) -> dict[str, Any]:
    study, label = view.study, INDICATORS.get(name, name)
    ranks = study.ranks(name).drop_null().sort_by("mean_rank").to_pylist()
    cells = {(row["problem"], row["arm"]): row for row in study.summary(name).to_pylist()}
    problems = []
    for problem in study.problems:
        medians = [x for arm in study.arms if (x := cells[problem, arm]["median"]) is not None]
        boxes, bands = view.boxes(name, problem), view.bands(name, problem)
        if bands.figure is not None:
            bands.figure.update_layout(showlegend=False)  # The boxes beside it name the colours.
        best = (max if name in study.maximised else min)(medians, default=None)
        problems.append({"name": problem, "best": best, "boxes": boxes, "bands": bands})
    return {
        "label": label,
        "verdict": _verdict(label, ranks, study.friedman_p(name)),
        "method": study.method(name),
        "ranks": {row["arm"]: row["mean_rank"] for row in ranks} or dict.fromkeys(study.arms),
        "cells": cells,
        "problems": problems,
    }


def _verdict(label: str, ranks: list[dict[str, Any]], p_value: float | None) -> str:
    if not ranks:
        return f"No problem has {label} for every arm, so there are no ranks."
    best = ranks[0]["mean_rank"]
    first = [row["arm"] for row in ranks if row["mean_rank"] == best]
    who = first[0] if len(first) == 1 else f"{counted(len(first), 'arm')}, tied"
    test = "" if p_value is None else f" Friedman's test gives p = {p_value:.2g}."
    return f"Best mean rank by {label}: {who} ({best:.2f}).{test}"
