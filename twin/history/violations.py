"""History that the case forbids."""

import numpy as np
import pandas as pd

from scenarios.history.shipments import History
from scenarios.network import Floats, Ints
from scenarios.resolve.names import MARKET
from twin.history.activity import Activity

_NUMBERED = ["site", "to", "product", "period"]
_COLUMNS = ["kind", "site", "to", "mode", "product", "period", "quantity", "limit"]
_ENDS = {"origin": "site", "destination": "to"}
_ROUNDING = 1e-6
_SLIGHT = 0.01  # of a product's receipts


def violations_of(history: History, activity: Activity, co2_t: float) -> pd.DataFrame:
    """`kind`, `site`, `to`, `mode`, `product`, `period`, `quantity` and `limit`, numbered as in `History`."""
    flows = activity.flows.drop(columns="mode").rename(columns={**_ENDS, "lane_mode": "mode", "ban": "kind"})
    left_out = history.left_out.rename(columns=_ENDS).assign(kind="left out: " + history.left_out["why"].astype(object))
    lanes = pd.concat([flows[flows["kind"] != ""], left_out])
    most_co2 = activity.rates.settings.planning.max_co2_t
    found = [
        lanes.groupby(_COLUMNS[:5], as_index=False)["quantity"].sum(),
        _over_lanes(flows, "lane_limit"),
        _over_lanes(flows, "product_limit", "product"),
        *_at_sites(activity),
        _several_sources(activity),
    ]
    if most_co2 is not None and co2_t > most_co2 * (1 + _ROUNDING):
        found.append(pd.DataFrame({"kind": ["CO2 limit exceeded"], "quantity": co2_t, "limit": most_co2}))
    table = pd.concat([part for part in found if len(part)] or found[:1], ignore_index=True).reindex(columns=_COLUMNS)
    types = {"kind": object, "mode": object, "quantity": float, "limit": float} | dict.fromkeys(_NUMBERED, "Int64")
    return table.astype(types).fillna({"mode": ""})


def _at_sites(activity: Activity) -> list[pd.DataFrame]:
    sites, operations, balance, by_site = activity.rates.sites, activity.operations, activity.balance, activity.by_site
    each, handled = np.arange(len(sites.names)), by_site(activity.mended)
    # At the start, no more was on its way than the busiest period's needs, for each period that a lane reaches.
    inbound = activity.flows[~activity.flows["is_return"] & (activity.flows["end"] >= 0)]
    days = inbound.groupby("end")["days"].max().reindex(range(len(operations.site)), fill_value=0).to_numpy()
    possible = activity.received.max(axis=1) * np.ceil(days / activity.rates.settings.period_days)
    unsupplied = (balance.found.sum(axis=1) - possible) * ~balance.made.any(axis=1)
    unsupplied *= (
        unsupplied > _SLIGHT * np.bincount(operations.product, activity.received.sum(axis=1))[operations.product]
    )
    (mending, load), use = _doubt(activity), operations.capacity_use
    lacking = _over("more used than received", unsupplied[:, None], np.zeros(1), operations.site, operations.product)
    return [
        _over("capacity exceeded", by_site(activity.load * use), sites.capacity, each, doubt=by_site(load * use)),
        _over(
            "product capacity exceeded", activity.load, operations.capacity, operations.site, operations.product, load
        ),
        _over(
            "repair capacity exceeded", by_site(activity.mended), sites.repair_capacity, each, doubt=by_site(mending)
        ),
        _over("storage capacity exceeded", by_site(balance.stock), sites.storage_capacity, each),
        _over("closed site used", _handled(activity, handled), np.where(sites.forced_closed, 0, np.inf), each),
        lacking.drop(columns=["period", "limit"]),
    ]


def _doubt(activity: Activity) -> tuple[Floats, Floats]:
    """How much [operation, period] of the mending, and of the whole load, may belong to another period."""
    flows, balance = activity.flows, activity.balance
    slow = np.isin(activity.operations.product, flows["product"][flows["is_return"] & (flows["days"] > 0)])
    mending = np.maximum(np.diff(activity.mended, axis=1, prepend=0), 0) * slow[:, None]
    arriving = np.abs(np.diff(balance.under_way, axis=1, prepend=balance.under_way[:, :1]))
    return mending, mending + arriving * activity.rates.sites.is_warehouse[activity.operations.site, None]


def _handled(activity: Activity, load: Floats) -> Floats:
    """The units [site, period] that were sent, or else mended."""
    flows, sent = activity.flows, np.zeros((len(activity.rates.places.types), activity.running.shape[1]))
    np.add.at(sent, (flows["origin"], flows["period"]), flows["quantity"])
    return np.maximum(sent[: len(load)], load)


def _is_over(units: Floats | pd.Series, limit: Floats | pd.Series) -> np.ndarray:
    return np.asarray(units > limit * (1 + _ROUNDING) + _ROUNDING)


def _over(
    kind: str, units: Floats, limit: Floats, site: Ints, product: Ints | None = None, doubt: Floats | float = 0
) -> pd.DataFrame:
    limit = np.broadcast_to(limit, units.shape)
    cells = row, period = np.nonzero(_is_over(units - doubt, limit))
    found = {"kind": kind, "site": site[row], "period": period, "quantity": units[cells], "limit": limit[cells]}
    return pd.DataFrame(found | ({} if product is None else {"product": product[row]}))


def _over_lanes(flows: pd.DataFrame, limit: str, *keys: str) -> pd.DataFrame:
    groups = flows[np.isfinite(flows[limit])].groupby(["site", "to", "mode", "period", *keys], as_index=False)
    sums = groups.agg(quantity=("quantity", "sum"), limit=(limit, "min"))
    return sums[_is_over(sums["quantity"], sums["limit"])].assign(kind="lane capacity exceeded")


def _several_sources(activity: Activity) -> pd.DataFrame:
    flows, rates = activity.flows, activity.rates
    flows = flows[(rates.places.types[flows["destination"]] == MARKET) & rates.settings.planning.single_sourcing]
    sources = flows.groupby([flows["destination"].rename("to"), "period"])["origin"].nunique().rename("quantity")
    return sources[sources > 1].reset_index().assign(kind="several sources", limit=1)
