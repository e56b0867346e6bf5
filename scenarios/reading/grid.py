"""The cells of a text file or a sheet, before anything is known about their meaning."""

from dataclasses import dataclass

import numpy as np

from scenarios.network import Ints


class Percentage(str):
    """A workbook's number in percent format, as text such as "12.5%". Its decimal mark is always the point."""


@dataclass(frozen=True, eq=False)
class Grid:
    """Rows and columns that hold nothing are left out. A blank cell is ""."""

    source: str
    cells: np.ndarray  # [row, column] of str; from a sheet also numbers and dates
    rows: Ints  # each row's number, as a spreadsheet shows it
    columns: Ints  # each column's position, from 0
    delimiter: str | None = None  # None for a sheet
    widths: Ints | None = None  # the number of cells that each row of a text file has
    notices: tuple[str, ...] = ()

    @property
    def usual_decimal(self) -> str | None:
        """The decimal mark that the form of the file implies."""
        return "." if self.delimiter == "," else None


def trimmed(
    source: str, cells: np.ndarray, rows: Ints, delimiter: str | None = None, widths: Ints | None = None
) -> Grid:
    filled = cells != ""
    kept, columns = np.flatnonzero(filled.any(axis=1)), np.flatnonzero(filled.any(axis=0))
    if (len(kept), len(columns)) != cells.shape:
        cells = cells[np.ix_(kept, columns)]
    return Grid(source, cells, rows[kept], columns, delimiter, None if widths is None else widths[kept])


def column_letters(position: int) -> str:
    """A column's name in a spreadsheet: A for 0, AA for 26."""
    higher, last = divmod(int(position), 26)
    return (column_letters(higher - 1) if higher else "") + chr(ord("A") + last)
