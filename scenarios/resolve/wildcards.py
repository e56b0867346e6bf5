"""Finds, for every cell of an array, the most specific row that states its value."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from scenarios.network import Flags, Ints
from scenarios.table import Findings, Table, fold, show

UNKNOWN, BLANK, TYPE, NAME = -1, 0, 1, 2
Pattern = tuple[int, ...]  # how specific a row is in each key


@dataclass(frozen=True, eq=False)
class Key:
    """A key column, laid along one axis of the array."""

    column: str
    axis: int
    level: Ints  # [rows]
    code: Ints  # [rows], the name or type that the row gives
    labels: Sequence[Any]  # by name code
    names: Ints  # [axis], the name code of each cell
    types: Ints | None = None  # [axis]

    @property
    def radix(self) -> int:
        return max(len(self.labels), 3)


class Matcher:
    """Results have length 1 along the axes on which nothing varies."""

    def __init__(self, table: Table, keys: Sequence[Key], findings: Findings) -> None:
        self.table, self.keys, self.findings = table, keys, findings
        self.dimensions = max(key.axis for key in keys) + 1
        self.row_codes = np.zeros(len(table), dtype=np.int64)
        packed, known = np.zeros(len(table), dtype=np.int64), np.ones(len(table), dtype=bool)
        for key in keys:
            self.row_codes = self.row_codes * key.radix + key.code * (key.level > BLANK)
            packed = packed * 3 + key.level
            known &= key.level != UNKNOWN
        self.groups: dict[Pattern, Ints] = {}
        for pattern in np.flatnonzero(np.bincount(packed[known]))[::-1]:  # the more specific first
            rows = np.flatnonzero(known & (packed == pattern))
            levels = tuple(int(key.level[rows[0]]) for key in keys)
            self.groups[levels] = rows[np.argsort(self.row_codes[rows], kind="stable")]

    def matched(self) -> Flags:
        """The cells that any row matches."""
        found = np.zeros((1,) * self.dimensions, dtype=bool)
        for pattern, rows in self.groups.items():
            found = found | (self._look_up(pattern, rows) >= 0)
        return found

    def winners(self, column: str, add_up: bool = False) -> tuple[Ints, np.ndarray]:
        """The row that decides each cell, or -1, and each row's value."""
        winner = np.full((1,) * self.dimensions, -1)
        values = self.table[column].copy()
        if column not in self.table.columns:
            return winner, values
        stated = self.table.stated(column)
        compared = np.array([fold(text) for text in values], dtype=object) if values.dtype == object else values
        seen: dict[Pattern, Flags] = {}
        for pattern, group in self.groups.items():
            if not len(rows := group[stated[group]]):
                continue
            found = self._look_up(pattern, self._merge_repeats(column, rows, compared, add_up))
            decides = found >= 0
            for other, covered in seen.items():
                if all(theirs >= ours for theirs, ours in zip(other, pattern, strict=True)):
                    decides = decides & ~covered
            if seen and (rivals := decides & (winner >= 0)).any():
                self._report_rivals(column, rivals & (compared[found] != compared[winner]), found, winner)
            winner = np.where(decides & (winner < 0), found, winner)
            seen[pattern] = found >= 0
        return winner, values

    def values(self, column: str, add_up: bool = False) -> np.ndarray:
        """Each cell's value, with the column's default where no row states one."""
        spec = self.table.schema.columns[column]
        if column not in self.table.columns:
            return np.full(
                (1,) * self.dimensions, "" if spec.is_text else spec.default, object if spec.is_text else float
            )
        winner, values = self.winners(column, add_up)
        return np.append(values, "" if spec.is_text else spec.default)[winner]

    def _look_up(self, pattern: Pattern, rows: Ints) -> Ints:
        cells = np.zeros((1,) * self.dimensions, dtype=np.int64)
        for key, level in zip(self.keys, pattern, strict=True):
            cells = cells * key.radix
            if level != BLANK:
                codes = key.types if level == TYPE and key.types is not None else key.names
                cells = cells + codes.reshape([-1 if axis == key.axis else 1 for axis in range(self.dimensions)])
        nearest = rows[np.minimum(np.searchsorted(self.row_codes[rows], cells), len(rows) - 1)]
        return np.where(self.row_codes[nearest] == cells, nearest, -1)

    def _merge_repeats(self, column: str, rows: Ints, values: np.ndarray, add_up: bool) -> Ints:
        """The first of each run of rows with identical keys. With `add_up`, it takes their sum in `values`."""
        codes, table = self.row_codes[rows], self.table
        starts = np.append(True, codes[1:] != codes[:-1])
        if starts.all():
            return rows
        first = rows[starts][np.cumsum(starts) - 1]
        if add_up:
            values[rows[starts]] = np.add.reduceat(values[rows], np.flatnonzero(starts))
            repeat, count = np.argmin(starts), int((~starts).sum())
            self.findings.notice(
                f"{table.row(rows[repeat])} has the same keys as row {table.rows[first[repeat]]}. Rows with the same "
                f"keys are added up: {count:,} {'was' if count == 1 else 'were'} added to an earlier one."
            )
        else:
            self.findings.each(
                np.flatnonzero(values[rows] != values[first]),
                lambda at: (
                    f"{self._conflict(column, first[at], rows[at])}, which is for the same "
                    f"{', '.join(key.column for key in self.keys)}. Keep one of the two values."
                ),
                table.name,
            )
        return rows[starts]

    def _report_rivals(self, column: str, clash: Flags, found: Ints, winner: Ints) -> None:
        ours, theirs = np.broadcast_to(found, clash.shape)[clash], np.broadcast_to(winner, clash.shape)[clash]
        cells = np.flatnonzero(clash)

        def describe(at: int) -> str:
            cell, pair = np.unravel_index(cells[at], clash.shape), sorted([ours[at], theirs[at]])
            keys = [key for key in self.keys if key.level[pair].any()]
            where = ", ".join(f"{key.column} {key.labels[int(key.names[cell[key.axis]])]}" for key in keys)
            return (
                f"{self._conflict(column, *pair)} for {where}, and neither row is the more specific. "
                "Add a row for what they have in common, or narrow one of them."
            )

        self.findings.each(np.unique(ours * len(self.table) + theirs, return_index=True)[1], describe, self.table.name)

    def _conflict(self, column: str, first: int, second: int) -> str:
        table = self.table
        ours, theirs = table[column][[second, first]]
        if table.schema.columns[column].kind == "flag":
            ours, theirs = ("yes", "no") if ours else ("no", "yes")
        return f"{table.cell(second, column)}: {show(ours)} conflicts with {show(theirs)} in row {table.rows[first]}"
