"""Warnings about what is legal, but seldom meant."""

import numpy as np

from scenarios.network import Network
from scenarios.resolve.checks.atlas import identity, lies_in
from scenarios.resolve.places import address, great_circle_km
from scenarios.resolve.scope import Scope
from scenarios.table import Table, listing, show

_LARGEST_ODD_DUTY_PCT = 0.3


def warn_of_suspects(scope: Scope, network: Network) -> None:
    for table in scope.tables.values():
        _odd_cells(scope, table)
        _multiplied(scope, table)
    _odd_settings(scope)
    _idle_settings(scope, network)
    _free_goods(scope, network)
    _idle_tariffs(scope, network)
    _misplaced(scope, network)
    _unused(scope, network)
    _odd_countries(scope, network)


def _names(names: tuple[str, ...], which: np.ndarray | np.bool_) -> str:
    return listing(show(names[at]) for at in np.flatnonzero(which))


def _among(network: Network, products: np.ndarray) -> np.ndarray:
    return np.isin(np.arange(len(network.products.names)), products)


def _odd_cells(scope: Scope, table: Table) -> None:
    for name in table.columns:
        if name.endswith("_pct"):
            _fractions_as_percent(scope, table, name)
        elif table.schema.columns[name].whole:
            _part_days(scope, table, name)


def _multiplied(scope: Scope, table: Table) -> None:
    """A forgotten key column multiplies the volume."""
    if "quantity" in table.columns and len(table) and table.name != "bom":
        for key, names in ("market", scope.places.markets), ("product", scope.products):
            if key in table.schema.keys and key not in table.columns and len(names) > 1:
                scope.findings.notice(
                    f"{table.source}: no row names a {key}, so each of the {len(names):,} gets the full quantity."
                )


def _fractions_as_percent(scope: Scope, table: Table, name: str) -> None:
    values = table[name]
    odd = (values > 0) & ((values < 1) | ((values == 1) & (name == "severity_pct")))
    # Duties a little below 1% are common, and stand out only if there are no others.
    if name == "duty_pct" and (values > 1).any():
        odd &= values <= _LARGEST_ODD_DUTY_PCT
    scope.findings.suspect(
        table,
        name,
        odd,
        lambda row: f"{values[row]:g} means {values[row]:g}%. For {values[row] * 100:g}%, write {values[row] * 100:g}.",
    )


def _part_days(scope: Scope, table: Table, name: str) -> None:
    values = table[name]
    scope.findings.suspect(table, name, values % 1 > 0, lambda row: f"{values[row]:g} is rounded to whole days.")


def _odd_settings(scope: Scope) -> None:
    settings = scope.settings
    for section in ("planning", "uncertainty"):
        for name, value in getattr(settings, section):
            if name.endswith("_pct") and 0 < value < 1:
                scope.findings.notice(
                    f"{section}.{name}: {value:g} means {value:g}%. For {value * 100:g}%, write {value * 100:g}."
                )


def _idle_settings(scope: Scope, network: Network) -> None:
    planning, unpriced = network.settings.planning, network.demand.any(axis=1) & ~network.price.any(axis=1)
    names = _names(network.products.names, _among(network, network.market_product[unpriced]))
    if names and not planning.serve_all:
        scope.findings.notice(
            f"planning.serve_all: demand for {names} has no price, so it is not dropped. Give price in products."
        )
    elif names and network.has_prices:
        scope.findings.notice(f"Demand for {names} has no price, so it adds cost and no revenue. Give it in products.")
    if not network.has_co2 and (planning.co2_price or planning.max_co2_t is not None):
        scope.findings.notice(
            f"planning.{'co2_price' if planning.co2_price else 'max_co2_t'} has no effect, as nothing emits CO2. "
            "Give co2_kg in operations, or co2_kg_per_tonne_km in lanes."
        )


def _free_goods(scope: Scope, network: Network) -> None:
    operations, sites, products, nodes = network.operations, network.sites, network.products, network.nodes
    made = nodes.operation[nodes.makes]
    site, product = operations.site[made], operations.product[made]
    runs = (operations.capacity[made] > 0) & ((sites.capacity > 0) & ~sites.forced_closed)[site]
    cost = np.where(runs, operations.production_cost[made] + operations.production_depreciation[made], np.inf).min(
        axis=1
    )
    has_parts = np.isin(np.flatnonzero(nodes.makes), network.production_parts.node)
    free = (cost == 0) & sites.is_plant[site] & (products.level[product] == 0) & ~has_parts
    if plants := np.unique(site[free]).tolist():
        first, *others = plants
        what = _names(products.names, _among(network, product[free & (site == first)]))
        likewise = f" Likewise {listing(show(sites.names[site]) for site in others)}." if others else ""
        scope.findings.notice(
            f"{address(scope, first)}: the plant {show(sites.names[first])} produces "
            f"{what} for free. Give production_cost in operations, or a capacity of 0 "
            f"there for what it cannot make.{likewise}"
        )
    cheapest, price = np.full(len(products.names), np.inf), np.zeros(len(products.names))
    np.minimum.at(cheapest, product, cost)
    np.maximum.at(price, network.market_product, network.price.max(axis=1))
    is_sold = _among(network, network.market_product[network.demand.any(axis=1)])
    if (unsold := is_sold & np.isfinite(cheapest) & (price == 0) & (products.shortage_cost <= cheapest)).any():
        scope.findings.notice(
            f"{scope.table('products').source}, shortage_cost: losing a sale of {_names(products.names, unsold)} "
            "costs no more than making the unit, so the plan will make none. Use the price, not the margin."
        )


def _idle_tariffs(scope: Scope, network: Network) -> None:
    products = network.products
    for disruption in network.disruptions:
        if disruption.kind == "tariff" and (free := disruption.products & (products.value == 0)).any():
            scope.findings.notice(
                f"The tariff {show(disruption.row)} is a share of the product's value, so it has no effect on "
                f"{_names(products.names, free)}. Give value in products."
            )


def _misplaced(scope: Scope, network: Network) -> None:
    lat, lon = network.lat, network.lon
    found = []
    for place in np.flatnonzero(~np.isnan(lat)).tolist():
        country = network.countries[network.country[place]]
        inside = lies_in(country, lat[place], lon[place])
        if lat[place] == lon[place] == 0:
            found.append((place, "is in the ocean. Leave lat and lon blank where they are unknown."))
        elif inside is False and lies_in(country, lon[place], lat[place]):
            found.append((place, f"is outside {country}. Are lat and lon swapped?"))
        elif inside is False and any(
            lies_in(country, a * lat[place], b * lon[place]) for a in (1, -1) for b in (1, -1)
        ):
            found.append((place, f"is outside {country}. Is a sign wrong? South and west are negative."))
        elif inside is None and _nearer_if_swapped(network, place):
            found.append((place, "is far from its neighbours. Are lat and lon swapped?"))
    for at, (place, why) in enumerate(found[:5]):
        more = f" There are {len(found) - 5:,} more like this." if at == 4 and len(found) > 5 else ""
        where = f"{show(network.places[place])} at lat {lat[place]:g}, lon {lon[place]:g}"
        scope.findings.notice(f"{address(scope, place)}: {where} {why}{more}")


def _nearer_if_swapped(network: Network, place: int) -> bool:
    others = np.flatnonzero((network.country == network.country[place]) & ~np.isnan(network.lat))[:50]
    others = others[others != place]
    if len(others) < 2 or abs(network.lon[place]) > 90:
        return False
    lat = np.array([network.lat[place], network.lon[place], *network.lat[others]])
    lon = np.array([network.lon[place], network.lat[place], *network.lon[others]])
    given, swapped = great_circle_km(lat, lon, np.array([[0], [1]]), np.arange(2, len(lat)))
    return bool(given.min() > 1000 and np.median(swapped) < np.median(given) / 4)


def _unused(scope: Scope, network: Network) -> None:
    notice, demand, sites = scope.findings.notice, network.demand, len(network.sites.names)
    source = scope.table("demand").source
    if not demand.any():
        notice(f"{source}: there is no demand at all.")
    else:
        ordered = network.nodes.at_sites + np.flatnonzero(demand.any(axis=1))
        if (idle := ~np.isin(sites + np.arange(len(network.markets)), network.nodes.place[ordered])).any():
            notice(f"{source}: there is no demand in {_names(network.markets, idle)}.")
        if (idle := ~_among(network, network.nodes.product[ordered]) & (network.products.level == 0)).any():
            notice(f"{source}: there is no demand for {_names(network.products.names, idle)}.")
        if len(quiet := np.flatnonzero(~demand.any(axis=0))):
            notice(f"{source}: there is no demand in period {listing(quiet + 1)}.")
    if (apart := ~np.isin(np.arange(sites), [network.lanes.origin, network.lanes.destination])).any():
        notice(f"{scope.table('lanes').source}: no lane leads to or from {_names(network.sites.names, apart)}.")


def _odd_countries(scope: Scope, network: Network) -> None:
    notice, first = scope.findings.notice, {identity(name): name for name in reversed(network.countries)}
    for name in network.countries:
        if (other := first[identity(name)]) != name:
            notice(f"{show(other)} and {show(name)} count as two countries. If they are one, use one spelling.")
    borders_count = network.arcs.duty.any() or not network.settings.planning.returns_cross_borders
    if "" in network.countries and len(network.countries) > 1 and borders_count:
        stateless = network.country == network.countries.index("")
        notice(
            f"No country is given for {_names(network.places, stateless)}, so goods to and from there cross a border."
        )
