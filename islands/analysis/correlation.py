"""Which objectives conflict, and which move together."""

from itertools import combinations

import numpy as np
import pyarrow as pa

from islands.analysis.sample import recorded_sample
from islands.store.front import minimised
from islands.store.run import Run
from moea.arrays import Floats

_FEWEST_ROWS = 3
_SAMPLE = 2000
_REDUNDANT = 0.95
_CLEAR = 0.3


def conflicts(run: Run) -> pa.Table:
    """Find which objectives conflict, and which move together.

    This is measured on the run's archive. If that has fewer than 3 solutions, as when no
    objectives conflict, it is measured on a sample of the history.

    Args:
        run: A run, finished or not.

    Returns:
        A row for each pair of objectives, `first` and `second`, the sharpest conflict first.
        `correlation` is Spearman's: 1 if they improve together, and -1 if one always pays for the
        other, whether they are minimised or maximised. `relation` is `conflict` up to -0.3, `weak`,
        `agree` from 0.3, or `redundant` from 0.95. With an objective that never varies it is
        `constant`, and the correlation is null.

    Raises:
        InputError: The run has no checkpoint yet.
    """
    names, matrix = run.objectives, correlations(run)
    pairs = sorted(
        combinations(range(len(names)), 2), key=lambda x: np.nan_to_num(matrix[x], nan=2)
    )
    values = [float(matrix[pair]) for pair in pairs]
    return pa.table(
        {
            "first": pa.array([names[i] for i, _ in pairs], pa.string()),
            "second": pa.array([names[j] for _, j in pairs], pa.string()),
            "correlation": pa.array([None if np.isnan(x) else x for x in values], pa.float64()),
            "relation": pa.array(map(relation, values), pa.string()),
        }
    )


def correlations(run: Run) -> Floats:
    """The matrix of rank correlations between the minimised objectives; NaN for a constant one."""
    table = run.archive()
    if len(table) < _FEWEST_ROWS:
        table = recorded_sample(run, run.objectives, _SAMPLE)
    F = minimised(table, run.summary)
    F = F[~np.isnan(F).any(axis=1)]
    centred = np.column_stack([ranks(values) for values in F.T]) - (len(F) - 1) / 2
    with np.errstate(invalid="ignore"):
        unit = centred / np.linalg.norm(centred, axis=0)
    return np.asarray((unit.T @ unit).clip(-1, 1) if len(F) else np.full((F.shape[1],) * 2, np.nan))


def relation(correlation: float) -> str:
    """A correlation in a word."""
    if np.isnan(correlation):
        return "constant"
    if correlation >= _CLEAR:
        return "redundant" if correlation >= _REDUNDANT else "agree"
    return "conflict" if correlation <= -_CLEAR else "weak"


def alike_together(matrix: Floats) -> list[int]:
    """An order of the objectives in which neighbours are as well correlated as can be."""
    if len(matrix) < 3:
        return list(range(len(matrix)))
    from scipy.cluster import hierarchy

    distances = 1 - np.nan_to_num(matrix, nan=-1)[np.triu_indices(len(matrix), 1)]
    tree = hierarchy.linkage(distances, "average", optimal_ordering=True)
    order: list[int] = hierarchy.leaves_list(tree).tolist()
    return order if order[0] < order[-1] else order[::-1]


def ranks(values: Floats) -> Floats:
    """Each value's place from 0, where equal values share the mean of theirs."""
    _, index, counts = np.unique(values, return_inverse=True, return_counts=True)
    return np.asarray((counts.cumsum() - (counts + 1) / 2)[index])
