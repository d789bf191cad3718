"""The commands that draw: report and compare."""

from typing import Annotated

from typer import Argument, Option

import islands
from islands.cli import options


def report(
    folder: Annotated[str, Argument(metavar="DIR", help="A run's or a study's folder or URI.")],
    out: Annotated[str, Option(metavar="FILE|URI", help="Ends in .html.")] = "report.html",
    overwrite: options.Overwrite = False,
    color: Annotated[
        str | None, Option(metavar="COLUMN", help="Colour by it; by default the main variable.")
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


def compare(
    folders: Annotated[list[str], Argument(metavar="DIR...", help="Two or more runs.")],
    out: Annotated[
        str | None, Option(metavar="FILE|URI", help="Also draw the fronts, in this .html file.")
    ] = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Compare the fronts of runs on one scale, with who dominates whom."""
    comparison = islands.compare(folders)
    ending = "To see the fronts in one plot, add --out compare.html."
    if out is not None:
        comparison.write(out, overwrite=overwrite)
        ending = f"Wrote {out}."
    print(f"{comparison!r}\n\n{ending}")
