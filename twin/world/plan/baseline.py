"""A plan as the twin uses it, and what is fixed for all futures by the first plan."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from optimizer.answer.accounts import activity_of
from optimizer.answer.prices import full_costs
from optimizer.answer.timetable import Timetable, timetable_of
from optimizer.question.arrays import summed_by
from optimizer.question.losses import booked_for_a_lost_sale
from optimizer.question.problem import Problem
from optimizer.question.rules import as_solved
from optimizer.question.solution import Solution
from scenarios.network import Floats, Ints

_IDLE = 1e-9


@dataclass(frozen=True, eq=False)
class Plan:
    problem: Problem
    solution: Solution

    @cached_property
    def timetable(self) -> Timetable:
        return timetable_of(self.problem, self.solution)

    def rate(self, quantities: Floats) -> Floats:
        """Quantities [..., step] for one day of each step."""
        return quantities / self.problem.lengths

    def __reduce__(self) -> tuple[type, tuple[Problem, Solution]]:
        return Plan, (self.problem, self.solution)  # the timetable is far larger, and quick to work out again


class Baseline:
    """The yardsticks that the first plan sets. They are the same for every policy, so that all face the same world."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        problem, rules = as_solved(plan.problem, plan.solution)
        network, activity = problem.network, activity_of(problem, rules, plan.solution)
        sites, operations = network.sites, network.operations
        load, kind = plan.rate(activity.load), sites.is_plant + 2 * sites.is_supplier
        self.normal_load = _busiest(load, 3 * operations.product + kind[operations.site])  # [O]
        self.normal_site_load = _busiest(summed_by(operations.site, len(kind), load * problem.capacity_use), kind)
        self.normal_flow = _normal_flow(plan)  # [A]
        self.full_cost = full_costs(plan.problem, plan.solution)  # [P]
        self.bought_share = np.zeros(len(self.full_cost))  # [P] of the case's own opening stock, which is charged

    @property
    def lost_sale_cost(self) -> Floats:
        """What the twin books [P] for a lost sale, besides its price."""
        return booked_for_a_lost_sale(self.plan.problem.network, self.full_cost)


def _busiest(load: Floats, kind: Ints) -> Floats:
    """Each row's highest daily load. An idle one is as able as the busiest of its kind."""
    busiest, of_kind = load.max(axis=1), np.zeros(kind.max(initial=0) + 1)
    np.maximum.at(of_kind, kind, busiest)
    return np.where(busiest > _IDLE, busiest, of_kind[kind])


def _normal_flow(plan: Plan) -> Floats:
    """What each arc is expected to carry on a busy day: its market's whole volume, or else the plan's flow."""
    problem, network = plan.problem, plan.problem.network
    arcs, sites, rate = network.arcs, network.nodes.at_sites, plan.rate(plan.solution.flow)
    normal = rate.max(axis=1)
    for run in (arcs.supply, arcs.onward):  # an idle lane could bring it all
        inflow = summed_by(arcs.destination[run], sites, rate[run]).max(axis=1)
        normal[run] = np.where(normal[run] > _IDLE, normal[run], inflow[arcs.destination[run]])
    normal[arcs.delivery] = plan.rate(problem.orders).max(axis=1)[arcs.destination[arcs.delivery] - sites]
    normal[arcs.collection] = plan.rate(problem.returns).max(axis=1)[arcs.origin[arcs.collection] - sites]
    return normal
