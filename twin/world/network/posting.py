"""Today's terms, and what a stock-out costs under the plan in force, written into the tables that a day works on."""

from collections.abc import Sequence

import numpy as np

from scenarios.network import Network
from twin.world.chance.effects import effects_of
from twin.world.chance.incidents import Incident
from twin.world.network.estate import Estate
from twin.world.network.heirs import heir_of
from twin.world.network.limits import Limits, daily_limits, under_outages
from twin.world.network.returns import Ways
from twin.world.network.sources import Sources
from twin.world.network.stockouts import stockout_costs
from twin.world.network.terms import CAPACITIES, Terms, first_alike, levers_of, struck_by
from twin.world.plan import Baseline
from twin.world.plan.schedule import Priorities, Schedule
from twin.world.state import MARKETS, NONE, RANKED, SOURCES, USERS, WAYS, State

_LEEWAY = 1 + 1e-9  # so that a plan which fills a capacity exactly still fits
_KEPT_ARCS = 500_000  # terms recur in many futures, and are kept until they hold this many arcs in all
_kept: dict[tuple[object, ...], tuple[Terms, Sources, Ways]] = {}


def terms_on(
    network: Network, baseline: Baseline, estate: Estate, incidents: Sequence[Incident], day: int
) -> tuple[Terms, Sources, Ways]:
    period, in_force = day // network.period_days, [each for each in incidents if each.start <= day < each.end]
    blows = tuple((each.disruption, level) for each in in_force if (level := _level(network, each, day)) is not None)
    sites = estate.open[:, period].tobytes(), (estate.added + estate.prepaid)[:, : period + 1].sum(axis=1).tobytes()
    key = network, baseline, first_alike(network)[period], sites, blows
    if (found := _kept.pop(key, None)) is None:
        terms = Terms(network, baseline, estate, in_force, day)
        found = terms, Sources(terms, baseline.lost_sale_cost), Ways(terms)
        while _kept and len(_kept) * (len(terms.days) + 500) > _KEPT_ARCS:
            del _kept[next(iter(_kept))]
    _kept[key] = found
    return found


def _level(network: Network, incident: Incident, day: int) -> float | None:
    """What the terms know of an incident. Of an outage, that is only whether it is total: limits are posted apart."""
    if levers_of(network, incident.disruption) <= {"demand_factor"}:
        return None
    strength = min((incident.end - day) / (incident.disruption.recovery_days + 1), 1.0)
    return float(incident.disruption.severity * strength >= 1) if incident.disruption.kind == "outage" else strength


def limits_ahead(network: Network, baseline: Baseline, estate: Estate, outages: Sequence[Incident], day: int) -> Limits:
    """The limits of each day from this one until the period or the last outage ends, if no other begins."""
    period = day // network.period_days
    days = np.arange(day, min((period + 1) * network.period_days, max(each.end for each in outages) + 1) + 1)
    calm = daily_limits(network, estate, np.full(len(days) - 1, period))
    return under_outages(
        network, calm, effects_of(network, outages, days, CAPACITIES), baseline, np.ones(len(days) - 1)
    )


def post_limits(s: State, limits: Limits, column: int, on_lanes: bool = True) -> None:
    s.sites["limit"], s.sites["repair_limit"] = limits.site[:, column] * _LEEWAY, limits.repair[:, column] * _LEEWAY
    s.operations["limit"] = limits.operation[:, column] * _LEEWAY
    if on_lanes:
        s.lanes["limit"][:-1], arc = limits.lane[:, column] * _LEEWAY, limits.arc[:, column] * _LEEWAY
        s.arcs["limit"] = s.arcs["room"] = arc
        s.clock["limits_arcs"] = ((arc > 0) & (arc < np.inf)).any()


def post_terms(s: State, terms: Terms, sources: Sources, ways: Ways) -> None:
    network, nodes, arcs = terms.network, s.nodes, s.arcs
    sites, goods, claims, supply = network.nodes.at_sites, network.arcs.goods, network.arcs.claims, network.arcs.supply
    s.operations["use"] = network.operations.capacity_use[:, terms.period]
    for name in ("live", "stopped", "can_make", "bench_cost", "new_cost"):
        nodes[name][:sites] = getattr(terms, name)
    nodes["best"], nodes["quickest"], nodes["normal_cost"] = sources.best, sources.quickest, sources.normal_cost
    for name in ("usable", "cut", "days", "mean_days"):
        arcs[name] = getattr(terms, name)
    arcs["freight"] = terms.carriage
    for name in ("worth_it", "express", "price", "usual_price", "premium", "saving"):
        arcs[name][goods] = getattr(sources, name)
    arcs["usable"][goods] &= ~sources.shunned
    arcs["worth_it"][claims], arcs["far"][claims] = ways.worth_it, ways.far
    s.lists[SOURCES, : len(sources.ranked)], s.lists[WAYS, : len(ways.ranked)] = sources.ranked, ways.ranked
    s.clock["has_instant_supply"] = (terms.usable[supply] & (terms.days[supply] == 0)).any()


def post_priorities(s: State, terms: Terms, sources: Sources, schedule: Schedule, period: int) -> None:
    """What a stock-out costs at each node, and so who comes first in a shortage."""
    by_period = schedule.priorities.setdefault(terms, {})
    if period not in by_period:
        by_period[period] = _priorities(terms, sources, schedule, period)
    nodes, arcs, lists = by_period[period]
    for name, values in nodes.items():
        s.nodes[name] = values
    for name, values in arcs.items():
        s.arcs[name][: len(values)] = values
    for row, items in lists.items():
        s.lists[row, : len(items)] = items


def _priorities(terms: Terms, sources: Sources, schedule: Schedule, period: int) -> Priorities:
    """Margins are compared in single precision, so that those which differ only by rounding are equal."""
    network, costs = terms.network, stockout_costs(terms, sources, schedule.flows, period)
    sites, parts, destination = network.nodes.at_sites, network.production_parts, network.arcs.destination
    margin, use = costs.worth - sources.normal_cost, network.operations.capacity_use[network.nodes.operation, period]
    margin[:sites] = np.where(terms.can_make, costs.worth[:sites] - terms.making_cost, margin[:sites])
    priority = (np.round(margin, 5) / np.append(use, np.ones(len(margin) - sites))).astype(np.float32)
    worth = costs.worth[destination[network.arcs.goods]] - sources.carriage
    rank = 2 * np.unique(-worth.astype(np.float32), return_inverse=True)[1] + (destination[network.arcs.goods] < sites)
    lists = {
        MARKETS: sites + np.argsort(margin[sites:], kind="stable"),
        RANKED: np.lexsort((-priority[:sites], network.node_site)),
        USERS: np.lexsort((-margin[parts.node] / parts.quantity, parts.part)),
    }
    return costs._asdict() | {"priority": priority}, {"worth": worth, "rank": rank}, lists


def post_ends(s: State, terms: Terms, outages: Sequence[Incident]) -> None:
    """When each site and lane that is out is expected to work again, and how doubtful that is.

    A recovery in steps misses as much as a sudden one halfway through.
    """
    network, goods = terms.network, terms.network.arcs.goods
    error = network.settings.uncertainty.end_estimate_error_pct / 100
    s.nodes["back_on"] = s.arcs["back_on"] = s.arcs["doubt_days"] = 0
    for incident in sorted(outages, key=lambda each: each.start + each.days + each.end):
        nodes, arcs = struck_by(network, incident.disruption)
        out = nodes & terms.stopped
        down = (arcs & terms.cut)[goods] | out[network.arcs.origin[goods]]
        back_on = (incident.start + incident.days + incident.end) // 2
        s.nodes["back_on"][: len(out)][out] = s.arcs["back_on"][goods][down] = back_on
        s.arcs["doubt_days"][goods][down] = error * incident.days


def post_heirs(s: State, terms: Terms, estate: Estate, schedule: Schedule, day: int) -> None:
    """For the closed sites that hold something, or may get it. Goods for one that is about to open wait for it."""
    network, nodes, site, period = terms.network, s.nodes, terms.network.node_site, day // terms.network.period_days
    nodes["heir"] = nodes["claims_heir"] = NONE
    closed = np.flatnonzero(~terms.open & ~terms.stopped)
    nodes["clearing"][: len(site)] |= terms.open | (day == 0)
    if not len(closed := closed[nodes["clearing"][closed]]):
        return
    used = slice(s.clock["lots_used"].item())
    held = nodes["stock"] + nodes["dock"] + nodes["pool_size"]
    held += np.bincount(s.lots["node"][used], s.lots["units"][used], len(nodes))
    away = (s.lots["second"][used] != NONE) & (s.lots["stage"][used] != NONE)  # at a plant, and to come back
    held[network.arcs.origin[s.lots["second"][used][away]]] += 1
    nodes["clearing"][closed] = False
    closed = closed[held[closed] + s.calendar["landing"][closed, day:].sum(axis=1) > s.clock[0].tiny]
    nodes["clearing"][closed] = True
    busy = schedule.flows.inflow[: len(site), schedule.flows.periods == period][:, 0] > 0
    busy |= schedule.timetable.claims[day - schedule.timetable.first_day] > 0
    for n in closed.tolist():
        if (move := heir_of(terms, n, busy.tobytes())) is not None:
            node = nodes[n]
            node["heir"], node["transfer_freight"], node["transfer_duty"], node["transfer_days"] = move
            node["claims_heir"] = network.operations.home[network.nodes.operation[move.to]]
            node["sends_goods_on"] = not estate.open[site[n], min(period + 1, network.periods - 1)]
