"""Warranty history from a file, in whichever layout it has."""

from collections.abc import Callable
from dataclasses import replace
from datetime import timedelta

import pandas as pd

from scenarios.errors import InputError
from scenarios.fitting.history.sheet import Hints, Sheet, Source
from scenarios.fitting.outcome import Notes
from scenarios.fitting.warranty.layouts import ages, chart, dates, intervals, so_far
from scenarios.fitting.warranty.layouts.form import ROLES, Form, Told
from scenarios.fitting.warranty.lifetimes import FieldData
from scenarios.reading.cells import as_text
from scenarios.table import listing

_NEEDS = (
    "A chart has the month of shipping, the units shipped and a column for each month of return. A list has an age, "
    "and failed and surviving counts, or a status, or the units shipped and returned so far. Other layouts have from, "
    "to and a count; the ages of failures beside those of suspensions, or alone; or dates of sale and return."
)
_HEADERS = (
    chart.is_chart,
    ages.is_list,
    ages.is_side_by_side,
    intervals.is_intervals,
    so_far.has_shipped_and_returned,
    dates.has_date_headings,
)


def read_warranty(
    source: Source, hints: Hints, notes: Notes, told: Told, *, product: str | None = None, market: str | None = None
) -> FieldData:
    hints = replace(hints, weekly=told.unit == ("weeks", 7))
    is_header = (lambda sheet: any(fits(sheet) for fits in _HEADERS), ages.is_failures_alone)
    sheet = Sheet(source, hints, ROLES, is_header, _NEEDS, notes)
    sheet.drop_totals(*(sheet.find(role) for role in ("age", "from", "cohort", "sale_date", "market", "product")))
    products = pd.unique(sheet.select("product", product))
    if len(products) > 1:
        raise InputError(f"{sheet.source} has the products {listing(products)}. Fit one at a time, with --product.")
    markets, batch = tuple(sheet.select("market", market)), sheet.take("batch")
    batches = ("",) * len(markets) if batch is None else tuple(sheet.each(batch, as_text))
    form = Form(sheet, told, markets, products[0], batches)
    data = _reader(form)(form)
    sheet.say_what_is_used()
    if told.as_of is None:
        return data
    if data.end and abs((told.as_of - data.end).days) > data.unit_days + 1:
        raise InputError(
            f"{sheet.source}: its returns run to {data.end - timedelta(days=1)}, not to --as-of {told.as_of}. Leave "
            "that out, or give the chart a column for each period up to it."
        )
    return replace(data, end=data.end or told.as_of + timedelta(days=1))


def _reader(form: Form) -> Callable[[Form], FieldData]:
    """A list with a status has its ages already, whatever dates stand beside them."""
    sheet = form.sheet
    dated = dates.date_columns(sheet)
    if chart.is_chart(sheet):
        return chart.read_chart
    if dated and ("return_date" in sheet.hints.columns or not ages.is_list(sheet) or _ages_are(sheet, dated)):
        return dates.read_dates
    if intervals.is_intervals(sheet):
        return intervals.read_intervals
    if ages.is_side_by_side(sheet):
        return ages.read_side_by_side
    if so_far.is_so_far(form):
        return so_far.read_so_far
    if ages.is_list(sheet):
        return ages.read_list
    if ages.is_failures_alone(sheet):
        return ages.read_failures_alone
    raise InputError(
        f"{sheet.source}: no column gives the units' ages. {_NEEDS} Name the columns with --column ROLE=HEADING "
        f"(roles: {', '.join(ROLES)})."
    )


def _ages_are(sheet: Sheet, dated: list[int]) -> bool:
    """Whether what would be a list's age or status is one of the columns of dates."""
    return any(sheet.find(role) in dated for role in (ages.age_role(sheet) or "age", "failed"))
