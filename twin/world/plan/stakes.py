"""What is at stake if a node lacks a unit. A site's stakes are those of the markets that the plan has it serve."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from optimizer.question.arrays import summed_by
from optimizer.question.losses import usual_deliveries
from scenarios.costs import cheapest_making
from scenarios.network import Floats, Network
from twin.world.plan.baseline import Baseline
from twin.world.plan.flows import MOST_TIERS, Flows, ratio


class Stakes(NamedTuple):
    """Each is [N + K], and a column of `state.Node`."""

    margin: Floats
    loss: Floats
    waiting_cost: Floats
    late_cost: Floats
    spare_days: Floats


def stakes_of(network: Network, baseline: Baseline, flows: Flows, period: int) -> Stakes:
    sites, stakes = network.nodes.at_sites, _before_planning(network, baseline, period).copy()
    rate = flows.rate[:, flows.periods == period].sum(axis=1) + 1e-6 * flows.rate.sum(axis=1)
    taken = summed_by(flows.origin, sites, rate * flows.quantity)
    busy = np.flatnonzero(taken > 0)
    weight = np.tile(ratio(rate, taken[flows.origin])[:, None], len(Stakes._fields))
    weight[:, -1] *= flows.quantity  # money is spread over a product's parts, but days are not
    for _ in range(MOST_TIERS):
        served = summed_by(flows.origin, sites, weight * stakes[flows.destination])[busy]
        if np.array_equal(served, stakes[busy]):
            break
        stakes[busy] = served
    return Stakes(*stakes.T)


@lru_cache(maxsize=64)
def _before_planning(network: Network, baseline: Baseline, period: int) -> Floats:
    """[node, stake]: each market's own, and at a site the highest of anything that needs its product."""
    products, product, execution = network.products, network.market_product, network.settings.execution
    worth, (cost, days) = baseline.lost_sale_cost[product] + network.price[:, period], usual_deliveries(network)
    at_markets = np.column_stack([
        worth - cheapest_making(network)[product],
        worth - cost,
        products.backlog_cost[product],
        products.late_delivery_cost[product],
        np.maximum(execution.delivery_promise_days - days, 0),
    ])  # fmt: skip
    highest, of = np.zeros((len(products.names), len(Stakes._fields))), network.nodes.product
    np.maximum.at(highest, product, at_markets)

    spares, parts = network.bench_parts, network.production_parts
    for_bench = np.zeros((len(spares.node), len(Stakes._fields)))
    for_bench[:, 0] = highest[of[spares.node], 0] / spares.quantity
    for_bench[:, 3] = products.late_claim_cost[of[spares.node]] / spares.quantity
    for_bench[:, 4] = execution.turnaround_promise_days / 2
    np.maximum.at(highest, of[spares.part], for_bench)
    for _ in range(products.level.max(initial=0)):
        of_user = highest[of[parts.node]]
        of_user[:, :-1] /= parts.quantity[:, None]
        np.maximum.at(highest, of[parts.part], of_user)
    return np.vstack([highest[of[: network.nodes.at_sites]], at_markets])
