"""Which variables drive each objective."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from threadpoolctl import threadpool_limits

from islands.analysis.correlation import ranks
from islands.analysis.polynomial import basis, fitted
from islands.analysis.sample import recorded_sample
from islands.analysis.spread import coordinates
from islands.store.run import Run
from islands.store.tables import numbers
from moea.arrays import Floats, Mask
from moea.errors import InputError
from moea.ranking.extent import penalties

FEWEST_ROWS = 20
MOST_INPUTS = 2000
_ROWS = 1500
_CELLS = 600_000
_HELD_OUT = 0.2
_SHUFFLES = 3
_FAR = 1000


class Sensitivity(NamedTuple):
    """`shares` has a row for each objective. `explained` is its model's score on unseen rows."""

    shares: Floats
    explained: Floats
    rows: int


def importance(run: Run) -> pa.Table:
    """Find which variables drive each objective, without any new evaluation.

    A sparse polynomial is fitted to each objective, on a sample of the recorded solutions. A
    variable's importance is how much the polynomial changes when its values are shuffled. So it
    includes interactions, and holds for the region that the search has visited.

    Args:
        run: A run, finished or not.

    Returns:
        A row for each `objective` and `variable`, the most important first. An objective's values
        of `importance` add up to 1, or are all 0 if nothing was found. `explained` is the share of
        its variance that the polynomial predicts on solutions that were held out. Below about 0.5,
        variables may be missed.

    Raises:
        InputError: The run has fewer than 20 recorded solutions, or more than 2,000 variables.
            Each category, and each item of a permutation, counts as one.
    """
    shares, explained, _ = sensitivity(run)
    order = np.argsort(-shares, kind="stable")
    return pa.table(
        {
            "objective": np.repeat(run.objectives, shares.shape[1]),
            "variable": np.array(run.variables)[order].ravel(),
            "importance": np.take_along_axis(shares, order, axis=1).ravel(),
            "explained": explained.repeat(shares.shape[1]),
        }
    )


def sensitivity(run: Run) -> Sensitivity:
    """`importance` as arrays."""
    described: Sequence[Mapping[str, Any]] = run.summary["problem"]["variables"]
    width = sum(
        len(x["values"]) if x.get("type") == "choice" else x.get("size", 1) for x in described
    )
    if width > MOST_INPUTS:
        raise InputError(
            f"importance is estimated for up to {MOST_INPUTS:,} variables, categories and items "
            f"of permutations, and this run has {width:,}."
        )
    table = recorded_sample(run, [*run.objectives, *run.variables], min(_ROWS, _CELLS // width))
    if len(table) < FEWEST_ROWS:
        raise InputError(
            f"importance needs {FEWEST_ROWS} recorded solutions, and this run has {len(table)}. "
            "Search longer, or record more."
        )
    parts = [coordinates(table, entry) for entry in described]
    edges = np.cumsum([0, *(part.shape[1] for part in parts)])
    inputs = [range(first, last) for first, last in pairwise(edges)]
    B, F = basis(np.hstack(parts)), numbers(table, run.objectives)
    with threadpool_limits(1):
        found = [_of_objective(B, values, inputs) for values in F.T]
    shares, explained = zip(*found, strict=True)
    return Sensitivity(np.array(shares), np.array(explained), len(table))


def _of_objective(B: Floats, y: Floats, inputs: list[range]) -> tuple[Floats, float]:
    effects, real = np.zeros(len(inputs)), np.flatnonzero(np.isfinite(y))
    if len(real):
        real = real[~_far_penalties(y[real]) & ~_far_penalties(-y[real])]
    if len(real) < FEWEST_ROWS // 2 or not np.ptp(y[real]):
        return effects, 0.0
    B, y = B[real], _tamed(y[real])
    held = round(_HELD_OUT * len(y))  # The rows come in a random order.
    model, rng = fitted(B[held:], y[held:]), np.random.default_rng(0)
    predicted, used = model.predict(B), model.inputs
    orders = [rng.permutation(len(y)) for _ in range(_SHUFFLES)]
    for variable, own in enumerate(inputs):
        if not used.isdisjoint(own):
            # Far from the data, a polynomial leaves the range of the objective.
            shuffled = np.array([predicted + model.changed(B, own, order) for order in orders])
            effects[variable] = np.square(shuffled.clip(0, 1) - predicted.clip(0, 1)).mean()
    error = np.square(predicted.clip(0, 1) - y)[:held].mean()
    return effects / (effects.sum() or 1), max(0.0, 1 - error / (y[:held].var() or y.var()))


def _far_penalties(y: Floats) -> Mask:
    """A nearer gap may be the real effect of a category."""
    rest = y[~penalties(y[:, None])[:, 0]]
    return np.asarray(y > rest.max() + _FAR * np.ptp(rest))


def _tamed(y: Floats) -> Floats:
    """Values from 0 to 1: their ranks, if a hundredth of them hold half of the variance."""
    y = (y - y.min()) / np.ptp(y)
    squares = np.sort(np.square(y - y.mean()))
    if squares[-1 - len(y) // 100 :].sum() > 0.5 * squares.sum():
        return np.asarray(ranks(y) / (len(y) - 1))
    return np.asarray(y)
