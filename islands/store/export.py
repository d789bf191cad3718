"""Solutions as a CSV, JSON or Parquet file."""

import csv
import json
import secrets
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from moea.errors import InputError

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")


def check_destination(path: Path, endings: tuple[str, ...], *, overwrite: bool) -> None:
    if path.suffix.lower() not in endings:
        raise InputError(f"{path} should end in {' or '.join(endings)}.")
    if path.is_dir() or (path.exists() and not overwrite):
        raise InputError(f"{path} already exists; choose another name, or add --overwrite.")


def write_whole(path: Path, write: Callable[[Path], object]) -> None:
    """Write a file atomically: `write` fills a draft, which then replaces `path`."""
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            write(draft)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror or error}.") from None


def export(table: pa.Table, path: Path, *, overwrite: bool = False) -> None:
    """Write a table in the format that the file's ending names."""
    check_destination(path, tuple(_WRITERS), overwrite=overwrite)
    write_whole(path, lambda draft: _WRITERS[path.suffix.lower()](table, draft))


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
        if not texts:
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


_WRITERS = {".csv": _write_csv, ".json": _write_json, ".parquet": pq.write_table}
