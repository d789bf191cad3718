"""The papers' tables. published/README.md names their sources."""

import csv
from functools import cache
from pathlib import Path
from typing import NamedTuple


class Case(NamedTuple):
    problem: str
    n_obj: int


class Published(NamedTuple):
    mean: float
    std: float | None


@cache
def table_of(paper: str) -> dict[tuple[Case, str, str], Published]:
    """A paper's figures by case, indicator and algorithm."""
    with (Path(__file__).parent / "published" / f"{paper}.csv").open(encoding="utf-8") as file:
        return {
            (
                Case(row["problem"], int(row["n_obj"])),
                row["indicator"],
                row["algorithm"],
            ): Published(float(row["mean"]), float(row["std"]) if row["std"] else None)
            for row in csv.DictReader(file)
        }
