"""The report's charts as plotly figures, for notebooks."""

from collections.abc import Sequence

from plotly.graph_objects import Figure

from islands.report import (
    convergence,
    generations,
    hypervolume,
    migration,
    relations,
    schedule,
    study_charts,
    work,
    workers,
)
from islands.report.chart import NOTHING_SAVED, Chart
from islands.report.front import FrontView, Options
from islands.report.view import RunView
from islands.store.run import Run
from islands.study import Study
from moea.decision.choice import ByObjective
from moea.decision.limits import Limits
from moea.errors import InputError


def front_figure(
    run: Run,
    *,
    color: str | None = None,
    axes: Sequence[str] | None = None,
    scatter: Sequence[str] | None = None,
    weights: ByObjective = None,
    limits: Limits = None,
    aim: ByObjective = None,
) -> Figure:
    """Draw the front, with the chosen solution marked. Better is always down or left.

    Args:
        run: A run, finished or not.
        color: The column to colour by; by default the most important variable.
        axes: The columns of the parallel coordinates.
        scatter: The two or three columns of the scatter plot.
        weights: As in `Run.choose`, for the solution that is marked as chosen.
        limits: As in `Run.choose`. Solutions outside them are grey.
        aim: As in `Run.choose`.

    Returns:
        The chart that `axes` or `scatter` asks for. By default a scatter plot of 2 or 3 objectives,
        and parallel coordinates of more.

    Raises:
        InputError: The run has saved nothing to draw yet, its `run.json` is damaged, a column is
            unknown, or nothing meets the limits.
    """
    view = RunView(run)
    if view.front is None:
        raise InputError(NOTHING_SAVED)
    return FrontView(view, Options(color, axes, scatter, weights, limits, aim)).figure()


def schedule_figure(
    run: Run, *, weights: ByObjective = None, limits: Limits = None, aim: ByObjective = None
) -> Figure:
    """Draw a reservoir's inflow, release and level.

    Args:
        run: A run of the `reservoir` problem, finished or not.
        weights: As in `Run.choose`, for the solution that is drawn as chosen.
        limits: As in `Run.choose`.
        aim: As in `Run.choose`.

    Returns:
        The flows above the level, for the chosen solution and the two ends of the front.

    Raises:
        InputError: The run holds no flood or has saved nothing yet, or nothing meets the limits.
    """
    chart = schedule.chart(RunView(run), Options(weights=weights, limits=limits, aim=aim))
    if chart is None:
        raise InputError(f"{run.location} holds no flood; give a run of the reservoir problem.")
    return _figure(chart)


def conflicts_figure(run: Run) -> Figure:
    """Draw which objectives conflict, and which move together.

    Args:
        run: A run, finished or not.

    Returns:
        The correlations of `analysis.conflicts` as a heat map, in per cent.

    Raises:
        InputError: The run has no checkpoint yet, or its `run.json` is damaged.
    """
    return _figure(relations.conflicts_chart(RunView(run)))


def importance_figure(run: Run) -> Figure:
    """Draw which variables drive each objective.

    Args:
        run: A run, finished or not.

    Returns:
        The 15 strongest variables of `analysis.importance` as a heat map, in per cent.

    Raises:
        InputError: The run has too few solutions or too many variables, or is damaged.
    """
    return _figure(relations.importance_chart(RunView(run)))


def hypervolume_figure(run: Run) -> Figure:
    """Draw the hypervolume over time, which needs no true front.

    Args:
        run: A run, finished or not.

    Returns:
        The front's hypervolume against evaluations: as in the run's summary if that has one,
        and else scaled to the run's own front.

    Raises:
        InputError: The run has saved nothing feasible yet, or its `run.json` is damaged.
    """
    return _figure(hypervolume.chart(RunView(run)))


def generations_figure(run: Run) -> Figure:
    """Draw the populations over time.

    Args:
        run: A run, finished or not.

    Returns:
        The solutions, coloured by island, with a slider over generations.

    Raises:
        InputError: The run has saved nothing to draw yet, or its `run.json` is damaged.
    """
    return _figure(generations.chart(RunView(run)))


def convergence_figure(run: Run) -> Figure:
    """Draw the convergence.

    Args:
        run: A run, finished or not.

    Returns:
        The IGD+ of each island and of the front, against evaluations.

    Raises:
        InputError: The run has saved nothing to draw yet, or its `run.json` is damaged.
    """
    return _figure(convergence.chart(RunView(run)))


def diversity_figure(run: Run) -> Figure:
    """Draw the diversity.

    Args:
        run: A run, finished or not.

    Returns:
        The spread of the variables within and between islands, against evaluations.

    Raises:
        InputError: The run has saved nothing to draw yet, or its `run.json` is damaged.
    """
    return _figure(convergence.diversity_chart(RunView(run)))


def topology_figure(run: Run) -> Figure:
    """Draw the topology as it was used.

    Args:
        run: A run, finished or not.

    Returns:
        The edges that carried migrants, weighted by how many were accepted.

    Raises:
        InputError: The run has saved no migrants, or its `run.json` is damaged.
    """
    return _figure(migration.topology_chart(RunView(run)))


def shares_figure(run: Run) -> Figure:
    """Draw each island's share of the front.

    Args:
        run: A run, finished or not.

    Returns:
        Bars of the solutions born on each island and held by it.

    Raises:
        InputError: The run has saved nothing to draw yet, or its `run.json` is damaged.
    """
    return _figure(migration.shares_chart(RunView(run)))


def time_figure(run: Run) -> Figure:
    """Draw where the time went.

    Args:
        run: A run, finished or not.

    Returns:
        Bars of each island's time in evaluating, selecting, waiting and writing.

    Raises:
        InputError: The run has saved nothing to draw yet, or its `run.json` is damaged.
    """
    return _figure(work.time_chart(RunView(run)))


def workers_figure(run: Run) -> Figure:
    """Draw the busy workers and the front's quality over time.

    Args:
        run: A run that keeps timings, finished or not.

    Returns:
        The number of busy workers above the IGD+, against the run's time, real or simulated.

    Raises:
        InputError: The run has no timings, or its `run.json` is damaged.
    """
    if (chart := workers.chart(RunView(run))) is None:
        raise InputError(f"{run.location} has saved no timings; give a run with `parallel`.")
    return _figure(chart)


def box_figure(study: Study, indicator: str, problem: str) -> Figure:
    """Draw the final values of a study's arms on one problem.

    Args:
        study: A finished study.
        indicator: One of the study's indicators.
        problem: The label of one of its problems.

    Returns:
        A box plot over the seeds for each arm.

    Raises:
        InputError: The indicator or the problem is unknown, or no run has a value.
    """
    return _figure(study_charts.StudyView(study).boxes(indicator, problem))


def bands_figure(
    study: Study,
    indicator: str,
    problem: str,
    *,
    by: str = "evaluations",
    arms: Sequence[str] | None = None,
) -> Figure:
    """Draw the convergence of a study's arms on one problem.

    Args:
        study: A finished study.
        indicator: One of the study's indicators.
        problem: The label of one of its problems.
        by: The horizontal axis: `evaluations`, or `seconds` if the study has a clock.
        arms: The arms to draw; by default all.

    Returns:
        Each arm's median and quartiles over the seeds.

    Raises:
        InputError: The indicator or the problem is unknown, or no run has a value.
    """
    return _figure(study_charts.StudyView(study).bands(indicator, problem, by, arms))


def factor_figure(study: Study, indicator: str, problem: str, factor: str) -> Figure:
    """Draw an indicator against one factor of a study's grid.

    Args:
        study: A finished study.
        indicator: One of the study's indicators.
        problem: The label of one of its problems.
        factor: One of its factors.

    Returns:
        The medians over the seeds, as a line for each combination of the other factors.

    Raises:
        InputError: The indicator, the problem or the factor is unknown, or no run has a value.
    """
    return _figure(study_charts.StudyView(study).by_factor(indicator, problem, factor))


def speedup_figure(study: Study, problem: str) -> Figure:
    """Draw a study's speed-up against its simulated workers.

    Args:
        study: A finished study.
        problem: The label of one of its problems.

    Returns:
        A line for each series of `Study.speedups`, and the ideal.

    Raises:
        InputError: No simulated arms on this problem differ in their workers.
    """
    return _figure(study_charts.StudyView(study).speedups(problem))


def _figure(chart: Chart) -> Figure:
    if chart.figure is None:
        raise InputError(chart.caption)
    return chart.figure
