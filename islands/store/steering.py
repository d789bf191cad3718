"""A stored run's preferences, applied to its tables."""

import pyarrow as pa

from islands.store.manifest import Manifest
from islands.store.solutions import TypedColumns, roles_of
from moea.arrays import Floats
from moea.decision.limits import limited_names
from moea.decision.preferences import Preferences
from moea.decision.steering import Steering, total_misses


def preferences_of(manifest: Manifest) -> Preferences:
    """Those that steer the run now; each is None if there is none."""
    return Preferences(**Preferences.among(manifest["spec"]).given())


def stored_steering(manifest: Manifest) -> Steering | None:
    """Steering for populations that have the rows' `misses` in place of their constraints."""
    if not any(preferences := preferences_of(manifest)):
        return None
    return Steering(preferences, roles_of(manifest).signs, lambda pool: pool.G[:, 0])


def limited_columns(table: pa.Table, manifest: Manifest) -> list[str]:
    """The columns of a table that the run's limits name."""
    named = limited_names(preferences_of(manifest).limits, table.column_names)
    wanted = {x.casefold() for name in named for x in (name, f"extra_{name}")}
    return [name for name in table.column_names if name.casefold() in wanted]


def misses(table: pa.Table, manifest: Manifest) -> Floats:
    """How far each row is from the run's limits."""
    typed = TypedColumns(table, manifest, {}, warn=False)
    columns = {name: typed[name] for name in limited_columns(table, manifest)}
    return total_misses(preferences_of(manifest).limits, columns, len(table))
