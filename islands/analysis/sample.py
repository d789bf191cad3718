"""A sample of the distinct solutions that a run has recorded, from its start to its end."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from islands.analysis.columns import integers
from islands.store import layout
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
    batches = run.batches(table, island=0, columns=["generation"])
    recorded = [np.unique(integers(batch, "generation")) for batch in batches]
    rng = np.random.default_rng(0)
    if recorded:
        wanted = np.unique(np.concatenate(recorded))
        size = manifest["evaluations"] / max(1, manifest["generations"])
        if len(wanted) * size > _SPARE * count:
            wanted = wanted[np.unique(np.geomspace(1, len(wanted), _GENERATIONS).astype(int)) - 1]
        share = _SPARE * count / (len(wanted) * size)
        for batch in run.batches(table, wanted.tolist(), columns=names):
            parts.append(rows_of(batch, np.flatnonzero(rng.random(len(batch)) < share)))
    joined = pa.concat_tables(parts, promote_options="permissive")
    joined = joined.filter(pc.is_finite(joined[objective]))
    distinct: Ints = np.unique(integers(joined, "id"), return_index=True)[1]
    return rows_of(joined, rng.permutation(distinct)[:count])
