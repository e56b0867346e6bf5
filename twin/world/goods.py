"""New goods: on the shelf, waiting at a site's dock, or on their way."""

import numpy as np

from scenarios.network import Floats, Ints, Network
from twin.world.books import Books
from twin.world.graph import Graph, ratio, total_by
from twin.world.limits import Capacity
from twin.world.terms import Terms


class Taint:
    """The units of one bad batch, followed as a share of the goods that they are mixed with."""

    def __init__(self, graph: Graph, days: int) -> None:
        self.making = np.zeros(graph.site_nodes)  # the bad share of today's production
        self.share = np.zeros(graph.site_nodes)  # of the goods at each site
        self.arrivals = np.zeros((days, graph.nodes))

    def mix(self, present: Floats, added: Floats, bad: Floats) -> None:
        self.share = np.minimum(ratio(self.share * present + bad, present + added), 1)


class Goods:
    def __init__(self, network: Network, graph: Graph, books: Books) -> None:
        self._graph, self._books = graph, books
        self._last_day = network.horizon_days + min(
            2 * int(network.lanes.days.max(initial=0)) + 60, network.horizon_days
        )
        self.stock = network.state.stock.ravel().copy()
        self.dock, self.pipeline = np.zeros((2, graph.site_nodes))
        self.arrivals = np.zeros((self._last_day + 1, graph.nodes))  # the last day stands for all later ones
        self._last_arrival = 0
        self.taints: list[Taint] = []
        self._receipts = np.zeros((0, graph.site_nodes))
        self._booked_in = np.zeros(graph.site_nodes)  # the case's own goods in transit take no capacity, as in the plan
        if network.state.in_transit is not None:
            self._receipts = network.state.in_transit.reshape(graph.site_nodes, -1).T[: network.horizon_days]
            self.expect(self._receipts)

    @property
    def position(self) -> Floats:
        return self.stock + self.dock + self.pipeline

    def arriving_after(self, days: Ints, least_days: int) -> Floats | float:
        """The goods [site node], but for the case's own, that take over `days` (at least `least_days`) to arrive."""
        today, size = self._books.day, self._graph.site_nodes
        if self._last_arrival <= today + least_days:
            return 0.0
        coming = self.arrivals[today + 1 : self._last_arrival + 1, :size]
        if today + 1 < len(self._receipts):
            coming = coming.copy()
            given = self._receipts[today + 1 : today + 1 + len(coming)]
            coming[: len(given)] -= given
        return np.add.reduce(coming * (np.arange(len(coming))[:, None] >= days), axis=0)

    def there_within(self, days: Ints, nodes: Ints) -> Floats:
        """The goods that each of these site nodes has now, or gets within its `days`."""
        today = self._books.day
        coming = self.arrivals[today : today + days.max(initial=0) + 1, : self._graph.site_nodes].cumsum(axis=0)
        return (self.stock + self.dock)[nodes] + coming[np.minimum(days, len(coming) - 1), nodes]

    def to_markets(self, day: int) -> Floats:
        """The goods [market node] that will reach their customers on `day` or later."""
        return self.arrivals[day : self._last_arrival + 1, self._graph.site_nodes :].sum(axis=0)

    def expect(self, arriving: Floats) -> None:
        """Put goods [arrival day, site node] on their way before day 0."""
        np.add.at(
            self.arrivals[:, : self._graph.site_nodes], np.minimum(np.arange(len(arriving)), self._last_day), arriving
        )
        self.pipeline += arriving.sum(axis=0)

    def produce(self, units: Floats) -> None:
        for taint in self.taints:
            taint.mix(self.stock + self.dock, units, units * taint.making)
        self.stock += units
        self._books.made += units
        self._books.note("produced", units, 0)

    def send(self, origin: Ints, destination: Ints, units: Floats, days: Ints) -> None:
        size, day = self._graph.site_nodes, self._books.day
        arrival = np.minimum(days + day, self._last_day)
        slots = arrival * self._graph.nodes + destination
        self._last_arrival = max(self._last_arrival, np.maximum.reduce(arrival, initial=0))
        self.stock = np.maximum(self.stock - total_by(origin, units, size), 0.0)
        self.pipeline += total_by(destination, units, self._graph.nodes)[:size]
        np.add.at(self.arrivals.ravel(), slots, units)
        for taint in self.taints:
            np.add.at(taint.arrivals.ravel(), slots, units * taint.share[origin])

    def start_day(self) -> None:
        if self._books.day < len(self._receipts):
            self._booked_in += self._receipts[self._books.day]
        self.land()

    def land(self) -> None:
        """Move what has reached a site today to its dock."""
        today = (self._books.day, slice(self._graph.site_nodes))
        landed = self.arrivals[today]
        for taint in self.taints:
            taint.mix(self.stock + self.dock, landed, taint.arrivals[today])
            taint.arrivals[today] = 0
        self.dock += landed
        self.pipeline = np.maximum(self.pipeline - landed, 0)
        landed[:] = 0

    def receive(self, terms: Terms, capacity: Capacity) -> Floats:
        """Take goods from the dock onto the shelf, as far as capacity allows. Passing through a plant takes none."""
        waiting = self.dock * terms.live
        free = waiting * self._graph.is_plant
        if len(self._receipts):
            free = np.maximum(free, np.minimum(waiting, self._booked_in))
            self._booked_in = np.maximum(self._booked_in - free, 0.0)
        handled = capacity.take(waiting - free)
        units = free + handled
        self.dock -= units
        self.stock += units
        self._books.count["received"] += handled
        self._books.note("received", units, to=0)
        return units

    def destroy(self, share: Floats) -> None:
        lost = (self.stock + self.dock) * share
        self.stock *= 1 - share
        self.dock *= 1 - share
        self._books.count["destroyed"] += lost
        self._books.note("destroyed", lost, 0)
