"""Warranty history from a file: a list of ages, or a chart of shipments and returns."""

from typing import Any

import numpy as np
import pandas as pd

from scenarios.errors import InputError
from scenarios.fitting.history.across import time_columns
from scenarios.fitting.history.sheet import MARKET_HEADINGS, PRODUCT_HEADINGS, Hints, Sheet, Source
from scenarios.fitting.history.timeline import read_unit, unit_in
from scenarios.fitting.outcome import Notes
from scenarios.fitting.warranty.lifetimes import FieldData
from scenarios.fitting.warranty.read_chart import read_chart
from scenarios.network import Floats
from scenarios.reading.cells import as_text
from scenarios.table import listing, show, squeeze

_UNITS = ("hours", "days", "weeks", "months", "quarters", "years", "hour", "day", "week", "month", "year")
_AGES = " ".join(f"age{unit} agein{unit} time{unit} {unit}inservice" for unit in _UNITS)
ROLES = {
    "age": f"age {_AGES} time life lifetime duration timetofailure timeinservice failuretime {' '.join(_UNITS)} mis "
    "cycles km miles mileage distance",
    "failed": "failed failures failure fails claims returns returned unitsfailed failedunits numberfailed",
    "surviving": "surviving survivors survived censored suspended suspensions running working unitssurviving "
    "survivingunits numbersurviving rightcensored stillworking",
    "at_risk": "atrisk unitsatrisk numberatrisk",
    "status": "status event category state outcome censoring fs type",
    "count": "count quantity qty units number n frequency freq",
    "cohort": "cohort shipmonth shipdate shipperiod shipweek salesmonth productionmonth month date period week",
    "shipped": "shipped shipments unitsshipped sold unitssold sales produced delivered quantity qty units",
    "market": MARKET_HEADINGS,
    "product": PRODUCT_HEADINGS,
}
_NEEDS = (
    "A chart has the month of shipping, the units shipped and a column for each month of return. A list has an age, "
    "and either failed and surviving counts or a status."
)
_FAILED = {"f", "failed", "failure", "fail", "claim", "claimed", "returned", "event", "exact"}
_SURVIVING = {"c", "s", "censored", "rightcensored", "right", "suspended", "suspension", "surviving", "survived"}
_SURVIVING |= {"running", "working", "ok"}
_FLAGS = {"1": True, "1.0": True, "yes": True, "y": True, "true": True}
_FLAGS |= {"0": False, "0.0": False, "no": False, "n": False, "false": False}


def read_warranty(
    source: Source,
    hints: Hints,
    notes: Notes,
    *,
    unit: str | float | None,
    product: str | None,
    market: str | None,
    period_days: int,
) -> FieldData:
    given = None if unit is None else read_unit(unit)
    sheet = Sheet(source, hints, ROLES, lambda sheet: _is_chart(sheet) or _is_list(sheet), _NEEDS, notes)
    sheet.drop_totals(*(sheet.find(role) for role in ("age", "cohort", "market", "product")))
    products = pd.unique(sheet.select("product", product))
    if len(products) > 1:
        raise InputError(f"{sheet.source} has the products {listing(products)}. Fit one at a time, with --product.")
    markets = tuple(sheet.select("market", market))
    if _is_chart(sheet):
        return read_chart(sheet, given, markets, products[0], period_days)
    return _read_list(sheet, given, markets, products[0])


def _is_chart(sheet: Sheet) -> bool:
    columns = time_columns(sheet)
    return len(columns) > 1 and (sheet.find("shipped") is not None or sheet.find("cohort") is not None)


def _is_list(sheet: Sheet) -> bool:
    told = any(sheet.find(role) is not None for role in ("failed", "surviving", "status"))
    return told and sheet.find("age") is not None


def _read_list(sheet: Sheet, unit: tuple[str, float] | None, markets: tuple[str, ...], product: str) -> FieldData:
    column = sheet.take("age") or 0
    ages = sheet.numbers([column], needed=True)[:, 0]
    counted = sheet.find("failed") is not None and any(
        sheet.find(role) is not None for role in ("surviving", "at_risk")
    )
    failed, surviving = _counts(sheet, ages, markets) if counted else _by_status(sheet)
    sheet.notes.defaults.append(
        f"Columns: {', '.join(f'{role} is {show(heading)}' for role, heading in sheet.used.items())}. "
        "Surviving units count as in the field today, at their listed age."
    )
    if not surviving.any():
        sheet.notes.warnings.append(
            "No unit is listed as surviving. If some are still working, the law is far too bleak."
        )
    rows = np.flatnonzero(failed)
    name, days = unit or _unit_of_ages(sheet, sheet.headings[column])
    watched = np.zeros(len(ages)), ages, surviving
    return FieldData(sheet.source, name, days, *watched, markets, rows, ages[rows], failed[rows], product)


def _unit_of_ages(sheet: Sheet, heading: str) -> tuple[str, float]:
    mend = "--unit names another, or gives the days in one unit"
    if (unit := unit_in(heading)) is None:
        if any(word in squeeze(heading) for word in ("cycle", "km", "mile", "distance")):
            raise InputError(f"{sheet.source}: {show(heading)} is not time. Give the days in one of them with --unit.")
        sheet.notes.warnings.append(f"{show(heading)} names no unit of time, so ages are taken as days. {mend}.")
    elif unit[0] == "hours":
        sheet.notes.warnings.append(f"A day is taken as 24 hours of age. {mend}: 0.125 for 8 hours of use a day.")
    return unit or ("days", 1.0)


def _counts(sheet: Sheet, ages: Floats, markets: tuple[str, ...]) -> tuple[Floats, Floats]:
    role = "surviving" if sheet.find("surviving") is not None else "at_risk"
    columns = [sheet.take("failed") or 0, sheet.take(role) or 0]
    failed, others = np.nan_to_num(sheet.numbers(columns, whole=True)).T
    sheet.check()
    rows = pd.DataFrame({"market": markets, "age": ages, "failed": failed, "others": others}).sort_values("age")
    following = rows.groupby("market")[["failed", "others"]].shift(-1).sort_index().to_numpy().T
    if role == "at_risk":
        leaving = others - failed - np.nan_to_num(following[1])
        sheet.refuse(columns[1], leaving < 0, "it is less than the failures here plus the next age's units at risk.")
        sheet.check()
        return failed, leaving
    inner = ~np.isnan(following[1])
    drop = (others - following.sum(axis=0))[inner]
    if inner.sum() >= 2 and not drop.any() and following[0][inner].any():
        sheet.notes.warnings.append(
            "The surviving counts fall by just the failures, so they are read as a running total."
        )
        return failed, np.where(inner, 0, others)
    if inner.sum() >= 5 and (drop >= 0).all() and others[inner].all():
        sheet.notes.warnings.append(
            "The surviving counts only ever fall. They are read as the units that are now of each age. If they are a "
            "running total, give the units that reached each age in a column at_risk instead."
        )
    return failed, others


def _by_status(sheet: Sheet) -> tuple[Floats, Floats]:
    role = next(role for role in ("status", "failed", "surviving") if sheet.find(role) is not None)
    column = sheet.take(role) or 0
    flag_means_failed = role != "surviving" and "censor" not in squeeze(sheet.headings[column])

    def has_failed(cell: Any) -> bool:
        if (word := squeeze(as_text(cell))) in _FLAGS:
            return _FLAGS[word] == flag_means_failed
        if word not in _FAILED | _SURVIVING:
            raise ValueError(
                f'{show(as_text(cell))} is not a status. Write "failed" or "surviving", or give the counts in two '
                "columns with those headings."
            )
        return word in _FAILED

    failed, counts = sheet.each(column, has_failed).astype(bool), np.ones(len(sheet.cells))
    if (counted := sheet.take("count")) is not None:
        counts = sheet.numbers([counted], whole=True, needed=True)[:, 0]
    elif others := [heading for heading in sheet.headings if heading and heading not in sheet.used.values()]:
        sheet.notes.warnings.append(
            f"Each row counts as one unit. If one of {listing(map(show, others))} holds counts, name it with "
            "--column count=HEADING."
        )
    sheet.check()
    return counts * failed, counts * ~failed
