"""A new plan from a changed state, which keeps the sites in force unless changing them pays."""

import time
from dataclasses import replace

import numpy as np

from optimizer.answer.answers import answer
from optimizer.model.columns import site_values
from optimizer.model.formulation import formulate
from optimizer.question.problem import Problem
from optimizer.question.rules import rules_of
from optimizer.question.solution import Configuration, Solution
from optimizer.search.merging import (
    Buckets,
    buckets_of,
    first_chances,
    forced_changes,
    merged,
    possible_changes,
    upheavals,
)
from optimizer.search.planning import route, solve
from optimizer.search.regions import in_regions
from optimizer.search.siting import resized, stakes_of
from optimizer.solver.gateway import run
from optimizer.solver.limits import Limits, limits_of
from optimizer.solver.tree import Tree
from scenarios.errors import InfeasibleError, TimeLimitError

_BUCKETS = 3
_FEW_FLOWS = 2_000  # a model this small is searched quickly as it is
_NODES = 20  # in a round
_ROUNDS = 15
_NEAR_ENOUGH = 0.005  # no further round is searched for a share of the cost as small as this
_PROMISE = 0.75  # the share of the least saving that sites must show with merged steps, to be priced in full


def replan(problem: Problem, in_force: Configuration, *, lookahead: int | None = None) -> Solution:
    """Continuous flows for all steps, through the sites in force or through `better_sites`."""
    started, in_force = time.monotonic(), in_force.by_step(problem.period)
    try:
        kept = route(problem, in_force)
    except InfeasibleError:
        return solve(
            _within(problem, in_force, lookahead), gap=problem.network.settings.solver.replan_gap, physical=True
        )
    return replace(better_sites(problem, kept, lookahead) or kept, seconds=time.monotonic() - started)


def better_sites(problem: Problem, kept: Solution, lookahead: int | None = None) -> Solution | None:
    """A plan with other sites than those `kept`, if one saves more than `solver.replan_gap` of the cost.

    Sites may change in the first `lookahead` periods; after that, only as they already do. The search for sites proves
    nothing: the solution's bound is for the flows through its sites.
    """
    limits, least_saving = limits_of(problem), problem.network.settings.solver.replan_gap
    # New sites must pay without making customers wait any more than they have to now.
    problem = replace(_within(problem, kept.configuration, lookahead), waiting_limit=kept.waiting, dip_limit=kept.dip)
    if not possible_changes(problem).any():
        return None
    sites = _promising_sites(problem, kept.configuration, least_saving, limits)
    changed = None if sites is None else _priced(problem, sites, limits)
    if not limits.seconds_left:
        raise TimeLimitError("The search for sites ran out of time. Raise solver.time_limit_s.")
    if changed is None or (saving := _saving(problem, kept, changed)) <= max(least_saving, 1e-9) * abs(kept.loss):
        return None
    return replace(changed, saving=saving)


def _saving(problem: Problem, kept: Solution, changed: Solution) -> float:
    """Demand that must be met counts at its nudge. Other nudges can spoil a saving, but not make one."""
    insisted = float(((kept.short - changed.short) * problem.shortage_nudge).sum())
    return kept.loss - changed.loss + min(kept.nudges - changed.nudges, insisted)


def _within(problem: Problem, in_force: Configuration, lookahead: int | None) -> Problem:
    """Beyond the look-ahead, allow only the changes that are planned or forced."""
    if lookahead is None:
        return problem
    planned, soon = site_values(problem, in_force), problem.period - problem.period[0] < lookahead
    return replace(
        problem,
        may_start=problem.may_start & (soon | planned["opened"] | problem.must_open),
        may_stop=problem.may_stop & (soon | planned["closed"] | ~problem.may_open),
        expansion_limit=np.where(soon | planned["expand"], problem.expansion_limit, 0.0),
    )


def _promising_sites(
    problem: Problem, in_force: Configuration, least_saving: float, limits: Limits
) -> Configuration | None:
    """The best sites of a short search with merged steps, which looks only where the saving could be enough."""
    buckets, rules = _buckets(problem, in_force), replace(rules_of(problem, physical=True), single_sourcing=False)
    small = merged(problem, buckets)
    if problem.arc_limit.size > _FEW_FLOWS:
        small = in_regions(small)
    kept = run(formulate(small, rules, buckets.gathered(in_force)).program, replace(limits, solver="highs"))

    formulation, sites = formulate(small, rules), None
    tree = Tree(formulation.program, stakes_of(formulation), limits)
    tree.cutoff = kept.cost * (1 - _PROMISE * least_saving)
    for _ in range(_ROUNDS):
        for found in tree.solutions(_NODES):
            assert found.x is not None
            sites = buckets.spread(formulation.configuration(found.x))
            tree.cutoff = found.cost * (1 - least_saving / 4)
        if tree.bound >= tree.cutoff * (1 - _NEAR_ENOUGH):
            break
    return sites


def _buckets(problem: Problem, in_force: Configuration) -> Buckets:
    planned = site_values(problem, in_force)
    required = (planned["opened"] | planned["closed"] | planned["expand"]).any(axis=0) | forced_changes(problem)
    count = max(_BUCKETS, _FEW_FLOWS * problem.steps // max(problem.arc_limit.size, 1))
    return buckets_of(problem, count, required | first_chances(problem, most=3) | upheavals(problem, most=1))


def _priced(problem: Problem, sites: Configuration, limits: Limits) -> Solution | None:
    rules = rules_of(problem, physical=True)
    formulation, outcome = resized(problem, replace(rules, single_sourcing=False), sites, limits)
    if outcome.x is None:
        return None
    solution = None if rules.single_sourcing else answer(problem, formulation, outcome, time.monotonic())
    try:
        return solution or route(problem, formulation.configuration(outcome.x))
    except InfeasibleError:
        return None
