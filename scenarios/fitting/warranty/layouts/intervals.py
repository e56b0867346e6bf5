"""Counts of units that failed between two ages. A row without an end holds the survivors."""

import numpy as np

from scenarios.errors import InputError
from scenarios.fitting.history.sheet import Sheet
from scenarios.fitting.history.timeline import unit_in
from scenarios.fitting.warranty.layouts.ages import has_counts, own_failures, read_counts, read_list
from scenarios.fitting.warranty.layouts.form import Form
from scenarios.fitting.warranty.layouts.running import neighbours
from scenarios.fitting.warranty.lifetimes import FieldData
from scenarios.network import Flags, Floats
from scenarios.reading.cells import as_text
from scenarios.table import fold, show

_NO_BOUND = {"inf", "+inf", "-inf", "infinity", "\u221e", "na", "n/a", "nan", "null", "none", "+", "*"}


def _end_role(sheet: Sheet) -> str:
    return "to" if sheet.has("to") else "age"


def is_intervals(sheet: Sheet) -> bool:
    return sheet.has("from") and sheet.has(_end_role(sheet))


def read_intervals(form: Form) -> FieldData:
    sheet = form.sheet
    columns = [sheet.find("from") or 0, sheet.find(_end_role(sheet)) or 0]
    if sheet.holds_dates(columns[0]) and not sheet.has("to"):
        return read_list(form)
    like = columns[bool(unit_in(sheet.headings[columns[1]]))]
    for column in columns:
        sheet.cells[sheet.each(column, lambda cell: fold(as_text(cell)) in _NO_BOUND).astype(bool), column] = ""
    lower, upper = (form.ages_in(column, like) for column in columns)
    sheet.refuse(columns[1], np.isnan(lower) & np.isnan(upper), "both ages are blank. Write one, or delete the row.")
    sheet.refuse(columns[1], upper < lower, "the interval ends before it starts. Leave the end blank for survivors.")
    sheet.check()
    if _starts_are_entries(form, columns, lower, upper):
        sheet.assign("entry", columns[0])
        return read_list(form)
    sheet.take("from"), sheet.take(_end_role(sheet))
    is_open = np.isnan(upper)
    lower, upper = _joined(form, np.nan_to_num(lower), upper, is_open)
    ages = np.where(is_open, lower, upper)
    entry = form.entries(ages, like)
    failed, surviving = _units(form, ages, is_open)
    sheet.refuse(columns[1], is_open & (failed > 0), "these units failed, so the interval needs an end.")
    return form.listed("intervals", form.unit_of(like), ages, failed, surviving, entry=entry, since=lower)


def _has_status(form: Form) -> bool:
    """A column of failures alone is a status if it holds nothing but 0 and 1, or words."""
    sheet = form.sheet
    if has_counts(sheet) or sheet.has("status") or not sheet.has("failed"):
        return not has_counts(sheet) and (sheet.has("status") or sheet.has("surviving"))
    return not (sheet.loose_numbers(sheet.find("failed") or 0) > 1).any()


def _starts_are_entries(form: Form, columns: list[int], lower: Floats, upper: Floats) -> bool:
    """A start and an end beside a status may bound the watch, not the failure. Survivors with both are the sign."""
    sheet = form.sheet
    if "from" in sheet.hints.columns or sheet.has("entry") or np.isnan(upper).any():
        return False
    if _has_status(form):
        surviving = ~form.has_failed()
        if not np.nansum(lower):
            return True
        if surviving.any() and not ((lower > 0) & (lower < upper))[surviving].any():
            return False
    elif sheet.has("to"):
        return False
    start, end = (sheet.headings[column] for column in columns)
    if any(word in fold(end) for word in ("stop", "exit")):
        return True
    raise InputError(
        f"{sheet.source}: {show(start)} has two readings. If it is the age at which a unit's records begin, give "
        f"--column {show('entry=' + start)}. If a failure fell between it and {show(end)}, give --column "
        f"{show('from=' + start)}."
    )


def _joined(form: Form, lower: Floats, upper: Floats, is_open: Flags) -> tuple[Floats, Floats]:
    """Classes such as 1-3, 4-6 include both their ends, and would leave gaps if read as bounds."""
    starts, ends = np.unique(np.c_[lower, upper][~is_open], axis=0).T
    if form.told.ages == "exact" or len(starts) < 2 or (starts[1:] != ends[:-1] + 1).any() or (starts == ends).all():
        return lower, upper
    completed = starts[0] == 0 and ends[0] == ends[1] - starts[1]
    completed = completed if form.told.ages is None else form.told.ages != "interval"
    start, end = starts[1] - 1 + completed, ends[1] + completed
    (form.sheet.notes.defaults if form.told.ages else form.sheet.notes.warnings).append(
        f"The intervals leave gaps, so {starts[1]:g} to {ends[1]:g} is read as the ages from {start:g} to {end:g}. "
        "--ages interval moves each start back by one, --ages start each end on by one, and --ages exact neither."
    )
    if completed:
        return lower + (is_open & (lower == ends[-1])), upper + 1
    return np.maximum(lower - (~is_open | (lower == ends[-1] + 1)), 0), upper


def _units(form: Form, ages: Floats, is_open: Flags) -> tuple[Floats, Floats]:
    """The failed and the surviving units [row]."""
    sheet = form.sheet
    if has_counts(sheet):
        return read_counts(form, ages + is_open)
    if _has_status(form):
        has_failed, counts = form.has_failed(), form.counts()
        return counts * has_failed, counts * ~has_failed
    role = "failed" if sheet.has("failed") else "count"
    counts = form.counts(role)
    failed, surviving = counts * ~is_open, counts * is_open
    if (column := sheet.find(role)) is not None and (role == "failed" or form.told.returns):
        failed = own_failures(form, column, np.where(is_open, failed.max(), failed), ages + is_open) * ~is_open
    if role == "failed" and not is_open.any() and (column := sheet.take("shipped")) is not None:
        surviving = _rest_of_batch(form, column, failed, ages)
    return failed, surviving


def _rest_of_batch(form: Form, column: int, failed: Floats, ages: Floats) -> Floats:
    """The units of each market's one batch that outlive its last interval."""
    shipped, (younger, older) = form.counts("shipped"), neighbours(form, ages)
    differs = np.isin(np.arange(len(ages)), older[shipped[older] != shipped[younger]])
    form.sheet.refuse(column, differs, "it differs between rows. For the units that reach each row, head it at_risk.")
    market = np.unique(form.markets, return_inverse=True)[1]
    rest = shipped - np.bincount(market, failed)[market]
    rest[younger] = 0
    form.sheet.refuse(column, rest < 0, "more units come back than were shipped. Check --returns.")
    return rest
