"""The costs that follow from a network's own figures. Plan and twin both read them here, so they cannot drift apart."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from scenarios.network import Flags, Floats, Ints, Network

COMPONENTS = (
    "fixed", "production", "remanufacturing", "holding", "transport", "duty", "depreciation", "repair", "shortage",
)  # fmt: skip
_PARTS = ("production", "depreciation", "transport", "duty", "handling", "holding", "co2")
"""The components that can make up the standard cost of goods."""


def components_of(network: Network) -> tuple[str, ...]:
    """The components of the ledger. `handling` and `co2` exist only in a case that has them."""
    handling, co2 = network.operations.handling_cost.any(), network.has_co2 and network.settings.planning.co2_price
    return COMPONENTS + ("handling",) * bool(handling) + ("co2",) * bool(co2)


def handling_costs(network: Network, period: Ints) -> Floats:
    """What the origin charges [A, period] for a unit that leaves on each arc."""
    arcs, cost = network.arcs, np.zeros((len(network.arcs.lane), len(period)))
    operation = network.nodes.operation[arcs.origin[arcs.goods]]
    cost[arcs.goods] = network.operations.handling_cost[operation[:, None], period] * ~arcs.internal[arcs.goods, None]
    return cost


def carrying_costs(network: Network) -> Floats:
    """The cost [P] of the money in one unit for one day. A product without a `value` counts at its cheapest making.

    Stock pays it at a period's end for the period's days, and new goods pay it as they leave for the lane's days.
    """
    rate = network.settings.planning.carrying_pct / 100 / 365
    value = network.products.value
    return rate * np.where(value > 0, value, cheapest_making(network)) if rate else np.zeros(len(value))


def cheapest_making(network: Network) -> Floats:
    """The least standard cost [P] at which each product is made or bought in the first period; 0 if it never is."""
    nodes, least = network.nodes, np.full(len(network.products.names), np.inf)
    made = np.flatnonzero(nodes.makes)
    np.minimum.at(least, nodes.product[made], standard_costs(network, 0, carried=False).nodes[:, made].sum(axis=0))
    return np.where(np.isfinite(least), least, 0.0)


@dataclass(frozen=True, eq=False)
class StandardCosts:
    """The worth of a unit at the case's own prices, and the CO2 that it has caused."""

    parts: tuple[str, ...]  # components of the ledger
    nodes: Floats  # [part, N], on hand at a site node
    arcs: Floats  # [part, supply arc], on its way to a site
    node_co2: Floats  # [N]
    arc_co2: Floats


@lru_cache(maxsize=64)
def standard_costs(network: Network, period: int, carried: bool = True) -> StandardCosts:
    """Goods are worth what it costs to make them where they are, or else the cheapest way of bringing them there.

    Ways through sites that run before day 0 come first, since a candidate may never open. The goods that are added on
    day 0 are charged at the first period's standard, and those that are left at the horizon credited at the last one's.
    """
    arcs, supply, (own, moving) = network.arcs, network.arcs.supply, _unit_costs(network, period, carried)
    site, allowed = network.node_site, arcs.allowed[supply, period]
    running, possible = network.sites.existing[site], np.asarray(~network.sites.forced_closed[site].all(axis=1))
    worth = np.full(own.shape, np.inf)
    for usable, may_move in ((running & possible, allowed), (possible, allowed), (site >= 0, allowed | True)):
        unknown = np.isinf(worth[0])
        if unknown.any():
            worth[:, unknown] = _cheapest(network, usable, may_move, own, moving, worth)[:, unknown]
    worth[:, np.isinf(worth[0])] = 0
    on_the_way = worth[:, arcs.origin[supply]] + moving
    rows = np.flatnonzero(own[:-1].any(axis=1) | moving[:-1].any(axis=1))
    return StandardCosts(tuple(_PARTS[row] for row in rows), worth[rows], on_the_way[rows], worth[-1], on_the_way[-1])


@lru_cache(maxsize=16)
def least_costs(network: Network) -> Floats:
    """The least [supply arc] that goods on their way can have cost: by any way, at any period's prices."""
    arcs, supply, parts = network.arcs, network.arcs.supply, network.production_parts
    by_period = [_unit_costs(network, period, carried=True) for period in range(network.periods)]
    own, moving = (np.min([costs[kind][:-1].sum(axis=0) for costs in by_period], axis=0) for kind in (0, 1))
    least = np.full(len(own), np.inf)
    for _ in range(len(own) + 1):
        before, made = least, np.where(network.nodes.makes, own, np.inf)
        np.add.at(made, parts.node, least[parts.part] * parts.quantity)
        np.minimum.at(made, arcs.destination[supply], least[arcs.origin[supply]] + moving)
        if np.array_equal(least := made, before):
            break
    return np.where(np.isfinite(least), least, 0.0)[arcs.origin[supply]] + moving


def _unit_costs(network: Network, period: int, carried: bool) -> tuple[Floats, Floats]:
    """Of making [part, N] and of moving [part, supply arc]. A last row is for tonnes of CO2."""
    arcs, supply, nodes, operations = network.arcs, network.arcs.supply, network.nodes, network.operations
    own, moving = np.zeros((len(_PARTS) + 1, nodes.at_sites)), np.zeros((len(_PARTS) + 1, supply.stop))
    own[0] = operations.production_cost[nodes.operation, period]
    own[1] = operations.production_depreciation[nodes.operation, period]
    moving[2], moving[3] = arcs.freight[supply, period], arcs.duty[supply, period]
    moving[4] = handling_costs(network, np.array([period]))[supply, 0]
    if carried:
        moving[5] = carrying_costs(network)[nodes.product[arcs.origin[supply]]] * arcs.days[supply, period]
    own[-1], moving[-1] = operations.production_co2[nodes.operation, period], arcs.co2[supply, period]
    own[6], moving[6] = (tonnes * network.settings.planning.co2_price for tonnes in (own[-1], moving[-1]))
    return own, moving


def _cheapest(network: Network, usable: Flags, may_move: Flags, own: Floats, moving: Floats, known: Floats) -> Floats:
    """Bellman and Ford's shortest paths, in which a plant's own goods cost their parts as well."""
    parts = network.production_parts
    origin, destination = network.arcs.origin[network.arcs.supply], network.arcs.destination[network.arcs.supply]
    makes, settled = network.nodes.makes & usable, np.isfinite(known[0])
    own_goods = makes & ~network.nodes.holds  # a part that a plant can make may still be cheaper to buy
    arcs = np.flatnonzero(may_move & usable[origin] & usable[destination] & ~(own_goods | settled)[destination])
    makers = np.flatnonzero(makes & ~settled)
    worth = known.copy()
    for _ in range(len(makes) + 1):
        before, made = worth.copy(), own.copy()
        np.add.at(made.T, parts.node, (worth[:, parts.part] * parts.quantity).T)
        offers = np.hstack([made[:, makers], worth[:, origin[arcs]] + moving[:, arcs]])
        dearest_first = np.argsort(-offers[:-1].sum(axis=0), kind="stable")
        worth[:, np.append(makers, destination[arcs])[dearest_first]] = offers[:, dearest_first]
        if np.array_equal(worth, before):
            break
    return worth
