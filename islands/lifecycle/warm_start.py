"""The rows of `--initial`: from a CSV or Parquet file, an earlier run, or an array."""

import logging
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from islands.store.run import Run
from moea.arrays import Floats
from moea.core.limits import MAX_TEXT_BYTES
from moea.errors import InputError
from moea.problems import Space
from moea.ranking.front import spread_subset
from moea.reading import read_table

log = logging.getLogger("islands")


def initial_rows(given: Any, space: Space, capacity: int) -> Floats:
    """Read a warm start as at most `capacity` distinct points, in the user's units."""
    if isinstance(given, str | os.PathLike):
        given = _opened(os.fspath(given), space)
    if isinstance(given, Run):
        X = _distinct(_from_table(_best_of(given, capacity), space, str(given.location)))[:capacity]
    elif isinstance(given, pa.Table):
        X = _from_table(given, space, "initial")
    elif isinstance(given, Mapping) or hasattr(given, "columns"):
        X = space.from_columns({name: np.asarray(given[name]) for name in given}, "initial")
    else:
        X = space.checked(given, "initial")
    X = _distinct(X)
    if not len(X):
        raise InputError("initial has no rows; give at least one point.")
    if len(X) > capacity:
        log.warning("Of %d initial points, a well-spread %d fit the islands.", len(X), capacity)
        return X[np.sort(spread_subset(space.to_search(X), capacity))]
    return X


def _opened(where: str, space: Space) -> Run | Floats:
    path = Path(where)
    if "://" in where or path.is_dir():
        return Run(where)
    if not path.is_file():
        raise InputError(f"{where} does not exist; give a CSV or Parquet file, or a run's folder.")
    with path.open("rb") as file:
        if file.read(4) != b"PAR1":
            return space.from_columns(read_table(path), where)
    if path.stat().st_size > MAX_TEXT_BYTES:
        raise InputError(
            f"{where} is over the limit of {MAX_TEXT_BYTES >> 20} MiB; give fewer rows."
        )
    try:
        with pq.ParquetFile(path) as parquet:
            return _from_table(parquet.read(), space, where)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{where} is not a whole Parquet file: {error}") from None


def _best_of(run: Run, capacity: int) -> pa.Table:
    """The front, or a well-spread part of it, and then the last populations."""
    front = run.front(best=capacity, extremes=True)
    if len(front) == capacity or (
        run.status != "finished" and not run.summary["spec"]["record"]["every"]
    ):
        return front
    return pa.concat_tables([front, run.populations(generation=-1)])


def _from_table(table: pa.Table, space: Space, source: str) -> Floats:
    columns = {name: table[name].to_numpy() for name in table.column_names}
    return space.from_columns(columns, source)


def _distinct(X: Floats) -> Floats:
    return X[np.sort(np.unique(X, axis=0, return_index=True)[1])]
