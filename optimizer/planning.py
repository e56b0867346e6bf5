"""The plan: sites and flows together, or flows alone."""

import time
from dataclasses import replace

import numpy as np

from optimizer.checker import check
from optimizer.formulation import Formulation, formulate
from optimizer.gateway import LEAN, Limits, run
from optimizer.problem import Problem
from optimizer.program import Outcome
from optimizer.rules import as_planned, rules_of
from optimizer.screening import screen
from optimizer.shortfall import infeasible
from optimizer.solution import Configuration, Solution
from optimizer.whole_units import solve_in_whole_units
from scenarios.errors import InputError, TwinError


def solve(problem: Problem, *, gap: float | None = None, physical: bool = False) -> Solution:
    """The cheapest plan, to within a relative gap.

    `physical` asks for the plan that the twin can execute: continuous, and with closed sites idle under any rules.
    """
    started = time.monotonic()
    screen(problem)
    limits, rules = limits_of(problem, gap), rules_of(problem, physical)
    formulation = formulate(as_planned(problem, rules), rules)
    if rules.whole_units:
        outcome = solve_in_whole_units(formulation, limits)
    else:
        outcome = run(formulation.program, replace(limits, options=LEAN))
    return _checked(problem, formulation, outcome, limits, physical, started)


def route(problem: Problem, configuration: Configuration) -> Solution:
    """The cheapest continuous flows through given sites. The cost includes that of the sites."""
    started = time.monotonic()
    screen(problem, configuration)
    limits = limits_of(problem)
    formulation = formulate(problem, rules_of(problem, physical=True), configuration)
    return _checked(problem, formulation, run(formulation.program, limits), limits, True, started, configuration)


def limits_of(problem: Problem, gap: float | None = None) -> Limits:
    settings = problem.network.settings
    if gap is not None and not 0 <= gap < 1:
        raise InputError(f"The gap is {gap:g}. Give a fraction from 0 to below 1, such as 0.001.")
    limits = Limits(gap=settings.gap if gap is None else gap, solver=settings.solver.name)
    return limits.lasting(settings.solver.time_limit_s)


def _checked(
    problem: Problem,
    formulation: Formulation,
    outcome: Outcome,
    limits: Limits,
    physical: bool,
    started: float,
    given: Configuration | None = None,
) -> Solution:
    if outcome.status == "infeasible":
        raise infeasible(formulation.problem, formulation.shape.rules, given, limits)
    if outcome.x is None:
        seconds = problem.network.settings.solver.time_limit_s
        raise TwinError(f"No plan was found within {seconds:g} s. Raise solver.time_limit_s, or use fewer periods.")
    quantities = ("make", "flow", "stock", "discarded", "short", "uncollected")
    solution = Solution(
        configuration=given or formulation.configuration(outcome.x),
        **{name: formulation.values(outcome.x, name) for name in quantities},
        status=outcome.status,
        cost=outcome.cost,
        lower_bound=min(max(outcome.bound, 0.0), outcome.cost),
        seconds=time.monotonic() - started,
        physical=physical,
    )
    check(problem, solution, sites_given=given is not None)
    return replace(solution, warnings=_warnings(problem, formulation.problem, solution))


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
