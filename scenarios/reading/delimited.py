"""Delimited text to a grid."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from scenarios import limits
from scenarios.errors import InputError
from scenarios.reading.grid import Grid, trimmed

DELIMITERS = "\t;|,"  # of two that fit equally well, the comma is the likelier to be part of a cell
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_GUARDED = re.compile(r"'*[=+\-@#]")


def grid_of_text(text: str, source: str, is_heading: Callable[[str], bool] | None = None) -> Grid:
    """`is_heading` knows the headings to expect, which settle the delimiter where counting cells does not."""
    if declared := _DECLARED.match(text):
        delimiter, text = declared[1], text[declared.end() :]
    else:
        delimiter = max(DELIMITERS, key=lambda candidate: _fit(text[:100_000], candidate, is_heading))
    try:
        flat, counts = _split(text, delimiter, source)
    except InputError:  # spaces after a closing quote are harmless
        flat, counts = _split(re.sub(rf'" +(?=[{re.escape(delimiter)}\r\n]|$)', '"', text), delimiter, source)
    widths = np.array(counts, dtype=np.int64)
    rows = np.flatnonzero(widths)
    widths = widths[rows]
    limits.check_cells(source, len(rows), width := int(widths.max(initial=0)))
    cells = np.full((len(rows), width), "", dtype=object)
    cells[np.arange(width) < widths[:, None]] = np.array(flat, dtype=object)
    return trimmed(source, cells, rows + 1, delimiter, widths)


def _fit(start: str, delimiter: str, is_heading: Callable[[str], bool] | None) -> tuple[int, int, bool]:
    rows = [row for row in islice(_reader(start, delimiter, strict=False), 60) if row]
    headings = max((sum(map(is_heading, row[:100])) for row in rows), default=0) if is_heading else 0
    alike = max(Counter(len(row) for row in rows if len(row) > 1).values(), default=0)
    return headings, alike, not alike and delimiter == ","


def _reader(text: str, delimiter: str, strict: bool) -> Iterator[list[str]]:
    lines = io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8", newline="")  # a StringIO takes four bytes a letter
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _split(text: str, delimiter: str, source: str) -> tuple[list[str], list[int]]:
    flat: list[str] = []
    widths: list[int] = []
    shared: dict[str, str] = {}  # a long file repeats a few names
    try:
        for row in _reader(text, delimiter, strict=True):
            flat += map(shared.setdefault, row, row)
            widths.append(len(row))
            if len(flat) > limits.SHEET_CELLS:
                limits.check_cells(source, len(widths), max(widths))
    except csv.Error:
        raise InputError(
            f"{source} row {len(widths) + 1}: a quotation mark opens a cell and is not closed at its end, or the cell "
            'is far too long. Close the quote; write a quotation mark inside a quoted cell twice ("").'
        ) from None
    return flat, widths


def guarded(text: str) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    return f"'{text}" if _GUARDED.match(text) else text


def unguarded(text: str) -> str:
    """Undo `guarded`, and the ="007" with which exports keep leading zeros."""
    if text.startswith("'") and _GUARDED.match(text):
        return text[1:]
    return text[2:-1] if re.fullmatch(r'="[^"]*"', text) else text
