"""Sales history from a file: order lines, totals by period, or a table with periods or names across."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from scenarios.errors import InputError
from scenarios.fitting.demand.columns import (
    ROLES,
    free_columns,
    is_over_dates,
    is_plain_header,
    number_columns,
    role_across,
    settle_columns,
)
from scenarios.fitting.demand.sales import Sales
from scenarios.fitting.history.across import heading_moments, refuse_repeats, time_columns
from scenarios.fitting.history.sheet import Hints, Sheet, Source
from scenarios.fitting.history.timeline import (
    UNIT_DAYS,
    Calendar,
    Moment,
    kind_of,
    read_moment,
    read_unit,
    unit_in,
    unwind_months_by,
    values_of,
)
from scenarios.fitting.outcome import Notes
from scenarios.limits import MODEL_CELLS
from scenarios.network import Floats, Ints
from scenarios.reading.cells import as_text
from scenarios.reading.dates import date_order, without_time
from scenarios.reading.headings import is_of_orders
from scenarios.reading.lines.qualifiers import is_qualifier, units_of, void_lines
from scenarios.reading.lines.signs import issues_are_negative
from scenarios.reading.mending.orders import check_for_repeats
from scenarios.table import listing, show, squeeze

_NEEDS = "A sales history has a date and a quantity in each row, or a column for each period."
_SUSPECT_GAP_DAYS = 180


def read_sales(
    source: Source,
    hints: Hints,
    notes: Notes,
    *,
    unit: str | float | None,
    product: str | None,
    market: str | None,
    period_days: int,
    net: bool,
) -> Sales:
    step_days = None if unit is None else read_unit(unit)[1]
    hints = replace(hints, weekly=step_days == UNIT_DAYS["weeks"])
    sheet = Sheet(source, hints, ROLES, (is_plain_header, is_over_dates), _NEEDS, notes)
    sheet.drop_totals(*(sheet.find(role) for role in ("date", "market", "product")))
    layout, written = settle_columns(sheet), list(sheet.headings)
    if any(map(is_of_orders, sheet.headings)) and layout == "lines":
        check_for_repeats(sheet.as_lines(), sheet.findings)
    if (when := sheet.find("date")) is not None:  # a million time stamps are only a few thousand days to read
        sheet.cells[:, when] = [without_time(cell) for cell in sheet.cells[:, when]]
    if layout == "names across":
        sheet.stack(number_columns(sheet), role_across(sheet), "quantity")
    _keep_orders(sheet)
    sheet.select("product", product)
    sheet.select("market", market)
    _keep_lines_that_count(sheet)
    markets, products = sheet.select("market", market), sheet.select("product", product)
    units = dict(zip(products, units_of(sheet.as_lines(), free_columns(sheet)).tolist(), strict=True))
    series, names = pd.MultiIndex.from_arrays([markets, products]).factorize(sort=True)
    if layout == "periods across":
        moments, series, numbers, rows = _read_wide(sheet, series)
    else:
        moments, series, numbers, rows = _read_long(sheet, series)
    is_turned = issues_are_negative(numbers[:, 0], sheet.source, rows, sheet.findings, "demand")
    sheet.check()
    # A reversal always undoes its issue, whereas a credit note may be for goods that were wanted.
    numbers[:, 0] = -numbers[:, 0] if is_turned else _without_credits(numbers[:, 0], net, notes)
    if layout == "names across":
        sheet.used = {role: heading for role, heading in sheet.used.items() if heading in written}
    unused = [] if layout == "periods across" else [sheet.headings[at] for at in free_columns(sheet)]
    sheet.say_what_is_used([heading for heading in unused if not is_qualifier(heading)])
    steps, days, start = _place(sheet, moments, series, step_days, period_days, len(names))
    totals = np.zeros((numbers.shape[1], len(names), len(days)))
    for total, values in zip(totals, np.nan_to_num(numbers).T, strict=True):
        np.add.at(total, (series, steps), values)
    _carry_credits_back(totals[0])
    if not (sold := totals[0].any(axis=1)).any():
        raise InputError(f"{sheet.source}: the data cannot support a fit, since nothing was sold.")
    _note_gaps(sheet, steps, days)
    market_names, product_names = zip(*names[sold], strict=True)
    forecast = totals[1, sold] if len(totals) > 1 else None
    return Sales(sheet.source, market_names, product_names, totals[0, sold], days, start, forecast, units)


def _keep_lines_that_count(sheet: Sheet) -> None:
    keys = {"period": sheet.find("date"), "market": sheet.find("market"), "product": sheet.find("product")}
    taken = {key: column for key, column in keys.items() if column is not None}
    sheet.keep(~void_lines(sheet.as_lines(), "demand", taken, free_columns(sheet), sheet.findings, "delete the column"))
    sheet.check()
    if not len(sheet.cells):
        raise InputError(f"{sheet.source}: every line is cancelled, so nothing was sold.")


def _keep_orders(sheet: Sheet) -> None:
    """Of a trace of the twin, only the orders are demand."""
    if (column := sheet.find("event")) is not None:
        ordered = sheet.each(column, lambda cell: squeeze(as_text(cell)) == "ordered").astype(bool)
        if ordered.any():
            sheet.keep(ordered)
            sheet.notes.defaults.append('Only the rows with the event "ordered" are read.')


def _read_long(sheet: Sheet, series: Ints) -> tuple[Sequence[Moment], Ints, Floats, Ints]:
    """The time and the series of each record, its quantity and perhaps forecast [record, 1 or 2], and its row."""
    when, what, forecast = sheet.take("date") or 0, sheet.take("quantity"), sheet.take("forecast")
    order = sheet.hints.date_order or date_order(sheet.cells[:, when])
    unit = (unit_in(sheet.headings[when]) or ("", 0))[0]
    if unit in ("months", "weeks", "quarters") and (year := sheet.find("year")) is not None:
        _add_years(sheet, when, year, {"weeks": "W", "quarters": "Q"}.get(unit, ""))
    sheet.spell_weeks([when])
    moments = sheet.each(when, lambda cell: read_moment(cell, order))
    if what is None:
        sheet.check()
        return list(moments), series, np.ones((len(series), 1)), sheet.rows
    numbers = sheet.numbers([what] if forecast is None else [what, forecast], signed=True)
    if forecast is not None:
        sheet.refuse(forecast, numbers[:, 1] < 0, "it is negative. Write 0 or more.")
    sheet.check()
    if not (filled := ~np.isnan(numbers[:, 0])).all():
        sheet.notes.warnings.append(
            f"{sheet.source}: rows without a quantity are left out: {listing(sheet.rows[~filled])}."
        )
    return list(moments[filled]), series[filled], numbers[filled], sheet.rows[filled]


def _add_years(sheet: Sheet, when: int, year: int, mark: str) -> None:
    """A year and a month in two columns become one cell, such as 2027-4."""
    parts = sheet.each(when, lambda cell: as_text(cell).upper().removeprefix(mark))
    short = np.array([part.isalpha() or len(part) <= 2 for part in parts])
    sheet.cells[short, when] = (sheet.each(year, as_text) + f"-{mark}" + parts)[short]


def _read_wide(sheet: Sheet, series: Ints) -> tuple[Sequence[Moment], Ints, Floats, Ints]:
    columns = time_columns(sheet)
    named = [sheet.find("market"), sheet.find("product")]
    if len(series) > series.max() + 1 and (spare := [at for at in range(columns[0]) if at not in named]):
        raise InputError(
            f"{sheet.source}: it is not clear what {show(sheet.headings[spare[0]])} holds. Name it with --column "
            "market=HEADING or --column product=HEADING, or delete it to add the rows up."
        )
    sheet.spell_weeks([], columns)
    moments = heading_moments(sheet, sheet.hints.date_order or date_order(sheet.header))
    if moments[0].kind != "month name":
        refuse_repeats(sheet, values_of(moments))
    numbers = sheet.numbers(columns, signed=True)
    sheet.check()
    filled = np.flatnonzero(~np.isnan(numbers).all(axis=0))
    # Each row's months start again, so month names are counted along the first row alone.
    if moments[0].kind == "month name":
        steps = unwind_months_by(values_of(moments), np.zeros(len(moments), dtype=np.int64), sheet.source)
        moments = [Moment("number", int(step), "months") for step in steps]
    kept = [moments[at] for at in filled]
    return kept * len(series), series.repeat(len(kept)), numbers[:, filled].reshape(-1, 1), sheet.rows.repeat(len(kept))


def _place(
    sheet: Sheet, moments: Sequence[Moment], series: Ints, step_days: float | None, period_days: int, count: int
) -> tuple[Ints, Floats, date | None]:
    """Each record's bin, each bin's days, and the date on which the first begins."""
    if not moments:
        raise InputError(f"{sheet.source}: no row has a quantity. {_NEEDS}")
    kind, steps = kind_of(moments, sheet.source), values_of(moments)
    calendar = Calendar.of(moments) if kind == "date" else None
    if calendar:
        steps = calendar.steps(steps)
    elif kind == "month name":
        steps = unwind_months_by(steps, series, sheet.source)
    first, last = int(steps.min()), int(steps.max())
    if count * (last - first + 1) > MODEL_CELLS:
        raise InputError(
            f"{sheet.source}: {count:,} series of {last - first + 1:,} steps are more than {MODEL_CELLS:,} values. "
            "Check the dates, group the products, or choose one with --product."
        )
    if calendar:
        if step_days not in (None, calendar.unit[1]):
            raise InputError(f"{sheet.source}: --unit is for numbered periods, and this file has dates. Leave it out.")
        return steps - first, calendar.lengths(first, last), calendar.start(first)
    if step_days is None:
        named = unit_in(sheet.used.get("date") or sheet.headings[time_columns(sheet)[0]])
        is_monthly = kind == "month name" or moments[0].grain == "months"
        step_days = UNIT_DAYS["months"] if is_monthly else named[1] if named else float(period_days)
        sheet.notes.defaults.append(f"One step of the file's time is {step_days:g} days. --unit gives another.")
    return steps - first, np.full(last - first + 1, step_days), None


def _without_credits(quantity: Floats, net: bool, notes: Notes) -> Floats:
    if (credit := quantity < 0).any():
        fate = "are taken off the latest sales before them" if net else "are left out. --net takes them off the sales"
        notes.warnings.append(
            f"{credit.sum():,} negative quantities ({-quantity[credit].sum():,.0f} units) count as credit notes "
            f"and {fate}."
        )
    return quantity if net else np.maximum(quantity, 0)


def _carry_credits_back(totals: Floats) -> None:
    for at in range(totals.shape[1] - 1, 0, -1):
        totals[:, at - 1] += np.minimum(totals[:, at], 0)
    np.maximum(totals, 0, out=totals)


def _note_gaps(sheet: Sheet, steps: Ints, days: Floats) -> None:
    gaps = np.diff(np.unique(steps)) - 1
    longest = gaps.max(initial=0) * days.mean()
    if longest > _SUSPECT_GAP_DAYS:
        sheet.notes.warnings.append(
            f"{sheet.source}: nothing is sold for {longest:,.0f} days on end, which counts as no demand. Check for a "
            "mistyped date."
        )
    elif gaps.any() and days.mean() > 1:
        sheet.notes.warnings.append(
            f"{sheet.source}: periods without any row count as no demand ({gaps.sum():,} of them)."
        )
