"""Numbers the nodes and arcs that are in use, with goods told apart by origin where a tariff asks for it."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from scenarios.network import ANY_ORIGIN, Flags, Ints, Nodes, Parts, Sites
from scenarios.resolve.parts import Bill
from scenarios.resolve.routing.paths import PAIRS, Moves, Paths
from scenarios.resolve.scope import Scope
from scenarios.resolve.transport.tariffs import Origins
from scenarios.resolve.wildcards import join
from scenarios.table import listing, show

INTERNAL = -1  # in place of a lane


@dataclass(frozen=True, eq=False)
class Links:
    """The arcs' ends and lanes, with the lengths of their four runs."""

    origin: Ints
    destination: Ints
    lane: Ints
    counts: list[int]


class Graph:
    """A site node is coded as pair * slots + slot. The slot is 0 for any origin, then the countries, then a home.

    Goods carry their origin only while a duty that depends on it may still lie ahead. After that they are all alike.
    """

    def __init__(self, scope: Scope, sites: Sites, paths: Paths, origins: Origins, market_pairs: Ints) -> None:
        self.scope, self.sites, self.paths, self.market_pairs = scope, sites, paths, market_pairs
        self.products, self.slots = len(scope.products), len(origins.asked) + 2
        self._labelled = self._codes_with_origin(origins)
        self._made = self._as_made(np.flatnonzero(paths.makes))
        self._stocked = self._as_stocked(np.flatnonzero(paths.stocked))
        self._goods = self._spread(np.union1d(self._made, self._stocked))

        benches = np.append(paths.collection.end, paths.onward.end)
        pairs, counts = np.unique(self._goods // self.slots, return_counts=True)
        self.pairs = np.unique(np.concatenate([pairs, benches, np.flatnonzero(paths.uses)]))
        self._pooled = pairs[(counts > 1) & paths.uses.flat[pairs]]
        others = np.setdiff1d(self.pairs, pairs) * self.slots, self._pooled * self.slots + self.slots - 1
        self._codes = np.sort(np.concatenate([self._goods, *others]))
        self.site_nodes = len(self._codes)
        self.home = np.searchsorted(self._codes, (self.pairs + 1) * self.slots) - 1  # an operation's last node

    def _codes_with_origin(self, origins: Origins) -> Ints:
        """The pairs, with each origin, from which goods can reach a lane on which that origin changes the duty."""
        supply, moves = self.paths.supply, self.paths.supply + self.paths.delivery
        (start, product), end = np.divmod(moves.start, self.products), moves.end // self.products
        codes = [np.zeros(0, dtype=np.int64)]
        for country in np.flatnonzero(origins.asked.any(axis=1)).tolist():
            pairs = new = np.unique(moves.start[origins.matter(country, moves.lane, start, end, product)])
            while len(new := np.setdiff1d(supply.start[np.isin(supply.end, new)], pairs)):
                pairs = np.union1d(pairs, new)
            codes.append(pairs * self.slots + country + 1)
        return np.concatenate(codes)

    def _coded(self, pairs: Ints, slots: Ints) -> Ints:
        """The nodes for goods of these origins at these pairs."""
        codes = pairs * self.slots + slots
        return np.where(np.isin(codes, self._labelled), codes, pairs * self.slots)

    def _as_made(self, pairs: Ints) -> Ints:
        return self._coded(pairs, self.scope.places.country[pairs // self.products] + 1)

    def _spread(self, codes: Ints) -> Ints:
        """These goods, at every pair that they can be moved to."""
        found, new, moves = codes, codes, self.paths.supply
        while len(new):
            at, move = join(new // self.slots, moves.start, PAIRS)
            new = np.setdiff1d(self._coded(moves.end[move], new[at] % self.slots), found)
            found = np.union1d(found, new)
        return found

    def _as_stocked(self, pairs: Ints) -> Ints:
        """Goods of day 0 come from where the site's goods do: first itself, then the sources that run, then any."""
        codes, unclear = pairs * self.slots, []
        if not len(split := np.flatnonzero(np.isin(pairs, self._labelled // self.slots))):
            return codes
        running = self._made[self.sites.existing[self._made // self.slots // self.products]]
        clues = [self._slots_by_pair(found) for found in (self._made, self._spread(running), self._spread(self._made))]
        makers = np.flatnonzero(self.paths.makes)
        made_in = self.scope.places.country[makers // self.products] + 1
        anywhere = self._slots_by_pair(makers % self.products * self.slots + made_in)
        for at in split:
            slots = next(
                filter(None, [*(clue[pairs[at]] for clue in clues), anywhere[pairs[at] % self.products]]), set()
            )
            nodes = np.unique(self._coded(np.full(len(slots), pairs[at]), np.array([*slots], dtype=np.int64)))
            if len(nodes) == 1:
                codes[at] = nodes[0]
            else:
                site, product = divmod(pairs[at], self.products)
                unclear.append(f"{show(self.scope.products.labels[product])} at {show(self.sites.names[site])}")
        if unclear:
            self.scope.findings.notice(
                f"Nothing shows the origin of the goods of day 0 for {listing(unclear)}, so they pay no duty by origin."
            )
        return codes

    def _slots_by_pair(self, codes: Ints) -> dict[int, set[int]]:
        slots = defaultdict(set)
        for code in codes.tolist():
            slots[code // self.slots].add(code % self.slots)
        return slots

    def nodes(self, holds: Flags) -> Nodes:
        pair, slot = np.divmod(self._codes, self.slots)
        place, product = np.divmod(np.append(pair, self.market_pairs), self.products)
        origin = np.where((slot == 0) | (slot == self.slots - 1), ANY_ORIGIN, slot - 1)
        operation = np.searchsorted(self.pairs, pair)
        return Nodes(place, product, operation, origin, np.isin(self._codes, self._made), holds.flat[pair])

    def home_of(self, pairs: Ints) -> Ints:
        return self.home[np.searchsorted(self.pairs, pairs)]

    def stock_of(self, pairs: Ints) -> Ints:
        """The nodes that hold these pairs' goods of day 0."""
        return self._node_among(self._stocked, pairs)

    def _node_among(self, codes: Ints, pairs: Ints) -> Ints:
        return np.searchsorted(self._codes, codes[np.searchsorted(codes, pairs * self.slots)])

    def _at_market(self, pairs: Ints) -> Ints:
        return len(self._codes) + np.searchsorted(self.market_pairs, pairs)

    def parts(self, bill: Bill) -> tuple[Parts, Parts]:
        """For production, and for the benches."""
        paths = self.paths
        work, part, quantity = bill.production.at(paths.makes & self.sites.is_plant[:, None])
        production = Parts(self._node_among(self._made, work), self.home_of(part), quantity)
        lines = zip(bill.repair.at(paths.repairs), bill.remanufacture.at(paths.remanufactures), strict=True)
        work, part, quantity = (np.append(*both) for both in lines)
        order = np.argsort(work, kind="stable")
        return production, Parts(self.home_of(work[order]), self.home_of(part[order]), quantity[order])

    def links(self) -> Links:
        paths, goods = self.paths, np.searchsorted(self._codes, self._goods)
        pair, slot = np.divmod(self._goods, self.slots)

        def for_each_origin(moves: Moves) -> tuple[Moves, Ints]:
            move, at = join(moves.start, pair, PAIRS)
            return moves.take(move), at

        supply, sent = for_each_origin(paths.supply)
        delivery, delivered = for_each_origin(paths.delivery)
        pooled = np.isin(pair, self._pooled)
        internal = Moves(np.full(pooled.sum(), INTERNAL), goods[pooled], self.home_of(pair[pooled]))
        collection, onward = paths.collection, paths.onward
        runs = [
            Moves(supply.lane, goods[sent], np.searchsorted(self._codes, self._coded(supply.end, slot[sent])))
            + internal,
            Moves(delivery.lane, goods[delivered], self._at_market(delivery.end)),
            Moves(collection.lane, self._at_market(collection.start), self.home_of(collection.end)),
            Moves(onward.lane, self.home_of(onward.start), self.home_of(onward.end)),
        ]
        runs = [run.take(np.lexsort((run.start, run.lane, run.lane == INTERNAL))) for run in runs]
        arcs = sum(runs[1:], runs[0])
        return Links(arcs.start, arcs.end, arcs.lane, [len(run.lane) for run in runs])
