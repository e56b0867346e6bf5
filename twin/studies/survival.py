"""How long the network survives an outage: without missing demand, and without breaking the warranty promise."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from optimizer.question.arrays import summed_by
from scenarios.network import Network
from twin.running.packing import Tables
from twin.studies.cover import Cover, planned_returns
from twin.studies.outages import Outage, certain, scheduled_incidents
from twin.studies.session import Session
from twin.studies.stakes import without_chance
from twin.studies.trials import identity
from twin.world.chance.future import draw_future
from twin.world.chance.streams import Streams
from twin.world.plan import Baseline
from twin.world.simulation import simulate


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
    cover = Cover(network, baseline, network.horizon_days - most, scheduled_incidents(network))
    holds = cache(lambda days: cover.holds(outage.incident(days)))
    return most if holds(most) else longest(holds, most)


def _warranty_survival(network: Network, baseline: Baseline, outage: Outage, most: int) -> int:
    """In the twin, with the planned orders and claims and no replanning: until one more claim is late."""
    claims = planned_returns(baseline.plan)  # fixed, or an outage that stops sales would seem to help
    claims = summed_by(baseline.plan.problem.period, network.periods, claims.T).T
    claims[:, 0] = np.maximum(claims[:, 0] - network.state.open_claims.sum(axis=1), 0)
    products = replace(network.products, laws=(None,) * len(network.products.names))
    steady = without_chance(network, random_returns=False, transit_spread_pct=0)
    steady = replace(steady, disruptions=certain(network.disruptions), returns=claims, products=products)
    future = draw_future(without_chance(steady, random_demand=False), Streams(0, 0))
    promise, start = network.settings.execution.turnaround_promise_days, network.horizon_days - most
    aftermath = promise + 2 * int(network.arcs.days.max(initial=0)) + 30

    @cache
    def late(days: int, until: int) -> float:
        incidents = (*future.incidents, outage.incident(days)) if days else future.incidents
        return simulate(steady, baseline, baseline.plan, replace(future, incidents=incidents), days=until).late_claims()

    def holds(days: int) -> bool:
        until = min(-(-(start + days + aftermath) // 60) * 60, network.horizon_days)
        return late(days, until) < late(0, until) + 1

    never_kept = late(0, network.horizon_days) > claims.sum() / 2
    return 0 if never_kept else longest(holds, most)
