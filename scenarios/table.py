"""A table that remembers where its rows came from, and the problems found in tables."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from scenarios.errors import InputError
from scenarios.schema import SCHEMAS, Schema

SHOWN = 20
LEFT_OUT = "The answer leaves out"
"""How a warning begins that belongs in the answer itself. Saved warnings are plain text, so this is its mark."""
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\u00ad"))
_LOOKALIKES = str.maketrans("\u2018\u2019\u201c\u201d\u2010\u2011\u2013\u2014", "''\"\"----")


def tidy(text: str) -> str:
    """Text without invisible characters, and with single spaces between its words only."""
    return " ".join((text if text.isascii() else unicodedata.normalize("NFC", text).translate(_INVISIBLE)).split())


def fold(name: str) -> str:
    """What two spellings of one name have in common."""
    return unicodedata.normalize("NFKC", tidy(name)).translate(_LOOKALIKES).casefold()


@lru_cache(maxsize=16_384)
def squeeze(name: str) -> str:
    """A name without its case, spaces, hyphens and underscores."""
    return re.sub(r"[\s_-]+", "", fold(name))


def show(value: Any) -> str:
    """A cell as a message quotes it."""
    if isinstance(value, float):
        return f"{value:.15g}"
    text = str(value)
    return f'"{text[:60]}..."' if len(text) > 63 else f'"{text}"'


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of equal length. Once clean, text is `str` with "" for a blank, and the rest is float with NaN."""

    name: str
    source: str
    columns: Mapping[str, np.ndarray]
    rows: np.ndarray  # each row's number in the source, or a whole address as text
    headings: np.ndarray | None = None  # where a layout was unfolded, the heading that each row stood under
    of_lines: bool = False  # each row is one line of an order, as a business system exports them
    is_derived: bool = False  # from the shipments, for a case that has no such table

    @classmethod
    def empty(cls, name: str) -> "Table":
        return cls(name, name, {}, np.zeros(0, dtype=int))

    @property
    def schema(self) -> Schema:
        return SCHEMAS[self.name]

    @property
    def has_periods(self) -> bool:
        """Whether rows name periods of the horizon."""
        return "period" in self.columns and self.schema.columns["period"].kind == "period"

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, column: str) -> np.ndarray:
        if column in self.columns:
            return self.columns[column]
        return (
            np.full(len(self), "", dtype=object) if self.schema.columns[column].is_text else np.full(len(self), np.nan)
        )

    def stated(self, column: str) -> np.ndarray:
        if column not in self.columns:
            return np.zeros(len(self), dtype=bool)
        return self[column] != "" if self.schema.columns[column].is_text else ~np.isnan(self[column])

    def filled(self, column: str) -> np.ndarray:
        """A numeric column with its default in the blanks."""
        spec = self.schema.columns[column]
        values = np.where(self.stated(column), self[column], spec.default)
        return np.floor(values + 0.5) if spec.whole else values

    def row(self, index: int) -> str:
        row = self.rows[index]
        return row if isinstance(row, str) else f"{self.source} row {row}"

    def cell(self, index: int, column: str) -> str:
        under = "" if self.headings is None or column in self.schema.keys else f" under {show(self.headings[index])}"
        return f"{self.row(index)}, {column}{under}"

    def likewise(self, indices: np.ndarray) -> str:
        """A count of the source's rows besides the first. A row with periods across is one, though it unfolds."""
        others = len(pd.unique(self.rows[indices])) - 1
        return f" Likewise in {others:,} more row{'s' * (others > 1)}." if others else ""

    def take(self, which: np.ndarray) -> "Table":
        if which.dtype == bool and which.all():
            return self
        columns = {name: values[which] for name, values in self.columns.items()}
        headings = None if self.headings is None else self.headings[which]
        return replace(self, columns=columns, rows=self.rows[which], headings=headings)

    def with_column(self, column: str, values: np.ndarray) -> "Table":
        return replace(self, columns={**self.columns, column: values})

    def followed_by(self, other: "Table") -> "Table":
        used = [name for name in self.schema.columns if name in self.columns or name in other.columns]
        rows = np.array([*self.rows, *map(other.row, range(len(other)))], dtype=object)
        return replace(self, columns={name: np.concatenate([self[name], other[name]]) for name in used}, rows=rows)

    def to_frame(self) -> pd.DataFrame:
        frame = {}
        for name, spec in self.schema.columns.items():
            if name in self.columns:
                values = np.where(self.stated(name), self[name], np.array(None)) if spec.is_text else self[name].copy()
                frame[name] = pd.Series(values).astype(
                    {"flag": "boolean", "period": "Int64"}.get(spec.kind, values.dtype)
                )
        return pd.DataFrame(frame)


class Note(str):
    """A notice that only says how a file was read. Any other notice is a warning."""


@dataclass
class Findings:
    """Collects what is wrong or suspect, so that one run reports it all."""

    problems: list[str] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    spoiled: set[str] = field(default_factory=set)  # tables with a problem; checks that would only echo it are skipped

    def problem(self, message: str, table: str = "") -> None:
        self.problems.append(message)
        self.spoiled.add(table)

    def notice(self, message: str) -> None:
        self.notices.append(message)

    def note(self, message: str) -> None:
        self.notices.append(Note(message))

    def each(self, items: Iterable[Any], describe: Callable[[Any], str], table: str = "") -> None:
        """A problem for each of the first items, and a count of the rest."""
        listed = items if isinstance(items, np.ndarray) else list(items)
        for item in listed[:SHOWN]:
            self.problem(describe(item), table)
        if len(listed) > SHOWN:
            self.problems[-1] += f" There are {len(listed) - SHOWN:,} more like this."

    def cells(self, table: Table, column: str, wrong: np.ndarray, why: str | Callable[[int], str]) -> None:
        def describe(row: int) -> str:
            return f"{table.cell(row, column)}: {why if isinstance(why, str) else why(row)}"

        self.each(np.flatnonzero(wrong), describe, table.name)

    def suspect(self, table: Table, column: str, odd: np.ndarray, why: Callable[[int], str]) -> None:
        """One notice for the first odd cell of a column, with a count of the others."""
        if len(rows := np.flatnonzero(odd)):
            self.notice(f"{table.cell(rows[0], column)}: {why(rows[0])}{table.likewise(rows)}")

    def raise_problems(self) -> None:
        if self.problems:
            raise InputError(*dict.fromkeys(self.problems))


def listing(names: Iterable[Any], most: int = 5) -> str:
    listed = [str(name) for name in names]
    return ", ".join(listed[:most]) + (f" and {len(listed) - most:,} more" if len(listed) > most else "")
