"""What every step of resolving needs: the tables, the names, and the changes in force."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from scenarios.changes import changed_values, choices_of, describe
from scenarios.errors import suggest
from scenarios.limits import check_size
from scenarios.network import Flags, Ints
from scenarios.resolve.names import SITE_TYPES, Names, Places, type_code
from scenarios.resolve.wildcards import BLANK, NAME, UNKNOWN, Key, Matcher
from scenarios.settings import Change, Settings
from scenarios.table import Findings, Table, show

NOT_IN_PAPER = (
    *("shortage_cost", "scrap_pct", "warranty_days", "failure_shape", "failure_scale_days"),
    *("repair_capacity", "storage_capacity", "opening_days", "expansion_days", "expansion_minimum"),
    *("price", "late_delivery_cost", "handling_cost", "capacity_use", "planned_capacity", "lanes.capacity"),
    *("co2_kg", "repair_co2_kg", "remanufacture_co2_kg", "co2_kg_per_tonne_km"),
)
_BLOCK_CELLS = 1_000_000
Chooser = Callable[[str], Flags]  # the cells along an axis that a name selects; raises ValueError with the reason


@dataclass(frozen=True, eq=False)
class Scope:
    settings: Settings
    tables: Mapping[str, Table]
    findings: Findings
    products: Names
    places: Places
    periods: int
    defaults: list[str] = field(default_factory=list)
    cut_off: list[str] = field(default_factory=list)  # the problems that say that a market cannot be reached
    forgiving: bool = False
    foreseen: Table | None = None  # the disruptions of the case's scenarios

    @property
    def is_paper(self) -> bool:
        return self.settings.rules == "paper"

    @property
    def site_types(self) -> Ints:
        return self.places.types[: len(self.places.sites)]

    def not_in_paper(self, what: str) -> None:
        self.findings.notice(f"{what} is ignored, as paper rules have no such thing.")

    def blocks(self, count: int, width: int = 1) -> Iterator[slice]:
        """Runs of `count` things, each of `width` cells in every period, that are short enough to look at in one go."""
        step = max(_BLOCK_CELLS // (self.periods * width), 1)
        return (slice(start, start + step) for start in range(0, count, step))

    def table(self, name: str) -> Table:
        return self.tables[name] if name in self.tables else Table.empty(name)

    def period_key(self, table: Table, axis: int) -> Key:
        period = np.nan_to_num(table["period"]).astype(np.int64)
        level = np.where(period > self.periods, UNKNOWN, np.where(period > 0, NAME, BLANK))
        return Key("period", axis, level, period - 1, range(1, self.periods + 1), np.arange(self.periods))

    def product_and_period(self, table: Table, axis: int) -> list[Key]:
        return [self.products.key(table, "product", axis, self.findings), self.period_key(table, axis + 1)]

    def choosers(self, axis: int) -> dict[str, tuple[int, Chooser]]:
        """For `where`: products on an axis, and periods on the next."""
        return {"product": (axis, by_name(self.products)), "period": (axis + 1, self._choose_periods)}

    def site_key(self, table: Table) -> Key:
        return self.places.sites.key(table, "site", 0, self.findings, self.site_types)

    def site_choosers(self) -> dict[str, tuple[int, Chooser]]:
        sites, types = self.places.sites, self.site_types

        def by_type(text: str) -> Flags:
            if type_code(text) is None:
                raise ValueError(f"no type {show(text)}. {suggest(text, SITE_TYPES)}")
            return types == type_code(text)

        def by_site(text: str) -> Flags:
            return by_type(text) if sites.find(text) is None and type_code(text) is not None else by_name(sites)(text)

        by_country = by_name(self.places.countries, self.places.country[: len(sites)])
        return {"site": (0, by_site), "type": (0, by_type), "country": (0, by_country)}

    def market_choosers(self) -> dict[str, tuple[int, Chooser]]:
        by_country = by_name(self.places.countries, self.places.country[len(self.places.sites) :])
        return {"market": (0, by_name(self.places.markets)), "country": (0, by_country)}

    def _choose_periods(self, text: str) -> Flags:
        span = re.fullmatch(r"(\d{1,9})(?:\s*(?:-|–|\.\.|to)\s*(\d{1,9}))?", text)
        if not span or not 1 <= int(span[1]) <= int(span[2] or span[1]):
            raise ValueError(f'{show(text)} is not a period. Write a number from 1, or a range such as "7-12".')
        period = np.arange(1, self.periods + 1)
        return (int(span[1]) <= period) & (period <= int(span[2] or span[1]))


def by_name(names: Names, codes: Ints | None = None) -> Chooser:
    def choose(text: str) -> Flags:
        if (code := names.find(text)) is None:
            raise ValueError(names.unknown(text))
        return (np.arange(len(names)) if codes is None else codes) == code

    return choose


def with_one_more(key: Key) -> Key:
    """With a last cell for "any other", which only a blank matches."""
    return replace(key, names=np.arange(len(key.labels) + 1))


class Values:
    """The resolved columns of one table, with the changes in force applied to them."""

    def __init__(
        self,
        scope: Scope,
        table: Table,
        keys: Sequence[Key],
        choosers: Mapping[str, tuple[int, Chooser]],
    ) -> None:
        self.scope, self.table, self.choosers = scope, table, choosers
        self.matcher = Matcher(table, keys, scope.findings)
        self.findings = scope.findings  # for what is said about changes

    @property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(*(index.shape for index in self.matcher.cells))

    def at(self, *cells: Ints) -> "Values":
        """For these cells only: an index for each axis."""
        view = copy(self)
        view.matcher = self.matcher.at(*cells)
        return view

    def along(self, *cells: Ints) -> "Values":
        """Arrays [cell, T], for a list of cells on the axes before the periods'."""
        return self.at(*(index[:, None] for index in cells), np.arange(self.scope.periods)[None, :])

    def quietly(self) -> "Values":
        """For a first look, from which it cannot be told whether a change has any effect."""
        view = copy(self)
        view.findings = Findings()
        return view

    def __getitem__(self, column: str) -> np.ndarray:
        return self.full(self.compact(column))

    def full(self, values: np.ndarray) -> np.ndarray:
        return np.broadcast_to(values, self.shape)

    def compact(self, column: str, otherwise: Any = None) -> np.ndarray:
        """A column with length 1 along the axes on which it does not vary. `otherwise` fills in for NaN."""
        if self.ignores(column):
            return np.full((1,) * len(self.shape), self.table.schema.columns[column].default)
        values = self.matcher.values(column)
        return self.changed(column, values if otherwise is None else np.where(np.isnan(values), otherwise, values))

    def ignores(self, column: str) -> bool:
        ignored = self.scope.is_paper and (column in NOT_IN_PAPER or f"{self.table.name}.{column}" in NOT_IN_PAPER)
        if ignored and (column in self.table.columns or self.changes(column)):
            self.changed(column, self.matcher.values(column))  # a mistake in it is still one
            self.scope.not_in_paper(f"{self.table.source}: {column}")
        return ignored

    def stated(self, column: str) -> Flags:
        """The cells to which a row or a change gives a value."""
        stated = self.matcher.among(self.table.stated(column)).matched()
        for change in self.changes(column):
            if change.set is not None:
                stated = stated | self.selection(change)
        return stated

    def filled_pairs(self, column: str, noun: str) -> Ints:
        """The cells of the first two axes, as first * size of second + second, that may hold more than 0."""
        first, second = self.matcher.keys[:2]
        rows = np.flatnonzero(self.table[column] > 0)
        both = (first.level * first.radix + first.code) * 3 * second.radix + second.level * second.radix + second.code
        rows = rows[(first.level[rows] != UNKNOWN) & (second.level[rows] != UNKNOWN)]
        rows = rows[np.unique(both[rows], return_index=True)[1]]
        at, down = first.spread(rows, noun)
        at, across = second.spread(rows[at], noun)
        found = [down[at] * len(second.names) + across]
        for change in [change for change in self.changes(column) if change.set]:
            chosen = self.chosen(change)
            down, across = (np.flatnonzero(chosen.get(key.axis, key.names >= 0)) for key in (first, second))
            check_size(**{noun: len(down) * len(across)})
            found.append((down[:, None] * len(second.names) + across).ravel())
        pairs = np.unique(np.concatenate(found))
        check_size(**{noun: len(pairs)}, periods=self.scope.periods)
        return pairs

    def changes(self, column: str) -> list[Change]:
        changes = self.scope.settings.changes
        return [change for change in changes if (change.table, change.column) == (self.table.name, column)]

    def changed(self, column: str, values: np.ndarray, changes: Sequence[Change] | None = None) -> np.ndarray:
        for change in self.changes(column) if changes is None else changes:
            if all(chosen.any() for chosen in self.chosen(change).values()):
                values = changed_values(change, values, self.selection(change), self.findings)
        return np.floor(values + 0.5) if self.table.schema.columns[column].whole else values

    def selection(self, change: Change) -> Flags:
        """The cells that a change selects."""
        selected = np.ones((1,) * len(self.shape), dtype=bool)
        for axis, chosen in self.chosen(change).items():
            selected = selected & chosen[self.matcher.cells[axis]]
        return selected

    def chosen(self, change: Change) -> dict[int, Flags]:
        """What a change selects on each axis that it narrows, whether that is in use or not."""
        findings, too_late = self.scope.findings, False
        problems = len(findings.problems)
        by_axis: dict[int, Flags] = {}
        for key, given in change.where.items():
            if key not in self.choosers:
                findings.problem(f"{describe(change)}: where cannot use {show(key)}. {suggest(key, self.choosers)}")
                continue
            axis, choose = self.choosers[key]
            chosen = self._any_of(change, given, choose, self.matcher.sizes[axis])
            too_late |= key == "period" and not chosen.any()
            by_axis[axis] = by_axis.get(axis, True) & chosen
        if not all(chosen.any() for chosen in by_axis.values()) and len(findings.problems) == problems:
            if too_late:
                findings.notice(f"{describe(change)} has no effect: the last period is {self.scope.periods}.")
            else:
                findings.problem(f"{describe(change)}: it selects nothing. Widen its where.")
        return by_axis

    def _any_of(self, change: Change, given: Any, choose: Chooser, length: int) -> Flags:
        chosen = np.zeros(length, dtype=bool)
        for text in choices_of(given):
            try:
                chosen |= choose(text) if text else True
            except ValueError as reason:
                self.scope.findings.problem(f"{describe(change)}: {reason}")
        return chosen
