"""The command that draws a run or a study."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from islands.cli import options


def report(
    folder: Annotated[str, Argument(metavar="DIR", help="A run's or a study's folder or URI.")],
    out: Annotated[Path, Option(metavar="FILE", help="Ends in .html.")] = Path("report.html"),
    overwrite: options.Overwrite = False,
) -> None:
    """Draw a run, finished or not, or a study as one HTML file that works offline."""
    from islands.report import write_report

    print(f"Wrote {write_report(folder, out, overwrite=overwrite)}.")
