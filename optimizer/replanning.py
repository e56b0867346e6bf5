"""A new plan from a changed state, which keeps the sites in force unless changing them pays."""

import time
from dataclasses import replace

import numpy as np

from optimizer.answers import answer
from optimizer.columns import site_values
from optimizer.formulation import formulate
from optimizer.gateway import run
from optimizer.limits import Limits, limits_of
from optimizer.merging import Buckets, buckets_of, first_chances, forced_changes, merged, possible_changes, upheavals
from optimizer.planning import route, solve
from optimizer.problem import Problem
from optimizer.regions import in_regions
from optimizer.rules import rules_of
from optimizer.siting import resized, stakes_of
from optimizer.solution import Configuration, Solution
from optimizer.tree import Tree
from scenarios.errors import InfeasibleError

_BUCKETS = 3
_FEW_FLOWS = 2_000  # a model this small is searched quickly as it is
_NODES = 20  # in a round
_ROUNDS = 15
_NEAR_ENOUGH = 0.005  # no further round is searched for a share of the cost as small as this
_PROMISE = 0.75  # the share of the least saving that sites must show with merged steps, to be priced in full


def replan(problem: Problem, in_force: Configuration, *, lookahead: int | None = None) -> Solution:
    """Continuous flows for all steps, with new sites only if they save more than `solver.replan_gap` of the cost.

    Sites may change in the first `lookahead` steps; after that, only as `in_force` already has them change. The search
    for sites proves nothing: the solution's bound is for the flows through its sites.
    """
    started, limits = time.monotonic(), limits_of(problem)
    least_saving = problem.network.settings.solver.replan_gap
    try:
        best = kept = route(problem, in_force)
    except InfeasibleError:
        return solve(_within(problem, in_force, lookahead), gap=least_saving, physical=True)
    problem = _within(problem, in_force, lookahead)
    if possible_changes(problem).any() and (sites := _promising_sites(problem, in_force, least_saving, limits)):
        changed = _priced(problem, sites, limits)
        if changed is not None and kept.cost - changed.cost > max(least_saving, 1e-9) * abs(kept.cost):
            best = replace(changed, saving=kept.cost - changed.cost)
    if not limits.seconds_left:
        warning = "A replan stopped at its time limit, so another run may decide differently."
        best = replace(best, status="time_limit", warnings=(*best.warnings, warning))
    return replace(best, seconds=time.monotonic() - started)


def _within(problem: Problem, in_force: Configuration, lookahead: int | None) -> Problem:
    """Beyond the look-ahead, allow only the changes that are planned or forced."""
    if lookahead is None:
        return problem
    planned, soon = site_values(problem, in_force), np.arange(problem.steps) < lookahead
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
    if problem.lane_limit.size > _FEW_FLOWS:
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
    count = max(_BUCKETS, _FEW_FLOWS * problem.steps // max(problem.lane_limit.size, 1))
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
