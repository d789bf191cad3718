"""A grid's arms by factor: the effect of each, and the speed-up from more workers."""

import math
from collections import defaultdict
from typing import TYPE_CHECKING, Any

import numpy as np

from islands.study.statistics import friedman

if TYPE_CHECKING:
    from islands.study.reading import Study

Row = dict[str, Any]


def series(study: "Study", factor: str | None) -> dict[tuple[str, ...], list[str]]:
    """The grid's arms that differ in this factor alone, by the levels of the other factors."""
    found = defaultdict(list)
    for arm, levels in study.levels.items():
        found[tuple(x for name, x in levels.items() if name != factor)].append(arm)
    return dict(found)


def levels_of(study: "Study", factor: str) -> list[str]:
    return list(dict.fromkeys(levels[factor] for levels in study.levels.values()))


def effects(study: "Study", indicator: str) -> list[Row]:
    """Each level's mean rank among its factor's, over the problems and the other levels."""
    sign = -1 if indicator in study.maximised else 1
    summary = [row for row in study.summary(indicator).to_pylist() if row["runs"]]
    medians = {(row["problem"], row["arm"]): sign * row["median"] for row in summary}
    rows = []
    for factor in study.factors if study.levels else ():
        levels, groups = levels_of(study, factor), series(study, factor).values()
        blocks = [
            [medians[problem, arm] for arm in arms]
            for problem in study.problems
            for arms in groups
            if all((problem, arm) in medians for arm in arms)
        ]
        ranks, p_value = friedman(np.reshape(blocks, (-1, len(levels))))
        rows += [
            {"factor": factor, "level": x, "mean_rank": rank, "blocks": len(blocks), "p": p_value}
            for x, rank in zip(levels, ranks, strict=True)
        ]
    return rows


def workers_of(study: "Study", problem: str, arm: str) -> int | None:
    spec = study.settings(problem, arm)["spec"] if study.has_settings else {}
    workers: int | None = spec.get("simulate", {}).get("workers")
    return workers


def scaling_series(study: "Study", problem: str) -> dict[tuple[str, ...], list[str]]:
    """The groups of arms within which the simulated workers vary, the fewest first.

    They are the series of the factor that sets the workers, or else all simulated arms.
    """
    workers = {arm: count for arm in study.arms if (count := workers_of(study, problem, arm))}

    def vary(arms: list[str]) -> bool:
        return all(arm in workers for arm in arms) and len({workers[arm] for arm in arms}) > 1

    choices = [series(study, factor) for factor in study.factors if study.levels]
    choices.append({(): list(workers)})
    for groups in choices:
        if all(map(vary, groups.values())):
            return {key: sorted(arms, key=workers.__getitem__) for key, arms in groups.items()}
    return {}


def speedups(study: "Study", indicator: str) -> list[Row]:
    """Each arm's median time, against that of the arm with the fewest workers in its series."""
    summary = {(row["problem"], row["arm"]): row for row in study.summary(indicator).to_pylist()}
    rows = []
    for problem in study.problems:
        for key, arms in scaling_series(study, problem).items():
            first, fewest = summary[problem, arms[0]]["median"], workers_of(study, problem, arms[0])
            for arm in arms:
                seconds, workers = summary[problem, arm]["median"], workers_of(study, problem, arm)
                row: Row = {"problem": problem, "series": ", ".join(key), "arm": arm}
                row |= {"workers": workers, "seconds": seconds}
                if workers and fewest and all(x and math.isfinite(x) for x in (first, seconds)):
                    row["speedup"] = first / seconds
                    row["efficiency"] = first / seconds * fewest / workers
                rows.append(row)
    return rows
