"""The plan in force, turned from quantities for periods into shares and stock targets for days.

Goods that the plan wants at a site on some day must leave a lead time earlier. So a site's target is the plan's stock,
plus what the plan has it receive over the next lead time, plus safety stock. The last step's rates go on past the
horizon, so the network is never run down.
"""

import numpy as np

from scenarios.network import Floats, Ints, Network
from twin.world.graph import TINY, Arcs, Graph, per_node, ratio, total_by
from twin.world.plan import Plan
from twin.world.safety import safety_stock


class Schedule:
    """Arrays by day start on the plan's first day, `start`. Arrays by step have the step first."""

    def __init__(self, network: Network, graph: Graph, plan: Plan) -> None:
        self.plan, self._graph, self._edges = plan, graph, plan.problem.edges
        self.start = int(self._edges[0])
        self.starts_filled = network.state.in_transit is None and not network.state.stock.any()
        """The case says nothing of today's goods, so day 0 starts with safety stock."""
        self._days = np.arange(self.start, network.horizon_days)
        self.step = self.step_of(self._days)

        rate = plan.rate(graph.forward.of(plan.solution.flow))
        used, to_site = rate.max(axis=1, initial=0) > TINY, graph.forward.destination < graph.site_nodes
        self.supply, self.delivery = np.flatnonzero(used & to_site), np.flatnonzero(used & ~to_site)
        self.supply_rate = rate[self.supply]
        self.supply_days = graph.forward.of(network.lanes.days)[self.supply][:, plan.problem.period]
        self._plan_deliveries(rate[self.delivery])
        self._plan_returns(graph.reverse)
        shipped = total_by(graph.forward.origin[self.supply], self.supply_rate, graph.site_nodes)
        shipped += total_by(graph.forward.origin[self.delivery], self.delivery_rate.T, graph.site_nodes)
        self.outflow = shipped.T + self.scrap_rate
        pipeline = self._plan_supply()
        self._plan_stock(network, pipeline)

    def opening_pipeline(self) -> Floats:
        """The goods [arrival day, site node] that the plan needs to have left before its first day."""
        lead = self.supply_days[:, :1]
        days = np.arange(lead.max(initial=0))
        due = self.supply_rate[:, self.step_of(self.start + days)] * (days < lead)
        return total_by(self._graph.forward.destination[self.supply], due, self._graph.site_nodes).T

    def on_hand(self, day: int) -> Floats:
        """The stock [site node] that is planned for the start of a day, safety stock included."""
        problem, step = self.plan.problem, int(self.step_of(np.array([day]))[0])
        levels = np.column_stack([problem.opening_stock.ravel(), per_node(self.plan.solution.stock)])
        filled = day > self.start or self.starts_filled
        return self._between_edges(levels, np.array([day]))[:, 0] + self.safety[:, step] * filled

    def _plan_deliveries(self, rate: Floats) -> None:
        graph, plan = self._graph, self.plan
        market = graph.forward.destination[self.delivery] - graph.site_nodes
        self.delivery_share = ratio(rate, total_by(market, rate, graph.market_nodes)[market]).T
        demand = per_node(plan.problem.demand)
        fresh = demand.copy()
        fresh[:, 0] = np.maximum(demand[:, 0] - plan.backlog.ravel(), 0)
        self.demand_rate = plan.rate(fresh).T
        self.delivery_rate = (rate * ratio(fresh, demand)[market]).T
        catching_up = (rate[:, 0] - self.delivery_rate[0]) * (self._edges[1] - self.start)
        self._owed = total_by(graph.forward.origin[self.delivery], catching_up, graph.site_nodes)

    def _plan_returns(self, arcs: Arcs) -> None:
        rate = self.plan.rate(arcs.of(self.plan.solution.flow))
        self.returns = np.flatnonzero(rate.max(axis=1, initial=0) > TINY)
        origin, rate = arcs.origin[self.returns], rate[self.returns]
        self.return_share = ratio(rate, total_by(origin, rate, self._graph.nodes)[origin]).T
        self.scrap_rate = self.plan.rate(per_node(self.plan.scrapped)).T
        self.claim_rate = self.plan.rate(per_node(self.plan.collected)).T * ~self._graph.is_plant
        problem = self.plan.problem  # claims that are open already are no guide to the size of a pool
        piled_up = ratio(problem.network.state.open_claims.sum(axis=(0, 2)), problem.returns[..., 0].sum(axis=0))
        self.claim_rate[0] *= np.maximum(1 - piled_up, 0)[self._graph.site_product]

    def _plan_supply(self) -> Floats:
        """Set who supplies each site on each day, and return the goods [day, site node] then on their way to it."""
        size, rate, arc = self._graph.site_nodes, self.supply_rate, np.arange(len(self.supply))[:, None]
        node = self._graph.forward.destination[self.supply]
        arrival = self._days + self.supply_days[:, self.step]
        due = rate[arc, self.step_of(arrival)]
        make = self.plan.rate(per_node(self.plan.solution.make))[:, self.step]
        inflow = total_by(node, due, size) + make
        self.inflow = inflow.T.copy()
        self.supply_share = ratio(due, inflow[node]).T.copy()
        self.order_lead_days = ratio(total_by(node, due * self.supply_days[:, self.step], size), inflow).T.copy()

        return total_by(node, self._on_the_way(self._days), size).T

    def _on_the_way(self, days: Ints) -> Floats:
        """The goods [supply arc, day] that the plan has on each arc at night, for days that may differ by arc."""
        rate, arc = self.supply_rate, np.arange(len(self.supply))[:, None]
        arrived = np.column_stack([np.zeros(len(rate)), np.cumsum(rate * np.diff(self._edges), axis=1)])
        arrival = days + self.supply_days[arc, self.step_of(days)]
        return self._between_edges(arrived, arrival + 1) - self._between_edges(arrived, days + 1)

    def _plan_stock(self, network: Network, pipeline: Floats) -> None:
        graph, problem, node = self._graph, self.plan.problem, np.arange(self._graph.site_nodes)[:, None]
        lead = self._lead_days()
        self.lead_days, self.safety = lead.T, safety_stock(network, graph, self.plan, lead)
        arrival = self._days + np.rint(lead[:, self.step]).astype(np.int64)
        until_arrival = np.minimum(arrival + 1, self._edges[-1])
        safety = self.safety[node, self.step_of(arrival)].T

        # A hub ships a lead time before its own sites need the goods, so it must see their growth coming.
        origin = graph.forward.origin[self.supply]
        ahead = total_by(origin, self._on_the_way(arrival[origin]) - self._on_the_way(self._days), len(node)).T
        self.cover = pipeline + ahead + safety  # what the target adds to the plan's stock

        to_come = np.zeros((len(node), len(self._edges)))
        to_come[:, :-1] = np.cumsum(per_node(problem.receipts)[:, ::-1], axis=1)[:, ::-1]
        held = np.column_stack([problem.opening_stock.ravel(), per_node(self.plan.solution.stock)]) + to_come
        self.unneeded = held.min(axis=1)  # the plan never touches it, so nobody should make it good
        held -= self.unneeded[:, None]
        # The plan spreads the case's goods in transit over their period. If they come later, new ones bridge the gap.
        bridge = np.maximum(_due_after(network, arrival) - self._between_edges(to_come, until_arrival), 0)
        still_owed = np.maximum(self._edges[1] - 1 - self._days, 0) / (self._edges[1] - self.start)
        stock = self._between_edges(held, self._days + 1) + bridge - np.outer(self._owed, still_owed)
        self.target = stock.T + self.cover
        self.slack = (self._between_edges(held, until_arrival).T + safety) / 2  # half of the buffer on arrival

    def _lead_days(self) -> Floats:
        """Each site node's mean lead time [site node, step]; in a step without supply, its mean over all steps."""
        node, size = self._graph.forward.destination[self.supply], self._graph.site_nodes
        units = total_by(node, self.supply_rate, size) + self.plan.rate(per_node(self.plan.solution.make))
        unit_days = total_by(node, self.supply_rate * self.supply_days, size)
        return np.where(units > TINY, ratio(unit_days, units), ratio(unit_days.sum(axis=1), units.sum(axis=1))[:, None])

    def step_of(self, days: Ints) -> Ints:
        return np.minimum(np.searchsorted(self._edges, days, side="right"), len(self._edges) - 1) - 1

    def _between_edges(self, levels: Floats, days: Ints) -> Floats:
        """Levels [row, edge], interpolated at days that are the same for all rows or [row, day]."""
        step, row = self.step_of(days), np.arange(len(levels))[:, None]
        part = (days - self._edges[step]) / np.diff(self._edges)[step]
        return levels[row, step] * (1 - part) + levels[row, step + 1] * part


def _due_after(network: Network, days: Ints) -> Floats | float:
    """The case's own goods in transit [site node, day] that arrive after the given days, but within the horizon."""
    if network.state.in_transit is None:
        return 0.0
    arriving = per_node(network.state.in_transit)[:, : network.horizon_days]
    later = np.column_stack([np.cumsum(arriving[:, ::-1], axis=1)[:, ::-1], np.zeros(len(arriving))])
    return np.take_along_axis(later, np.minimum(days + 1, arriving.shape[1]), axis=1)
