"""Today's terms, and what the plan in force has at stake, written into the tables that a day works on."""

from collections.abc import Sequence

import numpy as np

from scenarios.network import Ints, Network
from twin.world.chance.effects import effects_of
from twin.world.chance.incidents import Incident
from twin.world.network.estate import Estate
from twin.world.network.heirs import heir_of
from twin.world.network.limits import Limits, daily_limits, under_outages
from twin.world.network.returns import Ways
from twin.world.network.sources import Sources
from twin.world.network.terms import CAPACITIES, Terms, first_alike, levers_of, struck_by
from twin.world.plan import Baseline
from twin.world.plan.schedule import Schedule
from twin.world.plan.stakes import stakes_of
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
        found = terms, Sources(terms), Ways(terms)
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
    nodes["best"], nodes["quickest"], nodes["has_express"] = sources.best, sources.quickest, sources.has_express
    for name in ("usable", "cut", "days", "mean_days"):
        arcs[name] = getattr(terms, name)
    arcs["freight"] = terms.carriage
    for name in ("worth_it", "far", "express", "premium", "saving"):
        arcs[name][goods] = getattr(sources, name)
    arcs["usable"][goods] &= ~sources.shunned
    arcs["worth_it"][claims], arcs["far"][claims] = ways.worth_it, ways.far
    s.lists[SOURCES, : len(sources.ranked)], s.lists[WAYS, : len(ways.ranked)] = sources.ranked, ways.ranked
    s.clock["has_instant_supply"] = (terms.usable[supply] & (terms.days[supply] == 0)).any()


def post_stakes(s: State, network: Network, baseline: Baseline, schedule: Schedule, period: int) -> None:
    if (baseline, period) not in schedule.stakes:
        schedule.stakes[baseline, period] = _ranked_stakes(network, baseline, schedule, period)
    columns, lists = schedule.stakes[baseline, period]
    for name, values in columns.items():
        s.nodes[name] = values
    for row, items in lists.items():
        s.lists[row, : len(items)] = items


def _ranked_stakes(
    network: Network, baseline: Baseline, schedule: Schedule, period: int
) -> tuple[dict[str, np.ndarray], dict[int, Ints]]:
    """Margins are compared in single precision, so that those which differ only by rounding are equal."""
    columns, sites = stakes_of(network, baseline, schedule.flows, period)._asdict(), network.nodes.at_sites
    margin, use = columns.pop("margin"), network.operations.capacity_use[network.nodes.operation, period]
    priority = (margin / np.append(use, np.ones(len(margin) - sites))).astype(np.float32)
    rank = 2 * np.unique(-margin.astype(np.float32), return_inverse=True)[1] + (np.arange(len(margin)) < sites)
    parts = network.production_parts
    return columns | {"priority": priority, "rank": rank}, {
        MARKETS: sites + np.argsort(-rank[sites:], kind="stable"),
        RANKED: np.lexsort((-priority[:sites], network.node_site)),
        USERS: np.lexsort((-margin[parts.node] / parts.quantity, parts.part)),
    }


def post_ends(s: State, terms: Terms, outages: Sequence[Incident]) -> None:
    """When each site and lane that is out is expected to work again."""
    network, goods = terms.network, terms.network.arcs.goods
    s.nodes["back_on"] = s.arcs["back_on"] = 0
    for incident in sorted(outages, key=lambda each: each.start + each.days):
        nodes, arcs = struck_by(network, incident.disruption)
        out = nodes & terms.stopped
        s.nodes["back_on"][: len(out)][out] = incident.start + incident.days
        s.arcs["back_on"][goods][(arcs & terms.cut)[goods] | out[network.arcs.origin[goods]]] = (
            incident.start + incident.days
        )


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
