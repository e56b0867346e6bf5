"""What incidents do to the network. The twin reads it for a day, and the planner for each step of its problem."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from scenarios.network import Disruption, Floats, Network


@dataclass(eq=False)
class Effects:
    """A last axis counts days or steps. Shares and factors of overlapping incidents multiply; days and duty add up."""

    site_share: Floats  # [S, P, T] of its capacity that a site has left for a product
    whole_site_share: Floats  # [S, T], from outages of all products
    lane_share: Floats  # [L, P, T]
    extra_days: Floats
    freight_factor: Floats
    extra_duty: Floats
    production_factor: Floats  # [S, P, T]
    demand_factor: Floats  # [M, P, T]


def effects_of(network: Network, strengths: Iterable[tuple[Disruption, Floats]], period: np.ndarray) -> Effects:
    """The joint effect of disruptions, each at a strength [T] from 0 to 1, in steps that lie in `period` [T]."""
    lanes, products, steps = network.lanes, len(network.products.names), len(period)
    at_sites, on_lanes = (len(network.sites.names), products, steps), (len(lanes.origin), products, steps)
    effects = Effects(
        site_share=np.ones(at_sites),
        whole_site_share=np.ones((at_sites[0], steps)),
        lane_share=np.ones(on_lanes),
        extra_days=np.zeros(on_lanes),
        freight_factor=np.ones(on_lanes),
        extra_duty=np.zeros(on_lanes),
        production_factor=np.ones(at_sites),
        demand_factor=np.ones((len(network.markets), products, steps)),
    )
    for disruption, strength in strengths:
        _add(effects, network, disruption, strength, period)
    return effects


def demand_factor(disruption: Disruption, strength: Floats) -> Floats:
    """What a surge or slump multiplies the demand of its markets by."""
    sign = 1 if disruption.kind == "demand_surge" else -1
    return np.maximum(1 + sign * disruption.severity * strength, 0)


def _add(effects: Effects, network: Network, disruption: Disruption, strength: Floats, period: np.ndarray) -> None:
    level, lanes = disruption.severity * strength, network.lanes
    at_sites, on_lanes = np.ix_(disruption.sites, disruption.products), np.ix_(disruption.lanes, disruption.products)
    match disruption.kind:
        case "outage":
            left = np.maximum(1 - level, 0)
            effects.site_share[at_sites] *= left
            effects.lane_share[on_lanes] *= left
            if disruption.products.all():
                effects.whole_site_share[disruption.sites] *= left
        case "slowdown" if disruption.delay_days is not None:
            effects.extra_days[on_lanes] += disruption.delay_days * strength
        case "slowdown":
            effects.extra_days[on_lanes] += lanes.days[..., period][on_lanes] * level
        case "freight_cost":
            effects.freight_factor[on_lanes] *= 1 + level
        case "tariff":
            dutiable = ~lanes.is_return & (network.country[lanes.origin] != network.country[lanes.destination])
            value = network.products.value[disruption.products, None]
            effects.extra_duty[np.ix_(disruption.lanes & dutiable, disruption.products)] += value * level
        case "production_cost":
            effects.production_factor[at_sites] *= 1 + level
        case "demand_surge" | "demand_slump":
            effects.demand_factor[np.ix_(disruption.markets, disruption.products)] *= demand_factor(
                disruption, strength
            )
