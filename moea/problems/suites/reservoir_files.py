"""Reads a reservoir's flood and its level-storage curve from the user's files."""

import math
from pathlib import Path

import numpy as np

from moea.arrays import Floats
from moea.core.limits import MAX_VARIABLES, counted
from moea.errors import InputError
from moea.reading import Table, read_table
from moea.reading.series import time_step
from moea.reading.table import unit_of

_UNITS = {
    "m3/s": ("m3/s", "m3s-1", "m3/sec", "cms", "cumec", "cumecs"),
    "m3": ("m3",),
    "m": ("m", "masl", "mamsl", "metres", "meters"),
}


def read_inflow(path: Path, column: str, period: float | None) -> tuple[Floats, float | None]:
    """The flood, and the seconds of a period if the file or the user gives them."""
    table = read_table(_file("inflow", path), [column]).named([column])
    name = _column(table, column, "m3/s")
    step = time_step(table, name, period)
    if step and period and not math.isclose(step, period, rel_tol=1e-3):
        raise InputError(
            f"period is {period:g} s, but the times in {path} are {step:g} s apart; drop period, "
            "or correct one of them."
        )
    flood = table.numbers(name)
    counted(f"the number of periods in {path}", len(flood), 1, MAX_VARIABLES)
    if flood.min() < 0:
        place = table.place(int(flood.argmin()), name)
        raise InputError(f"{place}: the inflow is {flood.min():g}; it should be 0 or more.")
    return flood, period or step


def _column(table: Table, name: str, unit: str) -> str:
    """Find a column, whose name may end in a unit if that is the right one."""
    found = table.find(name)
    if unit_of(found) not in ("", unit_of(name), *_UNITS[unit]):
        raise InputError(
            f"{table.source} has the column {found}, but {name} should be in {unit}; convert "
            f"the values, and call the column {name}."
        )
    return found


def read_curve(path: Path) -> tuple[Floats, Floats]:
    """The levels in rising order, and the storage at each."""
    units = {"level": "m", "storage": "m3"}
    table = read_table(_file("curve", path), list(units)).named(list(units))
    levels, storages = (table.numbers(_column(table, *pair)) for pair in units.items())
    if len(levels) < 2:
        raise InputError(f"{path} has one row; a level-storage curve needs at least two.")
    order = np.argsort(levels, kind="stable")
    rising = (np.diff(levels[order]) > 0) & (np.diff(storages[order]) > 0)
    if not rising.all():
        place = table.place(int(order[rising.argmin() + 1]), table.find("storage"))
        raise InputError(f"{place}: storage should rise with the level, and no level repeat.")
    return levels[order], storages[order]


def _file(option: str, path: object) -> Path:
    if not isinstance(path, Path):
        raise InputError(f"{option} is {path!r:.80}; it should be the path of a CSV file.")
    return path
