"""Rank statistics of samples in which less is better."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from moea.arrays import Floats

LEVEL = 0.05
"""The level of significance."""


def quartiles(sample: Floats) -> list[float]:
    """The first quartile, the median and the third, as numpy has them but safe with infinity."""
    below, above = (np.quantile(sample, [0.25, 0.5, 0.75], method=x) for x in ("lower", "higher"))
    share = np.array([0.25, 0.5, 0.75]) * (len(sample) - 1) % 1
    return [
        float(low if low == high or low == -math.inf else low + part * (high - low))
        for low, high, part in zip(below, above, share, strict=True)
    ]


def rank_sum(sample: Floats, baseline: Floats) -> tuple[float, float]:
    """The two-sided p-value, and Vargha and Delaney's A: the chance that `sample` is better."""
    from scipy import stats

    ranks = stats.rankdata(np.concatenate([baseline, sample]))
    if not np.ptp(ranks):
        return 1.0, 0.5
    test = stats.mannwhitneyu(ranks[: len(baseline)], ranks[len(baseline) :])
    return float(test.pvalue), float(test.statistic) / (len(sample) * len(baseline))


def least_p(runs: int) -> float:
    """The smallest exact p-value of a rank-sum test of two samples of this size."""
    return 2 / math.comb(2 * runs, runs)


def sign_test(values: Floats, others: Floats) -> tuple[float, float]:
    """The two-sided p-value of paired values, and the share of untied pairs that `values` wins."""
    from scipy import stats

    wins, untied = int((values < others).sum()), int((values != others).sum())
    return (float(stats.binomtest(wins, untied).pvalue), wins / untied) if untied else (1.0, 0.5)


def winner(
    samples: Sequence[Floats], test: Callable[[Floats, Floats], tuple[float, float]]
) -> int | None:
    """The sample that `test` finds better than each of the others, after Holm's correction."""
    if len(samples) < 2:
        return None
    leader = 0
    for place in range(1, len(samples)):
        if test(samples[place], samples[leader])[1] > 0.5:
            leader = place
    others = [sample for place, sample in enumerate(samples) if place != leader]
    p_values, effects = zip(*(test(samples[leader], other) for other in others), strict=True)
    return leader if min(effects) > 0.5 and max(holm(p_values)) < LEVEL else None


def holm(p_values: Sequence[float]) -> list[float]:
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    adjusted[order] = np.maximum.accumulate(np.sort(p_values) * np.arange(len(order), 0, -1))
    return [min(1.0, p) for p in adjusted.tolist()]


def friedman(blocks: Floats) -> tuple[list[float], float | None]:
    """The mean rank of each column over the rows, and the test's p-value where it has one."""
    from scipy import stats

    count, width = blocks.shape
    if not count:
        return [math.nan] * width, None
    ranks = stats.rankdata(blocks, axis=1)
    testable = count >= 2 and width >= 3 and np.ptp(ranks) > 0
    p_value = float(stats.friedmanchisquare(*ranks.T).pvalue) if testable else None
    return ranks.mean(axis=0).tolist(), p_value
