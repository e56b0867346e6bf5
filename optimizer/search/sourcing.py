"""Flows through given sites when each market takes its goods from one site."""

from dataclasses import replace

import numpy as np

from optimizer.model.formulation import Formulation
from optimizer.question.arrays import summed_by
from optimizer.solver.gateway import LEAN, run, run_exactly
from optimizer.solver.limits import Limits
from optimizer.solver.program import Outcome

_NODES = 200


def with_single_sources(formulation: Formulation, limits: Limits) -> Outcome:
    """The linear program splits few markets, so only theirs are left to choose. All are, if that finds no plan."""
    program, sources = formulation.program, formulation.columns("source")
    shared = run(program.with_integers(), limits)
    if shared.x is None:
        return shared
    shape = formulation.shape
    delivered = formulation.values(shared.x, "flow")[shape.deliveries]
    used = summed_by(shape.link_of[: len(delivered)], len(sources), delivered) > 0
    likely = run_exactly(program.fixed(sources[~used], 0), replace(limits, nodes=_NODES, options=LEAN))
    if likely.x is not None and likely.cost - shared.cost <= limits.gap * abs(likely.cost):
        return replace(likely, status="optimal", bound=shared.cost)
    nodes = None if likely.x is None else _NODES
    every = run_exactly(program, replace(limits, nodes=nodes, options=LEAN), start=likely.x)
    best = likely if likely.cost < every.cost else every
    return replace(best, status=every.status, bound=float(np.maximum(every.bound, shared.cost)))
