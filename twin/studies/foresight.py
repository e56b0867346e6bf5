"""Futures as the optimizer's problems: one with hindsight, or several to hedge against."""

from dataclasses import replace

import numpy as np
import pandas as pd

from optimizer.answer.tables import plan_summary
from optimizer.question.leeway import timeless
from optimizer.question.problem import Problem, Today, problem_of
from optimizer.question.solution import Configuration
from optimizer.question.waiting import cut_at, running_before
from optimizer.search.planning import route, solve
from optimizer.search.replanning import replan
from optimizer.search.two_stage import Risk
from scenarios.network import Floats, Ints, Network
from twin.policies.base import Policy
from twin.policies.builtin import Hedged
from twin.policies.outlook import disturbed, turns_of, with_slack
from twin.policies.situation import is_large, lags_in_use
from twin.running.packing import Tables
from twin.studies.session import Session
from twin.studies.trials import Setup, identity
from twin.world.chance.future import Future, draw_future
from twin.world.chance.streams import Streams
from twin.world.plan import Baseline, Plan
from twin.world.simulation import simulate

_HINDSIGHT_CUTS = 4
_SOLVED_IN_FULL = 5_000  # flows; a larger future gets a replan's search for sites
_TRIALS, _FEWER_TRIALS = 8, 6  # futures in the twin for each one that the hedge is solved for; in a large network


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
        if (short := plan.solution.short[np.isinf(baseline.plan.problem.shortage_cost)].sum()) >= 0.5:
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
    return costs.assign(scenario=setup.scenario)[["scenario", *costs.columns]]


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


def _hindsight(shared: tuple[Network, Baseline], replication: int) -> Tables:
    network, baseline = shared
    future, first = draw_future(network, Streams(network.settings.study.seed, replication)), baseline.plan
    turns = turns_of(network, future.incidents, 0, lags_in_use(network, first.timetable))
    edges = cut_at(network, 0, [*first.problem.edges.tolist(), *turns], _HINDSIGHT_CUTS)
    problem = with_slack(known_problem(network, baseline, future, edges), baseline, at_ledger_prices=True)
    # Only what is booked counts here: hindsight may keep orders waiting as freely as the operator does.
    problem = replace(problem, waiting_nudge=problem.waiting_nudge / 100)
    if problem.arc_limit.size > _SOLVED_IN_FULL:
        solution = replan(problem, first.solution.sites_by_period)
    else:
        solution = solve(problem, gap=max(network.settings.gap, network.settings.solver.replan_gap), physical=True)
    row = {"replication": replication, "total_cost": solution.cost, "lower_bound": solution.lower_bound}
    row |= {"profit": plan_summary(problem, solution)["profit"]} if network.has_prices else {}
    return {"hindsight": pd.DataFrame([row | {"status": solution.status}])}


def _hedged(network: Network, baseline: Baseline, policy: Hedged) -> Plan:
    """The optimizer proposes sites for the sampled futures, and the twin, which foresees nothing, chooses."""
    from optimizer.search.hedging import hedge

    seed, risk = network.settings.study.seed, Risk(policy.cvar_weight, policy.cvar_level)
    trials = _FEWER_TRIALS if is_large(network) else _TRIALS
    futures = [draw_future(network, Streams(seed, number, "hedge")) for number in range(policy.futures * trials)]
    losses = _losses(network, baseline, baseline.plan, futures)
    worst = [
        futures[number] for number in np.argsort(-losses, kind="stable")[:: trials // 2][: max(policy.futures // 4, 1)]
    ]
    best, least, tried = baseline.plan, risk.of(losses), [baseline.plan.solution.configuration]
    for sample in (futures[: policy.futures], [*worst, *futures[: len(worst)]]):
        problems = [_unforeseen(network, baseline, future) for future in sample]
        sites = hedge(problems, cvar_weight=policy.cvar_weight, cvar_level=policy.cvar_level)
        if not any(np.array_equal(sites.open, one.open) and np.allclose(sites.added, one.added) for one in tried):
            tried.append(sites)
            plan = _through(baseline, sites)
            if (measure := risk.of(_losses(network, baseline, plan, futures))) < least:
                best, least = plan, measure
    return best


def _unforeseen(network: Network, baseline: Baseline, future: Future) -> Problem:
    """A future in which no more stock than the forecast calls for is built for an incident before it strikes."""
    problem, planned = with_slack(known_problem(network, baseline, future), baseline), baseline.plan.solution.stock
    storage = problem.storage_capacity.copy()
    for incident in future.incidents:
        if step := int(np.searchsorted(problem.edges, incident.start, side="right")) - 1:
            storage[:, step - 1] = np.minimum(storage[:, step - 1], planned[:, step - 1].sum())
    problem = replace(problem, storage_capacity=storage)
    # In a large network the lanes' days are left to the twin, as they would make the search many times as long.
    return timeless(replace(problem, waiting_limit=0 * problem.waiting_limit)) if is_large(network) else problem


def _through(baseline: Baseline, sites: Configuration) -> Plan:
    """The plan for the forecast through these sites."""
    first = baseline.plan
    problem = replace(with_slack(first.problem, baseline), waiting_limit=first.problem.waiting_limit)
    solution = route(problem, sites)
    return Plan(problem, replace(solution, lower_bound=min(first.solution.lower_bound, solution.cost)))


def _losses(network: Network, baseline: Baseline, plan: Plan, futures: list[Future]) -> Floats:
    return np.array([simulate(network, baseline, plan, future).books.loss for future in futures])
