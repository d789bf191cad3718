"""Solutions as Arrow tables, under the user's names and signs, and tables as Parquet."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from moea.arrays import Ints, Mask
from moea.core.population import NO_PARENT, Population
from moea.problems import Problem

Columns = dict[str, pa.Array]

_FEW_VALUES = {"generation", "born", "origin", "island", "source", "target", "sent"}
_LIST = pa.list_(pa.field("element", pa.int64()))
"""A permutation's type, as it comes back from Parquet."""


def column(values: NDArray[Any], missing: Mask | None = None) -> pa.Array:
    if values.ndim == 2:  # A list for each row.
        offsets = column(np.arange(len(values) + 1, dtype=np.int32) * values.shape[1])
        return pa.ListArray.from_arrays(offsets, column(values.ravel()), _LIST)
    if values.dtype.kind not in "fib":
        return pa.array(values.tolist()) if len(values) else pa.nulls(0, pa.string())
    # Straight from the buffers, as `pa.array` would spend a third of a second importing pandas.
    valid = None
    if missing is not None and missing.any():
        valid = pa.py_buffer(np.packbits(~missing, bitorder="little"))
    bits = values.dtype.kind == "b"
    data = np.packbits(values, bitorder="little") if bits else np.ascontiguousarray(values)
    kind = pa.from_numpy_dtype(values.dtype)
    return pa.Array.from_buffers(kind, len(values), [valid, pa.py_buffer(data)])


def numbers(table: pa.Table, names: list[str]) -> NDArray[np.float64]:
    """These columns as a matrix. A null is NaN, and a category or a list its own number."""
    matrix = np.empty((len(table), len(names)))
    for j, name in enumerate(names if len(table) else []):
        values = table[name].combine_chunks()
        if values.type == pa.float64() and not values.null_count:
            matrix[:, j] = np.from_dlpack(values)
        elif pa.types.is_string(values.type):
            matrix[:, j] = values.dictionary_encode().indices
        elif pa.types.is_list(values.type):
            matrix[:, j] = np.unique(list_rows(values), axis=0, return_inverse=True)[1].ravel()
        else:
            matrix[:, j] = values.to_numpy(zero_copy_only=False)
    return matrix


def list_rows(values: pa.ListArray) -> Ints:
    """A column of permutations, with at least one row, as a matrix."""
    return np.asarray(np.from_dlpack(values.flatten()).reshape(len(values), -1))


def rows_of(table: pa.Table, rows: Ints) -> pa.Table:
    return table.take(column(rows))


def as_table(columns: Mapping[str, pa.Array]) -> pa.Table:
    return pa.Table.from_arrays(list(columns.values()), list(columns))


def objective_columns(problem: Problem, population: Population) -> Columns:
    F = population.F * problem.signs if (problem.signs < 0).any() else population.F
    missing = population.failed | population.skipped
    return {name: column(f, missing) for name, f in zip(problem.objective_names, F.T, strict=True)}


def variable_columns(problem: Problem, population: Population) -> Columns:
    named = problem.space.columns(problem.space.to_values(population.X))
    return {name: column(values) for name, values in named.items()}


def solution_columns(problem: Problem, population: Population, generation: Ints) -> Columns:
    columns = {
        "generation": column(generation),
        "id": column(population.id),
        "parent": column(population.parent, population.parent == NO_PARENT),
        "born": column(population.born),
        "origin": column(population.origin),
        **objective_columns(problem, population),
        **variable_columns(problem, population),
    }
    if problem.n_con:
        for name, g in zip(problem.constraint_names, population.G.T, strict=True):
            columns[name] = column(g, population.failed | np.isnan(g))
        columns["cv"] = column(population.cv, population.failed)
    return columns


def no_solutions(problem: Problem) -> Population:
    none = np.empty(0, np.int64)
    widths = (problem.n_var, problem.n_obj, problem.n_con)
    X, F, G = (np.empty((0, width)) for width in widths)
    return Population(X, F, G, np.empty(0), none, none, none)


def to_parquet(table: pa.Table, compression: str = "snappy") -> pa.Buffer:
    # Dictionaries and statistics of random floats cost more time than all else and save nothing.
    few = [name for name in table.column_names if name in _FEW_VALUES]
    text = [field.name for field in table.schema if pa.types.is_string(field.type)]
    sink = pa.BufferOutputStream()
    pq.write_table(
        table,
        sink,
        compression=compression,
        use_dictionary=few + text,
        write_statistics=few,
        write_batch_size=16384,
    )
    return sink.getvalue()


def reader_of(data: bytes) -> pa.BufferReader:
    """Over a copy that Arrow owns: a thread that frees Python's bytes at exit can abort it."""
    copy = pa.allocate_buffer(len(data))
    memoryview(copy).cast("B")[:] = data
    return pa.BufferReader(copy)


def from_parquet(source: Any) -> pa.Table:
    source = reader_of(source) if isinstance(source, bytes) else source
    # Arrow's pre-buffering takes time in the square of the columns: minutes for 100,000.
    with pq.ParquetFile(source, pre_buffer=False) as file:
        return file.read()
