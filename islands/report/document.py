"""One HTML file, with its scripts, styles and data inside."""

import json
import os
from pathlib import Path
from typing import Any

import pyarrow as pa
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from islands.report import run_page, study_page
from islands.store.export import check_destination, write_whole
from islands.store.folder import Folder
from islands.store.run import Run
from islands.study import open_study
from islands.study.layout import MANIFEST as STUDY_MANIFEST
from moea.errors import InputError

_ATTEMPTS = 3


def write_report(
    source: Run | str | os.PathLike[str],
    out: str | os.PathLike[str] = "report.html",
    *,
    overwrite: bool = False,
) -> Path:
    """Write a run or a study as one HTML file that works offline.

    Args:
        source: A run, finished or not, or the folder or URI of a run or a study.
        out: The file to write, ending in `.html` or `.htm`.
        overwrite: Replace the file if it exists.

    Returns:
        The path of the file.

    Raises:
        InputError: The source is missing or damaged, or `out` exists or cannot be written.
    """
    path = Path(out)
    check_destination(path, (".html", ".htm"), overwrite=overwrite)
    if isinstance(source, Run):
        page = _run_page(source)
    elif Folder(source).size(STUDY_MANIFEST) is None:
        page = _run_page(Run(source))
    else:
        page = _render("study.html", study_page.content(open_study(source)))
    write_whole(path, lambda draft: draft.write_text(page, "utf-8", errors="replace"))
    return path


def _run_page(run: Run) -> str:
    for _ in range(_ATTEMPTS):
        commit = run.summary.get("commit")
        try:
            return _render("run.html", run_page.content(run))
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


def _render(template: str, content: dict[str, Any]) -> str:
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
