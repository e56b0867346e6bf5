"""The question that the optimizer is asked: a network over a run of steps, from a given state.

A step is a period, or a part of one. Shapes are as in `scenarios.network`, with T steps. Quantities and limits are for
the whole step, and money is discounted. A replan or a stress test starts from `problem_of` and replaces what it knows
better. A cost is booked; a nudge only steers the plan.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from optimizer.question import claims, waiting
from optimizer.question.losses import worth_of_a_sale
from optimizer.question.site_rules import site_rules
from scenarios.costs import carrying_costs, handling_costs
from scenarios.network import Flags, Floats, Ints, Network, State

Costs = dict[tuple[str, str], Floats]
"""The cost of a unit, by the ledger's component and item."""


@dataclass(frozen=True, eq=False)
class Today:
    """What takes the place of the case's own day 0 and forecast."""

    state: State
    running: Flags  # [S]
    demand: Floats  # [K, T]


@dataclass(frozen=True, eq=False)
class Problem:
    network: Network  # for names, nodes, arcs, parts, return shares, rules and the planning settings
    edges: Ints  # [T + 1], the day on which each step starts, then the last one's end

    demand: Floats  # [K, T], new orders
    backlog: Floats  # [K, age], orders that wait at the start
    returns: Floats  # [K, T], if all demand is met
    claim_share: Floats  # [group, sale step, claim step]: a unit short takes this much off later returns
    claim_group: Ints  # [K]
    claim_days: Ints  # [N], from a claim until it reaches the node's bench
    opening_stock: Floats  # [N], beyond the reserve; negative where some of that is missing
    reserve: Floats  # [N], safety stock, which the plan may borrow
    closing_stock: Floats  # [N], to be left for a plan that goes on after the last step; it too may be borrowed
    arrivals: Floats  # [N, day from the first edge], goods already paid for; they use no capacity

    ran_before: Flags  # [S], may have goods on their way at the start
    runs_if_open: Flags  # counts as having run before if it is open in the first step
    closing_rate: Floats | None  # [supply arc], what leaves each day for after the horizon, as planned before

    # An infinite price forbids the slack.
    shortage_cost: Floats  # [K, T]
    lost_revenue: Floats
    shortage_nudge: Floats
    uncollected_cost: Floats  # [P], for a return that is left where it is
    discard_cost: Floats  # [P], for opening stock and arrivals that are given up
    waiting_limit: Floats  # [K, T], orders that may wait at the end of a step
    waiting_nudge: Floats  # [K], for a unit and day
    dip_limit: Floats  # [N, T], how far stock may fall below zero within a step, while orders wait
    co2_limit: float
    excess_co2_nudge: float

    was_open: Flags  # [S]
    must_open: Flags  # [S, T]
    may_open: Flags
    may_start: Flags  # may be open after a step in which it was closed
    may_stop: Flags
    expansion_limit: Floats  # [S, T], in capacity for a whole period; 0 where it cannot come on line
    expansion_minimum: Floats
    built: Floats  # [S, T], capacity added by earlier decisions; it needs `must_open`
    site_yield: Floats  # [S, T], the capacity that one unit added gives in the step
    product_yield: Floats  # [O, T], the same in units of load

    capacity: Floats  # [S, T]
    repair_capacity: Floats
    storage_capacity: Floats
    product_capacity: Floats  # [O, T]
    capacity_use: Floats
    lane_capacity: Floats  # [row, T]
    arc_limit: Floats  # [A, T], on what leaves in the step; 0 where the arc may not be used
    days: Ints  # [A, T]

    fixed_cost: Floats  # [S, T]
    opening_cost: Floats
    closing_cost: Floats
    expansion_fixed_cost: Floats
    expansion_unit_cost: Floats
    make_costs: Costs  # [O, T]
    mend_costs: Costs
    scrap_costs: Costs
    stock_costs: Costs
    arc_costs: Costs  # [A, T]
    make_co2: Floats  # [O, T]
    mend_co2: Floats
    arc_co2: Floats  # [A, T]

    @property
    def steps(self) -> int:
        return len(self.edges) - 1

    @cached_property
    def lengths(self) -> Ints:
        return np.diff(self.edges)

    @cached_property
    def period(self) -> Ints:
        """The period [T], from 0, in which each step starts."""
        return self.edges[:-1] // self.network.period_days

    @cached_property
    def discount(self) -> Floats:
        return self.network.discount[self.period]

    @cached_property
    def is_timed(self) -> bool:
        """Whether goods take time between sites, or arrive on days of their own."""
        supply = self.network.arcs.supply
        return bool(self.days[supply].any() or self.arrivals[:, 1:].any())

    @cached_property
    def supply(self) -> Floats:
        """The goods [N, T] that a node gets without making or ordering them."""
        day = self.edges[0] + np.arange(self.arrivals.shape[1])[:, None]
        supply = self.arrivals @ ((self.edges[:-1] <= day) & (day < self.edges[1:]))
        supply[:, 0] += self.opening_stock
        supply[:, -1] -= self.closing_stock
        return supply

    @cached_property
    def borrowable(self) -> Floats:
        """How far [N, T] stock may fall below zero."""
        return self.reserve[:, None] + np.outer(self.closing_stock, np.arange(self.steps) == self.steps - 1)

    @cached_property
    def orders(self) -> Floats:
        """Demand [K, T] with the opening backlog in its first step."""
        return self.demand + np.outer(self.backlog.sum(axis=1), np.arange(self.steps) == 0)


def problem_of(network: Network, edges: Ints | None = None, today: Today | None = None) -> Problem:
    """The deterministic problem, from the case's own state.

    `edges` cuts the horizon into steps, and must hold every period boundary in its range. If it starts after day 0, the
    caller says how things stand `today`, and adds the returns from earlier sales.
    """
    sites, operations, arcs = network.sites, network.operations, network.arcs
    edges = waiting.first_edges(network) if edges is None else edges
    state, running = (network.state, sites.existing) if today is None else (today.state, today.running)
    period = edges[:-1] // network.period_days
    length, discount = np.diff(edges) / network.period_days, network.discount[period]
    demand = network.demand[:, period] * length if today is None else today.demand
    forbidden, planning = np.full(len(network.products.names), np.inf), network.settings.planning
    shortage = np.where(network.is_optional, 0.0, network.products.shortage_cost[network.market_product])
    ran_before, runs_if_open = waiting.running_before(network) if today is None else (running & False,) * 2
    return Problem(
        network=network,
        edges=edges,
        demand=demand,
        backlog=state.backlog,
        **claims.expected(network, state, edges, demand),  # type: ignore[arg-type]
        opening_stock=state.stock,
        reserve=np.zeros(len(state.stock)),
        closing_stock=np.zeros(len(state.stock)),
        arrivals=np.zeros((len(state.stock), 1))
        if state.in_transit is None
        else state.in_transit[:, : edges[-1] - edges[0]],
        ran_before=ran_before,
        runs_if_open=runs_if_open,
        closing_rate=None,
        shortage_cost=shortage[:, None] * discount,
        lost_revenue=network.price[:, period] * discount,
        shortage_nudge=np.zeros(demand.shape),
        uncollected_cost=forbidden,
        discard_cost=forbidden,
        waiting_limit=waiting.unavoidable(network, edges, demand) if today is None else np.zeros(demand.shape),
        waiting_nudge=waiting.RELUCTANCE * worth_of_a_sale(network)[network.market_product],
        dip_limit=np.zeros((len(state.stock), len(period))),
        co2_limit=np.inf if planning.max_co2_t is None else planning.max_co2_t,
        excess_co2_nudge=np.inf,
        was_open=running,
        **site_rules(network, edges, running),  # type: ignore[arg-type]
        site_yield=np.broadcast_to(length, (len(sites.names), len(period))),
        product_yield=length / operations.capacity_use[:, period],
        capacity=np.minimum(sites.capacity, sites.planned_capacity)[:, period] * length,
        repair_capacity=sites.repair_capacity[:, period] * length,
        storage_capacity=sites.storage_capacity[:, period],
        product_capacity=np.minimum(operations.capacity, operations.planned_capacity)[:, period] * length,
        capacity_use=operations.capacity_use[:, period],
        lane_capacity=arcs.lane_capacity[:, period] * length,
        arc_limit=np.where(arcs.allowed[:, period], np.inf, 0.0),
        days=arcs.days[:, period],
        fixed_cost=sites.fixed_cost[:, period] * discount * length,
        opening_cost=sites.opening_cost[:, period] * discount,
        closing_cost=sites.closing_cost[:, period] * discount,
        expansion_fixed_cost=sites.expansion_fixed_cost[:, period] * discount,
        expansion_unit_cost=sites.expansion_unit_cost[:, period] * discount,
        **operating_costs(network, edges),  # type: ignore[arg-type]
        arc_costs=arc_costs(network, period, arcs.days[:, period]),
        arc_co2=arcs.co2[:, period] if network.has_co2 else np.broadcast_to(0.0, (len(arcs.lane), len(period))),
    )


def arc_costs(network: Network, period: Ints, days: Ints, carrying: Floats | None = None) -> Costs:
    """What a unit [A, step] costs on each arc if it takes these days. `carrying` stands in for `carrying_costs`."""
    arcs, settings = network.arcs, network.settings
    product, number = network.nodes.product[arcs.origin, None], np.arange(len(arcs.lane))[:, None]
    costs = {("transport", "transport"): arcs.freight[:, period], ("duty", "duty"): arcs.duty[:, period]}
    if network.operations.handling_cost.any():
        costs["handling", "handling"] = handling_costs(network, period)
    if settings.planning.carrying_pct:
        carrying = carrying_costs(network) if carrying is None else carrying
        costs["holding", "carrying"] = carrying[product] * days * (number < arcs.goods.stop)
    if network.products.late_delivery_cost.any():
        late = np.maximum(days - settings.execution.delivery_promise_days, 0)
        delivers = (arcs.delivery.start <= number) & (number < arcs.delivery.stop)
        costs["shortage", "late_delivery"] = network.products.late_delivery_cost[product] * late * delivers
    if network.has_co2 and settings.planning.co2_price:
        costs["co2", "co2"] = arcs.co2[:, period] * settings.planning.co2_price
    return {item: cost * network.discount[period] for item, cost in costs.items()}


def operating_costs(network: Network, edges: Ints, carrying: Floats | None = None) -> dict[str, Costs | Floats]:
    """The costs and emissions of making, mending, scrapping and holding."""
    operations, planning, period = network.operations, network.settings.planning, edges[:-1] // network.period_days
    at_plant, bought = (kind[operations.site, None] for kind in (network.sites.is_plant, network.sites.is_supplier))
    closes_period = edges[1:] % network.period_days == 0
    price, mend_co2 = operations.production_cost[:, period], operations.repair_co2[:, period] * ~at_plant
    make_co2, mend_co2 = (
        operations.production_co2[:, period],
        mend_co2 + operations.remanufacture_co2[:, period] * at_plant,
    )
    make = {
        ("production", "production"): price * ~bought,
        ("depreciation", "depreciation"): operations.production_depreciation[:, period],
    }
    mend = {
        ("remanufacturing", "remanufacturing"): operations.remanufacture_cost[:, period] * at_plant,
        ("depreciation", "depreciation"): operations.remanufacture_depreciation[:, period] * at_plant,
        ("repair", "repair"): operations.repair_cost[:, period] * ~at_plant,
    }
    scrap = {("repair", "scrap"): network.products.scrap_cost[operations.product, None]}
    stock = {("holding", "holding"): operations.holding_cost[:, period] * closes_period}
    if bought.any():
        make["production", "purchase"] = price * bought
    if planning.carrying_pct:
        carrying = carrying_costs(network) if carrying is None else carrying
        stock["holding", "carrying"] = np.outer(carrying[operations.product], closes_period) * network.period_days
    if network.has_co2 and planning.co2_price:
        make["co2", "co2"], mend["co2", "co2"] = make_co2 * planning.co2_price, mend_co2 * planning.co2_price
    costs = {"make_costs": make, "mend_costs": mend, "scrap_costs": scrap, "stock_costs": stock}
    discount = network.discount[period]
    priced = {name: {item: cost * discount for item, cost in items.items()} for name, items in costs.items()}
    return {**priced, "make_co2": make_co2, "mend_co2": mend_co2}


def total(costs: Costs) -> Floats:
    first, *others = costs.values()
    return sum(others, first)
