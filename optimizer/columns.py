"""Each variable's cost and bounds. Bounds come from the data, and cut off no plan worth having."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from optimizer.problem import Problem
from optimizer.rules import Rules, rounding_room, share_down, share_up
from optimizer.solution import Configuration
from scenarios.network import Flags, Floats


@dataclass(frozen=True, eq=False)
class Column:
    """Arrays that broadcast to a variable's axes."""

    upper: ArrayLike
    cost: ArrayLike = 0.0
    lower: ArrayLike = 0.0
    integer: bool = False


def columns_of(problem: Problem, rules: Rules, configuration: Configuration | None) -> dict[str, Column]:
    active = np.ones_like(problem.may_open)
    if rules.closed_sites_idle:
        active = possible_states(problem)[0] if configuration is None else configuration.open
    sites = _site_choices(problem) if configuration is None else _sites_given(problem, configuration)
    columns = sites | _flows(problem, rules, active)
    if rules.whole_units:
        columns |= _rounded_shares(problem, rules, np.asarray(columns["flow"].upper))
    if rules.single_sourcing:
        to_market = problem.network.lanes.destination >= len(active)
        columns["source"] = Column(to_market[:, None] & np.any(columns["flow"].upper, axis=1), integer=True)
    return columns


def supply_of(problem: Problem) -> Floats:
    """The goods [S, P, T] that a site gets without making or ordering them."""
    supply = np.array(problem.receipts, dtype=float)
    supply[..., 0] += problem.opening_stock
    return supply


def most_returns(problem: Problem) -> Floats:
    """The most returns [P, T] in a step."""
    return problem.returns.sum(axis=0)


def most_goods(problem: Problem) -> Floats:
    """The most goods [P, T] worth having in a step: all that is still to be sold or replaced, and all that is given."""
    needed = problem.demand.sum(axis=0) + problem.network.products.scrap_share[:, None] * most_returns(problem)
    return np.ceil(needed[:, ::-1].cumsum(axis=1)[:, ::-1] + supply_of(problem).sum(axis=0).cumsum(axis=1))


def useful_expansion(problem: Problem) -> Floats:
    """The expansion limit [S, T], cut to what any load could use, so that a huge limit does not leak."""
    most_load = (most_goods(problem) + most_returns(problem)).sum(axis=0)
    yields = problem.expansion_yield
    needed = np.where(yields > 0, most_load / np.where(yields > 0, yields, 1), 0).max(axis=(1, 2))
    return np.minimum(problem.expansion_limit, needed[:, None]) * problem.may_open


def possible_states(problem: Problem) -> tuple[Flags, Flags]:
    """Where [S, T] a site can be open, and where it can be closed, given how it starts and when it may change."""
    can_open, can_close = np.empty_like(problem.may_open), np.empty_like(problem.may_open)
    is_open, is_closed = problem.was_open, ~problem.was_open
    for step in range(problem.steps):
        can_open[:, step] = (is_open | is_closed & problem.may_start[:, step]) & problem.may_open[:, step]
        can_close[:, step] = (is_closed | is_open & problem.may_stop[:, step]) & ~problem.must_open[:, step]
        is_open, is_closed = can_open[:, step], can_close[:, step]
    return can_open, can_close


def _site_choices(problem: Problem) -> dict[str, Column]:
    can_open, can_close = possible_states(problem)
    limit = useful_expansion(problem) * can_open
    costs = _site_costs(problem)
    return {
        "open": Column(can_open, costs["open"], lower=~can_close, integer=True),
        "opened": Column(problem.may_start & can_open, costs["opened"]),
        "closed": Column(problem.may_stop & can_close, costs["closed"]),
        "expand": Column(limit > 0, costs["expand"], integer=True),
        "expanded": Column(limit.cumsum(axis=1) > 0),
        "added": Column(limit, costs["added"]),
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


def _sites_given(problem: Problem, configuration: Configuration) -> dict[str, Column]:
    costs, values = _site_costs(problem), site_values(problem, configuration)
    return {name: Column(value, costs[name], lower=value) for name, value in values.items()}


def _flows(problem: Problem, rules: Rules, active: Flags) -> dict[str, Column]:
    products, whole = problem.network.products, rules.whole_units
    is_plant, works = problem.network.sites.is_plant[:, None, None], active[:, None, :]
    goods = most_goods(problem)
    at_plant = problem.remanufacture_cost + problem.remanufacture_depreciation
    at_warehouse = problem.repair_cost
    if not whole:
        at_warehouse = (
            at_warehouse * products.repair_share[:, None] + problem.scrap_cost * products.scrap_share[:, None]
        )
    return {
        "make": Column(goods * (is_plant & works), problem.production_cost + problem.production_depreciation, 0, whole),
        "stock": Column(goods * (~is_plant & works), problem.holding_cost, integer=whole),
        "returned": Column(most_returns(problem) * works, np.where(is_plant, at_plant, at_warehouse)),
        "flow": Column(_most_flow(problem, rules, active), _lane_cost(problem, rules), integer=whole),
        "discarded": _slack(supply_of(problem), problem.discard_cost[:, None], whole),
        "short": _slack(problem.demand, problem.shortage_cost, whole),
        "uncollected": _slack(problem.returns, problem.uncollected_cost[:, None], whole),
    }


def _slack(most: Floats, price: Floats, whole: bool) -> Column:
    allowed = np.isfinite(price)
    return Column(most * allowed, np.where(allowed, price, 0.0), integer=whole)


def _most_flow(problem: Problem, rules: Rules, active: Flags) -> Floats:
    lanes, sites = problem.network.lanes, len(active)
    most = np.where(lanes.is_return[:, None, None], most_returns(problem), most_goods(problem))
    to_market, from_market = lanes.destination >= sites, lanes.origin >= sites
    most[to_market] = problem.demand[lanes.destination[to_market] - sites]
    most[from_market] = problem.returns[lanes.origin[from_market] - sites]
    works = np.vstack([active, np.ones((len(problem.demand), problem.steps), dtype=bool)])
    most = np.minimum(most, problem.lane_limit) * (works[lanes.origin] & works[lanes.destination])[:, None, :]
    return np.floor(most + 1e-9) if rules.whole_units else most


def _lane_cost(problem: Problem, rules: Rules) -> Floats:
    freight = problem.transport_cost
    if rules.freight_on_repairs_only and not rules.whole_units:
        from_market = problem.network.lanes.origin >= len(problem.was_open)
        freight = freight * np.where(from_market[:, None], problem.network.products.repair_share, 1.0)[..., None]
    return freight + problem.duty


def _rounded_shares(problem: Problem, rules: Rules, most_flow: Floats) -> dict[str, Column]:
    """Every unit collected is priced as a repair, so one that is forwarded or scrapped gets that price back."""
    lanes, products = problem.network.lanes, problem.network.products
    from_market = lanes.origin >= len(problem.was_open)
    collected = most_flow * from_market[:, None, None]
    refund = problem.repair_cost[np.where(from_market, lanes.destination, 0)]
    if rules.freight_on_repairs_only:
        refund = refund + problem.transport_cost
    room = rounding_room(problem)
    return {
        "forwarded": Column(share_up(collected, products.remanufacture_share), -refund, integer=True),
        "scrapped": Column(share_down(collected, products.scrap_share), problem.scrap_cost - refund, integer=True),
        "rounding": Column(room, lower=-room),
    }
