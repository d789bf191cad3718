"""Which groups exchange with which. Each has a few dozen partners, however many there are.

Up to 16 groups with consecutive numbers are a team, and all hear each other. A group is also linked
to the group in its own seat of up to 15 other teams. Among more than 16 teams the links take turns:
to the next teams, then to every 16th, and so on. So a row reaches any group in a few epochs.
"""

from itertools import accumulate

import numpy as np

from moea.arrays import Ints
from moea.groups.partition import region_sizes

TEAM_SIZE = 16
_MATE_HOSTS = 4


class Teams:
    """The teams of `groups` groups, and the links between them."""

    def __init__(self, groups: int) -> None:
        self.count = -(-groups // TEAM_SIZE)
        sizes = region_sizes(groups, self.count)
        self._firsts = np.array([0, *accumulate(sizes)])
        self._sizes = np.array(sizes)
        self._team = np.arange(self.count).repeat(sizes)
        self._strides = [1]
        while self._strides[-1] * TEAM_SIZE < self.count:
            self._strides.append(self._strides[-1] * TEAM_SIZE)

    @property
    def longest_route(self) -> int:
        """The most epochs in which a row gets from any group to any other."""
        return 1 + len(self._strides) * (self.count > 1)

    def team(self, group: int) -> range:
        """The groups of its team, itself among them."""
        team = self._team[group]
        return range(self._firsts[team], self._firsts[team + 1])

    def recipients(self, group: int, epoch: int) -> Ints:
        """Those that get its message of an epoch, in rising order."""
        return self._partners(group, self._steps(epoch))

    def sources(self, group: int, epoch: int) -> Ints:
        """Those whose messages of an epoch it gets, in rising order."""
        return self._partners(group, -self._steps(epoch))

    def next_hops(self, group: int, owners: Ints, epoch: int) -> Ints:
        """Where it sends rows for these owners. Its own number means that they must wait."""
        stride = self._strides[epoch % len(self._strides)]
        ahead = (self._team[owners] - self._team[group]) % self.count
        linked = self._linked(group, ahead // stride % TEAM_SIZE * stride)
        return np.where(ahead == 0, owners, linked)

    def mate_hosts(self, group: int, epoch: int) -> Ints:
        """A few of its recipients, in rotation: half in its team and half in others, if any."""
        team, steps = self.team(group), self._steps(epoch)
        far = steps[_in_rotation(_MATE_HOSTS // 2, len(steps), epoch)]
        near = 1 + _in_rotation(_MATE_HOSTS - len(far), len(team) - 1, epoch)
        seats = (group - team.start + near) % len(team)
        return np.concatenate((team.start + seats, self._linked(group, far)))

    def _steps(self, epoch: int) -> Ints:
        """How many teams ahead the links of an epoch lead."""
        stride = self._strides[epoch % len(self._strides)]
        return np.arange(stride, min(self.count, TEAM_SIZE * stride), stride)

    def _linked(self, group: int, steps: Ints) -> Ints:
        own = self._team[group]
        teams = (own + steps) % self.count
        return np.asarray(self._firsts[teams] + (group - self._firsts[own]) % self._sizes[teams])

    def _partners(self, group: int, steps: Ints) -> Ints:
        """The last seat of a larger team is linked, both ways, to the first of a smaller one."""
        team = self.team(group)
        teams = (self._team[group] + steps) % self.count
        larger = teams[self._sizes[teams] > len(team)] if group == team.start else teams[:0]
        parts = np.array(team), self._linked(group, steps), self._firsts[larger + 1] - 1
        return np.sort(np.concatenate(parts))


def _in_rotation(count: int, among: int, epoch: int) -> Ints:
    """Up to `count` evenly spaced numbers below `among`, which move on by one in each epoch."""
    count = min(count, among)
    return (np.arange(count) * among // max(count, 1) + epoch) % max(among, 1)
