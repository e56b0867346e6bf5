"""What history cost, by the very statement of costs from which a plan is made."""

from dataclasses import dataclass, fields, replace

import numpy as np
import pandas as pd

from scenarios.costs import carrying_costs
from scenarios.network import Floats, Network, Nodes, Operations
from scenarios.prices import Items, PriceList
from twin.history.activity import Activity


@dataclass(frozen=True, eq=False)
class Statement:
    """The cost of a unit, by component and item."""

    make: Items  # [operation, period]
    mend: Items
    scrap: Items
    stock: Items
    moving: pd.DataFrame  # a row for each flow, and a column for each component
    co2_t: float  # of all history


def statement_of(activity: Activity, network: Network) -> Statement:
    """`network` has the settings, and the worth of products that state no value."""
    flows, shape = activity.flows, activity.balance.made.shape
    order = np.lexsort((np.where(flows["is_return"], flows["start"] >= 0, flows["end"] < 0), flows["is_return"]))
    prices = PriceList(_in_one_period(activity, flows.iloc[order], network), np.array([0]), carrying_costs(network))
    on_arcs = prices.moving_on_average | prices.lateness
    moving = by_component({item: cost[np.argsort(order), 0] for item, cost in on_arcs.items()})
    make, mend, scrap, stock = (
        {item: cost.reshape(shape) for item, cost in items.items()}
        for items in (prices.making, prices.mending, prices.scrapping, prices.holding)
    )
    co2 = activity.balance.made.ravel() @ prices.making_co2[:, 0] + activity.mended.ravel() @ prices.mending_co2[:, 0]
    return Statement(make, mend, scrap, stock, moving, float(co2 + flows["quantity"] @ flows["co2"]))


def _in_one_period(activity: Activity, flows: pd.DataFrame, network: Network) -> Network:
    """History as a network of one period, with an operation for each of its own in each period, and an arc for each
    flow. It has only what costs are read from."""
    periods, products = activity.rates.periods, np.arange(len(activity.rates.names))
    given = {field.name: getattr(activity.operations, field.name) for field in fields(Operations)}
    operations = Operations(**{k: v.reshape(-1, 1) if v.ndim > 1 else v.repeat(periods) for k, v in given.items()})
    count = len(operations.site)
    nodes: Nodes = replace(network.nodes, product=np.r_[operations.product, products], operation=np.arange(count))
    supply, goods = (int(np.sum(~flows["is_return"] & also)) for also in (flows["end"] >= 0, True))
    arcs = replace(
        network.arcs,
        supply=slice(0, supply),
        delivery=slice(supply, goods),
        collection=slice(goods, goods + int(np.sum(flows["is_return"] & (flows["start"] < 0)))),
        origin=np.where(flows["start"] < 0, count + flows["product"], flows["start"] * periods + flows["period"]),
        lane=np.arange(len(flows)),
        internal=np.zeros(len(flows), dtype=bool),
        **{name: flows[[name]].to_numpy() for name in ("freight", "duty", "co2", "days")},
    )
    return replace(network, operations=operations, nodes=nodes, arcs=arcs)


def by_component(costs: Items, units: Floats | float = 1.0) -> pd.DataFrame:
    """What these units cost, with a row for each cell and a column for each component."""
    columns: dict[str, Floats] = {}
    for (component, _), cost in costs.items():
        columns[component] = columns.get(component, 0) + (cost * units).ravel()
    return pd.DataFrame(columns)


def flow_costs(activity: Activity, statement: Statement) -> pd.DataFrame:
    return statement.moving.mul(activity.flows["quantity"], axis=0)


def ledger_of(activity: Activity, statement: Statement) -> pd.DataFrame:
    """`component`, `place`, `period` and `cost`. A flow's costs belong to the place that it leaves."""
    sites, running, balance = activity.rates.sites, activity.running, activity.balance
    before, site = np.c_[activity.was_open, running[:, :-1]], activity.operations.site
    fixed = running * sites.fixed_cost + (running & ~before) * sites.opening_cost
    fixed += (before & ~running) * sites.closing_cost

    def placed(costs: pd.DataFrame, places: np.ndarray) -> pd.DataFrame:
        return costs.set_axis(pd.MultiIndex.from_product([places, range(running.shape[1])]))

    flows = activity.flows
    parts = [
        placed(pd.DataFrame({"fixed": fixed.ravel()}), np.arange(len(running))),
        placed(by_component(statement.make, balance.made), site),
        placed(by_component(statement.mend, activity.mended), site),
        placed(by_component(statement.scrap, activity.scrapped), site),
        placed(by_component(statement.stock, balance.stock), site),
        flow_costs(activity, statement).groupby([flows["origin"], flows["period"]]).sum(),
    ]
    costs = pd.concat(parts).groupby(level=[0, 1]).sum().rename_axis(index=["place", "period"], columns="component")
    ledger = costs.stack().rename("cost").reset_index()
    return ledger[(ledger["cost"] != 0) & (ledger["period"] >= activity.first)].reset_index(drop=True)
