"""What goods in the network are worth: the cost of making them and of bringing them where they are."""

import numpy as np

from scenarios.network import Floats, Ints
from twin.world.graph import TINY, Graph, ratio, total_by

PARTS = ("production", "depreciation", "transport", "duty")
Moves = list[tuple[Ints, Ints, Floats]]
"""Goods sent on from closed sites: origins, destinations and units."""


def unit_costs(
    graph: Graph, made: Floats, spent: Floats, shipped: Floats, paid: Floats, old: tuple[Floats, Floats] | None = None
) -> tuple[Floats, Floats]:
    """The goods [site node] that came in over some time, and their average cost [part, site node].

    `spent` [2, site node] is the production cost and depreciation of what was `made`, and `paid` [2, arc] the freight
    and duty on what was `shipped`. `old` is the share of each node's outflow that it had before, and that share's cost.
    """
    arcs, size = graph.forward, graph.site_nodes
    supply = np.flatnonzero((arcs.destination < size) & (shipped > 0))
    origin, destination, units = arcs.origin[supply], arcs.destination[supply], shipped[supply]
    inflow = made + total_by(destination, units, size)
    direct = np.vstack([spent, total_by(destination, paid[:, supply].T, size).T])
    costs = np.zeros(direct.shape)
    for _ in range(size + 1):
        leaving = costs if old is None else costs + old[0] * (old[1] - costs)
        carried = total_by(destination, (leaving[:, origin] * units).T, size).T
        costs, previous = np.where(inflow > TINY, ratio(direct + carried, inflow), 0.0), costs
        if np.array_equal(costs, previous):
            break
    return inflow, costs


class Valuation:
    """Values goods first in, first out at each site, so that they are never worth more than was paid for them.

    Goods count as a site's from the day on which they leave for it. The case's own are the oldest, and cost nothing.
    """

    def __init__(self, graph: Graph, given: Floats, opening: Floats, opening_costs: Floats) -> None:
        """`opening` [site node] is what the twin adds to the `given` goods."""
        self._graph, self._held = graph, given + opening
        self._opening_value = opening * opening_costs
        self._units, self._costs = opening[None], opening_costs[None]  # in layers, the newest first

    def add(self, made: Floats, spent: Floats, shipped: Floats, paid: Floats, moves: Moves, held: Floats) -> None:
        """Take in what happened since the last call, while prices stood still. The sites are left with `held`."""
        graph, size = self._graph, self._graph.site_nodes
        inflow = made + total_by(graph.forward.destination, shipped, graph.nodes)[:size]
        outflow = np.maximum(self._held + inflow - held, 0.0)
        old = np.minimum(outflow, self._held)
        old_cost = ratio(self._value_of(self._held) - self._value_of(self._held - old), old) * (old > TINY)
        self._add_layer(*unit_costs(graph, made, spent, shipped, paid, (ratio(old, outflow), old_cost)))
        for origin, destination, units in moves:  # they keep their value, and the cost of moving them is lost
            moved, inflow = total_by(origin, units, size), total_by(destination, units, size)
            each = ratio(self._value_of(moved), moved)
            self._add_layer(inflow, ratio(total_by(destination, (each[:, origin] * units).T, size).T, inflow))
        self._held, left = held, self._newest(held)
        kept = (left > TINY).any(axis=1)
        self._units, self._costs = left[kept], self._costs[kept]

    def used_up(self, closing: Floats) -> Floats:
        """The value [part, site node] of the opening goods, less that of the `closing` ones."""
        return self._opening_value - self._value_of(closing)

    def _add_layer(self, units: Floats, costs: Floats) -> None:
        self._units, self._costs = np.vstack([units[None], self._units]), np.vstack([costs[None], self._costs])

    def _newest(self, goods: Floats) -> Floats:
        """The units [layer, site node] that make up the newest `goods`."""
        return np.clip(goods - (self._units.cumsum(axis=0) - self._units), 0, self._units)

    def _value_of(self, goods: Floats) -> Floats:
        return (self._newest(goods)[:, None] * self._costs).sum(axis=0)
