"""Under today's terms: the sources worth turning to, the cheapest first."""

from functools import lru_cache

import numpy as np

from optimizer.question.arrays import cheapest_of
from scenarios.costs import handling_costs, standard_costs
from scenarios.network import Flags, Floats, Ints, Network
from twin.world.network.terms import HOP, Terms
from twin.world.plan.flows import MOST_TIERS
from twin.world.state import NONE


class Sources:
    """Arrays are by node, or by arc for goods.

    A unit that would cost more than losing the sale is not worth it. A site restocks only from one that makes the
    goods or is nearer to one that does. Express lanes are left to the rule for expediting.
    """

    def __init__(self, terms: Terms) -> None:
        network, goods, sites = terms.network, terms.network.arcs.goods, terms.network.nodes.at_sites
        origin, destination, size = (
            network.arcs.origin[goods],
            network.arcs.destination[goods],
            len(network.nodes.place),
        )
        days, promise = terms.days[goods], network.settings.execution.delivery_promise_days
        self.express, usual_price, ceiling = _undisturbed(network, terms.period)
        late_cost = network.products.late_delivery_cost[network.nodes.product[origin]] * (destination >= sites)
        lateness = np.maximum(days - promise, 0) * late_cost

        at_origin, at_destination = (
            terms.landed[origin],
            np.append(terms.landed, np.inf)[np.minimum(destination, sites)],
        )
        cut_off = np.isinf(at_origin)  # its stock cannot be replaced, so it is the last resort
        price = np.where(cut_off, 0, at_origin) + terms.carriage[goods] + lateness
        downstream = (destination >= sites) | terms.can_make[origin] | (at_origin < at_destination)
        self.worth_it = terms.usable[goods] & downstream & (price <= ceiling[destination] + sites * HOP)
        self.premium = terms.standard[origin] + terms.carriage[goods] - usual_price[destination]
        self.ranked = np.lexsort((price, cut_off, ~self.worth_it, destination))

        self.quickest = np.full(size, days.max(initial=0) + 1)
        np.minimum.at(self.quickest, destination[self.worth_it], days[self.worth_it])
        in_time = np.full(size, np.inf)
        np.minimum.at(in_time, destination[self.worth_it & ~self.express], days[self.worth_it & ~self.express])
        self.far = (days > np.maximum(in_time[destination], promise)) & (destination >= sites)
        self.has_express = np.isin(np.arange(size), destination[self.express & self.worth_it])
        self.best = _cheapest(destination, size, price, self.worth_it & ~cut_off & ~self.express)

        # Where a delivery is slowed so much that an express lane is cheaper than the lateness, that takes its place.
        flown = _cheapest(destination, size, price, self.worth_it & ~cut_off & self.express)
        instead = np.append(price, np.inf)[flown] < np.append(price, np.inf)[self.best]
        self.shunned = terms.slowed[goods] & (lateness > 0) & ~self.express & instead[destination]
        self.saving = np.zeros(len(price))
        replaced = destination[self.shunned]
        self.saving[flown[replaced]] = lateness[self.best[replaced]] - lateness[flown[replaced]]
        self.best[replaced] = flown[replaced]


def _cheapest(destination: Ints, size: int, price: Floats, allowed: Flags) -> Ints:
    arcs = np.append(np.flatnonzero(allowed), NONE)
    return arcs[cheapest_of(destination[allowed], size, price[allowed])]


@lru_cache(maxsize=64)
def _undisturbed(network: Network, period: int) -> tuple[Flags, Floats, Floats]:
    """The express arcs, and by node the price of the usual way and the most that a unit may cost.

    An arc is express if it is quicker than the cheapest way to its destination, and by another mode.
    """
    arcs, goods, size = network.arcs, network.arcs.goods, len(network.nodes.place)
    origin, destination, days = arcs.origin[goods], arcs.destination[goods], arcs.days[goods, period]
    standard, allowed = standard_costs(network, period).nodes.sum(axis=0), arcs.allowed[goods, period]
    carriage = (arcs.freight[:, period] + arcs.duty[:, period] + handling_costs(network, np.array([period]))[:, 0])[
        goods
    ]
    usual = _cheapest(destination, size, standard[origin] + carriage, allowed)
    mode = np.unique(network.lanes.mode, return_inverse=True)[1][arcs.lane[goods]]
    express = (mode != mode[usual[destination]]) & (days < days[usual[destination]]) & ~arcs.internal[goods]
    usual_price = np.append(standard[origin] + carriage, 0)[usual]
    return express, usual_price, _ceilings(network, period, standard, np.where(allowed, carriage, np.inf))


def _ceilings(network: Network, period: int, standard: Floats, carriage: Floats) -> Floats:
    """What a lost sale costs, less the cheapest way from each node to the customer. Claims must be met at any cost."""
    arcs, sites, parts = network.arcs, network.nodes.at_sites, network.production_parts
    shortage, price = network.products.shortage_cost[network.market_product], network.price[:, period]
    ceiling = np.append(np.full(sites, -np.inf), np.where(np.isinf(shortage) & (price > 0), 0, shortage) + price)
    ceiling[network.bench_parts.part] = np.inf
    usable = np.flatnonzero(np.isfinite(carriage))
    for _ in range(MOST_TIERS):
        before = ceiling.copy()
        np.maximum.at(ceiling, arcs.origin[usable], before[arcs.destination[usable]] - carriage[usable])
        np.maximum.at(
            ceiling,
            parts.part,
            standard[parts.part] + (before - np.pad(standard, (0, len(price))))[parts.node] / parts.quantity,
        )
        if np.array_equal(ceiling, before):
            break
    return np.where(np.isneginf(ceiling), np.inf, ceiling)
