"""Cells that name points in time (dates, months without a year, or plain numbers) to steps on one even scale."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any, Literal

import numpy as np

from scenarios.errors import InputError, suggest
from scenarios.network import Floats, Ints
from scenarios.reading.cells import as_text
from scenarios.reading.dates import month_number, read_date_and_grain, year_and_number
from scenarios.reading.numbers import Ambiguous
from scenarios.table import fold, show

UNIT_DAYS = {"hours": 1 / 24, "days": 1.0, "weeks": 7.0, "months": 30.4375, "quarters": 91.3125, "years": 365.25}

_NUMBERED = re.compile(r"(?:[pmwtq]|mis|period|month|week|day|age|lag)?[ _]?(-?\d{1,5})(?:\.0+)?")
_SERIAL_DAY = re.compile(r"([3-6]\d{4})(?:[.,]\d+)?")  # a spreadsheet's date from 1982 on that has lost its format
_SERIAL_ZERO = date(1899, 12, 30)
_UNIT_WORDS = {"hr": "hours", "hrs": "hours", "h": "hours", "d": "days", "mis": "months", "mo": "months"}
_GRAIN_MONTHS = {"month": 1, "quarter": 3, "year": 12}


@dataclass(frozen=True)
class Moment:
    kind: Literal["date", "month name", "number"]
    value: int  # a date's ordinal, a month from 1, or the number
    grain: str = "day"


def read_moment(cell: Any, order: str | None) -> Moment:
    """Raises `ValueError`."""
    if not (text := as_text(cell)):
        raise ValueError("the time is blank. Write a date in every row, or delete the row.")
    if not isinstance(cell, date):
        if month := month_number(text):
            return Moment("month name", month)
        if serial := _SERIAL_DAY.fullmatch(text):
            return Moment("date", _SERIAL_ZERO.toordinal() + int(serial[1]))
        if numbered := _NUMBERED.fullmatch(fold(text)):
            return Moment("number", int(numbered[1]))
    day, grain = read_date_and_grain(cell if isinstance(cell, date) else text, order, "--date-order")
    return Moment("date", day.toordinal(), grain)


def names_a_moment(cell: Any) -> bool:
    try:
        read_moment(cell, None)
    except ValueError as reason:
        return isinstance(reason, Ambiguous) or year_and_number(cell) is not None
    return True


def is_plainly_a_date(cell: Any) -> bool:
    """A date that is not also a number, as 202704 and a spreadsheet's 46000 are."""
    if re.fullmatch(r"\d+(?:[.,]\d+)?", as_text(cell)):
        return False
    try:
        return read_moment(cell, None).kind == "date"
    except ValueError as reason:
        return isinstance(reason, Ambiguous)


def kind_of(moments: Sequence[Moment], where: str) -> str:
    if len(kinds := {moment.kind for moment in moments}) > 1:
        raise InputError(f"{where}: {' and '.join(f'{kind}s' for kind in sorted(kinds))} are mixed. Use one form.")
    return kinds.pop()


def values_of(moments: Sequence[Moment]) -> Ints:
    return np.array([moment.value for moment in moments], dtype=np.int64)


@dataclass(frozen=True)
class Calendar:
    """Steps of whole `months`, or else of whole `days`, of which one starts at `anchor`."""

    months: int
    days: int
    anchor: int  # a count of months, or a date's ordinal

    @classmethod
    def of(cls, moments: Sequence[Moment]) -> "Calendar":
        """The longest step that the dates keep to: first or last days of months are months, all Mondays are weeks."""
        distinct = set(moments)
        days, grains = np.unique(values_of(list(distinct))), {moment.grain for moment in distinct}
        dates, months = [date.fromordinal(day) for day in days], _months(days)
        if len(grains) == 1 and (grain := min(grains)) in _GRAIN_MONTHS:
            return cls(_GRAIN_MONTHS[grain], 0, 0)
        month_ends = all((day + timedelta(days=1)).day == 1 for day in dates)
        if month_ends or len({day.day for day in dates}) == 1:
            step = int(np.gcd.reduce(np.diff(months))) if len(months) > 2 else 1
            step = step if step in (3, 6, 12) else 1
            return cls(step, 0, int(months[0]) - (step - 1) * month_ends)
        step = int(np.gcd.reduce(np.diff(days)))
        return cls(0, 7 if grains == {"week"} else step if step % 7 == 0 else 1, int(days[0]))

    @property
    def unit(self) -> tuple[str, float]:
        return unit_of_days(self.days or self.months * UNIT_DAYS["months"])

    def steps(self, ordinals: Ints) -> Ints:
        if self.months:
            return (_months(ordinals) - self.anchor) // self.months
        return (ordinals - self.anchor) // self.days

    def start(self, step: int) -> date:
        if not self.months:
            return date.fromordinal(self.anchor + step * self.days)
        year, month = divmod(self.anchor + step * self.months, 12)
        return date(year, month + 1, 1)

    def lengths(self, first: int, last: int) -> Floats:
        return np.diff([float(self.start(step).toordinal()) for step in range(first, last + 2)])


def last_day_of(as_of: date | str, order: str | None) -> date:
    """The day itself, or the last of a month, quarter or week."""
    try:
        day, grain = read_date_and_grain(as_of, order, "--date-order")
    except ValueError as reason:
        raise InputError(f"--as-of: {reason}") from None
    if grain == "day":
        return day
    moment = Moment("date", day.toordinal(), grain)
    calendar = Calendar.of([moment])
    return calendar.start(int(calendar.steps(values_of([moment]))[0]) + 1) - timedelta(days=1)


def _months(ordinals: Ints) -> Ints:
    days = (ordinals - date(1970, 1, 1).toordinal()).astype("datetime64[D]")
    return days.astype("datetime64[M]").astype(np.int64) + 1970 * 12


def unwind_months(months: Ints, where: str, since: int | None = None) -> Ints:
    """Months without a year as a running count. They must be in order, and start within a year from `since`."""
    forward = np.diff(months) % 12
    if (forward > 6).any():
        if ((-forward % 12) > 6).any():
            raise InputError(f"{where}: the months have no year and are out of order. Write them as 2027-04.")
        return unwind_months(months[::-1], where, since)[::-1]
    return (months[0] if since is None else since + (months[0] - since) % 12) + np.r_[0, np.cumsum(forward)]


def unwind_months_by(months: Ints, series: Ints, where: str) -> Ints:
    """Likewise where the months begin again with each series."""
    steps, since = np.empty_like(months), None
    for each in dict.fromkeys(series.tolist()):
        steps[series == each] = found = unwind_months(months[series == each], where, since)
        since = int(found.min()) if since is None else since
    return steps


def unit_of_days(days: float) -> tuple[str, float]:
    named = [name for name, length in UNIT_DAYS.items() if np.isclose(length, days)]
    return named[0] if named else f"{days:g}-day periods", float(days)


def read_unit(unit: str | float) -> tuple[str, float]:
    """A time unit's name and its length in days, from its name or that length."""
    if named := unit_in(str(unit)) if re.fullmatch(r"\s*[a-zA-Z]+\s*", str(unit)) else None:
        return named
    with suppress(ValueError):
        if 1e-6 <= float(unit) <= 3660:
            return unit_of_days(float(unit))
    raise InputError(
        f"--unit: {show(unit)} is no unit of time. {suggest(str(unit), UNIT_DAYS)} Or give a count of days."
    )


def unit_in(heading: str) -> tuple[str, float] | None:
    """The unit of time that a heading such as "age_months" or "Time (h)" names."""
    words = re.findall(r"[a-z]+", fold(heading))
    named = [_UNIT_WORDS[word] for word in words if word in _UNIT_WORDS]
    named += [name for name in UNIT_DAYS if any(name[:-1] in word for word in words)]
    return (named[0], UNIT_DAYS[named[0]]) if named else None
