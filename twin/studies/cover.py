"""The planned network from the day of an outage on, as problems for the optimizer: what it can cover, at what cost."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from optimizer.planning import route
from optimizer.problem import Problem, problem_of
from optimizer.solution import Configuration
from optimizer.transit import short_in_time
from scenarios.network import Flags, Floats, Ints, Network
from twin.policies.outlook import demand_factors, disturbed
from twin.policies.situation import with_slack
from twin.world.estate import Estate
from twin.world.graph import total_by
from twin.world.incidents import Incident
from twin.world.plan import Baseline, Plan
from twin.world.schedule import Schedule

_MOST_CHAINS = 12
_PRICES = [field.name for field in fields(Problem) if field.name.endswith(("_cost", "_depreciation", "duty"))]


class Cover:
    """From `start`, with the plan's sites and stock. The `scheduled` incidents strike beside those that are tested."""

    def __init__(self, network: Network, baseline: Baseline, start: int, scheduled: Sequence[Incident]) -> None:
        planning = network.settings.planning.model_copy(update={"single_sourcing": False})
        self._network = replace(network, settings=network.settings.model_copy(update={"planning": planning}))
        self._baseline, self._start, self._scheduled = baseline, start, scheduled
        self._schedule = Schedule(network, baseline.graph, baseline.plan)
        self._supply = ~network.lanes.is_return & (network.lanes.destination < len(network.sites.names))
        self._lags = _lags(network, baseline.plan, self._supply)

    def holds(self, outage: Incident) -> bool:
        """Whether no more demand is missed than without the outage, if goods are rerouted at any cost."""
        problem, configuration = self._problem([outage], self._lags)
        free: dict[str, Any] = {name: np.zeros(getattr(problem, name).shape) for name in _PRICES}
        prices = {"shortage_cost": free["shortage_cost"] + 1, "uncollected_cost": free["uncollected_cost"] + 10}
        problem = replace(problem, **free | prices)

        def short(*incidents: Incident) -> float:
            return short_in_time(self._in_time(problem, [*self._scheduled, *incidents]), configuration)

        missed = short(outage) - 1e-9 * problem.demand.sum() - 1e-6
        return missed <= 0 or missed <= short()

    def cost(self, outages: Sequence[Incident], turns: Incident) -> float:
        """The cost of the cheapest flows, which take no time. Costs are comparable if they have the same `turns`."""
        problem, configuration = self._problem([turns], np.zeros(1, dtype=np.int64))
        problem = with_slack(problem, self._baseline, at_ledger_prices=True)
        return route(disturbed(problem, self._baseline, [*self._scheduled, *outages]), configuration).cost

    def _problem(self, tested: Sequence[Incident], lags: Ints) -> tuple[Problem, Configuration]:
        """To serve what the plan serves, in steps that end with periods, and `lags` after each turn of events."""
        network, plan = self._network, self._baseline.plan
        turns = [day for i in (*tested, *self._scheduled) for day in (i.start, i.start + i.days, i.end)]
        days = np.append(np.add.outer(turns, lags), np.arange(network.periods + 1) * network.period_days)
        edges = np.unique(np.clip(days, self._start, network.horizon_days))
        problem, estate = problem_of(network, edges), Estate(network, plan.solution.configuration)
        served = self._per_step(np.maximum(plan.problem.demand - plan.solution.short, 0), edges)
        storage = problem.storage_capacity.copy()
        for incident in self._scheduled:  # it comes as a surprise, so no stock is built for it
            if incident.start > self._start and incident.disruption.kind in ("outage", "demand_surge"):
                storage[:, edges[1:] == incident.start] = self._stock(incident.start).sum(axis=1, keepdims=True) + 1e-6
        problem = replace(
            problem,
            demand=served * demand_factors(network, self._scheduled, edges),
            returns=self._per_step(planned_returns(plan), edges),
            claim_share=np.zeros(problem.claim_share.shape),
            opening_stock=self._stock(self._start),
            storage_capacity=storage,
            built=estate.built[:, problem.period],
        )
        return problem, Configuration(estate.open[:, problem.period], np.zeros(problem.built.shape))

    def _stock(self, day: int) -> Floats:
        return self._schedule.on_hand(day).reshape(self._network.state.stock.shape)

    def _per_step(self, planned: Floats, edges: Ints) -> Floats:
        return self._baseline.plan.rate(planned)[..., edges[:-1] // self._network.period_days] * np.diff(edges)

    def _in_time(self, problem: Problem, incidents: Sequence[Incident]) -> Problem:
        """No more than planned reaches a site within a lane's days, or a market later than promised."""
        network, edges, supply = self._network, problem.edges, self._supply[:, None, None]
        lanes, planned = network.lanes, self._per_step(self._baseline.plan.solution.flow, edges)
        days = lanes.days[..., problem.period]
        usual = np.full((len(network.places), *days.shape[1:]), network.settings.execution.delivery_promise_days)
        np.maximum.at(usual, lanes.destination, days * (planned > 0))
        late = (days > usual[lanes.destination]) & (lanes.destination >= len(network.sites.names))[:, None, None]
        departure = edges[:-1] - days
        limit = np.where(late | (supply & (departure < self._start)), planned, problem.lane_limit)
        if network.state.in_transit is not None:  # the case says what is on its way on day 0
            limit[supply & (departure < 0)] = 0
        struck = disturbed(replace(problem, lane_limit=limit), self._baseline, incidents, patient=False)
        room = np.minimum(limit, self._supply_room(edges, departure, incidents))
        return replace(struck, lane_limit=np.where(supply, room, struck.lane_limit))

    def _supply_room(self, edges: Ints, departure: Ints, incidents: Sequence[Incident]) -> Floats:
        """What a lane to a site can bring [L, P, step], given the outages on the day on which its goods must leave."""
        lanes, share = self._network.lanes, np.ones(departure.shape)
        for incident in incidents:
            if (outage := incident.disruption).kind == "outage":
                places = np.append(outage.sites, np.zeros_like(outage.markets))
                then, now = (outage.severity * incident.strength(day) for day in (departure, edges[:-1]))
                stopped = places[lanes.origin, None, None] & (then >= 1)
                stopped |= places[lanes.destination, None, None] & (now >= 1)
                share *= 1 - np.maximum(then * outage.lanes[:, None, None], stopped) * outage.products[:, None]
        return np.where(share < 1, share * self._baseline.normal_flow[..., None] * np.diff(edges), np.inf)


def planned_returns(plan: Plan) -> Floats:
    """The claims [M, P, period] that the plan collects."""
    lanes, sites = plan.problem.network.lanes, len(plan.problem.network.sites.names)
    collects = lanes.origin >= sites
    return total_by(lanes.origin[collects] - sites, plan.solution.flow[collects], len(plan.problem.demand))


def _lags(network: Network, plan: Plan, supply: Flags) -> Ints:
    """The days after which news reaches a site: those of each lane, and a spread of those of up to three in a row."""
    lanes, used = network.lanes, np.append(plan.solution.configuration.open.any(axis=1), False)
    live = supply & used[np.minimum(lanes.origin, len(used) - 1)] & used[np.minimum(lanes.destination, len(used) - 1)]
    legs = {
        (int(lanes.origin[lane]), int(lanes.destination[lane]), int(days))
        for lane in np.flatnonzero(live)
        for days in np.unique(lanes.days[lane][lanes.allowed[lane]])
    }
    single, ends, longer = {0, *(days for *_, days in legs)}, {leg[1:] for leg in legs}, set[int]()
    for _ in range(2):
        ends = {(to, so_far + days) for site, so_far in ends for origin, to, days in legs if origin == site}
        longer |= {days for _, days in ends} - single
    spread = np.unique(np.linspace(0, len(longer) - 1, min(len(longer), _MOST_CHAINS)).round().astype(int))
    return np.array([*single, *np.array(sorted(longer))[spread]], dtype=np.int64)
