"""The optimizer's problem for the rest of the horizon, as the planner sees it this morning."""

from dataclasses import replace

import numpy as np

from optimizer.answer.timetable import Timetable
from optimizer.question.arrays import summed_by
from optimizer.question.problem import Problem, Today, problem_of
from optimizer.question.waiting import cut_at
from scenarios.network import Floats, Ints, Network, State
from twin.policies.outlook import disturbed, turns_of, with_slack
from twin.world.chance.effects import demand_factors
from twin.world.world import Morning, World

_LEAST_CUTS = 3  # in an outage
_CUT_ARCS = 600  # each cut adds a column for every arc, and a replan may add this many
_FEW_ARCS = 300
_BEHIND = 0.1  # of a day's orders: the plan's claims are even within a period, and real ones are not
_WARIER = 10  # than a first plan, of orders that wait: by chance, some of a planned backlog runs out of patience


def is_large(network: Network) -> bool:
    """Whether a search over many sampled futures has to be cut short."""
    return len(network.arcs.lane) > _FEW_ARCS


def goes_as_planned(world: World) -> bool:
    """Whether nothing has changed since the first plan: no disruption, no new forecast, and no order that is behind."""
    if world.begun or world.forecast.varies or world.schedule.timetable.first_day:
        return False
    s, day = world.state, world.books.day
    planned = world.schedule.timetable.waiting[day - 1] if day else world.network.state.backlog.sum(axis=1)
    return bool((s.markets["waiting"] - planned).sum() <= _BEHIND * world.schedule.timetable.demand[day].sum())


def lags_in_use(network: Network, timetable: Timetable) -> list[int]:
    """The days of the lanes between sites, from the busiest. Lanes that are idle come last."""
    supply = network.arcs.supply
    busy = np.zeros(supply.stop)
    busy[timetable.arcs[timetable.arcs < supply.stop]] = timetable.sent.sum(axis=0)[timetable.arcs < supply.stop]
    days, which = np.unique(network.arcs.days[supply, 0], return_inverse=True)
    return [int(lag) for lag in days[np.argsort(-summed_by(which, len(days), busy), kind="stable")] if lag]


def window_end(world: World, interval: int | None) -> int | None:
    """The day up to which flows are replanned, if the next replan is sure to come after `interval`.

    That is as far as goods sent until then can get, and a period more. The plan in force says what stock to leave.
    """
    network = world.network
    if not interval or network.settings.planning.max_co2_t is not None:
        return None
    reach = world.books.day + interval + network.arcs.days[network.arcs.supply].max(initial=0)
    end = (int(reach - 1) // network.period_days + 2) * network.period_days
    return end if end < network.horizon_days else None


def problem_today(world: World, morning: Morning, until: int | None = None) -> Problem:
    network, day, estate, in_force = world.network, morning.day, world.estate, world.schedule.timetable
    edges, first = _edges(network, morning, in_force, world.baseline.plan.problem.edges), day // network.period_days
    edges = edges if until is None else edges[edges <= until]
    period, sites = edges[:-1] // network.period_days, network.nodes.at_sites
    demand = (network.demand * morning.level)[:, period] * np.diff(edges) / network.period_days
    demand *= demand_factors(network, morning.incidents, edges)
    running = (estate.open if day % network.period_days else estate.before)[:, first]
    stays = (running & estate.open[:, first])[network.node_site] & network.nodes.holds
    # What claims under way will take is no more the plan's to use than the safety stock is.
    reserve = (morning.reserve + _set_aside(network, morning)) * stays
    state = State(
        stock=(morning.stock - reserve) * stays,
        in_transit=morning.arrivals,
        backlog=morning.backlog,
        open_claims=morning.uncollected[:, None],
        installed_base=np.zeros((network.nodes.at_markets, 1)),
        projects=network.state.projects,
    )
    problem = with_slack(problem_of(network, edges, Today(state, running, demand)), world.baseline)
    arcs, patience = network.arcs, network.settings.execution.patience_days
    delivers = (arcs.delivery.start <= in_force.arcs) & (in_force.arcs < arcs.delivery.stop)
    sales = summed_by(
        arcs.origin[in_force.arcs[delivers]], sites, in_force.sent[edges[:-1] - in_force.first_day][:, delivers].T
    )
    problem = replace(
        problem,
        returns=problem.returns + world.expected_claims(edges),
        reserve=reserve,
        reserve_nudge=morning.reserve_cost,
        waiting_nudge=problem.waiting_nudge * (_WARIER if network.settings.uncertainty.random_demand else 1),
        dip_limit=sales * patience / 2 * network.nodes.holds[:, None],
        closing_stock=problem.closing_stock
        if until is None
        else in_force.stock[until - 1 - in_force.first_day].clip(0),
        closing_rate=_closing_rate(network, in_force) if until is None else None,
        co2_limit=problem.co2_limit - morning.co2_t,
    )
    return disturbed(problem, world.baseline, morning.incidents)


def _edges(network: Network, morning: Morning, in_force: Timetable, planned: Ints) -> Ints:
    day, lags = morning.day, lags_in_use(network, in_force)
    days = turns_of(network, morning.incidents, day, lags)
    least = _LEAST_CUTS * any(one.end > day and one.disruption.kind == "outage" for one in morning.incidents)
    if (ages := np.flatnonzero(morning.backlog.any(axis=0))).size:
        days += [day + 1, day + network.settings.execution.patience_days + 1 - int(ages[-1])]
    return cut_at(network, day, [*days, *planned.tolist(), *(day + lag for lag in lags)], least, _CUT_ARCS)


def _set_aside(network: Network, morning: Morning) -> Floats:
    """The replacements and spare parts [N] that claims under way still need."""
    products, parts, product = network.products, network.bench_parts, network.nodes.product[: network.nodes.at_sites]
    to_mend = morning.to_mend + morning.to_sort * products.repair_share[product]
    spares = summed_by(parts.part, len(product), to_mend[parts.node] * parts.quantity)
    return morning.to_replace + morning.to_sort * products.scrap_share[product] + spares


def _closing_rate(network: Network, in_force: Timetable) -> Floats:
    """What the plan in force sends each day [supply arc] for after the horizon."""
    supply = in_force.arcs < network.arcs.supply.stop
    outlasts = np.arange(len(in_force.sent))[::-1, None] < in_force.days[:, supply]
    sent, rate = in_force.sent[:, supply] * outlasts, np.zeros(network.arcs.supply.stop)
    rate[in_force.arcs[supply]] = sent.sum(axis=0) / np.maximum(np.count_nonzero(sent, axis=0), 1)
    return rate
