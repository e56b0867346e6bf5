"""What a sale is worth before there is a plan: the yardstick of every nudge."""

from functools import lru_cache

import numpy as np

from optimizer.question.arrays import cheapest_of
from scenarios.costs import price_list, standard_costs
from scenarios.network import Floats, Ints, Network
from scenarios.prices import total


@lru_cache(maxsize=16)
def usual_deliveries(network: Network) -> tuple[Floats, Ints]:
    """The standard cost [K] of each market node's cheapest delivery, and its days. Both are 0 if there is none."""
    arcs, nodes, delivery = network.arcs, network.nodes, network.arcs.delivery
    carriage = total(price_list(network, np.array([0])).moving)[delivery, 0]
    cost = standard_costs(network, 0).nodes.sum(axis=0)[arcs.origin[delivery]] + carriage
    cheapest = cheapest_of(arcs.destination[delivery] - nodes.at_sites, nodes.at_markets, cost)
    return np.append(cost, 0)[cheapest], np.append(arcs.days[delivery, 0], 0)[cheapest]


def highest_by_product(network: Network, by_market: Floats) -> Floats:
    highest = np.zeros(len(network.products.names))
    np.maximum.at(highest, network.market_product, by_market)
    return highest


def booked_for_a_lost_sale(network: Network, full_cost: Floats) -> Floats:
    """`shortage_cost` [P]. Without it, nothing where the price is lost, and else a multiple of the product's worth."""
    products, worth = network.products, np.maximum(network.products.value, full_cost)
    default = network.settings.execution.lost_sale_multiple * np.where(worth > 0, worth, 1.0)
    priced = highest_by_product(network, network.price.max(axis=1)) > 0
    return np.where(np.isfinite(products.shortage_cost), products.shortage_cost, default * ~priced)


@lru_cache(maxsize=16)
def worth_of_a_sale(network: Network) -> Floats:
    """All that is lost [P] with a sale. A part is worth as much as the dearest thing that cannot do without it."""
    worth = booked_for_a_lost_sale(network, highest_by_product(network, usual_deliveries(network)[0]))
    worth = worth + highest_by_product(network, network.price.max(axis=1))
    product = network.nodes.product
    for parts in (network.bench_parts, *[network.production_parts] * int(network.products.level.max(initial=0))):
        np.maximum.at(worth, product[parts.part], worth[product[parts.node]] / np.maximum(parts.quantity, 1))
    return worth
