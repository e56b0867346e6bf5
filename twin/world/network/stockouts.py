"""What it costs to lack a unit at each node, under today's terms and the plan in force.

A market's costs are its own. A site's are the flow-weighted mean of those of the nodes that the plan has it supply,
less the cost of getting there. A site that the plan does not use has the highest of anything that it could supply.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from optimizer.question.arrays import summed_by
from optimizer.question.losses import usual_deliveries
from optimizer.question.waiting import reluctance
from scenarios.network import Floats, Network
from twin.world.network.sources import Sources
from twin.world.network.terms import Terms
from twin.world.plan.flows import MOST_TIERS, Flows, ratio


class StockoutCosts(NamedTuple):
    """Each is [N + K], and a column of `state.Node`."""

    worth: Floats
    waiting_cost: Floats
    reluctance: Floats
    late_cost: Floats
    spare_days: Floats
    spare_rate: Floats


def stockout_costs(terms: Terms, sources: Sources, flows: Flows, period: int) -> StockoutCosts:
    network, sites, parts = terms.network, terms.network.nodes.at_sites, terms.network.production_parts
    planned = flows.rate[:, flows.periods == period].sum(axis=1)
    rate = planned + 1e-6 * flows.rate.sum(axis=1)  # a node that is idle now counts as in its busy periods
    taken = summed_by(flows.origin, sites, rate * flows.quantity)
    busy = np.flatnonzero(taken > 0)

    costs = np.column_stack([sources.most_worth, _costs_of_waiting(network)])
    on_the_way = np.zeros((len(rate), costs.shape[1]))
    other_costs = terms.making_cost[parts.node] - terms.standard[parts.part] * parts.quantity
    on_the_way[:, 0] = np.append(sources.carriage[flows.arcs], other_costs)
    weight = np.tile(ratio(rate, taken[flows.origin])[:, None], costs.shape[1])
    weight[:, -1] *= flows.quantity  # money is spread over a product's parts, but days are not
    for _ in range(MOST_TIERS):
        served = summed_by(flows.origin, sites, weight * (costs[flows.destination] - on_the_way))[busy]
        if np.array_equal(served, costs[busy]):
            break
        costs[busy] = served
    worth, waiting_cost, unwilling, late_cost, spare_days = costs.T
    spare_rate = _spare_rates(terms, flows, period, planned)
    return StockoutCosts(worth, waiting_cost, unwilling, late_cost, spare_days, spare_rate)


@lru_cache(maxsize=8)
def _costs_of_waiting(network: Network) -> Floats:
    """[node, column]: the cost of a day's wait, the reluctance, the cost of a day late, and the days until then.

    Each market has its own, and a site the highest of anything that needs its product.
    """
    products, product, execution = network.products, network.market_product, network.settings.execution
    at_markets = np.column_stack([
        products.backlog_cost[product],
        reluctance(network)[product],
        products.late_delivery_cost[product],
        np.maximum(execution.delivery_promise_days - usual_deliveries(network)[1], 0),
    ])  # fmt: skip
    highest, product_of = np.zeros((len(products.names), at_markets.shape[1])), network.nodes.product
    np.maximum.at(highest, product, at_markets)

    spares, parts = network.bench_parts, network.production_parts
    for_bench = np.zeros((len(spares.node), at_markets.shape[1]))
    for_bench[:, 1] = highest[product_of[spares.node], 1] / spares.quantity
    for_bench[:, 2] = products.late_claim_cost[product_of[spares.node]] / spares.quantity
    for_bench[:, 3] = execution.turnaround_promise_days / 2
    np.maximum.at(highest, product_of[spares.part], for_bench)
    for _ in range(products.level.max(initial=0)):
        of_user = highest[product_of[parts.node]]
        of_user[:, :-1] /= parts.quantity[:, None]
        np.maximum.at(highest, product_of[parts.part], of_user)
    return np.vstack([highest[product_of[: network.nodes.at_sites]], at_markets])


def _spare_rates(terms: Terms, flows: Flows, period: int, planned: Floats) -> Floats:
    """How much more [N + K] than planned each node's usual supply could bring in a day, once no outage is in force.

    That is the pace at which it can catch up. Nodes that share a site each count on all its spare capacity.
    """
    network, sites, limits = terms.network, terms.network.nodes.at_sites, terms.calm_limits
    operations, operation, size = network.operations, network.nodes.operation, len(network.nodes.place)
    column, use = flows.periods == period, operations.capacity_use[:, period]
    is_warehouse, made = network.sites.is_warehouse[network.node_site], flows.made[:, column].sum(axis=1)
    load = summed_by(operation, len(use), np.where(is_warehouse, flows.inflow[:sites, column].sum(axis=1), made))
    load += summed_by(operation, len(use), flows.mended[:, column].sum(axis=1))
    at_site = limits.site[:, 0] - summed_by(operations.site, len(limits.site), load * use)
    room = np.maximum(np.minimum(limits.operation[:, 0] - load, at_site[operations.site] / use), 0)[operation]

    is_arc = np.arange(len(planned)) < len(flows.arcs)
    lanes, parts = (planned > 0) & is_arc, (planned > 0) & ~is_arc
    unplanned = summed_by(flows.destination, size, planned) + np.pad(made, (0, size - sites)) == 0
    receiving = np.append(np.where(is_warehouse, room, np.inf), np.full(size - sites, np.inf))
    spare = np.where(unplanned, np.inf, 0.0)
    for _ in range(MOST_TIERS):
        before, making = spare, np.pad(np.where(made > 0, room, 0.0), (0, size - sites))
        np.minimum.at(making, flows.destination[parts], spare[flows.origin[parts]] / flows.quantity[parts])
        brought = summed_by(flows.destination[lanes], size, spare[flows.origin[lanes]])
        spare = np.where(unplanned, np.inf, making + np.minimum(brought, receiving))
        if np.array_equal(spare, before):
            break
    return spare
