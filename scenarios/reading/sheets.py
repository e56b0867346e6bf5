"""Columns under headings, from a grid with titles and remarks around them, or from a data frame."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from scenarios.reading.cells import as_text
from scenarios.reading.dates import month_number
from scenarios.reading.grid import Grid, column_letters
from scenarios.reading.numbers import read_number
from scenarios.table import Findings, listing, show

HEADER_ROWS = 50
_YEAR = re.compile(r"20\d\d")
_RULE = re.compile(r"[-=_+| ]*[-=_]{3}[-=_+| ]*|```")
_FOOTER = re.compile(
    r"\(?[\d,.]+ (?:rows?|records?)\b.*|(?:report )?(?:generated|printed|exported|created|run) (?:on|at|by)\b.*"
    r"|(?:source|notes?|applied filters|completion time|record count): .*|page \d+ of \d+|\W*end of report\W*"
    r"|no filters applied|(?:©|copyright |confidential\b).*",
    re.IGNORECASE,
)
SCALE = re.compile(
    r"\b(?:thousands?|millions?|mio|tsd|tausend|[kmt] ?(?:eur|usd|gbp|chf)|(?:eur|usd|gbp|chf) ?[km])\b"
    r"|(?:^|[\s(€$£])(?<!\d\s)['’]?000s?\b|\bin 1[,.' ]?000\b|\b[kmt][€$£]|[€$£][km]\b",
    re.IGNORECASE,
)


@dataclass(frozen=True, eq=False)
class Sheet:
    source: str
    headings: list[Any]
    columns: list[np.ndarray]
    letters: list[str]  # what a message calls a column without a heading
    rows: np.ndarray
    header: str  # the address of the headings
    delimiter: str | None = None
    usual_decimal: str | None = "."
    titles: tuple[str, ...] = ()  # what stands above the headings

    def without(self, unwanted: np.ndarray) -> "Sheet":
        if not unwanted.any():
            return self
        return replace(self, columns=[column[~unwanted] for column in self.columns], rows=self.rows[~unwanted])


def is_number(cell: Any) -> bool:
    for mark in ".,":
        try:
            return not np.isnan(read_number(cell, mark))
        except ValueError:
            continue
    return False


def is_amount(cell: Any) -> bool:
    """A number, or a rate such as "1.5 EUR/kg"."""
    return is_number(cell) or (type(cell) is str and is_number(re.sub(r"(?:/| per ) ?[^\W\d]\w*$", "", cell)))


def filled_sample(column: np.ndarray, most: int = 50) -> list[Any]:
    return [cell for cell in pd.unique(column)[: most + 1] if as_text(cell)]


def sheet_of_frame(frame: pd.DataFrame, source: str) -> Sheet:
    """Rows go by their index if it counts them. An index of names is a column like any other."""
    rows = np.arange(len(frame))
    columns = [frame.iloc[:, at] for at in range(frame.shape[1])]
    headings = list(frame.columns)
    if frame.index.name is None and pd.api.types.is_integer_dtype(frame.index):
        rows = frame.index.to_numpy()
    else:
        levels = [at for at, name in enumerate(frame.index.names) if name is None or name not in headings]
        columns = [frame.index.get_level_values(at).to_series() for at in levels] + columns
        headings = [frame.index.names[at] or "" for at in levels] + headings
    headings = [heading[-1] or heading[0] if isinstance(heading, tuple) else heading for heading in headings]
    return Sheet(source, headings, [_cells_of(column) for column in columns], ["index"] * len(columns), rows, source)


def _cells_of(column: pd.Series) -> np.ndarray:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iuf":
        return column.to_numpy()
    cells = np.where(column.isna(), "", column.to_numpy(dtype=object))
    if pd.api.types.infer_dtype(cells) != "string":  # True would pass for 1, and a list cannot be hashed
        for at, cell in enumerate(cells):
            if isinstance(cell, bool | np.bool_ | list | dict | set | tuple | np.ndarray):
                cells[at] = str(cell)
    return cells


def header_row(grid: Grid, score: Callable[[list[str]], int]) -> int | None:
    """The row near the top that is most like the headings, if any is."""
    rows = [[as_text(cell) for cell in row] for row in grid.cells[:HEADER_ROWS]]
    ranks = [(score(row), sum(map(bool, row))) for row in rows]
    best = max(range(len(rows)), key=lambda at: ranks[at], default=None)
    return best if best is not None and ranks[best][0] else None


def sheet_of_grid(grid: Grid, header: int, table: str, findings: Findings) -> Sheet:
    headings, body = grid.cells[header], grid.cells[header + 1 :]
    _report_rows_above(grid, header, table, findings)
    sheet = Sheet(
        grid.source,
        _under_years(grid, header),
        list(body.T),
        [column_letters(position) for position in grid.columns],
        grid.rows[header + 1 :],
        f"{grid.source} row {grid.rows[header]}",
        grid.delimiter,
        grid.usual_decimal,
        tuple(filter(None, map(as_text, grid.cells[:header].flat))),
    )
    remarks = [cell for cell in pd.unique(body[:, 0]) if grid.delimiter and cell.startswith("# ")]
    is_remark = pd.Series(body[:, 0], dtype=object).isin(remarks).to_numpy()
    if remarks:
        findings.note(f'{grid.source}: rows that begin with "# " are ignored: {listing(sheet.rows[is_remark])}.')
    unwanted = is_remark | (body == headings).all(axis=1)  # pasted exports repeat their headings
    unwanted |= _furniture(sheet, body, findings)
    if grid.widths is not None:
        unwanted |= _report_ragged_rows(grid, header, ~unwanted, table, findings)
    return sheet.without(unwanted)


def _under_years(grid: Grid, header: int) -> list[Any]:
    """Months and quarters take the year that stands above them, or above the first of their run."""
    headings, year = list(grid.cells[header]), ""
    for at, above in enumerate(map(as_text, grid.cells[header - 1]) if header else ()):
        year = (above if _YEAR.fullmatch(above) else "") if above else year
        text = as_text(headings[at])
        if year and (month_number(text) or re.fullmatch(r"(?i)q[1-4]|(?:w|wk|kw|cw|week) ?\d\d?", text)):
            headings[at] = f"{text} {year}"
    return headings


def _furniture(sheet: Sheet, body: np.ndarray, findings: Findings) -> np.ndarray:
    """The rules that a report draws between rows, and what it prints below the last."""
    found = np.zeros(len(body), dtype=bool)
    for cells in body.T[:2]:  # inside a frame of bars, the first is empty
        rules = [cell for cell in pd.unique(cells) if type(cell) is str and _RULE.fullmatch(cell)]
        found |= pd.Series(cells, dtype=object).isin(rules).to_numpy()
    found[found] = [not any(str(cell).strip("-=_+|` ") for cell in row) for row in body[found]]
    for at in reversed(range(len(body))):
        if found[at]:
            continue
        if any(map(as_text, body[at, 1:])) or not _FOOTER.fullmatch(text := as_text(body[at, 0])):
            break
        found[at] = True
        findings.note(f"{sheet.source} row {sheet.rows[at]}: {show(text)} is ignored, as a footer.")
        _report_scale([text], sheet.source, findings)
    return found


def _report_scale(remarks: list[str], source: str, findings: Findings) -> None:
    for remark in list(filter(SCALE.search, remarks))[:1]:
        findings.notice(f"{source}: it says {show(remark)}, but numbers are read as they stand. Write them in full.")


def _report_rows_above(grid: Grid, header: int, table: str, findings: Findings) -> None:
    width = int((grid.cells[header] != "").sum())
    for row, cells in zip(grid.rows, grid.cells[:header], strict=False):
        filled = [cell for cell in cells if as_text(cell)]
        if len(filled) >= max(width, 3) and any(map(is_number, filled)) and not as_text(filled[0]).startswith("#"):
            findings.problem(
                f"{grid.source} row {row}: this looks like data, but the headings are below it, in row "
                f"{grid.rows[header]}. Move the headings to the top, or delete the row.",
                table,
            )
    if above := [as_text(cell) for cell in grid.cells[:header].flat if as_text(cell)]:
        findings.note(
            f"{grid.source}: the headings are in row {grid.rows[header]}, and what is above them is ignored: "
            f"{listing(map(show, above), 3)}."
        )
        _report_scale(above, grid.source, findings)


def _report_ragged_rows(grid: Grid, header: int, counts: np.ndarray, table: str, findings: Findings) -> np.ndarray:
    """A cell too many or too few shifts the cells after it. Returns the rows that are too long."""
    assert grid.widths is not None
    widths, rows, body = grid.widths[header + 1 :], grid.rows[header + 1 :], grid.cells[header + 1 :]
    headed = grid.columns[grid.cells[header] != ""].max() + 1
    beyond = (body[:, grid.columns >= headed] != "").any(axis=1)
    long = counts & beyond & (widths > grid.widths[header])
    findings.each(
        np.flatnonzero(long),
        lambda at: (
            f"{grid.source} row {rows[at]}: it has {widths[at]} cells under {headed} headings, the last being "
            f"{show(body[at][body[at] != ''][-1])}. Put quotation marks around a name or number that contains "
            f"{show(grid.delimiter)}, or add a heading."
        ),
        table,
    )
    if (short := counts & (widths < headed) & (body[:, 0] != "")).any():
        findings.notice(
            f"{grid.source} row {listing(rows[short])}: fewer cells than headings. The last columns are read as blank."
        )
    return long
