"""What a plan's flows mean at each site and market, and what they cost. Worked out without the Pyomo model."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_array

from optimizer.problem import Problem
from optimizer.rules import Rules, share_down, share_up
from optimizer.solution import Solution
from scenarios.network import Flags, Floats, Ints


@dataclass(frozen=True, eq=False)
class Activity:
    opened: Flags  # [S, T]
    closed: Flags
    capacity: Floats  # with all that was added; 0 while closed
    product_capacity: Floats  # [S, P, T]
    received: Floats  # goods
    shipped: Floats
    returned: Floats  # all returns that arrive
    sent_on: Floats
    due_at_plants: Floats
    repaired: Floats
    remanufactured: Floats
    scrapped: Floats
    forward_load: Floats
    delivered: Floats  # [M, P, T]
    collected: Floats
    charged: Floats  # [L, P, T], the units on which freight is paid

    @property
    def return_load(self) -> Floats:
        return self.repaired + self.remanufactured

    @property
    def load(self) -> Floats:
        return self.forward_load + self.return_load


@dataclass(frozen=True, eq=False)
class Cost:
    component: str
    item: str
    places: Ints  # whose country bears each row
    amounts: Floats  # [row, T]


def activity_of(problem: Problem, rules: Rules, solution: Solution) -> Activity:
    network, flow, is_open = problem.network, solution.flow, solution.configuration.open
    lanes, products, sites = network.lanes, network.products, len(is_open)
    is_plant, from_market = network.sites.is_plant[:, None, None], lanes.origin >= sites

    def at(end: Ints, chosen: Flags, quantities: Floats = flow) -> Floats:
        return summed_by(end, len(network.country), quantities, chosen)

    if rules.whole_units:
        forwarded, scrapped = share_up(flow, products.remanufacture_share), share_down(flow, products.scrap_share)
    else:
        forwarded, scrapped = flow * products.remanufacture_share[:, None], flow * products.scrap_share[:, None]
    repaired = np.maximum(flow - forwarded - scrapped, 0)
    goods_in, returns_out = at(lanes.destination, ~lanes.is_return), at(lanes.origin, lanes.is_return)
    returned = at(lanes.destination, lanes.is_return)[:sites]
    before = np.column_stack([problem.was_open, is_open[:, :-1]])
    added = problem.expansion_yield * (problem.built + solution.configuration.added.cumsum(axis=1))[:, None, :]
    return Activity(
        opened=is_open & ~before,
        closed=before & ~is_open,
        capacity=np.where(is_open, problem.capacity + added.max(axis=1), 0.0),
        product_capacity=np.where(is_open[:, None, :], problem.product_capacity + added, 0.0),
        received=goods_in[:sites],
        shipped=at(lanes.origin, ~lanes.is_return)[:sites],
        returned=returned,
        sent_on=returns_out[:sites],
        due_at_plants=at(lanes.destination, from_market, forwarded)[:sites],
        repaired=at(lanes.destination, from_market, repaired)[:sites],
        remanufactured=returned * is_plant,
        scrapped=at(lanes.destination, from_market, scrapped)[:sites],
        forward_load=np.where(is_plant, solution.make, goods_in[:sites]),
        delivered=goods_in[sites:],
        collected=returns_out[sites:],
        charged=np.where(from_market[:, None, None], repaired, flow) if rules.freight_on_repairs_only else flow,
    )


def summed_by(group: Ints, groups: int, values: Floats, chosen: Flags | None = None) -> Floats:
    """Add up the rows of `values`, or the chosen ones, within each group."""
    counted = np.ones(len(group)) if chosen is None else chosen.astype(float)
    incidence = csc_array((counted, group, np.arange(len(group) + 1)), shape=(groups, len(group)))
    return (incidence @ values.reshape(len(group), int(np.prod(values.shape[1:])))).reshape(groups, *values.shape[1:])


def returns_of(problem: Problem, short: Floats) -> Floats:
    """The returns [M, P, T] that are left once the units short are not sold."""
    return problem.returns - np.einsum("mps,pst->mpt", short, problem.claim_share)


def costs_of(problem: Problem, solution: Solution, activity: Activity) -> list[Cost]:
    configuration, origin = solution.configuration, problem.network.lanes.origin
    sites = np.arange(len(configuration.open))
    markets = len(sites) + np.arange(len(solution.short))

    def priced(quantities: Floats, price: Floats) -> Floats:
        return (quantities * np.where(np.isfinite(price), price, 0.0)).sum(axis=1)

    expansion = problem.expansion_fixed_cost * (configuration.added > 0)
    depreciation = priced(solution.make, problem.production_depreciation)
    depreciation += priced(activity.remanufactured, problem.remanufacture_depreciation)
    return [
        Cost("fixed", "upkeep", sites, problem.fixed_cost * configuration.open),
        Cost("fixed", "opening", sites, problem.opening_cost * activity.opened),
        Cost("fixed", "closing", sites, problem.closing_cost * activity.closed),
        Cost("fixed", "expansion", sites, expansion + problem.expansion_unit_cost * configuration.added),
        Cost("production", "production", sites, priced(solution.make, problem.production_cost)),
        Cost("remanufacturing", "remanufacturing", sites, priced(activity.remanufactured, problem.remanufacture_cost)),
        Cost("holding", "holding", sites, priced(solution.stock, problem.holding_cost)),
        Cost("holding", "discarded", sites, priced(solution.discarded, problem.discard_cost[:, None])),
        Cost("transport", "transport", origin, priced(activity.charged, problem.transport_cost)),
        Cost("duty", "duty", origin, priced(solution.flow, problem.duty)),
        Cost("depreciation", "depreciation", sites, depreciation),
        Cost("repair", "repair", sites, priced(activity.repaired, problem.repair_cost)),
        Cost("repair", "scrap", sites, priced(activity.scrapped, problem.scrap_cost)),
        Cost("shortage", "shortage", markets, priced(solution.short, problem.shortage_cost)),
        Cost("shortage", "uncollected", markets, priced(solution.uncollected, problem.uncollected_cost[:, None])),
    ]
