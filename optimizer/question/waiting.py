"""Orders that wait: how many may, in a first plan, and how unwilling plans and the operator are to let them."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from optimizer.question.arrays import so_far, summed_by
from optimizer.question.losses import worth_of_a_sale
from optimizer.question.site_rules import possible_states, site_rules
from scenarios.network import Flags, Floats, Ints, Network

RELUCTANCE = 0.0005
"""The share of a sale's worth that is given to spare an order one day of waiting, if the case sets no price on it."""

_CUT_ARCS, _LEAST_CUTS, _MOST_CUTS = 2_000, 2, 30  # each cut adds a step, and so a column for every arc
_LAGS = 3  # the quickest lanes between sites, after whose days a backlog is looked at again


def reluctance(network: Network) -> Floats:
    """The penalty [P] for a day that an order waits, where there is no `backlog_cost`. It is never booked."""
    return RELUCTANCE * worth_of_a_sale(network) * (network.products.backlog_cost == 0)


def running_before(network: Network) -> tuple[Flags, Flags]:
    """The sites [S] that may have filled the pipeline of day 0: for certain, and if they are open in period 1.

    Without any existing site the user designs from scratch. Suppliers are other firms, so the same goes for them alone.
    """
    sites, fills = network.sites, network.state.in_transit is None
    unstated = np.where(sites.is_supplier, not sites.existing[sites.is_supplier].any(), not sites.existing.any())
    return sites.existing & fills, unstated & fills


def cut_at(
    network: Network, start: int, days: Iterable[int], at_least: int = _LEAST_CUTS, arcs: int = _CUT_ARCS
) -> Ints:
    """The periods from `start` on, cut at the first of these days: at as many as add so many `arcs` in all."""
    boundaries = np.arange(start // network.period_days + 1, network.periods + 1) * network.period_days
    wanted = dict.fromkeys(day for day in days if start < day < network.horizon_days and day % network.period_days)
    most = min(max(arcs // max(len(network.arcs.lane), 1), at_least), _MOST_CUTS)
    return np.unique([start, *boundaries, *list(wanted)[:most]])


def first_edges(network: Network) -> Ints:
    """Deliveries are even within a step, so a step ends where waiting orders can first be served, or run out."""
    days, patience = [], network.settings.execution.patience_days
    if network.settings.rules != "paper" and not network.settings.planning.whole_units:
        if (ages := np.flatnonzero(network.state.backlog.any(axis=0))).size:
            days += [1, patience + 1 - int(ages[-1])]
        if (late := unreached(network) > 0).any():
            reached = [*np.unique(_earliest_deliveries(network)[late]).tolist()]
            if network.state.in_transit is not None:
                reached += np.flatnonzero(network.state.in_transit.any(axis=0)).tolist()
            days += [int(day) + after for after in (0, 1) for day in reached if day < network.horizon_days]
        days += _turns_of_a_backlog(network)
    return cut_at(network, 0, days)


def _by_choice(network: Network) -> Flags:
    """The products [P] whose orders a first plan may keep waiting although it could avoid that."""
    return (network.products.backlog_cost > 0) | network.settings.execution.states_patience


def _turns_of_a_backlog(network: Network) -> list[int]:
    """The days on which a backlog that capacity forces would be cleared, or its oldest orders be lost.

    It follows each product's orders against what can be made of it, by Lindley's recursion.
    """
    if not _by_choice(network).any():
        return []
    length, patience = network.period_days, network.settings.execution.patience_days
    orders = summed_by(network.market_product, len(network.products.names), network.demand)
    spare = np.where(_by_choice(network)[:, None], _most_output(network) - orders, np.inf)
    lags = np.unique(network.arcs.days[network.arcs.supply, 0])[:_LAGS].tolist()
    backlog, days = np.zeros(len(orders)), list[int]()
    for period in range(network.periods):
        start, clears = period * length, (backlog > 0) & (backlog < spare[:, period])
        clearing_days = np.maximum(np.ceil(backlog[clears] / spare[clears, period] * length), 1).astype(int).tolist()
        if backlog.any():
            days += [start + patience, *(start + lag + after for lag in (0, *lags) for after in (*clearing_days, 0))]
        backlog = np.maximum(backlog - spare[:, period], 0)
    return days


def _most_output(network: Network) -> Floats:
    """The most [P, T] that the sites of day 0 can make of each product, if it had them and its parts to itself."""
    nodes, operations, sites, parts = network.nodes, network.operations, network.sites, network.production_parts
    makers = np.flatnonzero(nodes.makes & (sites.existing | ~sites.existing.any())[network.node_site])
    operation, site = nodes.operation[makers], network.node_site[makers]
    own = np.minimum(operations.capacity[operation], sites.capacity[site] / operations.capacity_use[operation])
    most = np.zeros((len(network.products.names), network.periods))
    np.add.at(most, nodes.product[makers], np.where(sites.forced_closed[site], 0.0, own))
    for _ in range(int(network.products.level.max(initial=0))):
        np.minimum.at(most, nodes.product[parts.node], most[nodes.product[parts.part]] / parts.quantity[:, None])
    return most


def within_patience(backlog: Floats, edges: Ints, demand: Floats, days: int) -> Floats:
    """The orders [K, T] that have waited `days` at most at the end of each step, if none were served."""
    young = np.arange(backlog.shape[1])[:, None] + edges[1:] - edges[0] <= days
    return demand.cumsum(axis=1) - so_far(demand, edges, edges[1:] - days) + backlog @ young


def first_limit(network: Network, edges: Ints, demand: Floats) -> Floats:
    """The most orders [K, T] that may wait in a first plan.

    Where the case says how long customers wait or what that costs, all may, within their patience. Otherwise only the
    opening backlog may, and what nothing can reach in time. Those never run out of patience if they must be met.
    """
    execution, product = network.settings.execution, network.market_product
    owed = network.state.backlog.sum(axis=1) + (0 if edges[0] else unreached(network))
    by_choice = _by_choice(network)[product]
    if not (owed.any() or by_choice.any()) or network.settings.rules == "paper":
        return np.zeros(demand.shape)
    patient = within_patience(network.state.backlog, edges, demand, execution.patience_days)
    must_meet = np.isinf(network.products.shortage_cost[product]) & ~network.is_optional
    unavoidable = np.where(must_meet[:, None], owed[:, None], np.minimum(owed[:, None], patient))
    return np.maximum(unavoidable, patient * by_choice[:, None]) * (edges[1:] < edges[-1])


@lru_cache(maxsize=16)
def unreached(network: Network) -> Floats:
    """The orders [K] that come before new goods can, as far as the case's own goods do not cover them."""
    earliest, state = _earliest_deliveries(network), network.state
    early = np.where(earliest < network.horizon_days, earliest, 0).astype(np.int64)
    # Before the first site can open, demand is short whatever the lanes' days.
    early *= early > _earliest_deliveries(network, timed=False)
    if not early.any():
        return np.zeros(len(early))
    days, products = np.arange(early.max()), len(network.products.names)
    ordered = (network.demand[:, days // network.period_days] * (days < early[:, None])).cumsum(axis=1)
    ordered = ordered / network.period_days
    given = np.repeat(state.stock[:, None], len(days), axis=1)
    if state.in_transit is not None:
        given += state.in_transit.cumsum(axis=1)[:, np.minimum(days, state.in_transit.shape[1] - 1)]
    needed = summed_by(network.market_product, products, ordered)
    lacking = (needed - summed_by(network.nodes.product[: len(given)], products, given)).max(axis=1).clip(0)
    share = np.divide(lacking, needed[:, -1], out=np.zeros(products), where=lacking > 1e-9 * needed[:, -1])
    return ordered[:, -1] * share[network.market_product]


@lru_cache(maxsize=16)
def _earliest_deliveries(network: Network, timed: bool = True) -> Floats:
    """The first day [K] on which new goods can leave for each market, whatever the capacities and costs."""
    nodes, arcs, parts = network.nodes, network.arcs, network.production_parts
    starts = np.arange(network.periods + 1) * network.period_days
    can_open = possible_states(network.sites.existing, site_rules(network, starts, network.sites.existing))[0]
    ran_before, runs_if_open = running_before(network)
    opens = np.where(can_open.any(axis=1), starts[can_open.argmax(axis=1)], np.inf)
    ready = np.where(ran_before | runs_if_open & can_open[:, 0], -np.inf, opens)[network.node_site]
    origin, destination = arcs.origin[arcs.supply], arcs.destination[arcs.supply]
    days = arcs.days[arcs.supply, 0] * timed

    first = np.full(len(ready), np.inf)
    for _ in range(len(ready) + 1):
        with_parts = ready.copy()
        np.maximum.at(with_parts, parts.node, first[parts.part])
        sooner = np.minimum(first, np.where(nodes.makes, with_parts, np.inf))
        leaves = np.maximum(first[origin], np.where(np.isneginf(ready[destination]), -np.inf, 0))
        np.minimum.at(sooner, destination, np.maximum(leaves + days, ready[destination]))
        if np.array_equal(sooner, first):
            break
        first = sooner
    earliest = np.full(nodes.at_markets, np.inf)
    leaves = np.maximum(first, opens[network.node_site])[arcs.origin[arcs.delivery]]
    np.minimum.at(earliest, arcs.destination[arcs.delivery] - nodes.at_sites, leaves)
    return earliest
