"""Customers' orders. Each market's are filled oldest first, so running totals tell every waiting order's age."""

import numpy as np

from scenarios.network import Floats, Ints, Network
from twin.world.books import Books
from twin.world.graph import any_above, ratio, total_by
from twin.world.plan import Baseline


class Orders:
    def __init__(self, network: Network, baseline: Baseline, books: Books) -> None:
        self._books, self._first_node = books, baseline.graph.site_nodes
        self._execution, product = network.settings.execution, baseline.graph.product[self._first_node :]
        self._lost_sale_cost = baseline.lost_sale_cost[product]
        self._waiting_cost = network.products.backlog_cost[product]

        # An opening order of age k was placed k days before day 0.
        opening = network.state.backlog.reshape(len(product), -1).T[::-1]
        self._past = len(opening)
        self._taken = np.zeros((self._past + network.horizon_days, len(product)))  # row _past + d: through day d
        self._taken[1 : self._past + 1] = np.cumsum(opening, axis=0)
        self.waiting = self._taken[self._past].copy()
        self._some_wait = any_above(self.waiting)  # since before today
        self._new = np.zeros(len(product))
        self._unpaid = np.zeros((2, len(product)))  # units lost and unit-days waited since the last settlement
        books.count["demand"] += self.waiting
        books.note("ordered", self.waiting, to=self._first_node)

    def take(self, units: Floats, admitted_share: Floats | None) -> None:
        """Take today's orders. Those that the plan leaves short are turned away."""
        books, row = self._books, self._past + self._books.day
        books.count["demand"] += units
        books.daily[books.day, 0] = np.add.reduce(units)
        books.note("ordered", units, to=self._first_node)
        self._new = units if admitted_share is None else units * admitted_share
        if admitted_share is not None:
            self._lose(units - self._new)
        self._taken[row] = self._taken[row - 1 if books.day else row] + self._new
        self.waiting = self.waiting + self._new

    def fill(self, arcs: Ints, nodes: Ints, units: Floats, transit_days: Ints) -> None:
        """Fill the oldest orders. One is on time if its wait and its transit together keep the promise."""
        market, row = nodes - self._first_node, self._past + self._books.day
        filled = total_by(market, units, len(self.waiting))
        self.waiting = np.maximum(self.waiting - filled, 0.0)
        in_time = transit_days <= self._execution.delivery_promise_days
        if self._some_wait:
            too_old = transit_days + (row - 1 - self._execution.delivery_promise_days)
            recent = (self._taken[row] - self.waiting)[market] - self._taken[
                np.minimum(np.maximum(too_old, 0), row), market
            ]
            in_time = np.minimum(np.maximum(ratio(recent, filled[market]), 0.0), 1.0)
        np.add.at(self._books.count["on_time"], arcs, units * in_time)

    def expiring(self) -> Floats:
        """The waiting orders that will be lost tonight."""
        row = self._past + self._books.day
        patient = self._taken[row] - self._taken[max(row - self._execution.patience_days, 0)]
        return np.maximum(self.waiting - patient, 0.0)

    def end_day(self) -> None:
        """Lose the orders whose patience has run out."""
        books = self._books
        at_once = np.maximum(self._new - self.waiting, 0)
        books.count["filled_at_once"] += at_once
        books.daily[books.day, 1] = np.add.reduce(at_once)
        self._some_wait = any_above(self.waiting)
        if self._some_wait:
            lost = self.expiring()
            self.waiting = self.waiting - lost
            self._lose(lost)
            self._unpaid[1] += self.waiting
            books.note("waiting", self.waiting, to=self._first_node)

    def end_period(self) -> None:
        lost, waited = self._unpaid
        self._books.count["lost"] += lost
        self._books.count["backlog"] += self.waiting
        self._books.charge("shortage", "shortage", lost * self._lost_sale_cost, self._first_node)
        self._books.charge("shortage", "waiting", waited * self._waiting_cost, self._first_node)
        self._unpaid[:] = 0

    def end_horizon(self) -> None:
        """Value the orders that still wait as lost."""
        self._books.charge("shortage", "open_backlog", self.waiting * self._lost_sale_cost, self._first_node)

    def _lose(self, units: Floats) -> None:
        self._unpaid[0] += units
        self._books.note("lost", units, to=self._first_node)
