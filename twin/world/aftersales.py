"""A claim's way: to a warehouse, to a bench or the scrap bin, and back to the customer."""

from collections.abc import Callable

import numpy as np

from scenarios.network import Flags, Floats, Ints, Network
from twin.world.books import Books
from twin.world.goods import Goods
from twin.world.graph import Graph, total_by
from twin.world.limits import Capacity
from twin.world.lots import BORN, DUE, FIRST_LEG, NO_LEG, NODE, SECOND_LEG, Lots, Stage
from twin.world.return_routes import ReturnRoutes
from twin.world.terms import Terms
from twin.world.transit import Transit


class AfterSales:
    def __init__(self, network: Network, graph: Graph, books: Books, goods: Goods, transit: Transit) -> None:
        self._graph, self._books, self._goods, self._transit = graph, books, goods, transit
        self._products, self._execution = network.products, network.settings.execution
        product = graph.site_product
        self._work_days = np.where(
            graph.is_plant, self._products.remanufacture_days[product], self._products.repair_days[product]
        )
        self._repair, self._remake = self._products.repair_share[product], self._products.remanufacture_share[product]
        self._scrap = self._products.scrap_share[product]

        self.uncollected = Stage()  # at the market
        self.inbound = Stage()  # for a warehouse to sort
        self.onward = Stage()  # at a warehouse, for a plant
        self.bench = Stage()  # for repair or remanufacturing
        self.replacing = Stage()  # scrapped, for a new unit
        self.finished = Stage()  # a working unit, for the way back
        self.exchanging = Stage()  # customers, for a unit from the pool
        self.exchanges = self._execution.exchange_pool_days > 0
        self.pool, self.pool_size, self._pool_target = np.zeros((3, graph.site_nodes))

        claims = network.state.open_claims.reshape(graph.market_nodes, -1)
        market, age = np.nonzero(claims)
        self._open(claims[market, age], market, -age)

    @property
    def at_sites(self) -> tuple[Stage, ...]:
        return self.inbound, self.onward, self.bench, self.replacing, self.finished, self.exchanging

    @property
    def unresolved(self) -> tuple[Stage, ...]:
        """The stages whose lots stand for customers who still wait."""
        return (self.uncollected, self.exchanging) if self.exchanges else (self.uncollected, *self.at_sites)

    def adopt(self, terms: Terms, routes: ReturnRoutes, claim_rate: Floats) -> None:
        self._terms, self.routes = terms, routes
        self._lane_open = np.append(terms.reverse.share > 0, True)
        self._pool_target = claim_rate * self._execution.exchange_pool_days
        self._new_cost = np.where(np.isfinite(terms.landed), terms.landed, 0)

    def collect(self, claims: Floats) -> Floats:
        """Take in today's claims [market node], and sort what has arrived. Return the units scrapped [site node]."""
        day, market = self._books.day, np.flatnonzero(claims)
        self._open(claims[market], market, day)
        if self.uncollected:
            lots = self._send(self.uncollected, self.uncollected.lots.units >= 0, FIRST_LEG, "collected")
            np.add.at(self._books.count["collected"], lots.tags[FIRST_LEG], lots.units)
            self.inbound.add(lots)
            if self.exchanges:
                self.exchanging.add(Lots.of(lots.units, lots.tags[BORN], day, lots.node, lots.tags[FIRST_LEG]))
        scrapped = self._sort() if self.inbound else np.zeros(self._graph.site_nodes)
        if self.onward:
            self.bench.add(self._send(self.onward, self.onward.ready(day, self._terms.live), SECOND_LEG, "forwarded"))
        return scrapped

    def stock_needed(self) -> Floats:
        """The new units [site node] wanted today, to replace scrapped ones and to fill the pool."""
        needed = np.maximum(self._pool_target - self.pool_size, 0) * self._terms.live
        if self.replacing:
            needed = needed + self.replacing.queue(self._ready(self.replacing), len(needed))
        return needed

    def work(self, capacity: Capacity, forward: Callable[[], Floats]) -> None:
        """Start today's repairs and remanufacturing, next to the `forward` work [site node] that waits."""
        if not self.bench:
            self.routes.avoid_queues(None)
            return
        books, size, ready = self._books, self._graph.site_nodes, self._ready(self.bench)
        queue = self.bench.queue(ready, size)
        lots = self.bench.serve(ready, queue, capacity.take_for_returns(queue, forward()))
        done = total_by(lots.node, lots.units, size)
        books.worked += done
        books.note("repaired", done * ~self._graph.is_plant, 0)
        books.note("remanufactured", done * self._graph.is_plant, 0)
        np.add.at(books.count["recovered"], lots.tags[FIRST_LEG], lots.units)
        self.attribute(lots, self._terms.bench_cost[lots.node])
        lots.tags[DUE] = books.day + self._work_days[lots.node]
        self.finished.add(lots)
        self.routes.avoid_queues(queue - done)

    def send_back(self) -> None:
        """Replace scrapped units from stock, and send working units to their customers."""
        self._replace()
        if self.finished:
            self._leave_plants()
            if self.exchanges:
                lots = self.finished.take(self._ready(self.finished) & (self.finished.lots.tags[SECOND_LEG] == NO_LEG))
                self.pool += total_by(lots.node, lots.units, len(self.pool))
            else:
                at_warehouse = self.finished.lots.tags[SECOND_LEG] == NO_LEG
                self._resolve(self.finished.take(self._can_leave(self.finished, FIRST_LEG) & at_warehouse))
        if self.exchanging:
            ready = self._can_leave(self.exchanging, FIRST_LEG)
            lots = self.exchanging.serve(ready, self.exchanging.queue(ready, len(self.pool)), self.pool)
            self.pool = np.maximum(self.pool - total_by(lots.node, lots.units, len(self.pool)), 0)
            self._resolve(lots)

    def attribute(self, lots: Lots, unit_cost: Floats) -> None:
        """Count a cost towards the cost of these claims. The ledger has its own entry for it."""
        np.add.at(self._books.count["claim_cost"], lots.tags[FIRST_LEG], lots.units * unit_cost * self._books.discount)

    def charge_lateness(self, lots: Lots, days: Ints) -> None:
        late = np.maximum(days - self._execution.turnaround_promise_days, 0)
        if late.any():
            market = self._graph.claim_market[lots.tags[FIRST_LEG]]
            cost = late * self._products.late_claim_cost[self._graph.product[market]]
            self._books.charge_at("shortage", "late_claims", market, lots.units * cost)
            self._books.note("late", lots.units * late, market)
            self.attribute(lots, cost)

    def _open(self, units: Floats, market: Ints, born: Ints | int) -> None:
        lots = Lots.of(units, born, self._books.day, market + self._graph.site_nodes, market + len(self._graph.reverse))
        np.add.at(self._books.count["claims"], market, units)
        self._books.note("claimed", lots.units, lots.node)
        self.uncollected.add(lots)

    def _ready(self, stage: Stage) -> Flags:
        return stage.ready(self._books.day, self._terms.live)

    def _can_leave(self, stage: Stage, leg: int) -> Flags:
        return self._ready(stage) & self._lane_open[stage.lots.tags[leg]]

    def _days_on(self, arcs: Ints) -> Ints:
        return self._transit.days(self._graph.reverse.lane[arcs], self._terms.reverse.days[arcs])

    def _send(self, stage: Stage, ready: Flags, leg: int, event: str) -> Lots:
        """Send lots on their next leg. Its freight covers the way back too."""
        lots, arcs, left = self.routes.spread(stage.take(ready))
        stage.add(left)
        destination = self._graph.reverse.destination[arcs]
        self._books.note(event, lots.units, lots.node, destination)
        lots.tags[leg], lots.tags[NODE], lots.tags[DUE] = arcs, destination, self._books.day + self._days_on(arcs)
        np.add.at(self._books.carried, arcs, lots.units)
        self.attribute(lots, self._terms.reverse.freight[arcs])
        return lots

    def _sort(self) -> Floats:
        lots = self.inbound.take(self._ready(self.inbound))
        self.bench.add(lots.part(self._repair[lots.node]))
        self.onward.add(lots.part(self._remake[lots.node]))
        scrap = lots.part(self._scrap[lots.node])
        self.replacing.add(scrap)
        scrapped = total_by(scrap.node, scrap.units, self._graph.site_nodes)
        self._books.scrapped += scrapped
        self._books.note("scrapped", scrapped, 0)
        self.attribute(scrap, self._products.scrap_cost[self._graph.product[scrap.node]])
        return scrapped

    def _replace(self) -> None:
        stock = self._goods.stock
        if self.replacing:
            ready = self._ready(self.replacing)
            lots = self.replacing.serve(ready, self.replacing.queue(ready, len(stock)), stock)
            self._draw(total_by(lots.node, lots.units, len(stock)), "replaced")
            self.attribute(lots, self._new_cost[lots.node])
            self.finished.add(lots)
        if self.exchanges:
            added = np.clip(self._pool_target - self.pool_size, 0, self._goods.stock) * self._terms.live
            self._draw(added, "pooled")
            self.pool += added
            self.pool_size += added

    def _draw(self, units: Floats, event: str) -> None:
        self._goods.stock = np.maximum(self._goods.stock - units, 0)
        self._books.count["replaced"] += units
        self._books.note(event, units, 0)

    def _leave_plants(self) -> None:
        """Remanufactured units go back through the warehouse that sent them."""
        lots = self.finished.lots
        leaving = np.flatnonzero(self._can_leave(self.finished, SECOND_LEG) & (lots.tags[SECOND_LEG] != NO_LEG))
        arcs = lots.tags[SECOND_LEG, leaving]
        self._books.note("sent_back", lots.units[leaving], lots.node[leaving], self._graph.reverse.origin[arcs])
        lots.tags[NODE, leaving], lots.tags[SECOND_LEG, leaving] = self._graph.reverse.origin[arcs], NO_LEG
        lots.tags[DUE, leaving] = self._books.day + self._days_on(arcs)

    def _resolve(self, lots: Lots) -> None:
        books, arcs = self._books, lots.tags[FIRST_LEG]
        days = books.day + self._days_on(arcs) - lots.tags[BORN]
        books.turnarounds.append((arcs, days, lots.units, books.period))
        books.note("returned", lots.units, lots.node, self._graph.reverse.origin[arcs])
        self.charge_lateness(lots, days)
