"""How far a sheet's cells reach. Reading it takes the memory of the whole rectangle, however little is in it."""

from dataclasses import dataclass

from scenarios import limits
from scenarios.errors import InputError
from scenarios.reading.books.marks import Position
from scenarios.reading.grid import column_letters


@dataclass
class Extent:
    source: str
    filled: int = 0
    lowest: Position = (0, 0)
    rightmost: Position = (0, 0)

    def add(self, row: int, column: int, count: int = 1) -> None:
        """Take in `count` filled cells, of which this is the last."""
        self.filled += count
        if row >= self.lowest[0]:
            self.lowest = row, column
        if column >= self.rightmost[1]:
            self.rightmost = row, column

    def check(self) -> None:
        rows, columns = self.lowest[0] + 1, self.rightmost[1] + 1
        if is_sparse(rows * columns, self.filled):
            ends = dict.fromkeys(f"{column_letters(column)}{row + 1}" for row, column in (self.lowest, self.rightmost))
            raise InputError(
                f"{self.source}: the table is too large, through a stray cell, {' or '.join(ends)}. It spans "
                f"{rows:,} rows and {columns:,} columns, with {self.filled:,} cells filled. Delete what lies far from "
                "the table."
            )
        limits.check_cells(self.source, rows, columns)


def is_sparse(cells: int, filled: int) -> bool:
    return cells > max(limits.SPARSE_CELLS, 100 * filled)
