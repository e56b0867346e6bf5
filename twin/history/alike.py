"""The case that asks of a plan just what history did: the same deliveries and returns, over the same periods."""

from typing import Any

import numpy as np
import pandas as pd

from scenarios.case import Case
from scenarios.history.shipments import spelled
from scenarios.resolve.transport.ends import CONNECTS
from scenarios.settings import Change
from twin.history.activity import Activity

_FAILURES = ("warranty_days", "failure_law", "failure_shape", "failure_scale_days", "defective_pct")
# The tables that are kept, and the columns of theirs that history replaces.
_REPLACED = {
    "products": ("shortage_cost", "price", "remanufacture_pct", "scrap_pct", *_FAILURES),
    "sites": ("existing", "expansion_minimum", "planned_capacity"),
    "operations": ("opening_stock", "planned_capacity"),
    **dict.fromkeys(("markets", "lanes", "tariffs", "bom"), ()),
}
_LIMITS = {
    "capacity exceeded": ("sites", "capacity"),
    "repair capacity exceeded": ("sites", "repair_capacity"),
    "storage capacity exceeded": ("sites", "storage_capacity"),
    "product capacity exceeded": ("operations", "capacity"),
    "lane capacity exceeded": ("lanes", "capacity"),
}
_ROOM = 1 + 1e-9


def like_history(case: Case, activity: Activity, granted: pd.DataFrame | None = None) -> Case:
    """With `granted`, a table of violations, the plan may break those limits as far as history did."""
    periods, settings, given = activity.running.shape[1], case.settings, case.tables
    tables = _quantities(activity)
    added = _replacements(activity)
    for name, columns in _REPLACED.items():
        table = given.get(name, pd.DataFrame()).drop(columns=list(columns), errors="ignore")
        table = table[table["period"].fillna(1) <= periods] if "period" in table else table
        if parts := [part for part in (table, added.get(name, [])) if len(part)]:
            tables[name] = pd.concat(parts, ignore_index=True)

    changes = [c for c in settings.changes if c.table in _REPLACED and c.column not in _REPLACED[c.table]]
    if before := activity.first:
        idle = ("fixed_cost", "storage_capacity")
        changes += [Change(table="sites", column=column, where={"period": f"1-{before}"}, set=0) for column in idle]
    if opened := [name for name, new in zip(activity.rates.sites.names, _opened(activity), strict=True) if new]:
        changes.append(Change(table="sites", column="opening_days", where={"site": opened}, set=0))
    planning: dict[str, Any] = {"discount_pct": 0, "whole_units": False, "serve_all": True}
    if calendar := settings.planning.change_periods:
        planning["change_periods"] = tuple(period for period in calendar if period <= periods)
    if granted is not None:
        changes += [*_wider_limits(activity, granted), *_more_lanes(activity)]
        planning |= _wider_rules(activity, granted)
    own = {"periods": periods, "changes": tuple(changes), "planning": settings.planning.model_copy(update=planning)}
    plain = {"scenarios": {}, "applied_scenarios": (), "reading": type(settings.reading)()}
    return Case.from_frames(settings.model_copy(update=own | plain), **tables)


def _opened(activity: Activity) -> np.ndarray:
    return activity.running.any(axis=1) & ~activity.was_open


def _quantities(activity: Activity) -> dict[str, pd.DataFrame]:
    flows, rates, tables = activity.flows, activity.rates, {}
    markets, products = np.array(rates.places.markets.labels, dtype=object), np.array(rates.names.labels, dtype=object)
    for name, end in {"demand": "destination", "returns": "origin"}.items():
        market = (flows[end] - len(rates.places.sites)).rename("market")
        sums = flows[market >= 0].groupby([market, "product", "period"])["quantity"].sum().reset_index()
        if len(sums):
            named = {"market": markets[sums["market"]], "product": products[sums["product"]]}
            tables[name] = sums.assign(**named, period=sums["period"] + 1)
    return tables


def _replacements(activity: Activity) -> dict[str, pd.DataFrame]:
    rates, flows = activity.rates, activity.flows
    sites, products = np.array(rates.sites.names, dtype=object), np.array(rates.names.labels, dtype=object)
    collected = np.bincount(flows["product"], flows["quantity"] * (flows["start"] < 0), len(products))

    def percent(units: np.ndarray) -> np.ndarray:
        return (
            100
            * np.bincount(activity.operations.product, units.sum(axis=1), len(products))
            / np.maximum(collected, 1e-12)
        )

    onward = np.minimum(percent(activity.remanufactured), 100) * (collected > 0)
    shares = {"remanufacture_pct": onward, "scrap_pct": np.minimum(percent(activity.scrapped), 100 - onward)}
    drawn, operations = activity.stock_drawn, activity.operations
    stock = {"site": sites[operations.site], "product": products[operations.product], "opening_stock": drawn}
    return {
        "products": pd.DataFrame({"product": products, **shares}),
        "sites": pd.DataFrame({"site": sites, "existing": activity.was_open}),
        "operations": pd.DataFrame(stock)[drawn > 0],
    }


def _wider_rules(activity: Activity, violations: pd.DataFrame) -> dict[str, Any]:
    flows, worst = activity.flows, violations.groupby("kind")["quantity"].max() * _ROOM
    rules = {
        "delivery too long": ("max_delivery_km", float(flows["km"][flows["end"] < 0].max()) * _ROOM),
        "return across a border": ("returns_cross_borders", True),
        "several sources": ("single_sourcing", False),
        "CO2 limit exceeded": ("max_co2_t", worst.get("CO2 limit exceeded")),
    }
    return dict(rule for kind, rule in rules.items() if kind in worst)


def _wider_limits(activity: Activity, violations: pd.DataFrame) -> list[Change]:
    rates, changes, names = activity.rates, [], spelled(activity.rates.places)
    for row in violations[violations["kind"].isin([*_LIMITS, "closed site used"])].itertuples():
        table, column = _LIMITS.get(row.kind, ("sites", "status"))
        where = _lane(names, row.site, row.to, row.mode) if table == "lanes" else {"site": rates.sites.names[row.site]}
        where |= {"period": int(row.period) + 1}
        where |= {} if pd.isna(row.product) else {"product": rates.names.labels[row.product]}
        value = float(row.quantity) * _ROOM if row.kind in _LIMITS else "consider"
        changes.append(Change(table=table, column=column, where=where, set=value))
    return changes


def _more_lanes(activity: Activity) -> list[Change]:
    flows, rates, names = activity.flows, activity.rates, spelled(activity.rates.places)
    possible = CONNECTS[rates.places.types[flows["origin"]], rates.places.types[flows["destination"]]]
    changes = []
    for key, lane in flows[(flows["ban"] != "") & possible].groupby(["origin", "destination", "lane_mode"]):
        where, products = _lane(names, *key), [rates.names.labels[product] for product in lane["product"].unique()]
        changes.append(Change(table="lanes", column="allowed", where=where | {"product": products}, set="yes"))
        for product, rate in lane[lane["unpriced"]].groupby("product")["freight"].mean().items():
            priced = where | {"product": rates.names.labels[product]}
            changes.append(Change(table="lanes", column="unit_cost", where=priced, set=float(rate)))
    return changes


def _lane(names: np.ndarray, origin: int, destination: int, mode: str) -> dict[str, Any]:
    return {"from": names[origin], "to": names[destination]} | ({"mode": mode} if mode else {})
