"""A new plan from a changed state, which keeps the sites in force unless changing them pays."""

import time
from dataclasses import replace

import numpy as np

from optimizer.checker import check
from optimizer.columns import site_values
from optimizer.formulation import formulate
from optimizer.gateway import LEAN, run
from optimizer.merging import Buckets, forced_changes, merged, possible_changes
from optimizer.planning import limits_of, route
from optimizer.problem import Problem
from optimizer.rules import rules_of
from optimizer.solution import Configuration, Solution


def replan(problem: Problem, in_force: Configuration, *, lookahead: int | None = None) -> Solution:
    started = time.monotonic()
    kept = route(problem, in_force)
    gap = problem.network.settings.solver.replan_gap
    values = site_values(problem, in_force)
    starts = (values["opened"] | values["closed"] | values["expand"]).any(axis=0) | forced_changes(problem)
    starts[np.flatnonzero(possible_changes(problem)[:lookahead])[:3]] = starts[0] = True
    buckets = Buckets(np.flatnonzero(starts), problem.steps)
    formulation = formulate(merged(problem, buckets), rules_of(problem, physical=True))
    outcome = run(formulation.program, replace(limits_of(problem, gap), options=LEAN, nodes=50))
    if outcome.x is not None:
        changed = route(problem, buckets.spread(formulation.configuration(outcome.x)))
        if kept.cost - changed.cost > gap * kept.cost:
            check(problem, changed)
            kept = replace(changed, saving=kept.cost - changed.cost)
    return replace(kept, seconds=time.monotonic() - started)
