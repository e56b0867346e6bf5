"""Safety stock, sized to the uncertainty over each node's lead time."""

from statistics import NormalDist

import numpy as np

from optimizer.answer.timetable import Timetable
from optimizer.question.arrays import summed_by
from scenarios.network import Floats, Network
from twin.world.plan.flows import MOST_TIERS, Flows, flows_of, ratio


def safety_stock(network: Network, timetable: Timetable) -> Floats:
    """The safety stock [day, N] for a plan's flows, within each site's storage capacity."""
    uncertainty, nodes, flows = network.settings.uncertainty, network.nodes, flows_of(network, timetable)
    lead, outflow = _lead_days(network, timetable, flows), flows.outflow
    variance = outflow**2 * lead * uncertainty.transit_spread_pct / 100 / np.sqrt(np.pi)
    if uncertainty.random_demand:
        squares, poisson = _moments(flows)
        variance += lead * (poisson + squares * (uncertainty.daily_noise_pct / 100) ** 2)
        # The forecast follows the demand level, and trails it by what about two periods add to the error.
        unlearnt = (uncertainty.forecast_error_pct / 100) ** 2 * (1 - (uncertainty.persistence_pct / 100) ** 4)
        shared = uncertainty.shared_pct / 100
        variance += lead**2 * unlearnt * (shared * outflow**2 + (1 - shared) * squares)
    if uncertainty.random_returns:
        variance += lead * flows.for_claims * _taken_by_a_claim(network)[:, None]

    # What a site takes over from its own nodes has had its safety stock there.
    internal = np.flatnonzero(network.arcs.internal[flows.arcs])
    taken_over = summed_by(flows.destination[internal], nodes.at_sites, flows.rate[internal])
    days = network.operations.safety_days[:, flows.periods][nodes.operation]
    safety = NormalDist().inv_cdf(network.settings.execution.service_level_pct / 100) * np.sqrt(variance)
    safety = (safety + days * np.maximum(outflow + flows.for_claims - taken_over, 0)) * nodes.holds[:, None]

    site, storage = network.node_site, network.sites.storage_capacity[:, flows.periods]
    if np.isfinite(storage).any():
        nights = np.maximum(timetable.stock[flows.lengths.cumsum() - 1].T, 0)
        room = np.maximum(storage - summed_by(site, len(storage), nights), 0)
        wanted = summed_by(site, len(storage), safety)
        safety *= ratio(np.minimum(room, wanted), wanted)[site]
    return flows.daily(safety)


def _lead_days(network: Network, timetable: Timetable, flows: Flows) -> Floats:
    """Each node's mean lead time [N, period]; in a period without supply, its mean over all periods."""
    sites, supply = network.nodes.at_sites, slice(np.searchsorted(flows.arcs, network.arcs.supply.stop))
    unit_days = flows.mean(timetable.sent[:, supply] * timetable.days[:, supply])
    unit_days, units = summed_by(flows.destination[supply], sites, unit_days), flows.inflow[:sites]
    return np.where(units > 1e-9, ratio(unit_days, units), ratio(unit_days.sum(axis=1), units.sum(axis=1))[:, None])


def _moments(flows: Flows) -> tuple[Floats, Floats]:
    """For each node, over the markets that it feeds: the sums of rate², and of rate² / demand."""
    sites = len(flows.made)
    weight = np.tile((ratio(flows.rate, flows.inflow[flows.destination]) * flows.quantity[:, None]) ** 2, 2)
    sums = np.hstack([flows.inflow**2, flows.inflow])
    sums[:sites] = 0
    for _ in range(MOST_TIERS):
        upstream = summed_by(flows.origin, sites, weight * sums[flows.destination])
        if np.array_equal(upstream, sums[:sites]):
            break
        sums[:sites] = upstream
    squares, poisson = np.hsplit(sums[:sites], 2)
    return squares, poisson


def _taken_by_a_claim(network: Network) -> Floats:
    """The units [N] that one claim takes, as a replacement or as spare parts."""
    products, parts = network.products, network.bench_parts
    product = network.nodes.product[: network.nodes.at_sites]
    taken = products.scrap_share[product].copy()
    at_plant, mended = network.sites.is_plant[network.node_site[parts.node]], product[parts.node]
    share = np.where(at_plant, products.remanufacture_share[mended], products.repair_share[mended])
    np.maximum.at(taken, parts.part, parts.quantity * share)
    return taken
