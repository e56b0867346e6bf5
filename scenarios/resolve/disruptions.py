"""The rows of the disruptions table."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from scenarios.kinds import KINDS
from scenarios.network import Disruption, Flags, Floats, Lanes
from scenarios.resolve.names import MARKET, Names, type_code, unknown_name
from scenarios.resolve.scope import Scope
from scenarios.resolve.targets import Fault, Strike, strike_of, unknown_names
from scenarios.table import Table, fold, show


def resolve_disruptions(
    scope: Scope, lanes: Lanes, carries_goods: Flags, warranty_days: Floats
) -> tuple[Disruption, ...]:
    table, findings = scope.table("disruptions"), scope.findings
    if not len(table):
        return ()
    was_spoiled = "disruptions" in findings.spoiled
    columns = {name: table[name] if spec.is_text else table.filled(name) for name, spec in table.schema.columns.items()}
    triggers = _triggers(scope, table)
    misnamed = report_unknown_names(scope, table, lanes.mode)
    found: list[Disruption] = []
    for index in np.flatnonzero(table.stated("name") & table.stated("kind")).tolist():
        row = {name: values[index] for name, values in columns.items()} | {"after": triggers[index]}
        for column, why in [] if was_spoiled else _faults(row, bool(table["after"][index])):
            findings.problem(f"{table.cell(index, column)}: {why}", table.name)
        if index in misnamed:
            continue
        try:
            strike = strike_of(scope, lanes, carries_goods, row)
        except Fault as fault:
            if not findings.spoiled & {"sites", "markets", "products", "lanes"}:
                findings.problem(f"{table.cell(index, fault.args[0])}: {fault.args[1]}", table.name)
        else:
            found += _for_each_site(scope, lanes, _disruption(scope, row, strike, warranty_days), strike)
    horizon = scope.periods * scope.settings.period_days
    findings.suspect(
        table, "start_day", table["start_day"] >= horizon, lambda row: f"it starts after the last day, {horizon - 1}."
    )
    at_once = [name for name, kind in KINDS.items() if kind.at_once]
    instant = (columns["days"] + columns["recovery_days"] == 0) & ~np.isin(columns["kind"], at_once)
    findings.suspect(table, "days", instant, lambda row: "it lasts 0 days, so nothing happens. Give its length.")
    if len({disruption.name for disruption in found}) < len(found) and table.name not in findings.spoiled:
        findings.problem(f'{table.source}: a row is named like "name (site)" of a row for each site. Rename it.')
    return tuple(found)


def report_unknown_names(scope: Scope, table: Table, modes: Iterable[str]) -> set[int]:
    """Report each target and product that names nothing in the case. Returns the rows that have one."""
    known_modes, rows = Names("mode", filter(None, modes)), set()
    for row, (target, product) in enumerate(zip(table["target"], table["product"], strict=True)):
        for column, why in unknown_names(scope, known_modes, target, product):
            scope.findings.problem(f"{table.cell(row, column)}: {why}", table.name)
            rows.add(row)
    return rows


def _triggers(scope: Scope, table: Table) -> list[str | None]:
    """The name of each row's trigger. Reports names that repeat, and triggers that are unknown or form a circle."""
    names = table["name"]
    first: dict[str, int] = {}
    for row, name in enumerate(names):
        if name and first.setdefault(fold(name), row) != row:
            why = f"{show(name)} is also the name in {table.row(first[fold(name)])}. Give each its own."
            scope.findings.problem(f"{table.cell(row, 'name')}: {why}", table.name)
    parents = [first.get(fold(name)) for name in table["after"]]
    for row in np.flatnonzero(table.stated("after")).tolist():
        chain, parent = {row: names[row]}, parents[row]
        while parent is not None and parent not in chain:
            chain[parent], parent = names[parent], parents[parent]
        if parents[row] is None:
            why = unknown_name("disruption", table["after"][row], names)
        elif parent == row == min(chain):
            why = f"{' after '.join([*chain.values(), names[row]])} is a circle. Give one a start_day or per_year."
        else:
            continue
        scope.findings.problem(f"{table.cell(row, 'after')}: {why}", table.name)
    return [None if parent is None else names[parent] for parent in parents]


def _faults(row: dict[str, Any], is_triggered: bool) -> list[tuple[str, str]]:
    faults, kind = [], row["kind"]
    starts = [name for name in ("start_day", "per_year") if not np.isnan(row[name])] + ["after"] * is_triggered
    if len(starts) != 1:
        given = f"it has {' and '.join(starts)}" if starts else "nothing says when it starts"
        faults.append((starts[-1] if starts else "start_day", f"{given}. Give one of start_day, per_year and after."))
    if row["severity_pct"] > 100 and KINDS[kind].at_most_all:
        faults.append(("severity_pct", f"{row['severity_pct']:g} is more than all. For {kind}, write at most 100."))
    if row["days_spread_pct"] > 0 and row["days_law"] == "fixed":
        faults.append(
            ("days_spread_pct", "a fixed length has no spread. Leave it blank, or set days_law to lognormal.")
        )
    if kind != "slowdown" and row["delay_days"] > 0:
        faults.append(("delay_days", f"only a slowdown has a delay, and this is {kind}. Did you mean after_days?"))
    return faults


def _disruption(scope: Scope, row: dict[str, Any], strike: Strike, warranty_days: Floats) -> Disruption:
    def given(column: str, otherwise: Any) -> Any:
        return otherwise if np.isnan(row[column]) else float(row[column])

    sites = len(scope.places.sites)
    return Disruption(
        name=row["name"],
        row=row["name"],
        kind=row["kind"],
        target=row["target"],
        sites=strike.places[:sites],
        markets=strike.places[sites:],
        lanes=strike.lanes,
        products=strike.products,
        days=float(row["days"]),
        severity=float(row["severity_pct"]) / 100,
        start_day=None if np.isnan(row["start_day"]) else int(row["start_day"]),
        per_year=given("per_year", 0.0),
        days_law=row["days_law"] or ("lognormal" if row["days_spread_pct"] > 0 else "fixed"),
        days_spread=float(row["days_spread_pct"]) / 100,
        recovery_days=int(row["recovery_days"]),
        delay_days=given("delay_days", None),
        after=row["after"],
        after_days=int(row["after_days"]),
        chance=float(row["chance_pct"]) / 100,
        failure_days=given("failure_days", 60.0),
        lookback_days=int(given("lookback_days", warranty_days[strike.products].max() or 365)),
        origin=strike.origin,
    )


def _for_each_site(scope: Scope, lanes: Lanes, disruption: Disruption, strike: Strike) -> list[Disruption]:
    """A random row for a type of site befalls each such site on its own."""
    meaning, *others = strike.meanings
    if others or meaning.kind != "type" or type_code(meaning.spelling) == MARKET or not disruption.per_year:
        return [disruption]
    names = scope.places.sites.labels
    singles = [
        replace(
            disruption,
            name=f"{disruption.name} ({names[site]})",
            target=names[site],
            sites=disruption.sites & (np.arange(len(names)) == site),
            lanes=disruption.lanes & ((lanes.origin == site) | (lanes.destination == site)),
        )
        for site in np.flatnonzero(meaning.places)
    ]
    return [single for single in singles if single.sites.any() or single.lanes.any()]
