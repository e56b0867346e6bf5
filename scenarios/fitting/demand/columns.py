"""The columns of a sales history, and its layout where no heading names a quantity."""

from collections.abc import Collection
from typing import Literal

import numpy as np
import pandas as pd

from scenarios.errors import InputError
from scenarios.fitting.history.across import time_columns
from scenarios.fitting.history.sheet import Sheet
from scenarios.fitting.history.timeline import is_plainly_a_date, names_a_moment
from scenarios.reading.cells import as_text, is_total
from scenarios.reading.headings import is_label, is_of_orders
from scenarios.reading.lines.qualifiers import is_qualifier
from scenarios.reading.lines.roles import HEADINGS, bare, names_a_quantity, names_money, quantity_among
from scenarios.reading.sheets import filled_sample, is_number
from scenarios.table import fold, listing, show

ROLES = HEADINGS | {
    "market": f"{HEADINGS['market']} to",
    "forecast": "forecast forecastquantity forecastunits",
    "year": "year",
    "event": "event",
}
Layout = Literal["lines", "periods across", "names across", "one unit a row"]
_CALENDAR = (*HEADINGS["date"].split(), "year", "weekday", "dayofweek", "hour")
_NAME_IT = "Name the column of units with --column quantity=HEADING."


def is_plain_header(sheet: Sheet) -> bool:
    return _is_long(sheet) or _is_wide(sheet)


def is_over_dates(sheet: Sheet) -> bool:
    """Headings that we do not know, or too few of them, are still headings if dates follow them."""
    return not any(map(is_plainly_a_date, sheet.header)) and _date_column(sheet) is not None


def settle_columns(sheet: Sheet) -> Layout:
    """Give each column its role, by its heading or else by what it holds."""
    for role, known in sheet.hints.known.items():
        _follow_the_case(sheet, role, known)
    if not _is_long(sheet) and _is_wide(sheet):
        return "periods across"
    if not sheet.has("date"):
        sheet.assign("date", _date_column(sheet) or 0)
    if "quantity" in sheet.hints.columns:
        return "lines"
    column = quantity_among(sheet.as_lines(), free_columns(sheet, "quantity"), sheet.findings, "demand", _NAME_IT)
    sheet.check()
    if column is None:
        return _without_a_quantity(sheet)
    sheet.assign("quantity", column)
    return "lines"


def free_columns(sheet: Sheet, *but: str) -> list[int]:
    """The columns that play no role, `but` for these."""
    taken = {sheet.find(role) for role in ROLES if role not in but}
    return [at for at in range(len(sheet.headings)) if at not in taken]


def number_columns(sheet: Sheet) -> list[int]:
    """The free columns whose numbers may count units."""

    def may_count(heading: str) -> bool:
        tests = (is_label, is_of_orders, is_qualifier, is_total, names_money)
        return bare(heading) not in ("", *_CALENDAR) and not any(test(heading) for test in tests)

    free = [at for at in free_columns(sheet) if may_count(sheet.headings[at])]
    samples = {at: filled_sample(sheet.cells[:, at]) for at in free}
    return [at for at, sample in samples.items() if 2 * sum(map(is_number, sample)) > len(sample)]


def role_across(sheet: Sheet) -> str:
    """What the headings of a table with names across are: products, unless a column or the case says otherwise."""
    markets = {fold(name) for name in sheet.hints.known.get("market", ())}
    are_markets = any(fold(sheet.headings[at]) in markets for at in number_columns(sheet))
    return "market" if sheet.has("product") or (are_markets and not sheet.has("market")) else "product"


def _without_a_quantity(sheet: Sheet) -> Layout:
    numbers, source = number_columns(sheet), sheet.source
    headings = listing((show(sheet.headings[at]) for at in numbers), 8)
    keys = [sheet.find(role) for role in ("date", "year", "market", "product")]
    repeats = pd.DataFrame(sheet.cells[:, [at for at in keys if at is not None]]).duplicated().any()
    has_money = any(map(names_money, sheet.headings))
    if numbers and not repeats and not has_money and not sheet.has(role := role_across(sheet)):
        if len(numbers) > 1:
            sheet.notes.warnings.append(f"{source}: no column is a quantity, so {headings} are each read as a {role}.")
            return "names across"
        sheet.notes.warnings.append(f"{source}: {headings} is read as the quantity, since no other column can be.")
        sheet.assign("quantity", numbers[0])
        return "lines"
    is_log = repeats or any(map(is_of_orders, sheet.headings)) or sheet.has("product")
    if not numbers and not has_money and is_log:
        sheet.notes.warnings.append(f"{source}: no column is a quantity, so each row counts as one unit.")
        return "one unit a row"
    raise InputError(
        f"{source}: no column gives the quantity, among {listing(map(show, filter(None, sheet.headings)), 12)}. "
        f"{_NAME_IT} If each row is one unit, add a column quantity of ones."
    )


def _follow_the_case(sheet: Sheet, role: str, known: Collection[str]) -> None:
    """An export may have a country, a region and a district. The case's names show which of them is its market."""
    names = set(map(fold, known))

    def share(column: int) -> float:
        sample = filled_sample(sheet.cells[:, column])
        return sum(fold(as_text(cell)) in names for cell in sample) / max(len(sample), 1)

    listed = [at for at in free_columns(sheet, role) if bare(sheet.headings[at]) in ROLES[role].split()]
    if (
        role not in sheet.hints.columns
        and listed
        and share(best := max(listed, key=share)) > share(sheet.find(role) or 0)
    ):
        sheet.assign(role, best)


def _date_column(sheet: Sheet) -> int | None:
    first = sheet.cells[:3]
    if (column := sheet.find("date")) is not None:
        return column if any(map(names_a_moment, first[:, column])) else None
    dated = (at for at, heading in enumerate(sheet.headings) if len(first) and is_plainly_a_date(first[0, at]))
    return next((at for at in dated if sheet.headings[at] and sheet.holds_dates(at)), None)


def _is_long(sheet: Sheet) -> bool:
    return sheet.has("date") and (sheet.has("quantity") or any(map(names_a_quantity, sheet.headings)))


def _is_wide(sheet: Sheet) -> bool:
    """A row of small numbers under a title could pass for numbered periods, so numbers must run on one by one."""
    if len(columns := time_columns(sheet)) < 3:
        return False
    numbers = [heading for at in columns if (heading := sheet.headings[at]).isdigit() and len(heading) < 5]
    return len(numbers) in (0, len(columns)) and bool((np.abs(np.diff([int(n) for n in numbers])) == 1).all())
