"""The world's state, and what each activity of a day does to it."""

import numpy as np

from scenarios.network import Disruption, Floats, Network
from twin.world import edges
from twin.world.aftersales import AfterSales
from twin.world.books import Books
from twin.world.clearance import Clearance
from twin.world.dispatch import Dispatch
from twin.world.estate import Estate
from twin.world.forecast import Forecast
from twin.world.future import Future
from twin.world.goods import Goods, Taint
from twin.world.graph import TINY, per_node, total_by
from twin.world.incidents import Incident
from twin.world.installed import InstalledBase
from twin.world.limits import Capacity
from twin.world.orders import Orders
from twin.world.plan import Baseline, Plan
from twin.world.return_routes import ReturnRoutes
from twin.world.schedule import Schedule
from twin.world.sourcing import Sourcing
from twin.world.targets import Requests
from twin.world.terms import Terms
from twin.world.transit import Transit


class World:
    def __init__(self, network: Network, baseline: Baseline, plan: Plan, future: Future, traced: bool) -> None:
        self.network, self.baseline, self.graph, self.future = network, baseline, baseline.graph, future
        self.books = books = Books(network, self.graph, traced)
        self.estate = Estate(network, plan.solution.configuration)
        self.forecast = Forecast(network)
        self.assumed_level = np.ones(network.demand.shape)
        """The demand over the case's forecast [M, P, T] for which the plan in force was made."""
        self.assumed_incidents: list[Incident] = []
        """The incidents as they were believed to be then."""
        self.goods = Goods(network, self.graph, books)
        self.orders = Orders(network, baseline, books)
        self.installed = InstalledBase(network, future)
        self._transit = Transit(network, self.graph, future.streams)
        self.aftersales = AfterSales(network, baseline, books, self.goods, self._transit)
        self._unsettled_until = 0  # a surge or slump changes the outlook from day to day
        self.begun: list[Incident] = []
        self._taints: list[tuple[Incident, Taint]] = []
        self._terms: Terms | None = None
        self.follow(plan)
        given = self.goods.position
        self._valuation = edges.fill_network(
            network, baseline, self.sourcing.schedule, books, self.goods, self.aftersales
        )
        self._moved_surplus = per_node(plan.solution.stock)[:, -1] - self.sourcing.schedule.unneeded
        self._opening_cover = self.goods.position - given
        kinds = {disruption.kind for disruption in network.disruptions}
        listed = network.returns.any() or network.state.open_claims.any()
        self.has_claims = bool(listed or any(network.products.laws) or kinds & {"bad_batch", "recall"})

    @property
    def cover(self) -> Floats:
        """The part of each site's position this morning that is pipeline and safety stock, and so not in a plan."""
        if not self.books.day:
            return self._opening_cover
        schedule, corrections = self.sourcing.schedule, self.sourcing.corrections
        return schedule.cover[self.books.day - 1 - schedule.start] + corrections.usual + corrections.fallback

    def follow(self, plan: Plan) -> None:
        self.sourcing = Sourcing(self.network, self.baseline, self.estate, Schedule(self.network, self.graph, plan))
        self.terms_changed = True

    def strike(self, incident: Incident) -> None:
        disruption = incident.disruption
        self.begun.append(incident)
        if disruption.kind == "stock_loss":
            self.goods.destroy(_struck_share(disruption))
        elif disruption.kind in ("demand_surge", "demand_slump"):
            self._unsettled_until = max(self._unsettled_until, incident.end + 2 * self.network.period_days)
        elif disruption.kind == "recall":
            self.installed.recall(incident)
        elif disruption.kind == "bad_batch":
            taint = Taint(self.graph, len(self.goods.arrivals))
            self.goods.taints.append(taint)
            self.installed.follow(disruption, taint)
            self._taints.append((incident, taint))

    def open_period(self, period: int) -> None:
        """Open, close and expand sites, and pay for them."""
        sites, estate, books = self.network.sites, self.estate, self.books
        changes = {name: happens[:, period] for name, happens in estate.changes().items()}
        added = estate.added[:, period]
        books.charge_sites("upkeep", sites.fixed_cost[:, period] * estate.open[:, period])
        books.charge_sites("opening", sites.opening_cost[:, period] * changes["opened"])
        books.charge_sites("closing", sites.closing_cost[:, period] * changes["closed"])
        expansion = sites.expansion_fixed_cost[:, period] + sites.expansion_unit_cost[:, period] * added
        books.charge_sites("expansion", expansion * (added > 0))
        for event, amounts in (changes | {"running": estate.open[:, period]}).items():
            for site in np.flatnonzero(amounts):
                books.remark(event, sites.names[site], float(amounts[site]))
        self.terms_changed = True

    def start_day(self) -> None:
        """Bring the terms up to date, land arrivals, and clear closed sites."""
        if self.terms_changed:
            self._renew_terms()
        elif self.books.day < self._unsettled_until:
            self._expect()
        self._capacity.renew()
        self._transit.start_day(self.books.day, self.terms)
        self.goods.start_day()
        self._clearance.clear(self.books, self.goods, self.aftersales)

    def take_orders(self) -> None:
        orders = self.future.orders[self.books.day]
        self.orders.take(orders, self.sourcing.admitted_share)
        self.forecast.see(orders, self._forecast_today)

    def take_claims(self) -> None:
        self.sourcing.observe_scrap(self.aftersales.collect(self.installed.claims(self.books.day)))

    def work(self) -> None:
        """Repair, make and ship."""
        goods, reserved = self.goods, self.aftersales.stock_needed()
        requests = self.sourcing.requests(self.books.day, goods, self.orders.waiting, reserved)
        if self.has_claims:
            self.aftersales.work(self._capacity, lambda: self._forward_work(requests))
        parts = (self.graph, self.terms, self._capacity, self.sourcing, goods, self.orders, self._transit, self.books)
        Dispatch(*parts, reserved).run(requests)
        if self.has_claims:
            self.aftersales.send_back()

    def end_day(self) -> None:
        day = self.books.day
        self.orders.end_day()
        delivered = self.goods.arrivals[day, self.graph.site_nodes :]
        self.installed.deliver(day, delivered)
        self.books.note("delivered", delivered, to=self.graph.site_nodes)

    def learn(self) -> None:
        self.forecast.learn()
        self._expect()

    def close_period(self) -> None:
        books, goods, aftersales, terms = self.books, self.goods, self.aftersales, self.terms
        self.settle()
        self.orders.end_period()
        held = goods.stock + goods.dock + aftersales.pool
        books.count["stock"] += held
        books.charge("holding", "holding", held * terms.holding_cost)
        books.note("held", held, 0)
        if self.has_claims:
            to_come = self.installed.still_to_claim(books.day + 1, goods.to_markets(books.day + 1))
            books.count["liability"] += to_come * self._usual_claim_cost()
        if books.period + 1 < self.network.periods:
            books.open_period(books.period + 1)
            self.forecast.next_period()
        else:
            self.orders.end_horizon()
            edges.value_goods(self._moved_surplus, self._valuation, books, goods, aftersales)
            handling = edges.usual_handling(self.network, self.graph, terms, aftersales.claim_books.new_cost)
            edges.value_claims(self.network, terms, books, aftersales, handling)

    def _usual_claim_cost(self) -> Floats:
        """What a claim [market node] costs in today's network without its disruptions, which most will not meet."""
        day, terms, routes = self.books.day, self.terms, self.aftersales.routes
        if any(day < incident.end for incident in self.begun):
            terms = Terms(self.network, self.baseline, self.estate, (), day)
            routes = ReturnRoutes(self.network, self.baseline, terms, self.sourcing.schedule, day)
        new = np.where(np.isfinite(terms.landed), terms.landed, self.aftersales.claim_books.new_cost)
        return routes.expected_cost(edges.usual_handling(self.network, self.graph, terms, new))[self.graph.site_nodes :]

    def settle(self) -> None:
        """Bring the books up to date."""
        self.books.settle(self.terms, self._valuation, self.goods.position + self.aftersales.pool_size)
        self.aftersales.claim_books.settle(self.terms)

    @property
    def terms(self) -> Terms:
        assert self._terms is not None, "The first day has not begun."
        return self._terms

    def _renew_terms(self) -> None:
        day, schedule = self.books.day, self.sourcing.schedule
        if self._terms is not None:
            self.settle()
        in_force = [incident for incident in self.begun if day < incident.end]
        self._terms = terms = Terms(self.network, self.baseline, self.estate, in_force, day)
        self.terms_changed = False
        self._capacity = Capacity(self.graph, terms.limits, terms.live)
        step = schedule.step[day - schedule.start]
        routes = ReturnRoutes(self.network, self.baseline, terms, schedule, day)
        self.aftersales.adopt(terms, routes, schedule.claim_rate[step])
        busy = schedule.inflow[day - schedule.start] + schedule.claim_rate[step] > TINY
        self._clearance = Clearance(self.network, self.graph, terms, self.estate, busy)
        self._forecast_today = per_node(self.network.demand[..., terms.period]) / self.network.period_days
        self._forecast_today = self._forecast_today * terms.demand_factor
        sound = np.ones(self.graph.site_nodes)
        for incident, taint in self._taints:
            taint.making = sound * _struck_share(incident.disruption) * incident.strength(day)
            sound -= taint.making
        self.sourcing.adopt(terms, day)
        self._expect()

    def _expect(self) -> None:
        day = self.books.day
        days = day + np.arange(int(self.sourcing.schedule.lead_days.max(initial=0)) + 2)
        self.sourcing.expect(self.forecast.orders(days, [incident.as_believed(day) for incident in self.begun]), day)

    def _forward_work(self, requests: Requests) -> Floats:
        """The production and the receiving [site node] that wait today."""
        receiving = self.goods.dock
        if self.terms.has_instant_supply:
            instant = requests.units * (self._transit.forward_days[requests.arcs] == 0)
            receiving = receiving + total_by(requests.destination, instant, self.graph.nodes)[: self.graph.site_nodes]
        return np.where(self.graph.is_plant, requests.make, receiving)


def _struck_share(disruption: Disruption) -> Floats:
    return np.where(np.outer(disruption.sites, disruption.products), min(disruption.severity, 1), 0.0).ravel()
