"""Incidents, written into an optimizer's problem as each step's average capacities and prices."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from optimizer.problem import Problem
from scenarios.network import Disruption, Floats, Ints, Network
from twin.world.effects import Effects, effects_of
from twin.world.incidents import Incident
from twin.world.limits import Limits, under_outages
from twin.world.plan import Baseline


def demand_factors(network: Network, incidents: Sequence[Incident], edges: Ints) -> Floats:
    """What surges and slumps multiply demand [M, P, step] by."""
    strengths = [(incident.disruption, _mean(incident, edges)) for incident in incidents]
    return effects_of(network, strengths, edges[:-1] // network.period_days).demand_factor


def disturbed(
    problem: Problem, baseline: Baseline, incidents: Sequence[Incident], *, lagged: bool = False, patient: bool = True
) -> Problem:
    """The problem with the incidents' effects on supply.

    A plan counts goods in the step in which they arrive. With `lagged`, what strikes a plant or a lane to a site is
    therefore felt a lead time later. Capacity that an outage takes is gone. But where nothing limits catching up,
    `patient` customers wait out its last days.
    """
    if not incidents:
        return problem
    network, edges, days = problem.network, problem.edges, np.diff(problem.edges).astype(float)
    patience = network.settings.execution.patience_days * patient
    shortened = [_shortened(incident, patience) for incident in incidents if incident.disruption.kind == "outage"]
    effects = _effects(problem, baseline, incidents, lagged, stoppages=False)
    missed, stoppages = (_effects(problem, baseline, shortened, lagged, stoppages=only) for only in (False, True))
    usual = Limits(problem.capacity, problem.product_capacity, problem.repair_capacity)
    limited, unlimited = (under_outages(usual, cause, baseline, days) for cause in (effects, missed))
    limits = Limits(*(np.where(np.isfinite(a), b, c) for a, b, c in zip(usual, limited, unlimited, strict=True)))
    narrowed = np.where(missed.lane_share < 1, missed.lane_share * baseline.normal_flow[..., None] * days, np.inf)
    return replace(
        problem,
        capacity=limits.site,
        product_capacity=limits.product,
        repair_capacity=limits.repair,
        expansion_yield=problem.expansion_yield * effects.site_share,
        lane_limit=np.minimum(np.minimum(problem.lane_limit, narrowed), _while_running(problem, stoppages.site_share)),
        production_cost=problem.production_cost * effects.production_factor,
        transport_cost=problem.transport_cost * effects.freight_factor,
        duty=problem.duty + effects.extra_duty * network.discount[edges[:-1] // network.period_days],
    )


def settled_shares(network: Network, edges: Ints) -> Floats:
    """For the lanes to sites, the share [L, P, step] of each step whose arrivals left before the first edge."""
    lanes, period = network.lanes, edges[:-1] // network.period_days
    settled = np.clip((edges[0] + lanes.days[..., period] - edges[:-1]) / np.diff(edges), 0, 1)
    settled[lanes.is_return | (lanes.destination >= len(network.sites.names))] = 0
    return settled


def _shortened(incident: Incident, days: int) -> Incident:
    return replace(incident, days=max(incident.days - days, 0)) if incident.disruption.severity >= 1 else incident


def _mean(incident: Incident, edges: Ints, stoppages: bool = False) -> Floats:
    strength = incident.strength(np.arange(edges[0], edges[-1]))
    if stoppages:
        strength = (strength * incident.disruption.severity >= 1) / incident.disruption.severity
    return np.add.reduceat(strength, edges[:-1] - edges[0]) / np.diff(edges)


def _effects(
    problem: Problem, baseline: Baseline, incidents: Sequence[Incident], lagged: bool, stoppages: bool
) -> Effects:
    """With `stoppages`, only the days on which something is fully out count."""
    network, strengths = problem.network, []
    supply = ~network.lanes.is_return & (network.lanes.destination < len(network.sites.names))
    for incident in incidents:
        disruption, plants = incident.disruption, network.sites.is_plant
        if stoppages and (disruption.kind != "outage" or disruption.severity < 1):
            continue
        if lagged:
            upstream = replace(disruption, sites=disruption.sites & plants, lanes=disruption.lanes & supply)
            strengths.append(
                (upstream, _mean(incident, problem.edges - _lag_days(network, baseline, disruption), stoppages))
            )
            disruption = replace(disruption, sites=disruption.sites & ~plants, lanes=disruption.lanes & ~supply)
        strengths.append((disruption, _mean(incident, problem.edges, stoppages)))
    return effects_of(network, strengths, problem.period)


def _lag_days(network: Network, baseline: Baseline, disruption: Disruption) -> int:
    """The mean days on the lanes to sites that are struck, or that leave a struck plant."""
    lanes, sites = network.lanes, len(network.sites.names)
    from_struck = np.append(disruption.sites & network.sites.is_plant, False)[np.minimum(lanes.origin, sites)]
    struck = (disruption.lanes | from_struck) & ~lanes.is_return & (lanes.destination < sites)
    if not struck.any():
        return 0
    return round(np.average(lanes.days[struck, :, 0], weights=baseline.plan.solution.flow[struck].sum(axis=2) + 1e-9))


def _while_running(problem: Problem, running: Floats) -> Floats:
    """The most [L, P, step] that a lane can carry if its sites run for a share [S, P, step] of each step."""
    lanes, sites = problem.network.lanes, len(running)
    running = np.concatenate([running, np.ones(problem.demand.shape)])
    share = np.minimum(running[lanes.origin], running[lanes.destination])
    limit = np.where(share > 0, np.inf, 0.0)
    for end, volume in ((lanes.destination, problem.demand), (lanes.origin, problem.returns)):
        part = share[end >= sites]
        limit[end >= sites] = np.where(part < 1, part * volume[end[end >= sites] - sites], np.inf)
    return limit
