"""Reads objective vectors, as pymoo, jMetal, PlatEMO and MOEA Framework write them."""

import io
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from moea.arrays import Floats
from moea.errors import InputError
from moea.reading.delimited import delimited_table
from moea.reading.files import read_table
from moea.reading.layout import named_row
from moea.reading.table import Table
from moea.reading.text import decoded, read_bytes

_VARIABLES = re.compile(r"^#\s*(?:NumberOf)?Variables\s*=\s*(\d+)", re.MULTILINE | re.IGNORECASE)
_OBJECTIVES = re.compile(r"^#\s*(?:NumberOf)?Objectives\s*=\s*(\d+)", re.MULTILINE | re.IGNORECASE)
_END_OF_SET = re.compile(r"^#[ \t]*$", re.MULTILINE)
_NUMBERS = re.compile(r"^[-+.\d][-+.\deE]*(?:[,;\t ]+[-+.\deE]+)+[,;\t ]*$", re.MULTILINE)
_TITLE = re.compile(r"(?!nan\b|inf\b)[^\W\d](?!.*[,;\t ]-?\d+\.\d)", re.IGNORECASE)
_FROM_MATLAB = "writematrix(result{end}.best.objs, 'front.csv')"


class Points(NamedTuple):
    """Objective vectors, and the constraint violation of each: 0 unless the file gives it."""

    F: Floats
    cv: Floats


def read_front(path: Path, objectives: Sequence[str], bounds: Floats) -> Points:
    """Read a file of objective vectors.

    Args:
        path: A table that `read_table` takes, a MATLAB matrix, or a result file of MOEA Framework,
            of which the last set counts.
        objectives: The objectives' names.
        bounds: The variables' lower and upper bounds, in two rows. By them a file with no header
            is recognised as PlatEMO's variables, objectives and constraints side by side.

    Raises:
        InputError: The file is unreadable, or has another number of objectives.
    """
    data, source = read_bytes(path), str(path)
    if data.startswith(b"MATLAB"):
        return _by_position(_matlab_matrix(data, source), source, len(objectives), bounds)
    text = ""
    with suppress(InputError):  # `read_table` takes some files that are not text.
        text = decoded(data, source)
    if _OBJECTIVES.search(text) or _END_OF_SET.search(text):
        return _last_set(text, source, objectives, bounds)
    numbered = [f"obj{m}" for m in range(1, len(objectives) + 1)]
    sought = [*objectives, *numbered]
    untitled = _without_titles(text, sought)
    table = delimited_table(untitled, source, sought) if untitled else read_table(path, sought)
    for names in (objectives, numbered) if table.has_header else ():
        if all(table.matches(name) for name in names):
            return _by_name(table, names)
    return _by_position(_matrix(table), source, len(objectives), bounds)


def _without_titles(text: str, names: Sequence[str]) -> str | None:
    """A table of bare numbers with the titles above it blanked; None if the text is not one."""
    if not (first := _NUMBERS.search(text)):
        return None
    above = [line for line in text[: first.start()].split("\n") if line.strip(",;| \t")]
    rows = [(1, re.split(r"[\s,;|\"]+", line)) for line in above]
    # A title begins with a word and holds no decimal number; any other line may be a damaged row.
    if not above or named_row(rows, names) is not None or not all(map(_TITLE.match, above)):
        return None
    return "\n" * text.count("\n", 0, first.start()) + text[first.start() :]


def _matrix(table: Table) -> Floats:
    return np.column_stack([table.numbers(name) for name in table])


def _by_name(table: Table, names: Sequence[str]) -> Points:
    prefix = names[0].removesuffix("1")
    if prefix in ("f", "obj") and table.matches(extra := f"{prefix}{len(names) + 1}"):
        raise InputError(
            f"{table.source} has a column {extra}, but the problem has {len(names)} objectives; "
            "give the file of this problem."
        )
    F = np.column_stack([table.numbers(table.find(name)) for name in names])
    violations = [x for x in table if re.fullmatch(r"cv|constr\d+", x.strip(), re.IGNORECASE)]
    return Points(F, sum((np.abs(table.numbers(x)) for x in violations), np.zeros(len(F))))


def _by_position(rows: Floats, source: str, n_obj: int, bounds: Floats) -> Points:
    width, n_var = rows.shape[1], bounds.shape[1]
    if width == n_obj:
        return Points(rows, np.zeros(len(rows)))
    if width >= n_var + n_obj:
        X, F, G = np.split(rows, [n_var, n_var + n_obj], axis=1)
        slack = 1e-4 * np.abs(bounds).max(axis=0)  # Text may hold few digits.
        if ((bounds[0] - slack <= X) & (bounds[1] + slack >= X)).all():
            return Points(F, np.maximum(G, 0).sum(axis=1))
    raise InputError(
        f"{source} has {width} column{'s' * (width > 1)}, but the problem has {n_obj} objectives; "
        "give a row for each solution and a column for each objective."
    )


def _last_set(text: str, source: str, objectives: Sequence[str], bounds: Floats) -> Points:
    """MOEA Framework ends each set with `#`, and begins the lines of its properties with `//`."""
    lines = text.split("\n")
    rows = [i for i, x in enumerate(lines) if x.strip() and not x.lstrip().startswith(("#", "//"))]
    if not rows:
        raise InputError(f"{source} holds no solution; give a file that does.")
    ends = [i for i in range(rows[-1]) if _END_OF_SET.match(lines[i])]
    last, n_obj = {i for i in rows if i > max(ends, default=-1)}, len(objectives)
    declared, variables = _OBJECTIVES.search(text), _VARIABLES.search(text)
    if declared and int(declared[1]) != n_obj:
        raise InputError(
            f"{source} has {declared[1]} objectives, but the problem has {n_obj}; give the file "
            "of this problem."
        )
    skipped = int(variables[1]) if variables else 0
    if len(lines[rows[-1]].split()) < skipped + n_obj:
        skipped = 0
    # The other lines stay as empty ones, so that an error names the right line.
    kept = (" ".join(x.split()[skipped:]) if i in last else "" for i, x in enumerate(lines))
    values = _matrix(delimited_table("\n".join(kept), source, objectives))
    if declared and values.shape[1] > n_obj:
        return Points(values[:, :n_obj], np.abs(values[:, n_obj:]).sum(axis=1))
    return _by_position(values, source, n_obj, bounds)


def _matlab_matrix(data: bytes, source: str) -> Floats:
    from scipy.io import loadmat

    try:
        content = loadmat(io.BytesIO(data))
    except Exception:  # scipy raises many kinds, and one for MATLAB's HDF5 format.
        content = {}
    found = [
        x
        for name, x in content.items()
        if not name.startswith("__") and x.ndim == 2 and x.size and x.dtype.kind in "iuf"
    ]
    if len(found) != 1 or not np.isfinite(found[0]).all():
        raise InputError(
            f"{source} does not hold one matrix of finite numbers. Only MATLAB can read the "
            f"objects that PlatEMO saves; load the file there, and call {_FROM_MATLAB}."
        )
    return np.asarray(found[0], np.float64)
