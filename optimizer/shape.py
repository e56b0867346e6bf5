"""All that decides which variables and constraints a step of the model has, and none of its numbers."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from optimizer.rules import Rules
from scenarios.network import Ints, Network


@dataclass(frozen=True)
class Shape:
    is_plant: tuple[bool, ...]
    market_count: int
    product_count: int
    origin: tuple[int, ...]  # of each lane
    destination: tuple[int, ...]
    is_return: tuple[bool, ...]
    rules: Rules
    sites_given: bool  # only flows are planned

    @property
    def sites(self) -> range:
        return range(len(self.is_plant))

    @property
    def plants(self) -> list[int]:
        return [site for site in self.sites if self.is_plant[site]]

    @property
    def warehouses(self) -> list[int]:
        return [site for site in self.sites if not self.is_plant[site]]

    @property
    def markets(self) -> range:
        return range(self.market_count)

    @property
    def products(self) -> range:
        return range(self.product_count)

    @property
    def lanes(self) -> range:
        return range(len(self.origin))

    @property
    def deliveries(self) -> list[int]:
        """The lanes to markets."""
        return [lane for lane in self.lanes if self.destination[lane] >= len(self.is_plant)]

    @property
    def collections(self) -> list[int]:
        """The lanes from markets."""
        return [lane for lane in self.lanes if self.origin[lane] >= len(self.is_plant)]

    @property
    def links(self) -> range:
        return range(len(self.linked))

    @cached_property
    def linked(self) -> list[tuple[int, list[int]]]:
        """For each site and market that deal with each other: the site, and the lanes between the two."""
        between = defaultdict(list)
        for lane in self.deliveries + self.collections:
            site, market = sorted((self.origin[lane], self.destination[lane]))
            between[site, market].append(lane)
        return [(site, lanes) for (site, _), lanes in between.items()]

    @cached_property
    def link_lanes(self) -> Ints:
        """A link and one of its lanes in each column."""
        pairs = [(link, lane) for link, (_, lanes) in enumerate(self.linked) for lane in lanes]
        return np.array(pairs, dtype=np.int64).reshape(-1, 2).T

    @cached_property
    def goods_in(self) -> list[list[int]]:
        """For each place, the lanes that bring it goods."""
        return self._lanes_at(self.destination, returns=False)

    @cached_property
    def goods_out(self) -> list[list[int]]:
        return self._lanes_at(self.origin, returns=False)

    @cached_property
    def returns_in(self) -> list[list[int]]:
        return self._lanes_at(self.destination, returns=True)

    @cached_property
    def returns_out(self) -> list[list[int]]:
        return self._lanes_at(self.origin, returns=True)

    def place(self, market: int) -> int:
        return len(self.is_plant) + market

    def _lanes_at(self, end: tuple[int, ...], returns: bool) -> list[list[int]]:
        lanes: list[list[int]] = [[] for _ in range(len(self.is_plant) + self.market_count)]
        for lane in self.lanes:
            if self.is_return[lane] == returns:
                lanes[end[lane]].append(lane)
        return lanes


def shape_of(network: Network, rules: Rules, sites_given: bool) -> Shape:
    lanes = network.lanes
    return _first_of_its_kind(
        Shape(
            is_plant=tuple(network.sites.is_plant.tolist()),
            market_count=len(network.markets),
            product_count=len(network.products.names),
            origin=tuple(lanes.origin.tolist()),
            destination=tuple(lanes.destination.tolist()),
            is_return=tuple(lanes.is_return.tolist()),
            rules=rules,
            sites_given=sites_given,
        )
    )


@lru_cache(maxsize=32)
def _first_of_its_kind(shape: Shape) -> Shape:
    """Equal shapes share one object, and so its lists of lanes."""
    return shape
