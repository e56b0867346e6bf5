"""The outages of a stress test: a site, a country or a border, fully out for a time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from scenarios.errors import InputError, suggest
from scenarios.network import Disruption, Flags, Ints, Network
from twin.world.chance.incidents import Incident, draw_incidents
from twin.world.chance.streams import Streams
from twin.world.plan import Plan

_MOST_LEGS = 3


@dataclass(frozen=True, eq=False)
class Outage:
    name: str
    type: str  # plant, supplier, warehouse, country or border
    disruption: Disruption
    matters: bool  # it strikes a site that the plan then runs, or a lane that it uses
    may_matter: bool  # it would if it lasted to the horizon
    lag_days: int  # the longest that the plan's goods take to a site

    def incident(self, days: int) -> Incident:
        return Incident(self.disruption, self.disruption.start_day or 0, days, days)


def outages_of(
    network: Network, plan: Plan, start_day: int, days: int, sites: Sequence[str], countries: bool, borders: bool
) -> list[Outage]:
    names, lanes = network.sites.names, network.lanes
    used = (plan.solution.flow.sum(axis=1) > 1e-6) & ~network.arcs.internal
    carries = np.isin(np.arange(len(lanes.origin)), network.arcs.lane[used])
    lag = _longest_way(network, np.flatnonzero(used[network.arcs.supply]))
    first, last = start_day // network.period_days, start_day + days - 1
    running = plan.solution.sites_by_period.open[:, first:]
    ordering = running[:, : (last + lag) // network.period_days - first + 1]  # a warehouse orders before it opens
    working = running[:, : last // network.period_days - first + 1]
    runs = np.where(network.sites.is_warehouse, ordering.any(axis=1), working.any(axis=1))
    no_site, no_lane = np.zeros(len(names), dtype=bool), np.zeros(len(lanes.origin), dtype=bool)

    def outage(name: str, kind: str, struck: Flags = no_site, cut: Flags = no_lane) -> Outage:
        markets, products = np.zeros(len(network.markets), dtype=bool), np.ones(len(network.products.names), dtype=bool)
        label = f"Stress test: {kind} {name}"
        disruption = Disruption(label, label, "outage", name, struck, markets, cut, products, days, start_day=start_day)
        matters, may_matter = (bool((struck & on).any() or (cut & carries).any()) for on in (runs, running.any(axis=1)))
        return Outage(name, kind, disruption, matters, may_matter, lag)

    found = [
        outage(name, kind, np.arange(len(names)) == site)
        for site, (name, kind) in enumerate(zip(names, network.sites.types, strict=True))
        if name in sites or not sites
    ]
    home = network.country[: len(names)]
    if countries:
        found += [outage(network.countries[c], "country", home == c) for c in np.unique(home) if network.countries[c]]
    if borders:
        ends = np.sort([network.country[lanes.origin], network.country[lanes.destination]], axis=0).T
        for first, second in np.unique(ends[carries & (ends[:, 0] != ends[:, 1])], axis=0):
            name = f"{network.countries[first]} <> {network.countries[second]}"
            found.append(outage(name, "border", cut=(ends == (first, second)).all(axis=1)))
    return found


def _longest_way(network: Network, used: Ints) -> int:
    """The most days on a chain of these arcs. Arcs used in different periods can form a ring, which is cut off."""
    arcs, reached = network.arcs, np.zeros(len(network.places), dtype=np.int64)
    start, end = network.node_site[arcs.origin[used]], network.node_site[arcs.destination[used]]
    for _ in range(_MOST_LEGS + network.products.level.max()):
        np.maximum.at(reached, end, reached[start] + arcs.days[used].max(axis=1))
    return int(reached.max())


def certain(disruptions: Sequence[Disruption]) -> tuple[Disruption, ...]:
    """Those that strike in every future, each at its mean length."""
    return tuple(replace(d, days_law="fixed") for d in disruptions if d.chance >= 1 and not d.per_year)


def scheduled_incidents(network: Network) -> tuple[Incident, ...]:
    return draw_incidents(replace(network, disruptions=certain(network.disruptions)), Streams(0, 0))


def require_sites(network: Network, sites: Sequence[str]) -> None:
    names = network.sites.names
    if problems := [f'--site: no site "{name}". {suggest(name, names)}' for name in sites if name not in names]:
        raise InputError(*problems)


def struck(network: Network, *outages: Outage) -> Network:
    return replace(network, disruptions=network.disruptions + tuple(outage.disruption for outage in outages))


def false_alarm(outage: Outage) -> Outage:
    """An outage that makes the same news and does no harm."""
    return replace(outage, disruption=replace(outage.disruption, severity=0.0))
