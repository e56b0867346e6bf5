"""The optimizer's problem for the rest of the horizon, as the planner sees it this morning."""

from dataclasses import replace

import numpy as np

from optimizer.problem import Problem, problem_of
from scenarios.network import Floats, Ints, State
from twin.policies.outlook import demand_factors, disturbed, settled_shares
from twin.world.graph import total_by
from twin.world.plan import Baseline
from twin.world.state import World

_MUST_MEET = 100  # times the cost of a lost sale, where the case allows no shortage


def problem_today(world: World, level: Floats) -> Problem:
    """`level` [M, P, T] is the expected demand over the case's forecast."""
    network, day, first = world.network, world.books.day, world.books.period
    edges = np.array([day, *(np.arange(first + 1, network.periods + 1) * network.period_days)])
    believed = [incident.as_believed(day) for incident in world.begun]
    demand = network.demand * level
    demand[..., first:] *= demand_factors(network, believed, edges)
    running = (world.estate.open if day % network.period_days else world.estate.before)[:, first]
    today = replace(network, demand=demand, sites=replace(network.sites, existing=running), state=_state(world))

    problem = with_slack(problem_of(today, edges), world.baseline)
    problem = replace(
        problem,
        returns=problem.returns + world.installed.expected_between(edges),
        opening_stock=problem.opening_stock * (running & world.estate.open[:, first])[:, None],
        lane_limit=np.minimum(problem.lane_limit, _ramp_limits(world, edges)),
    )
    return disturbed(problem, world.baseline, believed, lagged=True)


def with_slack(problem: Problem, baseline: Baseline, *, at_ledger_prices: bool = False) -> Problem:
    """The problem with a price on each thing that chance may make impossible, so that it always has a plan."""
    network, lost = problem.network, baseline.lost_sale_cost
    must_meet = np.isinf(network.products.shortage_cost) & (not at_ledger_prices)
    operations, back = network.operations, network.lanes.is_return
    bench = operations.repair_cost + operations.remanufacture_cost + operations.remanufacture_depreciation
    dearest_claim = 2 * network.lanes.cost[back].max(axis=(0, 2), initial=0) + bench.max(axis=(0, 2))
    return replace(
        problem,
        shortage_cost=(lost * np.where(must_meet, _MUST_MEET, 1))[:, None] * network.discount[problem.period],
        uncollected_cost=lost + 2 * dearest_claim + network.products.scrap_cost,
        discard_cost=operations.holding_cost.max(axis=(0, 2)) * problem.steps + lost * 1e-4,  # dearer than keeping
    )


def _state(world: World) -> State:
    graph, uncollected = world.graph, world.aftersales.uncollected.lots
    by_market = (len(world.network.markets), graph.products, 1)
    in_transit, stock = world.network.state.in_transit, world.goods.position - np.maximum(world.cover, 0)
    if in_transit is not None:
        stock -= in_transit[..., world.books.day : world.network.horizon_days].sum(axis=2).ravel()
    return State(
        stock=np.maximum(stock, 0).reshape(-1, graph.products),
        in_transit=in_transit,
        backlog=world.orders.waiting.reshape(by_market),
        open_claims=total_by(uncollected.node - graph.site_nodes, uncollected.units, graph.market_nodes).reshape(
            by_market
        ),
        installed_base=np.zeros(by_market),
        projects=world.network.state.projects,
    )


def _ramp_limits(world: World, edges: Ints) -> Floats:
    """Limits [L, P, step] on the lanes to a site, which cannot get much more within a lead time than is on its way.

    The limit is the site's, not the lane's, since the operator may have turned to another source already.
    """
    network, schedule = world.network, world.sourcing.schedule
    lanes, sites, plan = network.lanes, len(network.sites.names), schedule.plan
    settled = settled_shares(network, edges)
    step, supply = edges[:-1] // network.period_days - plan.problem.period[0], settled.any(axis=(1, 2))
    planned = total_by(lanes.destination[supply], plan.rate(plan.solution.flow[supply]), sites)[..., step]
    lead = np.maximum(schedule.lead_days[step[0]], 1).reshape(sites, -1, 1)
    rate = np.maximum(planned, world.goods.pipeline.reshape(lead.shape) / lead)
    limit = rate[np.minimum(lanes.destination, sites - 1)] * np.diff(edges) / np.maximum(settled, 0.25)
    return np.where(settled > 0.25, limit, np.inf)
