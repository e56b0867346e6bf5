"""The question that the optimizer is asked: a network over a run of steps, from a given state.

A step is a period, or a part of one. Shapes are as in `scenarios.network`, with T steps. Quantities and limits are for
the whole step, and money is discounted. A replan or a stress test starts from `problem_of` and replaces what it knows
better. A cost is booked; a nudge only steers the plan.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from optimizer.question import claims, waiting
from optimizer.question.site_rules import site_rules
from scenarios.costs import price_list
from scenarios.network import Flags, Floats, Ints, Network, State
from scenarios.prices import Items, Shocks, scaled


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
    reserve_nudge: Floats  # [N], for a unit and day that it does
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
    make_costs: Items  # [O, T]
    mend_costs: Items
    scrap_costs: Items
    stock_costs: Items
    arc_costs: Items  # [A, T]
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
        reserve_nudge=np.zeros(len(state.stock)),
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
        waiting_limit=waiting.first_limit(network, edges, demand) if today is None else np.zeros(demand.shape),
        waiting_nudge=waiting.reluctance(network)[network.market_product],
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
        fixed_cost=sites.fixed_cost[:, period] * discount * length,
        opening_cost=sites.opening_cost[:, period] * discount,
        closing_cost=sites.closing_cost[:, period] * discount,
        expansion_fixed_cost=sites.expansion_fixed_cost[:, period] * discount,
        expansion_unit_cost=sites.expansion_unit_cost[:, period] * discount,
        **unit_costs(network, edges),
    )


def unit_costs(network: Network, edges: Ints, shocks: Shocks | None = None) -> dict[str, Any]:
    """The fields of a `Problem` that come from the price list, as present values."""
    period = edges[:-1] // network.period_days
    prices, discount = price_list(network, period, shocks), network.discount[period]
    closes_period = edges[1:] % network.period_days == 0
    return {
        "make_costs": scaled(prices.making, discount),
        "mend_costs": scaled(prices.mending, discount),
        "scrap_costs": scaled(prices.scrapping, discount),
        "stock_costs": scaled(prices.holding, discount * closes_period),
        "arc_costs": scaled(prices.moving | prices.lateness, discount),
        "days": prices.days,
        "make_co2": prices.making_co2,
        "mend_co2": prices.mending_co2,
        "arc_co2": prices.moving_co2,
    }
