"""From a case's tables, with their wildcards and changes, to the arrays of a `Network`."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, is_dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from scenarios import limits
from scenarios.errors import InputError
from scenarios.network import Network
from scenarios.resolve import places
from scenarios.resolve.defaults import defaults_applied
from scenarios.resolve.disruptions import resolve_disruptions
from scenarios.resolve.lanes import resolve_lanes, resolve_tariffs
from scenarios.resolve.reach import check_reach
from scenarios.resolve.scope import Scope
from scenarios.resolve.state import resolve_state
from scenarios.resolve.suspects import warn_of_suspects
from scenarios.schema import HISTORY_TABLES, REQUIRED_TABLES
from scenarios.settings import Settings
from scenarios.table import Findings, Table

if TYPE_CHECKING:
    from scenarios.case import Case


@dataclass(frozen=True, eq=False)
class Resolved:
    network: Network
    notices: tuple[str, ...]
    defaults: tuple[str, ...]


def network_of(case: "Case") -> Network:
    """The case as arrays. It is worked out once for each case."""
    return case._resolved.network


def defaults_of(case: "Case") -> list[str]:
    """A sentence for each default that bears on the results."""
    return list(case._resolved.defaults)


def resolve(settings: Settings, tables: Mapping[str, Table], findings: Findings) -> Resolved:
    """Raises an `InputError` with every problem, those already in `findings` included."""
    for name in REQUIRED_TABLES:
        if name not in tables and name not in findings.spoiled:
            findings.problem(f"The case has no {name} table. Add {name}.csv, or a sheet or data frame so named.", name)
    tables = {name: Table.empty(name) for name in REQUIRED_TABLES} | dict(tables)
    tables = {name: table for name, table in tables.items() if name not in HISTORY_TABLES}
    try:
        products = places.names_in(tables["products"], "product", findings)
        all_places = places.places_in(tables, findings)
        scope = Scope(settings, tables, findings, products, all_places, _periods(settings, tables, findings))
        if not (len(products) and len(all_places.sites) and len(all_places.markets)):
            raise InputError
        network = _network(scope)
    except InputError as refusal:
        raise InputError(*dict.fromkeys([*findings.problems, *refusal.problems])) from None
    check_reach(scope, network)
    findings.raise_problems()
    warn_of_suspects(scope, network)
    _freeze(network)
    return Resolved(network, tuple(dict.fromkeys(findings.notices)), defaults_applied(scope, network))


def _periods(settings: Settings, tables: Mapping[str, Table], findings: Findings) -> int:
    timed = [table for table in tables.values() if "period" in table.columns]
    periods = settings.periods or int(max([1, *(np.nanmax(table["period"], initial=1) for table in timed)]))
    if periods > limits.PERIODS or periods * settings.period_days > limits.HORIZON_DAYS:
        raise InputError(
            f"The case is too large: it has {periods:,} periods of {settings.period_days:,} days, and the limits are "
            f"{limits.PERIODS:,} periods and {limits.HORIZON_DAYS:,} days. Lower the setting periods."
        )
    for table in timed:
        if len(late := np.flatnonzero(table["period"] > periods)):
            findings.problem(
                f"{table.cell(late[0], 'period')}: {table['period'][late[0]]:g} is after the last period, {periods}. "
                f"Raise the setting periods, or delete the row.{table.likewise(late)}"
            )
    return periods


def _network(scope: Scope) -> Network:
    demand, _ = places.resolve_quantities(scope, "demand")
    returns, has_returns = places.resolve_quantities(scope, "returns")
    product_values = places.product_values(scope)
    products = places.resolve_products(scope, product_values, has_returns)
    operations, stock = places.resolve_operations(scope)
    sites, lat, lon = places.resolve_sites(scope)
    tariffs = resolve_tariffs(scope, products.value)
    lanes = resolve_lanes(scope, lat, lon, product_values["weight_kg"], tariffs)
    return Network(
        settings=scope.settings,
        products=products,
        sites=sites,
        markets=scope.places.labels[len(sites.names) :],
        countries=scope.places.countries.labels,
        country=scope.places.country,
        lat=lat,
        lon=lon,
        operations=operations,
        lanes=lanes,
        tariffs=tariffs,
        demand=demand,
        returns=returns,
        state=resolve_state(scope, sites, stock),
        disruptions=resolve_disruptions(scope, lanes, product_values["warranty_days"]),
    )


def _freeze(value: Any) -> None:
    """The network is shared by all who ask for it, so a write to it has to fail."""
    if isinstance(value, np.ndarray):
        value.flags.writeable = False
    elif is_dataclass(value):
        for field in fields(value):
            _freeze(getattr(value, field.name))
    elif isinstance(value, tuple) and value and is_dataclass(value[0]):
        for item in value:
            _freeze(item)
