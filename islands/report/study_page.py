"""What a study's page says and shows."""

from typing import Any

from islands.report.chart import Chart
from islands.report.study_charts import StudyView
from islands.study import Study, tables
from islands.study.measures import OF_TIME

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
        "colours": view.colours | {tables.labelled(study, x): y for x, y in view.colours.items()},
        "figures": [(name, f"{len(items):,}") for name, items in counts.items()],
        "settings": tables.settings_table(study),
        "menu": len(study.problems) > _PROBLEMS_AT_ONCE,
        "indicators": [_indicator(view, name) for name in study.indicators],
        "failed": failed[:_FAILURES],
        "unlisted": len(failed[_FAILURES:]),
    }


def _charts(view: StudyView, name: str, problem: str) -> dict[str, Chart]:
    study, charts = view.study, {"boxes": view.boxes(name, problem)}
    if name not in OF_TIME and name != "takeover":
        charts["bands"] = view.bands(name, problem)
        if study.clock:
            charts["bands-by-time"] = view.bands(name, problem, "seconds")
    by_factor = {}
    if len(study.factors) > 1 and study.levels:
        by_factor = {x: view.by_factor(name, problem, x) for x in study.factors}
    if name == study.indicators[0] and (speedups := view.speedups(problem)).figure is not None:
        by_factor["speed-up"] = speedups
    return by_factor | charts


def _indicator(view: StudyView, name: str) -> dict[str, Any]:
    study, table = view.study, tables.comparison_table(view.study, name)
    ranks = study.ranks(name).sort_by("mean_rank").to_pylist()
    marks = dict(zip(study.arms, table.totals[0][1:], strict=True)) if table.totals else {}
    tests = {(row["problem"], row["arm"]): row for row in study.summary(name).to_pylist()}
    by_factor = tables.is_by_factor(study)
    speedups = tables.speedup_table(study) if name == study.indicators[0] else None
    extra = [*tables.indicator_tables(study, name), speedups]
    problems = [
        {
            "name": problem,
            "entries": dict(zip(study.arms, row[1:], strict=True)),
            "best": study.best(name, problem),
            "charts": _charts(view, name, problem),
        }
        for problem, row in zip(study.problems, table.rows, strict=True)
    ]
    return {
        "key": name,
        "label": table.title,
        "verdict": tables.verdict(study, name),
        "caption": table.caption,
        "tables": [x for x in extra if x and (by_factor or x.key != name)],
        "by_factor": by_factor,
        "ranks": {row["arm"]: row["mean_rank"] for row in ranks},
        "marks": marks,
        "tests": tests,
        "problems": problems,
    }
