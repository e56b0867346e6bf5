"""Periods written as numbers, dates or month names, to numbers from 1. One calendar serves all tables of a case."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date, timedelta
from math import gcd
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from scenarios import limits
from scenarios.reading.cells import as_text
from scenarios.reading.dates import date_order, month_number, read_date_and_grain, without_time, year_and_number
from scenarios.reading.numbers import Ambiguous, refuse_error_cell
from scenarios.settings import Settings
from scenarios.table import Findings, Table, fold, show

_NUMBERED = re.compile(r"(?:p|t|m|w|q|y|wk|period|month|week|quarter|year)?[ _.]?(-?\d{1,5})(?:[.,]0{1,2})?")
_EXPONENT = re.compile(r"[0-9](?:[.,][0-9]+)?[eE]\+?0*[0-3]")
_MONTHS_IN = {**dict.fromkeys(range(28, 32), 1), **dict.fromkeys(range(89, 93), 3)}
_MONTHS_IN |= {**dict.fromkeys(range(180, 185), 6), **dict.fromkeys(range(360, 367), 12)}
_GRAIN_DAYS = {"day": 1, "week": 7, "month": 30, "quarter": 91, "year": 365}


class Label(NamedTuple):
    kind: str  # blank, number, name (of a month with no year), or the grain of a date
    value: Any = None


def read_label(cell: Any, order: str | None, last: int = 0) -> Label:
    """A number from 1900 to 2199 is a year, unless the case has that many periods."""
    if not (text := as_text(cell)):
        return Label("blank")
    refuse_error_cell(text)
    if _EXPONENT.fullmatch(text):
        text = as_text(float(text.replace(",", ".")))
    if numbered := _NUMBERED.fullmatch(fold(text)):
        if (number := int(numbered[1])) < 1:
            raise ValueError(f"{show(text)} is before the first period. Periods count from 1.")
        if number > limits.PERIODS:
            raise ValueError(
                f"{show(text)} is too large: the limit is {limits.PERIODS:,} periods. If it is a spreadsheet's number "
                "for a date, format the cell as a date."
            )
        return Label("year", date(number, 1, 1)) if max(last, 1899) < number < 2200 else Label("number", number)
    if month := month_number(text):
        return Label("name", month)
    try:
        day, grain = read_date_and_grain(cell if isinstance(cell, date) else text, order)
    except ValueError as reason:
        if isinstance(reason, Ambiguous) or "date_order" in str(reason):
            raise
        raise ValueError(
            f"{show(text)} is not a period. Write a whole number from 1, a date such as 2027-04-01, or a month."
        ) from None
    return Label(grain, day)


def is_period(cell: Any) -> bool:
    try:
        return read_label(cell, None).kind != "blank"
    except ValueError as reason:
        return isinstance(reason, Ambiguous) or as_text(cell) == "0" or bool(year_and_number(cell))


def is_date(cell: Any) -> bool:
    try:
        return read_label(cell, None).kind == "day"
    except ValueError as reason:
        return isinstance(reason, Ambiguous)


@dataclass(frozen=True, eq=False)
class _Column:
    table: Table
    index: np.ndarray  # each row's place in `labels`
    labels: list[Label | ValueError]

    def of_kind(self, *kinds: str) -> list[Any]:
        return [label.value for label in self.labels if isinstance(label, Label) and label.kind in kinds]

    def first_date(self, period_days: int) -> date | None:
        """Periods that follow the calendar begin on the first of a month, whatever the day of the first order."""
        if self.of_kind("blank", "number") or not (days := self.of_kind(*_GRAIN_DAYS)):
            return None
        first = min(days)
        by_days = period_days not in _MONTHS_IN or all((day - first).days % period_days == 0 for day in days)
        return first if by_days else first.replace(day=1)

    def is_of_lines(self, period_days: int) -> bool:
        """Whether the rows are single orders, dated as they came, and not the periods of some other calendar.

        Dates less than a week apart are no calendar, unless the periods are as short.
        """
        days = sorted(set(self.of_kind("day")))
        gaps = set(np.diff([day.toordinal() for day in days]).tolist())
        is_regular = len(gaps) < 2 or gcd(*gaps) % 7 == 0 or max(gaps) - min(gaps) <= 3 < min(gaps) / 9
        is_regular &= min(gaps, default=7) >= min(7, period_days)
        is_monthly = len({day.day for day in days}) == 1 or all((day + timedelta(1)).day == 1 for day in days)
        return bool(days) and (self.table.of_lines or not (is_regular or is_monthly))


def with_numbered_periods(tables: Mapping[str, Table], settings: Settings, findings: Findings) -> dict[str, Table]:
    """Rows whose period is wrong are reported and left out."""
    columns = {name: _labelled(table, settings) for name, table in tables.items() if table.has_periods}
    if not columns:
        return dict(tables)
    calendar = _Calendar(settings, columns, findings)
    return {name: calendar.numbered(columns[name]) if name in columns else table for name, table in tables.items()}


def start_of(demand: Table | None, settings: Settings) -> date | None:
    """The date of day 0: the setting, or else the first date of a demand table in which every row is dated."""
    if settings.start_date or demand is None or "period" not in demand.columns:
        return settings.start_date
    return _labelled(demand, settings).first_date(settings.period_days)


def _labelled(table: Table, settings: Settings) -> _Column:
    index, cells = pd.factorize(table["period"], use_na_sentinel=False)
    if len(cells) > limits.PERIODS:
        days, cells = pd.factorize(np.array(list(map(without_time, cells)), dtype=object), use_na_sentinel=False)
        index = days[index]
    order = settings.reading.date_order or date_order(cells)
    last = settings.periods or len(cells)
    labels: list[Label | ValueError] = []
    for cell in cells:
        try:
            labels.append(read_label(cell, order, last))
        except ValueError as reason:
            labels.append(reason)
    return _Column(table, index, labels)


class _Calendar:
    def __init__(self, settings: Settings, columns: Mapping[str, _Column], findings: Findings) -> None:
        self.settings, self.findings = settings, findings
        demand = columns.get("demand")
        self.start, self.first_month = settings.start_date, settings.start_date and settings.start_date.month
        dates = [day for column in columns.values() for day in column.of_kind(*_GRAIN_DAYS)]
        # Demand shows where the horizon begins only if every one of its rows is dated.
        if self.start is None and demand is not None and not demand.of_kind("blank", "number"):
            self.start = demand.first_date(settings.period_days)
            self.first_month = self.start.month if self.start else _first_of(demand.of_kind("name"))
            if self.first_month:
                first = self.start or f"{date(2000, self.first_month, 1):%B}"
                findings.note(f"{demand.table.source}: period 1 is {first}. The setting start_date changes that.")
        self.months = _MONTHS_IN.get(settings.period_days)
        self.by_days = self.months is None or (
            self.start is not None and all((day - self.start).days % settings.period_days == 0 for day in dates)
        )

    def numbered(self, column: _Column) -> Table:
        table, numbers, reasons = column.table, np.full(len(column.labels), np.nan), {}
        for at, label in enumerate(column.labels):
            try:
                numbers[at] = self._number(label)
            except ValueError as reason:
                reasons[at] = str(reason)
        wrong = np.isin(column.index, list(reasons))
        if reasons:
            first = np.unique(column.index, return_index=True)[1]
            seen: dict[str, int] = {}  # a missing setting is named once, not for each date
            for at, why in reasons.items():
                seen.setdefault(why.rpartition(". ")[2] if " Set " in why else why, at)

            def describe(at: int) -> str:
                quoted = "" if reasons[at][0] == '"' else f"{show(as_text(table['period'][first[at]]))} "
                return f"{table.cell(first[at], 'period')}: {quoted}{reasons[at]}"

            self.findings.each(seen.values(), describe, table.name)
        elif table.name in ("demand", "returns"):
            self._check_overlap(column, numbers)
        if not reasons and table.name == "demand":
            self._check_spacing(column, numbers)
        table = replace(table, of_lines=table.of_lines or column.is_of_lines(self.settings.period_days))
        return table.with_column("period", numbers[column.index]).take(~wrong)

    def _number(self, label: Label | ValueError) -> float:
        if isinstance(label, ValueError):
            raise label
        if label.kind in ("blank", "number"):
            return label.value or np.nan
        days, grain = self.settings.period_days, "month" if label.kind == "name" else label.kind
        if _GRAIN_DAYS[grain] * 0.92 > days or (label.kind == "name" and self.months is None):
            raise ValueError(f"is a {grain}, but a period has {days} days. Set period_days to {_GRAIN_DAYS[grain]}.")
        if not (self.first_month if label.kind == "name" else self.start):
            raise ValueError("has no period, as nothing says when period 1 begins. Set start_date, as in 2027-01-01.")
        if label.kind == "name":
            if (self.settings.periods or 0) * (self.months or 1) > 12:
                raise ValueError("occurs more than once in the horizon. Add the year, as in Jan 2027.")
            return (label.value - self.first_month) % 12 // self.months + 1
        return self._number_of_date(label.value, label.kind)

    def _number_of_date(self, day: date, grain: str) -> int:
        assert self.start is not None
        if self.by_days or self.months is None:
            number = (day - self.start).days // self.settings.period_days + 1
        else:
            number = ((day.year - self.start.year) * 12 + day.month - self.start.month) // self.months + 1
        if number < 1:
            raise ValueError(
                f"is before period 1, which begins on {self.start}. Set start_date, or delete the {grain}."
            )
        return number

    def _check_overlap(self, column: _Column, numbers: np.ndarray) -> None:
        """A quarter beside its own months is their total."""
        kinds = [label.kind if isinstance(label, Label) else "" for label in column.labels]
        spans = np.array([_GRAIN_DAYS.get("month" if kind == "name" else kind, np.nan) for kind in kinds])
        if len(set(spans[spans > 0])) < 2:
            return
        table, spans = column.table, spans[column.index]
        keys = [numbers[column.index], *(table[key] for key in ("market", "product") if key in table.columns)]
        is_sum = (spans > pd.Series(spans).groupby(keys).transform("min").to_numpy()) & (spans > _GRAIN_DAYS["month"])
        for row in np.flatnonzero(is_sum)[:1]:
            self.findings.problem(
                f"{table.cell(row, 'period')}: {show(as_text(table['period'][row]))} would be added to its own parts, "
                "which are given too. Delete one or the other.",
                table.name,
            )

    def _check_spacing(self, column: _Column, numbers: np.ndarray) -> None:
        """Dates that are closer together or further apart than the periods betray a wrong `period_days`."""
        dates = sorted(set(column.of_kind(*_GRAIN_DAYS)))
        if len(dates) < 2 or column.of_kind("blank", "number") or column.is_of_lines(self.settings.period_days):
            return
        gap = round(float(np.median(np.diff([day.toordinal() for day in dates]))))
        periods = np.unique(numbers).astype(int)
        sparse = len(periods) > 2 and (gcd(*np.diff(periods)) > 1 or np.diff(periods).min() > 1)
        crowded = len(periods) < len(dates) and "period_days" not in self.settings.model_fields_set
        if sparse or crowded:
            mend = "Set period_days to that" + (", or to a multiple to add them up." if crowded else ".")
            self.findings.problem(
                f"{column.table.source}, period: the dates are {gap} days apart, but a period has "
                f"{self.settings.period_days} days. {mend}"
            )


def _first_of(months: list[int]) -> int | None:
    """The month with which a run of months begins. A whole year that is out of order does not show it."""
    months = list(dict.fromkeys(months))
    starts = [month for month in months if (month - 2) % 12 + 1 not in months]
    if len(starts) == 1:
        return starts[0]
    steps = [(month - months[0]) % 12 for month in months]
    return months[0] if months and steps == sorted(steps) else None
