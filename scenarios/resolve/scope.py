"""What every step of resolving needs: the tables, the names, and the changes in force."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from scenarios.changes import changed_values, choices_of, describe
from scenarios.errors import suggest
from scenarios.network import Flags, Ints
from scenarios.resolve.names import Names, Places, type_code
from scenarios.resolve.wildcards import BLANK, NAME, UNKNOWN, Key, Matcher
from scenarios.settings import Change, Settings
from scenarios.table import Findings, Table, show

NOT_IN_PAPER = (
    *("shortage_cost", "scrap_pct", "warranty_days", "failure_shape", "failure_scale_days"),
    *("repair_capacity", "storage_capacity", "opening_days", "expansion_days"),
)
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

    def site_choosers(self) -> dict[str, tuple[int, Chooser]]:
        sites = self.places.sites
        types = self.places.types[: len(sites)]

        def by_type(text: str) -> Flags:
            if type_code(text) is None:
                raise ValueError(f"no type {show(text)}. {suggest(text, ['plant', 'warehouse'])}")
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
        self.shape = tuple({key.axis: len(key.names) for key in keys}.values())

    def __getitem__(self, column: str) -> np.ndarray:
        return self.full(self.compact(column))

    def full(self, values: np.ndarray) -> np.ndarray:
        return np.broadcast_to(values, self.shape)

    def compact(self, column: str) -> np.ndarray:
        """A column with length 1 along the axes on which it does not vary."""
        values = self.changed(column, self.matcher.values(column))
        if self.scope.settings.rules == "paper" and column in NOT_IN_PAPER:
            if column in self.table.columns or self.changes(column):
                self.scope.findings.notice(
                    f"{self.table.source}: {column} is ignored, as paper rules have no such thing."
                )
            return np.full((1,) * len(self.shape), self.table.schema.columns[column].default)
        return values

    def changes(self, column: str) -> list[Change]:
        changes = self.scope.settings.changes
        return [change for change in changes if (change.table, change.column) == (self.table.name, column)]

    def changed(self, column: str, values: np.ndarray) -> np.ndarray:
        for change in self.changes(column):
            values = changed_values(change, values, self.selection(change), self.scope.findings)
        return np.floor(values + 0.5) if self.table.schema.columns[column].whole else values

    def selection(self, change: Change) -> Flags:
        """The cells that a change selects."""
        findings = self.scope.findings
        selected, problems = np.ones((1,) * len(self.shape), dtype=bool), len(findings.problems)
        too_late = False
        for key, given in change.where.items():
            if key not in self.choosers:
                findings.problem(f"{describe(change)}: where cannot use {show(key)}. {suggest(key, self.choosers)}")
                continue
            axis, choose = self.choosers[key]
            chosen = self._any_of(change, given, choose, self.shape[axis])
            too_late |= key == "period" and not chosen.any()
            selected = selected & chosen.reshape([-1 if at == axis else 1 for at in range(len(self.shape))])
        if not selected.any() and len(findings.problems) == problems:
            if too_late:
                findings.notice(f"{describe(change)} has no effect: the last period is {self.scope.periods}.")
            else:
                findings.problem(f"{describe(change)}: it selects nothing. Widen its where.")
        return selected

    def _any_of(self, change: Change, given: Any, choose: Chooser, length: int) -> Flags:
        chosen = np.zeros(length, dtype=bool)
        for text in choices_of(given):
            try:
                chosen |= choose(text) if text else True
            except ValueError as reason:
                self.scope.findings.problem(f"{describe(change)}: {reason}")
        return chosen
