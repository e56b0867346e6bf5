"""Safety stock, sized to the uncertainty over each warehouse's lead time."""

from statistics import NormalDist

import numpy as np

from scenarios.network import Floats, Network
from twin.world.graph import TINY, Graph, per_node, ratio, total_by
from twin.world.plan import Plan


def safety_stock(network: Network, graph: Graph, plan: Plan, lead_days: Floats) -> Floats:
    """The safety stock [site node, step] for the plan's flows, within each warehouse's storage capacity."""
    uncertainty, execution = network.settings.uncertainty, network.settings.execution
    outflow, squares, poisson = _moments(graph, plan)
    scrapped = plan.rate(per_node(plan.scrapped))
    variance = outflow**2 * lead_days * uncertainty.transit_spread_pct / 100 / np.sqrt(np.pi)
    if uncertainty.random_demand:
        variance += lead_days * (poisson + squares * (uncertainty.daily_noise_pct / 100) ** 2)
        # The forecast follows the demand level, and trails it by what about two periods add to the error.
        unlearnt = (uncertainty.forecast_error_pct / 100) ** 2 * (1 - (uncertainty.persistence_pct / 100) ** 4)
        shared = uncertainty.shared_pct / 100
        variance += lead_days**2 * unlearnt * (shared * outflow**2 + (1 - shared) * squares)
    if uncertainty.random_returns:
        variance += lead_days * scrapped * network.products.scrap_share[graph.site_product, None]

    safety = NormalDist().inv_cdf(execution.service_level_pct / 100) * np.sqrt(variance)
    safety = (safety + execution.safety_days * (outflow + scrapped)) * ~graph.is_plant[:, None]
    room = np.maximum(plan.problem.storage_capacity - plan.solution.stock.sum(axis=1), 0)
    wanted = total_by(graph.site, safety, len(room))
    return safety * np.minimum(room / np.maximum(wanted, 1e-30), 1)[graph.site]


def _moments(graph: Graph, plan: Plan) -> tuple[Floats, Floats, Floats]:
    """Each site node's daily outflow, and over the markets that it feeds the sums of rate² and of rate² / demand."""
    arcs, size = graph.forward, graph.site_nodes
    rate = plan.rate(arcs.of(plan.solution.flow))
    used = np.flatnonzero(rate.max(axis=1, initial=0) > TINY)
    origin, destination, rate = arcs.origin[used], arcs.destination[used], rate[used]
    share = ratio(rate, total_by(destination, rate, graph.nodes)[destination])
    delivered = total_by(destination, rate, graph.nodes)[size:]
    sums = np.zeros((graph.nodes, 2, rate.shape[1]))
    sums[size:] = np.stack([delivered**2, delivered], axis=1)
    for _ in range(size):
        upstream = total_by(origin, share[:, None] ** 2 * sums[destination], size)
        if np.array_equal(upstream, sums[:size]):
            break
        sums[:size] = upstream
    return total_by(origin, rate, size), sums[:size, 0], sums[:size, 1]
