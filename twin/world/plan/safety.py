"""Safety stock, sized to the uncertainty over each node's lead time."""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from optimizer.answer.timetable import Timetable
from optimizer.question.arrays import summed_by
from optimizer.question.losses import worth_of_a_sale
from optimizer.question.waiting import RELUCTANCE, reluctance
from scenarios.costs import standard_costs
from scenarios.network import Floats, Network
from twin.world.plan.flows import MOST_TIERS, Flows, flows_of, ratio


class Safety(NamedTuple):
    """Each is [N, period], and a column of `state.NodePlan`."""

    safety: Floats
    reserve_cost: Floats
    cushion: Floats
    spread: Floats


def safety_of(network: Network, timetable: Timetable) -> Safety:
    """The safety stock for a plan's flows, within each site's storage capacity, and what hangs on it."""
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
    spread = np.sqrt(variance) * nodes.holds[:, None]
    return Safety(
        safety=safety,
        reserve_cost=_reserve_costs(network, safety, spread, outflow, lead),
        cushion=_downstream(flows, safety),
        spread=spread + _downstream(flows, spread),
    )


def _reserve_costs(network: Network, safety: Floats, spread: Floats, rate: Floats, lead: Floats) -> Floats:
    """The expected cost of the stock-outs that a unit of safety stock averts in a day, on average over that stock.

    With the normal loss function, those are the backlog on each day, and the sales lost in each lead time. Stock that
    is held against disruptions averts none of either, and counts at half the reluctance to keep an order waiting.
    """
    product, worth = network.nodes.product[: len(safety)], worth_of_a_sale(network)
    sigma = np.maximum(spread, 1e-12)

    def averted(beyond: Floats | float) -> Floats:
        without, with_it = (_normal_loss(np.minimum(level / sigma, 8)) for level in (beyond, beyond + safety))
        return ratio((without - with_it) * spread, safety)

    waiting_cost = (network.products.backlog_cost + reluctance(network))[product, None]
    margin = np.maximum(worth[product] - standard_costs(network, 0).nodes.sum(axis=0), 0)[:, None]
    lost = averted(network.settings.execution.patience_days * rate) / np.maximum(lead, 1)
    return np.maximum(averted(0.0) * waiting_cost + lost * margin, RELUCTANCE / 2 * worth[product, None])


def _normal_loss(z: Floats) -> Floats:
    """The mean of what a standard normal variable is above z."""
    return np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi) - z * ndtr(-z)


def _downstream(flows: Flows, at_sites: Floats) -> Floats:
    """The sum [N, period] of a quantity over all the sites that a node supplies, by its share of their supply."""
    sites = len(at_sites)
    links = flows.destination < sites
    share = (ratio(flows.rate, flows.inflow[flows.destination]) * flows.quantity[:, None])[links]
    summed = np.zeros(at_sites.shape)
    for _ in range(MOST_TIERS):
        before, summed = (
            summed,
            summed_by(flows.origin[links], sites, share * (summed + at_sites)[flows.destination[links]]),
        )
        if np.array_equal(summed, before):
            break
    return summed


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
