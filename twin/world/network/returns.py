"""Under today's terms: the ways that claims can take, the cheapest first, and what seeing a claim through costs."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from scenarios.network import Flags, Floats
from twin.world.network.terms import Terms


class Handling(NamedTuple):
    """The cost still to come for one returned unit, by the cheapest way. Infinite where there is none."""

    arc: Floats  # from setting out on each arc for claims
    arrived: Floats  # [N], from arriving there
    leaving: Floats  # [N + K], from waiting there to be sent on


class Ways:
    """Arrays are by arc for claims. A site that cannot see a claim through still takes it if no better one can."""

    def __init__(self, terms: Terms) -> None:
        network, claims = terms.network, terms.network.arcs.claims
        origin, destination, usable = (
            network.arcs.origin[claims],
            network.arcs.destination[claims],
            terms.usable[claims],
        )
        works = terms.can_mend
        cost = handling_of(terms, usable, works, terms.landed).arc
        self.worth_it = usable & (works[destination] | np.isfinite(cost))
        self.far = np.isinf(cost) | (2 * terms.mean_days[claims] > network.settings.execution.turnaround_promise_days)
        self._terms = terms
        self.ranked = claims.start + np.lexsort((terms.carriage[claims] + terms.bench_cost[destination], cost, origin))

    @cached_property
    def usual(self) -> Handling:
        """What claims cost to see through once every outage is over: at the open sites, or else at any."""
        terms, arcs = self._terms, self._terms.network.arcs
        allowed = terms.allowed[arcs.claims]
        running = handling_of(terms, allowed & terms.open[arcs.destination[arcs.claims]], terms.open, terms.new_cost)
        possible = handling_of(terms, allowed, terms.open | True, terms.new_cost)
        costs = (np.where(np.isfinite(first), first, second) for first, second in zip(running, possible, strict=True))
        return Handling(*(np.where(np.isfinite(cost), cost, 0) for cost in costs))


def handling_of(terms: Terms, usable: Flags, works: Flags, new: Floats) -> Handling:
    """`works` [N] can repair or remanufacture, and `new` is what a replacement costs there."""
    network, arcs, sites = terms.network, terms.network.arcs, len(works)
    products, product = network.products, network.nodes.product[:sites]
    origin, destination = arcs.origin[arcs.claims], arcs.destination[arcs.claims]
    bench, leaving = np.where(works, terms.bench_cost, np.inf), np.full(len(network.nodes.place), np.inf)
    freight, onward = np.where(usable, terms.carriage[arcs.claims], np.inf), origin < sites
    np.minimum.at(leaving, origin[onward], (freight + bench[destination])[onward])
    fates = (
        (products.repair_share[product], bench),
        (products.remanufacture_share[product], leaving[:sites]),
        (products.scrap_share[product], products.scrap_cost[product] + new),
    )
    sorted_out = sum(share * np.where(share > 1e-12, cost, 0) for share, cost in fates)
    arrived = np.where(network.sites.is_plant[network.node_site], bench, sorted_out)
    arc = freight + arrived[destination]
    np.minimum.at(leaving, origin[~onward], arc[~onward])
    return Handling(arc, arrived, leaving)
