"""Monte Carlo estimates of the share of the unit cube that some points dominate."""

import math

import numpy as np

from moea.arrays import Floats
from moea.kernels.jit import kernel
from moea.kernels.simd import WORDS, load_set, store_set
from moea.randomness import Rng, new_rng, permutation, uniform

_BATCH = 64 * WORDS
_SINGLE = np.packbits(np.eye(_BATCH, dtype=bool), axis=1, bitorder="little").view(np.int64)
"""The set of each sample alone."""
# Fewer samples are drawn for more points, so that the time stays bounded.
_MOST_BATCHES, _LEAST_BATCHES, _POINT_BATCHES = 2048, 32, 2**22
_MOST_DRAWS, _LEAST_DRAWS, _POINT_DRAWS = 2**18, 256, 2**26


def dominated_share(points: Floats, seed: int) -> tuple[float, float]:
    """Estimate the share of the unit cube that `points` dominate, and bound its standard error.

    The method with the smaller variance is used: samples of the whole cube miss a tiny share,
    which samples of the points' own boxes find.
    """
    rng = new_rng(seed)
    boxes = np.prod(1 - points, axis=1)
    batches = min(max(_POINT_BATCHES // len(points), _LEAST_BATCHES), _MOST_BATCHES)
    draws = min(max(_POINT_DRAWS // len(points), _LEAST_DRAWS), _MOST_DRAWS)
    sampled = float(boxes.sum())
    if sampled / draws < 1 / (batches * _BATCH):
        order = np.argsort(-boxes, kind="stable")
        hits = _first_covers(rng, points[order], np.cumsum(boxes[order]), draws)
    else:
        sampled, draws = 1.0, batches * _BATCH
        hits = _cube_hits(rng, points, batches)
    smoothed = (hits + 1) / (draws + 2)
    return sampled * hits / draws, sampled * math.sqrt(smoothed * (1 - smoothed) / draws)


@kernel
def _cube_hits(rng: Rng, points: Floats, batches: int) -> int:
    """How many samples are dominated. Each batch is a Latin hypercube, held as sets of bits.

    Row r of objective m in `beyond` marks the samples of rank r or more, so a point meets a whole
    batch in one AND for each objective.
    """
    count, n_obj = points.shape
    beyond, found = np.zeros((n_obj * (_BATCH + 1), WORDS), np.int64), np.empty(WORDS, np.int64)
    shift, hits = np.empty(n_obj), 0
    nothing = load_set(beyond, _BATCH)
    for _ in range(batches):
        for m in range(n_obj):
            shift[m] = uniform(rng)
            order = permutation(rng, _BATCH)
            samples = nothing
            for rank in range(_BATCH - 1, -1, -1):
                samples = samples | load_set(_SINGLE, order[rank])
                store_set(beyond, m * (_BATCH + 1) + rank, samples)
        covered = nothing
        for i in range(count):
            own = load_set(beyond, 0)
            for m in range(n_obj):
                rank = min(int(points[i, m] * _BATCH + shift[m]), _BATCH)
                own = own & load_set(beyond, m * (_BATCH + 1) + rank)
            covered = covered | own
        store_set(found, 0, covered)
        for word in found:
            for place in range(64):
                hits += int(word >> place) & 1
    return hits


@kernel
def _first_covers(rng: Rng, points: Floats, cumulative: Floats, draws: int) -> int:
    """Karp and Luby: draw a box by volume, and count its sample if no earlier box holds it."""
    n_obj = points.shape[1]
    sample = np.empty(n_obj)
    hits = box = 0
    for draw in range(draws):
        position = (draw + uniform(rng)) / draws * cumulative[-1]
        while box < len(points) - 1 and cumulative[box] < position:
            box += 1
        for m in range(n_obj):
            sample[m] = points[box, m] + (1 - points[box, m]) * uniform(rng)
        hits += 1
        for i in range(box):
            outside = False
            for m in range(n_obj):
                outside |= points[i, m] > sample[m]
            if not outside:
                hits -= 1
                break
    return hits
