"""The optimizer proposes sites and capacity, given what the twin has seen.

It plans for each of the risks that cost most; for the average disruption with high demand; and with each site's
upkeep corrected by what designs with that site cost in the twin beyond their plans (after Acar, Kadipasaoglu and Day).
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from optimizer.question.problem import Problem, problem_of
from optimizer.question.solution import Configuration
from optimizer.search.planning import solve
from scenarios.errors import TwinError
from scenarios.network import Network
from scenarios.resolve import network_of
from twin.estimates.risks import Incidents, future_given
from twin.improving.designs import Design, Move
from twin.improving.judging import Judge
from twin.improving.levers import Levers
from twin.improving.moves import in_turn
from twin.improving.plans import Plans
from twin.policies.outlook import with_slack
from twin.running.packing import Tables
from twin.studies.foresight import known_problem
from twin.studies.session import Session
from twin.studies.trials import identity
from twin.world.chance.incidents import Incident
from twin.world.chance.streams import Streams

_RISKS = {True: 2, False: 6}  # by whether the case is large
_HIGH_DEMAND = 0.9  # a quantile of the futures
_LASTING = ("outage", "tariff", "freight_cost", "production_cost")  # the kinds that have an average over time
_RIDGE = 0.1


class Proposer:
    def __init__(self, session: Session, levers: Levers, plans: Plans, judge: Judge) -> None:
        self._session, self._levers, self._plans, self._judge = session, levers, plans, judge
        self._layouts: list[Configuration] = []
        self._decides = bool({"sites", "capacity"} & levers.scope.kinds) and levers.has_site_choices

    def from_risks(self, leader: Design) -> None:
        if not self._decides:
            return
        calm = self._session.case.with_settings(uncertainty={"random_demand": False, "random_returns": False})
        ordered = self._judge.futures(leader)["demand_units"]
        high = round(float(ordered.quantile(_HIGH_DEMAND) / max(ordered.mean(), 1e-9)), 3)
        busy = calm.with_changes({"table": "demand", "column": "quantity", "scale": max(high, 1.0)})
        dearest = self._judge.dearest_incidents(leader)[: _RISKS[self._levers.is_large]]
        problems = [self._surprised(network_of(calm), incidents) for incidents in dearest]
        average = _average(self._levers.network, self._judge.incidents(leader))
        self._solve([*problems, self._knowing(network_of(busy), average)], "Planning for the worst risks")

    def from_costs(self, gains: Mapping[Design, float]) -> None:
        """`gains` are against one design, from which all of these differ only in sites and capacity."""
        if not self._decides or len(gains) < 3:
            return
        share_open = np.array([self._levers.layout_in(design).open.mean(axis=1) for design in gains])
        planned = np.array([self._plans.baseline(design).plan.solution.loss for design in gains])
        sites, surprise = share_open - share_open.mean(axis=0), -np.array(list(gains.values())) - planned
        by_site = np.linalg.solve(sites.T @ sites + _RIDGE * np.eye(sites.shape[1]), sites.T @ surprise)
        problem = problem_of(self._levers.network)
        upkeep = problem.fixed_cost + np.outer(by_site, problem.lengths / problem.lengths.sum())
        self._solve([replace(problem, fixed_cost=np.maximum(upkeep, 0))], "Planning with the costs that the twin saw")

    def moves(self, leader: Design) -> list[Move]:
        return in_turn(*(self._towards(leader, layout) for layout in reversed(self._layouts)))

    def _towards(self, leader: Design, layout: Configuration) -> Iterator[Move]:
        """The proposal on top of the leader's sites, the proposal as it is, and what it adds at each site."""
        own, levers = self._levers.layout_in(leader), self._levers
        more = layout.added.sum(axis=1, keepdims=True) > own.added.sum(axis=1, keepdims=True)
        both = levers.move_to(Configuration(own.open | layout.open, np.where(more, layout.added, own.added)))
        yield from (both, levers.move_to(layout))
        for site in levers.sites:
            if move := levers.change(leader, {key: value for key, value in both.items() if key.where == site}):
                yield move

    def _surprised(self, network: Network, incidents: Incidents) -> Problem:
        """Knowing the day, a plan would build stock just before it. So it may hold no more than the first plan."""
        problem = self._knowing(network, incidents)
        room = np.minimum(problem.storage_capacity, self._levers.planned_stock()[:, None])
        return replace(problem, storage_capacity=room)

    def _knowing(self, network: Network, incidents: Incidents) -> Problem:
        baseline, future = self._plans.given.baseline, future_given(network, Streams(self._session.seed, 0), incidents)
        return with_slack(known_problem(network, baseline, future), baseline, at_ledger_prices=True)

    def _solve(self, problems: Sequence[Problem], label: str) -> None:
        tasks = {f"proposal {number}": number for number in range(len(problems))}
        study = identity(self._session, problems)
        for tables in self._session.runner.map(_layout, problems, tasks, study=study, label=label):
            if tables:
                self._layouts.append(Configuration(tables["open"].to_numpy(bool), tables["added"].to_numpy(float)))


def _layout(problems: Sequence[Problem], number: int) -> Tables:
    """The twin judges it, so it needs no proof."""
    try:
        layout = solve(problems[number], physical=True, rough=True).sites_by_period
    except TwinError:
        return {}
    return {name: pd.DataFrame(getattr(layout, name)).rename(columns=str) for name in ("open", "added")}


def _average(network: Network, futures: Sequence[Incidents]) -> Incidents:
    """Each disruption at its mean strength in these futures, from the first day to the last."""
    days, incidents = network.horizon_days, []
    for disruption in (each for each in network.disruptions if each.kind in _LASTING):
        met = [incident for future in futures for incident in future if incident.disruption.name == disruption.name]
        if strength := min(sum(incident.strength(np.arange(days)).mean() for incident in met) / len(futures), 1):
            steady = replace(disruption, severity=disruption.severity * strength, recovery_days=0)
            incidents.append(Incident(steady, 0, days, days))
    return tuple(incidents)
