"""A replan is rehearsed before it is put in force: the twin lives it out in the future that the planner expects.

The optimizer counts in steps and knows nothing of the operator's own remedies, so its plan can be the worse one.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from optimizer.answer.timetable import Timetable, followed_by, timetable_of
from optimizer.question.problem import Problem
from optimizer.question.solution import Configuration, Solution
from scenarios.network import Floats
from twin.world.books.horizon import unit_values
from twin.world.simulation import rehearse
from twin.world.world import Morning, World

_LEAST_GAIN = 1e-4  # of the cost to come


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
        world.assumed_incidents = list(self.morning.incidents)
        world.follow(self.timetable, self.problem.reserve)


class Rehearsal(NamedTuple):
    """What a plan comes to, from this morning on."""

    loss: float  # the booked cost less the revenue
    excess: float  # the penalty on CO2 beyond the cap
    exposure: float  # what waiting orders and missing safety stock cost beyond the ledger

    @property
    def total(self) -> float:
        return self.loss + self.excess + self.exposure


def proposal_of(world: World, morning: Morning, problem: Problem, solution: Solution, committed: Floats) -> Proposal:
    timetable = timetable_of(problem, solution)
    if problem.edges[-1] < world.network.horizon_days:
        timetable = followed_by(timetable, world.schedule.timetable, world.network)
    return Proposal(problem, solution, committed, timetable, morning)


def best_of(world: World, proposals: Sequence[Proposal], may_keep: bool) -> tuple[Proposal | None, float]:
    """The proposal to follow, or None for the plan in force, and the saving that it is expected to book.

    A proposal must gain on the whole, and may not buy its service with the ledger's money.
    """
    problem, least = proposals[0].problem, _LEAST_GAIN * abs(proposals[0].solution.loss)
    kept = _rehearsed(world, problem, None)
    tried = {proposal: _rehearsed(world, problem, proposal) for proposal in proposals}
    if may_keep:
        tried = {
            proposal: own
            for proposal, own in tried.items()
            if own.total < kept.total - least and own.loss + own.excess < kept.loss + kept.excess + least
        }
    if not tried:
        return None, 0.0
    best = min(tried, key=lambda proposal: tried[proposal].total)
    return best, kept.loss - tried[best].loss


def _rehearsed(world: World, problem: Problem, proposal: Proposal | None) -> Rehearsal:
    """Until the horizon, or until the last goods that a plan for fewer days sends have landed."""
    network, trial = world.network, world.rehearsal()
    if proposal is not None:
        proposal.put_in_force(trial)
    until = min(int(problem.edges[-1] + problem.days[network.arcs.supply].max(initial=0)), network.horizon_days)
    books = rehearse(trial, until).books
    loss = books.loss - (_left_in_hand(trial, until) if until < network.horizon_days else 0.0)
    over = max(books.co2_t - problem.co2_limit, 0.0)
    return Rehearsal(loss, over * problem.excess_co2_nudge, trial.state.clock["exposure"].item())


def _left_in_hand(world: World, day: int) -> float:
    """The value of the goods, and of the waiting orders. Those that supply can never catch up with count as lost."""
    network, s, sites = world.network, world.state, world.network.nodes.at_sites
    goods = (s.nodes["stock"] + s.nodes["dock"])[:sites] + s.calendar["landing"][:sites, day:].sum(axis=1)
    margin = network.price[:, day // network.period_days] - s.nodes["usual_cost"][sites:]
    orders = np.where(s.nodes["spare_rate"][sites:] > 0, margin, -world.books.lost_sale_cost)
    value = unit_values(world.baseline.plan).on_hand[:-1].sum(axis=0) @ goods + orders @ s.markets["waiting"]
    return float(value * network.discount[day // network.period_days])
