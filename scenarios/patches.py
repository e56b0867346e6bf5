"""Scenarios and changes in their plain spelling, so that the same patch is the same however it was written."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from scenarios.changes import changed_rows, checked
from scenarios.reading.tables import read_rows
from scenarios.settings import Change, Scenario, Settings
from scenarios.table import Findings, Table, fold, show, squeeze

RESERVED = ("base", "calm")
CALM = {
    "uncertainty": {
        "random_demand": False,
        "random_returns": False,
        "transit_spread_pct": 0,
        "end_estimate_error_pct": 0,
    },
    "execution": {"safety_days": 0},
}
_NOT_FOR_SCENARIOS = ("scenarios", "changes", "applied_scenarios", "format", "reading", "start_date", "study")


def plain_scenarios(settings: Settings, findings: Findings) -> Settings:
    """Without the scenarios that no case could take, which are reported."""
    scenarios: dict[str, Scenario] = {}
    for name, scenario in settings.scenarios.items():
        own = Findings()
        if squeeze(name) in (*RESERVED, "", *map(squeeze, scenarios)):
            own.problem("its name is taken. Choose another.")
        for key in set(scenario.settings) & set(_NOT_FOR_SCENARIOS):
            own.problem(f"a scenario cannot set {key}. Delete it from the scenario's settings.")
        changes = tuple(plain for change in scenario.changes if (plain := checked(change, own)))
        rows = _as_dicts(disruption_rows(_named(scenario.disruptions, name), own))
        for problem in own.problems:
            findings.problem(f"Scenario {show(name)}: {problem}")
        if not own.problems:
            plain_parts = {"changes": changes, "disruptions": rows}
            scenarios[name] = scenario.model_copy(update={key: part for key, part in plain_parts.items() if part})
    return settings.model_copy(update={"scenarios": scenarios}) if settings.scenarios else settings


def scenarios_in(text: str, known: Iterable[str]) -> list[str]:
    """The names that "+" combines in a text, as `known` spells them. A name may have a "+" of its own.

    The reading with the fewest unknown names is taken, and then that with the fewest names. Unknown ones stay as given.
    """
    spellings, pieces = {squeeze(name): name for name in known}, text.split("+")

    def faults(names: list[str]) -> tuple[int, int]:
        return sum(name.count("+") + 1 for name in names if squeeze(name) not in spellings), len(names)

    best: list[list[str]] = [[]]  # for each number of pieces
    for end in range(1, len(pieces) + 1):
        best.append(min(([*best[start], "+".join(pieces[start:end])] for start in range(end)), key=faults))
    return [spellings.get(squeeze(name), name.strip()) for name in best[-1]]


def _named(rows: tuple[dict[str, Any], ...], scenario: str) -> list[dict[str, Any]]:
    """A row without a name takes the scenario's."""
    return [
        row if "name" in map(squeeze, row) else {"name": f"{scenario} {at}" if len(rows) > 1 else scenario, **row}
        for at, row in enumerate(rows, start=1)
    ]


def disruption_rows(rows: Iterable[Mapping[str, Any]], findings: Findings) -> Table:
    addressed = {f"added disruption {at}": row for at, row in enumerate(rows, start=1)}
    for address, row in addressed.items():
        if not isinstance(row, Mapping) or not row:
            findings.problem(f"{address}: {show(row)} is not a row. Give a dict with its name, kind and so on.")
    usable = {address: row for address, row in addressed.items() if isinstance(row, Mapping)}
    return read_rows("disruptions", usable, findings) if usable else Table.empty("disruptions")


def scenario_disruptions(settings: Settings) -> Table | None:
    rows = [row for scenario in settings.scenarios.values() for row in scenario.disruptions]
    return disruption_rows(rows, Findings()) if rows else None


def _as_dicts(table: Table) -> tuple[dict[str, Any], ...]:
    stated = {name: table.stated(name) for name in table.columns}
    cells = {name: table[name].tolist() for name in table.columns}
    return tuple({name: cells[name][row] for name in cells if stated[name][row]} for row in range(len(table)))


def without_orphans(tables: Mapping[str, Table]) -> dict[str, Table]:
    """A disruption that follows one which `calm` has dropped never starts."""
    tables = dict(tables)
    table = tables.pop("disruptions", Table.empty("disruptions"))
    while len(table):
        triggers = {"", *map(fold, table["name"])}
        if (can_start := np.array([fold(name) in triggers for name in table["after"]])).all():
            return tables | {"disruptions": table}
        table = table.take(can_start)
    return tables


def without_safety_days(
    settings: Settings, tables: Mapping[str, Table], kept: list[Change]
) -> tuple[Settings, dict[str, Table]]:
    """`calm` clears the operations' own safety days, and their changes but for those in `kept`."""
    tables = dict(tables)
    if (table := tables.get("operations")) is not None:
        tables["operations"] = replace(table, columns={n: v for n, v in table.columns.items() if n != "safety_days"})
    changes = tuple(change for change in settings.changes if change.column != "safety_days" or change in kept)
    return settings.model_copy(update={"changes": changes}) if changes != settings.changes else settings, tables


def with_changes_made(
    settings: Settings, tables: Mapping[str, Table], changes: Iterable[Change], findings: Findings
) -> tuple[Settings, dict[str, Table]]:
    """A change of disruptions or projects edits their rows at once. The others wait until values are resolved."""
    tables, waiting = dict(tables), list(settings.changes)
    for change in [plain for change in changes if (plain := checked(change, findings))]:
        if change.table not in ("disruptions", "projects"):
            waiting.append(change)
            continue
        may_miss = change.table == "disruptions" and "calm" in settings.applied_scenarios
        table = changed_rows(change, tables.get(change.table, Table.empty(change.table)), findings, may_miss)
        if change.table in tables:
            tables[change.table] = table
    return settings.model_copy(update={"changes": tuple(waiting)}) if waiting else settings, tables
