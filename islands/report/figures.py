"""The report's charts as plotly figures. One that the records cannot give raises `InputError`."""

from plotly.graph_objects import Figure

from islands.report import convergence, front, generations, migration, study_charts, work
from islands.report.chart import Chart
from islands.report.view import RunView
from islands.store.run import Run
from islands.study import Study
from moea.errors import InputError


def front_figure(run: Run) -> Figure:
    """A scatter plot for 2 or 3 objectives, and parallel coordinates beyond."""
    return _figure(front.charts(RunView(run))[0])


def generations_figure(run: Run) -> Figure:
    """The populations, coloured by island, with a slider over generations."""
    return _figure(generations.chart(RunView(run)))


def convergence_figure(run: Run) -> Figure:
    """IGD+ of each island and of all together, against evaluations."""
    return _figure(convergence.chart(RunView(run)))


def diversity_figure(run: Run) -> Figure:
    """The spread of the variables within and between islands."""
    return _figure(convergence.diversity_chart(RunView(run)))


def topology_figure(run: Run) -> Figure:
    """The edges that carried migrants, drawn by how many were accepted."""
    return _figure(migration.topology_chart(RunView(run)))


def shares_figure(run: Run) -> Figure:
    """Each island's share of the front."""
    return _figure(migration.shares_chart(RunView(run)))


def time_figure(run: Run) -> Figure:
    """Each island's time in evaluating, selecting, waiting and writing."""
    return _figure(work.time_chart(RunView(run)))


def box_figure(study: Study, indicator: str, problem: str) -> Figure:
    """A box over the seeds for each arm of a study."""
    return _figure(study_charts.StudyView(study).boxes(indicator, problem))


def bands_figure(study: Study, indicator: str, problem: str) -> Figure:
    """Each arm's median and quartiles over the seeds, against evaluations."""
    return _figure(study_charts.StudyView(study).bands(indicator, problem))


def _figure(chart: Chart) -> Figure:
    if chart.figure is None:
        raise InputError(chart.caption)
    return chart.figure
