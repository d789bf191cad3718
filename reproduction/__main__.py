"""`python -m reproduction`: do the runs that are missing, then write the page."""

from pathlib import Path
from typing import Annotated

import typer

from reproduction.page import write_page
from reproduction.results import results_of
from reproduction.runs import scores_of


def reproduce(
    out: Annotated[Path, typer.Option(help="Where the scores go.")] = Path("runs/reproduction"),
    write: Annotated[Path, typer.Option(help="The page.")] = Path("docs/reproduction.md"),
    seeds: Annotated[int, typer.Option(min=1, help="Runs in each cell.")] = 11,
    workers: Annotated[int, typer.Option(min=1, help="Runs at a time.")] = 2,
) -> None:
    """Run the five papers' protocols, and set the results beside their tables."""
    write_page(results_of(scores_of(out, seeds, workers)), write)
    print(f"Wrote {write}, with its figures and data.")


if __name__ == "__main__":
    typer.run(reproduce)
