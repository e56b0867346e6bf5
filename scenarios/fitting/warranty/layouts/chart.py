"""A chart with a row for each period of shipping, and a column for each period of return or of age."""

from collections.abc import Sequence
from itertools import compress

import numpy as np
import pandas as pd

from scenarios.errors import InputError
from scenarios.fitting.history.across import heading_moments, refuse_repeats, time_columns
from scenarios.fitting.history.sheet import BLANKS, Sheet
from scenarios.fitting.history.timeline import (
    UNIT_DAYS,
    Calendar,
    Moment,
    kind_of,
    read_moment,
    unit_in,
    unit_of_days,
    unwind_months,
    unwind_months_by,
    values_of,
)
from scenarios.fitting.warranty.layouts.form import Form
from scenarios.fitting.warranty.layouts.running import own_returns
from scenarios.fitting.warranty.lifetimes import Chart, FieldData
from scenarios.limits import check_cells
from scenarios.network import Flags, Ints
from scenarios.reading.cells import as_text
from scenarios.reading.dates import date_order
from scenarios.table import listing, show

_MONTHS = ("months", UNIT_DAYS["months"])


def is_chart(sheet: Sheet) -> bool:
    return (sheet.has("shipped") or sheet.has("cohort")) and len(time_columns(sheet)) > 1


def read_chart(form: Form) -> FieldData:
    sheet, markets = form.sheet, form.markets
    columns, (cohort, quantity) = time_columns(sheet), _key_columns(sheet)
    sheet.spell_weeks([cohort], columns)
    order = sheet.hints.date_order or date_order([*sheet.header, *sheet.cells[:, cohort]])
    across, down = heading_moments(sheet, order), sheet.each(cohort, lambda cell: read_moment(cell, order))
    numbers = sheet.numbers([quantity, *columns], whole=True)
    shipped, blank = numbers[:, 0], np.isnan(numbers[:, 1:])
    sheet.refuse(quantity, np.isin(sheet.cells[:, quantity], BLANKS), "the units shipped are blank. Write them, or 0.")
    sheet.check()
    shipped_in, headed, calendar = _steps(sheet, list(down), across, pd.factorize(np.array(markets))[0])
    refuse_repeats(sheet, headed)
    by_age = across[0].kind == "number" and (down[0].kind != "number" or _is_triangle(shipped_in, headed, blank))
    ages = np.broadcast_to(headed, blank.shape) if by_age else headed - shipped_in[:, None]
    returns = own_returns(form, columns, numbers[:, 1:], shipped, ages)
    _refuse_impossible(sheet, quantity, shipped, returns, ages)
    if blank.all():
        raise InputError(f"{sheet.source}: the chart has no returns. Fill in its cells.")
    returned_in = ages + shipped_in[:, None]
    begin, end = int(returned_in.min()), int(returned_in[~blank].max())
    check_cells(sheet.source, len(ages), end - min(begin, shipped_in.min()) + 1)
    same_period = _records_same_period(ages, blank, returns)
    first = np.maximum(ages.min(axis=1), 0 if same_period else 1)
    last = np.minimum(end - shipped_in, ages.max(axis=1))
    _note_gaps(sheet, headed, shipped_in > end, not by_age and headed.max() > end)
    kept = shipped_in <= end
    group, column = np.nonzero(returns[kept])
    labels = {} if by_age else {int(step - end): sheet.headings[at] for step, at in zip(headed, columns, strict=True)}
    cohorts = tuple(as_text(cell) for cell in sheet.cells[kept, cohort])
    own_unit = calendar.unit if calendar else _MONTHS if down[0].kind == "month name" else None
    return FieldData(
        sheet.source,
        *(form.told.unit or own_unit or _unit_of_numbers(sheet, cohort, form.told.period_days)),
        np.minimum(first, last + 1)[kept].astype(float),
        last[kept].astype(float),
        (shipped - returns.sum(axis=1))[kept],
        tuple(np.array(markets, dtype=object)[kept]),
        group,
        ages[kept][group, column].astype(float),
        returns[kept][group, column],
        form.product,
        Chart(cohorts, shipped_in[kept] - end, {begin - end: ""} | labels, same_period),
        "chart",
        end=calendar.start(end + 1) if calendar else None,
        cohorts=tuple(compress(form.batches, kept)) if all(form.batches) else cohorts,
        today=(end - shipped_in[kept]).astype(float),
    )


def _key_columns(sheet: Sheet) -> tuple[int, int]:
    """The columns of the period and the units shipped. Either may have any heading if it is the only one left."""
    found = {role: sheet.take(role) for role in ("cohort", "shipped")}
    named = {*found.values(), *map(sheet.find, ("market", "product", "batch"))}
    spare = [at for at in range(time_columns(sheet)[0]) if at not in named]
    for role, column in found.items():
        if column is None and len(spare) != 1:
            what = "the period of shipping" if role == "cohort" else "the units shipped"
            raise InputError(f"{sheet.source}: no column has {what}. Add it, or name it with --column {role}=HEADING.")
    cohort, shipped = (spare[0] if column is None else column for column in found.values())
    sheet.notes.defaults.append(
        f"In the chart, {show(sheet.headings[shipped])} is the units shipped, and a blank counts as 0."
    )
    return cohort, shipped


def _steps(
    sheet: Sheet, down: Sequence[Moment], across: Sequence[Moment], markets: Ints
) -> tuple[Ints, Ints, Calendar | None]:
    """The rows and the columns as steps on one scale, and its calendar if the labels are dates."""
    rows, columns = kind_of(down, f"{sheet.source}, down the side"), kind_of(across, f"{sheet.source}, in the headings")
    shipped_in, headed = values_of(down), values_of(across)
    if columns not in (rows, "number"):
        raise InputError(f"{sheet.source}: the rows are {rows}s and the columns {columns}s. Write both as 2027-04.")
    if rows == "number":
        return shipped_in, headed, None
    if rows == "month name":
        shipped_in = unwind_months_by(shipped_in, markets, sheet.source)
        since = int(shipped_in.min())
        return shipped_in, headed if columns == "number" else unwind_months(headed, sheet.source, since), None
    calendar = Calendar.of(down if columns == "number" else across)
    return calendar.steps(shipped_in), headed if columns == "number" else calendar.steps(headed), calendar


def _is_triangle(shipped_in: Ints, headed: Ints, blank: Flags) -> bool:
    """Where both are numbered: columns are ages if the last cohort's cells start at the left, not at its own period."""
    youngest = ~blank[shipped_in.argmax()]
    return bool(headed.max() < shipped_in.min() or (youngest.any() and headed[youngest].max() < shipped_in.max() - 1))


def _refuse_impossible(sheet: Sheet, quantity: int, shipped: np.ndarray, returns: np.ndarray, ages: Ints) -> None:
    for at, column in enumerate(time_columns(sheet)):
        early = (returns[:, at] > 0) & (ages[:, at] < 0)
        sheet.refuse(
            column, early, "units come back before they were shipped. Check the row's and the column's period."
        )
    sheet.refuse(
        quantity,
        returns.sum(axis=1) > shipped,
        lambda row: (
            f"{returns[row].sum():g} units come back, of {shipped[row]:g} shipped. Count each unit's first "
            "return only, and in one period only. For running totals, give --returns cumulative."
        ),
    )
    sheet.check()


def _records_same_period(ages: Ints, blank: Flags, returns: np.ndarray) -> bool:
    """A blank diagonal means that the first period is the one after shipping, unless the chart writes 0 as a blank."""
    if not (ages == 0).any():
        return bool(ages.min() > 1)
    later_return = ages < np.where(returns > 0, ages, 0).max(axis=1, keepdims=True)
    return bool((~blank & (ages == 0)).any() or (blank & (ages > 0) & later_return).any())


def _note_gaps(sheet: Sheet, headed: Ints, unwatched: Flags, blank_end: bool) -> None:
    if missing := int(np.ptp(headed)) + 1 - len(headed):
        sheet.notes.warnings.append(f"{sheet.source}: {missing} periods have no column, and count as without returns.")
    if blank_end:
        sheet.notes.defaults.append("The last columns are blank, and count as not yet observed.")
    if unwatched.any():
        rows = listing(sheet.rows[unwatched])
        sheet.notes.warnings.append(f"{sheet.source}: shipments after the last returns are left out, in row {rows}.")


def _unit_of_numbers(sheet: Sheet, cohort: int, period_days: int) -> tuple[str, float]:
    words = f"{sheet.headings[cohort]} {sheet.headings[time_columns(sheet)[0]]}"
    if unit := unit_in(words):
        return unit
    unit = unit_of_days(period_days) if "period" in words.casefold() else _MONTHS
    sheet.notes.warnings.append(f"The chart's periods are numbered, and are taken as {unit[0]}. --unit names another.")
    return unit
