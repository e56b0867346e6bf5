"""The periods of history, which may lie before the case's own."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from scenarios.network import Ints
from scenarios.reading.dates import as_weeks, date_order, without_time
from scenarios.reading.periods import Label, read_label
from scenarios.resolve.names import report_once
from scenarios.settings import Settings
from scenarios.table import Findings, Table, show

_GRAIN_DAYS = {"day": 1, "week": 7, "month": 30, "name": 30, "quarter": 91, "year": 365}


@dataclass(frozen=True)
class Calendar:
    start: date | None  # of period 1; None where history has no dates
    period_days: int
    months: int  # in a period; 0 if periods are counted in days
    first_month: int

    def span(self, label: Label) -> tuple[int, int]:
        """The first and last period, from 0, that a label touches. Raises ValueError with the reason."""
        if label.kind == "number":
            return label.value - 1, label.value - 1
        if label.kind == "name":
            if not self.months:
                raise ValueError(f"is a month, but a period has {self.period_days} days. Give a date.")
            return ((label.value - self.first_month) % 12 // self.months,) * 2
        if self.start is None:
            raise ValueError("has no period, as nothing says when period 1 begins. Set start_date, as in 2027-01-01.")
        last_day = label.value + timedelta(int(_GRAIN_DAYS[label.kind] * 0.92))
        return self._period(label.value, self.start), self._period(last_day, self.start)

    def _period(self, day: date, start: date) -> int:
        if not self.months:
            return (day - start).days // self.period_days
        return ((day.year - start.year) * 12 + day.month - start.month) // self.months


def labels_in(table: Table, column: str, settings: Settings, findings: Findings) -> tuple[Ints, list[Label]]:
    """Each row's place in a list of the column's different labels."""
    index, cells = pd.factorize(table[column])
    merged, cells = pd.factorize(np.array([without_time(cell) for cell in cells], dtype=object))
    index, order = merged[index], settings.reading.date_order or date_order(cells)
    labels, reasons = [], {}
    for at, cell in enumerate(as_weeks(list(cells), weekly=settings.period_days == 7)):
        try:
            labels.append(read_label(cell, order))
        except ValueError as reason:
            labels.append(Label("blank"))
            reasons[at] = str(reason)
    report_once(table, column, index, np.isin(index, list(reasons)), lambda row: reasons[index[row]], findings)
    return index, labels


def dated(shipments: Table, settings: Settings, horizon: int | None, findings: Findings) -> tuple[Calendar, Ints]:
    """The calendar, and each line's period from 0. History outside the `horizon` counts from its own start."""
    complete = [column for column in ("date", "period") if shipments.stated(column).all()]
    column = complete[0] if complete else "date" if "date" in shipments.columns else "period"
    if horizon != 1 and (column in shipments.columns or horizon):
        why = "it is blank, so the line has no period. Give its date or period."
        report_once(
            shipments, column, np.zeros(len(shipments), int), ~shipments.stated(column), lambda _: why, findings
        )
    index, labels = labels_in(shipments, column, settings, findings)
    calendar = _calendar(labels, settings, horizon)
    periods, reasons = np.zeros(len(labels), dtype=np.int64), {}
    for at, label in enumerate(labels):
        try:
            if (days := _GRAIN_DAYS.get(label.kind, 0)) * 0.92 > settings.period_days:
                raise ValueError(f"is longer than a period of {settings.period_days} days. Set period_days to {days}.")
            periods[at] = 0 if label.kind == "blank" else calendar.span(label)[0]
        except ValueError as reason:
            reasons[at] = str(reason)

    def why_not(row: int) -> str:
        return f"{show(shipments[column][row])} {reasons[index[row]]}"

    report_once(shipments, column, np.zeros(len(index), int), np.isin(index, list(reasons)), why_not, findings)
    return calendar, periods[index]


def _calendar(labels: list[Label], settings: Settings, horizon: int | None) -> Calendar:
    days, start = settings.period_days, settings.start_date
    months = next((count for count in (1, 3, 6, 12) if abs(days - 30.4 * count) <= 2.5 + count / 4), 0)
    dates = sorted(label.value for label in labels if isinstance(label.value, date))
    if not dates:
        named = [label.value for label in labels if label.kind == "name"]
        begins = [month for month in named if (month - 2) % 12 + 1 not in named] or named or [1]
        return Calendar(start, days, months, start.month if start else begins[0])

    def beginning(first: date) -> Calendar:
        in_step = len(dates) > 1 and all((day - first).days % days == 0 for day in dates)
        return Calendar(first, days, 0 if in_step else months, first.month)

    if start and 0 <= beginning(start).span(Label("day", dates[0]))[0] < (horizon or np.inf):
        return beginning(start)
    return beginning(dates[0].replace(day=1) if beginning(dates[0]).months else dates[0])
