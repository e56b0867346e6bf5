"""A claim's way: to a warehouse, to a bench or the scrap bin, and back to the customer."""

from collections.abc import Callable

import numpy as np

from scenarios.network import Flags, Floats, Ints, Network
from twin.world.books import Books
from twin.world.claim_books import ClaimBooks
from twin.world.goods import Goods
from twin.world.graph import total_by
from twin.world.limits import Capacity
from twin.world.lots import BORN, DUE, FIRST_LEG, NO_LEG, NODE, SECOND_LEG, Lots, Stage
from twin.world.plan import Baseline
from twin.world.return_routes import ReturnRoutes
from twin.world.terms import Terms
from twin.world.transit import Transit


class AfterSales:
    def __init__(self, network: Network, baseline: Baseline, books: Books, goods: Goods, transit: Transit) -> None:
        graph = baseline.graph
        self._graph, self._books, self._goods, self._transit = graph, books, goods, transit
        self.claim_books = ClaimBooks(network, baseline, books)
        products, product = network.products, graph.site_product
        self._work_days = np.where(graph.is_plant, products.remanufacture_days[product], products.repair_days[product])
        self._repair, self._remake = products.repair_share[product], products.remanufacture_share[product]
        self._scrap = products.scrap_share[product]

        self.uncollected = Stage()  # at the market
        self.inbound = Stage()  # for a warehouse to sort
        self.onward = Stage()  # at a warehouse, for a plant
        self.bench = Stage()  # for repair or remanufacturing
        self.replacing = Stage()  # scrapped, for a new unit
        self.finished = Stage()  # a working unit, for the way back
        self.exchanging = Stage()  # customers, for a unit from the pool
        self._pool_days = network.settings.execution.exchange_pool_days
        self.exchanges = self._pool_days > 0
        self.pool, self.pool_size, self._pool_target, self._nothing = np.zeros((4, graph.site_nodes))

        claims = network.state.open_claims.reshape(graph.market_nodes, -1)
        market, age = np.nonzero(claims)
        books.count["claims"] += claims.sum(axis=1)
        self._open(claims[market, age], market, -age)

    @property
    def at_sites(self) -> tuple[Stage, ...]:
        return self.inbound, self.onward, self.bench, self.replacing, self.finished, self.exchanging

    @property
    def unresolved(self) -> tuple[Stage, ...]:
        """The stages whose lots stand for customers who still wait."""
        return (self.uncollected, self.exchanging) if self.exchanges else (self.uncollected, *self.at_sites)

    def open_claims(self) -> Floats:
        """The customers [market node] who still wait."""
        graph = self._graph
        lots = (stage.lots for stage in self.unresolved)
        waiting = sum(total_by(graph.claim_market[held.tags[FIRST_LEG]], held.units, graph.nodes) for held in lots)
        return np.asarray(waiting)[graph.site_nodes :]

    def adopt(self, terms: Terms, routes: ReturnRoutes, claim_rate: Floats) -> None:
        self._terms, self.routes, self._pool_target = terms, routes, claim_rate * self._pool_days
        self._lane_open = None if terms.reverse.share.all() else np.append(terms.reverse.share > 0, True)

    def collect(self, claims: Floats) -> Floats:
        """Take in today's claims [market node], and sort what has arrived. Return the units scrapped [site node]."""
        day = self._books.day
        if len(market := claims.nonzero()[0]):
            self._books.count["claims"] += claims
            self._open(claims[market], market, day)
        if self.uncollected:
            lots, self.uncollected.lots = self._send(self.uncollected.lots, FIRST_LEG, "collected")
            self.inbound.add(lots)
            if self.exchanges:
                self.exchanging.add(lots.moved(day))
        scrapped = self._sort() if self.inbound else self._nothing
        if self.onward:
            lots, left = self._send(self.onward.take(self._ready(self.onward)), SECOND_LEG, "forwarded")
            self.onward.add(left)
            self.bench.add(lots)
        return scrapped

    def stock_needed(self) -> Floats:
        """The new units [site node] wanted today, to replace scrapped ones and to fill the pool."""
        needed = self._nothing
        if self.replacing:
            ready = self._ready(self.replacing)
            needed = self.replacing.queue(ready, len(needed))
            self._to_replace = ready, needed
        if self.exchanges:
            needed = needed + np.maximum(self._pool_target - self.pool_size, 0) * self._terms.live
        return needed

    def work(self, capacity: Capacity, forward: Callable[[], Floats]) -> None:
        """Start today's repairs and remanufacturing, next to the `forward` work [site node] that waits."""
        if not self.bench:
            self.routes.avoid_queues(None)
            return
        books, ready = self._books, self._ready(self.bench)
        queue = self.bench.queue(ready, self._graph.site_nodes)
        allowance = capacity.take_for_returns(queue, forward)
        lots = self.bench.serve(ready, queue, allowance)
        self.claim_books.worked.append((lots, lots.node))
        if books.trace is not None:
            books.note("repaired", lots.units * ~self._graph.is_plant[lots.node], lots.node)
            books.note("remanufactured", lots.units * self._graph.is_plant[lots.node], lots.node)
        self.finished.add(lots.moved(self._work_days[lots.node] + books.day))
        self.routes.avoid_queues(queue - allowance)

    def send_back(self) -> None:
        """Replace scrapped units from stock, and send working units to their customers."""
        if self.replacing:
            lots = self.replacing.serve(*self._to_replace, self._goods.stock)
            self._draw(total_by(lots.node, lots.units, len(self.pool)), "replaced")
            self.claim_books.replaced.append((lots, lots.node))
            self.finished.add(lots)
        if self.finished:
            home = self._bring_home()
            if self.exchanges:
                lots = self.finished.take(home)
                self.pool += total_by(lots.node, lots.units, len(self.pool))
            else:
                self._resolve(self.finished.take(self._on_open_lanes(self.finished, home, FIRST_LEG)))
        if self.exchanges:
            self._exchange()

    def _open(self, units: Floats, market: Ints, born: Ints | int) -> None:
        lots = Lots.of(units, born, self._books.day, market + self._graph.site_nodes, market + len(self._graph.reverse))
        self._books.note("claimed", units, lots.node)
        self.uncollected.add(lots)

    def _ready(self, stage: Stage) -> Flags:
        return stage.ready(self._books.day, self._terms.live)

    def _on_open_lanes(self, stage: Stage, ready: Flags, leg: int) -> Flags:
        return ready if self._lane_open is None else ready & self._lane_open[stage.lots.tags[leg]]

    def _send(self, waiting: Lots, leg: int, event: str) -> tuple[Lots, Lots]:
        """Send lots on their next leg, whose freight covers the way back too. Return those sent and those left."""
        lots, arcs, left = self.routes.spread(waiting)
        destination = self._graph.reverse.destination[arcs]
        self._books.note(event, lots.units, lots.node, destination)
        lots.tags[leg], lots.tags[NODE], lots.tags[DUE] = arcs, destination, self._transit.reverse_arrival[arcs]
        self.claim_books.carried.append((lots, arcs))
        return lots, left

    def _sort(self) -> Floats:
        lots = self.inbound.take(self._ready(self.inbound))
        self.bench.add(lots.part(self._repair[lots.node]))
        self.onward.add(lots.part(self._remake[lots.node]))
        scrap = lots.part(self._scrap[lots.node])
        self.replacing.add(scrap)
        self.claim_books.scrapped.append((scrap, scrap.node))
        self._books.note("scrapped", scrap.units, scrap.node)
        return total_by(scrap.node, scrap.units, self._graph.site_nodes)

    def _draw(self, units: Floats, event: str) -> None:
        self._goods.stock = np.maximum(self._goods.stock - units, 0.0)
        self._books.count["replaced"] += units
        self._books.note(event, units, 0)

    def _bring_home(self) -> Flags:
        """Send remanufactured units back to the warehouse that sent them. Return the lots that are ready at one."""
        stage, ready = self.finished, self._ready(self.finished)
        at_plant = stage.lots.tags[SECOND_LEG] != NO_LEG
        leaving = self._on_open_lanes(stage, ready & at_plant, SECOND_LEG).nonzero()[0]
        ready &= ~at_plant
        if len(leaving):
            arcs, tags = stage.lots.tags[SECOND_LEG][leaving], stage.lots.tags.copy()
            home, due = self._graph.reverse.origin[arcs], self._transit.reverse_arrival[arcs]
            if self._books.trace is not None:
                self._books.note("sent_back", stage.lots.units[leaving], stage.lots.node[leaving], home)
            tags[NODE][leaving], tags[SECOND_LEG][leaving], tags[DUE][leaving] = home, NO_LEG, due
            stage.lots = Lots(stage.lots.units, tags)
            ready[leaving] = (due == self._books.day) & self._terms.live[home]
        return ready

    def _exchange(self) -> None:
        """Fill the pools up from new stock, and give waiting customers their units."""
        added = np.minimum(np.maximum(self._pool_target - self.pool_size, 0), self._goods.stock) * self._terms.live
        self._draw(added, "pooled")
        self.pool += added
        self.pool_size += added
        if stage := self.exchanging:
            ready = self._on_open_lanes(stage, self._ready(stage), FIRST_LEG)
            lots = stage.serve(ready, stage.queue(ready, len(self.pool)), self.pool)
            self.pool = np.maximum(self.pool - total_by(lots.node, lots.units, len(self.pool)), 0)
            self._resolve(lots)

    def _resolve(self, lots: Lots) -> None:
        arcs = lots.tags[FIRST_LEG]
        self.claim_books.close(lots, self._transit.reverse_arrival[arcs] - lots.tags[BORN])
        if self._books.trace is not None:
            self._books.note("returned", lots.units, lots.node, self._graph.reverse.origin[arcs])
