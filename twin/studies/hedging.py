"""The first plan of the policy `hedged`: the sites that do best over sampled futures."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from optimizer.answer.checker import check
from optimizer.question.leeway import timeless
from optimizer.question.problem import Problem
from optimizer.question.site_rules import possible_states
from optimizer.question.solution import Configuration
from optimizer.search.planning import route
from optimizer.search.two_stage import Risk
from scenarios.errors import TwinError
from scenarios.network import Floats, Network
from twin.policies.builtin import Hedged
from twin.policies.outlook import with_slack
from twin.policies.situation import is_large
from twin.studies.known_futures import known_problem
from twin.world.chance.future import Future, draw_future
from twin.world.chance.streams import Streams
from twin.world.plan import Baseline, Plan
from twin.world.simulation import simulate

_TRIALS, _FEWER_TRIALS = 8, 6  # futures in the twin for each one that the hedge is solved for; in a large network


def hedged_plan(network: Network, baseline: Baseline, policy: Hedged) -> Plan:
    """The optimizer proposes sites for the sampled futures, and the twin, which foresees nothing, chooses.

    A proposal must beat the first plan by a standard error of their paired difference, or it may be luck.
    """
    from optimizer.search.hedging import hedge

    seed, risk = network.settings.study.seed, Risk(policy.cvar_weight, policy.cvar_level)
    trials = _FEWER_TRIALS if is_large(network) else _TRIALS
    futures = [draw_future(network, Streams(seed, number, "hedge")) for number in range(policy.futures * trials)]
    unhedged = _losses(network, baseline, baseline.plan, futures)
    dearest = np.argsort(-unhedged, kind="stable")[:: trials // 2][: max(policy.futures // 4, 1)]
    worst = [futures[number] for number in dearest]
    best, least, tried = baseline.plan, risk.of(unhedged), [baseline.plan.solution.configuration]
    for sample in (futures[: policy.futures], [*worst, *futures[: len(worst)]]):
        problems = [_unforeseen(network, baseline, future) for future in sample]
        proposed = hedge(problems, cvar_weight=policy.cvar_weight, cvar_level=policy.cvar_level)
        for sites in _standing(problems[0], baseline.plan.solution.configuration, proposed):
            if any(np.array_equal(sites.open, one.open) and np.allclose(sites.added, one.added) for one in tried):
                continue
            tried.append(sites)
            if (plan := _through(baseline, sites)) is None:
                continue
            losses = _losses(network, baseline, plan, futures)
            doubt = np.std(losses - unhedged) / np.sqrt(len(losses))
            if (measure := risk.of(losses)) < min(least, risk.of(unhedged) - doubt):
                best, least = plan, measure
    return best


def _standing(problem: Problem, planned: Configuration, proposed: Configuration) -> Iterator[Configuration]:
    """The proposed sites, with each backup open for as long as the risk stands.

    A risk is the same in every period, and a few futures say nothing about when it strikes. So a site that runs beyond
    the first plan runs on to the horizon: from its first chance, or else from when the proposal opens it, since
    there may be less at stake before then.
    """
    can_open = possible_states(problem.was_open, vars(problem))[0]
    beyond = proposed.open & ~planned.open
    yield Configuration(proposed.open | (can_open & beyond.any(axis=1, keepdims=True)), proposed.added)
    yield Configuration(proposed.open | (can_open & np.logical_or.accumulate(beyond, axis=1)), proposed.added)


def _unforeseen(network: Network, baseline: Baseline, future: Future) -> Problem:
    """A future in which no more stock than the forecast calls for is built for an incident before it strikes.

    Sites close only where the first plan closes them, or they would follow the dates of the sampled incidents.
    """
    problem, first = with_slack(known_problem(network, baseline, future), baseline), baseline.plan.solution
    storage = problem.storage_capacity.copy()
    for incident in future.incidents:
        if step := int(np.searchsorted(problem.edges, incident.start, side="right")) - 1:
            storage[:, step - 1] = np.minimum(storage[:, step - 1], first.stock[:, step - 1].sum())
    closes = np.column_stack([problem.was_open, first.configuration.open[:, :-1]]) & ~first.configuration.open
    problem = replace(problem, storage_capacity=storage, may_stop=problem.may_stop & (closes | ~problem.may_open))
    # In a large network the lanes' days are left to the twin, as they would make the search many times as long.
    return timeless(replace(problem, waiting_limit=0 * problem.waiting_limit)) if is_large(network) else problem


def _through(baseline: Baseline, sites: Configuration) -> Plan | None:
    """The plan for the forecast through these sites, unless they break a rule of the case."""
    first = baseline.plan
    problem = replace(with_slack(first.problem, baseline), waiting_limit=first.problem.waiting_limit)
    solution = route(problem, sites)
    try:
        check(problem, solution)
    except TwinError:
        return None
    return Plan(problem, replace(solution, lower_bound=min(first.solution.lower_bound, solution.cost)))


def _losses(network: Network, baseline: Baseline, plan: Plan, futures: list[Future]) -> Floats:
    return np.array([simulate(network, baseline, plan, future).books.loss for future in futures])
