import numpy as np
import pytest

from islands.store.checkpoints import bundles, decode, decode_island, unbundled

ARRAYS = [
    np.arange(6.0).reshape(2, 3).T,
    np.empty((4, 0)),
    np.array(["a\nb", "é", ""]),
    np.array(7, np.uint64),
    np.zeros(2, [("on", "?"), ("x", ">f4", 2)]),
    np.array(["2020-01-01"], "datetime64[D]"),
]


@pytest.mark.parametrize("array", ARRAYS)
def test_a_bundle_gives_back_any_array_that_an_algorithm_keeps(array):
    [(islands, data)] = bundles([(3, {"a\n": array, "text": "", "none": None}), (5, {})])
    members = unbundled(data, islands)
    state = decode_island(members[3])
    found = state.pop("a\n")
    assert (state, decode_island(members[5])) == ({"text": "", "none": None}, {})
    assert found.dtype == array.dtype and np.array_equal(found, array) and found.flags.writeable


def test_a_checkpoint_cannot_hold_python_objects():
    with pytest.raises(ValueError, match="OBJECT"):
        decode_island(b'[["array:x", "\'|O\'", [1]]]\n' + bytes(8))


@pytest.mark.parametrize("text", [b"[]\n", b"5\n"])
def test_overwritten_inputs_are_not_taken_for_a_packed_island(text):
    with pytest.raises(ValueError, match="pickle"):
        decode(text)
