"""Finds what can move where: the ways from a source to a use, and from a claim to its bench.

A pair is a place and a product, as place * P + product. Flags over the sites' pairs are [S, P].
"""

from dataclasses import dataclass

import numpy as np

from scenarios.network import Flags, Ints, Products
from scenarios.resolve.markets import MarketNodes
from scenarios.resolve.operations import Abilities
from scenarios.resolve.parts import Bill
from scenarios.resolve.transport.lanes import LaneTable
from scenarios.resolve.wildcards import join

PAIRS = "pairs of lane and product"


@dataclass(frozen=True, eq=False)
class Moves:
    """Lanes, each with a product, and the pairs at their ends."""

    lane: Ints
    start: Ints
    end: Ints

    def take(self, which: Flags | Ints) -> "Moves":
        return Moves(self.lane[which], self.start[which], self.end[which])

    def __add__(self, other: "Moves") -> "Moves":
        return Moves(
            np.append(self.lane, other.lane), np.append(self.start, other.start), np.append(self.end, other.end)
        )


@dataclass(frozen=True, eq=False)
class Supply:
    """All that goods can do, whether there is a use for it or not."""

    has: Flags
    makes: Flags
    moves: Moves  # between sites
    deliveries: Moves


@dataclass(frozen=True, eq=False)
class Paths:
    """What is in use."""

    supply: Moves
    delivery: Moves
    collection: Moves
    onward: Moves
    makes: Flags
    stocked: Flags
    repairs: Flags
    remanufactures: Flags
    uses: Flags  # the site takes goods for its own work: as parts, or to replace what comes back


class Search:
    def __init__(self, table: LaneTable, bill: Bill, markets: MarketNodes, stocked: Flags) -> None:
        self.table, self.lanes, self.bill, self.markets, self.stocked = table, table.lanes, bill, markets, stocked
        self.sites, self.products = stocked.shape
        self.market_pairs = (self.sites + markets.market) * self.products + markets.product

    def flags(self, pairs: Ints) -> Flags:
        flags = np.zeros(self.stocked.shape, dtype=bool)
        flags.flat[pairs] = True
        return flags

    def _moves(self, pairs: Ints, which: Flags, leaving: bool) -> Moves:
        """From or to these pairs, on each of the lanes `which`, allowed or not."""
        lanes, (place, product) = np.flatnonzero(which), np.divmod(pairs, self.products)
        at, lane = join(place, (self.lanes.origin if leaving else self.lanes.destination)[lanes], PAIRS)
        lane, product = lanes[lane], product[at]
        return Moves(
            lane,
            self.lanes.origin[lane] * self.products + product,
            self.lanes.destination[lane] * self.products + product,
        )

    def _usable(self, moves: Moves, claims: bool = False) -> Moves:
        return moves.take(self.table.usable(moves.lane, moves.start % self.products, claims))

    def into_markets(self, nodes: Flags, has: Flags | None = None) -> Moves:
        """The allowed deliveries to these market nodes, from the sites that have the goods."""
        moves = self._moves(self.market_pairs[nodes], self.lanes.destination >= self.sites, leaving=False)
        return self._usable(moves if has is None else moves.take(has.flat[moves.start]))

    def supply(self, offers: Flags, receives: Flags, is_plant: Flags) -> Supply:
        """Spreads goods from their sources. A plant joins those as soon as all its parts have reached it."""
        lanes, none = self.lanes, np.zeros(0, dtype=np.int64)
        between_sites = (lanes.origin < self.sites) & (lanes.destination < self.sites)
        work, part, _ = self.bill.production.at(offers & is_plant[:, None])
        for_plants = np.isin(
            np.arange(self.products), [*self.bill.production.component, *self.bill.remanufacture.component]
        )
        has, reached, moves = np.zeros_like(offers), self.stocked, Moves(none, none, none)
        while True:
            makes = offers & ~self.flags(work[~has.flat[part]])
            if not len(new := np.flatnonzero((reached | makes) & ~has)):
                return Supply(has, makes, moves, self.into_markets(self.markets.orders, has))
            has.flat[new] = True
            step = self._moves(new, between_sites, leaving=True)
            # From a warehouse to a plant go claims, and no other goods than parts.
            step = step.take(
                receives.flat[step.end] & (~lanes.is_return[step.lane] | for_plants[step.end % self.products])
            )
            moves += (step := self._usable(step))
            reached = self.flags(step.end)

    def claims(self, nodes: Flags, products: Products) -> tuple[Moves, Moves]:
        """The allowed ways from these market nodes to warehouses, and from those on to plants."""
        collection = self._usable(self._moves(self.market_pairs[nodes], self.lanes.is_return, leaving=True), True)
        passing = np.flatnonzero(self.flags(collection.end) & (products.remanufacture_share > 0))
        return collection, self._usable(self._moves(passing, self.lanes.is_return, leaving=True), True)

    def in_use(
        self, supply: Supply, claims: tuple[Moves, Moves], able: Abilities, products: Products, is_plant: Flags
    ) -> Paths:
        collection, onward = self._to_a_bench(*claims, able, products)
        collects, remanufactures = self.flags(collection.end), self.flags(onward.end)
        repairs = collects & (products.repair_share > 1e-12)
        exchanges = self.table.scope.settings.execution.exchange_pool_days > 0
        uses = collects & ((products.scrap_share > 0) | exchanges)
        uses |= self.flags(self.bill.repair.at(repairs)[1]) | self.flags(self.bill.remanufacture.at(remanufactures)[1])

        moves = supply.moves
        work, part, _ = self.bill.production.at(supply.makes & is_plant[:, None])
        needed = follow(
            uses | self.flags(supply.deliveries.start), np.append(moves.end, work), np.append(moves.start, part)
        )
        uses |= self.flags(part[needed.flat[work]])
        # Goods of day 0 are there whether they are needed or not, and may be cheaper to keep somewhere else.
        from_stock = follow(self.stocked, moves.start, moves.end)
        to_rest = follow(from_stock & able.holds, moves.end, moves.start)
        moves = moves.take(needed.flat[moves.end] | (from_stock.flat[moves.start] & to_rest.flat[moves.end]))
        makes = supply.makes & needed
        return Paths(moves, supply.deliveries, collection, onward, makes, self.stocked, repairs, remanufactures, uses)

    def _to_a_bench(self, collection: Moves, onward: Moves, able: Abilities, products: Products) -> tuple[Moves, Moves]:
        """A plant without capacity stays only where claims have no other, so that it can be named as what is short."""
        has_room = able.has_room.flat[onward.end]
        onward = onward.take(has_room | ~self.flags(onward.start[has_room]).flat[onward.start])
        completes = self.flags(onward.start) | (products.remanufacture_share == 0)
        return collection.take(completes.flat[collection.end]), onward


def follow(seeds: Flags, start: Ints, end: Ints) -> Flags:
    """The seeds, and all that steps from `start` to `end` lead to from them."""
    found = seeds.copy()
    while not found.flat[reached := end[found.flat[start]]].all():
        found.flat[reached] = True
    return found
