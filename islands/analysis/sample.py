"""A sample of the distinct solutions that a run has recorded under its present model."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from islands.analysis.columns import integers
from islands.store import layout
from islands.store.kept import present_rows
from islands.store.run import Run
from islands.store.tables import rows_of
from moea.arrays import Ints

_GENERATIONS = 24
_SPARE = 4
"""Populations repeat their rows, so this many times the sample is read."""


def recorded_sample(run: Run, columns: list[str], count: int) -> pa.Table:
    """Up to `count` rows that have objectives. Early generations, which vary most, weigh more."""
    manifest, names = run.summary, ["id", *columns]
    parts = [run.front().select(names)]
    record, objective = manifest["spec"]["record"], run.objectives[0]
    table = layout.EVALUATIONS if record["evaluations"] else layout.POPULATIONS
    batches = run.batches(table, island=0, columns=["generation", "id"])
    recorded = [np.unique(integers(x, "generation")[present_rows(x, manifest)]) for x in batches]
    rng = np.random.default_rng(0)
    if len(wanted := np.unique(np.concatenate([np.empty(0, np.int64), *recorded]))):
        size = manifest["evaluations"] / max(1, manifest["generations"])
        if len(wanted) * size > _SPARE * count:
            wanted = wanted[np.unique(np.geomspace(1, len(wanted), _GENERATIONS).astype(int)) - 1]
        share = _SPARE * count / (len(wanted) * size)
        for batch in run.batches(table, wanted.tolist(), columns=names):
            rows = present_rows(batch, manifest)
            parts.append(rows_of(batch, rows[rng.random(len(rows)) < share]))
    joined = pa.concat_tables(parts, promote_options="permissive")
    joined = joined.filter(pc.is_finite(joined[objective]))
    distinct: Ints = np.unique(integers(joined, "id"), return_index=True)[1]
    return rows_of(joined, rng.permutation(distinct)[:count])
