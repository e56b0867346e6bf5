"""What a kind of disruption is made of: what its target may name, and which levers it pulls on what."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from scenarios.network import Disruption, Flags, Floats, Ints, Network

Lever = Literal[
    "operation_share", "site_share", "arc_share", "extra_days", "freight_factor", "extra_duty", "production_factor",
    "demand_factor",
]  # fmt: skip
SITES = ("plant", "warehouse", "supplier")


class Pull(NamedTuple):
    """Shares and factors multiply what they find, and days and duty add to it."""

    lever: Lever
    rows: Ints
    by: Floats  # [row, step], or anything that broadcasts to it


@dataclass(frozen=True, eq=False)
class Blow:
    """A disruption in some steps of time."""

    network: Network
    disruption: Disruption
    strength: Floats  # [step], from 0 to 1
    period: Ints  # [step]

    @property
    def level(self) -> Floats:
        return self.disruption.severity * self.strength

    @property
    def operations(self) -> Ints:
        operations = self.network.operations
        return np.flatnonzero(self.disruption.sites[operations.site] & self.disruption.products[operations.product])

    @property
    def arcs(self) -> Ints:
        arcs = self.network.arcs
        on_lane = np.flatnonzero(self.disruption.lanes[arcs.lane] & ~arcs.internal)
        return on_lane[self.disruption.products[self.network.nodes.product[arcs.origin[on_lane]]]]

    @property
    def market_nodes(self) -> Ints:
        return np.flatnonzero(struck_markets(self.network, self.disruption))


def struck_markets(network: Network, disruption: Disruption) -> Flags:
    """The market nodes [K] that a disruption strikes."""
    return disruption.markets[network.node_market] & disruption.products[network.market_product]


@dataclass(frozen=True)
class Kind:
    places: tuple[str, ...] = ()  # the types of place that it strikes
    lanes: bool = False  # it strikes lanes; if it strikes no places, a place stands for all its lanes
    at_most_all: bool = False  # its severity ends at 100%
    at_once: bool = False  # it needs no length
    pulls: Callable[[Blow], Iterable[Pull]] = lambda blow: ()  # none where the world acts on goods or claims instead
