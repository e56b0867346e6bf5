"""The plan in force, laid out as the operator's tables."""

from functools import lru_cache
from weakref import WeakKeyDictionary

import numpy as np

from optimizer.answer.timetable import Timetable
from optimizer.question.arrays import summed_by
from scenarios.costs import price_list
from scenarios.network import Floats, Ints, Network
from scenarios.prices import total
from twin.world.plan.flows import MOST_TIERS, flows_of, ratio
from twin.world.plan.safety import safety_of
from twin.world.state import OUTLETS, PLANNED, SITES, UPSTREAM, ArcPlan, MarketPlan, NodePlan, State, table

Priorities = tuple[dict[str, np.ndarray], dict[str, np.ndarray], dict[int, Ints]]
"""Columns of the nodes and of the arcs, and rows of the lists."""


class Schedule:
    """`reserve` [N] is the safety stock that the plan was told of, and may borrow."""

    def __init__(self, network: Network, timetable: Timetable, reserve: Floats | None = None) -> None:
        self.timetable, self.flows = timetable, flows_of(network, timetable)
        self.priorities: WeakKeyDictionary[object, dict[int, Priorities]] = WeakKeyDictionary()
        """By the terms and the period, as they are first needed."""
        goods = len(self.flows.arcs)
        order = np.arange(len(timetable.arcs))
        order[:goods] = np.argsort(self.flows.destination[:goods], kind="stable")
        order[goods:] = goods + np.argsort(network.arcs.origin[timetable.arcs[goods:]], kind="stable")
        self._arcs = timetable.arcs[order]
        self._ways = np.add(ranges(network.arcs.origin[self._arcs[goods:]], len(network.nodes.place)), goods)
        self._planned = ranges(network.arcs.destination[self._arcs[:goods]], len(network.nodes.place))
        origin = network.arcs.origin[self._arcs[:goods]]
        self._by_origin, self._outlets = np.argsort(origin, kind="stable"), ranges(origin, len(network.nodes.place))

        self.arc_plan = table(ArcPlan, *timetable.sent.shape)
        sent = timetable.sent.take(order, axis=1)
        self.arc_plan["sent"], self.arc_plan["sent_so_far"] = sent, sent.cumsum(axis=0)
        self.arc_plan["days"] = timetable.days.take(order, axis=1)
        self.market_plan = table(MarketPlan, *timetable.demand.shape)
        self.market_plan["demand"], self.market_plan["demand_so_far"] = (
            timetable.demand,
            timetable.demand.cumsum(axis=0),
        )
        self.market_plan["short"], self.market_plan["waiting"] = timetable.short, timetable.waiting
        self.node_plan = table(NodePlan, *timetable.stock.shape)
        self._plan_nodes(network, reserve)
        if timetable.short.any() or timetable.waiting.any():
            self._keep_for_dearer_orders(network, goods)

        depth = self._depth(len(network.nodes.place))[: network.nodes.at_sites]
        self._has_rings = depth.max(initial=0) >= MOST_TIERS
        by_site = np.zeros(len(network.sites.names), dtype=np.int64)
        np.maximum.at(by_site, network.node_site, depth)
        self._upstream, self._sites = np.argsort(depth, kind="stable"), np.argsort(-by_site, kind="stable")

    def put_in_force(self, s: State) -> State:
        s.clock["plan_start"], s.clock["trusts_plan"] = self.timetable.first_day, True
        s.nodes["planned"], s.nodes["planned_end"] = self._planned
        s.nodes["planned_ways"], s.nodes["planned_ways_end"] = self._ways
        s.nodes["outlets"], s.nodes["outlets_end"] = self._outlets
        s.arcs["share"], s.clock["has_rings"] = 0, self._has_rings
        lists = {PLANNED: self._arcs, OUTLETS: self._by_origin, UPSTREAM: self._upstream, SITES: self._sites}
        for row, items in lists.items():
            s.lists[row, : len(items)] = items
        return s._replace(node_plan=self.node_plan, arc_plan=self.arc_plan, market_plan=self.market_plan)

    def _plan_nodes(self, network: Network, reserve: Floats | None) -> None:
        timetable, flows, plan = self.timetable, self.flows, self.node_plan
        lowest_to_come = np.minimum.accumulate(timetable.stock[::-1], axis=0)[::-1]
        borrowed = np.minimum(np.maximum(-lowest_to_come, 0), 0 if reserve is None else reserve)
        plan["stock"], plan["made"] = timetable.stock, timetable.made
        for name, by_period in safety_of(network, timetable)._asdict().items():
            plan[name] = flows.daily(by_period)
        plan["safety"] = np.maximum(plan["safety"], borrowed)
        plan["unneeded"] = np.maximum(lowest_to_come, 0)
        plan["needed"] = np.maximum(timetable.stock + borrowed - plan["unneeded"], 0)
        goods = len(flows.arcs)
        plan["outflow"] = (
            summed_by(flows.origin[:goods], len(flows.made), timetable.sent[:, :goods].T).T + timetable.used
        )
        plan["for_claims"] = flows.daily(flows.for_claims)
        if days := network.settings.execution.exchange_pool_days:
            plan["pool"] = days * flows.daily(self._claim_rate(network))

    def _keep_for_dearer_orders(self, network: Network, goods: int) -> None:
        """The protection level of each arc to a market that the plan keeps waiting or leaves short.

        It is the most by which all that is dearer will have drawn down the origin's stock, on any later day. Goods
        for other sites and for claims count as dearer.
        """
        arcs, sites, timetable = self._arcs[:goods], network.nodes.at_sites, self.timetable
        origin, market = network.arcs.origin[arcs], network.arcs.destination[arcs] - sites
        prices = price_list(network, self.flows.periods[:1])
        margin = (
            network.price[np.maximum(market, 0), self.flows.periods[0]]
            - total(prices.moving | prices.lateness)[arcs, 0]
        )
        margin = np.where(market < 0, np.inf, margin).astype(np.float32)
        is_deferred = (timetable.short + timetable.waiting).sum(axis=0) > 0
        for column in np.flatnonzero((market >= 0) & is_deferred[np.maximum(market, 0)]).tolist():
            no_dearer = np.flatnonzero((origin == origin[column]) & (margin <= margin[column]))
            level = timetable.stock[:, origin[column]] + self.arc_plan["sent_so_far"][:, no_dearer].sum(axis=1)
            self.arc_plan["kept"][:, column] = level - np.minimum.accumulate(level[::-1])[::-1]

    def _claim_rate(self, network: Network) -> Floats:
        """At each warehouse [N, period]. Claims that were open at the start are no guide to the size of a pool."""
        rate = self.flows.mean(self.timetable.claims) * network.sites.is_warehouse[network.node_site, None]
        if not self.timetable.first_day:
            product, products = network.nodes.product[: len(rate)], len(network.products.names)
            piled_up = summed_by(network.market_product, products, network.state.open_claims.sum(axis=1))
            in_all = summed_by(product, products, rate[:, 0]) * self.flows.lengths[0]
            rate[:, 0] *= np.maximum(1 - ratio(piled_up, in_all), 0)[product]
        return rate

    def _depth(self, nodes: int) -> Ints:
        """The most links from each node to a market."""
        depth = np.zeros(nodes, dtype=np.int64)
        for _ in range(MOST_TIERS):
            before = depth.copy()
            np.maximum.at(depth, self.flows.origin, before[self.flows.destination] + 1)
            if np.array_equal(depth, before):
                break
        return depth


@lru_cache(maxsize=8)
def first_schedule(network: Network, timetable: Timetable) -> Schedule:
    """All futures share it."""
    return Schedule(network, timetable)


def ranges(owners: Ints, size: int) -> tuple[Ints, Ints]:
    """Where each owner's items start and end, in a list that is sorted by owner."""
    counts = np.bincount(owners, minlength=size)
    return counts.cumsum() - counts, counts.cumsum()
