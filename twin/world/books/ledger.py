"""Every cost and count, by where and when it arose. A day only tallies units, and they are priced here."""

from collections import defaultdict

import numpy as np

from optimizer.question.arrays import summed_by
from scenarios.network import Floats, Ints, Network
from scenarios.prices import Items
from twin.world.books.trace import Trace
from twin.world.network.estate import Estate
from twin.world.network.terms import Terms
from twin.world.plan import Baseline
from twin.world.state import State, collect

Item = tuple[str, str]  # the ledger's component and item

_BY_MARKET = (
    "demand",
    "at_once",
    "lost",
    "backlog",
    "claims",
    "liability",
    "uncollected_cost",
    "billed_later",
    "lost_later",
)
_BY_NODE = ("made", "load", "days_full", "stock", "co2_t")
_BY_ARC = ("shipped", "billed", "on_time", "expedited", "expediting_cost", "expediting_saved")


class Books:
    def __init__(self, network: Network, baseline: Baseline, traced: bool) -> None:
        self._network, self._discount = network, network.discount
        nodes, periods = network.nodes, network.periods
        self.day, self._period_days = 0, network.period_days
        self.trace = Trace(network) if traced else None
        self.cost: dict[Item, Floats] = defaultdict(lambda: np.zeros((periods, len(nodes.place))))
        """Present values [period, node]."""
        self.fixed: dict[Item, Floats] = defaultdict(lambda: np.zeros((periods, len(network.sites.names))))
        """Present values [period, site]."""
        sizes = dict.fromkeys(_BY_MARKET, nodes.at_markets) | dict.fromkeys(_BY_NODE, nodes.at_sites)
        sizes |= dict.fromkeys(_BY_ARC, len(network.arcs.lane))
        self.counts = {name: np.zeros((periods, size)) for name, size in sizes.items()}
        self.lost_sale_cost = baseline.lost_sale_cost[network.market_product]

    @property
    def period(self) -> int:
        return min(self.day // self._period_days, len(self._discount) - 1)

    @property
    def total_cost(self) -> float:
        return float(sum(cost.sum() for cost in (*self.cost.values(), *self.fixed.values())))

    @property
    def loss(self) -> float:
        """The cost less the revenue."""
        return float(self.total_cost - self.counts["billed"].sum() - self.counts["billed_later"].sum())

    @property
    def co2_t(self) -> float:
        network = self._network
        return float(self.counts["co2_t"].sum() + (self.counts["shipped"] * network.arcs.co2.T).sum())

    def remark(self, event: str, subject: str, amount: float = 1.0) -> None:
        if self.trace is not None:
            self.trace.remark(self.day, event, subject, amount)

    def charge(self, item: Item, period: int, amounts: Floats, first_node: int = 0) -> None:
        """Book amounts for a run of nodes."""
        if np.count_nonzero(amounts):
            self.cost[item][period, first_node : first_node + len(amounts)] += amounts * self._discount[period]

    def charge_at(self, item: Item, period: int, nodes: Ints, amounts: Floats) -> None:
        self.charge(item, period, summed_by(nodes, len(self._network.nodes.place), amounts))

    def pay_for_sites(self, estate: Estate, period: int) -> None:
        sites, changes = self._network.sites, {name: happens[:, period] for name, happens in estate.changes().items()}
        added = estate.added[:, period]
        costs = {
            "upkeep": sites.fixed_cost[:, period] * estate.open[:, period],
            "opening": sites.opening_cost[:, period] * changes["opened"],
            "closing": sites.closing_cost[:, period] * changes["closed"],
            "expansion": (sites.expansion_fixed_cost[:, period] + sites.expansion_unit_cost[:, period] * added)
            * (added > 0),
        }
        for item, amounts in costs.items():
            self.fixed["fixed", item][period] += amounts * self._discount[period]
        if self.trace is not None:
            for event, amounts in (changes | {"running": estate.open[:, period]}).items():
                for site in np.flatnonzero(amounts):
                    self.remark(event, sites.names[site], float(amounts[site]))

    def settle(self, s: State, terms: Terms) -> None:
        """Price the tallies under the terms that held meanwhile, and start them again."""
        period, sites = s.clock["period"].item(), self._network.nodes.at_sites
        nodes = {name: units[:sites] for name, units in collect(s.nodes, "made", "days_full").items()}
        self._charge_each(terms.making, period, nodes["made"])
        self._charge_each(terms.mending, period, nodes["mended"])
        self._charge_each(terms.scrapping, period, nodes["scrapped"])
        if np.count_nonzero(moved := nodes["transferred"] + nodes["claims_transferred"]):
            self.charge(("transport", "transfer"), period, moved * s.nodes["transfer_freight"][:sites])
            self.charge(("duty", "duty"), period, nodes["transferred"] * s.nodes["transfer_duty"][:sites])
        self.counts["made"][period] += nodes["made"]
        self.counts["load"][period] += nodes["made"] + nodes["received"] + nodes["mended"]
        self.counts["co2_t"][period] += nodes["made"] * terms.making_co2 + nodes["mended"] * terms.mending_co2
        self.counts["days_full"][period] += nodes["days_full"]
        self._settle_arcs(s, terms, period)
        self._settle_markets(s, period)

    def close_period(self, s: State, terms: Terms) -> None:
        held = (s.nodes["stock"] + s.nodes["dock"] + s.nodes["pool"])[: self._network.nodes.at_sites]
        self.counts["stock"][self.period], self.counts["backlog"][self.period] = held, s.markets["waiting"]
        self._charge_each(terms.holding, self.period, held)
        if self.trace is not None:
            self.trace.add(self.day, "held", held, origin=0)

    def _charge_each(self, prices: Items, period: int, units: Floats) -> None:
        if np.count_nonzero(units):
            for item, price in prices.items():
                self.charge(item, period, units * price)

    def _settle_arcs(self, s: State, terms: Terms, period: int) -> None:
        counts, arcs = self.counts, collect(s.arcs, "sent", "saved")
        sent = arcs["sent"]
        for item, price in terms.moving.items():
            self.charge_at(item, period, self._network.arcs.origin, sent * price)
        counts["shipped"][period] += sent
        counts["billed"][period] += arcs["billed"] * self._discount[period]
        counts["on_time"][period] += arcs["on_time"]
        if np.count_nonzero(expedited := arcs["expedited"]):
            counts["expedited"][period] += expedited
            counts["expediting_cost"][period] += arcs["premiums"] * self._discount[period]
            counts["expediting_saved"][period] += arcs["saved"] * self._discount[period]

    def _settle_markets(self, s: State, period: int) -> None:
        network, markets = self._network, collect(s.markets, "demand", "late_claim_days")
        products, product = network.products, network.market_product
        for name in ("demand", "at_once", "claims"):
            self.counts[name][period] += markets[name]
        self.counts["lost"][period] += markets["lost"] + markets["declined"]
        owed = markets["lost"] + markets["declined"] * ~network.is_optional
        costs = {
            "shortage": owed * self.lost_sale_cost,
            "waiting": markets["waited"] * products.backlog_cost[product],
            "late_delivery": markets["late_days"] * products.late_delivery_cost[product],
            "late_claims": markets["late_claim_days"] * products.late_claim_cost[product],
        }
        for item, amounts in costs.items():
            self.charge(("shortage", item), period, amounts, network.nodes.at_sites)
