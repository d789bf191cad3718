"""One HTML file, with its scripts, styles and data inside."""

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pyarrow as pa
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from islands.report import run_page, study_page
from islands.report.front import Options
from islands.store.export import Destination, check_destination, write_whole
from islands.store.run import Run
from islands.study import Study, open_study
from islands.study.reading import is_study
from moea.decision.choice import ByObjective
from moea.decision.limits import Limits
from moea.errors import InputError

_ATTEMPTS = 3


def write_report(
    source: Run | Study | str | os.PathLike[str],
    out: str | os.PathLike[str] = "report.html",
    *,
    overwrite: bool = False,
    color: str | None = None,
    axes: Sequence[str] | None = None,
    scatter: Sequence[str] | None = None,
    weights: ByObjective = None,
    limits: Limits = None,
    aim: ByObjective = None,
) -> Path:
    """Write a run or a study as one HTML file that works offline.

    The options of a run's front only set where the page's controls start.

    Args:
        source: A run, finished or not, or a study, or the folder or URI of either.
        out: The file to write, ending in `.html` or `.htm`.
        overwrite: Replace the file if it exists.
        color: The column to colour by; by default the most important variable.
        axes: The columns of the parallel coordinates.
        scatter: The two or three columns of the scatter plot.
        weights: As in `Run.choose`, for the solution that is marked as chosen.
        limits: As in `Run.choose`. Solutions outside them are grey.
        aim: As in `Run.choose`.

    Returns:
        The path of the file.

    Raises:
        InputError: The source is missing or damaged, `out` exists or cannot be written, a column
            is unknown, or nothing meets the limits.
    """
    path = Path(out)
    check_destination(path, (".html", ".htm"), overwrite=overwrite)
    options = Options(color, axes, scatter, weights, limits, aim)
    if isinstance(source, Run):
        page = _run_page(source, options)
    elif not (isinstance(source, Study) or is_study(source)):
        page = _run_page(Run(source), options)
    elif given := [name for name, value in options._asdict().items() if value is not None]:
        where = source.location if isinstance(source, Study) else source
        raise InputError(f"{where} is a study, which has no front; leave out {given[0]}.")
    else:
        study = source if isinstance(source, Study) else open_study(source)
        page = render("study.html", study_page.content(study))
    write_page(path, page)
    return path


def write_page(out: Destination, page: str) -> None:
    write_whole(out, lambda draft: draft.write_text(page, "utf-8", errors="replace"))


def _run_page(run: Run, options: Options) -> str:
    for _ in range(_ATTEMPTS):
        commit = run.summary.get("commit")
        try:
            return render("run.html", run_page.content(run, options))
        except (OSError, pa.ArrowException, KeyError, InputError) as error:
            # A run in progress deletes the files that its next checkpoint replaces.
            if run.summary.get("commit") != commit:
                continue
            if isinstance(error, InputError):
                raise
            raise InputError(
                f"{run.location} has a missing or damaged file ({error}); restore it from a copy."
            ) from error
    raise InputError(f"{run.location} changes faster than it can be read; try again later.")


def render(template: str, content: dict[str, Any]) -> str:
    pages = Environment(
        loader=PackageLoader("islands.report", "page"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.filters["data"] = _data
    return pages.get_template(template).render(content, plotly=Markup(get_plotlyjs()))


def _data(value: Any) -> Markup:
    """JSON for a script element, which only a `<` could end."""
    text = (
        value.to_json() if hasattr(value, "to_json") else json.dumps(value, separators=(",", ":"))
    )
    return Markup(text.replace("<", "\\u003c"))
