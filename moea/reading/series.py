"""Checks that a table's rows are equal steps in time: in order, and with none missing."""

import re
from collections import Counter
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

import numpy as np

from moea.arrays import Floats
from moea.errors import InputError
from moea.reading.layout import is_summary_label
from moea.reading.table import Table, spellings, unit_of

_DAY = 86_400.0
_UNITS = {
    **dict.fromkeys(("s", "sec", "second", "seconds"), 1.0),
    **dict.fromkeys(("min", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600.0),
    **dict.fromkeys(("d", "day", "days"), _DAY),
}
_NAMED_FOR_A_UNIT = ("day", "days", "hour", "hours", "hr", "minute", "minutes", "second", "seconds")
_NAMED_FOR_TIME = ("time", "t", "date", "datetime", "timestamp", "step", "period", "时间", "日期")
_CLOCK = re.compile(r"(\d{1,3}):(\d\d)(?::(\d\d(?:\.\d+)?))?\s*(?:([ap])\.?m\.?)?", re.IGNORECASE)
_DATE = re.compile(
    r"\d{1,4}([-/.])\d\d?\1\d{1,4}(?![\d.,])|\d{4}年|\d{8}T\d"
    r"|(\w+,? )?(\d\d?\w{0,2}[-. ]+[a-z]{3,9}|[a-z]{3,9}\.? \d\d?\w{0,2})[-,. ]+\d\d",
    re.IGNORECASE,
)
_ROUNDING = 0.031
"""The share of a step by which steps may differ, as thirds of an hour do with two decimals."""


def time_step(table: Table, values: str, expected: float | None = None) -> float | None:
    """Check the rows of a time series, and find the seconds between them.

    Args:
        table: A row for each period.
        values: The column of the series itself.
        expected: The step that the user has stated, which settles the order of day and month.

    Returns:
        The step; None if no column gives the time in a known unit, or there is one row.

    Raises:
        InputError: A row is a total, or the times are unreadable, unordered or uneven.
    """
    for name, cells in table.items():
        if is_summary_label(cells[-1]) and cells[-1] != cells[0]:
            raise InputError(
                f"{table.place(len(cells) - 1, name)}: {cells[-1]!r} marks a row of totals, "
                "which is no period; remove the row."
            )
    columns = [name for name in table if name != values]
    found = _times(table, columns)
    if found is None:
        _check_without_times(table, values)
        return None
    name, candidates, in_seconds = found
    if len(candidates[0]) < 2:
        return None
    even = [times for times in candidates if not len(_faults(times))]
    if not even:
        raise _uneven(table, name, min(candidates, key=lambda x: (len(_faults(x)), np.ptp(x))))
    steps = sorted({_rounded(np.ptp(times) / (len(times) - 1)) for times in even})
    if len(steps) > 1 and expected not in steps:
        raise InputError(
            f"{table.place(1, name)}: {table[name][1]!r} may have the day or the month first; "
            "write dates as 2024-07-31, or give period."
        )
    if not in_seconds:
        return None
    return expected if expected in steps else steps[0]


def _check_without_times(table: Table, values: str) -> None:
    if table.empty_line and len(table) == 1:
        raise InputError(
            f"{table.source}, line {table.empty_line} is empty; put that period's value there, "
            "or remove the line."
        )
    series = table.numbers(values)
    if np.count_nonzero(series[:-1]) > 3 and np.isclose(series[:-1].sum(), series[-1], 1e-6, 0):
        raise InputError(
            f"{table.place(len(series) - 1, values)}: {series[-1]:g} is the total of the rows "
            "above it. Remove the row, or add a column hour if it is a period."
        )


def _times(table: Table, names: list[str]) -> tuple[str, list[Floats], bool] | None:
    """The time column's name, each possible reading of it, and whether these are seconds.

    The time may be spread over several columns, such as a date and an hour.
    """
    words = {spellings(name)[-1].replace(" ", ""): name for name in reversed(names)}
    dates = next((x for x in names if _mostly(_DATE.match, table[x])), None)
    clock = next((x for x in names if _mostly(_CLOCK.fullmatch, table[x])), None)
    counted = {
        _UNITS[word]: words[word]
        for word in _NAMED_FOR_A_UNIT
        if word in words and _mostly(_starts_like_a_number, table[words[word]])
        if words[word] not in (dates, clock)
    }
    whole: list[Floats] = []
    if dates:
        whole = [_dates(table, dates, day_first) for day_first in (False, True)]
        if any(len(np.unique(times)) == len(times) for times in whole):
            return dates, whole, True
        counted.pop(_DAY, None)
    elif "month" in words and _DAY in counted:
        parts = [table[words[x]] if x in words else None for x in ("year", "month")]
        dates = counted.pop(_DAY)
        whole = [_calendar(table, dates, *parts)]
    if clock or counted:
        name = clock or counted[min(counted)]
        if clock:
            counted = {unit: x for unit, x in counted.items() if unit == _DAY}
        rest = sum(table.numbers(x) * unit for unit, x in counted.items()) + _clock(table, clock)
        return name, [times + rest for times in whole] or [_past_midnight(rest)], True
    if dates:
        return dates, whole, True
    for word in _NAMED_FOR_TIME:
        if word in words and _mostly(_starts_like_a_number, table[words[word]]):
            return _numbered(table, words[word], word)
    return None


def _numbered(table: Table, name: str, word: str) -> tuple[str, list[Floats], bool] | None:
    times = table.numbers(name)
    if all(re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d(\d\d){0,3}", str(x)) for x in table[name]):
        return name, [_dates(table, name, day_first=False)], True
    if word in ("t", "period") and not (np.diff(times) > 0).mean(dtype=float) > 0.9:
        return None  # A temperature, or the length of each period.
    # A spreadsheet's dates are counts of days, here from the years 1927 to 2173.
    is_serial = word not in ("step", "period") and 1e4 < times.min() <= times.max() < 1e5
    is_serial = is_serial and ("date" in word or np.ptp(times) < len(times))
    unit = _UNITS.get(unit_of(name)) or (_DAY if is_serial else None)
    return name, [times * (unit or 1.0)], unit is not None


def _mostly(test: Any, cells: Any) -> bool:
    sample = [str(cell) for cell in cells[:20] if cell != ""]
    return 2 * sum(bool(test(cell)) for cell in sample) >= len(sample) > 0


def _starts_like_a_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[-+\d.,\seE]+", cell))


def _dates(table: Table, name: str, day_first: bool) -> Floats:
    from dateutil import parser

    seconds = []
    for row, cell in enumerate(table[name]):
        text, midnight = re.subn(r"(?<=[ T])24:00", "00:00", str(cell))
        text = re.sub("[年月]", "-", text).replace("日", " ").strip()
        if text.isdigit():
            text = text.ljust(12, "0")
        moment = None
        with suppress(ValueError):
            moment = None if text.isdigit() else datetime.fromisoformat(text)
        with suppress(ValueError, OverflowError):
            first = day_first and not text[:4].isdigit()
            moment = moment or parser.parse(text, default=datetime(2000, 1, 1), dayfirst=first)
        if moment is None or not (_DATE.match(text) or text.isdigit()):
            raise _not_a_time(table, row, name)
        seconds.append(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() + _DAY * midnight)
    return np.array(seconds)


def _calendar(table: Table, day: str, years: Any, months: Any) -> Floats:
    if years is None:
        has_leap_day = ("2", "29") in zip(map(str, months), map(str, table[day]), strict=True)
        years = [2000 if has_leap_day else 2001] * len(months)
    texts = [f"{y}-{m}-{d}" for y, m, d in zip(years, months, table[day], strict=True)]
    texts = [x if _DATE.match(x) else " ".join(x.split("-")[::-1]) for x in texts]
    return _dates(Table({day: texts}, table.source), day, day_first=False)


def _clock(table: Table, name: str | None) -> Any:
    seconds = []
    for row, cell in enumerate(table[name] if name else ()):
        if not (time := _CLOCK.fullmatch(str(cell))):
            raise _not_a_time(table, row, str(name))
        hour = int(time[1]) % 12 + 12 * (time[4].lower() == "p") if time[4] else int(time[1])
        seconds.append(3600 * hour + 60 * int(time[2]) + float(time[3] or 0))
    return np.array(seconds) if name else 0.0


def _past_midnight(times: Floats) -> Floats:
    """Times of day, with a day added wherever they start again."""
    if times.max() > _DAY:
        return times
    return times + _DAY * np.cumsum(np.diff(times, prepend=times[0]) <= -_DAY / 2)


def _not_a_time(table: Table, row: int, name: str) -> InputError:
    return InputError(
        f"{table.place(row, name)}: {table[name][row]!r} is not a time; write it like those of "
        "the other rows, or remove the row if it holds totals."
    )


def _usual_step(times: Floats) -> float:
    steps = np.diff(times)
    counts = Counter(steps[steps > 0].tolist())
    return min(counts, key=lambda step: (-counts[step], step), default=1.0)


def _faults(times: Floats) -> Any:
    """The rows that do not follow the one above by the usual step; those out of order first."""
    steps, usual = np.diff(times), _usual_step(times)
    wrong = steps <= 0 if (steps <= 0).any() else abs(steps - usual) > _ROUNDING * usual
    return np.flatnonzero(wrong) + 1


def _uneven(table: Table, name: str, times: Floats) -> InputError:
    row = int(_faults(times)[0])
    step, usual, cells = times[row] - times[row - 1], _usual_step(times), table[name]
    if step <= 0:
        fault = "repeats the time above; keep one row for each period"
        if step < 0:
            fault = f"comes before {cells[row - 1]!r} above it; sort the rows from first to last"
    else:
        fault = (
            f"comes {step / usual:.3g} of the usual steps after {cells[row - 1]!r}; "
            f"{'fill the gap' if step > usual else 'remove it'}, so that all steps are equal"
        )
    return InputError(f"{table.place(row, name)}: {cells[row]!r} {fault}.")


def _rounded(step: float) -> float:
    """A step without the error of rounded times: whole minutes, or else whole seconds."""
    for unit in (60.0, 1.0):
        if abs(round(step / unit) * unit - step) <= _ROUNDING / 3 * step:
            return round(step / unit) * unit
    return float(step)
