"""The rows of the disruptions table, and what each one strikes."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from scenarios.network import Disruption, Flags, Floats, Lanes
from scenarios.resolve.names import MARKET, PLANT, TYPES, WAREHOUSE, split_prefix, type_code, unknown_name
from scenarios.resolve.scope import Scope, by_name
from scenarios.table import Table, fold, show

AT_MOST_ALL = ("outage", "stock_loss", "demand_slump", "bad_batch", "recall")
AT_ONCE = ("stock_loss", "recall")
ON_LANES = ("slowdown", "freight_cost", "tariff")
STRIKES = {
    "outage": (PLANT, WAREHOUSE),
    "stock_loss": (PLANT, WAREHOUSE),
    "production_cost": (PLANT,),
    "bad_batch": (PLANT,),
    "demand_surge": (MARKET,),
    "demand_slump": (MARKET,),
    "recall": (MARKET,),
}
_ARROW = re.compile(r"\s*(<>|<->|↔|->|→|>)\s*")


class _Fault(Exception):
    """A column, and what is wrong with it."""


@dataclass(frozen=True, eq=False)
class _Meaning:
    """One thing that a word in a target may stand for."""

    kind: str  # site, market, country, product, type or all
    spelling: str
    places: Flags
    products: Flags | bool = True


@dataclass(frozen=True, eq=False)
class _Strike:
    meanings: tuple[_Meaning, ...]
    places: Flags
    lanes: Flags
    products: Flags

    def same_as(self, other: "_Strike") -> bool:
        return all(
            np.array_equal(getattr(self, part), getattr(other, part)) for part in ("places", "lanes", "products")
        )


def resolve_disruptions(scope: Scope, lanes: Lanes, warranty_days: Floats) -> tuple[Disruption, ...]:
    table, findings = scope.table("disruptions"), scope.findings
    if not len(table):
        return ()
    was_spoiled = "disruptions" in findings.spoiled
    columns = {name: table[name] if spec.is_text else table.filled(name) for name, spec in table.schema.columns.items()}
    triggers = _triggers(scope, table)
    found: list[Disruption] = []
    for index in np.flatnonzero(table.stated("name") & table.stated("kind")).tolist():
        row = {name: values[index] for name, values in columns.items()} | {"after": triggers[index]}
        for column, why in [] if was_spoiled else _faults(row, bool(table["after"][index])):
            findings.problem(f"{table.cell(index, column)}: {why}", table.name)
        try:
            strike = _strike(scope, lanes, row)
        except _Fault as fault:
            if not findings.spoiled & {"sites", "markets", "products", "lanes"}:
                findings.problem(f"{table.cell(index, fault.args[0])}: {fault.args[1]}", table.name)
        else:
            found += _for_each_site(scope, lanes, _disruption(scope, row, strike, warranty_days), strike)
    horizon = scope.periods * scope.settings.period_days
    findings.suspect(
        table, "start_day", table["start_day"] >= horizon, lambda row: f"it starts after the last day, {horizon - 1}."
    )
    instant = (columns["days"] + columns["recovery_days"] == 0) & ~np.isin(columns["kind"], AT_ONCE)
    findings.suspect(table, "days", instant, lambda row: "it lasts 0 days, so nothing happens. Give its length.")
    if len({disruption.name for disruption in found}) < len(found) and table.name not in findings.spoiled:
        findings.problem(f'{table.source}: a row is named like "name (site)" of a row for each site. Rename it.')
    return tuple(found)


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
    if row["severity_pct"] > 100 and kind in AT_MOST_ALL:
        faults.append(("severity_pct", f"{row['severity_pct']:g} is more than all. For {kind}, write at most 100."))
    if row["days_spread_pct"] > 0 and row["days_law"] == "fixed":
        faults.append(
            ("days_spread_pct", "a fixed length has no spread. Leave it blank, or set days_law to lognormal.")
        )
    if kind != "slowdown" and row["delay_days"] > 0:
        faults.append(("delay_days", f"only a slowdown has a delay, and this is {kind}. Did you mean after_days?"))
    return faults


def _meanings(scope: Scope, text: str) -> list[_Meaning]:
    places = scope.places
    everywhere = np.ones(len(places.types), dtype=bool)
    if not text:
        return [_Meaning("all", "", everywhere)]
    found = []
    for reading in places.readings(text):
        spelling = places.spelled_out(reading)
        found.append(_Meaning(split_prefix(spelling)[0], spelling, places.members(reading)))
    if (code := places.countries.find(text)) is not None:
        found.append(_Meaning("country", f"country:{places.countries.labels[code]}", places.country == code))
    if (code := scope.products.find(text)) is not None:
        only = np.arange(len(scope.products)) == code
        found.append(_Meaning("product", f"product:{scope.products.labels[code]}", everywhere, only))
    return found


def _strike(scope: Scope, lanes: Lanes, row: dict[str, Any]) -> _Strike:
    places, target, kind = scope.places, row["target"], row["kind"]
    try:
        products = by_name(scope.products)(row["product"]) if row["product"] else np.ones(len(scope.products), bool)
    except ValueError as reason:
        raise _Fault("product", str(reason)) from None
    parts = [target] if _meanings(scope, target) else _ARROW.split(target, maxsplit=1)
    ends = [_meanings(scope, part) for part in parts[::2]]
    for text, meanings in zip(parts[::2], ends, strict=True):
        if not meanings:
            known = [*places.labels, *places.countries.labels, *scope.products.labels, *TYPES]
            raise _Fault("target", unknown_name("site, market, country or product", text, known))
    if len(ends) == 1:
        options = [_around(scope, lanes, kind, meaning, products) for meaning in ends[0]]
    else:
        both_ways = parts[1] in ("<>", "<->", "↔")
        options = [_between(lanes, kind, (start, end), both_ways, products) for start in ends[0] for end in ends[1]]
    if kind == "tariff":
        dutiable = ~lanes.is_return & (places.country[lanes.origin] != places.country[lanes.destination])
        options = [replace(option, lanes=option.lanes & dutiable) for option in options]
    options = [option for option in options if (option.places.any() or option.lanes.any()) and option.products.any()]
    if not options:
        raise _Fault("target", f"{show(target)} has nothing that {kind} can strike. {_what_it_strikes(kind)}")
    if not all(option.same_as(options[0]) for option in options):
        arrow = f" {parts[1]} " if parts[1:] else ""
        spellings = [arrow.join(meaning.spelling for meaning in option.meanings) for option in options]
        raise _Fault("target", f"{show(target)} has more than one meaning. Write {' or '.join(spellings)}.")
    return options[0]


def _what_it_strikes(kind: str) -> str:
    if kind in ON_LANES:
        return f"Name lanes that exist{' and carry new goods across a border' * (kind == 'tariff')}, or their ends."
    nouns = " or ".join(TYPES[code] for code in STRIKES[kind])
    return f"Name a {nouns}, or a country that has one{', or lanes that exist' * (kind == 'outage')}."


def _around(scope: Scope, lanes: Lanes, kind: str, meaning: _Meaning, products: Flags) -> _Strike:
    places, struck = np.zeros_like(meaning.places), np.zeros_like(lanes.is_return)
    if kind not in ON_LANES:
        places = meaning.places & np.isin(scope.places.types, STRIKES[kind])
    elif kind == "tariff" and meaning.kind == "country":
        struck = meaning.places[lanes.destination]
    else:
        struck = meaning.places[lanes.origin] | meaning.places[lanes.destination]
    return _Strike((meaning,), places, struck, products & meaning.products)


def _between(lanes: Lanes, kind: str, ends: tuple[_Meaning, _Meaning], both_ways: bool, products: Flags) -> _Strike:
    start, end = ends
    struck = start.places[lanes.origin] & end.places[lanes.destination]
    if both_ways:
        struck |= end.places[lanes.origin] & start.places[lanes.destination]
    possible = kind in (*ON_LANES, "outage") and "product" not in (start.kind, end.kind)
    return _Strike(ends, np.zeros_like(start.places), struck & possible, products)


def _disruption(scope: Scope, row: dict[str, Any], strike: _Strike, warranty_days: Floats) -> Disruption:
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
    )


def _for_each_site(scope: Scope, lanes: Lanes, disruption: Disruption, strike: _Strike) -> list[Disruption]:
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
