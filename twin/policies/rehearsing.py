"""A replan is rehearsed before it is put in force: the twin lives it out in the future that the planner expects.

The optimizer counts in steps and knows nothing of the operator's own remedies, so its plan can be the worse one.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from optimizer.answer.timetable import Timetable, followed_by, timetable_of
from optimizer.question.problem import Problem
from optimizer.question.solution import Configuration, Solution
from scenarios.costs import standard_costs
from scenarios.network import Floats
from twin.policies.situation import is_large
from twin.world.simulation import rehearse
from twin.world.world import Morning, World

_AS_GOOD = 1e-4  # of the cost to come: a fresh plan that is no worse than this replaces the old one
_NEARLY = 0.002


@dataclass(frozen=True, eq=False)
class Proposal:
    problem: Problem
    solution: Solution
    committed: Floats  # [S, step], expansions that were under way already
    timetable: Timetable
    morning: Morning

    def put_in_force(self, world: World) -> None:
        chosen, periods = self.solution.configuration, slice(self.problem.period[0], self.problem.period[-1] + 1)
        sites = Configuration(chosen.open, chosen.added + self.committed).by_period(self.problem.period)
        world.estate.open[:, periods], world.estate.added[:, periods] = sites.open, sites.added
        world.assumed_level, world.assumed_incidents = self.morning.level, list(self.morning.incidents)
        world.follow(self.timetable, self.problem.reserve)


def proposal_of(world: World, morning: Morning, problem: Problem, solution: Solution, committed: Floats) -> Proposal:
    timetable = timetable_of(problem, solution)
    if problem.edges[-1] < world.network.horizon_days:
        timetable = followed_by(timetable, world.schedule.timetable, world.network)
    return Proposal(problem, solution, committed, timetable, morning)


def best_of(world: World, proposals: Sequence[Proposal], may_keep: bool) -> Proposal | None:
    """None if the plan in force does better than any."""
    if len(proposals) == 1 and (not may_keep or is_large(world.network) and _is_routine(proposals[0])):
        return proposals[0]
    problem = proposals[0].problem
    losses = [_rehearsed(world, problem, proposal) for proposal in proposals]
    if may_keep and _rehearsed(world, problem, None) < min(losses) - _AS_GOOD * abs(proposals[0].solution.loss):
        return None
    return proposals[int(np.argmin(losses))]


def _is_routine(proposal: Proposal) -> bool:
    """New flows that serve nearly every order leave the operator nothing to mend."""
    problem, solution = proposal.problem, proposal.solution
    missed = (
        solution.short.sum()
        + solution.dip.sum()
        + (solution.waiting.max(axis=1) - problem.backlog.sum(axis=1)).clip(0).sum()
    )
    return bool(missed <= _NEARLY * problem.demand.sum())


def _rehearsed(world: World, problem: Problem, proposal: Proposal | None) -> float:
    trial = world.rehearsal()
    if proposal is not None:
        proposal.put_in_force(trial)
    network, until = world.network, int(problem.edges[-1])
    books = rehearse(trial, until).books
    loss = books.loss + max(books.co2_t - problem.co2_limit, 0.0) * problem.excess_co2_nudge
    if until < network.horizon_days:  # both go on with the same plan, so only the goods in hand differ
        books.day, worth = until, standard_costs(network, network.periods - 1).nodes.sum(axis=0)
        then = trial.morning()
        loss -= worth @ (then.stock + then.arrivals.sum(axis=1)) * problem.discount[-1]
    return float(loss)
