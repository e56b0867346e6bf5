"""The question that the optimizer is asked: a network over a run of steps, from a given state.

A step is a period, or a part of one. Shapes are as in `scenarios.network`, with T steps. Quantities and limits are for
the whole step, and money is discounted. A replan or a stress test starts from `problem_of` and replaces what it knows
better.
"""

from dataclasses import dataclass

import numpy as np

from scenarios.network import Flags, Floats, Ints, Network


@dataclass(frozen=True, eq=False)
class Problem:
    network: Network  # for names, lanes, return shares, rules and the planning settings
    edges: Ints  # [T + 1], the day on which each step starts, then the last one's end

    demand: Floats  # [M, P, T]
    returns: Floats  # [M, P, T], if all demand is met
    claim_share: Floats  # [P, sale step, claim step]: a unit short takes this much off later returns
    opening_stock: Floats  # [S, P]
    receipts: Floats  # [S, P, T], goods already paid for that arrive; they use no capacity

    # An infinite price forbids the slack.
    shortage_cost: Floats  # [P, T]
    uncollected_cost: Floats  # [P], for a return that is left where it is
    discard_cost: Floats  # [P], for opening stock and receipts that are given up

    was_open: Flags  # [S]
    must_open: Flags  # [S, T]
    may_open: Flags
    may_start: Flags  # may be open after a step in which it was closed
    may_stop: Flags
    expansion_limit: Floats  # [S, T], in capacity for a whole period; 0 where it cannot come on line
    expansion_yield: Floats  # [S, P, T], the load that one unit of added capacity allows; the site's is the largest
    built: Floats  # [S, T], capacity added by earlier decisions; it needs `must_open`

    capacity: Floats  # [S, T]
    repair_capacity: Floats
    storage_capacity: Floats
    product_capacity: Floats  # [S, P, T]
    lane_limit: Floats  # [L, P, T]; 0 where the lane may not be used

    fixed_cost: Floats  # [S, T]
    opening_cost: Floats
    closing_cost: Floats
    expansion_fixed_cost: Floats
    expansion_unit_cost: Floats
    production_cost: Floats  # [S, P, T]
    production_depreciation: Floats
    remanufacture_cost: Floats
    remanufacture_depreciation: Floats
    repair_cost: Floats
    holding_cost: Floats
    scrap_cost: Floats  # [P, T]
    transport_cost: Floats  # [L, P, T]
    duty: Floats

    @property
    def steps(self) -> int:
        return len(self.edges) - 1

    @property
    def period(self) -> Ints:
        """The period [T], from 0, in which each step starts."""
        return self.edges[:-1] // self.network.period_days


def problem_of(network: Network, edges: Ints | None = None) -> Problem:
    """The deterministic problem, from the case's own state.

    `edges` cuts the horizon into steps, and must hold every period boundary in its range. If it starts after day 0, the
    caller replaces the state, the returns from earlier sales, and what the sites may do.
    """
    period_days, sites, operations, state = network.period_days, network.sites, network.operations, network.state
    if edges is None:
        edges = np.arange(network.periods + 1) * period_days
    period = edges[:-1] // period_days
    length = np.diff(edges) / period_days
    discount = network.discount[period]

    def priced(costs: Floats) -> Floats:
        return costs[..., period] * discount

    demand = network.demand[..., period] * length
    returns = network.returns[..., period] * length
    demand[..., 0] += state.backlog.sum(axis=2)
    returns[..., 0] += state.open_claims.sum(axis=2)
    claim_share = np.zeros((len(network.products.names), len(period), len(period)))
    for product, law in enumerate(network.products.laws):
        if law is not None:
            claim_share[product] = law.claim_shares(edges)
            returns[:, product] += law.claims_from(state.installed_base[:, product], edges)
            returns[:, product] += demand[:, product] @ claim_share[product]

    forbidden = np.full(len(network.products.names), np.inf)
    return Problem(
        network=network,
        edges=edges,
        demand=demand,
        returns=returns,
        claim_share=claim_share,
        opening_stock=state.stock,
        receipts=_receipts(network, edges),
        shortage_cost=network.products.shortage_cost[:, None] * discount,
        uncollected_cost=forbidden,
        discard_cost=forbidden,
        was_open=sites.existing,
        **_site_rules(network, edges),
        expansion_yield=np.broadcast_to(length, (*state.stock.shape, len(period))),
        capacity=sites.capacity[:, period] * length,
        repair_capacity=sites.repair_capacity[:, period] * length,
        storage_capacity=sites.storage_capacity[:, period],
        product_capacity=operations.capacity[..., period] * length,
        lane_limit=np.where(network.lanes.allowed[..., period], np.inf, 0.0),
        fixed_cost=priced(sites.fixed_cost) * length,
        opening_cost=priced(sites.opening_cost),
        closing_cost=priced(sites.closing_cost),
        expansion_fixed_cost=priced(sites.expansion_fixed_cost),
        expansion_unit_cost=priced(sites.expansion_unit_cost),
        production_cost=priced(operations.production_cost),
        production_depreciation=priced(operations.production_depreciation),
        remanufacture_cost=priced(operations.remanufacture_cost),
        remanufacture_depreciation=priced(operations.remanufacture_depreciation),
        repair_cost=priced(operations.repair_cost),
        holding_cost=priced(operations.holding_cost) * (edges[1:] % period_days == 0),
        scrap_cost=network.products.scrap_cost[:, None] * discount,
        transport_cost=priced(network.lanes.cost),
        duty=priced(network.lanes.duty),
    )


def _receipts(network: Network, edges: Ints) -> Floats:
    in_transit = network.state.in_transit
    if in_transit is None:
        return np.zeros((*network.state.stock.shape, len(edges) - 1))
    day = np.arange(in_transit.shape[2])[:, None]
    return in_transit @ ((edges[:-1] <= day) & (day < edges[1:]))


def _site_rules(network: Network, edges: Ints) -> dict[str, np.ndarray]:
    """What each site may and must do, given its status, its lead times, the calendar and the projects under way."""
    sites, starts = network.sites, edges[:-1]
    period = starts // network.period_days
    at_boundary = starts % network.period_days == 0
    calendar = network.settings.planning.change_periods
    may_change = at_boundary & (True if calendar is None else np.isin(period + 1, calendar))
    ready = starts - edges[0] >= sites.opening_days[:, None]

    may_open = ~sites.forced_closed[:, period]
    must_open = sites.forced_open[:, period] & (ready | sites.existing[:, None])
    may_start = (may_change & ready) | (must_open & at_boundary)
    may_stop = may_change | (~may_open & at_boundary)
    built = np.zeros(may_open.shape)
    for project in network.state.projects:
        site, due, since = project.site, (period == project.period) & at_boundary, period >= project.period
        if project.kind == "open":
            may_open[site] &= since
            must_open[site] = (must_open[site] & since) | due
            may_start[site] |= due
        elif project.kind == "close":
            may_open[site] &= ~since
            must_open[site] = (must_open[site] | sites.existing[site]) & ~since
            may_stop[site] |= due
        else:
            built[site] += project.capacity * since
            must_open[site] |= since
            may_start[site] |= due

    may_expand = may_change & (starts - edges[0] >= sites.expansion_days[:, None])
    return {
        "must_open": must_open,
        "may_open": may_open,
        "may_start": may_start,
        "may_stop": may_stop,
        "expansion_limit": sites.expansion_limit[:, period] * may_expand,
        "built": built,
    }
