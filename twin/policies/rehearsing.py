"""A replan is rehearsed before it is put in force: the twin lives it out beside the plan in force.

The optimizer counts in steps, knows nothing of the operator's own remedies, and takes the forecast for certain. So its
plan can be the worse one. This is a rollout, in which neither plan is changed again.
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
from twin.world.chance.beliefs import SAMPLES, is_certain
from twin.world.chance.future import Future
from twin.world.simulation import rehearse
from twin.world.world import Morning, World

_LEAST_GAIN = 0.25  # of `solver.replan_gap`, as a share of the cost to come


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

    def gain_over(self, other: "Rehearsal") -> float:
        """Better service is no gain by itself, but worse service is taken off one."""
        return other.loss + other.excess - self.loss - self.excess - max(self.exposure - other.exposure, 0.0)


def proposal_of(world: World, morning: Morning, problem: Problem, solution: Solution, committed: Floats) -> Proposal:
    timetable = timetable_of(problem, solution)
    if problem.edges[-1] < world.network.horizon_days:
        timetable = followed_by(timetable, world.schedule.timetable, world.network)
    return Proposal(problem, solution, committed, timetable, morning)


def best_of(world: World, proposals: Sequence[Proposal], may_keep: bool) -> tuple[Proposal | None, float]:
    """The proposal to follow, or None for the plan in force, and the saving that it is expected to book.

    A proposal must gain in the expected future, and then on average in a few sampled ones.
    """
    network, problem, expected = world.network, proposals[0].problem, world.believed_future()
    least = _LEAST_GAIN * network.settings.solver.replan_gap * abs(proposals[0].solution.loss)
    kept = [_rehearsed(world, problem, None, expected, learning=False)]
    tried = {proposal: [_rehearsed(world, problem, proposal, expected, learning=False)] for proposal in proposals}
    if may_keep:
        tried = {proposal: own for proposal, own in tried.items() if own[0].gain_over(kept[0]) > least}
    if len(tried) > (not may_keep) and not is_certain(network, world.books.day, expected.incidents):
        futures = [world.believed_future(number) for number in range(SAMPLES)]
        kept, *others = (
            [_rehearsed(world, problem, plan, future, learning=True) for future in futures] for plan in (None, *tried)
        )
        tried = dict(zip(tried, others, strict=True))
    means = {proposal: Rehearsal(*np.mean(own, axis=0)) for proposal, own in tried.items()}
    usual = Rehearsal(*np.mean(kept, axis=0))
    best = max(means, key=lambda proposal: means[proposal].gain_over(usual), default=None)
    if best is None or (may_keep and means[best].gain_over(usual) <= least):
        return None, 0.0
    return best, float(usual.loss - means[best].loss)


def _rehearsed(world: World, problem: Problem, proposal: Proposal | None, future: Future, learning: bool) -> Rehearsal:
    """Until the horizon, or until the last goods that a plan for fewer days sends have landed."""
    network, trial = world.network, world.rehearsal(future, learning)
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
