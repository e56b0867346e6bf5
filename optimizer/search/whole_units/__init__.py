"""Plans in whole units: choose the sites on a tight relaxation, and then make its flows whole."""

from dataclasses import replace

import numpy as np

from optimizer.model.formulation import Formulation, formulate
from optimizer.search.siting import choose_sites
from optimizer.search.whole_units.rounding import choices_of, made_whole
from optimizer.search.whole_units.search import search
from optimizer.solver.gateway import run, run_exactly
from optimizer.solver.limits import Limits
from optimizer.solver.program import Outcome

__all__ = ["solve_in_whole_units"]

_LONG, _FIRST_GAP = 7, 0.001  # from this many steps, start with a continuous plan at this gap
_FOR_SITES = 0.9  # of the time limit
_LAST_SECONDS = 2.0  # past the deadline, to finish a plan whose sites were found in time


def solve_in_whole_units(formulation: Formulation, limits: Limits) -> Outcome:
    """A solution of the formulation's program, with a bound that holds for all of it."""
    best = _from_continuous_plan(formulation, limits.lasting(limits.seconds_left / 2))
    for_sites = limits.lasting(_FOR_SITES * limits.seconds_left)
    relaxed = _choose_sites(formulation, for_sites, best.cost)
    out_of_time = not for_sites.seconds_left
    if relaxed.bound == np.inf:
        return Outcome("infeasible", bound=np.inf)
    if relaxed.x is not None:
        last_call = limits.lasting(max(limits.seconds_left, _LAST_SECONDS))
        best = min(best, made_whole(formulation, relaxed, last_call), key=lambda outcome: outcome.cost)
    if _proven(best, relaxed.bound, limits.gap):
        return replace(best, status="optimal", bound=relaxed.bound)
    if out_of_time:
        return replace(best, status="time_limit", bound=relaxed.bound)
    return _search_whole_program(formulation, replace(best, bound=relaxed.bound), limits)


def _search_whole_program(formulation: Formulation, known: Outcome, limits: Limits) -> Outcome:
    """For when rounding the flows costs more than the gap, or the best sites have no whole flows at all."""
    full = run_exactly(formulation.program, limits, start=known.x)
    if full.x is None and known.x is not None:
        return replace(known, status="time_limit")
    best, bound = min(full, known, key=lambda outcome: outcome.cost), max(full.bound, known.bound)
    return replace(best, status="optimal" if _proven(best, bound, limits.gap) else full.status, bound=bound)


def _from_continuous_plan(formulation: Formulation, limits: Limits) -> Outcome:
    """A first plan for a long horizon, where the search is slow to reach one. Its cost is no bound: shares round."""
    problem, rules = formulation.problem, formulation.shape.rules
    if problem.steps < _LONG or limits.solver != "highs" or rules.single_sourcing:
        return Outcome("time_limit")
    continuous = formulate(problem, replace(rules, whole_units=False, as_printed=False))
    limits = replace(limits, gap=max(limits.gap, _FIRST_GAP))
    continuous, plan = choose_sites(continuous, limits)
    if plan.x is None:
        return Outcome("time_limit")
    x = formulation.with_sites(continuous.configuration(plan.x))
    x[formulation.columns("flow")] = continuous.values(plan.x, "flow")
    bound = plan.cost * continuous.units.money / formulation.units.money
    return made_whole(formulation, replace(plan, x=x, bound=bound), limits)


def _choose_sites(formulation: Formulation, limits: Limits, to_beat: float) -> Outcome:
    """Whole choices with flows that may be fractional."""
    if limits.solver == "highs" and not formulation.shape.rules.single_sourcing:
        return search(formulation, limits, to_beat)
    return run(formulation.program.with_integers(choices_of(formulation)), replace(limits, gap=limits.gap / 2))


def _proven(plan: Outcome, bound: float, gap: float) -> bool:
    return plan.x is not None and plan.cost - bound <= max(gap, 1e-11) * abs(plan.cost)
