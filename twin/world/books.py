"""The books of one replication: every cost and count, by where and when it arose."""

import numpy as np

from scenarios.network import Floats, Ints, Network
from twin.world.graph import Graph, total_by
from twin.world.terms import Terms
from twin.world.trace import Trace
from twin.world.valuation import PARTS, Moves, Valuation

ITEMS = (
    *(("fixed", item) for item in ("upkeep", "opening", "closing", "expansion")),
    *((component, component) for component in ("production", "remanufacturing", "holding", "transport", "duty")),
    ("transport", "transfer"),
    ("depreciation", "depreciation"),
    *(("repair", item) for item in ("repair", "scrap", "open_claims")),
    *(("shortage", item) for item in ("shortage", "waiting", "late_claims", "open_backlog")),
    *((component, "stock_change") for component in PARTS),
)
_ROW = {entry: row for row, entry in enumerate(ITEMS)}

_BY_MARKET = ("demand", "filled_at_once", "lost", "backlog", "claims", "liability")
_BY_SITE = ("made", "received", "worked", "replaced", "destroyed", "stock")
_BY_FORWARD_ARC = ("shipped", "on_time")
_BY_CLAIM_ARC = ("collected", "recovered", "claim_cost")


class Books:
    def __init__(self, network: Network, graph: Graph, traced: bool) -> None:
        self._graph, self._discount = graph, network.discount
        self.day = 0
        self.trace = Trace(network) if traced else None
        self.cost = np.zeros((len(ITEMS), network.periods, len(network.places), graph.products + 1))
        """Present values [item, period, place, product]. The last product holds what belongs to none."""
        sizes = dict.fromkeys(_BY_MARKET, graph.market_nodes) | dict.fromkeys(_BY_SITE, graph.site_nodes)
        sizes |= dict.fromkeys(_BY_FORWARD_ARC, len(graph.forward))
        sizes |= dict.fromkeys(_BY_CLAIM_ARC, len(graph.claim_market))
        self.counts = {name: np.zeros((network.periods, size)) for name, size in sizes.items()}
        self.daily = np.zeros((network.horizon_days, 2))
        """Each day's units ordered, and filled at once."""
        self.open_period(0)
        self.made, self.shipped = np.zeros(graph.site_nodes), np.zeros(len(graph.forward))
        self.transfers: Moves = []

    def open_period(self, period: int) -> None:
        self.period, self.discount = period, float(self._discount[period])
        self.count = {name: rows[period] for name, rows in self.counts.items()}

    def note(self, event: str, units: Floats, origin: Ints | int | None = None, to: Ints | int | None = None) -> None:
        """Trace an event. An end is a node for each quantity, or the first of a run of nodes."""
        if self.trace is not None:
            self.trace.add(self.day, event, units, origin, to)

    def remark(self, event: str, subject: str, amount: float = 1.0) -> None:
        if self.trace is not None:
            self.trace.remark(self.day, event, subject, amount)

    def charge(self, component: str, item: str, amounts: Floats, first_node: int = 0) -> None:
        """Book amounts for a run of nodes."""
        amounts, first = amounts.reshape(-1, self._graph.products), first_node // self._graph.products
        self.cost[_ROW[component, item], self.period, first : first + len(amounts), :-1] += amounts * self.discount

    def charge_at(self, component: str, item: str, nodes: Ints, amounts: Floats) -> None:
        self.charge(component, item, total_by(nodes, amounts, self._graph.nodes))

    def charge_sites(self, item: str, amounts: Floats) -> None:
        self.cost[_ROW["fixed", item], self.period, : len(amounts), -1] += amounts * self.discount

    def settle(self, terms: Terms, valuation: Valuation, held: Floats) -> None:
        """Price what was made and shipped since the last call, under the terms that held meanwhile."""
        spent = np.array([terms.production_cost, terms.production_depreciation]) * self.made
        paid = np.array([terms.forward.freight, terms.forward.duty]) * self.shipped
        self.charge("production", "production", spent[0])
        self.charge("depreciation", "depreciation", spent[1])
        self.charge_at("transport", "transport", self._graph.forward.origin, paid[0])
        self.charge_at("duty", "duty", self._graph.forward.origin, paid[1])
        valuation.add(self.made, spent, self.shipped, paid, self.transfers, held)
        self.count["made"] += self.made
        self.count["shipped"] += self.shipped
        self.made[:], self.shipped[:], self.transfers = 0, 0, []
