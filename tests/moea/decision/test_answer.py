import numpy as np
import pytest

import moea
from moea.core.population import FAILED_VIOLATION, Population
from moea.decision.answer import answer
from moea.ranking.archive import Archive
from moea.ranking.front import front_of


def population(F, cv=0.0, first=0):
    ids = first + np.arange(len(F))
    return Population(ids[:, None] * 1.0, F, F[:, :0], cv + np.zeros(len(F)), ids, ids, ids)


def plain_archive(candidates, kept):
    front = front_of(candidates)
    F, cv, ids = front.F.copy(), front.cv.copy(), front.id.copy()
    for f, violation, number in zip(kept.F, kept.cv, kept.id, strict=True):
        dominated = (f <= F).all(axis=1) & (f < F).any(axis=1)
        beaten = (violation < cv) | ((violation == cv) & dominated)
        F[beaten], cv[beaten], ids[beaten] = f, violation, number
    return list(dict.fromkeys(ids.tolist()))


def near_a_plane(rng, count, n_obj, digits):
    F = rng.dirichlet(np.ones(n_obj), count) + 0.02 * rng.random((count, 1))
    return F.round(digits)


@pytest.mark.parametrize("violations", [[0.0], [0.0, 0.0, 1.0, FAILED_VIOLATION], [1.0, 2.0, 3.0]])
@pytest.mark.parametrize(
    ("count", "n_obj", "digits"), [(1, 2, 9), (40, 1, 2), (300, 2, 2), (3000, 3, 9), (1500, 6, 1)]
)
def test_kept_rows_replace_what_they_beat_however_they_are_cut(count, n_obj, digits, violations):
    rng = np.random.default_rng(count)
    candidates = population(near_a_plane(rng, count, n_obj, digits), 2.0 * min(violations))
    F = near_a_plane(rng, 900, n_obj, digits) - 0.004
    kept = population(F.round(digits), rng.choice(violations, 900), count)
    expected = plain_archive(candidates, kept)
    for cuts in ([kept], [kept[:1], kept[:0], kept[1:400], kept[400:]]):
        front, archive = answer(candidates, 10, cuts)
        assert archive.id.tolist() == expected
        assert len(front) == min(10, len(archive))
        assert archive.holds(front.id).all()


def test_a_failed_evaluation_is_never_the_answer():
    failed = population(np.zeros((2, 2)), FAILED_VIOLATION)
    assert not len(answer(failed, None, [failed]).front)
    assert answer(failed, None, [failed + population(np.ones((1, 2)), 5.0, 7)]).front.id == [7]


def test_a_result_draws_on_the_archive_behind_its_front():
    result = moea.minimize(moea.problem("dtlz2", n_obj=3), evaluations=6000, seed=1)
    front, more = result.solutions(), result.solutions(best=150)
    assert (len(front), len(more)) == (100, 150)
    wanted = next(x for x in more if x not in front)
    assert result.choose(limits={k: (None, f) for k, f in wanted.objectives.items()}) == wanted


def test_an_optimizer_chooses_among_all_that_it_was_told():
    optimizer = moea.Optimizer(moea.Problem(None, 2, xl=[0], xu=[1]), seed=1)
    optimizer.add([[0.1], [0.5], [0.7], [0.9]], [[1, 1], [3, 3], [2, 2], [np.nan, np.nan]])
    assert optimizer.result().choose(limits="x1>0.2").x == [0.7]
    with pytest.raises(moea.InputError, match=r"the evaluations meets .* has 0\.7"):
        optimizer.result().choose(limits="x1>0.8")


def test_what_an_archive_holds_dominates_none_of_the_front():
    x = np.linspace(0, 1, 150)
    held = population(np.column_stack([x, 1 - x]))
    archive = Archive(20)
    archive.add(held)
    assert front_of(archive.candidates(population(held.F + 1e-6, first=150))).id.max() < 150
