"""The commands that only read a run: show and export."""

import json
from pathlib import Path
from typing import Annotated

from typer import Option

import islands
from islands.cli import options


def show(
    folder: options.RunFolder,
    as_json: Annotated[bool, Option("--json", help="Print all of it as JSON.")] = False,
) -> None:
    """Summarise a run, finished or not."""
    from islands.cli.summary import summary_of, with_front

    run = islands.open(folder)
    print(json.dumps(with_front(run), indent=2) if as_json else summary_of(run))


def export(
    folder: options.RunFolder,
    out: Annotated[Path, Option(metavar="FILE", help="Ends in .csv, .json or .parquet.")] = Path(
        "front.csv"
    ),
    generation: Annotated[
        int | None,
        Option(metavar="G", help="That generation instead of the front; -1 is the last."),
    ] = None,
    best: Annotated[int | None, Option(metavar="N", help="Only N well-spread solutions.")] = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Write the front, or a generation, to a file."""
    from islands.store.export import export as write

    run = islands.open(folder)
    if generation is None:
        table = run.front(best)
    else:
        table = run.populations(generation=generation)
        if best is not None:
            from islands.store.front import best_rows, front_rows

            table = best_rows(front_rows(table, run.summary), run.summary, best)
    write(table, out, overwrite=overwrite)
    note = " None is feasible." if generation is None and run.summary["feasible"] is False else ""
    print(f"Wrote {len(table):,} solutions to {out}.{note}")
