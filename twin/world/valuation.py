"""What goods in the network are worth: the cost of making them and of bringing them where they are."""

import numpy as np

from scenarios.network import Floats, Ints
from twin.world.graph import TINY, Graph, ratio, total_by

PARTS = ("production", "depreciation", "transport", "duty")


def unit_costs(
    graph: Graph, made: Floats, spent: Floats, shipped: Floats, paid: Floats, before: Floats
) -> tuple[Floats, Floats]:
    """The goods [site node] that came in over some time, and their average cost [part, site node].

    `spent` [2, site node] is the production cost and depreciation of what was `made`, and `paid` [2, arc] the freight
    and duty on what was `shipped`. A node to which nothing came keeps its cost from `before`.
    """
    arcs, size = graph.forward, graph.site_nodes
    supply = np.flatnonzero((arcs.destination < size) & (shipped > 0))
    origin, destination, units = arcs.origin[supply], arcs.destination[supply], shipped[supply]
    inflow = made + total_by(destination, units, size)
    direct = np.vstack([spent, total_by(destination, paid[:, supply].T, size).T])
    costs = before
    for _ in range(size + 1):
        carried = total_by(destination, (costs[:, origin] * units).T, size).T
        costs, previous = np.where(inflow > TINY, ratio(direct + carried, inflow), before), costs
        if np.array_equal(costs, previous):
            break
    return inflow, costs


class Valuation:
    """Values the stock at the horizon first in, first out, so that it is never worth more than was paid for it."""

    def __init__(self, graph: Graph, opening: Floats, opening_costs: Floats) -> None:
        """`opening` [site node] is what the twin adds to the case's own goods, which are paid for already."""
        self._graph = graph
        self._opening_value = opening * opening_costs
        self._layers = [(opening, opening_costs * (opening > 0))]

    @property
    def latest(self) -> Floats:
        """The cost [part, site node] of the goods that came in last."""
        return self._layers[-1][1]

    def add_period(self, made: Floats, spent: Floats, shipped: Floats, paid: Floats) -> None:
        self._layers.append(unit_costs(self._graph, made, spent, shipped, paid, self.latest))

    def add_transfer(self, origin: Ints, destination: Ints, units: Floats) -> None:
        """Goods from a closed site keep the value that they had there. The cost of moving them is lost."""
        size, moved = self._graph.site_nodes, total_by(origin, units, self._graph.site_nodes)
        each = ratio(self._value_of(moved), moved)
        inflow = total_by(destination, units, size)
        value = total_by(destination, (each[:, origin] * units).T, size).T
        self._layers.append((inflow, np.where(inflow > 0, ratio(value, inflow), self.latest)))

    def used_up(self, closing: Floats) -> Floats:
        """The value [part, site node] of the opening goods, less that of the `closing` ones."""
        return self._opening_value - self._value_of(closing)

    def _value_of(self, goods: Floats) -> Floats:
        value = np.zeros_like(self._opening_value)
        for units, costs in reversed(self._layers):
            kept = np.minimum(goods, units)
            value += kept * costs
            goods = goods - kept
        return value
