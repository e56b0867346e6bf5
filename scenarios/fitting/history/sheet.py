"""A history file or data frame as columns under their headings, each read for the role that it plays."""

import os
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from hashlib import sha256
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from scenarios.errors import InputError, suggest
from scenarios.fitting.history.timeline import Moment, is_plainly_a_date, read_moment
from scenarios.fitting.outcome import Notes
from scenarios.network import Flags, Floats, Ints
from scenarios.reading import sheets
from scenarios.reading.cells import as_text
from scenarios.reading.dates import as_weeks, date_order, year_and_number
from scenarios.reading.files import read_grid
from scenarios.reading.grid import Grid, column_letters, trimmed
from scenarios.reading.lines.roles import bare, described
from scenarios.reading.numbers import MARKS, decimal_mark, has_two_readings, read_numbers, refuse_error_cell
from scenarios.schema import LARGEST
from scenarios.table import Findings, fold, listing, show, squeeze

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame
Roles = Mapping[str, str]
"""The headings, or patterns of them, of each role: squeezed, with spaces between them, the likeliest first."""
HeaderTest = Callable[["Sheet"], bool]

BLANKS = ["", "-", "\u2013"]
_NO_DATE = ("na", "n/a", "nan", "nat", "null", "none")
_TITLE_ROWS = 50
_TOTAL = re.compile(r"(?:grand |sub-? ?)?(?:totals?|sum|summe|gesamt|totale):?|.+ total|total .+")


@dataclass(frozen=True)
class Hints:
    """What the user says about a file."""

    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)  # role to heading
    weekly: bool = False  # 202703 is a week
    known: Mapping[str, Collection[str]] = field(default_factory=dict)  # the markets and products of the user's case


class Sheet:
    """The rows below the header: the first row that the first test of `is_header` accepts, or else the next test.

    Problems gather until `check` raises them together.
    """

    header: np.ndarray
    headings: list[str]
    cells: np.ndarray  # [row, column]
    rows: Ints

    def __init__(
        self, source: Source, hints: Hints, roles: Roles, is_header: Sequence[HeaderTest], needs: str, notes: Notes
    ) -> None:
        if unknown := [role for role in hints.columns if role not in roles]:
            raise InputError(*(f"--column: no role {show(role)}. {suggest(role, roles)}" for role in unknown))
        is_frame = isinstance(source, pd.DataFrame)
        self.grid = _grid_of(source) if is_frame else read_grid(os.fspath(source), hints.sheet, hints.encoding)
        self.source, self.hints, self.notes = self.grid.source, hints, notes
        self._roles, self.findings = roles, Findings()
        self.used: dict[str, str] = {}
        header = self._find_header(is_header, needs)
        self._header_row = self.grid.rows[header]
        self.title = " ".join(as_text(cell) for cell in self.grid.cells[:header].flat)
        notes.warnings += self.grid.notices
        self._refuse_shifted_rows(header)
        self.keep(~(self.cells == self.header).all(axis=1))
        self._drop_footnotes()
        if not len(self.cells):
            raise InputError(f"{self.source}: there are no rows under the headings. {needs}")

    def find(self, role: str) -> int | None:
        """The column that plays a role."""
        if role in self.hints.columns:
            found = [at for at, text in enumerate(self.headings) if squeeze(text) == squeeze(self.hints.columns[role])]
            return found[0] if found else None
        taken = {squeeze(heading) for heading in self.hints.columns.values()}
        words = ["" if squeeze(heading) in taken else bare(heading) for heading in self.headings]
        for wanted in self._roles[role].split():
            matches = wanted.__eq__ if wanted.isalnum() else re.compile(wanted).fullmatch
            if found := [at for at, word in enumerate(words) if matches(word)]:
                return found[0]
        return None

    def has(self, role: str) -> bool:
        return self.find(role) is not None

    def assign(self, role: str, column: int) -> None:
        """Give a column a role, as --column does, and take from it any other."""
        heading = self.headings[column]
        others = {other: name for other, name in self.hints.columns.items() if squeeze(name) != squeeze(heading)}
        self.hints = replace(self.hints, columns=others | {role: heading})

    def take(self, role: str) -> int | None:
        """Find a column, and record that it is used."""
        if (column := self.find(role)) is not None:
            self.used[role] = heading = self.headings[column]
            if [squeeze(other) for other in self.headings].count(squeeze(heading)) > 1:
                raise InputError(f"{self.source}: two columns are headed {show(heading)}. Rename or delete one.")
        return column

    def as_lines(self) -> sheets.Sheet:
        """The rows that are left, as the rules of `scenarios.reading.lines` take them."""
        letters, header = list(map(column_letters, self.grid.columns)), f"{self.source} row {self._header_row}"
        return sheets.Sheet(self.source, list(self.headings), list(self.cells.T), letters, self.rows, header)

    def say_what_is_used(self, unused: Sequence[str] = ()) -> None:
        self.notes.reading += [described(self.source, self.used, unused)] if self.used else []

    def keep(self, rows: Flags) -> None:
        self.cells, self.rows = self.cells[rows], self.rows[rows]

    def stack(self, columns: Sequence[int], key: str, value: str) -> None:
        """Give each filled cell of these columns a row of its own, with its heading as the `key` and it the `value`."""
        others = [at for at in range(len(self.headings)) if at not in columns]
        row, column = np.nonzero(self.cells[:, columns] != "")
        names = np.array(self.headings, dtype=object)[columns]
        self.cells = np.column_stack([self.cells[row][:, others], names[column], self.cells[:, columns][row, column]])
        self.rows, self.headings = self.rows[row], [*(self.headings[at] for at in others), key, value]
        self.header = np.array(self.headings, dtype=object)
        self.grid = replace(self.grid, columns=self.grid.columns[[*others, columns[0], columns[0]]])

    def drop_totals(self, *columns: int | None) -> None:
        total = np.zeros(len(self.cells), dtype=bool)
        for column in (column for column in {0, *columns} if column is not None):
            total |= self.each(column, lambda cell: bool(_TOTAL.fullmatch(fold(as_text(cell))))).astype(bool)
        if total.any():
            self.notes.warnings.append(f"{self.source}: totals are left out, in row {listing(self.rows[total])}.")
            self.keep(~total)
        if not len(self.cells):
            raise InputError(f"{self.source}: there are no rows besides the totals. Give the rows that they sum.")

    def each(self, column: int, read: Callable[[Any], Any]) -> np.ndarray:
        """A column through `read`, which sees each distinct cell once and raises `ValueError` for a wrong one."""
        index, distinct = pd.factorize(self.cells[:, column])
        values, reasons = np.full(len(distinct), None, dtype=object), {}
        for at, cell in enumerate(distinct):
            try:
                values[at] = read(cell)
            except ValueError as reason:
                reasons[at] = str(reason)
        self.refuse(column, np.isin(index, list(reasons)), lambda row: reasons[index[row]])
        return values[index]

    def names(self, column: int | None) -> np.ndarray:
        """Names, with all spellings of one as it is first written. Blank without a column."""
        if column is None:
            return np.full(len(self.cells), "", dtype=object)
        spellings: dict[str, str] = {}

        def read(cell: Any) -> str:
            refuse_error_cell(text := as_text(cell))
            text = re.sub(r"^(\d+)\.0$", r"\1", text)  # a code that an export took for a number
            return spellings.setdefault(fold(text), text)

        names = self.each(column, read)
        if (names != "").any():
            self.refuse(column, names == "", "the name is blank. Write it in every row, or delete the row.")
        return names

    def numbers(
        self, columns: Sequence[int], *, signed: bool = False, whole: bool = False, needed: bool = False
    ) -> Floats:
        """Numbers [row, column], with NaN for a blank or a dash. Where they are `whole`, 1,234 has one reading."""
        cells = np.where(np.isin(self.cells[:, columns], BLANKS), "", self.cells[:, columns])
        mark = MARKS.get(self.hints.decimal or "") or decimal_mark(cells, None if whole else self.grid.usual_decimal)
        if mark is None and whole:
            mark = self.grid.usual_decimal or ("," if has_two_readings(cells.flat, ".") else ".")
        if mark is None and len(self.cells[0]) > len(columns):  # a price column may tell
            mark = decimal_mark(self.cells[:1000])
        table = np.empty((len(self.cells), len(columns)))
        for at, column in enumerate(columns):
            values, reasons = read_numbers(cells[:, at], mark, "--decimal")
            self.refuse(column, np.isin(np.arange(len(values)), list(reasons)), reasons.__getitem__)
            self.refuse(column, (values < 0) & (not signed), "it is negative. Write 0 or more.")
            self.refuse(column, np.abs(values) > LARGEST, f"it is too large. Write at most {LARGEST:g}.")
            self.refuse(column, (cells[:, at] == "") & needed, "it is blank. Write a number, or delete the row.")
            percent = self.each(column, lambda cell: isinstance(cell, str) and "%" in cell).astype(bool)
            self.refuse(column, percent, "it is a percentage. Write the number itself.")
            table[:, at] = values
        return table

    def loose_numbers(self, column: int) -> Floats:
        """A look at a column that may hold anything: NaN for all that is no number, and nothing refused."""
        cells = self.cells[:, column]
        return read_numbers(cells, decimal_mark(cells) or self.grid.usual_decimal or ",", "--decimal")[0]

    def unused_numbers(self) -> list[int]:
        """The columns with numbers that nothing has taken."""
        unused = [at for at, heading in enumerate(self.headings) if heading and heading not in self.used.values()]
        return [at for at in unused if not np.isnan(self.loose_numbers(at)).all()]

    def holds_dates(self, column: int) -> bool:
        """Whether most of a column's cells are dates that could not be counts."""
        cells = [cell for cell in pd.unique(self.cells[:, column])[:200] if cell not in BLANKS]
        return 2 * sum(map(is_plainly_a_date, cells)) > len(cells)

    def spell_weeks(self, columns: Sequence[int], headings: Sequence[int] = ()) -> None:
        """Write 202703 as a week in these columns and headings, if any of them shows that it is no month."""
        index, distinct = pd.factorize(np.r_[self.cells[:, columns].ravel(), self.header[list(headings)]])
        distinct = np.array([re.sub(r"^(\d{6})\.0$", r"\1", c) if isinstance(c, str) else c for c in distinct], object)
        named = " ".join(self.headings[column] for column in columns)
        if (spelt := as_weeks(list(distinct), named, self.hints.weekly)) == list(distinct):
            return
        years, numbers = zip(*filter(None, map(year_and_number, distinct)), strict=True)
        if max(numbers) == 13 and len(set(years)) > 1:
            raise InputError(
                f"{self.source}: its years have 13 periods, which are neither months nor weeks. Write each period's "
                "first day, or number them 1, 2, 3 and give --unit 28."
            )
        cells, count = np.array(spelt, dtype=object)[index], len(self.cells) * len(columns)
        self.cells[:, columns] = cells[:count].reshape(len(self.cells), len(columns))
        self.header[list(headings)] = cells[count:]

    def dates(self, columns: Sequence[int]) -> list[np.ndarray]:
        """Each column's moments, all in one order of day and month, with None for a blank."""
        self.spell_weeks(columns)
        order = self.hints.date_order or date_order(self.cells[:, columns])

        def read(cell: Any) -> Moment | None:
            if cell in BLANKS or fold(as_text(cell)) in _NO_DATE:
                return None
            if (moment := read_moment(cell, order)).kind != "date":
                raise ValueError(f"{show(as_text(cell))} is not a date. Write it as 2027-04-03, or a month as 2027-04.")
            return moment

        return [self.each(column, read) for column in columns]

    def refuse(self, column: int, rows: Flags, why: str | Callable[[int], str]) -> None:
        heading = self.headings[column] or f"column {column_letters(self.grid.columns[column])}"
        self.findings.each(
            np.flatnonzero(rows),
            lambda row: f"{self.source} row {self.rows[row]}, {heading}: {why if isinstance(why, str) else why(row)}",
        )

    def check(self) -> None:
        """Raise the problems so far, and hand the notices on."""
        self.findings.raise_problems()
        self.notes.warnings += self.findings.notices
        self.findings.notices.clear()

    def select(self, role: str, name: str | None) -> np.ndarray:
        """The names in a role's column, after keeping only the rows of `name`. With no such column, `name` for all."""
        names = self.names(self.take(role))
        self.check()
        self.notes.spare_columns = self._spare_columns()
        if name is None:
            return names
        if not (names != "").any():
            return np.full(len(names), name, dtype=object)
        known = pd.unique(names)
        if not (chosen := np.isin(names, [each for each in known if fold(each) == fold(name)])).any():
            raise InputError(f"{self.source}: no {role} {show(name)}. {suggest(name, known)}")
        self.keep(chosen)
        return names[chosen]

    def _spare_columns(self) -> list[str]:
        """The headings of the columns that hold mostly words and play no role."""
        taken = {self.find(role) for role in self._roles}
        spare = []
        for at, heading in enumerate(self.headings):
            cells = [cell for cell in self.cells[:200, at] if cell != ""]
            words = sum(isinstance(cell, str) and any(map(str.isalpha, cell)) for cell in cells)
            if heading and at not in taken and 2 * words > len(cells):
                spare.append(heading)
        return spare

    def _find_header(self, is_header: Sequence[HeaderTest], needs: str) -> int:
        candidates = self.grid.cells[:_TITLE_ROWS]
        for accepts in is_header:
            for at, self.header in enumerate(candidates):
                self.headings = [as_text(cell) for cell in self.header]
                self.cells, self.rows = self.grid.cells[at + 1 :], self.grid.rows[at + 1 :]
                if all(self.find(role) is not None for role in self.hints.columns) and accepts(self):
                    return at
        if not len(candidates):
            raise InputError(f"{self.source}: it is empty. {needs}")
        widest = [text for cell in max(candidates, key=lambda row: (row != "").sum()) if (text := as_text(cell))]
        for heading in self.hints.columns.values():
            if squeeze(heading) not in map(squeeze, widest):
                raise InputError(f"{self.source}: no column {show(heading)}. {suggest(heading, widest)}")
        raise InputError(
            f"{self.source}: the headings {listing(map(show, widest), 8)} are not those of a history. {needs} "
            f"Rename the columns, or name them with --column ROLE=HEADING (roles: {', '.join(self._roles)})."
        )

    def _refuse_shifted_rows(self, header: int) -> None:
        if (widths := self.grid.widths) is None:
            return
        beyond = self.grid.columns >= widths[header]
        if (long := (self.cells[:, beyond] != "").any(axis=1)).any():
            raise InputError(
                f"{self.source} row {self.rows[long][0]}: it has more cells than there are headings. Put a cell that "
                f"holds {show(self.grid.delimiter)} in quotation marks."
            )

    def _drop_footnotes(self) -> None:
        """Remarks under the table have one cell of words, and nothing beside it."""
        end = len(self.cells)
        while end and (filled := self.cells[end - 1] != "").sum() == 1:
            if not re.search(r"[^\W\d]{2}.* .*[^\W\d]{2}|:", as_text(self.cells[end - 1][filled][0])):
                break
            end -= 1
        if end < len(self.cells):
            self.notes.warnings.append(f"{self.source}: the text from row {self.rows[end]} on is left out.")
            self.keep(np.arange(len(self.cells)) < end)


def fingerprint(*parts: Any) -> str:
    """A digest of what was read, which is the same however the file was saved."""
    digest = sha256()
    for part in parts:
        digest.update(part.astype(float).tobytes() if isinstance(part, np.ndarray) else repr(part).encode())
    return digest.hexdigest()[:16]


def _grid_of(frame: pd.DataFrame) -> Grid:
    if any(name is not None for name in frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        is_time = isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex)
        frame = frame.reset_index(names="date" if is_time and not frame.index.name else None, allow_duplicates=True)
    cells = np.empty((len(frame) + 1, frame.shape[1]), dtype=object)
    for at, (heading, column) in enumerate(frame.items()):
        cells[0, at] = heading.start_time if isinstance(heading, pd.Period) else heading
        values = column.dt.start_time if isinstance(column.dtype, pd.PeriodDtype) else column
        cells[1:, at] = values.astype(object).where(values.notna(), "")
    return trimmed("the data frame", cells, np.arange(len(cells)) + 1)
