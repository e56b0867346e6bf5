"""Finds, for every cell of an array, the most specific row that states its value."""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

from scenarios.limits import check_size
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
    outranks: tuple[str, ...] = ()  # a row that gives this key goes before one that only gives those

    @property
    def radix(self) -> int:
        """Room for the types, and for a code past the last name, which only blanks match."""
        return max(len(self.labels) + 1, 4)

    def spread(self, rows: Ints, noun: str) -> tuple[Ints, Ints]:
        """Each cell that these rows match: the position in `rows`, and the cell."""
        kinds = [(BLANK, 0 * self.names), (NAME, self.names)] + ([] if self.types is None else [(TYPE, self.types)])
        cells = np.concatenate([level * self.radix + codes for level, codes in kinds])
        at, cell = join(self.level[rows] * self.radix + self.code[rows], cells, noun)
        return at, cell % max(len(self.names), 1)


def join(left: Ints, right: Ints, noun: str) -> tuple[Ints, Ints]:
    """Every pair of positions at which two arrays hold the same number. `noun` names them if they are too many."""
    order = np.argsort(right, kind="stable")
    first = np.searchsorted(right[order], left)
    counts = np.searchsorted(right[order], left, side="right") - first
    check_size(**{noun: counts.sum()})
    at = np.repeat(np.arange(len(left)), counts)
    return at, order[np.arange(len(at)) - np.repeat(np.cumsum(counts) - counts - first, counts)]


class Matcher:
    """Answers for all the cells, or for those chosen with `at`. Results have length 1 where nothing varies."""

    def __init__(self, table: Table, keys: Sequence[Key], findings: Findings) -> None:
        self.table, self.keys, self.findings = table, keys, findings
        self.sizes = tuple({key.axis: len(key.names) for key in keys}.values())
        self.cells: Sequence[Ints] = np.ix_(*map(np.arange, self.sizes))
        self.dimensions = len(self.sizes)
        self.row_codes = np.zeros(len(table), dtype=np.int64)
        packed, known = np.zeros(len(table), dtype=np.int64), np.ones(len(table), dtype=bool)
        for key in keys:
            self.row_codes = self.row_codes * key.radix + key.code * (key.level > BLANK)
            packed = packed * 3 + key.level
            known &= key.level != UNKNOWN
        self.row_keys = np.where(
            known, self.row_codes * 3 ** len(keys) + packed, -1
        )  # alike for rows with the same keys
        self.groups: dict[Pattern, Ints] = {}
        for pattern in np.flatnonzero(np.bincount(packed[known])):
            rows = np.flatnonzero(known & (packed == pattern))
            levels = tuple(int(key.level[rows[0]]) for key in keys)
            self.groups[levels] = rows[np.argsort(self.row_codes[rows], kind="stable")]
        self.groups = dict(sorted(self.groups.items(), key=lambda group: self._rank(group[0]), reverse=True))

    def _rank(self, pattern: Pattern) -> Pattern:
        """A row goes before another if it ranks at least as high in every key."""
        raised = [name for key, level in zip(self.keys, pattern, strict=True) if level for name in key.outranks]
        return tuple(level + 3 * (key.column in raised) for key, level in zip(self.keys, pattern, strict=True))

    def at(self, *cells: Ints) -> "Matcher":
        """For these cells only: an index for each axis, as in NumPy's indexing."""
        view = copy(self)
        view.cells, view.dimensions = cells, cells[0].ndim
        return view

    def among(self, rows: Flags) -> "Matcher":
        """As if the table had only these rows."""
        view = copy(self)
        view.groups = {pattern: group[rows[group]] for pattern, group in self.groups.items() if rows[group].any()}
        return view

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
                if all(theirs >= ours for theirs, ours in zip(self._rank(other), self._rank(pattern), strict=True)):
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
                cells = cells + codes[self.cells[key.axis]]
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
                    f"{', '.join(self._key_names)}. Keep one of the two values."
                ),
                table.name,
            )
        return rows[starts]

    @property
    def _key_names(self) -> list[str]:
        """Without the later formats' keys, unless the table has them."""
        specs = [self.table.schema.columns[key.column] for key in self.keys]
        return [spec.name for spec in specs if spec.since == 1 or spec.name in self.table.columns]

    def _report_rivals(self, column: str, clash: Flags, found: Ints, winner: Ints) -> None:
        ours, theirs = np.broadcast_to(found, clash.shape)[clash], np.broadcast_to(winner, clash.shape)[clash]
        cells = np.flatnonzero(clash)

        def describe(at: int) -> str:
            position, pair = np.unravel_index(cells[at], clash.shape), sorted([ours[at], theirs[at]])
            cell = [index[tuple(np.minimum(position, np.array(index.shape) - 1))] for index in self.cells]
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
