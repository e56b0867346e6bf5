"""Units shipped and returned so far, by their time in service or their month of shipping."""

import numpy as np

from scenarios.errors import InputError
from scenarios.fitting.history.sheet import Sheet
from scenarios.fitting.history.timeline import Calendar, values_of
from scenarios.fitting.warranty.layouts.form import Form, Returns
from scenarios.fitting.warranty.layouts.running import neighbours, says_so_far, steps_down
from scenarios.fitting.warranty.lifetimes import FieldData
from scenarios.network import Floats
from scenarios.reading.cells import as_text
from scenarios.table import show

_COHORTS = "--returns cohorts if each row is other units, with all their returns so far"
_CUMULATIVE = "--returns cumulative if the rows follow the same units, with a running total"
_NEW = "--returns new if the returns are those of that age alone"
_CALENDAR = "Returns by calendar period alone do not tell the units' ages: give a chart of shipping by return."


def _time_role(sheet: Sheet) -> str | None:
    return next(filter(sheet.has, ("age", "cohort", "sale_date")), None)


def has_shipped_and_returned(sheet: Sheet) -> bool:
    return _time_role(sheet) is not None and sheet.has("shipped") and sheet.has("failed")


def is_so_far(form: Form) -> bool:
    """Told by the cells too: a `failed` of 0 and 1 beside `units` is a status, and `surviving` may be the rest."""
    sheet = form.sheet
    if _time_role(sheet) is None or (column := sheet.find("failed")) is None or sheet.has("status"):
        return False
    failed, so_far = np.nan_to_num(sheet.loose_numbers(column)), says_so_far(sheet.headings[column])
    if form.told.returns == "cohorts":
        return sheet.has("shipped") or sheet.has("surviving")
    if (rest := sheet.find("surviving")) is not None:
        totals = failed + np.nan_to_num(sheet.loose_numbers(rest))
        one_size = len(failed) > 2 and np.ptp(totals) == 0 and failed.max() > 1 and (totals > failed).all()
        return form.told.returns is None and bool(so_far or one_size)
    if sheet.has("at_risk") or not sheet.has("shipped"):
        return False
    return so_far or failed.max() > 1 or sheet.find("shipped") != sheet.find("count")


def read_so_far(form: Form) -> FieldData:
    sheet = form.sheet
    column, returned = sheet.take(_time_role(sheet) or "age") or 0, sheet.take("failed") or 0
    failed = np.nan_to_num(sheet.numbers([returned], whole=True)[:, 0])
    shipped = failed + form.counts("surviving") if sheet.has("surviving") else form.counts("shipped")
    sheet.refuse(returned, failed > shipped, "more units come back than were shipped. Count first returns only.")
    if sheet.holds_dates(column):
        return _by_date(form, column, failed, shipped)
    ages = sheet.numbers([column], needed=True)[:, 0]
    sheet.check()
    returns, unit = form.told.returns or _reading(form, column, ages, failed, shipped), form.unit_of(column)
    if returns == "cohorts":
        named = sheet.find("cohort")
        labels = (
            [f"at {age:g} {unit[0]}" for age in ages] if named in (None, column) else sheet.each(named or 0, as_text)
        )
        return _cohorts(form.by_cohort(labels), unit, ages, failed, shipped)
    younger, older = neighbours(form, ages)
    since = np.full(len(ages), -1.0)
    since[older] = ages[younger]
    sheet.refuse(column, since == ages, f"this age has two rows. Add them up, or give {_COHORTS}.")
    if returns == "cumulative":
        failed = steps_down(form, returned, failed, ages)
    sheet.check()
    return form.listed("so far", unit, ages, failed, _leaving(form, ages, failed, shipped), since=since)


def _cohorts(form: Form, unit: tuple[str, float], ages: Floats, failed: Floats, shipped: Floats) -> FieldData:
    form.sheet.notes.defaults.append(
        "Each row is read as other units, whose returns fell at any age up to the row's. --returns says otherwise."
    )
    return form.listed("so far", unit, ages, failed, shipped - failed, since=np.full(len(ages), -1.0))


def _reading(form: Form, column: int, ages: Floats, failed: Floats, shipped: Floats) -> Returns:
    sheet, (younger, older) = form.sheet, neighbours(form, ages)
    heading, time = sheet.used["failed"], sheet.headings[column]
    rises, growth = (failed[older] >= failed[younger]).all(), shipped[older] - shipped[younger]
    rises &= (ages[older] > ages[younger]).all()
    if not says_so_far(heading) and not sheet.has("surviving"):
        choices = [_COHORTS, *[_CUMULATIVE] * bool(rises), _NEW]
        raise InputError(f"{sheet.source}: {show(heading)} has several readings. Give {'; or '.join(choices)}.")
    if rises and not growth.any():
        sheet.notes.warnings.append(
            f"Every row has the same number of units, so {show(heading)} is read as the running total of one batch. "
            f"Give {_COHORTS}: the law is much the same, but more units are in the field."
        )
        return "cumulative"
    if rises and sheet.has("surviving"):
        raise InputError(f"{sheet.source}: {show(heading)} has two readings. Give {_COHORTS}; or {_CUMULATIVE}.")
    if "age" not in sheet.hints.columns and column == sheet.find("cohort"):
        raise InputError(
            f"{sheet.source}: {show(time)} may be the calendar or the time in service. If each row is other units, "
            f"that have been in service so long, give --returns cohorts. {_CALENDAR}"
        )
    if rises and (growth <= 0).all():
        sheet.notes.warnings.append(
            f"The units only fall with age. Each row is read as other units. Give {_CUMULATIVE}."
        )
    return "cohorts"


def _leaving(form: Form, ages: Floats, failed: Floats, reached: Floats) -> Floats:
    """The working units whose watch ends at each age, from those that have `reached` it, failed or not."""
    sheet, (younger, older) = form.sheet, neighbours(form, ages)
    leaving, gone = reached.copy(), failed / np.maximum(reached, 1e-300)
    leaving[younger] -= reached[older]
    for before, row in zip(younger, older, strict=True):
        gone[row] += gone[before]
    column = sheet.find("shipped") or sheet.find("surviving") or 0
    sheet.refuse(column, leaving < 0, f"more units reach the next age than this one. Give {_COHORTS}.")
    sheet.refuse(column, gone > 1 + 1e-9, "more units come back than were shipped. Check --returns.")
    return leaving * np.maximum(1 - gone, 0)


def _by_date(form: Form, column: int, failed: Floats, shipped: Floats) -> FieldData:
    sheet, as_of = form.sheet, form.told.as_of
    (moments,) = sheet.dates([column])
    sheet.refuse(column, ~moments.astype(bool), "the time is blank. Write a date in every row.")
    sheet.check()
    if form.told.returns != "cohorts" or as_of is None:
        raise InputError(
            f"{sheet.source}: if {show(sheet.used['failed'])} counts all returns so far of the units shipped in that "
            f"row, give --returns cohorts and the day of the count with --as-of. {_CALENDAR}"
        )
    calendar = Calendar.of(list(moments))
    ordinals, end = values_of(list(moments)), as_of.toordinal() + 1
    sheet.refuse(column, ordinals >= end, f"it is after --as-of {as_of}. Check both.")
    edges = [[calendar.start(step + side).toordinal() for side in (0, 1)] for step in calendar.steps(ordinals).tolist()]
    days = end - np.minimum(edges, end).mean(axis=1)
    sheet.notes.defaults.append("Units count as shipped in the middle of their period.")
    return _cohorts(
        form.by_cohort(sheet.each(column, as_text)), calendar.unit, days / calendar.unit[1], failed, shipped
    )
