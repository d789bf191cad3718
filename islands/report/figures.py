"""The report's charts as plotly figures, for notebooks."""

from plotly.graph_objects import Figure

from islands.report import convergence, front, generations, migration, study_charts, work
from islands.report.chart import Chart
from islands.report.view import RunView
from islands.store.run import Run
from islands.study import Study
from moea.errors import InputError


def front_figure(run: Run) -> Figure:
    """Draw the front.

    Args:
        run: A run, finished or not.

    Returns:
        A scatter plot for 2 or 3 objectives, and parallel coordinates otherwise.

    Raises:
        InputError: The run has saved nothing to draw yet, or its `run.json` is damaged.
    """
    return _figure(front.charts(RunView(run))[0])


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
        The IGD+ of each island and of all together, against evaluations.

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


def bands_figure(study: Study, indicator: str, problem: str) -> Figure:
    """Draw the convergence of a study's arms on one problem.

    Args:
        study: A finished study.
        indicator: One of the study's indicators.
        problem: The label of one of its problems.

    Returns:
        Each arm's median and quartiles over the seeds, against evaluations.

    Raises:
        InputError: The indicator or the problem is unknown, or no run has a value.
    """
    return _figure(study_charts.StudyView(study).bands(indicator, problem))


def _figure(chart: Chart) -> Figure:
    if chart.figure is None:
        raise InputError(chart.caption)
    return chart.figure
