"""The names that a case defines, and what a name in a cell refers to."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from scenarios.errors import suggest
from scenarios.network import Flags, Ints
from scenarios.resolve.wildcards import BLANK, NAME, TYPE, UNKNOWN, Key
from scenarios.table import Findings, Table, fold, show, squeeze

TYPES = ("plant", "warehouse", "market", "supplier")
PLANT, WAREHOUSE, MARKET, SUPPLIER = range(4)
SITE_TYPES = ("plant", "warehouse", "supplier")
Reading = tuple[int, int]  # a level and a code


def type_code(text: str) -> int | None:
    word = fold(text).removeprefix("type:").strip().removesuffix("s")
    return TYPES.index(word) if word in TYPES else None


def split_prefix(text: str) -> tuple[str, str]:
    """`market:Lyon` as ("market", "Lyon"), and a name without a prefix as ("", name)."""
    prefix, colon, rest = text.partition(":")
    known = colon and fold(prefix) in ("site", "market", "country", "product", "type", "mode", "origin")
    return (fold(prefix), rest.strip()) if known else ("", text)


class Names:
    """The names of one kind of thing, in their first spelling. Letter case and spacing do not count."""

    def __init__(self, noun: str, spellings: Iterable[str]) -> None:
        first: dict[str, str] = {}
        for spelling in dict.fromkeys(spellings):
            first.setdefault(fold(spelling), spelling)
        self.noun, self.labels = noun, tuple(first.values())
        self._codes = {name: code for code, name in enumerate(first)}

    def __len__(self) -> int:
        return len(self.labels)

    @cached_property
    def _loose(self) -> dict[str, int | None]:
        codes: dict[str, int | None] = {}
        for code, name in enumerate(map(squeeze, self.labels)):
            codes[name] = None if name in codes else code
        return codes

    def exact(self, text: str) -> int | None:
        return self._codes.get(fold(text))

    def find(self, text: str) -> int | None:
        if (code := self.exact(text)) is not None:
            return code
        prefix, rest = split_prefix(text)
        if prefix == self.noun:
            return self.find(rest)
        return self._loose.get(squeeze(text)) if squeeze(text) else None

    def unknown(self, text: str) -> str:
        return unknown_name(self.noun, text, self.labels)

    def key(self, table: Table, column: str, axis: int, findings: Findings, types: Ints | None = None) -> Key:
        """A column of these names. With `types`, a cell may name a type too."""
        index, texts = pd.factorize(table[column])
        readings = np.array([self._read(text, types is not None) for text in texts], dtype=np.int64).reshape(-1, 2)
        level, code = readings[index].T
        if len(self):  # otherwise the defining table is missing, which has been reported
            report_once(table, column, index, level == UNKNOWN, lambda row: self.unknown(texts[index[row]]), findings)
        return Key(column, axis, level, code, self.labels, np.arange(len(self)), types)

    def _read(self, text: str, typed: bool) -> Reading:
        if not text:
            return BLANK, 0
        if (code := self.find(text)) is not None:
            return NAME, code
        if typed and (code := type_code(text)) in (PLANT, WAREHOUSE, SUPPLIER):
            return TYPE, code or 0
        return UNKNOWN, 0


def unknown_name(noun: str, text: str, known: Iterable[str]) -> str:
    known = [name for name in known if name]
    if fold(text) in ("all", "any", "*"):
        mend = "Leave the cell blank to mean all."
    elif fold(text) in ("total", "totals", "grand total", "sum", "subtotal"):
        mend = "Delete rows and columns of totals."
    elif padded := [name for name in known if name.lstrip("0") == text.lstrip("0")]:
        mend = f'Did you mean "{padded[0]}"? A spreadsheet keeps leading zeros in cells formatted as text.'
    else:
        mend = suggest(text, known)
    return f"no {noun} {show(text)}. {mend}"


def report_once(
    table: Table, column: str, index: Ints, wrong: Flags, why: Callable[[int], str], findings: Findings
) -> None:
    """Report each wrong text at its first row. `index` numbers the different texts."""
    if not wrong.any():
        return
    rows = np.flatnonzero(wrong)
    _, first = np.unique(index[rows], return_index=True)

    def describe(at: int) -> str:
        row = rows[first[at]]
        return f"{table.cell(row, column)}: {why(row)}{table.likewise(rows[index[rows] == index[row]])}"

    findings.each(np.argsort(first), describe, table.name)


@dataclass(frozen=True, eq=False)
class Places:
    """Sites, then markets."""

    sites: Names
    markets: Names
    countries: Names
    types: Ints
    country: Ints

    @cached_property
    def labels(self) -> tuple[str, ...]:
        """A label of its own for each place: a market that shares a site's name is marked."""
        labels = list(self.sites.labels)
        for name in self.markets.labels:
            label = name
            while self.sites.exact(label) is not None or (label != name and self.markets.exact(label) is not None):
                label += " (market)"
            labels.append(label)
        return tuple(labels)

    def readings(self, text: str) -> list[Reading]:
        """Everything that the end of a lane may stand for."""
        if not text:
            return [(BLANK, 0)]
        prefix, kind = split_prefix(text)[0], type_code(text)
        site, market = self.sites.exact(text), self.markets.exact(text)
        if site is None and market is None and kind is None:
            site, market = self.sites.find(text), self.markets.find(text)
            if market is None and not prefix and fold(text).endswith(" (market)"):
                market = self.markets.find(text[: -len("(market)")])
        found = [(NAME, site)] if site is not None else []
        found += [(NAME, len(self.sites) + market)] if market is not None else []
        if kind is None:
            return found
        no_others = found and np.flatnonzero(self.types == kind).tolist() in ([], [code for _, code in found])
        return found if no_others else [*found, (TYPE, kind)]

    def members(self, reading: Reading) -> Flags:
        level, code = reading
        if level == BLANK:
            return np.ones(len(self.types), dtype=bool)
        return (self.types if level == TYPE else np.arange(len(self.types))) == code

    def spelled_out(self, reading: Reading) -> str:
        """A spelling that has this reading only."""
        level, code = reading
        if level == TYPE:
            return f"type:{TYPES[code]}"
        sites = len(self.sites)
        return f"site:{self.sites.labels[code]}" if code < sites else f"market:{self.markets.labels[code - sites]}"

    def unknown(self, text: str) -> str:
        return unknown_name("site or market", text, [*self.sites.labels, *self.markets.labels, *TYPES])
