"""Plans in whole units: choose the sites on a tight relaxation, and then make its flows whole."""

from dataclasses import replace

import numpy as np

from optimizer.formulation import Formulation
from optimizer.gateway import run, run_exactly
from optimizer.limits import Limits
from optimizer.program import Outcome
from optimizer.whole_units.rounding import choices_of, made_whole
from optimizer.whole_units.search import search

__all__ = ["solve_in_whole_units"]

_FOR_SITES = 0.8  # of the time limit
_LAST_SECONDS = 2.0  # past the deadline, to finish a plan whose sites were found in time


def solve_in_whole_units(formulation: Formulation, limits: Limits) -> Outcome:
    """A solution of the formulation's program, with a bound that holds for all of it."""
    relaxed = _choose_sites(formulation, limits.lasting(_FOR_SITES * limits.seconds_left))
    if relaxed.bound == np.inf:
        return Outcome("infeasible", bound=np.inf)
    best = Outcome("time_limit")
    if relaxed.x is not None:
        last_call = limits.lasting(max(limits.seconds_left, _LAST_SECONDS))
        best = made_whole(formulation, relaxed, last_call)
    if _proven(best, relaxed.bound, limits.gap):
        return replace(best, status="optimal", bound=relaxed.bound)

    # What rounding still costs exceeds the gap, so the solver must search the whole program.
    full = run_exactly(formulation.program, limits, start=best.x)
    if full.x is None and best.x is not None:
        full = Outcome("time_limit", bound=full.bound if full.bound < np.inf else -np.inf)
    best, bound = min(full, best, key=lambda outcome: outcome.cost), max(full.bound, relaxed.bound)
    return replace(best, status="optimal" if _proven(best, bound, limits.gap) else full.status, bound=bound)


def _choose_sites(formulation: Formulation, limits: Limits) -> Outcome:
    """Whole choices with flows that may be fractional."""
    if limits.solver == "highs" and not formulation.shape.rules.single_sourcing:
        return search(formulation, limits)
    return run(formulation.program.with_integers(choices_of(formulation)), replace(limits, gap=limits.gap / 2))


def _proven(plan: Outcome, bound: float, gap: float) -> bool:
    return plan.x is not None and plan.cost - bound <= max(gap, 1e-11) * abs(plan.cost)
