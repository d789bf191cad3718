"""How quickly the descendants of one solution take over the islands."""

import numpy as np
import pyarrow as pa

from islands.analysis.columns import integers
from islands.store.run import Run
from islands.store.tables import as_table, column
from moea.errors import InputError


def takeover(run: Run) -> pa.Table:
    """Trace every solution by its first parents to a founder, a solution that has no parent.

    Args:
        run: A run that has recorded its evaluations.

    Returns:
        For each recorded `generation`, the number of `founders` that have descendants on any
        island, and the largest `share` of all solutions that descend from one of them. The takeover
        time is the first generation with one founder.

    Raises:
        InputError: The run has not recorded its evaluations.
    """
    if not run.summary["spec"]["record"].get("evaluations"):
        raise InputError(f"{run.location} kept no lineage; run with record.evaluations = true.")
    born = run.evaluations(columns=["id", "parent"]).sort_by("id")
    ids, parents = integers(born, "id"), born["parent"].fill_null(-1).to_numpy()
    founder = ids.searchsorted(parents).clip(max=len(ids) - 1)
    founder = np.where(ids[founder] == parents, founder, np.arange(len(ids)))
    while ((further := founder[founder]) != founder).any():
        founder = further
    alive = run.populations(columns=["generation", "id"])
    of_row = founder[ids.searchsorted(integers(alive, "id"))]
    pairs, sizes = np.unique([integers(alive, "generation"), of_row], axis=1, return_counts=True)
    generation, starts, founders = np.unique(pairs[0], return_index=True, return_counts=True)
    share = np.maximum.reduceat(sizes, starts) / np.add.reduceat(sizes, starts)
    columns = {"generation": generation, "founders": founders, "share": share}
    return as_table({name: column(values) for name, values in columns.items()})
