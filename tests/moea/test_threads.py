import threading

import numpy as np
import pytest

import moea
from moea.decomposition.association import unit_rows
from moea.ranking.angle_dominance import Angles
from moea.ranking.pareto import ranks
from moea.threads import by_rows, threads


def calls(count, cost):
    seen = []
    with threads(count):
        by_rows(lambda *rows: seen.append((*rows, threading.get_ident())), 10, 100, cost)
    return sorted(seen)


def test_heavy_work_is_shared_out_by_rows():
    seen = calls(3, 10**6)
    assert [call[:2] for call in seen] == [(10, 40), (40, 70), (70, 100)]
    assert len({call[2] for call in seen}) > 1


def test_light_work_or_a_limit_of_one_stays_in_the_caller():
    assert calls(3, 100) == calls(1, 10**6) == [(10, 100, threading.get_ident())]


def test_kernels_give_the_same_result_on_any_number_of_threads(monkeypatch):
    monkeypatch.setattr("moea.threads._LEAST_SHARE", 100)
    F = np.random.default_rng(1).random((2000, 4))
    F = F[F.sum(axis=1).argsort()]
    unit, results = unit_rows(F), []
    for count in 1, 3:
        with threads(count):
            fronts = Angles(unit).fronts(F.sum(axis=1), 0.05)
            results.append([ranks(F, np.zeros(2000)), Angles(unit).nearest(), fronts])
    assert np.array_equal(*results)


def test_zero_threads_are_refused():
    with pytest.raises(moea.InputError, match="threads is 0"), threads(0):
        pass
