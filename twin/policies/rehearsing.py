"""A replan is rehearsed before it is put in force: the twin lives it out beside the plan in force.

The optimizer counts in steps, knows nothing of the operator's own remedies, and takes the forecast for certain. So its
plan can be the worse one. This is a rollout, in which neither plan is changed again.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from optimizer.answer.timetable import followed_by, timetable_of
from optimizer.question.problem import Problem
from optimizer.question.solution import Configuration, Solution
from scenarios.network import Floats
from twin.world.books.horizon import unit_values
from twin.world.chance.beliefs import SAMPLES, is_certain
from twin.world.chance.future import Future
from twin.world.plan.schedule import Schedule
from twin.world.simulation import rehearse
from twin.world.world import Morning, World

_LEAST_GAIN = 0.25  # of `solver.replan_gap`, as a share of the cost to come


@dataclass(frozen=True, eq=False)
class Proposal:
    problem: Problem
    solution: Solution
    committed: Floats  # [S, step], expansions that were under way already
    schedule: Schedule
    morning: Morning

    def put_in_force(self, world: World) -> None:
        chosen, periods = self.solution.configuration, slice(self.problem.period[0], self.problem.period[-1] + 1)
        sites = Configuration(chosen.open, chosen.added + self.committed).by_period(self.problem.period)
        world.estate.open[:, periods], world.estate.added[:, periods] = sites.open, sites.added
        world.assumed_incidents = list(self.morning.incidents)
        world.follow(self.schedule)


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
    return Proposal(problem, solution, committed, Schedule(world.network, timetable, problem.reserve), morning)


def best_of(world: World, proposals: Sequence[Proposal], may_keep: bool) -> tuple[Proposal | None, float]:
    """The proposal to follow, or None for the plan in force, and the saving that it is expected to book.

    The first proposal keeps to the sites in force. A proposal must gain in the expected future, and then on average
    with chance in it. New sites are tried in a few sampled futures. New flows, which a later replan can take back, are
    tried only in the one with the highest demand.
    """
    network, problem = world.network, proposals[0].problem
    least = _LEAST_GAIN * network.settings.solver.replan_gap * abs(proposals[0].solution.loss)
    trials: dict[Proposal | None, list[Rehearsal]] = {plan: [] for plan in (None, *proposals)}

    def try_out(sample: int | None) -> None:
        future = world.believed_future(sample)
        for plan, so_far in trials.items():
            so_far.append(_rehearsed(world, problem, plan, future, learning=sample is not None))

    def means(weights: Floats) -> dict[Proposal | None, Rehearsal]:
        return {plan: Rehearsal(*(weights @ np.array(so_far))) for plan, so_far in trials.items()}

    try_out(None)
    outcomes = means(np.ones(1))
    for proposal in proposals:
        if may_keep and outcomes[proposal].gain_over(outcomes[None]) <= least:
            del trials[proposal], outcomes[proposal]
    if len(trials) > 1 + (not may_keep) and not is_certain(network, world.books.day, world.believed()):
        changes_sites = any(plan is not None and plan is not proposals[0] for plan in trials)
        samples = range(SAMPLES) if changes_sites else [SAMPLES - 1]
        for sample in samples:
            try_out(sample)
        outcomes = means(np.array([SAMPLES - len(samples), *[1] * len(samples)]) / SAMPLES)
    kept = outcomes.pop(None)
    best = max(outcomes, key=lambda plan: outcomes[plan].gain_over(kept), default=None)
    if best is None or (may_keep and outcomes[best].gain_over(kept) <= least):
        return None, 0.0
    return best, float(kept.loss - outcomes[best].loss)


def _rehearsed(world: World, problem: Problem, proposal: Proposal | None, future: Future, learning: bool) -> Rehearsal:
    """Until the horizon, or the end of a plan for fewer days."""
    network, until = world.network, int(problem.edges[-1])
    trial = world.rehearsal(future, until, learning)
    if proposal is not None:
        proposal.put_in_force(trial)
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
