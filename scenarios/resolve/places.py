"""Products, sites and markets."""

from collections.abc import Mapping
from dataclasses import fields

import numpy as np
import pandas as pd

from scenarios.failure import FailureLaw
from scenarios.network import Flags, Floats, Ints, Products, Sites
from scenarios.resolve.names import MARKET, PLANT, SUPPLIER, WAREHOUSE, Names, Places, type_code
from scenarios.resolve.scope import Scope, Values
from scenarios.resolve.wildcards import NAME, Key, Matcher
from scenarios.table import Findings, Table, fold, listing, show

EARTH_KM = 6371.0088


def great_circle_km(lat: Floats, lon: Floats, origin: Ints, destination: Ints) -> Floats:
    north, east = np.radians(lat), np.radians(lon)
    across = np.cos(north[origin]) * np.cos(north[destination]) * np.sin((east[origin] - east[destination]) / 2) ** 2
    return (
        2 * EARTH_KM * np.arcsin(np.sqrt(np.minimum(np.sin((north[origin] - north[destination]) / 2) ** 2 + across, 1)))
    )


def names_in(table: Table, column: str, findings: Findings) -> Names:
    """The names that a table defines. In sites, a row for a type such as `plant` gives values to all of that type."""
    defines = table.stated(column)
    if column == "site":
        typed = {fold(name) for name in table[column][table.stated("type")]}
        wild = [name for name in pd.unique(table[column]) if type_code(name) is not None and fold(name) not in typed]
        defines &= ~np.isin(table[column], wild)
    names = Names(column, table[column][defines])
    if not len(names) and table.name not in findings.spoiled:
        findings.problem(f"{table.source}: it names no {column}. Add a row for each {column}.", table.name)
    labels = set(names.labels)
    findings.suspect(
        table,
        column,
        defines & np.array([name not in labels for name in table[column]], dtype=bool),
        lambda row: f"{show(table[column][row])} is read as {show(names.labels[names.find(table[column][row]) or 0])}.",
    )
    return names


def places_in(tables: Mapping[str, Table], findings: Findings) -> Places:
    table, market_table = tables["sites"], tables["markets"]
    sites, markets = names_in(table, "site", findings), names_in(market_table, "market", findings)
    was_spoiled = "sites" in findings.spoiled

    def column(rows: Table, key: Key, name: str) -> np.ndarray:
        return np.broadcast_to(Matcher(rows, [key], findings).values(name), len(key.labels))

    key = sites.key(table, "site", 0, findings, types=np.zeros(len(sites), dtype=np.int64))
    kinds = column(table, key, "type")
    if not was_spoiled:
        findings.each(
            np.flatnonzero(kinds == ""),
            lambda site: (
                f"{table.cell(np.flatnonzero((key.level == NAME) & (key.code == site))[0], 'type')}: "
                f"{show(sites.labels[site])} has no type. Write plant, warehouse or supplier."
            ),
            "sites",
        )
    types = np.select([kinds == "plant", kinds == "supplier"], [PLANT, SUPPLIER], WAREHOUSE)
    located = [
        *column(table, sites.key(table, "site", 0, findings, types), "country"),
        *column(market_table, markets.key(market_table, "market", 0, findings), "country"),
    ]
    countries = Names("country", located)
    codes = {name: countries.exact(name) for name in set(located)}
    country = np.array([codes[name] for name in located], dtype=np.int64)
    return Places(sites, markets, countries, np.append(types, np.full(len(markets), MARKET)), country)


def resolve_sites(scope: Scope) -> tuple[Sites, Floats, Floats]:
    """The sites, and the latitude and longitude of every place."""
    table, places = scope.table("sites"), scope.places
    key = scope.site_key(table)
    constant = Values(scope, table, [key], scope.site_choosers())
    choosers = {**scope.site_choosers(), "period": scope.choosers(0)["period"]}
    by_period = Values(scope, table, [key, scope.period_key(table, 1)], choosers)
    sites = _sites(scope, constant, by_period)

    table = scope.table("markets")
    markets = Values(scope, table, [places.markets.key(table, "market", 0, scope.findings)], scope.market_choosers())
    lat, lon = (np.append(constant[name], markets[name]) for name in ("lat", "lon"))
    if not scope.findings.spoiled & {"sites", "markets"}:
        scope.findings.each(
            np.flatnonzero(np.isnan(lat) != np.isnan(lon)),
            lambda place: (
                f"{address(scope, place)}: {show(places.labels[place])} has only one of lat and lon. "
                "Give both, or neither."
            ),
            "sites",
        )
    return sites, lat, lon


def _sites(scope: Scope, constant: Values, by_period: Values) -> Sites:
    status, is_supplier = by_period.compact("status"), scope.site_types == SUPPLIER
    idle = is_supplier & scope.is_paper
    if idle.any():
        scope.not_in_paper(f"{constant.table.source}: every supplier")
        status = np.where(idle[:, None], "closed", status)
    least, most = by_period.compact("expansion_minimum"), by_period.compact("expansion_limit")
    scope.findings.each(
        np.flatnonzero(by_period.full((least > most) & (most > 0)).any(axis=1)),
        lambda site: (
            f"{address(scope, site)}: the expansion_minimum of {show(scope.places.labels[site])} is above its "
            "expansion_limit. Raise the limit."
        ),
    )
    given = {
        "names": scope.places.sites.labels,
        "is_plant": scope.site_types == PLANT,
        "is_supplier": is_supplier,
        "existing": (constant["existing"] == 1) & ~idle,
        "opening_days": constant["opening_days"].astype(np.int64),
        "expansion_days": constant["expansion_days"].astype(np.int64),
        "forced_open": by_period.full(status == "open"),
        "forced_closed": by_period.full(status == "closed"),
        "expansion_limit": by_period.full(np.maximum(least, most)),
    }
    return Sites(**{f.name: given[f.name] if f.name in given else by_period[f.name] for f in fields(Sites)})  # type: ignore[arg-type]


def address(scope: Scope, place: int) -> str:
    """The row that defines a place."""
    sites, markets = scope.places.sites, scope.places.markets
    if place < len(sites):
        return defining_row(scope.table("sites"), "site", sites.labels[place])
    return defining_row(scope.table("markets"), "market", markets.labels[place - len(sites)])


def defining_row(table: Table, column: str, name: str) -> str:
    return table.row(int(np.argmax(table[column] == name)))


def product_values(scope: Scope) -> Values:
    table = scope.table("products")
    key = scope.products.key(table, "product", 0, scope.findings)
    return Values(scope, table, [key], {"product": scope.choosers(0)["product"]})


def resolve_products(scope: Scope, values: Values, has_returns: Flags, level: Ints) -> Products:
    names = scope.products.labels
    remanufactured, scrapped = values["remanufacture_pct"], values["scrap_pct"]
    scope.findings.each(
        np.flatnonzero(remanufactured + scrapped > 100 + 1e-9),
        lambda p: (
            f"{defining_row(values.table, 'product', names[p])}: remanufacture_pct {remanufactured[p]:g} and "
            f"scrap_pct {scrapped[p]:g} add up to more than 100. Both are shares of all returns: lower one."
        ),
    )
    return Products(
        names=names,
        value=values["value"],
        shortage_cost=values["shortage_cost"],
        backlog_cost=values["backlog_cost"],
        late_delivery_cost=values["late_delivery_cost"],
        remanufacture_share=remanufactured / 100,
        scrap_share=scrapped / 100,
        scrap_cost=values["scrap_cost"],
        repair_days=values["repair_days"].astype(np.int64),
        remanufacture_days=values["remanufacture_days"].astype(np.int64),
        late_claim_cost=values["late_claim_cost"],
        opening_safety_stock=values["opening_safety_stock"],
        warranty_days=values["warranty_days"].astype(np.int64),
        laws=_laws(scope, values, has_returns),
        level=level,
    )


def _laws(scope: Scope, values: Values, has_returns: Flags) -> tuple[FailureLaw | None, ...]:
    names = np.array(scope.products.labels, dtype=object)
    shape, scale, warranty = values["failure_shape"], values["failure_scale_days"], values["warranty_days"]
    family, defective = values["failure_law"], values["defective_pct"] / 100
    follows = ~has_returns & (scale > 0) & (warranty > 0)
    for column, lacking in {
        "warranty_days": (scale > 0) & (warranty == 0),
        "failure_scale_days": np.isnan(scale) & ((warranty > 0) | (shape > 0)),
    }.items():
        if (lacking := lacking & ~has_returns).any():
            scope.findings.notice(
                f"{values.table.source}: without {column}, {listing(names[lacking])} never comes back."
            )
    if (assumed := follows & np.isnan(shape)).any():
        scope.defaults.append(f"Without failure_shape, it is 1 for {listing(names[assumed])}.")
    return tuple(
        FailureLaw(
            float(np.nan_to_num(shape[p], nan=1)),
            float(scale[p]),
            int(warranty[p]),
            family[p] or "weibull",
            float(defective[p]),
        )
        if follows[p]
        else None
        for p in range(len(names))
    )
