"""Futures as the optimizer's problems: one with hindsight, or several to hedge against."""

from dataclasses import replace

import numpy as np
import pandas as pd

from optimizer.planning import route, solve
from optimizer.problem import Problem, problem_of
from scenarios.network import Floats, Network
from twin.policies.base import Policy
from twin.policies.builtin import Hedged
from twin.policies.outlook import disturbed
from twin.policies.situation import with_slack
from twin.studies.records import Tables
from twin.studies.session import Session
from twin.studies.trials import Setup, identity
from twin.world.future import Future, draw_future
from twin.world.plan import Baseline, Plan
from twin.world.simulation import simulate
from twin.world.streams import Streams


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
            plan = _hedged(foreseeable(network), baseline, policy)
        if (short := plan.solution.short[:, np.isinf(network.products.shortage_cost)].sum()) >= 0.5:
            session.warn(f"The plan of {name} leaves {short:,.0f} units of the forecast short. Try more futures.")
    return Setup(network, baseline, plan, policy, scenario, name, detailed)


def foreseeable(network: Network) -> Network:
    """The network with its risks alone. What is sure to strike on a set day is a test, and comes as a surprise."""
    risks = [d for d in network.disruptions if d.start_day is None or d.chance < 1]
    while len(kept := [d for d in risks if d.after in (None, *(other.row for other in risks))]) < len(risks):
        risks = kept
    return replace(network, disruptions=tuple(risks))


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
    return costs.assign(scenario=setup.scenario)[["scenario", "replication", "total_cost", "lower_bound"]]


def known_problem(network: Network, baseline: Baseline, future: Future) -> Problem:
    """The problem of a planner who knows each period's orders and disruptions, and the claims to expect of them."""

    def by_period(daily: Floats) -> Floats:
        totals = daily.reshape(network.periods, network.period_days, *network.demand.shape[:2]).sum(axis=1)
        return np.moveaxis(totals, 0, -1)

    listed = np.array([law is None for law in network.products.laws])[:, None]
    problem = problem_of(replace(network, demand=by_period(future.orders), returns=by_period(future.claims) * listed))
    if any(incident.disruption.kind in ("bad_batch", "recall") for incident in future.incidents):
        sound = replace(
            future, incidents=tuple(i for i in future.incidents if i.disruption.kind not in ("bad_batch", "recall"))
        )
        faulty, usual = (simulate(network, baseline, baseline.plan, f).books.counts["claims"] for f in (future, sound))
        extra = np.maximum(faulty - usual, 0).T.reshape(problem.returns.shape)
        problem = replace(problem, returns=problem.returns + extra)
    return disturbed(problem, baseline, future.incidents)


def _hindsight(shared: tuple[Network, Baseline], replication: int) -> Tables:
    network, baseline = shared
    future = draw_future(network, Streams(network.settings.study.seed, replication))
    problem = with_slack(known_problem(network, baseline, future), baseline, at_ledger_prices=True)
    solution = solve(problem, gap=max(network.settings.gap, network.settings.solver.replan_gap), physical=True)
    row = {"replication": replication, "total_cost": solution.cost, "lower_bound": solution.lower_bound}
    return {"hindsight": pd.DataFrame([row | {"status": solution.status}])}


def _hedged(network: Network, baseline: Baseline, policy: Hedged) -> Plan:
    from optimizer.hedging import hedge

    seed, first = network.settings.study.seed, baseline.plan
    futures = (draw_future(network, Streams(seed, number, "hedge")) for number in range(policy.futures))
    problems = [with_slack(known_problem(network, baseline, future), baseline) for future in futures]
    configuration = hedge(problems, cvar_weight=policy.cvar_weight, cvar_level=policy.cvar_level)
    strict, priced = (with_slack(first.problem, baseline, at_ledger_prices=as_booked) for as_booked in (False, True))
    solution = route(strict, configuration)
    cost = solution.cost - float((solution.short * (strict.shortage_cost - priced.shortage_cost)).sum())
    return Plan(priced, replace(solution, cost=cost, lower_bound=min(first.solution.lower_bound, cost)), first.backlog)
