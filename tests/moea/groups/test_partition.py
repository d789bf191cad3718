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


@pytest.mark.parametrize(("count", "least_share"), [(1360, 1.0), (20_000, 0.85)])
def test_a_point_goes_to_the_region_of_its_nearest_direction(count, least_share):
    _, partition, regions = divided(15, count, 8)
    points = np.random.default_rng(1).random((500, 15)) ** 4
    nearness = [(points @ unit(region).T).max(axis=1) for region in regions]
    assert np.mean(partition.owners(points) == np.argmax(nearness, axis=0)) >= least_share
