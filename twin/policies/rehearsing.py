"""A replan is rehearsed before it is put in force: the twin lives it out in the future that the planner expects.

The optimizer counts in steps and knows nothing of the operator's own remedies, so its plan can be the worse one.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from optimizer.answer.timetable import Timetable
from optimizer.question.problem import Problem
from optimizer.question.solution import Configuration, Solution
from scenarios.network import Floats
from twin.world.simulation import rehearse
from twin.world.world import Morning, World

_AS_GOOD = 1e-4  # of the cost to come: a fresh plan that is no worse than this replaces the old one


@dataclass(frozen=True, eq=False)
class Proposal:
    problem: Problem
    solution: Solution
    committed: Floats  # [S, step], expansions that were under way already
    timetable: Timetable
    morning: Morning

    def put_in_force(self, world: World) -> None:
        chosen, first = self.solution.configuration, self.problem.period[0]
        sites = Configuration(chosen.open, chosen.added + self.committed).by_period(self.problem.period)
        world.estate.open[:, first:], world.estate.added[:, first:] = sites.open, sites.added
        world.assumed_level, world.assumed_incidents = self.morning.level, list(self.morning.incidents)
        world.follow(self.timetable, self.problem.reserve)


def best_of(world: World, proposals: Sequence[Proposal], may_keep: bool) -> Proposal | None:
    """None if the plan in force does better than any."""
    if len(proposals) == 1 and not may_keep:
        return proposals[0]
    problem = proposals[0].problem
    losses = [_rehearsed(world, problem, proposal) for proposal in proposals]
    if may_keep and _rehearsed(world, problem, None) < min(losses) - _AS_GOOD * abs(proposals[0].solution.loss):
        return None
    return proposals[int(np.argmin(losses))]


def _rehearsed(world: World, problem: Problem, proposal: Proposal | None) -> float:
    trial = world.rehearsal()
    if proposal is not None:
        proposal.put_in_force(trial)
    books = rehearse(trial).books
    excess_co2 = max(books.co2_t - problem.co2_limit, 0.0)
    return float(books.total_cost - books.revenue.sum() + excess_co2 * problem.excess_co2_nudge)
