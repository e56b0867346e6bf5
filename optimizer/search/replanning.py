"""A new plan from a changed state, which keeps the sites in force unless changing them pays."""

import time
from dataclasses import replace

import numpy as np

from optimizer.answer.answers import answer
from optimizer.model.columns import site_values
from optimizer.model.formulation import formulate
from optimizer.question.leeway import timeless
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
from scenarios.network import Floats

_BUCKETS, _MOST_BUCKETS = 3, 12
_FEW_FLOWS = 2_000  # a model this small is searched quickly as it is
_NODES = 20  # in a round
_ROUNDS = 5
_NEAR_ENOUGH = 0.005  # no further round is searched for a share of the cost as small as this
_PROMISE = 0.75  # the share of the least saving that sites must show with merged steps, to be priced in full


def replan(problem: Problem, in_force: Configuration, *, lookahead: int | None = None) -> Solution:
    """Continuous flows for all steps, through the sites in force or through others that pay."""
    started, in_force = time.monotonic(), in_force.by_step(problem.period)
    try:
        kept = route(problem, in_force)
    except InfeasibleError:
        return solve(
            _within(problem, in_force, lookahead), gap=problem.network.settings.solver.replan_gap, physical=True
        )
    sites = promising_sites(problem, in_force, lookahead)
    changed = None if sites is None else if_it_pays(problem, kept, sites)
    return replace(changed or kept, seconds=time.monotonic() - started)


def promising_sites(problem: Problem, in_force: Configuration, lookahead: int | None = None) -> Configuration | None:
    """The best sites of a short search with merged steps, which looks only where the saving could be enough.

    Sites may change in the first `lookahead` periods; after that, only as `in_force` already has them change.
    """
    limits, least_saving = limits_of(problem), problem.network.settings.solver.replan_gap
    problem = _within(problem, in_force, lookahead)
    if not possible_changes(problem).any():
        return None
    buckets, rules = _buckets(problem, in_force), replace(rules_of(problem, physical=True), single_sourcing=False)
    small = merged(replace(problem, waiting_limit=np.minimum(problem.waiting_limit, _owed(problem))), buckets)
    promise = _PROMISE
    if problem.arc_limit.size > _FEW_FLOWS:  # without the lanes' days a change looks better than it is
        small, promise = timeless(in_regions(small)), 1.0

    formulation, sites = formulate(small, rules), None
    tree = Tree(formulation.program, stakes_of(formulation), limits)
    if in_force.added.any():  # the tree would resize those expansions
        kept = run(formulate(small, rules, buckets.gathered(in_force)).program, replace(limits, solver="highs")).cost
    else:
        kept = tree.cost_of(formulation.with_sites(buckets.gathered(in_force)))
    tree.cutoff = kept * (1 - promise * least_saving)
    for _ in range(_ROUNDS):
        for found in tree.solutions(_NODES):
            assert found.x is not None
            sites = buckets.spread(formulation.configuration(found.x))
            tree.cutoff = found.cost * (1 - least_saving / 4)
        if tree.bound >= tree.cutoff * (1 - _NEAR_ENOUGH):
            break
    if tree.timed_out:
        raise TimeLimitError("The search for sites ran out of time. Raise solver.time_limit_s.")
    return sites


def _owed(problem: Problem) -> Floats:
    """The orders [K, 1] that wait today. New sites may take their time to clear them, but may not add to them."""
    return problem.backlog.sum(axis=1, keepdims=True)


def if_it_pays(problem: Problem, kept: Solution, sites: Configuration) -> Solution | None:
    """The plan through these sites, if it saves more than `solver.replan_gap` of the cost. Its bound is for its flows.

    It must do so without making customers wait any more than they have to now. A switch of source opens a gap in
    supply, so if that costs sales, the sites that it closes are also tried with one more turn to run.
    """
    limits, least = limits_of(problem), max(problem.network.settings.solver.replan_gap, 1e-9) * abs(kept.loss)
    as_now = np.minimum(problem.waiting_limit, np.maximum(_owed(problem), kept.waiting.max(axis=1, keepdims=True)))
    problem = replace(problem, waiting_limit=as_now, dip_limit=kept.dip)
    plans = [_priced(problem, sites, limits)]
    if problem.is_timed and (plans[0] is None or _saving(problem, kept, plans[0]) <= least):
        overlapping = _closing_later(problem, kept.configuration, sites)
        plans += [] if overlapping is None else [_priced(problem, overlapping, limits)]
    saved = [replace(plan, saving=_saving(problem, kept, plan)) for plan in plans if plan is not None]
    return saved[-1] if saved and saved[-1].saving > least else None


def _closing_later(problem: Problem, in_force: Configuration, sites: Configuration) -> Configuration | None:
    """Sites that are newly closed as others open run on until the longest lane of those is full."""
    before = np.column_stack([problem.was_open, sites.open[:, :-1]])
    opened, network, running = sites.open & ~before & ~in_force.open, problem.network, sites.open.copy()
    supply, limits = network.arcs.supply, network.settings.planning
    if limits.max_open_plants or limits.max_open_warehouses or limits.max_changes_per_period:
        return None
    ends = [network.node_site[end[supply]] for end in (network.arcs.origin, network.arcs.destination)]
    for new, step in np.argwhere(opened):
        lanes = ((ends[0] == new) | (ends[1] == new)) & sites.open[ends[0], step] & sites.open[ends[1], step]
        full = problem.edges[step] + problem.days[supply, step][lanes].max(initial=0)
        for site in np.flatnonzero((before & ~sites.open & in_force.open)[:, step]):
            stops = np.flatnonzero(problem.may_stop[site] & (problem.edges[:-1] >= full))
            during = slice(step, stops[0] if len(stops) else None)
            running[site, during] |= problem.may_open[site, during].all()
    return None if np.array_equal(running, sites.open) else Configuration(running, sites.added)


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


def _buckets(problem: Problem, in_force: Configuration) -> Buckets:
    planned = site_values(problem, in_force)
    required = (planned["opened"] | planned["closed"] | planned["expand"]).any(axis=0) | forced_changes(problem)
    count = min(max(_BUCKETS, _FEW_FLOWS // max(len(problem.arc_limit), 1)), _MOST_BUCKETS)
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
