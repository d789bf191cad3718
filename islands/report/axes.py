"""A column of the front as an axis and as a colouring, alike in figures and on the page."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from islands.report.chart import COLOURS, FAINT, Band, literal
from moea.arrays import Floats
from moea.decision.display import cell_text
from moea.decision.limits import as_numbers, is_number

_TICKS = 5
_LABEL_LENGTH = 14
_MOST_LABELS = 16
# Viridis without its palest end, which thin lines on white would lose.
_RAMP = ("#440154", "#46327e", "#365c8d", "#277f8e", "#1fa187", "#4ac16d", "#a0c93a", "#e3b51c")


class Shade(NamedTuple):
    """The rows that share a colour, under a name for the legend."""

    name: str
    colour: str
    rows: list[int]


class Axis(NamedTuple):
    """A column, with a position for each row: its value, or the number of its category.

    A maximised objective is `reversed`, so that better is down or left in every chart.
    """

    name: str
    label: str
    positions: Floats
    categories: list[str] | None = None
    log: bool = False
    reversed: bool = False

    @property
    def ends(self) -> tuple[float, float]:
        known = self.positions[np.isfinite(self.positions)]
        return (float(known.min()), float(known.max())) if len(known) else (0.0, 0.0)

    def heights(self, positions: Floats) -> Floats:
        """From 0 at the foot of a parallel axis to 1 at its head."""
        low, high, at = (np.log10(x) if self.log else x for x in (*self.ends, positions))
        share = (at - low) / (high - low) if high > low else 0 * at + 0.5
        return np.asarray(1 - share if self.reversed else share)

    def ticks(self) -> list[tuple[float, str]]:
        """Round positions within the ends, with their labels."""
        if self.categories is not None:
            step = -(-len(self.categories) // _MOST_LABELS) or 1
            return [(float(i), _short(name)) for i, name in enumerate(self.categories)][::step]
        values = self._round_values(_TICKS)
        return list(zip(values, _labels(values), strict=True))

    def layout(self) -> dict[str, Any]:
        """Its settings as an axis of a scatter plot."""
        settings: dict[str, Any] = {"title": {"text": literal(self.label)}}
        settings["autorange"] = "reversed" if self.reversed else True
        settings["type"] = "log" if self.log else "linear"
        if self.categories is not None or self.log:
            ticks = self.ticks()
            settings["tickvals"] = [position for position, _ in ticks]
            settings["ticktext"] = [literal(text) for _, text in ticks]
        return settings

    def shades(self) -> list[Shade]:
        """A colour for each category, or for each of a few ranges between round numbers."""
        known = np.isfinite(self.positions)
        colours: Sequence[str]
        distinct = np.unique(self.positions[known])
        if self.categories is not None:
            names = self.categories
            if len(names) > len(COLOURS):
                names = [*names[: len(COLOURS) - 1], "others"]
            colours, index = COLOURS, np.minimum(self.positions, len(names) - 1)
        else:
            if len(distinct) <= len(_RAMP):
                names, index = _labels(distinct.tolist()), np.searchsorted(distinct, self.positions)
            else:
                edges = self._round_values(len(_RAMP) - 2)[: len(_RAMP) - 1]
                names, index = _ranges(_labels(edges)), np.digitize(self.positions, edges)
            steps = np.linspace(0, len(_RAMP) - 1, len(names)).round().astype(int)
            colours = tuple(_RAMP[step] for step in (steps[::-1] if self.reversed else steps))
        shades = [
            Shade(name, colour, np.flatnonzero(known & (index == i)).tolist())
            for i, (name, colour) in enumerate(zip(names, colours, strict=False))
        ]
        shades.append(Shade("missing", FAINT, np.flatnonzero(~known).tolist()))
        return [shade for shade in shades if shade.rows]

    def _round_values(self, count: int) -> list[float]:
        """About `count` round numbers between the ends."""
        low, high = self.ends
        if not 1e-12 * max(abs(low), abs(high)) < high - low < math.inf:
            return [low]
        if self.log and high > 10 * low:
            powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
            factors = (1, 2, 5) if high < 100 * low else (1, 3) if high < 1000 * low else (1,)
            values = [x for p in powers for f in factors if low <= (x := float(f"{f}e{p}")) <= high]
            return values[:: -(-len(values) // (count + 1))]
        power = 10.0 ** math.floor(math.log10((high - low) / count))
        step = next(power * f for f in (1, 2, 5, 10) if power * f * (count + 1) > high - low)
        if (self.positions == np.rint(self.positions)).all():
            step = max(step, 1)
        return [k * step for k in range(math.ceil(low / step), math.floor(high / step) + 1)]


def axis_of(
    name: str,
    values: Sequence[Any],
    described: dict[str, Any],
    maximised: bool,
    drawn: int | None = None,
) -> Axis | None:
    """The axis of a column, or None if it holds lists. `described` is its entry in `run.json`.

    Only the first `drawn` values decide whether it is logarithmic.
    """
    present = [value for value in values if value is not None]
    if any(
        isinstance(value, np.ndarray) or (isinstance(value, list) and not described)
        for value in present
    ):
        return None
    if described.get("type") == "choice" or not all(map(is_number, present)):
        texts = [cell_text(value, 17 if described else 5) for value in values]
        held = set(texts)
        declared = [cell_text(value, 17) for value in described.get("values", ())]
        order = [x for x in dict.fromkeys([*declared, *sorted(held)]) if x in held]
        if not (present and all(map(is_number, values))):
            place = {text: float(i) for i, text in enumerate(order)}
            return Axis(name, name, np.array([place[text] for text in texts]), order)
    numbers = as_numbers(values)
    numbers[~np.isfinite(numbers)] = np.nan
    label = name + " (max)" * maximised
    return Axis(name, label, numbers, None, _wants_log(numbers[:drawn], described), maximised)


def band_shades(origin: Floats, bands: list[Band]) -> list[Shade]:
    """The islands' own colours, which they have in every chart."""
    shades = (Shade(x.name, x.colour, x.rows(origin.astype(np.int64)).tolist()) for x in bands)
    return [shade for shade in shades if shade.rows]


def _wants_log(numbers: Floats, described: dict[str, Any]) -> bool:
    """Whether a variable is log-scaled, or half of the values would crowd the axis's first 3%."""
    known = numbers[np.isfinite(numbers)]
    if not len(known) or known.min() <= 0 or known.max() < 10 * known.min():
        return False
    crowded = np.median(known) < 0.03 * known.max() and known.min() > 1e-6 * known.max()
    return bool(described.get("log") or crowded)


def _labels(values: list[float]) -> list[str]:
    """Numbers with as few digits as tell them apart, and at least 4."""
    for digits in range(4, 18):
        texts = [_number(value, digits) for value in values]
        if len(set(texts)) == len(texts):
            break
    return texts


def _number(value: float, digits: int) -> str:
    if 1000 <= abs(value) < 1e7 and value == round(value):
        return f"{value:,.0f}"
    return f"{value + 0.0:.{digits}g}".replace("e-0", "e-").replace("e+0", "e").replace("e+", "e")


def _ranges(edges: list[str]) -> list[str]:
    between = (f"{low} to {high}" for low, high in pairwise(edges))
    return [f"below {edges[0]}", *between, f"from {edges[-1]}"]


def _short(text: str) -> str:
    return text if len(text) <= _LABEL_LENGTH else text[: _LABEL_LENGTH - 1] + "…"
