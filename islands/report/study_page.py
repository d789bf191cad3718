"""What a study's page says and shows."""

from typing import Any

from islands.report.study_charts import StudyView
from islands.study import Study, tables

_FAILURES = 50
_PROBLEMS_AT_ONCE = 4
"""With more problems, a menu chooses the one whose figures are drawn."""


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
        "settings": tables.settings_table(study),
        "menu": len(study.problems) > _PROBLEMS_AT_ONCE,
        "indicators": [_indicator(view, name) for name in study.indicators],
        "failed": failed[:_FAILURES],
        "unlisted": len(failed[_FAILURES:]),
    }


def _indicator(view: StudyView, name: str) -> dict[str, Any]:
    study, table = view.study, tables.comparison_table(view.study, name)
    ranks = study.ranks(name).sort_by("mean_rank").to_pylist()
    marks = dict(zip(study.arms, table.totals[0][1:], strict=True)) if table.totals else {}
    tests = {(row["problem"], row["arm"]): row for row in study.summary(name).to_pylist()}
    problems = [
        {
            "name": problem,
            "entries": dict(zip(study.arms, row[1:], strict=True)),
            "best": study.best(name, problem),
            "boxes": view.boxes(name, problem),
            "bands": view.bands(name, problem),
        }
        for problem, row in zip(study.problems, table.rows, strict=True)
    ]
    return {
        "key": name,
        "label": table.title,
        "verdict": tables.verdict(study, name),
        "caption": table.caption,
        "ranks": {row["arm"]: row["mean_rank"] for row in ranks},
        "marks": marks,
        "tests": tests,
        "problems": problems,
    }
