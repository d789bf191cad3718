"""The papers' tables. published/README.md names their sources and explains the columns."""

import csv
from functools import cache
from pathlib import Path
from typing import NamedTuple


class Case(NamedTuple):
    problem: str
    n_obj: int

    def __str__(self) -> str:
        return f"{self.problem}, M={self.n_obj}"


class Figure(NamedTuple):
    case: Case
    indicator: str
    algorithm: str
    generation: int | None
    """None for the end of the run."""
    mean: float
    std: float | None
    independent: float | None
    floor: float | None

    @property
    def below_floor(self) -> bool:
        return self.floor is not None and self.mean < self.floor


@cache
def figures_of(paper: str) -> list[Figure]:
    with (Path(__file__).parent / "published" / f"{paper}.csv").open(encoding="utf-8") as file:
        return [
            Figure(
                Case(row["problem"], int(row["n_obj"])),
                row["indicator"],
                row["algorithm"],
                int(row["generation"]) if row["generation"] else None,
                float(row["mean"]),
                *(float(row[x]) if row[x] else None for x in ("std", "independent", "floor")),
            )
            for row in csv.DictReader(file)
        ]
