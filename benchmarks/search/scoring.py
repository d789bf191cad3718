"""The loss of a front, and the file that holds the references and the peers' losses."""

import json
from pathlib import Path

import moocore
import numpy as np

import moea
from benchmarks.search.cases import Case
from moea.ranking.front import spread_subset
from moea.ranking.pareto import non_dominated

STORED = Path(__file__).with_name("peers.json")
POINTS = 100


def read_stored() -> dict:
    empty = {"versions": {}, "references": {}, "losses": {}}
    return json.loads(STORED.read_text()) if STORED.exists() else empty


def write_stored(stored: dict) -> None:
    """A line for each case."""
    sections = []
    for name, section in stored.items():
        rows = (f"  {json.dumps(key)}: {json.dumps(section[key])}" for key in sorted(section))
        sections.append(f' "{name}": {{\n' + ",\n".join(rows) + "\n }")
    draft = STORED.with_suffix(".draft")
    draft.write_text("{\n" + ",\n".join(sections) + "\n}\n")
    draft.replace(STORED)


def reference_of(case: Case) -> dict:
    """The box of the case's front, and its hypervolume where the loss is measured by that."""
    ideal, nadir = case.front.min(axis=0), case.front.max(axis=0)
    reference = {"ideal": ideal.tolist(), "nadir": nadir.tolist()}
    if case.by_volume:
        reference["volume"] = _volume((case.front - ideal) / (nadir - ideal))
    return reference


def loss(case: Case, reference: dict, F: np.ndarray) -> float:
    """The missing share of the hypervolume, or IGD+, of at most `POINTS` non-dominated rows."""
    if not len(F):
        return 1.0
    F = F[non_dominated(np.ascontiguousarray(F))]
    F = F[spread_subset(F, POINTS)]
    ideal, extent = reference["ideal"], np.subtract(reference["nadir"], reference["ideal"])
    if "volume" in reference:
        return 1 - _volume((F - ideal) / extent) / reference["volume"]
    return moea.indicators.igd_plus((F - ideal) / extent, (case.front - ideal) / extent)


def _volume(F_norm: np.ndarray) -> float:
    return float(moocore.hypervolume(F_norm, ref=np.full(F_norm.shape[1], 1.1)))
