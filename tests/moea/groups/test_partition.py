import numpy as np
import pytest

import moea
from moea.groups.partition import Partition, region_sizes


def unit(rows):
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def divided(n_obj, count, regions):
    lattice = moea.directions(n_obj, count)
    partition = Partition(lattice, lattice, regions)
    return lattice, partition, [partition.region(number) for number in range(regions)]


@pytest.mark.parametrize("shape", [(2, 50, 7), (3, 91, 4), (15, 1360, 16)])
def test_regions_share_out_every_direction_evenly(shape):
    lattice, _, regions = divided(*shape)
    assert sorted(np.vstack(regions).tolist()) == sorted(lattice.tolist())
    sizes = [len(region) for region in regions]
    assert sizes == region_sizes(*shape[1:])
    assert max(sizes) - min(sizes) <= 1


def test_regions_are_more_compact_than_a_random_deal():
    lattice, _, regions = divided(5, 1001, 16)
    dealt = np.array_split(np.random.default_rng(1).permutation(lattice), 16)
    spread, chance = (np.mean([x.var(axis=0).sum() for x in xs]) for xs in (regions, dealt))
    assert spread < 0.4 * chance


def test_a_point_goes_to_the_region_of_its_nearest_direction():
    _, partition, regions = divided(15, 1360, 8)
    points = np.random.default_rng(1).random((500, 15)) ** 4
    nearness = [(points @ unit(region).T).max(axis=1) for region in regions]
    assert np.array_equal(partition.owners(points), np.argmax(nearness, axis=0))


@pytest.mark.parametrize(("n_obj", "count"), [(2, 2), (3, 7), (15, 40)])
def test_among_very_many_directions_a_point_on_one_goes_to_its_region(n_obj, count):
    _, partition, regions = divided(n_obj, 20_000, count)
    owners = [partition.owners(3 * region) for region in regions]
    # A direction can lie on a cut.
    assert min(np.mean(found == number) for number, found in enumerate(owners)) > 0.98
    assert 0 <= partition.owners(np.zeros((1, n_obj)))[0] < count
