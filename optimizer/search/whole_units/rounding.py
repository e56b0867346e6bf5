"""From whole sites with fractional flows to a plan in whole units."""

from dataclasses import replace

import numpy as np

from optimizer.model.formulation import Formulation
from optimizer.solver.gateway import run_exactly
from optimizer.solver.limits import Limits
from optimizer.solver.program import Outcome, Program
from scenarios.network import Floats, Ints

_WHOLE = 1e-6
_NODES = 500


def choices_of(formulation: Formulation) -> Ints:
    """The columns of the yes-or-no decisions."""
    names = [name for name in ("open", "expand", "source") if name in formulation.template.columns]
    return np.concatenate([formulation.columns(name).ravel() for name in names])


def if_whole(program: Program, x: Floats) -> Floats | None:
    """The solution without the solver's noise, if it is whole already and stays feasible without that noise."""
    rounded = np.where(program.integer, np.round(x), x)
    if np.abs(rounded - x).max() > _WHOLE:
        return None
    activity = program.matrix @ rounded
    return rounded if np.maximum(activity - program.row_upper, program.row_lower - activity).max() <= _WHOLE else None


def made_whole(formulation: Formulation, relaxed: Outcome, limits: Limits) -> Outcome:
    """Whole flows through the same sites. It looks further from the fractional flows only while the gap is open."""
    assert relaxed.x is not None
    program, x, choices = formulation.program, relaxed.x, choices_of(formulation)
    if (whole := if_whole(program, x)) is not None:
        return Outcome("optimal", whole, program.value(whole))
    same_sites = program.fixed(choices, np.round(x[choices]))
    flow = formulation.columns("flow")
    same_lanes = same_sites.fixed(flow[x[flow] < _WHOLE], 0)
    best = Outcome("node_limit")
    for near in (same_lanes, same_sites):
        found = run_exactly(near, replace(limits, gap=limits.gap / 4, nodes=_NODES), start=best.x)
        best = min(best, found, key=lambda outcome: outcome.cost)
        if best.x is not None and best.cost - relaxed.bound <= limits.gap * best.cost:
            break
    return best
