"""Dates, months, quarters and weeks as people write them."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import date, datetime
from typing import Any, Literal

import numpy as np

from scenarios.reading.numbers import Ambiguous, refuse_error_cell
from scenarios.table import fold, show

Order = Literal["day_first", "month_first"]
Grain = Literal["day", "week", "month", "quarter", "year"]

_MONTHS = [
    names.split()
    for names in (
        "january januar janner janvier enero gennaio janeiro januari",
        "february februar fevrier febrero febbraio fevereiro februari",
        "march marz maerz mrz mars marzo marco maart mrt",
        "april avril abril aprile",
        "may mai mayo maggio maio mei",
        "june juni juin junio giugno junho",
        "july juli juillet julio luglio julho",
        "august aout agosto augustus",
        "september septembre septiembre settembre setembro",
        "october oktober octobre octubre ottobre outubro",
        "november novembre noviembre novembro",
        "december dezember decembre diciembre dicembre dezembro",
    )
]
_TIME = re.compile(r"(?:t|,? )\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]m)? ?(?:z|utc|[+-]\d\d:?\d\d)?$")
_NUMERIC = re.compile(r"(\d{1,2})([-/.]) ?(\d{1,2})\2 ?(\d{4}|\d\d)")
_YEAR = r"(?P<year>(?:19|2[01])\d\d)"
_ANY_YEAR = r"'?(?P<year>(?:19|2[01])?\d\d)"
_NAME = r"(?P<name>[^\W\d_]{3,})"
_DAY = r"(?P<day>\d{1,2})(?:st|nd|rd|th)?"
_FORMS: list[tuple[Grain, str]] = [
    ("day", rf"{_YEAR}[-/.年] ?(?P<month>\d{{1,2}})[-/.月] ?{_DAY}日?"),
    ("day", rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)"),
    ("day", rf"{_DAY}[-/. ]*{_NAME}[-/., ]*{_ANY_YEAR}"),
    ("day", rf"{_NAME}[-/. ]*{_DAY}[-/., ]+{_ANY_YEAR}"),
    ("month", rf"{_YEAR}(?:[-/.年 ]|[- ]?m)(?P<month>\d{{1,2}})月?"),
    ("month", rf"{_YEAR}(?P<month>\d\d)(?:\.0)?"),
    ("month", rf"(?P<month>\d{{1,2}})[-/.]{_YEAR}"),
    ("month", rf"{_NAME}[-/.,_ ]*{_ANY_YEAR}"),
    ("month", rf"{_YEAR}[-/._ ]*{_NAME}\.?"),
    ("quarter", rf"{_YEAR}[-/ ]?q(?P<quarter>[1-4])"),
    ("quarter", rf"q(?P<quarter>[1-4])[-/ ]?{_ANY_YEAR}"),
    ("week", rf"{_YEAR}[-/._ ]?(?:w|wk|kw|cw|week) ?(?P<week>\d{{1,2}})"),
    ("week", rf"(?:w|wk|kw|cw|week) ?(?P<week>\d{{1,2}})[-/., ]+{_YEAR}"),
]
_PATTERNS = [(grain, re.compile(form)) for grain, form in _FORMS]
_YEAR_AND_NUMBER = [
    re.compile(rf"{_YEAR}(?:[-/._ ]|(?=\d\d$))(?P<number>[0-4]?\d|5[0-3])"),
    re.compile(rf"(?P<number>[0-4]?\d|5[0-3])[-/. ]{_YEAR}"),
]


def year_and_number(cell: Any) -> tuple[int, int] | None:
    """For 202703 and 03/2027, which may be a month or a week. A stored 2027.1 may have lost its last 0."""
    text = str(int(cell)) if isinstance(cell, float) and cell.is_integer() else "" if isinstance(cell, float) else cell
    text = re.sub(r"(?<=\d{6})\.0$", "", str(text).strip())  # a column with a gap, as pandas writes it
    found = next(filter(None, (form.fullmatch(text) for form in _YEAR_AND_NUMBER)), None)
    return (int(found["year"]), int(found["number"])) if found else None


def as_weeks(cells: list[Any], heading: str = "", weekly: bool = False) -> list[Any]:
    """202751 as 2027-W51, if the heading, a number above 12 or a `weekly` calendar shows that these are weeks."""
    found = [year_and_number(cell) for cell in cells]
    if "month" in fold(heading) or not (
        weekly
        or re.search(r"week|woche|semaine|\b(?:wk|kw|cw)\b", fold(heading))
        or any(f and f[1] > 12 for f in found)
    ):
        return cells
    return [f"{parts[0]}-W{parts[1]:02}" if parts else cell for cell, parts in zip(cells, found, strict=True)]


def without_time(cell: Any) -> Any:
    """A long list of orders has many moments, but few days."""
    if isinstance(cell, datetime):
        return cell.date()
    return _TIME.sub("", cell.strip().lower()) if isinstance(cell, str) and ":" in cell else cell


def month_number(text: str) -> int | None:
    """The month, from 1, of a name or its first letters, in the main languages of western Europe."""
    word = "".join(c for c in unicodedata.normalize("NFKD", fold(text)) if not unicodedata.combining(c)).rstrip(".")
    found = [at + 1 for at, names in enumerate(_MONTHS) if any(name.startswith(word) for name in names)]
    return found[0] if len(found) == 1 and len(word) >= 3 else None


def date_order(cells: Iterable[Any]) -> Order | None:
    """The order that dates such as 25/04/2027 show, if any does and none shows the other."""
    orders: set[Order] = set()
    for cell in set(cells.flat if isinstance(cells, np.ndarray) else cells):
        if isinstance(cell, str) and (parts := _NUMERIC.fullmatch(_TIME.sub("", fold(cell)))):
            if int(parts[1]) > 12 >= int(parts[3]):
                orders.add("day_first")
            elif int(parts[3]) > 12 >= int(parts[1]):
                orders.add("month_first")
    return orders.pop() if len(orders) == 1 else None


def read_date(cell: Any, order: str | None = None, setting: str = "reading.date_order") -> date:
    """A week, month or quarter gives its first day. Raises `ValueError`."""
    return read_date_and_grain(cell, order, setting)[0]


def read_date_and_grain(cell: Any, order: str | None = None, setting: str = "reading.date_order") -> tuple[date, Grain]:
    if isinstance(cell, date):
        return cell.date() if isinstance(cell, datetime) else cell, "day"
    written = f"{cell:.15g}" if isinstance(cell, float) else str(cell)
    refuse_error_cell(written.strip())
    text = _TIME.sub("", fold(written)).removeprefix("'")
    if parts := _NUMERIC.fullmatch(text):
        return _numeric_date(written, parts, order, setting), "day"
    for grain, pattern in _PATTERNS:
        if found := pattern.fullmatch(text):
            try:
                return _first_day(found.groupdict()), grain
            except ValueError:
                break
    raise ValueError(f"{show(written)} is not a date. Write it as 2027-04-03, or a month as 2027-04.")


def _full_year(digits: str) -> int:
    year = int(digits)
    return year if year >= 100 else year + (2000 if year < 69 else 1900)


def _first_day(parts: dict[str, str]) -> date:
    year = _full_year(parts["year"])
    if "week" in parts:
        return date.fromisocalendar(year, int(parts["week"]), 1)
    if "quarter" in parts:
        return date(year, 3 * int(parts["quarter"]) - 2, 1)
    month = month_number(parts["name"]) or 0 if "name" in parts else int(parts["month"])
    return date(year, month, int(parts.get("day", 1)))


def _numeric_date(written: str, parts: re.Match[str], order: str | None, setting: str) -> date:
    first, second, year = int(parts[1]), int(parts[3]), _full_year(parts[4])
    if order is None and parts[2] == "." and second <= 12:  # nobody writes the month first with dots
        order = "day_first"
    if order is None and first != second and max(first, second) <= 12 and min(first, second) > 0:
        raise Ambiguous(
            f"{show(written)} is ambiguous: it is {date(year, second, first):%d %B} or "
            f"{date(year, first, second):%d %B}. Set {setting} to day_first or month_first."
        )
    day, month = (first, second) if order == "day_first" or (order is None and first > 12) else (second, first)
    try:
        return date(year, month, day)
    except ValueError:
        how = f" when read {order.replace('_', ' ')}" if order else ""
        raise ValueError(f"{show(written)} is not a date{how}. Mend it, or check {setting}.") from None
