"""`python -m reproduction`: do the runs that are missing, then write the page."""

import sys
from pathlib import Path
from typing import Annotated

import typer

import islands
from islands.cli import options
from reproduction.measures import results_of
from reproduction.page import page
from reproduction.protocols import PROTOCOLS, studies_of


def reproduce(
    out: Annotated[Path, typer.Option(help="Where the runs go.")] = Path("runs/reproduction"),
    write: Annotated[Path, typer.Option(help="The page.")] = Path("docs/reproduction.md"),
    seeds: Annotated[int, typer.Option(help="Runs in each cell.")] = 11,
    backend: options.Backend = None,
    workers: options.Workers = None,
    address: options.Address = None,
) -> None:
    """Run the five papers' protocols, and set the results beside their tables."""
    for paper in PROTOCOLS:
        for definition, folder in studies_of(out, paper, seeds):
            print(definition["name"], file=sys.stderr)
            study = islands.run_study(
                definition,
                folder,
                backend=backend,
                workers=workers,
                address=address,
                progress=True,
            )
            if "failed" in study.results()["status"].to_pylist():
                raise islands.RunFailed(f"some runs failed; see {study.location}/tables.md.")
    text = page({paper: results_of(out, paper) for paper in PROTOCOLS}, seeds)
    write.write_text(text, encoding="utf-8")
    print(f"Wrote {write}.")


if __name__ == "__main__":
    try:
        typer.run(reproduce)
    except (islands.InputError, islands.RunFailed) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, islands.InputError) else 1)
