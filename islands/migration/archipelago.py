"""Islands that exchange migrants."""

import copy
from collections.abc import Sequence

from islands.exchange import Exchange
from islands.migration.migrator import Migrator
from islands.migration.policies import Policies
from islands.migration.routes import Routes
from islands.spec.model import IslandPolicies, Migration
from moea.core.algorithm import Algorithm


class Archipelago:
    """Islands on a topology. `algorithms` and `policies` have an entry for each."""

    def __init__(
        self,
        algorithms: Sequence[Algorithm],
        policies: Sequence[IslandPolicies],
        migration: Migration,
        seed: int,
    ) -> None:
        self.algorithms = algorithms
        kinds = {id(settings): settings for settings in policies}
        built = {key: Policies(settings) for key, settings in kinds.items()}
        self._policies = [built[id(settings)] for settings in policies]
        self._seed = seed
        self._routes = Routes(migration.topology, len(algorithms), seed)
        self._receiver_samples = any(kind.needs_receiver for kind in built.values())
        self._report_lag: int | None = None
        if self._routes.needs_feedback or any(kind.needs_feedback for kind in built.values()):
            self._report_lag = migration.delay + 1

    def exchange(self, island: int) -> Exchange | None:
        if self._routes.isolated:
            return None
        policies = copy.deepcopy(self._policies[island])
        return Migrator(
            island,
            policies,
            self._routes,
            seed=self._seed,
            receiver_samples=self._receiver_samples,
            report_lag=self._report_lag,
        )

    def forget_before(self, epoch: int) -> None:
        self._routes.forget_before(epoch - (self._report_lag or 0))
