"""Numbers as people write them: 1,234.5 and 1.234,5 and 1 234,5 and $1'234.50 and 12.5%."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from datetime import date, time, timedelta
from decimal import Decimal
from itertools import islice
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from scenarios.network import Floats
from scenarios.reading.grid import Percentage
from scenarios.table import show, tidy

MARKS = {"point": ".", "comma": ","}
# fmt: off
CURRENCIES = {
    "$": "USD CAD AUD NZD SGD HKD MXN TWD ARS CLP COP BRL", "US$": "USD", "C$": "CAD", "A$": "AUD", "R$": "BRL",
    "€": "EUR", "£": "GBP EGP", "¥": "JPY CNY", "円": "JPY", "元": "CNY TWD", "RMB": "CNY", "₹": "INR",
    "RS": "INR PKR", "₩": "KRW", "₽": "RUB", "₺": "TRY", "₫": "VND", "฿": "THB", "₪": "ILS", "₱": "PHP", "₦": "NGN",
    "₴": "UAH", "ZŁ": "PLN", "KČ": "CZK", "KR": "SEK NOK DKK", "FR": "CHF", "R": "ZAR",
} | {code: code for code in ("HUF", "RON", "IDR", "MYR", "AED", "SAR", "NAD", "KES")}
CURRENCIES |= {code: code for codes in CURRENCIES.values() for code in codes.split()}
# fmt: on
_ERROR_CELL = re.compile(r"#(?:N/A|N/V|NV|N/D|[^\W\d_][^\s!?]*[!?]|¡\S+!|¿\S+\?|#+)|Err:\d{3}")
_SIMPLE: dict[str | None, re.Pattern[str]] = {None: re.compile("-?[0-9]{1,30}")} | {
    mark: re.compile(rf"-?(?:[0-9]{{1,30}}|[1-9][0-9]{{0,2}}(?:[{group}][0-9]{{3}}){{1,9}})(?:[{mark}][0-9]+)?")
    for mark, group in (".,", ",.")
}
_TWO_WAYS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_PARTS = re.compile(r"([^\d.,]*(?:[a-zA-Z]\. ?)?)([.,]?\d(?:[\d.,' ]*\d)?(?:[.,](?=[eE]|$))?)([eE][-+]?\d+)?(\D*)")
_WELL_FORMED = {
    mark: re.compile(rf"(?:\d*|[1-9]\d{{0,2}}(?:([{group}' ])\d{{2,3}}(?=\1))*[{group}' ]\d{{3}})(?:[{mark}]\d*)?")
    for mark, group in (".,", ",.")
}
_LOOKALIKES = str.maketrans("\u2212\u2013\u2014\u2019", "---'")


class Ambiguous(ValueError):
    """A cell that can be read in two ways. The message names the setting that decides."""


def refuse_error_cell(text: str) -> None:
    if text[:1] in ("#", "E") and _ERROR_CELL.fullmatch(text):
        if text == "#UNCALCULATED!":
            raise ValueError(
                "the formula has no saved result, as it was never calculated. Open the workbook in a spreadsheet, "
                "recalculate it and save it."
            )
        raise ValueError(f"{show(text)} is a spreadsheet's error. Mend the formula, or type the value.")


def decimal_mark(cells: Iterable[Any], usual: str | None = None) -> str | None:
    """The decimal mark that most of the telling cells use.

    Where none tells, it is `usual`, unless a cell such as 1,234 would then rest on nothing but that habit.
    """
    texts = [
        cell for cell in dict.fromkeys(cells.flat if isinstance(cells, np.ndarray) else cells) if type(cell) is str
    ]
    votes: Counter[str] = Counter()
    for sign in ".,":
        telling = (mark for text in texts if sign in text and (mark := _told_by(text)))
        votes.update(islice(telling, 5000))
    if votes:
        return max(".,", key=lambda mark: votes[mark])
    return None if usual and has_two_readings(texts, ".,".replace(usual, "")) else usual


def has_two_readings(cells: Iterable[Any], sign: str) -> bool:
    """Whether a cell has the form 1,234 with this sign in it."""
    marked = (_split(cell) for cell in cells if type(cell) is str and sign in cell)
    return any(parts and not parts[2] and _TWO_WAYS.fullmatch(parts[1]) for parts in marked)


def _split(text: str) -> tuple[str, ...] | None:
    text = tidy(text) if text.isascii() else unicodedata.normalize("NFKC", tidy(text)).translate(_LOOKALIKES)
    parts = _PARTS.fullmatch(re.sub(r"(?<=\d)[.,]--?(?!\d)", "", text).removeprefix("'")) if len(text) < 400 else None
    return parts.groups("") if parts else None


def _marks_that_fit(digits: str, exponent: str) -> list[str]:
    return [mark for mark in ".," if _WELL_FORMED[mark].fullmatch(digits) and (not exponent or mark in digits)]


def _told_by(text: str) -> str | None:
    if not (parts := _split(text)) or len(re.sub(r"[\W_]", "", parts[0] + parts[3])) > 4:
        return None
    marks = _marks_that_fit(parts[1], parts[2])
    return marks[0] if len(marks) == 1 else None


def plain_numbers(cells: Iterable[Any], mark: str | None) -> Floats:
    """The quick way through a long column: NaN for each cell that needs a closer look."""
    matches = _SIMPLE[mark].fullmatch
    group, decimal = (".", ",") if mark == "," else (",", ".")
    return np.array(
        [
            (float(cell.replace(group, "").replace(decimal, ".")) if matches(cell) else math.nan)
            if type(cell) is str
            else (cell if type(cell) is float else math.nan)
            for cell in cells
        ],
        dtype=float,
    )


def read_number_and_unit(cell: Any, mark: str | None, setting: str = "reading.decimal") -> tuple[float, str]:
    """A number, or NaN for a blank, and what stands beside it, such as "%", "€" or "kg"."""
    if not isinstance(cell, str):
        return _stored_number(cell), ""
    if isinstance(cell, Percentage):
        return float(cell[:-1]), "%"
    if not (text := tidy(cell)):
        return math.nan, ""
    refuse_error_cell(text)
    if not (parts := _split(text)):
        if "-" in text and (unit := text.replace("-", "", 1).strip()).upper() in CURRENCIES:
            return 0.0, unit  # zero in an accounting format
        raise ValueError(f"{show(text)} is not a number. Write a number, or leave the cell blank.")
    before, digits, exponent, after = parts
    around = before + after
    signs = around.count("-") + ("(" in before and ")" in after)
    unit = re.sub(r"[-+().\s]", "", around)
    is_code = "-" in before and unit[:1].isalpha() and unit.upper() not in CURRENCIES  # such as A-12
    if signs > 1 or ("(" in before) != (")" in after) or "+" in after or is_code:
        raise ValueError(f"{show(text)} is not a number. Write a number, or leave the cell blank.")
    return (-1 if signs else 1) * _magnitude(text, digits, exponent, mark, setting), unit


def _stored_number(cell: Any) -> float:
    if cell is None or cell is pd.NA or cell is pd.NaT:
        return math.nan
    if isinstance(cell, date | time | timedelta):
        raise ValueError(
            f"{show(cell)} is a date or time, not a number. Format the cell as a number and type it again."
        )
    if isinstance(cell, bool) or not isinstance(cell, Real | Decimal):
        raise ValueError(f"{show(cell)} is not a number. Write a number, or leave the cell blank.")
    try:
        return float(cell)
    except OverflowError:
        return math.inf


def _magnitude(text: str, digits: str, exponent: str, mark: str | None, setting: str) -> float:
    def value(decimal: str) -> float:
        return float(re.sub(rf"[^\d{decimal}]", "", digits).replace(",", ".") + exponent)

    marks = _marks_that_fit(digits, exponent) if not digits.isdigit() else [mark or "."]
    if not marks:
        raise ValueError(f"{show(text)} is not a number: its separators are out of place. Write it without them.")
    if mark is None and len({value(decimal) for decimal in marks}) > 1:
        raise Ambiguous(
            f"{show(text)} is ambiguous: it is {value('.'):g} with a decimal point and {value(','):g} with a decimal "
            f"comma. Set {setting} to point or comma."
        )
    if mark is not None and mark not in marks:
        names = {sign: name for name, sign in MARKS.items()}
        raise ValueError(
            f"{show(text)} does not fit the decimal {names[mark]} that the file's other numbers or {setting} give. "
            "Use one decimal mark in a file."
        )
    return value(mark or marks[0])


def read_number(cell: Any, mark: str | None = None, setting: str = "reading.decimal") -> float:
    """A finite number, or NaN for a blank. Currency and percent signs are dropped. Raises `ValueError`."""
    value, unit = read_number_and_unit(cell, mark, setting)
    if unit not in ("", "%") and unit.upper() not in CURRENCIES:
        raise ValueError(f"{show(cell)} is not a number. Write it without {show(unit)}.")
    if math.isinf(value):
        raise ValueError(f"{show(cell)} is infinite or too large. Write a finite number.")
    return value


def read_numbers(
    cells: Any, mark: str | None = None, setting: str = "reading.decimal"
) -> tuple[Floats, dict[int, str]]:
    """A column as numbers, with NaN for a cell that is blank or wrong, and the reason for each wrong one."""
    index, distinct = pd.factorize(np.asarray(cells, dtype=object))
    values, reasons = plain_numbers([*distinct, ""], mark), {}
    for at in np.flatnonzero(~np.isfinite(values[:-1])):
        try:
            values[at] = math.nan
            values[at] = read_number(distinct[at], mark, setting)
        except ValueError as reason:
            reasons[at] = str(reason)
    return values[index], {int(row): reasons[index[row]] for row in np.flatnonzero(np.isin(index, list(reasons)))}
