"""The operator's daily work on new goods: order up to the target, make, ship, and turn elsewhere when that fails."""

from dataclasses import dataclass

import numpy as np

from scenarios.network import Flags, Floats, Ints
from twin.world.books import Books
from twin.world.goods import Goods
from twin.world.graph import TINY, Graph, any_above, first_of_each, total_by
from twin.world.limits import Capacity
from twin.world.orders import Orders
from twin.world.sourcing import Sourcing
from twin.world.targets import Requests
from twin.world.terms import Terms
from twin.world.transit import Transit


@dataclass(eq=False)
class Dispatch:
    """One day's dispatch. `reserved` stock is kept for warranty replacements."""

    graph: Graph
    terms: Terms
    capacity: Capacity
    sourcing: Sourcing
    goods: Goods
    orders: Orders
    transit: Transit
    books: Books
    reserved: Floats

    def run(self, requests: Requests) -> None:
        self._room = self.terms.lane_room
        self.goods.receive(self.terms, self.capacity)
        for part in [requests] if self.capacity.fits(requests.make) else self.sourcing.by_urgency(requests):
            self._fulfil(part)
        if self.sourcing.needs_bridging:
            self._bridge()
        for _ in range(self.graph.site_nodes):
            elsewhere = self._turn_elsewhere()
            if elsewhere is None or not self._fulfil(elsewhere):
                break

    def _fulfil(self, requests: Requests) -> bool:
        """Make and ship as much as possible, and say if anything left. A short source cuts all in proportion."""
        goods, size = self.goods, self.graph.site_nodes
        arcs, origin, destination, wanted, make, _ = requests
        days = self.transit.forward_days[arcs]
        if np.count_nonzero(make):
            goods.produce(self.capacity.take(make))
        wanted, shipped = self._within_lanes(arcs, wanted), 0 * wanted
        while True:
            available = np.maximum(goods.stock - self.reserved, 1e-100)
            units = wanted * (available / np.maximum(total_by(origin, wanted, size), available))[origin]
            goods.send(origin, destination, units, days)
            shipped += units
            if not self.terms.has_instant_supply:
                break
            goods.land()
            if not any_above(goods.dock) or not any_above(goods.receive(self.terms, self.capacity)):
                break
            wanted = wanted - units

        np.add.at(self.books.shipped, arcs, shipped)
        self.books.note("shipped", shipped, origin, destination)
        if self._room is not None:
            self._room = np.maximum(self._room - total_by(arcs, shipped, len(self._room)), 0)
        delivery = (destination >= size).nonzero()[0]
        self.orders.fill(arcs[delivery], destination[delivery], shipped[delivery], days[delivery])
        self.sourcing.observe(requests, shipped)
        return any_above(shipped)

    def _within_lanes(self, arcs: Ints, units: Floats) -> Floats:
        if self._room is None:
            return units
        asked = total_by(arcs, units, len(self._room))[arcs]
        return units * np.minimum(self._room[arcs] / np.maximum(asked, 1e-30), 1)

    def _bridge(self) -> None:
        """Ask the cheapest quicker source for what a warehouse would lack before its slower supply sets in."""
        forward, sources = self.graph.forward, self.terms.sources
        available = np.maximum(self.goods.stock - self.reserved, 0.0)
        makes = self.terms.can_make & (self.capacity.spare > TINY)
        able = makes | (available > TINY)
        sources = sources[able[forward.origin[sources]] & self.sourcing.open_on_arrival(sources)]
        units = self.sourcing.bridging(sources, self.goods, self.reserved)
        if len(first := first_of_each((units > TINY).nonzero()[0], forward.destination[sources])):
            arcs, units, origin = sources[first], units[first], forward.origin[sources[first]]
            make = np.maximum(total_by(origin, units, len(available)) - available, 0.0) * makes
            self._fulfil(Requests(arcs, origin, forward.destination[arcs], units, make, planned=0))

    def _turn_elsewhere(self) -> Requests | None:
        """Ask the cheapest source that can deliver, for waiting orders and for sites whose buffer is half gone."""
        unmet = np.concatenate((self.sourcing.urgent(self.goods.position, self.reserved), self.orders.waiting))
        if not np.count_nonzero(wanting := unmet > TINY):
            return None
        forward, size, sources = self.graph.forward, self.graph.site_nodes, self.terms.sources
        if self._room is not None:
            sources = sources[self._room[sources] > TINY]
        spare, available = self.capacity.spare, np.maximum(self.goods.stock - self.reserved, 0.0)
        makes = self.terms.can_make & (spare > TINY)
        able = makes | (available > TINY)
        pulls = self._pulls(sources, able, makes, spare) if self.terms.has_instant_supply else []

        sources = sources[wanting[forward.destination[sources]]]
        sources = sources[able[forward.origin[sources]]]
        if not len(sources):
            return None
        expiring = np.concatenate((unmet[:size], self.orders.expiring()))  # only these are worth a far source
        units = np.where(
            self.terms.far[sources], expiring[forward.destination[sources]], unmet[forward.destination[sources]]
        )
        worth_asking = ((units > TINY) & self.sourcing.open_on_arrival(sources)).nonzero()[0]
        if not len(worth_asking):
            return None
        first = first_of_each(worth_asking, forward.destination[sources])
        arcs, units = sources[first], units[first]
        for pull in reversed(pulls):
            lacking = total_by(forward.origin[arcs], units, size) - available
            node = forward.destination[pull]
            room = np.where(self.graph.is_plant[node], np.inf, spare[node])
            arcs, units = np.append(arcs, pull), np.append(units, np.clip(lacking[node], 0, room))
        origin = forward.origin[arcs]
        make = np.maximum(total_by(origin, units, size) - available, 0.0) * makes
        return Requests(arcs, origin, forward.destination[arcs], units, make, planned=0)

    def _pulls(self, sources: Ints, able: Flags, makes: Flags, spare: Floats) -> list[Ints]:
        """Add to the `able` sites those that can be supplied today, and return the arcs for that, tier by tier."""
        forward, pulls = self.graph.forward, []
        instant = sources[(forward.destination[sources] < len(able)) & (self.transit.forward_days[sources] == 0)]
        needs_supply = self.terms.live & ~makes & (self.graph.is_plant | (spare > TINY))
        supplied = makes.copy()
        for feeding in (supplied, able):  # first from production, then from any stock
            while len(tier := instant[feeding[forward.origin[instant]] & needs_supply[forward.destination[instant]]]):
                pulls.append(first_of_each(tier, forward.destination))
                nodes = forward.destination[pulls[-1]]
                needs_supply[nodes], supplied[nodes], able[nodes] = False, True, True
        return pulls
