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
    is_new = (
        any(names & set(patch.get(section, ())) for patch in patches for section, names in _NEW_SETTINGS.items())
        or any(map(_table_is_new, tables.values()))
        or any(map(_change_is_new, changes))
        or any(_is_new("disruptions", column, value) for row in rows for column, value in row.items())
    )
    return 2 if is_new else 1


def _table_is_new(table: Table) -> bool:
    cells = [
        (name, value) for name in table.columns for value in (set(table[name]) if name in ("type", "target") else [0])
    ]
    return table.name in FORMAT_2_TABLES or any(_is_new(table.name, *cell) for cell in cells)


def _change_is_new(change: Change) -> bool:
    cells = [(change.column, change.set), *change.where.items()]
    return change.table in FORMAT_2_TABLES or any(_is_new(change.table, *cell) for cell in cells)


def _is_new(table: str, column: str, value: Any) -> bool:
    spec = SCHEMAS[table].columns.get(column)
    by_origin = column == "target" and split_prefix(str(value))[0] == "origin"
    return (spec is not None and spec.since > 1) or by_origin or (column, value) == ("type", "supplier")
