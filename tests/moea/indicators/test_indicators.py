import pickle

import moocore
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from pymoo.indicators.gd import GD
from pymoo.indicators.igd import IGD
from pymoo.indicators.igd_plus import IGDPlus

from moea import InputError
from moea.indicators import dm, gd, hypervolume, igd, igd_plus, normalized_hypervolume

# Few distinct values, so that ties and duplicates are the rule.
GRID = arrays(float, st.tuples(st.integers(1, 12), st.just(3)), elements=st.integers(0, 4))


def on_sphere(count, n_obj, seed=0):
    points = np.abs(np.random.default_rng(seed).normal(size=(count, n_obj)))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


@pytest.mark.parametrize(("count", "n_obj"), [(1, 2), (128, 3), (300, 15)])
def test_distances_match_pymoo(count, n_obj):
    F, front = 1.1 * on_sphere(count, n_obj), on_sphere(257, n_obj, seed=1)
    for ours, theirs in (gd, GD), (igd, IGD), (igd_plus, IGDPlus):
        assert ours(F, front) == pytest.approx(theirs(front)(F), rel=1e-12)


@given(GRID, GRID)
def test_distances_match_their_definitions(F, front):
    gaps = F[:, None] - front
    lengths = np.linalg.norm(gaps, axis=2)
    assert igd(F, front) == pytest.approx(lengths.min(axis=0).mean())
    assert igd_plus(F, front) == pytest.approx(np.linalg.norm(gaps.clip(0), axis=2).min(0).mean())
    assert gd(F, front, form="root") == pytest.approx(np.linalg.norm(lengths.min(1)) / len(F))


@given(GRID)
def test_both_methods_count_the_dominated_cells(F):
    cells = sum((cell >= F).all(axis=1).any() for cell in np.ndindex(4, 4, 4))
    before = F.copy()
    exact, estimate = hypervolume(F, [4, 4, 4]), hypervolume(F, [4, 4, 4], exact=False)
    assert exact == pytest.approx(cells) and exact.exact and not exact.error
    assert abs(estimate - cells) <= 4 * estimate.error
    assert (before == F).all()


@pytest.mark.parametrize(("count", "n_obj", "ref"), [(400, 5, 1.1), (40, 8, 2.0), (13, 15, 0.7)])
def test_the_estimate_is_within_its_stated_error(count, n_obj, ref):
    F, corner = on_sphere(count, n_obj), [ref] * n_obj
    estimate = hypervolume(F, corner, exact=False)
    assert abs(estimate - moocore.hypervolume(F, ref=corner)) < 4 * estimate.error < 0.01 * estimate


def test_a_tiny_share_of_the_box_is_still_measured():
    F = np.where(np.eye(15), 0.0, 0.9)
    expected = 15 * 0.9 * 0.1**14 + 0.1**15
    assert hypervolume(F, np.ones(15), exact=False) / expected == pytest.approx(1, rel=0.005)


def test_many_objectives_give_a_repeatable_estimate():
    F, ref = on_sphere(135, 15), [1.1] * 15
    volume = hypervolume(F, ref)
    assert not volume.exact and volume == hypervolume(F, ref) != hypervolume(F, ref, seed=1)
    assert pickle.loads(pickle.dumps(volume)).error == volume.error > 0


def test_a_large_set_approaches_the_volume_beyond_the_sphere():
    volume = hypervolume(on_sphere(200_000, 4), [1] * 4)
    assert not volume.exact and volume == pytest.approx(1 - np.pi**2 / 32, abs=0.02)


def test_nothing_inside_the_box_has_no_volume():
    assert hypervolume([], [1, 1]) == hypervolume([[0, 1], [2, 0]], [1, 1]) == 0


def test_normalisations_place_their_boxes():
    ends = [[0, 1], [1, 0]]
    assert normalized_hypervolume([[0.5, 0.5], [0, 1.2]], ends) == pytest.approx((6 / 11) ** 2)
    assert normalized_hypervolume([[0.5, -1]], ends) == pytest.approx(6 / 11)
    shifted = [[1.5, 1.5]], np.add(ends, 1)
    assert normalized_hypervolume(*shifted) == pytest.approx((7 / 22) ** 2)
    assert normalized_hypervolume(*shifted, convention="front") == pytest.approx((6 / 11) ** 2)


def plain_score(points, divisions):
    edges = np.linspace(-2 / divisions, 4 + 2 / divisions, divisions + 1)
    marks = np.histogramdd(points, [edges] * 3)[0] > 0
    inner = {"000": 0, "001": 0.5, "100": 0.5, "011": 0.67, "110": 0.67, "010": 0.75, "101": 0.75}
    total = 0
    for axis in range(3):
        for line in np.moveaxis(marks, axis, -1).reshape(-1, divisions).astype(int):
            total += (line[0] + line[1] + line[-2] + line[-1]) / 2
            for k in range(divisions - 2):
                total += inner.get("".join(map(str, line[k : k + 3])), 1)
    return total


@given(GRID, GRID, st.sampled_from([2, 3, 6]))
def test_dm_matches_a_scan_of_the_whole_grid(F, front, divisions):
    F, front = F * 1.5 + 0.01, front + 0.01
    expected = plain_score(F, divisions) / plain_score(front, divisions)
    assert dm(F, front, divisions=divisions, box=[[0] * 3, [4] * 3]) == pytest.approx(expected)


def test_dm_falls_when_the_set_huddles():
    front = on_sphere(100, 15)
    assert dm(front, front) == 1 > 0.1 > dm(front[:3], front)


@pytest.mark.parametrize("indicator", [gd, igd, igd_plus, dm, normalized_hypervolume])
@pytest.mark.parametrize("F", [[[1, 2, 3]], [[np.nan, 1]], "a"])
def test_bad_points_are_refused(indicator, F):
    with pytest.raises(InputError, match=r"^F "):
        indicator(F, [[0, 1], [1, 0]])
