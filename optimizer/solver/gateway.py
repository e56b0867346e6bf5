"""The one way to have a program solved."""

from dataclasses import replace

import numpy as np

from optimizer.solver.highs import Session
from optimizer.solver.limits import Limits, Options
from optimizer.solver.linear import solve_once
from optimizer.solver.program import Outcome, Program, compact
from scenarios.network import Floats

LEAN: Options = {
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_heuristic_effort": 0.0,
    "mip_pscost_minreliable": 0,
}
"""For programs with few whole variables and many flows, where heuristics cost more than they find."""

_LAST_SECONDS = 2.0  # past the deadline, to finish a plan that was found in time


def run(program: Program, limits: Limits, start: Floats | None = None) -> Outcome:
    """Solve a program. `start` is a feasible solution to begin from."""
    smaller = compact(program)
    if smaller.contradictory:
        return Outcome("infeasible", bound=np.inf)
    if not len(smaller.columns):
        cost = smaller.program.offset
        return smaller.restored(Outcome("optimal", np.zeros(0), cost, cost, np.zeros(0)))
    if limits.solver != "highs":
        from optimizer.solver.other_solvers import run_by_name  # Pyomo's solver plug-ins are slow to import

        return smaller.restored(run_by_name(smaller.program, limits))
    if not smaller.program.integer.any():
        return smaller.restored(solve_once(smaller.program, limits))
    session = Session(smaller.program, limits)
    if start is not None:
        session.start_from(start[smaller.columns])
    return smaller.restored(session.solve())


def run_exactly(program: Program, limits: Limits, start: Floats | None = None) -> Outcome:
    """As `run`, but whole variables are exactly whole: a site that is one millionth open can pass real goods."""
    outcome = run(program, limits, start)
    for tolerance in (1e-9, None):
        if outcome.x is None or np.abs((whole := outcome.x[program.integer]) - whole.round()).max(initial=0) < 1e-12:
            break
        last_call = limits.lasting(max(limits.seconds_left, _LAST_SECONDS))
        exact = run(program.fixed(program.integer, whole.round()), last_call)
        no_worse = exact.cost <= outcome.cost + 1e-9 * abs(outcome.cost)
        if exact.x is not None and (no_worse or tolerance is None or outcome.status != "optimal"):
            return replace(outcome, x=exact.x, cost=exact.cost)
        if tolerance is not None:
            stricter = replace(limits, options={**limits.options, "mip_feasibility_tolerance": tolerance})
            outcome = run(program, stricter, exact.x)
    return outcome
