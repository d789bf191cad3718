"""Averages good points, so that the luck of single noisy draws cancels.

This is the intermediate recombination of evolution strategies, applied along a front. A variable
that decides where on the front a point lies is not averaged, or the front would shrink.
"""

import numpy as np
from scipy.spatial.distance import cdist

from moea.arrays import Floats, Ints
from moea.core.encoding import Encoding
from moea.core.population import Population
from moea.randomness import Rng, numpy_generator
from moea.ranking.extent import extent
from moea.ranking.front import spread_subset
from moea.ranking.pareto import non_dominated

LEAST_RESULTS = 60
"""Fewer have too few good ones to average."""

_GOOD_SHARE = 0.3
_NEIGHBOURS = 20
_MOST_COMPARED = 60
_LEAST_EXPLAINED = 0.1
_SHARE_OF_MOST_EXPLAINED = 0.3
_LONGEST_STEP = 4.0
"""In units of the difference between the good points' mean and that of all."""
_SPREAD, _SPREAD_ALONG = 0.4, 0.05


class Pool:
    """The best of some `results`, of which there are at least `LEAST_RESULTS`."""

    def __init__(self, results: Population, encoding: Encoding) -> None:
        self._encoding = encoding
        order, self._best, self._width = _ranked(results)
        good = results[order[: int(_GOOD_SHARE * len(results))]]
        self._X, self._places = good.X, self._place(good.F)
        self._advance = good.X.mean(axis=0) - results.X.mean(axis=0)

    def averaged(self, anchors: Population) -> tuple[Floats, Floats]:
        """The mean of the good points near each anchor, and 1 for each variable that is a mean."""
        count = min(_NEIGHBOURS, len(self._X) // 4)
        distances = cdist(self._place(anchors.F), self._places, "sqeuclidean")
        near = distances.argsort(axis=1, kind="stable")[:, :count]
        means = sum(self._X[rows] for rows in near.T) / count
        within = sum(((self._X[rows] - means) ** 2).mean(axis=0) for rows in near.T) / (count - 1)
        overall = self._X.var(axis=0)
        explained = 1 - np.divide(within, overall, np.ones_like(overall), where=overall > 0)
        numbers = np.zeros(len(overall), np.bool_)
        numbers[self._encoding.reals] = numbers[self._encoding.integers] = True
        most = max(_LEAST_EXPLAINED, _SHARE_OF_MOST_EXPLAINED * explained.max())
        is_mean = numbers & (explained <= most)
        return np.where(is_mean, means, anchors.X), 1.0 * is_mean

    def children(self, rng: Rng, members: Population, count: int) -> tuple[Floats, Ints]:
        """Points beyond those means, the way that results improve, and the ids of their anchors."""
        encoding, random = self._encoding, numpy_generator(rng)
        anchors, a, b = random.integers(len(members), size=(3, count))
        X, is_mean = self.averaged(members[anchors])
        spread = np.where(is_mean, _SPREAD, 0.0)
        spread[encoding.reals] = np.maximum(spread[encoding.reals], _SPREAD_ALONG)
        X += _LONGEST_STEP * random.random((count, 1)) * self._advance * is_mean
        X += spread * (members.X[a] - members.X[b])
        return X.clip(encoding.lower, encoding.upper), members.id[anchors]

    def _place(self, F: Floats) -> Floats:
        """Where on the front each lies, however far behind it."""
        scaled = (F - self._best) / self._width
        return np.asarray(scaled - scaled.mean(axis=1, keepdims=True))


def best_first(results: Population) -> Population:
    """Results by their violation, and then by how far they lie behind their own front."""
    return results[_ranked(results)[0]]


def _ranked(results: Population) -> tuple[Ints, Floats, Floats]:
    """That order, and the front's best values and range."""
    front = results.F[results.cv == results.cv.min()]
    front = front[non_dominated(front)]
    best, width = extent(front if len(front) > front.shape[1] else results.F)
    width = np.where(width > 0, width, 1.0)
    scaled, front = results.F / width, front[spread_subset(front, _MOST_COMPARED)] / width
    behind = np.full((len(scaled), len(front)), np.inf)
    for own, theirs in zip(scaled.T, front.T, strict=True):
        np.minimum(behind, own[:, None] - theirs, out=behind)
    return np.lexsort((behind.max(axis=1), results.cv)), best, width
