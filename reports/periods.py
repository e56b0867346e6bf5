"""Periods by name: by date if the case has a `start_date`, and otherwise by number."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any, Self

from reports.wording import runs

_MONTHS = (
    "January", "February", "March", "April", "May", "June",
    "July", "August", "September", "October", "November", "December",
)  # fmt: skip
_SPANS = {1: "", 3: "quarter", 6: "half-year", 12: "year"}


@dataclass(frozen=True)
class Calendar:
    periods: int
    period_days: int
    start: date | None = None

    @classmethod
    def of(cls, summary: Mapping[str, Any]) -> Self:
        given = summary.get("settings", {}).get("start_date")
        start = date.fromisoformat(str(given)) if given else None
        periods, days = summary["periods"], summary["period_days"]
        return cls(periods, days, start if start and start.year + periods * days / 360 < date.max.year else None)

    def short(self, period: float) -> str:
        """For an axis or a table: `3`, `Mar 2027` or `8 Mar 2027`."""
        if self.start is None:
            return str(int(period))
        day = self._first_day(self.start, int(period))
        return f"{'' if self._months else f'{day.day} '}{_MONTHS[day.month - 1][:3]} {day.year}"

    def name(self, period: float) -> str:
        """To follow "in": `period 3`, `March 2027` or `the week from 8 March 2027`."""
        if self.start is None:
            return f"period {int(period)}"
        day = self._first_day(self.start, int(period))
        month = f"{_MONTHS[day.month - 1]} {day.year}"
        if self._months:
            return f"the {_SPANS[self._months]} from {month}" if self._months > 1 else month
        return f"the {'week' if self.period_days == 7 else 'period'} from {day.day} {month}"

    def several(self, periods: Iterable[int]) -> str:
        """`periods 1, 4 to 6`, or the same in dates."""
        given = set(periods)
        return runs(given, self.short) if self.start else f"period{'s' * (len(given) > 1)} {runs(given)}"

    @property
    def _months(self) -> int:
        """How many calendar months a period stands for, as in reading a case; 0 if periods go by days."""
        fitting = (months for months in _SPANS if abs(self.period_days - 30.2 * months) < 2 + months / 4)
        return next(fitting, 0) if self.start and self.start.day == 1 else 0

    def _first_day(self, start: date, period: int) -> date:
        if not self._months:
            return start + timedelta(days=(period - 1) * self.period_days)
        years, month = divmod(start.month - 1 + (period - 1) * self._months, 12)
        return date(start.year + years, month + 1, 1)
