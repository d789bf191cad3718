"""What `islands show` prints of a study, finished or not."""

import math
import shlex
from typing import Any

from islands.study.reading import Study
from islands.study.tables import markdown
from moea.decision.display import printable


def overview(study: Study) -> str:
    """The tables, the state of the runs, and what to do next."""
    finished, total = study.progress()
    if study.status == "finished":
        then = f"islands report {shlex.quote(study.location)} --out report.html"
    else:
        then = "repeat its command to do the missing runs"
        then = f"wait for it, or {then}" if study.status == "running" else then
    state = "not finished" if study.status == "running" else study.status
    lines = markdown(study, brief=True).splitlines()
    lines += [
        "",
        f"Status   {state}; {finished:,} of {total:,} runs are stored",
        f"Next     {then}",
    ]
    return "\n".join(map(printable, lines))


def overview_values(study: Study) -> dict[str, Any]:
    """The same for JSON, with each arm's whole spec."""
    finished, total = study.progress()
    names = ("name", "status", "problems", "arms", "baseline", "seeds", "indicators")
    values = {name: getattr(study, name) for name in names}
    values |= {"runs": total, "finished_runs": finished, "settings": None}
    if study.has_settings:
        values["settings"] = {
            problem: {arm: study.settings(problem, arm) for arm in study.arms}
            for problem in study.problems
        }
    if study.status != "running":
        values["results"] = {
            name: {
                "best": study.best(name),
                "friedman_p": study.friedman_p(name),
                "ranks": study.ranks(name).to_pylist(),
                "summary": [_finite(row) for row in study.summary(name).to_pylist()],
            }
            for name in study.indicators
        }
        values["speedups"] = [_finite(row) for row in study.speedups().to_pylist()]
    return values


def _finite(row: dict[str, Any]) -> dict[str, Any]:
    """JSON has no infinity, which is the score of a run with nothing feasible."""
    return {k: None if isinstance(x, float) and not math.isfinite(x) else x for k, x in row.items()}
