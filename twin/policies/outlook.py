"""Incidents, and the slack that they call for, written into an optimizer's problem."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from optimizer.question.arrays import summed_by
from optimizer.question.losses import usual_deliveries, worth_of_a_sale
from optimizer.question.problem import Problem, unit_costs
from optimizer.question.waiting import within_patience
from scenarios.network import Flags, Floats, Network, Operations, Sites
from twin.world.chance.effects import Effects, effects_of
from twin.world.chance.incidents import Incident
from twin.world.network.limits import Limits, under_outages
from twin.world.plan import Baseline

_MUST_MEET = 100  # times the margin of a sale, where the case allows no shortage
_EXCESS_TONNE = 10_000  # times the worth of a sale
ON_SUPPLY = ("outage", "slowdown")


def with_slack(problem: Problem, baseline: Baseline, *, at_ledger_prices: bool = False) -> Problem:
    """The problem with a price on each thing that chance may make impossible, so that it always has a plan.

    Orders may wait as long as their patience lasts. Demand that the first plan drops by choice may be dropped again.
    """
    network, first = problem.network, baseline.plan.solution
    lost, worth = np.outer(baseline.lost_sale_cost[network.market_product], problem.discount), worth_of_a_sale(network)
    must_meet = np.isinf(network.products.shortage_cost[network.market_product, None]) & (not at_ledger_prices)
    if not network.settings.planning.serve_all:
        dropped = summed_by(first.period, network.periods, first.short.T).T > 0
        dropped &= network.is_optional[:, None]
        lost, must_meet = lost * ~dropped[:, problem.period], must_meet & ~network.is_optional[:, None]
    operations, arcs = network.operations, network.arcs
    bench = operations.repair_cost + operations.remanufacture_cost + operations.remanufacture_depreciation
    dearest_claim = 2 * arcs.freight[arcs.claims].max(initial=0) + bench.max(initial=0)
    patient = within_patience(problem.backlog, problem.edges, problem.demand, network.settings.execution.patience_days)
    return replace(
        problem,
        shortage_cost=lost,
        shortage_nudge=must_meet * np.outer(_insistence(network, baseline), problem.discount),
        waiting_limit=patient * (problem.edges[1:] < problem.edges[-1]),
        uncollected_cost=worth + 2 * dearest_claim + network.products.scrap_cost,
        discard_cost=operations.holding_cost.max(initial=0) * network.periods + worth * 1e-4,  # dearer than keeping
        excess_co2_nudge=_EXCESS_TONNE * float(worth.max()),
    )


def _insistence(network: Network, baseline: Baseline) -> Floats:
    """The penalty [K] on leaving short what must be met: a multiple of the margin, which keeps the markets in order."""
    worth = baseline.lost_sale_cost[network.market_product] + network.price.max(axis=1)
    return _MUST_MEET * np.maximum(worth - usual_deliveries(network)[0], worth / 20)


def turns_of(network: Network, incidents: Sequence[Incident], today: int, lags: Sequence[int]) -> list[int]:
    """The days on which a plan may have to change pace, the weightiest first.

    What happens to supply is felt a lane's days later, and waiting orders put that off by their patience. Those
    that wait for a disruption to end are served on the next day, if there is room.
    """
    ordered = sorted(
        incidents, key=lambda one: (one.disruption.kind not in ON_SUPPLY, -one.disruption.severity * one.days)
    )
    turns = [day for one in ordered if one.end > today for day in (one.start + one.days, one.start, one.end)]
    news = [max(day, today) for one in ordered if one.end > today and one.disruption.kind in ON_SUPPLY
            for day in (one.start + one.days, one.start)]  # fmt: skip
    felt = [day + lag for lag in lags for day in news]
    patience = network.settings.execution.patience_days
    ends = [one.end + lag for lag in (0, *lags) for one in ordered if one.end > today and patience]
    catching_up = [end + after for end in ends for after in (0, 1, -patience)]
    return [*turns, *felt, *(day - patience for day in (*news, *felt)), *catching_up]


def disturbed(problem: Problem, baseline: Baseline, incidents: Sequence[Incident]) -> Problem:
    """The problem with each step's mean effects of the incidents on supply and prices."""
    network, days = problem.network, problem.lengths.astype(float)
    effects = effects_of(network, incidents, problem.edges)
    if not set(effects.struck) - {"demand_factor"}:
        return problem
    problem = _with_reserves(problem, effects.operation_share.min(axis=0, initial=1) < 1)
    usual = Limits(
        problem.capacity, problem.product_capacity, problem.repair_capacity, problem.lane_capacity, problem.arc_limit
    )
    limits = under_outages(network, usual, effects, baseline, days)
    return replace(
        problem,
        capacity=limits.site,
        product_capacity=limits.operation,
        repair_capacity=limits.repair,
        lane_capacity=limits.lane,
        arc_limit=np.minimum(limits.arc, _while_running(problem, effects)),
        site_yield=problem.site_yield * effects.site_share,
        product_yield=problem.product_yield * effects.operation_share,
        **unit_costs(network, problem.edges, effects),
    )


def _with_reserves(problem: Problem, steps: Flags) -> Problem:
    """What `planned_capacity` holds back is there for the steps in which a site is out."""
    network, period = problem.network, problem.period

    def released(limit: Floats, of: Sites | Operations) -> Floats:
        is_held_back = (of.planned_capacity < of.capacity)[:, period]
        return np.where(steps & is_held_back, of.capacity[:, period] * problem.lengths / network.period_days, limit)

    site, product = released(problem.capacity, network.sites), released(problem.product_capacity, network.operations)
    return replace(problem, capacity=site, product_capacity=product)


def _while_running(problem: Problem, effects: Effects) -> Floats:
    """Limits [A, step]: nothing leaves a site that has stopped, and no claim is sent to one."""
    network, arcs = problem.network, problem.network.arcs
    stopped = np.vstack([effects.operation_share[network.nodes.operation] == 0, np.zeros(problem.demand.shape, bool)])
    blocked = stopped[arcs.origin]
    blocked[arcs.claims] |= stopped[arcs.destination[arcs.claims]]
    return np.where(blocked, 0.0, np.inf)
