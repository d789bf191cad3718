"""Reads a few columns of a run's tables without loading the others."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from islands.store.history import HistoryTable
from islands.store.run import Run
from moea.arrays import Ints


def scan(run: Run, table: str, columns: list[str]) -> Iterator[pa.Table]:
    """A table that is not split by island, a file at a time and in no set order."""
    return HistoryTable(run._folder, table).parts(columns)


def integers(table: pa.Table, name: str) -> Ints:
    """A column as an array of integers, with -1 for null."""
    return np.asarray(table[name].cast(pa.int64()).fill_null(-1))


def run_starts(values: Ints) -> Ints:
    """Where each stretch of equal values begins."""
    return np.flatnonzero(np.diff(values, prepend=values[:1] - 1))
