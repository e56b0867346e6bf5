"""The planned network from the day of an outage on, as problems for the optimizer: what it can cover, at what cost."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from optimizer.answer.accounts import returns_of
from optimizer.answer.timetable import still_to_arrive
from optimizer.question.arrays import so_far, summed_by
from optimizer.question.problem import Problem, Today, problem_of
from optimizer.question.solution import Configuration
from optimizer.question.waiting import cut_at
from optimizer.search.planning import least_shortage, route
from scenarios.network import Floats, Ints, Network
from twin.policies.outlook import disturbed, turns_of, with_slack
from twin.policies.situation import lags_in_use
from twin.world.books.horizon import opening_goods
from twin.world.chance.effects import demand_factors
from twin.world.chance.incidents import Incident
from twin.world.network.estate import Estate
from twin.world.plan import Baseline, Plan
from twin.world.plan.schedule import first_schedule

_LEAST_CUTS = 8


class Cover:
    """From `start`, with the plan's sites, stock and goods on their way. `scheduled` incidents strike as well."""

    def __init__(self, network: Network, baseline: Baseline, start: int, scheduled: Sequence[Incident]) -> None:
        planning = network.settings.planning.model_copy(update={"single_sourcing": False, "max_co2_t": None})
        self._network = replace(network, settings=network.settings.model_copy(update={"planning": planning}))
        self._baseline, self._start, self._scheduled = baseline, start, scheduled
        plan = baseline.plan
        self._lags = lags_in_use(network, plan.timetable)
        self._arrivals = still_to_arrive(plan.problem, plan.solution, start)
        schedule = first_schedule(network, plan.timetable)
        self._safety = np.vstack([opening_goods(network, schedule).safety, schedule.node_plan["safety"][1:]])

    def holds(self, outage: Incident) -> bool:
        """Whether no more demand is missed than without the outage, if goods are rerouted at any cost."""
        problem, configuration = self._problem(outage)
        problem = replace(problem, waiting_limit=0 * problem.waiting_limit, arc_limit=self._in_time(problem))

        def short(*incidents: Incident) -> float:
            return least_shortage(disturbed(problem, self._baseline, [*self._scheduled, *incidents]), configuration)

        missed = short(outage) - 1e-8 * problem.demand.sum() - 1e-6
        return missed <= 0 or missed <= short()

    def cost(self, outages: Sequence[Incident], turns: Incident) -> float:
        """The cheapest flows' cost and lost revenue. Two are comparable if they have the same `turns`."""
        problem, configuration = self._problem(turns)
        return route(disturbed(problem, self._baseline, [*self._scheduled, *outages]), configuration).loss

    def _problem(self, tested: Incident) -> tuple[Problem, Configuration]:
        """To serve what the plan serves."""
        network, plan, start = self._network, self._baseline.plan, self._start
        turns = [turns_of(network, incidents, start, self._lags) for incidents in ([tested], self._scheduled)]
        edges = cut_at(network, start, [*turns[0][:3], *turns[1][:3], *turns[0], *turns[1]], _LEAST_CUTS)
        estate, state = Estate(network, plan.solution.sites_by_period), network.state
        delivered = plan.problem.orders - plan.solution.short - np.diff(plan.solution.waiting, axis=1, prepend=0)
        demand = _per_step(plan, delivered.clip(0), edges) * demand_factors(network, self._scheduled, edges)
        state = replace(state, stock=self._stock(start), in_transit=self._arrivals, backlog=0 * state.backlog)
        problem = problem_of(network, edges, Today(state, estate.open[:, start // network.period_days], demand))
        storage = np.maximum(problem.storage_capacity, self._by_site(state.stock)[:, None])
        for incident in self._scheduled:  # it comes as a surprise, so no stock is built for it
            if incident.start > start and incident.disruption.kind in ("outage", "demand_surge"):
                storage[:, edges[1:] == incident.start] = self._by_site(self._stock(incident.start))[:, None] + 1e-6
        problem = replace(
            with_slack(problem, self._baseline, at_ledger_prices=True),
            returns=_per_step(plan, planned_returns(plan), edges),
            claim_share=np.zeros(problem.claim_share.shape),
            storage_capacity=storage,
            built=estate.built[:, problem.period],
        )
        return problem, Configuration(estate.open[:, problem.period], np.zeros(problem.built.shape))

    def _stock(self, day: int) -> Floats:
        """On hand [N] in the morning."""
        planned = self._baseline.plan.timetable.stock[day - 1] if day else self._network.state.stock
        return planned.clip(0) + self._safety[day]

    def _by_site(self, by_node: Floats) -> Floats:
        return summed_by(self._network.node_site, len(self._network.sites.names), by_node)

    def _in_time(self, problem: Problem) -> Floats:
        """Limits [A, step] by which nothing reaches a market later than promised, or than it usually does."""
        network, plan, delivery = self._network, self._baseline.plan, self._network.arcs.delivery
        planned, market = (
            _per_step(plan, plan.solution.flow[delivery], problem.edges),
            network.arcs.destination[delivery],
        )
        usual = np.full((len(network.nodes.place), problem.steps), network.settings.execution.delivery_promise_days)
        np.maximum.at(usual, market, problem.days[delivery] * (planned > 0))
        limit = problem.arc_limit.copy()
        limit[delivery] = np.where(problem.days[delivery] > usual[market], 0.0, limit[delivery])
        return limit


def planned_returns(plan: Plan) -> Floats:
    """The claims [K, step] that the plan collects."""
    return (returns_of(plan.problem, plan.solution.short) - plan.solution.uncollected).clip(0)


def _per_step(plan: Plan, planned: Floats, edges: Ints) -> Floats:
    return np.diff(so_far(planned, plan.problem.edges, edges), axis=1).clip(0)
