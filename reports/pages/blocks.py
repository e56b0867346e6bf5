"""What a page is made of."""

from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

from reports.drawing.chart import Chart
from reports.wording import BLANK

MOST_ROWS = 14
"""Of a ranking in a chart."""
_MOST_TABLE_ROWS = 60


@dataclass(frozen=True)
class Tile:
    """One headline figure."""

    name: str
    value: str
    note: str = ""


@dataclass(frozen=True)
class Table:
    title: str
    note: str
    cells: pd.DataFrame
    """Formatted text."""
    words: int = 1
    """How many columns, from the left, hold words and not numbers."""
    wide: bool = True

    @property
    def shown(self) -> pd.DataFrame:
        return self.cells.loc[:, (self.cells != BLANK).any()].head(_MOST_TABLE_ROWS)


@dataclass(frozen=True)
class Section:
    title: str
    blocks: list[Chart | Table]
    lead: str = ""
    periods: int = 0
    """If above 1, the section has a slider for its live charts."""


@dataclass(frozen=True)
class Page:
    tiles: list[Tile]
    sections: list[Section]

    @property
    def charts(self) -> list[Chart]:
        return [block for section in self.sections for block in section.blocks if isinstance(block, Chart)]


def section(title: str, blocks: Iterable[Chart | Table | None], lead: str = "", periods: int = 0) -> list[Section]:
    """The section, or none if the results give it nothing to show."""
    kept = [block for block in blocks if block and not (isinstance(block, Table) and block.cells.empty)]
    return [Section(title, kept, lead, periods)] if kept else []


def selection(shown: int, total: int, which: str, table: str) -> str:
    """A sentence for a chart that shows only some rows."""
    return f" Shown: the {shown} {which}, of {total:,}; {table}.csv has all." if shown < total else ""
