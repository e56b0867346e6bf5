"""All that decides which variables and constraints a step of the model has, and none of its numbers."""

from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np

from optimizer.question.problem import Problem
from optimizer.question.rules import Rules
from scenarios.network import Ints, Network

FEW_STEPS = 2
_WIDE = 20_000
_WIDE_RANGE = 12


@dataclass(frozen=True)
class Shape:
    """The model's index sets. A market is a market node, counted from 0."""

    network: Network = field(compare=False)
    numbering: bytes
    rules: Rules
    sites_given: bool  # only flows are planned
    timed: bool  # goods take time
    fills: bool  # some may be on their way at the start
    waits: bool  # orders may wait
    borrows: bool  # there is a reserve
    covers: bool
    limits_co2: bool

    @property
    def sites(self) -> range:
        return range(len(self.network.sites.names))

    @property
    def products(self) -> range:
        return range(len(self.network.products.names))

    @property
    def operations(self) -> range:
        return range(len(self.network.operations.site))

    @property
    def nodes(self) -> range:
        return range(self.network.nodes.at_sites)

    @property
    def markets(self) -> range:
        return range(self.network.nodes.at_markets)

    @property
    def market_places(self) -> range:
        return range(len(self.network.markets))

    @property
    def arcs(self) -> range:
        return range(len(self.network.arcs.lane))

    @property
    def supplies(self) -> range:
        return self.arcs[self.network.arcs.supply]

    @property
    def deliveries(self) -> range:
        return self.arcs[self.network.arcs.delivery]

    @property
    def collections(self) -> range:
        return self.arcs[self.network.arcs.collection]

    @property
    def lane_limits(self) -> range:
        return range(len(self.network.arcs.lane_capacity))

    @property
    def links(self) -> range:
        return range(len(self.link_ends))

    @cached_property
    def plants(self) -> list[int]:
        return np.flatnonzero(self.network.sites.is_plant).tolist()

    @cached_property
    def warehouses(self) -> list[int]:
        return np.flatnonzero(self.network.sites.is_warehouse).tolist()

    @cached_property
    def at_warehouse(self) -> list[bool]:
        """For each operation."""
        return self.network.sites.is_warehouse[self.network.operations.site].tolist()

    @cached_property
    def operations_at(self) -> list[list[int]]:
        return _members(self.network.operations.site, len(self.sites))

    @cached_property
    def nodes_at(self) -> list[list[int]]:
        return _members(self.network.node_site, len(self.sites))

    @cached_property
    def nodes_of(self) -> list[list[int]]:
        """For each operation."""
        return _members(self.network.nodes.operation, len(self.operations))

    @cached_property
    def makers_of(self) -> list[list[int]]:
        """For each product, the nodes that make it."""
        nodes = self.network.nodes
        return _members(np.where(nodes.makes, nodes.product[: nodes.at_sites], -1), len(self.products))

    @cached_property
    def goods_in(self) -> list[list[int]]:
        """For each node, the arcs that bring it goods."""
        return self._arcs_at(self.network.arcs.destination, self.network.arcs.goods)

    @cached_property
    def goods_out(self) -> list[list[int]]:
        return self._arcs_at(self.network.arcs.origin, self.network.arcs.goods)

    @cached_property
    def returns_in(self) -> list[list[int]]:
        return self._arcs_at(self.network.arcs.destination, self.network.arcs.claims)

    @cached_property
    def returns_out(self) -> list[list[int]]:
        return self._arcs_at(self.network.arcs.origin, self.network.arcs.claims)

    @cached_property
    def receipts(self) -> list[list[int]]:
        """For each operation, the arcs whose goods take its capacity."""
        internal = self.network.arcs.internal
        return [
            [a for n in nodes for a in self.goods_in[n] if not internal[a]] if receives else []
            for nodes, receives in zip(self.nodes_of, self.at_warehouse, strict=True)
        ]

    @cached_property
    def used_in_making(self) -> list[list[int]]:
        """For each node, the rows of `production_parts` that take from it."""
        return _members(self.network.production_parts.part, len(self.nodes))

    @cached_property
    def used_in_mending(self) -> list[list[int]]:
        return _members(self.network.bench_parts.part, len(self.nodes))

    @cached_property
    def limited_arcs(self) -> list[list[int]]:
        """For each row of lane capacity."""
        lanes, products = (_members(rows, len(self.lane_limits)) for rows in self.network.arcs.limits.T)
        return [whole + own for whole, own in zip(lanes, products, strict=True)]

    @cached_property
    def served(self) -> Ints:
        """The arcs to and from markets."""
        return np.array([*self.deliveries, *self.collections], dtype=np.int64)

    @cached_property
    def _linked(self) -> tuple[Ints, Ints]:
        arcs, place = self.network.arcs, self.network.nodes.place
        ends = np.sort(np.column_stack([place[arcs.origin[self.served]], place[arcs.destination[self.served]]]))
        codes, link = np.unique(ends[:, 0] * len(self.network.country) + ends[:, 1], return_inverse=True)
        return np.column_stack(np.divmod(codes, len(self.network.country))), link

    @property
    def link_ends(self) -> Ints:
        """The site and the place [link, 2] of each site and market that deal with each other."""
        return self._linked[0]

    @property
    def link_of(self) -> Ints:
        """For each of the `served` arcs."""
        return self._linked[1]

    @cached_property
    def link_arcs(self) -> list[list[int]]:
        return [self.served[members].tolist() for members in _members(self.link_of, len(self.links))]

    @cached_property
    def links_of_market(self) -> list[list[int]]:
        return _members(self.link_ends[:, 1] - len(self.sites), len(self.market_places))

    @property
    def has_wide_range(self) -> bool:
        """A market takes so many products that a link over all of them hardly holds its site open."""
        return not self.rules.as_printed and len(self.deliveries) > _WIDE_RANGE * len(self.links)

    @property
    def is_wide(self) -> bool:
        return len(self.arcs) > _WIDE

    def node(self, market: int) -> int:
        return len(self.nodes) + market

    def _arcs_at(self, end: Ints, run: slice) -> list[list[int]]:
        chosen = np.full(len(end), -1)
        chosen[run] = end[run]
        return _members(chosen, len(self.network.nodes.place))


def shape_of(problem: Problem, rules: Rules, sites_given: bool) -> Shape:
    network, timed = problem.network, problem.is_timed
    waits = bool(problem.waiting_limit.any())
    plain = not (timed or waits or network.sites.is_supplier.any()) and (problem.capacity_use == 1).all()
    return _first_of_its_kind(
        Shape(
            network,
            _numbering(network),
            rules,
            sites_given,
            timed,
            fills=timed and bool((problem.ran_before | problem.runs_if_open).any()),
            waits=waits,
            borrows=bool(problem.borrowable.any()),
            # The covers give HiGHS its cuts. Longer horizons are searched without cuts, where they are dead weight.
            covers=bool(plain and problem.steps <= FEW_STEPS and not sites_given),
            limits_co2=bool(np.isfinite(problem.co2_limit)),
        )
    )


def _numbering(network: Network) -> bytes:
    sites, nodes, arcs = network.sites, network.nodes, network.arcs
    sizes = [len(network.markets), len(network.products.names), arcs.supply.stop, len(arcs.lane_capacity)]
    parts = [array for parts in (network.production_parts, network.bench_parts) for array in (parts.node, parts.part)]
    arrays = [np.array(sizes), sites.is_plant, sites.is_supplier, network.operations.home, *parts, nodes.place]
    arrays += [nodes.product, nodes.operation, nodes.makes, nodes.holds, arcs.origin, arcs.destination, arcs.limits]
    return b"|".join(array.tobytes() for array in arrays)


@lru_cache(maxsize=64)
def _first_of_its_kind(shape: Shape) -> Shape:
    """Equal shapes share one object, and so its lists of arcs."""
    return shape


def _members(group: Ints, groups: int) -> list[list[int]]:
    members = defaultdict(list)
    for item, its in enumerate(group.tolist()):
        members[its].append(item)
    return [members[number] for number in range(groups)]
