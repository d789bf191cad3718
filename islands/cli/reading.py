"""The commands that only read a run: show, choose and export."""

import json
import math
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import islands
from islands.cli import options

if TYPE_CHECKING:
    from islands.store.run import Run


def show(
    folder: Annotated[str, Argument(metavar="DIR", help="A run's or a study's folder or URI.")],
    as_json: Annotated[bool, Option("--json", help="Print all of it as JSON.")] = False,
) -> None:
    """Summarise a run or a study, finished or not."""
    from islands.store.summary import with_front
    from islands.study.overview import overview, overview_values
    from islands.study.reading import is_study

    if is_study(folder):
        study = islands.open_study(folder)
        print(json.dumps(overview_values(study), indent=2) if as_json else overview(study))
        return
    run = islands.open(folder)
    print(json.dumps(with_front(run), indent=2) if as_json else summary_of(run))


def summary_of(run: "Run") -> str:
    """A run in a few lines, and what to do next."""
    from islands.store.summary import facts_of
    from moea.decision.display import printable

    facts, where = facts_of(run), shlex.quote(run.location)
    if run.status in ("finished", "running"):
        facts |= {
            "Next": f"islands report {where} --out report.html",
            "": f"islands choose {where}",
        }
    else:
        facts["Next"] = f"islands resume {where}"
    return "\n".join(f"{name:<9}{printable(text)}" for name, text in facts.items())


def choose(
    folder: options.RunFolder,
    weight: options.Weights = None,
    limit: options.Limits = None,
    aim: options.Aims = None,
    as_json: Annotated[bool, Option("--json", help="Print it as JSON, in full precision.")] = False,
) -> None:
    """Choose one solution: by default for the run's own preferences, or the compromise."""
    from islands.display import notices
    from moea.decision.display import cell_text, own_columns, printable

    run = islands.open(folder)
    with notices():
        chosen = run.choose(**options.preferences(weight, limit, aim))
    if as_json:
        print(json.dumps(chosen, indent=2, default=_as_json))
        return
    front, width = run.front(), max(map(len, chosen))
    notes = {}
    for objective in run.summary["problem"]["objectives"]:
        values = front[objective["name"]].drop_null().to_pylist() or [math.nan]
        best, worst = sorted((min(values), max(values)), reverse=objective["maximize"])
        notes[objective["name"]] = f"the front has {cell_text(best)} (best) to {cell_text(worst)}"
    for name in own_columns(chosen):
        line = f"{name:<{width}}  {cell_text(chosen[name], 8):<14}  {notes.get(name, '')}"
        print(printable(line.rstrip()))


def _as_json(value: object) -> object:
    return value.tolist() if hasattr(value, "tolist") else str(value)


def export(
    folder: options.RunFolder,
    out: Annotated[
        Path, Option(metavar="FILE", help="Ends in .csv, .xlsx, .json or .parquet.")
    ] = Path("front.csv"),
    generation: Annotated[
        int | None,
        Option(metavar="G", help="That generation instead of the front; -1 is the last."),
    ] = None,
    archive: Annotated[
        bool, Option("--archive", help="All non-dominated solutions, not only the short list.")
    ] = False,
    best: Annotated[
        int | None,
        Option(metavar="N", help="Only N: the compromise, then those that represent the front."),
    ] = None,
    extremes: Annotated[
        bool, Option("--extremes", help="Start --best from the best in each objective.")
    ] = False,
    overwrite: options.Overwrite = False,
    limit: options.Limits = None,
) -> None:
    """Write the front, the archive or a generation to a file."""
    from islands.store.export import export as write
    from islands.store.selection import selected

    run = islands.open(folder)
    if archive and generation is not None:
        raise islands.InputError("give --archive or --generation, not both.")
    table = selected(run, generation, archive, limit, best, extremes)
    write(table, out, overwrite=overwrite)
    note = " None is feasible." if generation is None and run.summary["feasible"] is False else ""
    print(f"Wrote {len(table):,} solutions to {out}.{note}")
