"""The capacity of sites and lanes, and what outages leave of it."""

from typing import NamedTuple, Protocol

import numpy as np

from scenarios.network import Flags, Floats, Ints, Network
from twin.world.chance.effects import Effects
from twin.world.network.estate import Estate


class Normal(Protocol):
    """A busy day under the first plan. An outage leaves its share of this where the case gives no limit."""

    @property
    def normal_load(self) -> Floats:
        """[O], in units."""

    @property
    def normal_site_load(self) -> Floats:
        """[S], in the unit of the site's capacity."""

    @property
    def normal_flow(self) -> Floats:
        """[A]"""


class Limits(NamedTuple):
    """For whole steps. Infinite where there is none."""

    site: Floats  # [S, T], in the unit of `Operations.capacity_use`
    operation: Floats  # [O, T]
    repair: Floats  # [S, T]
    lane: Floats  # [row of `Arcs.lane_capacity`, T]
    arc: Floats  # [A, T]


def daily_limits(network: Network, estate: Estate, period: Ints) -> Limits:
    """What can be done in one undisturbed day of each of these periods."""
    sites, operations, arcs, days = network.sites, network.operations, network.arcs, network.period_days
    running, built = estate.open[:, period], estate.built[:, period]
    own = operations.capacity[:, period] + built[operations.site] / operations.capacity_use[:, period]
    return Limits(
        site=np.where(running, sites.capacity[:, period] + built, 0) / days,
        operation=np.where(running[operations.site], own, 0) / days,
        repair=np.where(running, sites.repair_capacity[:, period], 0) / days,
        lane=arcs.lane_capacity[:, period] / days,
        arc=np.where(arcs.allowed[:, period], np.inf, 0.0),
    )


def under_outages(network: Network, limits: Limits, effects: Effects, baseline: Normal, days: Floats) -> Limits:
    """What is left of the limits for steps of `days` [T]. A share of no limit is that share of the normal load.

    Limits that no outage touches are returned as they came, and the others are copies.
    """
    if "operation_share" in effects.struck or "site_share" in effects.struck:
        limits = _at_sites(network, limits, effects, baseline, days)
    if "arc_share" in effects.struck:
        limits = _on_lanes(network, limits, effects, baseline, days)
    return limits


def _at_sites(network: Network, limits: Limits, effects: Effects, baseline: Normal, days: Floats) -> Limits:
    rows = effects.struck.get("operation_share", np.zeros(0, dtype=np.int64))
    share, whole, at = effects.operation_share[rows], effects.site_share, network.operations.site[rows]
    own = limits.operation[rows]
    has_free = np.zeros(whole.shape, dtype=bool)
    has_free[np.unique(at)] = np.logical_or.reduceat(np.isinf(own), np.unique(at, return_index=True)[1], axis=0)
    site = _or_normal(limits.site, has_free & (whole < 1), baseline.normal_site_load, days)
    operation = np.array(limits.operation)
    operation[rows] = _share_of(_or_normal(own, share < whole[at], baseline.normal_load[rows], days), share)
    return limits._replace(site=_share_of(site, whole), operation=operation, repair=_share_of(limits.repair, whole))


def _on_lanes(network: Network, limits: Limits, effects: Effects, baseline: Normal, days: Floats) -> Limits:
    """A lane's capacity falls as far as all that shares it is struck. What is struck harder has its own limit."""
    rows, bounds = effects.struck["arc_share"], network.arcs.limits
    lane_share = np.zeros((len(limits.lane) + 1, len(days)))  # the last row stands for no limit
    lane_share[np.delete(bounds, rows, axis=0)] = 1
    share = effects.arc_share[rows]
    for bound in bounds[rows].T:
        np.maximum.at(lane_share, bound[bound >= 0], share[bound >= 0])
    binding = np.vstack([np.where(np.isinf(limits.lane), 1, lane_share[:-1]), np.ones(len(days))])
    singled_out = share < np.minimum(binding[bounds[rows, 0]], binding[bounds[rows, 1]])
    arc = np.array(limits.arc)
    arc[rows] = _share_of(_or_normal(arc[rows], singled_out, baseline.normal_flow[rows], days), share)
    return limits._replace(lane=_share_of(limits.lane, lane_share[:-1]), arc=arc)


def _or_normal(limit: Floats, needed: Flags, normal: Floats, days: Floats) -> Floats:
    return np.where(needed & np.isinf(limit), normal[:, None] * days, limit)


def _share_of(limit: Floats, share: Floats) -> Floats:
    return np.where(share > 0, limit, 0.0) * share
