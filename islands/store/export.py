"""Solutions as a CSV, Excel, JSON or Parquet file."""

import csv
import json
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

import pyarrow as pa
import pyarrow.parquet as pq

from islands.store.filesystems import refuse_mangled_uri, without_keys
from islands.store.folder import Folder
from islands.store.workbook import write_workbook
from moea.errors import InputError, argument

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


Destination = str | os.PathLike[str]
"""A file's path, or its `s3://` or `gs://` URI."""


def check_destination(out: Destination, endings: tuple[str, ...], *, overwrite: bool) -> None:
    folder, name = _located(out)
    if Path(name).suffix.lower() not in endings:
        raise InputError(f"{shown(out)} should end in {' or '.join(endings)}.")
    try:
        is_folder = folder.local and Path(folder.path(name)).is_dir()
        taken = is_folder or (not overwrite and folder.size(name) is not None)
    except OSError as error:
        raise _unwritable(out, error) from None
    if taken:
        raise InputError(
            f"{shown(out)} already exists; choose another name, or add "
            f"{argument('overwrite', True)}."
        )


def write_whole(out: Destination, write: Callable[[Path], object]) -> None:
    """Write a file atomically: `write` fills a draft on a disk, which then replaces `out`."""
    folder, name = _located(out)
    try:
        folder.create()
        beside = folder.root if folder.local else None
        with tempfile.TemporaryDirectory(".part", ".", beside) as drafts:
            write(draft := Path(drafts, name))
            if folder.local:
                draft.replace(folder.path(name))
            else:
                folder.publish(name, draft.read_bytes())
    except OSError as error:
        raise _unwritable(out, error) from None


def export(table: pa.Table, out: Destination, *, overwrite: bool = False) -> None:
    """Write a table in the format that the file's ending names."""
    check_destination(out, tuple(_WRITERS), overwrite=overwrite)
    write_whole(out, lambda draft: _WRITERS[draft.suffix.lower()](table, draft))


def shown(out: Destination) -> str:
    """A destination without any credentials."""
    text = os.fspath(out)
    return without_keys(text) if "://" in text else text


def _located(out: Destination) -> tuple[Folder, str]:
    text = os.fspath(out)
    if "://" not in text:
        refuse_mangled_uri(text)
        return Folder(Path(text).parent), Path(text).name
    parts = urlsplit(text)
    parent, _, name = parts.path.rpartition("/")
    query = f"?{parts.query}" if parts.query else ""
    return Folder(f"{parts.scheme}://{parts.netloc}{parent}/{query}"), unquote(name)


def _unwritable(out: Destination, error: OSError) -> InputError:
    return InputError(f"{shown(out)} cannot be written: {error.strerror or error}.")


def _write_csv(table: pa.Table, path: Path) -> None:
    names = table.column_names
    texts = [name for name in names if pa.types.is_string(table[name].type)]
    values = [value for name in texts for value in table[name].unique().to_pylist()]
    # Excel reads UTF-8 only after a BOM, which plain files are better off without.
    encoding = "utf-8" if all(str(text).isascii() for text in names + values) else "utf-8-sig"
    with path.open("w", newline="", encoding=encoding) as file:
        # All text is quoted, so that no separator of any locale splits a formula off it.
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
        plain = all(name.isidentifier() for name in names)
        (csv.writer(file, lineterminator="\n") if plain else writer).writerow(map(_inert, names))
        if not texts:  # A list is written as [2, 0, 1], and quoted for its commas.
            writer = csv.writer(file, lineterminator="\n")
        for batch in table.to_batches(10_000):
            columns = [values.to_pylist() for values in batch.columns]
            writer.writerows(map(_inert, row) for row in zip(*columns, strict=True))


def _inert(cell: Any) -> Any:
    """An apostrophe keeps a spreadsheet from taking text for a formula."""
    risky = isinstance(cell, str) and (cell[:1] + cell.lstrip()[:1])
    return f"'{cell}" if risky and any(start in _FORMULA_STARTS for start in risky) else cell


def _write_json(table: pa.Table, path: Path) -> None:
    with path.open("w", encoding="utf-8") as file:
        rows = (row for batch in table.to_batches(10_000) for row in batch.to_pylist())
        file.write("[")
        for number, row in enumerate(rows):
            file.write(f"{',' if number else ''}\n{json.dumps(row, ensure_ascii=False)}")
        file.write("\n]\n")


_WRITERS = {
    ".csv": _write_csv,
    ".xlsx": write_workbook,
    ".json": _write_json,
    ".parquet": pq.write_table,
}
