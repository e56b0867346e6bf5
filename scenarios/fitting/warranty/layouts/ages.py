"""Lists of ages: with counts, with a status, or as a column of failures beside a column of suspensions."""

from dataclasses import replace

import numpy as np

from scenarios.errors import InputError
from scenarios.fitting.history.sheet import Sheet
from scenarios.fitting.history.timeline import unit_in
from scenarios.fitting.warranty.layouts.form import Form
from scenarios.fitting.warranty.layouts.running import WHICH, neighbours, says_so_far, steps_down
from scenarios.fitting.warranty.lifetimes import FieldData
from scenarios.network import Floats
from scenarios.reading.cells import as_text
from scenarios.reading.lines.roles import bare
from scenarios.table import show

_SIDES = {"failure_ages": "failed", "survivor_ages": "surviving"}
_LEAST_RISES = 4  # fewer are common by chance


def age_role(sheet: Sheet) -> str | None:
    """Beside an entry age, the age may be headed as the end of the watch."""
    if sheet.has("age"):
        return "age"
    return "to" if sheet.has("to") and (sheet.has("entry") or sheet.has("from")) else None


def is_list(sheet: Sheet) -> bool:
    return age_role(sheet) is not None and any(map(sheet.has, ("failed", "surviving", "status")))


def has_counts(sheet: Sheet) -> bool:
    return sheet.has("failed") and (sheet.has("surviving") or sheet.has("at_risk"))


def read_list(form: Form) -> FieldData:
    sheet = form.sheet
    column = sheet.take(age_role(sheet) or "age") or 0
    ages = sheet.numbers([column], needed=True)[:, 0]
    entry = form.entries(ages, column)
    if has_counts(sheet):
        failed, surviving = read_counts(form, ages)
    else:
        has_failed, counts = form.has_failed(), form.counts()
        failed, surviving = counts * has_failed, counts * ~has_failed
        if form.told.returns == "cumulative" or says_so_far(sheet.used.get("failed", "")):
            raise InputError(f"{sheet.source}: running totals need the units shipped. Add a column shipped.")
    form.note_possible_entries(ages)
    if (cohort := sheet.find("cohort")) is not None and cohort != column and _names_cohorts(sheet.headings[cohort]):
        form = form.by_cohort(sheet.each(sheet.take("cohort") or 0, as_text))
    return form.listed("list", form.unit_of(column), ages, failed, surviving, entry=entry)


def _names_cohorts(heading: str) -> bool:
    """Beside an age, a plain "month" or "date" may as well be that of the failure."""
    return bare(heading) not in ("month", "date", "period", "week", "shipdate")


def read_counts(form: Form, ages: Floats) -> tuple[Floats, Floats]:
    """The units [row] that failed, and those whose watch ends unfailed."""
    sheet = form.sheet
    role = "surviving" if sheet.has("surviving") else "at_risk"
    columns = [sheet.take("failed") or 0, sheet.take(role) or 0]
    failed, others = np.nan_to_num(sheet.numbers(columns, whole=True)).T
    sheet.check()
    failed = own_failures(form, columns[0], failed, ages)
    younger, older = neighbours(form, ages)
    if role == "at_risk":
        leaving = others - failed
        leaving[younger] -= others[older]
        sheet.refuse(columns[1], leaving < 0, "it is less than the failures here plus the next age's units at risk.")
        return failed, leaving
    drop = others[younger] - others[older] - failed[older]
    if len(drop) >= 2 and not drop.any() and failed[older].any():
        sheet.notes.warnings.append(
            "The surviving counts fall by just the failures, so they are read as a running total."
        )
        others[younger] = 0
    elif len(drop) >= 5 and (drop >= 0).all() and others[younger].all():
        sheet.notes.warnings.append(
            "The surviving counts only ever fall. They are read as the units that are now of each age. If they are a "
            "running total, give the units that reached each age in a column at_risk instead."
        )
    return failed, others


def own_failures(form: Form, column: int, failed: Floats, ages: Floats) -> Floats:
    """The failures at each age alone, from a column that may be a running total."""
    sheet, returns = form.sheet, form.told.returns
    if returns == "cumulative" or (returns is None and says_so_far(sheet.headings[column])):
        sheet.notes.defaults.append(f"{show(sheet.headings[column])} is read as a running total.")
        return steps_down(form, column, failed, ages)
    younger, older = neighbours(form, ages)
    rises = failed[older] - failed[younger]
    if returns is None and (rises >= 0).all() and np.count_nonzero(rises) >= _LEAST_RISES:
        sheet.notes.warnings.append(f"The failures never fall with age. They are read as each age's own. {WHICH}")
    return failed


def _side_roles(sheet: Sheet) -> list[str]:
    return [role if sheet.has(role) else plain for role, plain in _SIDES.items()]


def is_side_by_side(sheet: Sheet) -> bool:
    columns = [sheet.find(role) for role in _side_roles(sheet)]
    named = any(role in sheet.hints.columns for role in _SIDES)
    ageless = sheet.find("age") in (None, *columns) and not (sheet.has("to") or sheet.has("status"))
    return None not in columns and (named or ageless)


def read_side_by_side(form: Form) -> FieldData:
    sheet, roles = form.sheet, _side_roles(form.sheet)
    columns = [sheet.find(role) or 0 for role in roles]
    sheet.used |= {role: sheet.headings[column] for role, column in zip(_SIDES, columns, strict=True)}
    named = [column for column in columns if unit_in(sheet.headings[column])]
    ages = np.array([form.ages_in(column, (named or columns)[0]) for column in columns])
    sheet.check()
    if roles == list(_SIDES.values()) and not named:
        _refuse_possible_counts(sheet, ages)
    if unused := sheet.unused_numbers():
        sheet.notes.warnings.append(
            f"Each age counts as one unit, and {show(sheet.headings[unused[0]])} is not used. For counts or entry "
            "ages, give a row for each age, with a status."
        )
    side, row = np.nonzero(~np.isnan(ages))
    stacked = replace(
        form, markets=tuple(form.markets[at] for at in row), batches=tuple(form.batches[at] for at in row)
    )
    return stacked.listed(
        "two columns", form.unit_of(*columns), ages[side, row], (1 - side).astype(float), side.astype(float)
    )


def is_failures_alone(sheet: Sheet) -> bool:
    """A column of lives, as from a test that ran until every unit had failed. Its heading must say that they ended."""
    return _column_of_lives(sheet) is not None and not any(map(sheet.has, ("status", "surviving", "survivor_ages")))


def _column_of_lives(sheet: Sheet) -> int | None:
    if (column := sheet.find("failure_ages")) is not None:
        return column
    column = sheet.find("age")
    return column if column is not None and bare(sheet.headings[column]).startswith("life") else None


def read_failures_alone(form: Form) -> FieldData:
    sheet, column = form.sheet, _column_of_lives(form.sheet) or 0
    sheet.used["failure_ages"] = sheet.headings[column]
    ages = sheet.numbers([column], needed=True)[:, 0]
    entry = form.entries(ages, column)
    return form.listed("list", form.unit_of(column), ages, form.counts(), np.zeros(len(ages)), entry=entry)


def _refuse_possible_counts(sheet: Sheet, cells: Floats) -> None:
    """Two columns of whole numbers may also be counts, by an age that has an unknown heading or none."""
    blank = np.isnan(cells)
    ragged = blank.any() and (np.diff(blank.astype(int)) >= 0).all()
    beside = any(heading not in sheet.used.values() for heading in sheet.headings)
    if np.nansum(cells % 1) or not ((cells == 0).any() or (beside and not ragged)):
        return
    failures, suspensions = (sheet.used[role] for role in _SIDES)
    raise InputError(
        f"{sheet.source}: {show(failures)} and {show(suspensions)} may hold ages or counts. For ages, give --column "
        f"{show('failure_ages=' + failures)}. For counts, name the column of ages with --column age=HEADING."
    )
