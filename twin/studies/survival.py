"""How long the network survives an outage: without missing demand, and without breaking the warranty promise."""

from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from optimizer.planning import route
from optimizer.problem import Problem, problem_of
from optimizer.solution import Configuration
from scenarios.network import Floats, Ints, Network
from twin.policies.outlook import disturbed, lag_days, settled_shares
from twin.studies.bridge import without_chance
from twin.studies.outages import Outage
from twin.studies.records import Tables
from twin.studies.session import Session
from twin.studies.trials import identity
from twin.world.estate import Estate
from twin.world.future import draw_future
from twin.world.graph import total_by
from twin.world.lots import BORN
from twin.world.plan import Baseline, Plan
from twin.world.schedule import Schedule
from twin.world.simulation import simulate
from twin.world.streams import Streams

_MOST_LEAD_TIMES = 12
_PRICES = [field.name for field in fields(Problem) if field.name.endswith(("_cost", "_depreciation", "duty"))]


def survival(session: Session, network: Network, baseline: Baseline, outages: Sequence[Outage]) -> pd.DataFrame:
    tasks = {f"survival without {outage.type} {outage.name}": number for number, outage in enumerate(outages)}
    shared = (network, baseline, outages)
    outcomes = session.runner.map(
        _survival, shared, tasks, study=identity(session, shared), label="Finding survival times"
    )
    return pd.concat([tables["survival"] for tables in outcomes], ignore_index=True)


def longest(holds: Callable[[int], bool], most: int) -> int:
    """The largest number up to `most` for which something holds, if it holds for 0 and, once lost, stays lost."""
    low, high = 0, 1
    while high < most and holds(high):
        low, high = high, 4 * high
    if high >= most:
        if holds(most):
            return most
        high = most
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low


def _survival(shared: tuple[Network, Baseline, Sequence[Outage]], number: int) -> Tables:
    network, baseline, outages = shared
    outage = outages[number]
    most = network.horizon_days - (outage.disruption.start_day or 0)
    days = _demand_survival(network, baseline, outage, most) if outage.may_matter else most
    warranty: float = np.nan
    if baseline.plan.problem.returns.any():
        warranty = _warranty_survival(network, baseline, outage, most) if outage.may_matter else most
    row = {"survival_days": days, "warranty_survival_days": float(warranty), "survives_horizon": days == most}
    return {"survival": pd.DataFrame([row])}


def _demand_survival(network: Network, baseline: Baseline, outage: Outage, most: int) -> int:
    """By LP: the planned sites and stock, rerouted at any cost. A lane to a site carries more only after its days."""
    start = network.horizon_days - most
    stock = Schedule(network, baseline.graph, baseline.plan).on_hand(start).reshape(network.state.stock.shape)
    lag = lag_days(network, baseline, outage.disruption)
    turns = np.concatenate([np.arange(network.periods + 1) * network.period_days, start + _lead_times(network)])

    def holds(days: int) -> bool:
        edges = np.unique(np.clip([*turns, start + days, start + lag, start + lag + days], start, network.horizon_days))
        problem, configuration = _shortage_problem(network, baseline, edges, stock)
        short = route(
            disturbed(problem, baseline, [outage.incident(days)], lagged=True, patient=False), configuration
        ).short.sum()
        rounding = 1e-9 * problem.demand.sum() + 1e-6
        return short <= rounding or short <= route(problem, configuration).short.sum() + rounding

    return most if holds(most) else longest(holds, most)


def _lead_times(network: Network) -> Ints:
    """The days on the lanes to sites, or a spread of them if there are many."""
    lanes = network.lanes
    days = np.unique(lanes.days[~lanes.is_return & (lanes.destination < len(network.sites.names))])
    return days[np.unique(np.linspace(0, len(days) - 1, min(len(days), _MOST_LEAD_TIMES)).round().astype(int))]


def _shortage_problem(
    network: Network, baseline: Baseline, edges: Ints, stock: Floats
) -> tuple[Problem, Configuration]:
    """The problem of delivering what the plan delivers, at no cost. Returns that can be served come first."""
    planning = network.settings.planning.model_copy(update={"single_sourcing": False})
    problem = problem_of(replace(network, settings=network.settings.model_copy(update={"planning": planning})), edges)
    first, period = baseline.plan, problem.period
    estate = Estate(network, first.solution.configuration)
    free: dict[str, Any] = {name: np.zeros(getattr(problem, name).shape) for name in _PRICES}
    prices = {"shortage_cost": free["shortage_cost"] + 1, "uncollected_cost": free["uncollected_cost"] + 10}
    problem = replace(
        problem,
        **free | prices,
        demand=first.rate(np.maximum(first.problem.demand - first.solution.short, 0))[..., period] * np.diff(edges),
        returns=first.rate(_planned_returns(first))[..., period] * np.diff(edges),
        claim_share=np.zeros(problem.claim_share.shape),
        opening_stock=stock,
        lane_limit=np.minimum(problem.lane_limit, _in_time(network, first, edges)),
        built=estate.built[:, period],
    )
    return problem, Configuration(estate.open[:, period], np.zeros(problem.built.shape))


def _planned_returns(plan: Plan) -> Floats:
    """The claims [M, P, period] that the plan collects."""
    lanes, sites = plan.problem.network.lanes, len(plan.problem.network.sites.names)
    collects = lanes.origin >= sites
    return total_by(lanes.origin[collects] - sites, plan.solution.flow[collects], len(plan.problem.demand))


def _in_time(network: Network, plan: Plan, edges: Ints) -> Floats:
    """Limits [L, P, step]: no more than planned reaches a site within a lead time, or a market later than promised."""
    lanes, period, sites = network.lanes, edges[:-1] // network.period_days, len(network.sites.names)
    planned, days = plan.rate(plan.solution.flow)[..., period] * np.diff(edges), lanes.days[..., period]
    usual = np.full((len(network.places), *days.shape[1:]), network.settings.execution.delivery_promise_days)
    np.maximum.at(usual, lanes.destination, days * (planned > 0))
    late = (days > usual[lanes.destination]) & (lanes.destination >= sites)[:, None, None]
    settled = np.where(late, 1, settled_shares(network, edges))
    return np.where(settled > 0, planned / np.maximum(settled, 1e-9), np.inf)


def _warranty_survival(network: Network, baseline: Baseline, outage: Outage, most: int) -> int:
    """In the twin, with the planned orders and claims and no replanning: until one more claim is late."""
    claims = _planned_returns(baseline.plan)  # fixed, or an outage that stops sales would seem to help
    claims[..., 0] = np.maximum(claims[..., 0] - network.state.open_claims.sum(axis=2), 0)
    products = replace(network.products, laws=(None,) * len(network.products.names))
    steady = without_chance(network, random_returns=False, transit_spread_pct=0)
    steady = replace(steady, disruptions=(), returns=claims, products=products)
    future = draw_future(without_chance(steady, random_demand=False), Streams(0, 0))
    promise, start = network.settings.execution.turnaround_promise_days, network.horizon_days - most
    aftermath = promise + 2 * int(network.lanes.days.max(initial=0)) + 30

    @cache
    def late(days: int, until: int) -> float:
        incidents = (outage.incident(days),) if days else ()
        world = simulate(steady, baseline, baseline.plan, replace(future, incidents=incidents), days=until)
        world.settle()
        count = sum(units[taken > promise].sum() for _, taken, units, _ in world.aftersales.claim_books.turnarounds)
        if until < network.horizon_days:  # at the horizon the books hold these already
            count += sum(s.lots.units[until - s.lots.tags[BORN] > promise].sum() for s in world.aftersales.unresolved)
        return float(count)

    def holds(days: int) -> bool:
        until = min(-(-(start + days + aftermath) // 60) * 60, network.horizon_days)
        return late(days, until) < late(0, until) + 1

    never_kept = late(0, network.horizon_days) > claims.sum() / 2
    return 0 if never_kept else longest(holds, most)
