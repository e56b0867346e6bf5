"""Under today's terms: what a unit costs through each source, and which sources are worth turning to at all."""

from functools import lru_cache

import numpy as np

from optimizer.question.arrays import cheapest_of
from scenarios.costs import price_list, standard_costs
from scenarios.network import Flags, Floats, Ints, Network
from scenarios.prices import total
from twin.world.network.terms import HOP, Terms
from twin.world.plan.flows import MOST_TIERS
from twin.world.state import NONE


class Sources:
    """Arrays are by node, or by arc for goods.

    A unit that would cost more than its best use earns is not worth it. A site restocks only from one that makes the
    goods or is nearer to one that does. Whether a source pays on a given day is for `goods.payoff` to say.
    """

    def __init__(self, terms: Terms, lost_sale_cost: Floats) -> None:
        network, goods, sites = terms.network, terms.network.arcs.goods, terms.network.nodes.at_sites
        origin, destination = network.arcs.origin[goods], network.arcs.destination[goods]
        days, size, lateness = terms.days[goods], len(network.nodes.place), terms.lateness[goods]
        self.express = _express_arcs(network, terms.period)
        self.carriage = terms.carriage[goods] + lateness
        self.most_worth = _most_worth(terms, lost_sale_cost, self.carriage)
        """What a unit [N + K] earns in its best use, less the cost of getting it there."""
        self.usual_price = terms.normal[origin] + self.carriage
        """The landed cost through each arc once every outage is over."""
        self.normal_cost = np.append(terms.normal, np.full(size - sites, np.inf))
        """The least of those [N + K]."""
        delivers = terms.allowed[goods] & (destination >= sites) & terms.open[origin]
        np.minimum.at(self.normal_cost, destination[delivers], self.usual_price[delivers])
        self.normal_cost[np.isinf(self.normal_cost)] = 0
        self.price = _replacement_costs(terms)[origin] + self.carriage
        """The landed cost through each arc today."""

        at_origin = terms.landed[origin]
        at_destination = np.append(terms.landed, np.inf)[np.minimum(destination, sites)]
        cut_off = np.isinf(at_origin)  # its stock cannot be replaced, so it is the last resort
        downstream = (destination >= sites) | terms.can_make[origin] | (at_origin < at_destination)
        self.worth_it = terms.usable[goods] & downstream & (self.price <= self.most_worth[destination] + sites * HOP)
        self.ranked = np.lexsort((self.price, cut_off, ~self.worth_it, destination))
        self.quickest = np.full(size, days.max(initial=0) + 1)
        np.minimum.at(self.quickest, destination[self.worth_it], days[self.worth_it])
        self.best = _cheapest(destination, size, self.price, self.worth_it & ~cut_off & ~self.express)

        # Where a delivery is slowed so much that an express lane is cheaper than the lateness, that takes its place.
        flown = _cheapest(destination, size, self.price, self.worth_it & ~cut_off & self.express)
        instead = np.append(self.price, np.inf)[flown] < np.append(self.price, np.inf)[self.best]
        self.shunned = terms.slowed[goods] & (lateness > 0) & ~self.express & instead[destination]
        self.saving, self.premium = np.zeros((2, len(days)))
        replaced = destination[self.shunned]
        slow, quick = self.best[replaced], flown[replaced]
        self.saving[quick] = lateness[slow] - lateness[quick]
        self.premium[quick] = self.price[quick] - self.price[slow] + self.saving[quick]
        self.best[replaced] = quick


def _cheapest(destination: Ints, size: int, price: Floats, allowed: Flags) -> Ints:
    arcs = np.append(np.flatnonzero(allowed), NONE)
    return arcs[cheapest_of(destination[allowed], size, price[allowed])]


def _replacement_costs(terms: Terms) -> Floats:
    """What taking a unit [N] from a node costs. Stock of one product at one site counts alike, whatever its origin."""
    nodes = terms.network.nodes
    least = np.full(len(terms.network.operations.site), np.inf)
    np.minimum.at(least, nodes.operation, terms.normal)
    has_kin = nodes.holds & (np.bincount(nodes.operation)[nodes.operation] > 1)
    return terms.new_cost - has_kin * (terms.normal - least[nodes.operation])


@lru_cache(maxsize=64)
def _express_arcs(network: Network, period: int) -> Flags:
    """An arc is express if it is quicker than the cheapest way to its destination, and by another mode."""
    arcs, goods, size = network.arcs, network.arcs.goods, len(network.nodes.place)
    origin, destination, days = arcs.origin[goods], arcs.destination[goods], arcs.days[goods, period]
    carriage = total(price_list(network, np.array([period])).moving)[goods, 0]
    price = standard_costs(network, period).nodes.sum(axis=0)[origin] + carriage
    usual = _cheapest(destination, size, price, arcs.allowed[goods, period])
    mode = np.unique(network.lanes.mode, return_inverse=True)[1][arcs.lane[goods]]
    return (mode != mode[usual[destination]]) & (days < days[usual[destination]]) & ~arcs.internal[goods]


def _most_worth(terms: Terms, lost_sale_cost: Floats, carriage: Floats) -> Floats:
    """By longest paths from the markets. A unit or a spare part for a claim is worth as much as a sale."""
    network, arcs, sites = terms.network, terms.network.arcs, terms.network.nodes.at_sites
    parts, spares, product = network.production_parts, network.bench_parts, network.nodes.product
    at_markets = lost_sale_cost[network.market_product] + network.price[:, terms.period]
    of_a_sale = np.zeros(len(network.products.names))
    np.maximum.at(of_a_sale, network.market_product, at_markets)
    worth = np.append(np.full(sites, -np.inf), at_markets)
    benches = arcs.destination[arcs.collection]
    worth[benches] = of_a_sale[product[benches]]
    for_repairs = of_a_sale[product[spares.node]] / spares.quantity
    np.maximum.at(worth, spares.part, terms.standard[spares.part] + for_repairs)
    usable = np.flatnonzero(terms.allowed[arcs.goods])
    for _ in range(MOST_TIERS):
        before = worth.copy()
        np.maximum.at(worth, arcs.origin[usable], before[arcs.destination[usable]] - carriage[usable])
        margin = before[parts.node] - terms.making_cost[parts.node]
        np.maximum.at(worth, parts.part, terms.standard[parts.part] + margin / parts.quantity)
        if np.array_equal(worth, before):
            break
    return np.where(np.isfinite(worth), worth, of_a_sale[product])
