"""A row for each unit or lot, with its date of sale and, if it came back, its date of return."""

from dataclasses import replace
from datetime import date

import numpy as np

from scenarios.errors import InputError
from scenarios.fitting.history.sheet import Sheet
from scenarios.fitting.history.timeline import Calendar, Moment, values_of
from scenarios.fitting.warranty.layouts.form import Form
from scenarios.fitting.warranty.lifetimes import FieldData
from scenarios.table import show

_SOLD, _RETURNED = ("sale_date", "shipped", "cohort", "from"), ("return_date", "failed", "to")


def has_date_headings(sheet: Sheet) -> bool:
    return any(map(sheet.has, _SOLD[:2])) and any(map(sheet.has, _RETURNED)) or sheet.has("return_date")


def date_columns(sheet: Sheet) -> list[int]:
    """The columns of sale and return, or none. A plain "sold" or "returned" counts if it holds dates."""
    found = []
    for roles in (_SOLD, _RETURNED):
        columns = [(role, at) for role in roles if (at := sheet.find(role)) is not None]
        found += [at for role, at in columns if role == roles[0] or sheet.holds_dates(at)][:1]
    return found if len(found) == 2 else []


def read_dates(form: Form) -> FieldData:
    sheet, columns = form.sheet, date_columns(form.sheet)
    for role, column in zip(("sale_date", "return_date"), columns, strict=True):
        sheet.assign(role, column)
        sheet.take(role)
    sold, ended = sheet.dates(columns)
    sheet.refuse(columns[0], ~sold.astype(bool), "the date is blank. Write it, or delete the row.")
    dated = ended.astype(bool)
    failed = form.has_failed() if sheet.has("status") and dated.all() else dated
    sheet.check()
    if failed.all():
        raise InputError(
            f"{sheet.source}: every row has a return, and a law needs the units that did not come back too. Add them "
            f"with {show(sheet.used['return_date'])} blank: a row for each date of sale will do, with a column count."
        )
    calendar = _calendar(list(sold), list(ended[dated]))
    if form.told.unit not in (None, calendar.unit):
        raise InputError(f"{sheet.source}: --unit is for ages, and this file has dates. Leave it out.")
    start, stop = calendar.steps(values_of(list(sold))), calendar.steps(values_of(list(np.where(dated, ended, sold))))
    last = _last_step(form, calendar, int(max(start.max(), stop.max())))
    sheet.refuse(columns[1], stop < start, "the unit comes back before it was sold. Check both dates and --date-order.")
    counts = form.counts("shipped" if sheet.has("shipped") and not sheet.has("count") else "count")
    if (later := stop > last).any():
        sheet.notes.warnings.append(f"Sales and returns after --as-of are left out, in {later.sum():,} rows.")
    counts, failed = counts * (start <= last), failed & ~later
    ages = np.maximum(np.where(dated & ~later, stop, last) - start, 0).astype(float)
    entry = _entries(form, calendar, start, ages)
    form = form.by_cohort(_cohorts(calendar, start))
    data = form.listed("dates", calendar.unit, ages, counts * failed, counts * ~failed, entry=entry)
    return replace(data, end=calendar.start(last + 1), today=np.maximum(last - start, 0).astype(float))


def _cohorts(calendar: Calendar, steps: np.ndarray) -> np.ndarray:
    """The month of each sale, or its week where the file counts in weeks."""
    distinct, index = np.unique(steps, return_inverse=True)
    form = "%Y-%m-%d" if calendar.days > 1 else "%Y-%m"
    return np.array([calendar.start(step).strftime(form) for step in distinct.tolist()], dtype=object)[index]


def _calendar(sold: list[Moment], returned: list[Moment]) -> Calendar:
    """The coarser of the two columns' steps: a day of return says no more than the month of sale allows."""
    calendars = [Calendar.of(each) for each in (sold, returned) if each and each[0].grain != "day"]
    return max(calendars, key=lambda calendar: calendar.unit[1]) if calendars else Calendar.of(sold + returned)


def _last_step(form: Form, calendar: Calendar, latest: int) -> int:
    if as_of := form.told.as_of:
        return int(calendar.steps(np.array([as_of.toordinal()]))[0])
    last_day = date.fromordinal(calendar.start(latest + 1).toordinal() - 1)
    form.sheet.notes.warnings.append(
        f"Units without a return count as working on {last_day}, where the file's dates end. If the records run "
        "longer, or that date is mistyped, give their last day with --as-of."
    )
    return latest


def _entries(form: Form, calendar: Calendar, start: np.ndarray, ages: np.ndarray) -> np.ndarray | None:
    """The age at which each unit's records begin, from a column of dates."""
    sheet = form.sheet
    if (column := sheet.take("entry")) is None:
        return None
    (moments,) = sheet.dates([column])
    entry, given = np.zeros(len(ages)), moments.astype(bool)
    entry[given] = np.maximum(calendar.steps(values_of(list(moments[given]))) - start[given], 0)
    sheet.refuse(column, entry > ages, "the watch begins after it ends. Write the day on which the records begin.")
    return entry if entry.any() else None
