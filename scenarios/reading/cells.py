"""Cells to the values that a column holds. Each function raises `ValueError` with what is wrong and how to mend it."""

import math
import re
from collections.abc import Iterable
from datetime import date, datetime, time
from typing import Any

import numpy as np
import pandas as pd

from scenarios.errors import suggest
from scenarios.reading.dates import read_date_and_grain
from scenarios.reading.numbers import CURRENCIES, Ambiguous, decimal_mark, read_number_and_unit, refuse_error_cell
from scenarios.schema import LARGEST, Column
from scenarios.table import fold, show, squeeze, tidy

UNLIMITED = "unlimited"
_YES = {
    "yes",
    "y",
    "true",
    "t",
    "1",
    "1.0",
    "x",
    "on",
    "ja",
    "j",
    "wahr",
    "oui",
    "vrai",
    "si",
    "sí",
    "sì",
    "sim",
    "✓",
    "✔",
}
_NO = {"no", "n", "false", "f", "0", "0.0", "off", "nein", "falsch", "non", "faux", "não", "nao", "nee", "nei", "nej"}
_DAMAGED = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffd]")
_SUM = (
    r"(?:(?:grand|sub|sous|overall|gran)[ -]?)?(?:total(?:s|e|es)?|totaal)|sum|(?:gesamt|zwischen)?summe"
    r"|gesamt(?:ergebnis)?|insgesamt|overall result|summa|somme|suma|razem|celkem|toplam"
    r"|итого|всего|[合总總小][计計]|합계"
)
_FILLER = r"all|of|general|général|geral|complessivo|products|sites|markets|lanes|units|demand|rows|items|costs?"
_OF_ALL = rf"average|mean|mittelwert|all(?: (?:{_FILLER}))?"
_TOTAL = re.compile(rf"[\W_]*(?:{_SUM})(?:[\s_]+(?:{_FILLER}))*(?: ?\(.*\))?[\W_]*")
_WITH_TOTAL = re.compile(rf"[\W_]*(?:{_SUM})(?:[\W_].*)?|.*[\W_](?:{_SUM})[\W_]*|{_OF_ALL}")
_SYNONYMS = {"factory": "plant", "plants": "plant", "warehouses": "warehouse", "dc": "warehouse", "depot": "warehouse"}
_SYNONYMS |= dict.fromkeys(("distributioncenter", "distributioncentre", "rdc", "cdc", "wh"), "warehouse")
_SYNONYMS |= dict.fromkeys(("manufacturing", "manufacturingplant", "production"), "plant") | {"vendor": "supplier"}
_NULLS = ("NULL", "\\N", "(null)", "[NULL]")  # a database's blank


def as_text(cell: Any) -> str:
    """A cell as a name: the number 7.0 is "7", and a blank is ""."""
    if isinstance(cell, str):
        return tidy(cell)
    if pd.isna(cell) is True:
        return ""
    if isinstance(cell, float | np.floating):
        return str(int(cell)) if float(cell).is_integer() and abs(float(cell)) < 1e18 else repr(float(cell))
    if isinstance(cell, datetime) and cell.time() == time():
        return cell.date().isoformat()
    return tidy(str(cell))


def is_total(text: str) -> bool:
    """Whether this is only a word for a total, as "Grand Total:" is."""
    return bool(_TOTAL.fullmatch(fold(text)))


def mentions_total(text: str) -> bool:
    """Also for "Europe Total", and for "Total Care", which may be a name."""
    return bool(_WITH_TOTAL.fullmatch(fold(text)))


def is_yes(text: str) -> bool:
    return fold(text) in _YES


def is_no(text: str) -> bool:
    return fold(text) in _NO


def read_flag(cell: Any) -> bool:
    word = fold(text := as_text(cell))
    if word not in _YES and word not in _NO:
        refuse_error_cell(text)
        raise ValueError(f"{show(text)} is neither yes nor no. Write yes or no.")
    return word in _YES


def read_choice(cell: Any, choices: Iterable[str]) -> str:
    word = squeeze(text := as_text(cell))
    known = {squeeze(choice): choice for choice in choices}
    if choice := known.get(word) or known.get(_SYNONYMS.get(word, word)):
        return choice
    refuse_error_cell(text)
    raise ValueError(f"{show(text)} is not one of the choices. {suggest(text, choices)}")


def read_value(cell: Any, column: Column) -> Any:
    """A cell that stands alone, such as the `set` of a change."""
    return read_cell(cell, column, decimal_mark([cell], usual=".") if isinstance(cell, str) else ".")[0]


def read_cell(cell: Any, column: Column, mark: str | None, start: date | None = None) -> tuple[Any, str]:
    """The value, which is "" or NaN for a blank, and the currency that it is written in."""
    if column.kind in ("number", "flag") and type(cell) is str and cell.strip() in _NULLS:
        return math.nan, ""
    if column.kind == "number":
        try:
            return _read_amount(cell, column, mark)
        except ValueError:
            if column.name.endswith("_day") and "_per_" not in column.name:
                _refuse_date(cell, start)
            raise
    if not (text := as_text(cell)):
        return "" if column.is_text else math.nan, ""
    if column.kind == "flag":
        return float(read_flag(text)), ""
    if column.kind == "choice":
        return read_choice(text, column.choices), ""
    refuse_error_cell(text)
    if _DAMAGED.search(text):
        raise ValueError(f"{show(ascii(text)[1:-1])} has a damaged or unprintable character. Type it again.")
    return text, ""


def _refuse_date(cell: Any, start: date | None) -> None:
    """For a column that counts days from day 0, whose date is `start`."""
    mend = "Write the number of days from the start of period 1."
    try:
        day, grain = read_date_and_grain(cell if isinstance(cell, date) else as_text(cell), None)
    except ValueError as reason:
        if not isinstance(reason, Ambiguous):
            return
    else:
        if grain != "day" or day.year < 1950:  # a small number in a cell that is formatted as a date
            return
        if start:
            mend = f"Day 0 is {start}, " + (f"so write {(day - start).days}." if day >= start else "which is later.")
            mend += " Write 0 or more." * (day < start)
    raise ValueError(f"{show(as_text(cell))} is a date, but this column counts days from day 0. {mend}")


def _read_amount(cell: Any, column: Column, mark: str | None) -> tuple[float, str]:
    if column.is_limit and (fold(cell) in (UNLIMITED, "no limit") if isinstance(cell, str) else cell == math.inf):
        return math.inf, ""
    value, unit = read_number_and_unit(cell, mark)
    is_currency = column.is_money and unit.upper() in CURRENCIES
    if unit and not is_currency:
        if (sign := _units_of(column).get(unit.casefold())) is None:
            raise ValueError(f"{show(tidy(cell))} is not a number for {column.name}. Write it without {show(unit)}.")
        value *= sign
    if value < column.low or value > column.high or (column.above_low and value == column.low):
        raise ValueError(_why_out_of_range(value, column))
    return value + 0.0, unit.upper() if is_currency else ""


def _units_of(column: Column) -> dict[str, int]:
    """What may stand beside a number in this column, and the sign that it gives."""
    if column.name in ("lat", "lon"):
        ahead, behind = "ns" if column.name == "lat" else "ew"
        return {"°": 1, ahead: 1, f"°{ahead}": 1, behind: -1, f"°{behind}": -1}
    last = column.name.rpartition("_")[2] if "_per_" not in column.name else ""
    counted = ("units", "unit", "pcs")
    units = {"pct": ("%",), "days": ("days", "day", "d"), "km": ("km",), "kg": ("kg",)}
    return dict.fromkeys((units | {"quantity": counted, "capacity": counted, "stock": counted}).get(last, ()), 1)


def out_of_range(values: np.ndarray, column: Column) -> np.ndarray:
    outside = (values < column.low) | (values > column.high) | ((values == column.low) & column.above_low)
    return outside & ~((values == np.inf) & column.is_limit)


def _why_out_of_range(value: float, column: Column) -> str:
    if column.name in ("lat", "lon"):
        hint = "Are lat and lon swapped?" if abs(value) <= 180 else "Write decimal degrees, and check the decimal mark."
        return f"{show(value)} is outside {column.low:g} to {column.high:g}. {hint}"
    if value <= column.low:
        least = "more than 0" if column.above_low else "0 or more"
        return f"{show(value)} is {'negative' if value else 'too small'}. Write {least}."
    if column.high < LARGEST:
        return f"{show(value)} is too large. Write at most {column.high:,.0f}."
    mend = "Leave it blank for no limit." if column.default == math.inf else "Check it, or count in larger units."
    return f"{show(value)} is too large for the solver: the most is {LARGEST:g}. {mend}"
