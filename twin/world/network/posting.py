"""Today's terms, and what the plan in force has at stake, written into the tables that a day works on."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from scenarios.network import Floats, Network
from scenarios.striking import Blow
from twin.world.chance.incidents import Incident
from twin.world.network.estate import Estate
from twin.world.network.heirs import heir_of
from twin.world.network.returns import Ways
from twin.world.network.sources import Sources
from twin.world.network.terms import Terms
from twin.world.plan import Baseline
from twin.world.plan.schedule import Schedule
from twin.world.plan.stakes import stakes_of
from twin.world.state import NONE, OUTLETS, RANKED, SOURCES, WAYS, State

_KEPT_ARCS = 200_000  # terms recur in many futures, and are kept until they hold this many arcs in all
_kept: dict[tuple[object, ...], tuple[Terms, Sources, Ways]] = {}


def terms_on(
    network: Network, baseline: Baseline, estate: Estate, incidents: Sequence[Incident], day: int
) -> tuple[Terms, Sources, Ways]:
    period, in_force = day // network.period_days, [each for each in incidents if each.start <= day < each.end]
    blows = tuple((incident.disruption, float(incident.strength(day))) for incident in in_force)
    key = network, baseline, period, estate.open[:, period].tobytes(), estate.built[:, period].tobytes(), blows
    if (found := _kept.pop(key, None)) is None:
        terms = Terms(network, baseline, estate, in_force, day)
        found = terms, Sources(terms), Ways(terms)
        while _kept and len(_kept) * (len(terms.days) + 500) > _KEPT_ARCS:
            del _kept[next(iter(_kept))]
    _kept[key] = found
    return found


def post_terms(s: State, terms: Terms, sources: Sources, ways: Ways) -> None:
    network, nodes, arcs = terms.network, s.nodes, s.arcs
    sites, goods, claims, supply = network.nodes.at_sites, network.arcs.goods, network.arcs.claims, network.arcs.supply
    s.sites["limit"], s.sites["repair_limit"] = terms.site_limit, terms.repair_limit
    s.operations["limit"], s.operations["use"] = terms.operation_limit, network.operations.capacity_use[:, terms.period]
    s.lanes["limit"][:-1] = terms.lane_limit
    for name in ("live", "stopped", "can_make", "bench_cost"):
        nodes[name][:sites] = getattr(terms, name)
    nodes["new_cost"][:sites] = np.where(np.isfinite(terms.landed), terms.landed, terms.standard)
    nodes["best"], nodes["quickest"], nodes["has_express"] = sources.best, sources.quickest, sources.has_express
    for name in ("usable", "cut", "days", "mean_days"):
        arcs[name] = getattr(terms, name)
    arcs["freight"], arcs["limit"] = terms.carriage, terms.arc_limit
    for name in ("worth_it", "far", "express", "premium", "saving"):
        arcs[name][goods] = getattr(sources, name)
    arcs["usable"][goods] &= ~sources.shunned
    arcs["worth_it"][claims], arcs["far"][claims] = ways.worth_it, ways.far
    s.lists[SOURCES, : len(sources.ranked)], s.lists[WAYS, : len(ways.ranked)] = sources.ranked, ways.ranked
    clock = s.clock[0]
    clock.period, clock.discount = terms.period, network.discount[terms.period]
    clock.limits_arcs = np.isfinite(terms.lane_limit).any() or np.isfinite(terms.arc_limit[terms.usable]).any()
    clock.has_instant_supply = (terms.usable[supply] & (terms.days[supply] == 0)).any()


def post_stakes(s: State, network: Network, baseline: Baseline, schedule: Schedule, period: int) -> None:
    columns, rank, outlets, ranked = _ranked_stakes(network, baseline, schedule, period)
    for name, values in columns.items():
        s.nodes[name] = values
    s.arcs["rank"][: len(rank)], s.lists[OUTLETS, : len(rank)], s.lists[RANKED, : len(ranked)] = rank, outlets, ranked


@lru_cache(maxsize=64)
def _ranked_stakes(
    network: Network, baseline: Baseline, schedule: Schedule, period: int
) -> tuple[dict[str, Floats], np.ndarray, np.ndarray, np.ndarray]:
    columns, sites, arcs = (
        stakes_of(network, baseline, schedule.flows, period)._asdict(),
        network.nodes.at_sites,
        network.arcs,
    )
    margin, use = columns.pop("margin"), network.operations.capacity_use[network.nodes.operation, period]
    # Single precision, so that margins which differ only by rounding are equal.
    columns["priority"] = (margin / np.pad(use, (0, len(margin) - sites), constant_values=1)).astype(np.float32)
    to = arcs.destination[arcs.goods]
    rank = 2 * np.unique(-margin.astype(np.float32), return_inverse=True)[1][to] + (to < sites)
    ranked = np.lexsort((-columns["priority"][:sites], network.node_site))
    return columns, rank, np.lexsort((rank, arcs.origin[arcs.goods])), ranked


def post_ends(s: State, terms: Terms, believed: Sequence[Incident]) -> None:
    """When each site and lane that is out is expected to work again."""
    network, goods = terms.network, terms.network.arcs.goods
    at_sites, on_arcs = np.zeros(len(network.operations.site), dtype=np.int64), np.zeros(len(terms.cut), dtype=np.int64)
    for incident in believed:
        if incident.disruption.kind == "outage":
            blow = Blow(network, incident.disruption, np.ones(1), np.array([terms.period]))
            for ends, rows in ((at_sites, blow.operations), (on_arcs, blow.arcs)):
                ends[rows] = np.maximum(ends[rows], incident.start + incident.days)
    at_nodes = at_sites[network.nodes.operation] * terms.stopped
    s.nodes["back_on"][: len(at_nodes)] = at_nodes
    s.arcs["back_on"][goods] = np.maximum((on_arcs * terms.cut)[goods], at_nodes[network.arcs.origin[goods]])


def post_heirs(s: State, terms: Terms, estate: Estate, schedule: Schedule, day: int) -> None:
    """For the closed sites that hold something, or may still get it. Goods for one that is about to open wait for it."""
    network, nodes, site = terms.network, s.nodes, terms.network.node_site
    nodes["heir"] = nodes["claims_heir"] = NONE
    used = slice(s.clock[0].lots_used)
    held = nodes["stock"] + nodes["dock"] + nodes["pool_size"]
    held += np.bincount(s.lots["node"][used], s.lots["units"][used], len(nodes))
    away = (s.lots["second"][used] != NONE) & (s.lots["stage"][used] != NONE)  # at a plant, and to come back
    held[network.arcs.origin[s.lots["second"][used][away]]] += 1
    closed = np.flatnonzero(~terms.open & ~terms.stopped)
    closed = closed[held[closed] + s.calendar["landing"][closed, day:].sum(axis=1) > s.clock[0].tiny]
    if not len(closed):
        return
    busy = schedule.flows.inflow[: len(site), schedule.flows.periods == terms.period][:, 0] > 0
    busy |= schedule.timetable.claims[day - schedule.timetable.first_day] > 0
    for n in closed.tolist():
        if (move := heir_of(terms, n, busy.tobytes())) is not None:
            node = nodes[n]
            node["heir"], node["transfer_freight"], node["transfer_duty"], node["transfer_days"] = move
            node["claims_heir"] = network.operations.home[network.nodes.operation[move.to]]
            node["sends_goods_on"] = not estate.open[site[n], min(terms.period + 1, network.periods - 1)]
