"""A future as the optimizer's problem, for a planner who knows all of it."""

from dataclasses import replace

import numpy as np

from optimizer.question.problem import Problem, Today, problem_of
from optimizer.question.waiting import running_before
from scenarios.network import Floats, Ints, Network
from twin.policies.outlook import disturbed
from twin.world.chance.future import Future
from twin.world.plan import Baseline
from twin.world.simulation import simulate


def known_problem(network: Network, baseline: Baseline, future: Future, edges: Ints | None = None) -> Problem:
    """The problem of a planner who knows each step's orders and disruptions, and the claims to expect of them."""
    edges = baseline.plan.problem.edges if edges is None else edges

    def by_step(daily: Floats) -> Floats:
        return np.add.reduceat(daily, edges[:-1], axis=0).T

    problem = problem_of(network, edges, Today(network.state, network.sites.existing, by_step(future.orders)))
    period, share = problem.period, problem.lengths / network.period_days
    listed = network.returns.sum(axis=1, keepdims=True) > 0
    returns = problem.returns + listed * (by_step(future.claims) - network.returns[:, period] * share)
    if any(incident.disruption.kind in ("bad_batch", "recall") for incident in future.incidents):
        sound = replace(
            future, incidents=tuple(i for i in future.incidents if i.disruption.kind not in ("bad_batch", "recall"))
        )
        faulty, usual = (simulate(network, baseline, baseline.plan, f).books.counts["claims"] for f in (future, sound))
        returns += np.maximum(faulty - usual, 0).T[:, period] * share
    ran_before, runs_if_open = running_before(network)
    problem = replace(problem, returns=returns.clip(0), ran_before=ran_before, runs_if_open=runs_if_open)
    return disturbed(problem, baseline, future.incidents)
