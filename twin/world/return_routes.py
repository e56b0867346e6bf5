"""Where returns go: as planned, or else to the cheapest site that can take them."""

from typing import NamedTuple

import numpy as np

from scenarios.network import Flags, Floats, Ints, Network
from twin.world.graph import Graph, first_of_each, total_by
from twin.world.lots import NONE, Lots
from twin.world.plan import Baseline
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

    def __init__(self, network: Network, baseline: Baseline, terms: Terms, schedule: Schedule, day: int) -> None:
        self._graph = graph = baseline.graph
        arcs, partly = graph.reverse, (terms.reverse.share > 0) & (terms.reverse.share < 1)
        room = np.where(partly, terms.reverse.share * arcs.of(baseline.normal_flow), np.inf)
        self._room = room if partly.any() else None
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
        origin = arcs.origin[chosen[order]]
        column = np.arange(len(order)) - np.searchsorted(origin, origin)
        self._arcs = np.zeros((graph.nodes, column.max(initial=0) + 1), dtype=np.int64)  # each node's, padded
        self._share = np.zeros(self._arcs.shape)
        self._arcs[origin, column], self._share[origin, column] = chosen[order], share[order]
        left = 1 - self._share.sum(axis=1)
        self._left = np.where(left > 1e-6, left, 0)
        self._share /= np.where(self._left > 0, 1, 1 - left)[:, None]

        promise = network.settings.execution.turnaround_promise_days
        self._nearby = ranked[np.isfinite(cost[ranked]) & (2 * terms.reverse.days[ranked] <= promise)]
        self._full_at = bench * max(promise / 2, 1)
        self._taken = self._arcs

    def avoid_queues(self, queue: Floats | None) -> None:
        """Pass by a site whose queue [site node] is longer than half the promise, if one near enough has room."""
        graph, arcs = self._graph, self._graph.reverse
        self._taken = self._arcs
        if queue is not None and np.count_nonzero(full := graph.by_site(queue) > self._full_at):
            full = full[graph.site]
            spare = first_of_each(self._nearby[~full[arcs.destination[self._nearby]]], arcs.origin)
            instead = np.full((graph.nodes, 1), -1)
            instead[arcs.origin[spare], 0] = spare
            self._taken = np.where(full[arcs.destination[self._arcs]] & (instead >= 0), instead, self._arcs)

    def spread(self, lots: Lots) -> tuple[Lots, Ints, Lots]:
        """Split lots over the arcs from their nodes. Return the parts, their arcs, and what no arc can take today."""
        share, left = self._share.take(lots.node, axis=0), self._left[lots.node]
        lot, column = share.nonzero()
        share, arcs = share[lot, column], self._taken[lots.node[lot], column]
        if self._room is not None:
            asked = total_by(arcs, lots.units[lot] * share, len(self._room))
            held_back = share * (1 - np.minimum(self._room / np.maximum(asked, 1e-30), 1)[arcs])
            share, left = share - held_back, left + total_by(lot, held_back, len(left))
        staying = lots.part(left * ((lots.units > 1e-12) | (left == 1))) if np.count_nonzero(left) else NONE
        return Lots(lots.units[lot] * share, lots.tags.take(lot, axis=1)), arcs, staying

    def expected_cost(self, handling: Handling) -> Floats:
        """The cost [node] of a unit that takes these routes."""
        return (self._share * np.append(handling.arc, 0)[self._arcs]).sum(axis=1) + self._left * handling.leaving
