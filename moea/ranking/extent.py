"""The range of each objective on a front. Penalty values and far stragglers do not set it.

Both lie beyond a gap in an objective's sorted values. A gap is a ratio of distances from the best
value, over the ratio that the last quarter of the values before it spans. So values that spread
over orders of magnitude have none. docs/choosing.md gives the rules in words.
"""

import numpy as np

from moea.arrays import Floats, Ints, Mask
from moea.kernels.jit import kernel

STRAGGLER_GAP = 2.0
"""The least gap before stragglers. Whatever does not set a range is this many ranges away."""
_PENALTY_GAP = 10.0
_UNEQUAL_GAP = 1e3
"""The least gap before penalty values that differ from each other."""
_TRADE_OFF = 0.05
"""A straggler pays in one objective for less than this share of each other one's usual value."""


def extent(F: Floats) -> tuple[Floats, Floats]:
    """The best value of each minimised objective of a front, and its range, which is never 0."""
    best, ordered = F.min(axis=0), np.sort(F.T)
    worst = _last_before_gap(ordered, STRAGGLER_GAP, STRAGGLER_GAP, best)
    if (worst < ordered[:, -1]).any():
        is_penalty = penalties(F)
        real = F[~is_penalty.any(axis=1)]
        ends = real[front_ends(real - best)].diagonal().copy()
        ordered = np.sort(np.where(is_penalty, best, F).T)
        worst = _last_before_gap(ordered, STRAGGLER_GAP, STRAGGLER_GAP, ends)
    return best, np.where(worst > best, worst - best, np.where(best != 0, abs(best), 1.0))


def scaled(F: Floats, best: Floats, width: Floats) -> Floats:
    """Objectives from `best` in units of `width`. Whatever does not set a range is equally far."""
    return np.asarray(np.minimum(F - best, STRAGGLER_GAP * width) / width)


def penalties(F: Floats) -> Mask:
    """Which entries are penalty values. Some rows always have none."""
    ordered = np.sort(F.T)
    best = ordered[:, 0].copy()
    worst = _last_before_gap(ordered, _PENALTY_GAP, _UNEQUAL_GAP, best)
    beyond = worst < F
    if beyond.any():
        # On a sparse lattice each objective has a gap, and next to no row is before all of them.
        is_near = np.minimum(worst, _last_before_gap(ordered, _PENALTY_GAP, 1.0, best)) >= F
        if is_near.all(axis=1).sum() < 3:
            return np.zeros_like(beyond)
        # A distant part of the front gains about as many of the others' ranges as it loses.
        real = F[~beyond.any(axis=1)]
        width = np.ptp(real, axis=0)
        gain = ((real.min(axis=0) - best) / np.where(width > 0, width, np.inf)).max()
        beyond &= best + _PENALTY_GAP * gain * (worst - best) < F
    return beyond


def front_ends(F_norm: Floats) -> Ints:
    """For each objective, the row of the largest value that is no straggler. The ideal is 0."""
    return _front_ends(F_norm, F_norm.T.argsort())


@kernel
def _last_before_gap(ordered: Floats, equal: float, unequal: float, floor: Floats) -> Floats:
    """Of each row of sorted values, the least from `floor` on that a gap follows, or the last.

    The gap must exceed `equal` if the values beyond it are about equal. Else it must exceed
    `unequal`, and they must be few or of one order of magnitude.
    """
    worst, values = np.empty(len(ordered)), np.empty(ordered.shape[1])
    for m in range(len(ordered)):
        best, last = ordered[m, 0], 0
        values[0] = best
        for value in ordered[m]:
            if value - values[last] > 1e-12 * abs(value):  # More than rounding.
                last += 1
                values[last] = value
        worst[m] = ordered[m, -1]
        for k in range(last - 1, 1, -1):
            if values[k] < floor[m]:
                break
            before, after = values[k] - best, values[k + 1] - best
            is_zero = before < 1e-12 * after and before * after < 1  # As cos(pi / 2) is.
            if after > STRAGGLER_GAP * before and not is_zero:
                gap = after / before * (values[max(k - 2 - k // 4, 1)] - best) / before
                gap /= 10.0 ** max(5 - k, 0)  # A few values may be near each other by chance.
                beyond = (values[last] - best) / after
                alike = beyond < 10 or last - k <= max(last // 10, 3)
                if gap > (equal if beyond < 1.1 else unequal if alike else np.inf):
                    last, worst[m] = k, values[k] + 1e-12 * abs(values[k])
    return worst


@kernel
def _front_ends(F_norm: Floats, order: Ints) -> Ints:
    """`front_ends`, given the order of the rows in each objective.

    A row straggles if another saves a share of its value and loses, in each other objective, at
    most that share of `_TRADE_OFF` times its ninth decile. So every dominated row does.
    """
    size, n_obj = F_norm.shape
    ends, slack = np.empty(n_obj, np.int64), np.empty(n_obj)
    for m in range(n_obj):
        slack[m] = _TRADE_OFF * F_norm[order[m, (size - 1) * 9 // 10], m]
    for m in range(n_obj):
        top, rival = size - 1, 0
        while F_norm[order[m, rival], m] < F_norm[order[m, top], m]:
            p, q = order[m, top], order[m, rival]
            saved, k = 1.0 - F_norm[q, m] / F_norm[p, m], 0
            while k < n_obj and F_norm[q, k] - F_norm[p, k] <= saved * slack[k]:
                k += 1
            top, rival = (top - 1, 0) if k == n_obj else (top, rival + 1)
        ends[m] = order[m, top]
    return ends
