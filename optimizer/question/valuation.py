"""What goods are worth at the two ends of the horizon, and what waiting costs. The twin books the same."""

from functools import lru_cache

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from optimizer.question.arrays import ragged
from optimizer.question.losses import usual_deliveries
from optimizer.question.problem import Problem
from optimizer.question.shipments import Shipments
from optimizer.question.waiting import within_patience
from scenarios.costs import least_costs, standard_costs
from scenarios.inventory import cost_on_hand, cost_on_leaving
from scenarios.network import Flags, Floats, Network


def values_at_the_ends(problem: Problem, shipments: Shipments) -> Floats:
    """What a unit [element, shipment] adds to the plan's cost for being on its way at either end of the horizon.

    One from before the start is charged at the first period's standard cost, and one that outlasts the horizon is
    credited with what it has cost. Both count in the last period.
    """
    network = problem.network
    values = standard_costs(network, 0).under_way[:, shipments.arc] * shipments.fills
    if len(closing := np.flatnonzero(shipments.outlasts)):
        days = (shipments.end - shipments.start)[closing]
        span, since = ragged(days)
        daily = cost_on_leaving(network, shipments.arc[closing][span], shipments.start[closing][span] + since)
        values[:, closing] -= np.add.reduceat(daily, days.cumsum() - days, axis=1) / days
    return values[:-1] * network.discount[-1]


def closing_values(problem: Problem) -> Floats:
    """A unit [element, N] that is on hand at the horizon."""
    return cost_on_hand(problem.network)[:-1] * problem.network.discount[-1]


def undue_credit(problem: Problem, shipments: Shipments, credit: Floats) -> Floats:
    """What the plan must not count on [shipment] of the `credit` for goods on their way at the horizon.

    Goods may have cost less than their standard, and a plan would then make them for the credit alone. Real use bounds
    what is on most lanes, unless the gain is worth wasting goods for. Nothing bounds what goes round a ring.
    """
    network, arc = problem.network, shipments.arc
    least, periods = least_costs(network)[arc] * network.discount[-1], shipments.days / network.period_days
    excess = np.maximum(credit - least * (1 + 1e-9), 0) * shipments.outlasts
    product, most = network.nodes.product[network.arcs.origin[arc]], np.zeros(len(network.products.names))
    np.maximum.at(most, product, excess * (1 + periods))
    worth_wasting = np.maximum(excess - least / 4 / np.maximum(periods, 1), 0)
    return np.where(in_rings(network)[arc], 2 * most[product], worth_wasting) * shipments.outlasts


@lru_cache(maxsize=16)
def in_rings(network: Network) -> Flags:
    """The supply arcs by which goods can come back to a site that they have left."""
    origin, destination = network.arcs.origin[network.arcs.supply], network.arcs.destination[network.arcs.supply]
    graph = csr_array((np.ones(len(origin)), (origin, destination)), shape=(network.nodes.at_sites,) * 2)
    ring = connected_components(graph, connection="strong")[1]
    return ring[origin] == ring[destination]


def co2_at_the_ends(problem: Problem) -> tuple[Floats, Floats]:
    """What a unit [supply arc] adds to the plan's CO2 if it is on its way at the start, and if at the horizon."""
    network = problem.network
    return standard_costs(network, 0).under_way[-1], -standard_costs(network, network.periods - 1).under_way[-1]


def waiting_days(problem: Problem) -> Floats:
    """The nights [T] that an order counts for if it waits at the end of a step, since backlogs change evenly."""
    return (problem.lengths + np.append(problem.lengths[1:], 1)) / 2


def waiting_costs(problem: Problem) -> Floats:
    network = problem.network
    return np.outer(network.products.backlog_cost[network.market_product], waiting_days(problem) * problem.discount)


def overdue_costs(problem: Problem) -> Floats:
    network = problem.network
    return np.outer(
        network.products.late_delivery_cost[network.market_product], waiting_days(problem) * problem.discount
    )


def opening_backlog_costs(problem: Problem) -> Floats:
    """What the opening backlog [K] costs in the first step even if none of it is left at the end."""
    nights = (problem.lengths[0] - 1) / 2 * problem.discount[0]
    return problem.network.products.backlog_cost[problem.network.market_product] * problem.backlog.sum(axis=1) * nights


def waiting_in_time(problem: Problem) -> Floats:
    """The orders [K, T] that may wait at no `late_delivery_cost`, as their usual delivery still keeps the promise."""
    network, in_time = problem.network, np.full(problem.demand.shape, np.inf)
    spare = np.maximum(network.settings.execution.delivery_promise_days - usual_deliveries(network)[1], 0)
    priced = network.products.late_delivery_cost[network.market_product] > 0
    for days in np.unique(spare[priced]):
        alike = priced & (spare == days)
        in_time[alike] = within_patience(problem.backlog, problem.edges, problem.demand, int(days))[alike]
    return in_time
