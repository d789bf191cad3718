"""Which islands found the front, and which hold it."""

import numpy as np
import pyarrow as pa

from islands.analysis.columns import integers
from islands.store.run import Run
from islands.store.tables import as_table, column


def front_shares(run: Run) -> pa.Table:
    """Count each island's share of the front.

    Args:
        run: A run, finished or not.

    Returns:
        For each `island`, the solutions of the front that were `born` there and that are `held` in
        its last generation. Several islands can hold copies of one solution, so `held_share` can
        add up to more than 1, whereas `born_share` adds up to 1.

    Raises:
        InputError: The run has no checkpoint yet.
    """
    return shares_of(run, run.front())


def shares_of(run: Run, front: pa.Table) -> pa.Table:
    islands, ids = run.summary["islands"], np.unique(integers(front, "id"))
    born = np.bincount(integers(front, "origin"), minlength=islands)
    held = np.zeros(islands, np.int64)
    for batch in run.batches(generation=-1, columns=["id", "island"]):
        members = np.unique(integers(batch, "id"))
        found = ids.searchsorted(members, "right") - ids.searchsorted(members)
        held[batch["island"][0].as_py()] = found.sum()
    size = max(len(front), 1)
    return as_table(
        {
            "island": column(np.arange(islands)),
            "born": column(born),
            "born_share": column(born / size),
            "held": column(held),
            "held_share": column(held / size),
        }
    )
