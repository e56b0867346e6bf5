"""Derives the `demand` and `lanes` that a case lacks from its shipments."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from scenarios.history.freight import FreightFit, billed_rates, fit_freight
from scenarios.history.rates import Rates
from scenarios.history.shipments import LANE, History, history_of, spelled
from scenarios.resolve.names import MARKET, PLANT, WAREHOUSE, Places
from scenarios.resolve.transport.ends import CONNECTS
from scenarios.schema import SCHEMAS
from scenarios.settings import Settings
from scenarios.table import Findings, Table, listing

_NAMING = ("products", "sites", "markets")


def completed(
    settings: Settings, tables: Mapping[str, Table], findings: Findings
) -> tuple[Settings, Mapping[str, Table]]:
    """A case without shipments, or with all its tables, comes back as it is."""
    if findings.problems and "shipments" in {*tables, *findings.spoiled}:
        findings.spoiled |= {"demand", "lanes"} - tables.keys()  # they are not missed, as they would be derived
    if "shipments" not in tables or findings.problems or not tables.keys() >= set(_NAMING):
        return settings, tables
    rates, shipments = Rates(settings, tables, 1), tables["shipments"]
    if not (len(rates.names) and len(rates.places.sites) and len(rates.places.markets)):
        return settings, tables
    unreached = _unreached(tables.get("lanes", Table.empty("lanes")), rates.places)
    if "demand" in tables and "lanes" in tables and not unreached.any():
        return settings, tables
    history = history_of(shipments, settings, rates.places, rates.names, settings.periods, findings)
    tables = dict(tables)
    if "demand" not in tables:
        settings, tables["demand"] = _with_demand(settings, history, rates, shipments, findings)
    if "lanes" not in tables:
        returns = "returns" in tables or bool((rates.products["warranty_days"] > 0).any())
        tables["lanes"] = _all_lanes(history.flows, rates, shipments, returns, findings)
    elif (lost := unreached[history.flows["destination"]]).any():
        tables["lanes"] = tables["lanes"].followed_by(_lanes_to(lost, history, settings, tables, findings))
    return settings, tables


def _unreached(lanes: Table, places: Places) -> np.ndarray:
    """The markets to which no row of `lanes` leads."""
    unreached = places.types == MARKET
    for text in pd.unique(lanes["to"]):
        for reading in places.readings(text):
            unreached = unreached & ~places.members(reading)
    return unreached


def _table(name: str, shipments: Table, rows: pd.DataFrame) -> Table:
    columns = {
        column: rows[column].to_numpy(object if spec.is_text else float)
        for column, spec in SCHEMAS[name].columns.items()
        if column in rows
    }
    table = Table(name, f"{name} (from {shipments.source})", columns, np.arange(len(rows)) + 2)
    return Table(
        name, table.source, {key: table[key] for key in columns if table.stated(key).any()}, table.rows, is_derived=True
    )


def _with_demand(
    settings: Settings, history: History, rates: Rates, shipments: Table, findings: Findings
) -> tuple[Settings, Table]:
    flows, sites = history.flows, len(rates.places.sites)
    if settings.periods and history.periods > settings.periods:
        findings.problem(
            f"{shipments.row(flows['line'][flows['period'].idxmax()])}: this is in period {history.periods}, and the "
            f"last one is {settings.periods}. Raise the setting periods, or delete the later lines."
        )
        findings.raise_problems()
    keys = ["destination", "product", "period"]
    sums = flows[flows["destination"] >= sites].groupby(keys, as_index=False)["quantity"].sum()
    rows = sums.assign(
        market=np.array(rates.places.markets.labels, dtype=object)[sums["destination"] - sites],
        product=np.array(rates.names.labels, dtype=object)[sums["product"]],
        period=sums["period"] + 1,
    )
    findings.notice(f"The case has no demand, so it is what {shipments.source} delivered. Lost sales are not in it.")
    if history.calendar.start and not settings.start_date:
        settings = settings.model_copy(update={"start_date": history.calendar.start})
    return settings, _table("demand", shipments, rows)


def _all_lanes(flows: pd.DataFrame, rates: Rates, shipments: Table, returns: bool, findings: Findings) -> Table:
    types = rates.places.types
    flows = flows[CONNECTS[types[flows["origin"]], types[flows["destination"]]]]
    billed, used = billed_rates(flows), flows[LANE].drop_duplicates()
    billed["km"] = rates.km(billed["origin"].to_numpy(), billed["destination"].to_numpy())
    fit = fit_freight(billed, rates)
    unused = _unused(used, rates, returns, by_distance=bool(billed["km"].notna().any()))
    estimates = _estimates(pd.concat([used, unused], ignore_index=True), billed, fit)
    exact = billed.assign(unit_cost=billed["rate"], cost_per_kg=0.0 if fit.weights.any() else np.nan, estimated=0.0)
    if billed.empty:
        findings.notice(
            f"The case has no lanes, and {shipments.source} no freight_cost, so all freight is taken as free. "
            "Give either, or no saving on freight can be found."
        )
    else:
        fitted = f"{len(unused):,} unused lanes have estimates by distance and weight, which miss the rates paid by "
        rest = f"{fitted}{fit.error:.0%} on average" if len(unused) else "unused lanes need lat and lon, or city"
        paid = len(billed[LANE].drop_duplicates())
        rest += f"; {len(used) - paid:,} used lanes have no freight_cost, and get estimates" * (paid < len(used))
        findings.notice(f"The case has no lanes, so {paid:,} have the rates paid in {shipments.source}; {rest}.")
    return _lane_table(pd.concat([exact, estimates], ignore_index=True), rates, shipments)


def _unused(used: pd.DataFrame, rates: Rates, returns: bool, by_distance: bool) -> pd.DataFrame:
    """The lanes of the kinds that history knows or a plan needs. Without a distance, only those that it needs."""
    types, places = rates.places.types, len(rates.places.types)
    start, end = used["origin"].to_numpy(), used["destination"].to_numpy()
    kinds = {(a, b) for a, b in zip(types[start].tolist(), types[end].tolist(), strict=True) if a != b}
    kinds |= {(PLANT, WAREHOUSE), (WAREHOUSE, MARKET)} | (
        {(MARKET, WAREHOUSE), (WAREHOUSE, PLANT)} if returns else set()
    )
    pairs = [(np.flatnonzero(types == a)[:, None] * places + np.flatnonzero(types == b)).ravel() for a, b in kinds]
    origin, destination = np.divmod(np.setdiff1d(np.concatenate(pairs), start * places + end), places)
    unsupplied = np.setdiff1d(start, end[~rates.leads_back(start, end)])
    inbound = (types[origin] == PLANT) & np.isin(destination, unsupplied)
    outbound = np.isin(origin, unsupplied) & (types[origin] == WAREHOUSE) & (types[destination] == PLANT)
    way_back = rates.leads_back(origin, destination) & np.isin(destination * places + origin, start * places + end)
    kept = inbound | (returns & (way_back | outbound)) | (by_distance & ~np.isnan(rates.km(origin, destination)))
    return pd.DataFrame({"origin": origin[kept], "destination": destination[kept], "mode": ""})


def _estimates(lanes: pd.DataFrame, billed: pd.DataFrame, fit: FreightFit) -> pd.DataFrame:
    """A row for whatever a lane has not carried. On a lane with bills, the fit is scaled to them."""
    rates = fit.rates
    usual_km = np.average(known["km"], weights=known["units"]) if len(known := billed.dropna(subset="km")) else 0.0
    fitted = fit.of(billed, billed["km"].fillna(usual_km).to_numpy()) * billed["units"]
    sums = billed.assign(paid=billed["rate"] * billed["units"], fitted=fitted, products=1)
    lanes = lanes.merge(sums.groupby(LANE, as_index=False)[["paid", "fitted", "products"]].sum(), how="left")
    lanes = lanes[lanes["products"] != len(rates.names)]
    origin, destination = lanes["origin"].to_numpy(), lanes["destination"].to_numpy()
    for_unit, for_kg = fit.parts(origin, destination, np.nan_to_num(rates.km(origin, destination), nan=usual_km))
    level = (lanes["paid"] / lanes["fitted"].where(lanes["fitted"] > 0)).fillna(1)
    by_kg = (for_kg * level).round(6) if fit.weights.any() else np.nan
    return lanes[LANE].assign(product=-1, unit_cost=(for_unit * level).round(6), cost_per_kg=by_kg, estimated=1.0)


def _lanes_to(
    lost: np.ndarray, history: History, settings: Settings, tables: Mapping[str, Table], findings: Findings
) -> Table:
    """The lanes that served markets which the case's own lanes leave out."""
    rates, flows = Rates(settings, tables, history.periods), history.flows
    quoted = flows.join(rates.lanes(flows)).assign(units=flows["quantity"]).rename(columns={"freight": "rate"})
    billed = billed_rates(flows[lost])
    billed["km"] = rates.km(billed["origin"].to_numpy(), billed["destination"].to_numpy())
    known = pd.concat([quoted.dropna(subset="rate")[billed.columns], billed], ignore_index=True)
    fit = fit_freight(known, rates)
    lanes = flows[lost][LANE].drop_duplicates()
    paid = billed.assign(unit_cost=billed["rate"], cost_per_kg=0.0 if fit.weights.any() else np.nan, estimated=1.0)
    names = np.array(rates.places.labels, dtype=object)
    findings.notice(
        f"{tables['lanes'].source}: no lane leads to {listing(pd.unique(names[lanes['destination']]))}. The missing "
        f"lanes in {tables['shipments'].source} are added at estimated rates: "
        f"{listing(names[lanes['origin']] + ' to ' + names[lanes['destination']])}."
    )
    return _lane_table(pd.concat([paid, _estimates(lanes, billed, fit)]), rates, tables["shipments"])


def _lane_table(rows: pd.DataFrame, rates: Rates, shipments: Table) -> Table:
    rows, names = rows.sort_values([*LANE, "product"]).drop(columns="km"), spelled(rates.places)
    products = np.array([*rates.names.labels, ""] if len(rates.names) > 1 else ["", ""], dtype=object)
    ends = {"from": names[rows["origin"]], "to": names[rows["destination"]]}
    return _table("lanes", shipments, rows.assign(**ends, product=products[rows["product"]]))
