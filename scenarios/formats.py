"""The oldest case format that holds a case, so that an older version opens all that it would read rightly."""

from collections.abc import Mapping
from typing import Any

from scenarios.resolve.names import split_prefix
from scenarios.schema import FORMAT_2_TABLES, SCHEMAS
from scenarios.settings import Change, Settings
from scenarios.table import Table

_NEW_SETTINGS = {
    "planning": {"serve_all", "carrying_pct", "co2_price", "max_co2_t"},
    "execution": {"policy"},
    "study": {"same_within_pct"},
}


def format_of(settings: Settings, tables: Mapping[str, Table]) -> int:
    scenarios = settings.scenarios.values()
    patches = [settings.model_dump(exclude_unset=True), *(scenario.settings for scenario in scenarios)]
    changes = [*settings.changes, *(change for scenario in scenarios for change in scenario.changes)]
    rows = [row for scenario in scenarios for row in scenario.disruptions]
    has_new_settings = any(
        names & set(patch.get(section, ())) for patch in patches for section, names in _NEW_SETTINGS.items()
    )
    return max(
        2 if has_new_settings else 1,
        *map(_format_of_table, tables.values()),
        *map(_format_of_change, changes),
        *(_format_of_cell("disruptions", column, value) for row in rows for column, value in row.items()),
    )


def _format_of_table(table: Table) -> int:
    cells = [
        (name, value) for name in table.columns for value in (set(table[name]) if name in ("type", "target") else [0])
    ]
    return max([1 + (table.name in FORMAT_2_TABLES), *(_format_of_cell(table.name, *cell) for cell in cells)])


def _format_of_change(change: Change) -> int:
    cells = [(change.column, change.set), *change.where.items()]
    return max([1 + (change.table in FORMAT_2_TABLES), *(_format_of_cell(change.table, *cell) for cell in cells)])


def _format_of_cell(table: str, column: str, value: Any) -> int:
    spec = SCHEMAS[table].columns.get(column)
    by_origin = column == "target" and split_prefix(str(value))[0] == "origin"
    return max(1 if spec is None else spec.since, 1 + (by_origin or (column, value) == ("type", "supplier")))
