"""From what a solver found to a checked solution, or to the error that says why there is none."""

import time
from dataclasses import replace

import numpy as np

from optimizer.checker import check
from optimizer.formulation import Formulation
from optimizer.limits import limits_of
from optimizer.problem import Problem
from optimizer.program import Outcome
from optimizer.shortfall import infeasible
from optimizer.solution import Configuration, Solution
from scenarios.errors import TwinError


def answer(
    problem: Problem,
    formulation: Formulation,
    outcome: Outcome,
    started: float,
    *,
    physical: bool = True,
    given: Configuration | None = None,
) -> Solution:
    """`given` is the configuration, if it was not the optimizer's choice."""
    if outcome.status in ("infeasible", "cut_off"):
        raise infeasible(formulation.problem, formulation.shape.rules, given, limits_of(problem))
    if outcome.x is None:
        seconds = problem.network.settings.solver.time_limit_s
        raise TwinError(f"No plan was found within {seconds:g} s. Raise solver.time_limit_s, or use fewer periods.")
    x = outcome.x if given else formulation.settled(outcome.x)
    cost = formulation.program.value(x)
    solution = Solution(
        configuration=given or formulation.configuration(x),
        make=formulation.values(x, "make"),
        flow=formulation.values(x, "flow"),
        stock=formulation.values(x, "stock"),
        discarded=formulation.values(x, "discarded"),
        short=formulation.values(x, "short"),
        uncollected=formulation.values(x, "uncollected"),
        status=outcome.status,
        cost=cost,
        lower_bound=min(max(outcome.bound, 0.0), cost),
        seconds=0.0,
        physical=physical,
    )
    check(problem, solution, sites_given=given is not None)
    warnings = _warnings(problem, formulation.problem, solution)
    return replace(solution, warnings=warnings, seconds=time.monotonic() - started)


def _warnings(given: Problem, planned: Problem, solution: Solution) -> tuple[str, ...]:
    warnings = []
    if solution.status != "optimal":
        limit = solution.status.replace("_", " ")
        warnings.append(f"The solver stopped at its {limit}. The plan is within {solution.gap:.3%} of the best.")
    if planned is not given:
        for name in ("demand", "returns", "opening_stock", "receipts"):
            before, after = getattr(given, name), getattr(planned, name)
            if not np.allclose(before, after, rtol=0, atol=1e-9):
                totals = f"{before.sum():,.1f} in all became {after.sum():,.0f}"
                warnings.append(f"Planning in whole units rounded {name.replace('_', ' ')}: {totals}.")
    return tuple(warnings)
