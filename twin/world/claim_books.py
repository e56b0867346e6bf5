"""The claims' side of the books. Work on lots is jotted down as it happens, and priced in one go for speed."""

import numpy as np

from scenarios.network import Floats, Ints, Network
from twin.world.books import Books
from twin.world.graph import total_by
from twin.world.lots import FIRST_LEG, Lots
from twin.world.plan import Baseline
from twin.world.terms import Terms

Jottings = list[tuple[Lots, Ints]]  # lots, each with the arc or node at which the work was done


class ClaimBooks:
    def __init__(self, network: Network, baseline: Baseline, books: Books) -> None:
        self._graph, self._books, self._products = baseline.graph, books, network.products
        self.new_cost = baseline.landed
        """What a replacement [site node] costs, or cost when one could last be had."""
        self._promise = network.settings.execution.turnaround_promise_days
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
        self._count("claim_cost", lots.tags[FIRST_LEG], lots.units * unit_cost * self._books.discount)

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
        claim, days, units = _gather(self._closed)
        kinds, kind = np.unique(days * len(self._graph.claim_market) + claim, return_inverse=True)
        days, claim = np.divmod(kinds, len(self._graph.claim_market))
        units = total_by(kind, units, len(kinds))
        self.turnarounds.append((claim, days, units, self._books.period))
        market, days_late = self._graph.claim_market[claim], units * np.maximum(days - self._promise, 0)
        cost = days_late * self._products.late_claim_cost[self._graph.product[market]]
        self._books.charge_at("shortage", "late_claims", market, cost)
        self._books.note("late", days_late, market)
        self._count("claim_cost", claim, cost * self._books.discount)

    def _total(self, jottings: Jottings, price: Floats, also: str | None = None) -> Floats:
        """Attribute the cost of work to its claims, and `also` its units. Return the units by arc or node."""
        claim, where, units = _gather(jottings)
        self._count("claim_cost", claim, units * price[where] * self._books.discount)
        if also:
            self._count(also, claim, units)
        return total_by(where, units, len(price))

    def _count(self, name: str, claim: Ints, amounts: Floats) -> None:
        np.add.at(self._books.count[name], claim, amounts)


def _gather(jottings: Jottings) -> tuple[Ints, Ints, Floats]:
    """Empty the jottings into their collection arcs, their own figures and their units."""
    none = np.zeros(0, dtype=np.int64)
    claim = np.concatenate([none, *(lots.tags[FIRST_LEG] for lots, _ in jottings)])
    figures = np.concatenate([none, *(figure for _, figure in jottings)])
    units = np.concatenate([np.zeros(0), *(lots.units for lots, _ in jottings)])
    jottings.clear()
    return claim, figures, units
