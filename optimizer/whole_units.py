"""Plans in whole units: choose the sites with continuous flows, then make the flows whole."""

from dataclasses import replace

import numpy as np

from optimizer.formulation import Formulation
from optimizer.gateway import Limits, run
from optimizer.program import Outcome


def solve_in_whole_units(formulation: Formulation, limits: Limits) -> Outcome:
    """A solution of the formulation's program, with a bound that holds for all of it."""
    program = formulation.program
    names = [name for name in ("open", "expand", "source") if name in formulation.template.columns]
    choices = np.concatenate([formulation.columns(name).ravel() for name in names])
    relaxed = run(program.with_integers(choices), replace(limits, gap=limits.gap / 2))
    if relaxed.x is None:
        return relaxed
    chosen = program.fixed(choices, np.round(relaxed.x[choices]))
    whole = run(chosen, replace(limits, gap=limits.gap / 4).lasting(max(limits.seconds_left, 5.0)))
    if whole.x is not None and whole.cost - relaxed.bound <= limits.gap * abs(whole.cost):
        return replace(whole, status="optimal", bound=relaxed.bound)
    full = run(program, limits, start=whole.x)
    best = full if full.cost <= whole.cost else whole
    return replace(best, status=full.status, bound=max(full.bound, relaxed.bound))
