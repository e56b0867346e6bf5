"""The ledger's components, a network's price list, and the standard cost of goods that follows from those prices."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from scenarios.network import Flags, Floats, Ints, Network
from scenarios.prices import Items, PriceList, Shocks

COMPONENTS = (
    "fixed", "production", "remanufacturing", "holding", "transport", "duty", "depreciation", "repair", "shortage",
)  # fmt: skip
ELEMENTS = ("production", "depreciation", "transport", "duty", "handling", "holding", "co2")
"""The cost elements of goods: the components of the ledger that a standard cost is made of."""


def components_of(network: Network) -> tuple[str, ...]:
    """The components of the ledger. `handling` and `co2` exist only in a case that has them."""
    handling, co2 = network.operations.handling_cost.any(), network.has_co2 and network.settings.planning.co2_price
    return COMPONENTS + ("handling",) * bool(handling) + ("co2",) * bool(co2)


def price_list(network: Network, period: Ints, shocks: Shocks | None = None) -> PriceList:
    """The prices in steps that lie in these periods, under the shocks of those steps."""
    return PriceList(network, period, carrying_costs(network), shocks)


@lru_cache(maxsize=16)
def carrying_costs(network: Network) -> Floats:
    """The cost [P] of the money in one unit for one day. A product without a `value` counts at its cheapest making."""
    rate = network.settings.planning.carrying_pct / 100 / 365
    value = network.products.value
    return rate * np.where(value > 0, value, _cheapest_making(network)) if rate else np.zeros(len(value))


def _cheapest_making(network: Network) -> Floats:
    """The least standard cost [P] at which each product is made or bought in the first period; 0 if it never is."""
    nodes, least = network.nodes, np.full(len(network.products.names), np.inf)
    made = np.flatnonzero(nodes.makes)
    np.minimum.at(least, nodes.product[made], standard_costs(network, 0, carried=False).nodes[:, made].sum(axis=0))
    return np.where(np.isfinite(least), least, 0.0)


class StageCosts(NamedTuple):
    """What each stage of supply adds to a unit in one period. A row is a cost element; the last is tonnes of CO2."""

    making: Floats  # [row, N], without parts
    moving: Floats  # [row, supply arc]


@lru_cache(maxsize=64)
def stage_costs(network: Network, period: int, carried: bool = True) -> StageCosts:
    """The undisturbed price list, summed by cost element. Unless `carried`, it leaves out the carrying cost."""
    carrying = carrying_costs(network) if carried else np.zeros(len(network.products.names))
    prices = PriceList(network, np.array([period]), carrying)

    def by_element(items: Items, tonnes: Floats, columns: Ints | slice) -> Floats:
        rows = np.zeros((len(ELEMENTS) + 1, len(tonnes)))
        for (component, _), price in items.items():
            rows[ELEMENTS.index(component)] += price[:, 0]
        rows[-1] = tonnes[:, 0]
        return rows[:, columns]

    return StageCosts(
        making=by_element(prices.making, prices.making_co2, network.nodes.operation),
        moving=by_element(prices.moving, prices.moving_co2, network.arcs.supply),
    )


@dataclass(frozen=True, eq=False)
class StandardCosts:
    """What a unit has cost by the cheapest way, at one period's prices. Rows are as in `StageCosts`."""

    on_hand: Floats  # [row, N]
    under_way: Floats  # [row, supply arc]
    makers: Flags  # [N], where goods may count as made
    ways: Flags  # [supply arc], the arcs among which the cheapest way was sought

    @property
    def nodes(self) -> Floats:
        """The money [element, N] in a unit on hand."""
        return self.on_hand[:-1]

    @property
    def parts(self) -> tuple[str, ...]:
        """The names of the rows of `nodes`."""
        return ELEMENTS


@lru_cache(maxsize=64)
def standard_costs(network: Network, period: int, carried: bool = True) -> StandardCosts:
    """Goods are worth what it costs to make them where they are, or else the cheapest way of bringing them there.

    Ways through sites that run before day 0 come first, since a candidate may never open. The method is Bellman and
    Ford's shortest paths, in which a plant's own goods cost their parts as well.
    """
    arcs, stage, site = network.arcs, stage_costs(network, period, carried), network.node_site
    origin, destination = arcs.origin[arcs.supply], arcs.destination[arcs.supply]
    allowed, existing = arcs.allowed[arcs.supply, period], network.sites.existing[site]
    possible = np.asarray(~network.sites.forced_closed[site].all(axis=1))
    worth = np.full(stage.making.shape, np.inf)
    makers, ways = np.zeros(len(site), dtype=bool), np.zeros(len(origin), dtype=bool)
    for usable, may_move in ((existing & possible, allowed), (possible, allowed), (site >= 0, allowed | True)):
        if not (unknown := np.isinf(worth[0])).any():
            break
        makes = network.nodes.makes & usable & unknown
        made_there = makes & ~network.nodes.holds  # a part that a plant can make may still be cheaper to buy
        moves = may_move & usable[origin] & (usable & unknown & ~made_there)[destination]
        worth = cheapest_ways(network, stage, makes, moves, worth)
        found = unknown & np.isfinite(worth[0])
        makers |= makes & found
        ways |= moves & found[destination] & np.isfinite(worth[0, origin])
    worth[:, np.isinf(worth[0])] = 0
    return StandardCosts(worth, worth[:, origin] + stage.moving, makers, ways)


def cheapest_ways(network: Network, stage: StageCosts, makers: Flags, ways: Flags, known: Floats) -> Floats:
    """The worth [row, N] of a unit that is made at the `makers`, comes over the `ways`, or has its `known` worth."""
    parts, arcs = network.production_parts, np.flatnonzero(ways)
    origin, making = network.arcs.origin[arcs], np.flatnonzero(makers)
    offered_to = np.concatenate([np.arange(known.shape[1]), making, network.arcs.destination[arcs]])
    worth = known.copy()
    for _ in range(len(makers) + 1):
        before, made = worth.copy(), stage.making.copy()
        np.add.at(made.T, parts.node, (worth[:, parts.part] * parts.quantity).T)
        offers = np.hstack([known, made[:, making], worth[:, origin] + stage.moving[:, arcs]])
        dearest_first = np.argsort(-offers[:-1].sum(axis=0), kind="stable")
        worth[:, offered_to[dearest_first]] = offers[:, dearest_first]
        if np.array_equal(worth, before):
            break
    return worth


@lru_cache(maxsize=16)
def least_costs(network: Network) -> Floats:
    """The least [supply arc] that goods on their way can have cost: by any way, at any period's prices."""
    arcs, supply, parts = network.arcs, network.arcs.supply, network.production_parts
    stages = [stage_costs(network, period) for period in range(network.periods)]
    making = np.min([stage.making[:-1].sum(axis=0) for stage in stages], axis=0)
    moving = np.min([stage.moving[:-1].sum(axis=0) for stage in stages], axis=0)
    least = np.full(len(making), np.inf)
    for _ in range(len(making) + 1):
        before, made = least, np.where(network.nodes.makes, making, np.inf)
        np.add.at(made, parts.node, least[parts.part] * parts.quantity)
        np.minimum.at(made, arcs.destination[supply], least[arcs.origin[supply]] + moving)
        if np.array_equal(least := made, before):
            break
    return np.where(np.isfinite(least), least, 0.0)[arcs.origin[supply]] + moving
