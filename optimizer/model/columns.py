"""Each variable's cost and bounds."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from optimizer.model.ceilings import Ceilings
from optimizer.model.shape import Shape
from optimizer.question.arrays import summed_by
from optimizer.question.losses import worth_of_a_sale
from optimizer.question.problem import Problem
from optimizer.question.rules import rounding_room, share_down, share_up
from optimizer.question.shipments import Shipments, may_have_run
from optimizer.question.solution import Configuration
from optimizer.question.valuation import (
    closing_values,
    in_rings,
    overdue_costs,
    undue_credit,
    values_at_the_ends,
    waiting_costs,
    waiting_days,
    waiting_in_time,
)
from scenarios.costs import standard_costs
from scenarios.network import Flags, Floats, Ints
from scenarios.prices import total


@dataclass(frozen=True, eq=False)
class Column:
    """Arrays that broadcast to a variable's axes. The objective is the cost, with lost revenue, plus the nudge."""

    upper: ArrayLike
    cost: ArrayLike = 0.0
    lower: ArrayLike = 0.0
    integer: bool = False
    nudge: ArrayLike = 0.0


def columns_of(
    problem: Problem, shape: Shape, most: Ceilings, active: Flags, configuration: Configuration | None
) -> dict[str, Column]:
    """For the variables that have a value in each step. Only `active` [S, T] sites may do anything."""
    columns = _site_choices(problem, most) if configuration is None else _sites_given(problem, configuration)
    columns |= _at_sites(problem, shape, most, active) | _at_markets(problem, shape)
    flow = _most_flow(problem, shape, most, active)
    columns["flow"] = Column(flow, _arc_cost(problem, shape), integer=shape.rules.whole_units)
    if shape.timed:
        columns |= _within_steps(problem, most)
    if shape.fills:
        columns |= _before_the_start(problem, most, active[:, 0])
    if shape.limits_co2:
        each = problem.arc_co2.max(initial=0) * len(flow) + problem.make_co2.sum() + problem.mend_co2.sum()
        anything, last = 2 * each * most.load.sum(), np.arange(problem.steps) == problem.steps - 1
        columns["emitted"] = Column(np.where(last, np.clip(problem.co2_limit, 0, anything), anything), lower=-anything)
        excess = bool(np.isfinite(problem.excess_co2_nudge))
        columns["excess_co2"] = Column(anything * excess, nudge=problem.excess_co2_nudge if excess else 0.0)
    if shape.rules.whole_units:
        columns |= _rounded_shares(problem, shape, flow)
    if shape.rules.single_sourcing:
        delivered = flow[shape.served] * (shape.served < shape.deliveries.stop)[:, None]
        columns["source"] = Column(summed_by(shape.link_of, len(shape.links), delivered) > 0, integer=True)
    return columns


def shipment_column(problem: Problem, shape: Shape, most: Ceilings, shipments: Shipments) -> Column:
    """Goods pay their lane as they leave. Those on their way at either end of the horizon count at standard cost."""
    network, arc, supply = problem.network, shipments.arc, problem.network.arcs.supply
    step = np.maximum(np.searchsorted(problem.edges, shipments.start, side="right") - 1, 0)
    cost = shipments.sent.T @ total({item: cost[supply] for item, cost in problem.arc_costs.items()}).ravel()
    at_the_ends = values_at_the_ends(problem, shipments).sum(axis=0)
    cost += at_the_ends
    rate = problem.arc_limit[arc, step] / problem.lengths[step]
    lanes = np.append(problem.lane_capacity[:, 0] / problem.lengths[0], np.inf)[network.arcs.limits[arc]].min(axis=1)
    rate = np.where(shipments.fills, np.minimum(rate, lanes), rate)
    goods = np.ceil(most.goods)[network.nodes.product[network.arcs.origin[arc]], step]
    upper = np.minimum(goods, rate * (shipments.end - shipments.start))
    upper = np.floor(upper + 1e-9) if shape.rules.whole_units else upper
    nudge = _kept_on_the_road(problem, shipments, step)
    if shipments.outlasts.any():
        nudge += undue_credit(problem, shipments, -at_the_ends)
    return Column(upper, cost, integer=shape.rules.whole_units, nudge=nudge)


def _kept_on_the_road(problem: Problem, shipments: Shipments, step: Ints) -> Floats:
    """On lanes that form a ring, goods count as held while they travel. Or stock would circle to dodge that cost."""
    network, length = problem.network, problem.network.period_days
    if not (circling := in_rings(network)[shipments.arc] & (shipments.days > 0)).any():
        return np.zeros(len(shipments))

    def periods_before(day: Ints) -> Floats:
        whole, rest = np.divmod(day, length)
        return whole * (whole - 1) / 2 * length + whole * rest

    start, end, days = shipments.start, shipments.end, shipments.days
    period_ends = (
        periods_before(end + days) - periods_before(start + days) - periods_before(end) + periods_before(start)
    )
    holding = network.operations.holding_cost[network.nodes.operation[:, None], problem.period] * problem.discount
    dearer = np.maximum(*(holding[its[shipments.arc], step] for its in (network.arcs.origin, network.arcs.destination)))
    return circling * ~shipments.fills * dearer * period_ends / (end - start)


def site_values(problem: Problem, configuration: Configuration) -> dict[str, np.ndarray]:
    """The value of each site variable in a configuration."""
    is_open, added = configuration.open, configuration.added
    before = np.column_stack([problem.was_open, is_open[:, :-1]])
    return {
        "open": is_open,
        "opened": is_open & ~before,
        "closed": before & ~is_open,
        "expand": added > 0,
        "expanded": added.cumsum(axis=1) > 0,
        "added": added,
        "extra": added.cumsum(axis=1),
    }


def mended_share(problem: Problem) -> Floats:
    """The share [O, 1] of the claims that reach an operation which its bench works on."""
    network, operations = problem.network, problem.network.operations
    return np.where(network.sites.is_plant[operations.site], 1.0, network.products.repair_share[operations.product])[
        :, None
    ]


def _site_choices(problem: Problem, most: Ceilings) -> dict[str, Column]:
    can_open, can_close = most.states
    limit, costs = most.expansion * can_open, _site_costs(problem)
    return {
        "open": Column(can_open, costs["open"], lower=~can_close, integer=True),
        "opened": Column(problem.may_start & can_open, costs["opened"]),
        "closed": Column(problem.may_stop & can_close, costs["closed"]),
        "expand": Column(limit > 0, costs["expand"], lower=problem.expansion_minimum > 0, integer=True),
        "expanded": Column(limit.cumsum(axis=1) > 0),
        "added": Column(limit, costs["added"], lower=problem.expansion_minimum),
        "extra": Column(limit.cumsum(axis=1)),
    }


def _site_costs(problem: Problem) -> dict[str, ArrayLike]:
    return {
        "open": problem.fixed_cost,
        "opened": problem.opening_cost,
        "closed": problem.closing_cost,
        "expand": problem.expansion_fixed_cost,
        "expanded": 0.0,
        "added": problem.expansion_unit_cost,
        "extra": 0.0,
    }


def _sites_given(problem: Problem, configuration: Configuration) -> dict[str, Column]:
    costs, values = _site_costs(problem), site_values(problem, configuration)
    return {name: Column(value, costs[name], lower=value) for name, value in values.items()}


def _at_sites(problem: Problem, shape: Shape, most: Ceilings, active: Flags) -> dict[str, Column]:
    network, nodes, operations = problem.network, problem.network.nodes, problem.network.operations
    product, whole = nodes.product[: nodes.at_sites], shape.rules.whole_units
    # Whole shipments leave over several steps, and parts come in any quantity.
    exact = whole and not (shape.timed or len(network.production_parts.node) or len(network.bench_parts.node))
    goods = np.ceil(most.goods)[product] * active[network.node_site]
    mending = total(problem.mend_costs)
    if not whole:
        scrapped = network.products.scrap_share[operations.product] * network.sites.is_warehouse[operations.site]
        mending = mending * mended_share(problem) + total(problem.scrap_costs) * scrapped[:, None]
    reached = np.isin(operations.home, network.arcs.destination[network.arcs.claims])[:, None]
    columns = {
        "make": Column(goods * nodes.makes[:, None], total(problem.make_costs)[nodes.operation], integer=exact),
        "stock": Column(goods * nodes.holds[:, None], total(problem.stock_costs)[nodes.operation], integer=exact),
        "returned": Column(most.returns[operations.product] * active[operations.site] * reached, mending),
        "discarded": _slack(problem.supply.clip(0), problem.discard_cost[product, None], whole),
    }
    if shape.borrows:
        # A reserve that is still borrowed at the horizon has to be bought back, and more dearly than in time.
        worth, last = worth_of_a_sale(network)[product, None], np.arange(problem.steps) == problem.steps - 1
        owed = closing_values(problem).sum(axis=0)[:, None] * last
        nudge = np.outer(problem.reserve_nudge, waiting_days(problem)) + worth * last / 4
        columns["borrowed"] = Column(problem.borrowable, owed, nudge=nudge)
        # What is drawn within a step and put back by its end is missing, on average, for half the step.
        columns["drawn"] = Column(problem.borrowable, nudge=np.outer(problem.reserve_nudge, problem.lengths / 2))
    return columns


def _at_markets(problem: Problem, shape: Shape) -> dict[str, Column]:
    network, whole, allowed = problem.network, shape.rules.whole_units, np.isfinite(problem.shortage_cost)
    loss = np.where(allowed, problem.shortage_cost + problem.lost_revenue, 0.0)
    columns = {
        "short": Column(problem.orders * allowed, loss, integer=whole, nudge=problem.shortage_nudge),
        "uncollected": _slack(problem.returns, problem.uncollected_cost[network.market_product, None], whole),
    }
    if shape.waits:
        in_time = np.minimum(problem.waiting_limit, waiting_in_time(problem))
        cost, nudge = waiting_costs(problem), np.outer(problem.waiting_nudge, waiting_days(problem))
        columns["waiting"] = Column(in_time, cost, nudge=nudge)
        columns["overdue"] = Column(problem.waiting_limit - in_time, cost + overdue_costs(problem), nudge=nudge)
    return columns


def _slack(most: Floats, price: Floats, whole: bool) -> Column:
    allowed = np.isfinite(price)
    return Column(most * allowed, np.where(allowed, price, 0.0), integer=whole)


def _most_flow(problem: Problem, shape: Shape, most: Ceilings, active: Flags) -> Floats:
    """Goods between sites travel as shipments, so their `flow` is 0."""
    network, arcs, sites = problem.network, problem.network.arcs, len(shape.nodes)
    works, flow = active[network.node_site], np.zeros(problem.arc_limit.shape)
    delivery, collection, onward = arcs.delivery, arcs.collection, arcs.onward
    flow[delivery] = most.orders[arcs.destination[delivery] - sites] * works[arcs.origin[delivery]]
    flow[collection] = problem.returns[arcs.origin[collection] - sites] * works[arcs.destination[collection]]
    flow[onward] = most.returns[network.nodes.product[arcs.origin[onward]]]
    flow[onward] *= works[arcs.origin[onward]] & works[arcs.destination[onward]]
    flow = np.minimum(flow, problem.arc_limit, out=flow)
    return np.floor(flow + 1e-9) if shape.rules.whole_units else flow


def _arc_cost(problem: Problem, shape: Shape) -> Floats:
    cost, network = total(problem.arc_costs), problem.network
    if shape.rules.freight_on_repairs_only and not shape.rules.whole_units:
        collection = network.arcs.collection
        others = 1 - network.products.repair_share[network.nodes.product[network.arcs.origin[collection]], None]
        cost[collection] -= problem.arc_costs["transport", "transport"][collection] * others
    return cost


def _within_steps(problem: Problem, most: Ceilings) -> dict[str, Column]:
    network, arcs, days = problem.network, problem.network.arcs, problem.lengths
    product, last = network.nodes.product, np.arange(problem.steps) == problem.steps - 1
    worth, carried = worth_of_a_sale(network), product[arcs.origin[arcs.supply]]
    cost = standard_costs(network, network.periods - 1).under_way[:-1].sum(axis=0) * network.discount[-1]
    margin = np.maximum(worth[carried] - cost, worth[carried] / 100)
    waiting = (worth[:, None] / 5 + np.outer(network.products.backlog_cost, days))[product[: len(problem.reserve)]]
    return {
        "rush": Column(most.site_load * days),
        "product_rush": Column(most.load * days),
        "lane_rush": Column(np.where(np.isfinite(problem.lane_capacity), problem.lane_capacity, 0.0)),
        "dip": Column(problem.dip_limit, nudge=waiting),
        # A little less than a lost sale, so that a sale within the horizon is never given up for one after it.
        "lapse": Column(np.ceil(most.goods[carried, :1]) * last, nudge=0.9 * margin[:, None] * problem.discount[-1]),
    }


def _before_the_start(problem: Problem, most: Ceilings, open_at_first: Flags) -> dict[str, Column]:
    """Usual rates are for a period, and only for the steps in which something from before can arrive."""
    network, supply = problem.network, problem.network.arcs.supply
    early = problem.edges[:-1] < problem.edges[0] + problem.days[supply, 0].max(initial=0)
    need = first_need(problem, most)[network.nodes.product[: len(problem.reserve)], None] * early
    ran = (problem.ran_before | problem.runs_if_open & open_at_first)[network.node_site]
    return {
        "usual_flow": Column(need[network.arcs.origin[supply]] * may_have_run(problem, open_at_first)[:, None]),
        "usual_make": Column(need * (network.nodes.makes & ran)[:, None]),
    }


def first_need(problem: Problem, most: Ceilings) -> Floats:
    """The most [P] that a period needs while the goods from before the start pass through the network."""
    passing = problem.edges[0] + 3 * problem.days[problem.network.arcs.supply, 0].max(initial=0)
    rate = most.need / problem.lengths * problem.network.period_days
    return rate[:, problem.edges[:-1] <= passing].max(axis=1) * (1 + 1e-9)


def _rounded_shares(problem: Problem, shape: Shape, most_flow: Floats) -> dict[str, Column]:
    """Every unit collected is priced as a repair, so one that is forwarded or scrapped gets that price back."""
    network, arcs, collection = problem.network, problem.network.arcs, problem.network.arcs.collection
    collected, refund, scrapping = np.zeros((3, *most_flow.shape))
    bench, product = network.nodes.operation[arcs.destination[collection]], network.nodes.product[arcs.origin]
    collected[collection], refund[collection] = most_flow[collection], total(problem.mend_costs)[bench]
    scrapping[collection] = total(problem.scrap_costs)[bench]
    if shape.rules.freight_on_repairs_only:
        refund += problem.arc_costs["transport", "transport"]
    room = rounding_room(problem)
    return {
        "forwarded": Column(share_up(collected, network.products.remanufacture_share[product]), -refund, integer=True),
        "scrapped": Column(
            share_down(collected, network.products.scrap_share[product]), scrapping - refund, integer=True
        ),
        "rounding": Column(room, lower=-room),
    }
