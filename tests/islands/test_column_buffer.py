import numpy as np
import pytest

from islands.store.column_buffer import ColumnBuffer
from moea.core.population import Population


def rows(count, n_con):
    draw = np.random.default_rng(count)
    X, F, G = (draw.random((count, width)) for width in (5, 2, n_con))
    return Population(X, F, G, draw.random(count), *draw.integers(2**62, size=(3, count)))


@pytest.mark.parametrize("n_con", [0, 3])
def test_a_buffer_gives_back_the_generations_joined(n_con):
    counts = [1, 0, 300, 128, 1]
    parts = [rows(count, n_con) for count in counts]
    buffer = ColumnBuffer(parts[0], 440)
    for generation, part in enumerate(parts):
        buffer.add(part, np.array([[0, len(part), generation]]))
    content, generations = buffer.content()
    assert all(map(np.array_equal, content.arrays(), Population.joined(parts).arrays()))
    assert np.array_equal(generations, np.repeat(range(5), counts))
    assert buffer.free_rows == 10


@pytest.mark.parametrize("more", [rows(11, 0), rows(1, 1)])
def test_rows_that_do_not_fit_are_refused(more):
    with pytest.raises(ValueError, match="do not fit"):
        ColumnBuffer(rows(1, 0), 10).add(more, np.array([[0, len(more), 1]]))
