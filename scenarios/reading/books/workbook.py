"""A workbook of any format, told by its content."""

import io
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any
from xml.etree import ElementTree

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from scenarios import limits
from scenarios.errors import InputError
from scenarios.reading.books.marks import Format, Marks
from scenarios.reading.books.ods import Ods
from scenarios.reading.books.xls import Xls
from scenarios.reading.books.xlsb import Xlsb
from scenarios.reading.books.xlsx import Xlsx
from scenarios.reading.grid import Grid, Percentage, column_letters, trimmed
from scenarios.table import listing

_DAMAGE = (
    *(CalamineError, zipfile.BadZipFile, zlib.error, ElementTree.ParseError, struct.error),
    *(LookupError, ValueError, OverflowError, EOFError, RuntimeError),
)


class Workbook:
    """`sheets` are those that a spreadsheet shows, and `hidden` the others."""

    def __init__(self, data: bytes, source: str) -> None:
        self.source = source
        with self._reading():
            self._format = _format_of(data, source)
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [sheet for sheet in self._book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        self.sheets = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        self.hidden = [sheet.name for sheet in sheets if sheet.name not in self.sheets]

    def grid(self, sheet: str) -> Grid:
        source = f"{self.source} sheet {sheet}"
        with self._reading():
            marks = self._format.marks(sheet, source)
            cells = _as_shown(self._values(sheet), marks)
        grid = trimmed(source, cells, np.arange(len(cells)) + 1)
        return replace(grid, notices=tuple(_cautions(grid, marks)))

    def _values(self, sheet: str) -> np.ndarray:
        """A row at a time, with equal texts shared, as a long sheet repeats a few names."""
        values, texts = self._book.get_sheet_by_name(sheet), {"": ""}
        if values.start is None or values.end is None:
            return np.full((0, 0), "", dtype=object)
        cells = np.full((values.end[0] + 1, values.end[1] + 1), "", dtype=object)
        for at, row in enumerate(values.iter_rows()):
            cells[at, values.start[1] :] = [
                texts.setdefault(cell, cell) if type(cell) is str else str(cell).upper() if type(cell) is bool else cell
                for cell in row
            ]
        return cells

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            if isinstance(error, _DAMAGE) or type(error).__name__ == "PanicException":
                suffix = next((end for end in (".xls", ".xlsb", ".ods") if self.source.lower().endswith(end)), ".xlsx")
                raise InputError(
                    f"{self.source}: it cannot be read as an {suffix} workbook. It may be damaged, in another format "
                    "or protected by a password. Open it, and save it again as .xlsx with no password."
                ) from error
            raise


def _format_of(data: bytes, source: str) -> Format:
    if not data.startswith(b"PK"):
        return Xls(data)
    archive = zipfile.ZipFile(io.BytesIO(data))
    if (size := sum(part.file_size for part in archive.infolist())) > limits.UNPACKED_BYTES:
        raise InputError(
            f"{source}: the workbook is too large. It unpacks to {size:,} bytes, and the limit is "
            f"{limits.UNPACKED_BYTES:,}. Delete the sheets that the case does not need, or use CSV files."
        )
    if "content.xml" in archive.namelist():
        return Ods(archive, source)
    return Xlsb(archive) if "xl/workbook.bin" in archive.namelist() else Xlsx(archive)


def _as_shown(cells: np.ndarray, marks: Marks) -> np.ndarray:
    if marks.errors:
        grown = np.full(np.maximum(np.max(list(marks.errors), axis=0) + 1, cells.shape), "", dtype=object)
        grown[: cells.shape[0], : cells.shape[1]] = cells
        cells = grown
    for at, error in marks.errors.items():
        cells[at] = error
    for at, code in marks.formats.items():
        if at[0] < cells.shape[0] and at[1] < cells.shape[1] and type(cells[at]) in (int, float):
            cells[at] = _formatted(cells[at], code)
    for (top, left), (bottom, right) in marks.merged:
        if top < cells.shape[0] and left < cells.shape[1]:  # a merged title is not repeated to its right
            right = left if type(cells[top, left]) is str else right
            cells[top : bottom + 1, left : right + 1] = cells[top, left]
    return cells


def _formatted(number: float, code: str) -> Any:
    if code == "%":
        return Percentage(f"{number * 100:.15g}%")
    return f"{int(number):0{len(code)}d}" if number >= 0 and number == int(number) else number


def _cautions(grid: Grid, marks: Marks) -> Iterator[str]:
    """Where the sheet holds more, or something else, than its owner sees in it."""
    if len(rows := _among(grid.rows - 1, marks.hidden_rows) + 1):
        yield (
            f"{grid.source} row {listing(rows)}: hidden or filtered out, but read like any other row. "
            "Delete the rows that should not count."
        )
    if len(columns := _among(grid.columns, marks.hidden_columns)):
        yield (
            f"{grid.source} column {listing(map(column_letters, columns))}: hidden, but read like any other column. "
            "Delete the columns that should not count."
        )
    if marks.doubtful:
        cells = listing(f"{column_letters(column)}{row + 1}" for row, column in marks.doubtful)
        yield (
            f"{grid.source} cell {cells}: the formula's saved result is used, but it may never have been calculated. "
            "Open the workbook in a spreadsheet, recalculate it (Ctrl+Shift+F9 or Ctrl+Alt+F9) and save it."
        )


def _among(positions: np.ndarray, spans: list[range]) -> np.ndarray:
    inside = np.zeros(positions.max(initial=0) + 1, dtype=bool)
    for span in spans:
        inside[span.start : span.stop] = True
    return positions[inside[positions]]
