"""Columns that mean something only together, or only with their heading: a year beside a month, 202751 under Week."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from scenarios.reading.cells import as_text
from scenarios.reading.dates import as_weeks, month_number
from scenarios.reading.sheets import Sheet
from scenarios.table import squeeze

_PARTS_OF_A_YEAR = {"month": "M", "week": "W", "quarter": "Q"}
_BETWEEN = re.compile(r"\s*;\s*|,\s+|,(?=[^,]*\.)")
_POSITIONS = ("coordinates", "gps", "latlon", "latlng", "latlong", "lat/lon", "lat/lng", "lat/long", "lat,lon")


def with_columns_joined(sheet: Sheet, ignored: set[str], has_city: bool) -> Sheet:
    at = {squeeze(as_text(heading)): at for at, heading in enumerate(sheet.headings)}
    at = {word: position for word, position in at.items() if word not in ignored}
    parts = [word for word in _PARTS_OF_A_YEAR if word in at]
    if "year" in at and len(parts) == 1 and not has_city:
        pairs = zip(sheet.columns[at["year"]], sheet.columns[at[parts[0]]], strict=True)
        return _joined(sheet, at[parts[0]], at["year"], [_dated(*pair, _PARTS_OF_A_YEAR[parts[0]]) for pair in pairs])
    position = next((at[word] for word in _POSITIONS if word in at), None)
    if has_city and position is not None and not {"lat", "latitude"} & at.keys():
        return _parted(sheet, position)
    region = at.get("state", at.get("province"))
    if has_city and "city" in at and region is not None:
        pairs = zip(map(as_text, sheet.columns[at["city"]]), map(as_text, sheet.columns[region]), strict=True)
        return _joined(sheet, at["city"], region, [f"{a}, {b}" if a and b and "," not in a else a for a, b in pairs])
    return sheet


def with_weeks(cells: np.ndarray, heading: str, period_days: int) -> np.ndarray:
    index, distinct = pd.factorize(cells, use_na_sentinel=False)
    weeks = as_weeks(list(distinct), heading, weekly=period_days in (7, 14))
    return cells if weeks == list(distinct) else np.array(weeks, dtype=object)[index]


def _parted(sheet: Sheet, at: int) -> Sheet:
    """Latitude and longitude in one cell, as a map copies them."""
    pairs = [[*_BETWEEN.split(as_text(cell).strip("()"), maxsplit=1), ""] for cell in sheet.columns[at]]
    columns, headings, letters = list(sheet.columns), list(sheet.headings), list(sheet.letters)
    columns[at : at + 1] = [np.array([pair[part] for pair in pairs], dtype=object) for part in (0, 1)]
    headings[at : at + 1], letters[at : at + 1] = ["lat", "lon"], [letters[at]] * 2
    return replace(sheet, columns=columns, headings=headings, letters=letters)


def _dated(year: Any, part: Any, letter: str) -> str:
    year, part = as_text(year), as_text(part)
    number = str(month_number(part) or "") or part.upper().removeprefix("KW").removeprefix(letter).strip()
    return f"{year}-{letter}{number}" if year and number.isdigit() and len(number) < 3 else part or year


def _joined(sheet: Sheet, kept: int, dropped: int, cells: list[str]) -> Sheet:
    columns = [np.array(cells, dtype=object) if at == kept else column for at, column in enumerate(sheet.columns)]
    headings, letters = list(sheet.headings), list(sheet.letters)
    del columns[dropped], headings[dropped], letters[dropped]
    return replace(sheet, columns=columns, headings=headings, letters=letters)
