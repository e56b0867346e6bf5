"""What goods are worth at the two ends of the horizon, and what waiting costs. The twin books the same."""

from functools import lru_cache

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from optimizer.question.losses import usual_deliveries
from optimizer.question.problem import Problem
from optimizer.question.waiting import within_patience
from scenarios.costs import least_costs, standard_costs
from scenarios.network import Flags, Floats, Network


def opening_values(problem: Problem) -> Floats:
    """A unit [part, supply arc] that is on its way at the start. It is paid for in the last period."""
    return standard_costs(problem.network, 0).arcs * problem.network.discount[-1]


def closing_values(problem: Problem, at_nodes: bool = False) -> Floats:
    """A unit [part, supply arc] that is on its way at the horizon, or [part, N] on hand."""
    standard = standard_costs(problem.network, problem.network.periods - 1)
    return (standard.nodes if at_nodes else standard.arcs) * problem.network.discount[-1]


def undue_credit(problem: Problem) -> Floats:
    """What the plan must not count on [supply arc] of the credit for goods on their way at the horizon.

    Goods may have cost less than their standard, and a plan would then make them for the credit alone. Real use bounds
    what is on most lanes, unless the gain is worth wasting goods for. Nothing bounds what goes round a ring.
    """
    network, supply = problem.network, problem.network.arcs.supply
    least, periods = least_costs(network) * network.discount[-1], problem.days[supply, -1] / network.period_days
    excess = np.maximum(closing_values(problem).sum(axis=0) - least * (1 + 1e-9), 0)
    product, most = network.nodes.product[network.arcs.origin[supply]], np.zeros(len(network.products.names))
    np.maximum.at(most, product, excess * (1 + periods))
    return np.where(in_rings(network), 2 * most[product], np.maximum(excess - least / 4 / np.maximum(periods, 1), 0))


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
    return standard_costs(network, 0).arc_co2, -standard_costs(network, network.periods - 1).arc_co2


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
