"""Where returns go: as planned, or else to the cheapest site that can take them."""

from typing import NamedTuple

import numpy as np

from scenarios.network import Flags, Floats, Ints, Network
from twin.world.graph import Graph, first_of_each, total_by
from twin.world.lots import Lots
from twin.world.schedule import Schedule
from twin.world.terms import Terms


class Handling(NamedTuple):
    """The cost still to come for one returned unit, by the cheapest way. Infinite where there is none."""

    arc: Floats  # from setting out on each return arc
    arrived: Floats  # [site node], from arriving there
    leaving: Floats  # [node], from waiting there to be sent on


def handling_costs(network: Network, graph: Graph, terms: Terms, usable: Flags, works: Flags, new: Floats) -> Handling:
    """`works` [site node] can repair or remanufacture, and `new` is what a replacement costs there."""
    arcs, products, product = graph.reverse, network.products, graph.site_product
    bench, leaving = np.where(works, terms.bench_cost, np.inf), np.full(graph.nodes, np.inf)
    freight = np.where(usable, terms.reverse.freight, np.inf)
    onward = arcs.origin < graph.site_nodes
    np.minimum.at(leaving, arcs.origin[onward], (freight + bench[arcs.destination])[onward])
    fates = (
        (products.repair_share[product], bench),
        (products.remanufacture_share[product], leaving[: graph.site_nodes]),
        (products.scrap_share[product], products.scrap_cost[product] + new),
    )
    arrived = np.where(graph.is_plant, bench, sum(share * np.where(share > 1e-12, cost, 0) for share, cost in fates))
    arc = freight + arrived[arcs.destination]
    np.minimum.at(leaving, arcs.origin[~onward], arc[~onward])
    return Handling(arc, arrived, leaving)


class ReturnRoutes:
    """The routes under one set of terms."""

    def __init__(self, network: Network, graph: Graph, terms: Terms, schedule: Schedule, day: int) -> None:
        arcs, self._graph = graph.reverse, graph
        usable = terms.reverse.allowed & (terms.reverse.share > 0) & terms.live[arcs.destination]
        bench = np.minimum(terms.limits.repair, terms.limits.site)
        works = terms.has_room & (bench > 0)[graph.site]
        # A site with no way to remanufacture or replace still takes claims if no better one can: they wait there.
        cost = handling_costs(network, graph, terms, usable, works, terms.landed).arc
        last_resort = terms.reverse.freight + terms.bench_cost[arcs.destination]
        choice = np.flatnonzero(usable & (terms.reverse.share == 1) & (works[arcs.destination] | np.isfinite(cost)))
        ranked = choice[np.lexsort((last_resort[choice], cost[choice], arcs.origin[choice]))]

        planned = schedule.returns
        share = schedule.return_share[schedule.step[day - schedule.start]] * (terms.reverse.share * usable)[planned]
        best = first_of_each(ranked, arcs.origin)
        rest = 1 - total_by(arcs.origin[planned], share, graph.nodes)[arcs.origin[best]]
        chosen, share = np.concatenate([planned, best]), np.concatenate([share, rest])
        order = np.argsort(arcs.origin[chosen], kind="stable")
        order = order[share[order] > 1e-9]
        self._arcs, self._share = chosen[order], share[order]
        self._count = np.bincount(arcs.origin[self._arcs], minlength=graph.nodes)
        self._first = np.cumsum(self._count) - self._count
        left = 1 - total_by(arcs.origin[self._arcs], self._share, graph.nodes)
        self._left = np.where(left > 1e-6, left, 0)
        self._share = self._share / np.where(self._left > 0, 1, 1 - left)[arcs.origin[self._arcs]]

        promise = network.settings.execution.turnaround_promise_days
        self._nearby = ranked[np.isfinite(cost[ranked]) & (2 * terms.reverse.days[ranked] <= promise)]
        self._full_at = bench * max(promise / 2, 1)
        self._taken = self._arcs

    def avoid_queues(self, queue: Floats | None) -> None:
        """Pass by a site whose queue [site node] is longer than half the promise, if one near enough has room."""
        graph, arcs = self._graph, self._graph.reverse
        self._taken = self._arcs
        if queue is not None and (full := (graph.by_site(queue) > self._full_at)[graph.site]).any():
            spare = first_of_each(self._nearby[~full[arcs.destination[self._nearby]]], arcs.origin)
            instead = np.full(graph.nodes, -1)
            instead[arcs.origin[spare]] = spare
            instead = instead[arcs.origin[self._arcs]]
            self._taken = np.where(full[arcs.destination[self._arcs]] & (instead >= 0), instead, self._arcs)

    def spread(self, lots: Lots) -> tuple[Lots, Ints, Lots]:
        """Split lots over the arcs from their nodes. Return the parts, their arcs, and what no arc can take today."""
        count = self._count[lots.node]
        lot = np.repeat(np.arange(len(count)), count)
        route = np.arange(len(lot)) + (self._first[lots.node] - np.cumsum(count) + count)[lot]
        parts = Lots(lots.units[lot] * self._share[route], lots.tags.take(lot, axis=1))
        left = self._left[lots.node]
        return parts, self._taken[route], lots.part(left * ((lots.units > 1e-12) | (left == 1)))

    def expected_cost(self, handling: Handling) -> Floats:
        """The cost [node] of a unit that takes these routes."""
        routed = total_by(
            self._graph.reverse.origin[self._arcs], self._share * handling.arc[self._arcs], len(self._left)
        )
        cost = routed + self._left * np.where(self._left > 0, handling.leaving, 0)
        return np.where(np.isfinite(cost), cost, 0)
