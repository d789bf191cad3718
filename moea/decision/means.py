"""Solutions of a noisy problem that are means of fresh draws, with their standard errors."""

from collections.abc import Iterable, Sequence

import numpy as np

from moea.arrays import Floats
from moea.core.extras import Extras, is_missing, is_text
from moea.core.population import Population
from moea.ranking.front import repeats

_ERROR = " error {}"
"""Hidden extras, by which an objective's errors are found without its name."""


def mean_columns(outputs: Iterable[str], variables: Iterable[str]) -> list[str]:
    """The names of the number of draws, and of the error of each objective and constraint."""
    outputs = list(outputs)
    taken, columns = {name.casefold() for name in (*outputs, *variables)}, []
    for name in "fresh_draws", *(f"{output}_se" for output in outputs):
        while name.casefold() in taken:
            name = f"extra_{name}"
        taken.add(name.casefold())
        columns.append(name)
    return columns


def error_extras(errors: Floats) -> Extras:
    """The extras that mark solutions as means. `errors` is NaN in the rows of single draws."""
    return {_ERROR.format(m): column for m, column in enumerate(errors.T)}


def means_of(draws: Population, columns: Sequence[str]) -> Population | None:
    """A solution for each point of which most draws, and at least two, have objectives.

    It has the id and the text outputs of the first of those. None if there is no such point.
    """
    draws = draws[draws.id.argsort()]
    point = np.unique(draws.X, axis=0, return_inverse=True)[1].ravel()
    sound = ~(draws.failed | draws.skipped)
    counts = np.bincount(point, sound)
    sound &= ((counts > 1) & (2 * counts > np.bincount(point)))[point]
    if not sound.any():
        return None
    draws = draws[sound]
    _, first, point, counts = np.unique(point[sound], True, True, True)

    def mean(values: Floats) -> Floats:
        """Taken from the first value, so that one without noise stays exact."""
        known, start = ~is_missing(values), np.nan_to_num(values[first])
        total = np.bincount(point, np.where(known, values - start[point], 0.0))
        return np.asarray(start + total / np.where(n := np.bincount(point, known), n, np.nan))

    values, n_obj = np.hstack((draws.F, draws.G)), draws.F.shape[1]
    means = np.column_stack([mean(x) for x in values.T])
    squares = np.column_stack([mean(x) for x in ((values - means[point]) ** 2).T])
    errors = np.sqrt(squares / (counts[:, None] - 1))
    found, own = draws[first], {name.casefold() for name in columns}
    found.F, found.G = (np.ascontiguousarray(x) for x in np.hsplit(means, [n_obj]))
    found.cv = np.maximum(found.G, 0.0).sum(axis=1)
    found.extras = {
        name: x[first] if is_text(x) else mean(x)
        for name, x in draws.extras.items()
        if name.casefold() not in own
    } | {
        **dict(zip(columns, [1.0 * counts, *errors.T], strict=True)),
        **error_extras(errors[:, :n_obj]),
    }
    return found[found.id.argsort()]


def only_means(candidates: Population) -> Population:
    """The candidates that are means, each point once."""
    errors = candidates.extras.get(_ERROR.format(0))
    means = candidates[:0] if errors is None else candidates[~np.isnan(errors)]
    return means[~repeats(means.X)] if len(means) else means


def front_of_means(means: Population) -> Population:
    """The feasible means, or else the least infeasible, that none beats by more than both errors.

    To drop a mean that is only just beaten would select by luck again, and bias the rest.
    """
    means = means[means.cv == means.cv.min(initial=np.inf)]
    errors = np.column_stack([means.extras[_ERROR.format(m)] for m in range(means.F.shape[1])])
    worst = means.F + errors
    beaten = [((worst <= x).all(axis=1) & (worst < x).any(axis=1)).any() for x in means.F - errors]
    return means[~np.array(beaten, np.bool_)]
