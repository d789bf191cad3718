"""Flood control at a reservoir, after the SDA-MOEA paper (Chen and others, 2018).

Choose each period's release to keep both the highest level and the largest release low. The
default levels and largest release are the paper's. It prints neither its flood nor its
level-storage curve, so the defaults for those two are synthetic.
"""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from moea.arrays import Floats
from moea.errors import InputError
from moea.kernels.jit import kernel
from moea.problems.arguments import finite_number, numbered, positive_number
from moea.problems.space import Space
from moea.problems.suites.builtin import Builtin
from moea.problems.suites.reservoir_files import read_curve, read_inflow

_ROUNDING = 1e-9  # Metres by which a reservoir drawn down to its limit may seem to be below it.
_HOUR = 3600.0


class Basin(NamedTuple):
    """A reservoir and its flood, in metres, cubic metres and seconds.

    `start` and `reserve` are storages.
    """

    inflow: Floats
    levels: Floats
    storages: Floats
    period: float
    start: float
    reserve: float
    min_level: float
    max_level: float
    max_release: float


def build(
    name: str,
    *,
    inflow: Path | None = None,
    inflow_column: str = "inflow",
    curve: Path | None = None,
    start_level: float = 325.0,
    min_level: float = 300.0,
    max_level: float = 330.0,
    max_release: float = 37_474.0,
    period: float | None = None,
    schedules: str = "smooth",
    scaled_indicators: bool = True,
) -> Builtin:
    if schedules not in ("smooth", "shares", "plain"):
        raise InputError(
            f"schedules is {schedules!r:.80}; it should be 'smooth', 'shares' or 'plain'."
        )
    if not isinstance(scaled_indicators, bool):
        raise InputError(
            f"scaled_indicators is {scaled_indicators!r:.80}; it should be true or false."
        )
    seconds = None if period is None else positive_number("period", period)
    if inflow is None:
        flood = _synthetic_flood()
    else:
        flood, seconds = read_inflow(inflow, inflow_column, seconds)
    levels, storages = _synthetic_curve() if curve is None else read_curve(curve)
    low, high = finite_number("min_level", min_level), finite_number("max_level", max_level)
    if not levels[0] <= low <= finite_number("start_level", start_level) <= high <= levels[-1]:
        raise InputError(
            f"min_level, start_level and max_level are {low:g}, {start_level:g} and {high:g}; "
            f"they should be in that order, and within the {levels[0]:g} to {levels[-1]:g} m of "
            f"{curve or 'the synthetic curve; give your own as curve'}."
        )
    start, reserve = np.interp([start_level, low], levels, storages).tolist()
    seconds, outlet = seconds or _HOUR, positive_number("max_release", max_release)
    basin = Basin(flood, levels, storages, seconds, start, reserve, low, high, outlet)
    made_up = [what for what, path in (("flood", inflow), ("curve", curve)) if path is None]
    title = f"{name} (synthetic {' and '.join(made_up)})" if made_up else name
    problem = Reservoir(title, basin, schedules)
    problem.scaled_indicators = scaled_indicators
    return problem


class Reservoir(Builtin):
    """The problem of one basin. `schedules` names the search's encoding."""

    def __init__(self, name: str, basin: Basin, schedules: str = "smooth") -> None:
        self.basin, self._schedules = basin, schedules
        releases = dict.fromkeys(numbered("release_", len(basin.inflow)), (0, basin.max_release))
        super().__init__(
            name,
            _outcomes,
            (basin,),
            variables=(
                Space(releases)
                if schedules == "plain"
                else Schedules(releases, basin, smooth=schedules != "shares")
            ),
            objectives=["peak_level", "peak_release"],
            constraints=["above_max_level", "below_min_level"],
            front=partial(_front, basin),
        )
        self.has_front = bool(
            _capped(basin, np.array([basin.max_release]))[0, 0] <= basin.max_level
        )

    def levels(self, releases: Floats) -> Floats:
        """The water level under one schedule, at the start and after each period."""
        basin = self.basin
        stored = np.append(0.0, np.cumsum(basin.inflow - releases)) * basin.period + basin.start
        return np.array([_level(storage, basin) for storage in stored])

    def stored_data(self) -> dict[str, Any]:
        basin = {key: np.asarray(value).tolist() for key, value in self.basin._asdict().items()}
        return super().stored_data() | basin | {"scaled_indicators": self.scaled_indicators}

    def _identity(self) -> tuple[Any, ...]:
        # The first release knew shares alone, and its runs must find their fingerprint unchanged.
        return *super()._identity(), *[self._schedules] * (self._schedules != "shares")


def stored_reservoir(values: Mapping[str, Any], periods: int) -> Reservoir | None:
    """The problem whose basin a run has stored; None unless those numbers make one."""
    try:
        fields = [np.array(values[key], float) for key in Basin._fields]
        inflow, levels, storages = fields[:3]
        numbers = [float(x) for x in fields[3:]]
        is_sound = (
            all(np.isfinite(x).all() for x in fields)
            and inflow.shape == (periods,)
            and levels.shape == storages.shape == (max(len(levels), 2),)
            and (np.diff(storages) > 0).all()
            and numbers[0] > 0
        )
        return (
            Reservoir("reservoir", Basin(inflow, levels, storages, *numbers)) if is_sound else None
        )
    except (KeyError, TypeError, ValueError):
        return None


class Schedules(Space):
    """The space of release schedules, searched as one cap and a number for each other period.

    A search over the releases themselves can lower their peak only by moving all of them at once.
    The last period takes the whole cap: less could improve nothing. A number above 1 counts as 1,
    and no period releases water that is not there.

    If `smooth`, the release rises to the cap and never falls while there is water. What a period's
    number lacks of 1 is the rise after it, in units of the cap over the number of rises. Otherwise
    the number is the period's share of the cap.
    """

    def __init__(self, releases: Mapping[str, Any], basin: Basin, *, smooth: bool) -> None:
        super().__init__(releases)
        self.upper = np.append(np.full(len(releases) - 1, 2.0), basin.max_release)
        self._basin, self._smooth = basin, smooth

    def to_values(self, Z: Floats) -> Floats:
        cap, shares = Z[:, -1:], np.minimum(Z[:, :-1], 1)
        if self._smooth:
            rises = (1 - shares) / max(shares.shape[1], 1)
            shares = 1 - rises[:, ::-1].cumsum(axis=1)[:, ::-1]
        return _releases(np.hstack([shares * cap, cap]), self._basin)

    def to_search(self, X: Floats) -> Floats:
        cap = X.max(axis=1, keepdims=True)
        shares = X[:, :-1] / np.where(cap > 0, cap, 1)
        if self._smooth:
            # The result releases at least as much in every period, under the same cap.
            rises = np.diff(np.maximum.accumulate(shares, axis=1), append=1.0)
            shares = np.maximum(1 - rises * shares.shape[1], 0.0)
        return np.hstack([shares, cap])


def _synthetic_flood() -> Floats:
    """145 hours of a base flow and two waves, in cubic metres a second. Made up."""
    hour = np.arange(1.0, 146)
    waves = [(19_000, 58, 18), (7_000, 100, 60)]
    flows = [top * (hour / at * np.exp(1 - hour / at)) ** sharp for top, at, sharp in waves]
    return np.asarray(np.round(1200 + np.sum(flows, axis=0)))


def _synthetic_curve() -> tuple[Floats, Floats]:
    """A valley whose storage grows with the cube of its depth. Made up."""
    levels = np.arange(290.0, 341, 5)
    return levels, 5000 * (levels - 250) ** 3


def _front(basin: Basin, count: int) -> Floats:
    """Sample the exact Pareto front by varying the cap on releases.

    Releasing all that a cap allows keeps every level lowest.
    """
    lowest = _capped(basin, np.array([basin.max_release]))[0, 0]
    if lowest > basin.max_level:
        raise InputError(
            f"no schedule is feasible: at the largest release the level still reaches {lowest:g} "
            "m. Raise max_release or max_level."
        )
    targets = np.array([basin.max_level, lowest])
    too_small, enough = np.zeros(2), np.full(2, basin.max_release)
    for _ in range(60):
        middle = (too_small + enough) / 2
        holds = _capped(basin, middle)[:, 0] <= targets
        too_small, enough = np.where(holds, too_small, middle), np.where(holds, middle, enough)
    return _capped(basin, np.linspace(enough[0], enough[1], count))


def _capped(basin: Basin, caps: Floats) -> Floats:
    """The objectives of releasing as much as each cap allows."""
    F = np.empty((len(caps), 2))
    for row, cap in enumerate(caps):
        F[row] = _outcomes(_releases(np.full((1, len(basin.inflow)), cap), basin), basin)[0, :2]
    return F


@kernel
def _releases(wanted: Floats, basin: Basin) -> Floats:
    X: Floats = np.empty(wanted.shape)
    for i in range(len(X)):
        storage = basin.start
        for t in range(X.shape[1]):
            available = basin.inflow[t] + (storage - basin.reserve) / basin.period
            X[i, t] = max(min(wanted[i, t], available), 0.0)
            storage += (basin.inflow[t] - X[i, t]) * basin.period
    return X


@kernel
def _level(storage: float, basin: Basin) -> float:
    """The water level at a storage, interpolated on the level-storage curve.

    The end segments are extrapolated, so that a worse violation is a larger one.
    """
    levels, storages, k = basin.levels, basin.storages, 1
    while k < len(levels) - 1 and storages[k] < storage:
        k += 1
    slope = (levels[k] - levels[k - 1]) / (storages[k] - storages[k - 1])
    return float(levels[k] + slope * (storage - storages[k]))


@kernel
def _outcomes(X: Floats, basin: Basin) -> Floats:
    values = np.empty((len(X), 4))
    for i in range(len(X)):
        storage = most = least = basin.start
        peak = 0.0
        for t in range(X.shape[1]):
            storage += (basin.inflow[t] - X[i, t]) * basin.period
            most, least, peak = max(most, storage), min(least, storage), max(peak, X[i, t])
        values[i, 0], values[i, 1] = _level(most, basin), peak
        values[i, 2] = values[i, 0] - basin.max_level
        values[i, 3] = basin.min_level - _level(least, basin) - _ROUNDING
        if storage != storage:
            values[i, 0] = np.nan
    return values
