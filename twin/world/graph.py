"""The network flattened for daily work. A node is a place with a product, and an arc is a lane with a product.

Node `place * P + product`: the sites' nodes come first, then the markets'.
"""

from dataclasses import dataclass

import numpy as np

from scenarios.network import Flags, Floats, Ints, Network

TINY = 1e-7
"""Quantities below this are rounding, and start no action."""


@dataclass(frozen=True, eq=False)
class Arcs:
    lane: Ints
    product: Ints
    origin: Ints
    destination: Ints

    def __len__(self) -> int:
        return len(self.lane)

    def of(self, values: np.ndarray) -> np.ndarray:
        """Each arc's entry in an array [L, P, ...]."""
        return values[self.lane, self.product]


class Graph:
    def __init__(self, network: Network) -> None:
        self.products = len(network.products.names)
        self.site_nodes = len(network.sites.names) * self.products
        self.nodes = len(network.places) * self.products
        self.market_nodes = self.nodes - self.site_nodes
        self.place, self.product = np.divmod(np.arange(self.nodes), self.products)
        self.site, self.site_product = self.place[: self.site_nodes], self.product[: self.site_nodes]
        self.is_plant: Flags = network.sites.is_plant[self.site]
        self.forward = self._arcs(network, ~network.lanes.is_return)
        self.reverse = self._arcs(network, network.lanes.is_return)
        # Claims are counted by the arc that collected them. After those arcs come the markets, for claims not yet
        # collected, and last a place for exchange units that belong to no claim.
        self.claim_market = np.concatenate([self.reverse.origin, np.arange(self.site_nodes, self.nodes), [-1]])
        self.claim_site = np.concatenate([self.reverse.destination, np.full(self.market_nodes + 1, -1)])

    def by_site(self, values: Floats) -> Floats:
        return np.bincount(self.site, values)  # type: ignore[return-value]

    def _arcs(self, network: Network, chosen: Flags) -> Arcs:
        lanes = network.lanes
        lane, product = np.nonzero(lanes.allowed.any(axis=2) & chosen[:, None])
        origin, destination = (end[lane] * self.products + product for end in (lanes.origin, lanes.destination))
        return Arcs(lane, product, origin, destination)


def total_by(index: Ints, values: Floats, size: int) -> Floats:
    """Sums of `values` along their first axis, for each of `size` groups."""
    if values.ndim == 1 and len(index):
        return np.bincount(index, values, size)  # type: ignore[return-value]
    totals = np.zeros((size, *values.shape[1:]))
    np.add.at(totals, index, values)
    return totals


def any_above(values: Floats, least: float = TINY) -> bool:
    return bool(np.count_nonzero(values > least))  # several times as fast as `any` on short arrays


def ratio(part: Floats, whole: Floats) -> Floats:
    """`part / whole`, for a part that is 0 where the whole is."""
    return part / np.maximum(whole, 1e-30)


def first_of_each(ranked: Ints, group: Ints) -> Ints:
    """The first entry of each group, from entries that are sorted by `group[entry]`."""
    groups = group[ranked]
    first = np.ones(len(ranked), dtype=bool)
    first[1:] = groups[1:] != groups[:-1]
    return ranked[first]


def per_node(values: np.ndarray) -> np.ndarray:
    """An array [place, product, ...] as [node, ...]."""
    return values.reshape(-1, *values.shape[2:])
