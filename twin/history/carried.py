"""The part of history's cost that no plan may claim to save, as a plan for the same deliveries does not do the same."""

import numpy as np
import pandas as pd

from scenarios.costs import COMPONENTS, standard_costs
from scenarios.network import Floats, Network
from twin.history.activity import Activity
from twin.history.costing import Statement, by_component, flow_costs

_PARTS = [*COMPONENTS, "handling", "co2"]


def carried_over(activity: Activity, statement: Statement, network: Network, stock_cost: float) -> pd.Series:
    """By component: the goods that history left behind, less those that it found; the holding of stock that it never
    used, or whose difference from the plan's `stock_cost` is in doubt; and returns that went on to a plant without
    having been collected.

    Goods count at their standard cost in the plan's `network`, as a plan's own do at the ends of its horizon.
    """
    balance, last = activity.balance, network.periods - 1
    left = balance.stock[:, -1] - (activity.opening - activity.stock_drawn)
    goods = left @ _standard(activity, network, last)
    goods += balance.under_way[:, -1] @ _on_the_way(activity, statement, network, last)
    goods -= balance.found.sum(axis=1) @ _on_the_way(activity, statement, network, activity.first)
    never_used = np.minimum.accumulate(balance.stock[:, ::-1], axis=1)[:, ::-1]
    holding = by_component(statement.stock, never_used * (np.arange(last + 1) >= activity.first)).sum()
    holding += _in_doubt(activity, statement, stock_cost + holding.sum())
    return pd.concat([pd.Series(goods, _PARTS), holding, _uncollected(activity, statement)]).groupby(level=0).sum()


def _in_doubt(activity: Activity, statement: Statement, planned: float) -> float:
    """As much of the difference from the `planned` cost of stock as the unknown days of shipping could explain."""
    balance = activity.balance
    least, usual, most = (
        float(by_component(statement.stock, stock).to_numpy().sum())
        for stock in (balance.least, balance.stock, balance.most)
    )
    return float(np.clip(usual - planned, usual - most, usual - least))


def _standard(activity: Activity, network: Network, period: int) -> Floats:
    """A unit [operation, part]. One at a site where no plan has the product counts as in the cheapest place."""
    standard, count = standard_costs(network, period), len(network.products.names)
    worth = (
        pd.DataFrame(standard.nodes.T, columns=list(standard.parts)).reindex(columns=_PARTS, fill_value=0.0).to_numpy()
    )
    product, operations = network.nodes.product[: len(worth)], activity.operations
    order = np.argsort(np.where(worth.any(axis=1), worth.sum(axis=1), np.inf), kind="stable")
    table = pd.DataFrame(worth[order])
    at_site = table.groupby((network.node_site * count + product)[order]).first()
    anywhere = table.groupby(product[order]).first().reindex(operations.product).fillna(0).to_numpy()
    own = at_site.reindex(operations.site * count + operations.product).to_numpy()
    return np.where(np.isnan(own), anywhere, own)


def _on_the_way(activity: Activity, statement: Statement, network: Network, period: int) -> Floats:
    """A unit [operation, part] in the mix that was bound for each operation in a period."""
    flows, worth = activity.flows, _standard(activity, network, period)
    flows = flows[~flows["is_return"] & (flows["end"] >= 0) & (flows["period"] == period)]
    units = (flows["quantity"] * flows["days"]).to_numpy()
    landed = worth[flows["start"]] + statement.moving.reindex(flows.index, columns=_PARTS, fill_value=0).to_numpy()
    sums, weights = np.zeros(worth.shape), np.bincount(flows["end"], units, len(worth))[:, None]
    np.add.at(sums, flows["end"], landed * units[:, None])
    return np.where(weights > 0, sums / np.maximum(weights, 1e-300), worth)


def _uncollected(activity: Activity, statement: Statement) -> pd.Series:
    flows, products, product = activity.flows, len(activity.rates.names), activity.operations.product
    collected = flows["start"] < 0
    came = np.bincount(flows["product"], flows["quantity"] * collected, products)
    mended = np.bincount(product, activity.remanufactured.sum(axis=1), products)
    excess = np.maximum(mended - came, 0) / np.maximum(mended, 1e-12)
    moving = (excess[flows["product"]] * (flows["is_return"] & ~collected)) @ flow_costs(activity, statement)
    return pd.concat([moving, by_component(statement.mend, activity.remanufactured * excess[product, None]).sum()])
