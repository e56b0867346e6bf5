"""The plan that a policy starts from, and the plans of hindsight that it is measured against."""

from dataclasses import replace

import numpy as np
import pandas as pd

from optimizer.answer.tables import plan_summary
from optimizer.question.problem import Problem
from optimizer.question.solution import Solution
from optimizer.question.waiting import cut_at
from optimizer.search.planning import solve
from optimizer.search.replanning import replan
from scenarios.network import Network
from twin.policies.base import Policy
from twin.policies.builtin import Hedged
from twin.policies.outlook import turns_of, with_slack
from twin.policies.situation import lags_in_use
from twin.running.packing import Tables
from twin.studies.hedging import hedged_plan
from twin.studies.known_futures import known_problem
from twin.studies.session import Session
from twin.studies.trials import Setup, identity
from twin.world.chance.future import Future, draw_future
from twin.world.chance.incidents import foreseeable
from twin.world.chance.streams import Streams
from twin.world.plan import Baseline

_HINDSIGHT_CUTS = 4
_SOLVED_IN_FULL = 5_000  # flows; a larger future gets a replan's search for sites


def setup_for(
    session: Session,
    network: Network,
    baseline: Baseline,
    scenario: str,
    name: str,
    policy: Policy,
    detailed: bool = False,
) -> Setup:
    """A policy starts from the deterministic plan, unless it hedges."""
    plan = baseline.plan
    if isinstance(policy, Hedged):
        with session.doing(f"Hedging against {policy.futures} futures"):
            plan = hedged_plan(foreseeable(network), baseline, policy)
        if (short := plan.solution.short[np.isinf(baseline.plan.problem.shortage_cost)].sum()) >= 0.5:
            session.warn(f"The plan of {name} leaves {short:,.0f} units of the forecast short. Try more futures.")
    return Setup(network, baseline, plan, policy, scenario, name, detailed)


def hindsight(session: Session, setup: Setup, replications: range) -> pd.DataFrame:
    """The cost of the best plan for each future, if all of it were known on day 0."""
    tasks = {
        f"hindsight in {setup.scenario}, replication {number} of seed {session.seed}": number for number in replications
    }
    shared = (setup.network, setup.baseline)
    outcomes = session.runner.map(
        _hindsight, shared, tasks, study=identity(session, shared), label="Solving with hindsight"
    )
    costs = pd.concat([tables["hindsight"] for tables in outcomes], ignore_index=True)
    if stopped := int((costs.pop("status") != "optimal").sum()):
        session.warn(f"{stopped} hindsight solves stopped at a limit, so regret may be understated.")
    return costs.assign(scenario=setup.scenario)[["scenario", *costs.columns]]


def hindsight_plan(network: Network, baseline: Baseline, future: Future) -> tuple[Problem, Solution]:
    """The best plan for a future, if all of it were known on day 0."""
    first = baseline.plan
    turns = turns_of(network, future.incidents, 0, lags_in_use(network, first.timetable))
    edges = cut_at(network, 0, [*first.problem.edges.tolist(), *turns], _HINDSIGHT_CUTS)
    problem = with_slack(known_problem(network, baseline, future, edges), baseline, at_ledger_prices=True)
    # Only what is booked counts here: hindsight may keep orders waiting as freely as the operator does.
    problem = replace(problem, waiting_nudge=problem.waiting_nudge / 100)
    if problem.arc_limit.size > _SOLVED_IN_FULL:
        return problem, replan(problem, first.solution.sites_by_period)
    return problem, solve(problem, gap=max(network.settings.gap, network.settings.solver.replan_gap), physical=True)


def _hindsight(shared: tuple[Network, Baseline], replication: int) -> Tables:
    network, baseline = shared
    future = draw_future(network, Streams(network.settings.study.seed, replication))
    problem, solution = hindsight_plan(network, baseline, future)
    row = {"replication": replication, "total_cost": solution.cost, "lower_bound": solution.lower_bound}
    row |= {"profit": plan_summary(problem, solution)["profit"]} if network.has_prices else {}
    return {"hindsight": pd.DataFrame([row | {"status": solution.status}])}
