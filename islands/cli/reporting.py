"""The command that draws a run or a study."""

from typing import Annotated

from typer import Argument, Option

from islands.cli import options


def report(
    folder: Annotated[str, Argument(metavar="DIR", help="A run's or a study's folder or URI.")],
    out: Annotated[str, Option(metavar="FILE|URI", help="Ends in .html.")] = "report.html",
    overwrite: options.Overwrite = False,
    color: Annotated[
        str | None, Option(metavar="COLUMN", help="Colour by it; by default the island of birth.")
    ] = None,
    axes: Annotated[
        str | None, Option(metavar="A,B,...", help="The columns of the parallel coordinates.")
    ] = None,
    scatter: Annotated[
        str | None, Option(metavar="X,Y[,Z]", help="The columns of the scatter plot.")
    ] = None,
    weight: options.Weights = None,
    limit: options.Limits = None,
    aim: options.Aims = None,
) -> None:
    """Draw a run, finished or not, or a study as one HTML file that works offline."""
    from islands.report import write_report

    path = write_report(
        folder,
        out,
        overwrite=overwrite,
        color=color,
        axes=None if axes is None else axes.split(","),
        scatter=None if scatter is None else scatter.split(","),
        weights=options.numbers_by_name("--weight", weight) or None,
        limits=limit or None,
        aim=options.numbers_by_name("--aim", aim) or None,
    )
    print(f"Wrote {path}.")
