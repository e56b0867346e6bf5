"""The claims' side of the books. Work on lots is jotted down as it happens, and priced in one go for speed."""

import numpy as np

from scenarios.network import Floats, Ints, Network
from twin.world.books import Books
from twin.world.graph import total_by
from twin.world.lots import BORN, FIRST_LEG, NONE, Lots
from twin.world.plan import Baseline
from twin.world.terms import Terms

Jottings = list[tuple[Lots, Ints]]  # lots, each with the arc or node at which the work was done


class ClaimBooks:
    def __init__(self, network: Network, baseline: Baseline, books: Books) -> None:
        self._graph, self._books, self._products = baseline.graph, books, network.products
        self.new_cost = baseline.landed
        """What a replacement [site node] costs, or cost when one could last be had."""
        self._promise = network.settings.execution.turnaround_promise_days
        self._period_days = network.period_days
        self.carried: Jottings = []
        self.worked: Jottings = []
        self.scrapped: Jottings = []
        self.replaced: Jottings = []
        self._closed: Jottings = []  # with the days that they took
        self.turnarounds: list[tuple[Ints, Ints, Floats, int]] = []
        """Claims finished, or overdue at the horizon: their collection arcs, days taken, units, and the period."""

    def close(self, lots: Lots, days: Ints) -> None:
        self._closed.append((lots, days))

    def attribute(self, lots: Lots, unit_cost: Floats) -> None:
        """Count a cost towards the cost of these claims. The ledger has its own entry for it."""
        self._count("claim_cost", lots, lots.units * unit_cost * self._books.discount)

    def settle(self, terms: Terms) -> None:
        """Price the work done since the last call, under the terms that held meanwhile."""
        graph, books, size = self._graph, self._books, self._graph.site_nodes
        carried = self._total(self.carried, terms.reverse.freight)
        books.charge_at("transport", "transport", graph.reverse.origin, carried * terms.reverse.freight)
        books.count["collected"][: len(carried)] += carried * (graph.reverse.origin >= size)

        worked = self._total(self.worked, terms.bench_cost, also="recovered")
        books.count["worked"] += worked
        books.charge("repair", "repair", worked * terms.repair_cost)
        books.charge("remanufacturing", "remanufacturing", worked * terms.remanufacture_cost)
        books.charge("depreciation", "depreciation", worked * terms.remanufacture_depreciation)

        scrap_cost = self._products.scrap_cost[graph.site_product]
        books.charge("repair", "scrap", self._total(self.scrapped, scrap_cost) * scrap_cost)
        self.new_cost = np.where(np.isfinite(terms.landed), terms.landed, self.new_cost)
        self._total(self.replaced, self.new_cost)
        self._settle_lateness()

    def _settle_lateness(self) -> None:
        if not self._closed:
            return
        lots, days = _gather(self._closed)
        claim, claims = lots.tags[FIRST_LEG], len(self._graph.claim_market)
        market, days_late = self._graph.claim_market[claim], lots.units * np.maximum(days - self._promise, 0)
        cost = days_late * self._products.late_claim_cost[self._graph.product[market]]
        self._books.charge_at("shortage", "late_claims", market, cost)
        self._books.note("late", total_by(market, days_late, self._graph.nodes), 0)
        self._count("claim_cost", lots, cost * self._books.discount)
        kinds, kind = np.unique(days * claims + claim, return_inverse=True)
        days, claim = np.divmod(kinds, claims)
        self.turnarounds.append((claim, days, total_by(kind, lots.units, len(kinds)), self._books.period))

    def _total(self, jottings: Jottings, price: Floats, also: str | None = None) -> Floats:
        """Attribute the cost of work to its claims, and `also` its units. Return the units by arc or node."""
        lots, where = _gather(jottings)
        self._count("claim_cost", lots, lots.units * price[where] * self._books.discount)
        if also:
            self._count(also, lots, lots.units)
        return total_by(where, lots.units, len(price))

    def _count(self, name: str, lots: Lots, amounts: Floats) -> None:
        """In the period in which the claims were made, so that a period's ratios speak of the same claims."""
        counts, period = self._books.counts[name], np.maximum(lots.tags[BORN], 0) // self._period_days
        np.add.at(counts.ravel(), period * counts.shape[1] + lots.tags[FIRST_LEG] % counts.shape[1], amounts)


def _gather(jottings: Jottings) -> tuple[Lots, Ints]:
    """Empty the jottings into one run of lots, and their figures."""
    every = [NONE, *(lots for lots, _ in jottings)]
    figures = np.concatenate([NONE.node, *(figure for _, figure in jottings)])
    jottings.clear()
    return Lots(np.concatenate([lots.units for lots in every]), np.hstack([lots.tags for lots in every])), figures
