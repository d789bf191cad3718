import numpy as np
import pytest

from moea.groups.teams import Teams

each_count = pytest.mark.parametrize("count", [2, 16, 17, 35, 259])


@each_count
def test_a_group_hears_exactly_those_that_send_to_it(count):
    teams = Teams(count)
    for epoch in (1, 2):
        sent = [(g, h) for g in range(count) for h in teams.recipients(g, epoch)]
        heard = [(g, h) for h in range(count) for g in teams.sources(h, epoch)]
        assert sorted(heard) == sent
        for group in range(count):
            hosts = teams.mate_hosts(group, epoch).tolist()
            assert len(set(hosts)) == len(hosts) > 0
            assert set(hosts) <= set(teams.recipients(group, epoch)) - {group}


@pytest.mark.parametrize("count", [17, 259, 1000, 8192])
def test_a_row_reaches_any_group_soon_through_few_partners(count):
    teams = Teams(count)
    for first, owner in np.random.default_rng(1).integers(count, size=(100, 2)):
        at = first
        for epoch in range(first, first + teams.longest_route):
            partners = teams.recipients(at, epoch)
            at = teams.next_hops(at, np.array([owner]), epoch)[0]
            assert at in partners
            assert len(partners) <= 46
        assert at == owner
