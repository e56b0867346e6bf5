"""The costs that follow from a network's own figures. Plan and twin both read them here, so they cannot drift apart."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from scenarios.network import Flags, Floats, Ints, Network

COMPONENTS = (
    "fixed", "production", "remanufacturing", "holding", "transport", "duty", "depreciation", "repair", "shortage",
)  # fmt: skip
PARTS = ("production", "depreciation", "transport", "duty", "handling")
"""The components that make up the standard cost of goods."""


def components_of(network: Network) -> tuple[str, ...]:
    """The components of the ledger. `handling` and `co2` exist only in a case that has them."""
    handling, co2 = network.operations.handling_cost.any(), network.has_co2 and network.settings.planning.co2_price
    return COMPONENTS + ("handling",) * bool(handling) + ("co2",) * bool(co2)


def handling_costs(network: Network, period: Ints) -> Floats:
    """What the origin charges [A, period] for a unit that leaves on each arc."""
    arcs, cost = network.arcs, np.zeros((len(network.arcs.lane), len(period)))
    operation = network.nodes.operation[arcs.origin[arcs.goods]]
    cost[arcs.goods] = network.operations.handling_cost[:, period][operation] * ~arcs.internal[arcs.goods, None]
    return cost


def carrying_costs(network: Network) -> Floats:
    """The cost [P] of the money in one unit for one day. A product without a `value` counts at its standard cost.

    Stock pays it at a period's end for the period's days, and new goods pay it as they leave for the lane's days.
    """
    rate = network.settings.planning.carrying_pct / 100 / 365
    value = network.products.value
    return rate * np.where(value > 0, value, cheapest_making(network)) if rate else np.zeros(len(value))


def cheapest_making(network: Network) -> Floats:
    """The least standard cost [P] at which each product is made or bought in the first period; 0 if it never is."""
    nodes, least = network.nodes, np.full(len(network.products.names), np.inf)
    made = np.flatnonzero(nodes.makes)
    np.minimum.at(least, nodes.product[made], standard_costs(network, 0).nodes[:, made].sum(axis=0))
    return np.where(np.isfinite(least), least, 0.0)


@dataclass(frozen=True, eq=False)
class StandardCosts:
    """The worth of a unit by `PARTS`, at the case's own prices."""

    nodes: Floats  # [part, N], on hand at a site node
    arcs: Floats  # [part, supply arc], on its way to a site


@lru_cache(maxsize=16)
def standard_costs(network: Network, period: int) -> StandardCosts:
    """Goods are worth what it costs to make them where they are, or else the cheapest way of bringing them there.

    Ways through sites that run before day 0 come first, since a candidate may never open. The goods that are added on
    day 0 are charged at the first period's standard, and those that are left at the horizon credited at the last one's.
    """
    arcs, supply = network.arcs, network.arcs.supply
    moving = np.zeros((len(PARTS), supply.stop))
    moving[2], moving[3] = arcs.freight[supply, period], arcs.duty[supply, period]
    moving[4] = handling_costs(network, np.array([period]))[supply, 0]
    site, allowed = network.node_site, arcs.allowed[supply, period]
    running, possible = network.sites.existing[site], ~network.sites.forced_closed[site].all(axis=1)
    worth = np.full((len(PARTS), len(site)), np.inf)
    for usable, may_move in ((running & possible, allowed), (possible, allowed), (site >= 0, allowed | True)):
        unknown = np.isinf(worth[0])
        if unknown.any():
            worth[:, unknown] = _cheapest(network, period, usable, may_move, moving, worth)[:, unknown]
    worth[:, np.isinf(worth[0])] = 0
    return StandardCosts(worth, worth[:, arcs.origin[supply]] + moving)


def _cheapest(network: Network, period: int, usable: Flags, may_move: Flags, moving: Floats, known: Floats) -> Floats:
    """Bellman and Ford's shortest paths, in which a plant's own goods cost their parts as well."""
    nodes, operations, parts = network.nodes, network.operations, network.production_parts
    origin, destination = network.arcs.origin[network.arcs.supply], network.arcs.destination[network.arcs.supply]
    makes, settled = nodes.makes & usable, np.isfinite(known[0])
    arcs = np.flatnonzero(may_move & usable[origin] & usable[destination] & ~(makes | settled)[destination])
    own = np.zeros(known.shape)
    own[0] = operations.production_cost[nodes.operation, period]
    own[1] = operations.production_depreciation[nodes.operation, period]

    worth = known.copy()
    for _ in range(len(makes) + 1):
        before, made = worth.copy(), own.copy()
        np.add.at(made.T, parts.node, (worth[:, parts.part] * parts.quantity).T)
        worth[:, makes & ~settled] = made[:, makes & ~settled]
        brought = worth[:, origin[arcs]] + moving[:, arcs]
        dearest_first = np.argsort(-brought.sum(axis=0), kind="stable")
        worth[:, destination[arcs[dearest_first]]] = brought[:, dearest_first]
        if np.array_equal(worth, before):
            break
    return worth
