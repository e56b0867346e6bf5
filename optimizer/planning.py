"""The plan: sites and flows together, or flows alone."""

import time
from dataclasses import replace

import numpy as np

from optimizer.answers import answer
from optimizer.coefficients import FEW_STEPS
from optimizer.formulation import Formulation, formulate
from optimizer.gateway import LEAN, run, run_exactly
from optimizer.limits import Limits, limits_of
from optimizer.problem import Problem
from optimizer.program import Outcome, Program
from optimizer.rules import as_planned, rules_of
from optimizer.screening import screen
from optimizer.siting import choose_sites
from optimizer.solution import Configuration, Solution
from optimizer.sourcing import with_single_sources
from optimizer.whole_units import solve_in_whole_units

_MANY_FLOWS = 5_000


def solve(problem: Problem, *, gap: float | None = None, physical: bool = False) -> Solution:
    """The cheapest plan, to within a relative gap.

    `physical` asks for the plan that the twin can execute: continuous, and with closed sites idle under any rules.
    """
    started = time.monotonic()
    screen(problem)
    limits, rules = limits_of(problem, gap), rules_of(problem, physical)
    formulation = formulate(as_planned(problem, rules), rules)
    outcome = (solve_in_whole_units if rules.whole_units else _solve_continuous)(formulation, limits)
    return answer(problem, formulation, outcome, started, physical=physical)


def route(problem: Problem, configuration: Configuration) -> Solution:
    """The cheapest continuous flows through given sites. The cost includes that of the sites."""
    started = time.monotonic()
    screen(problem, configuration)
    formulation = formulate(problem, rules_of(problem, physical=True), configuration)
    limits, single = limits_of(problem), formulation.shape.rules.single_sourcing
    outcome = with_single_sources(formulation, limits) if single else run(formulation.program, limits)
    return answer(problem, formulation, outcome, started, given=configuration)


def _solve_continuous(formulation: Formulation, limits: Limits) -> Outcome:
    problem, first = formulation.problem, Outcome("node_limit")
    if problem.steps <= FEW_STEPS:
        return run_exactly(_with_binding_links(formulation, limits), limits)
    if limits.solver == "highs" and problem.lane_limit.size > _MANY_FLOWS:
        single = formulation.shape.rules.single_sourcing
        first = (_choose_sites_then_sources if single else choose_sites)(formulation, limits)
    if first.status != "node_limit":
        return first
    last = run_exactly(formulation.program, replace(limits, options=LEAN), start=first.x)
    best = first if first.cost < last.cost else last
    return replace(best, status=last.status, bound=max(first.bound, last.bound))


def _with_binding_links(formulation: Formulation, limits: Limits) -> Program:
    """Links only raise the bound, and few of them do. The rest would slow every node."""
    program, links = formulation.program, formulation.rows("link_market")
    if limits.solver != "highs" or (duals := run(program.with_integers(), limits).duals) is None:
        return program
    row_upper = program.row_upper.copy()
    row_upper[links[duals[links] == 0]] = np.inf
    return replace(program, row_upper=row_upper)


def _choose_sites_then_sources(formulation: Formulation, limits: Limits) -> Outcome:
    """The plan in which markets may have several sources gives the sites, and a bound."""
    problem, rules = formulation.problem, formulation.shape.rules
    shared = formulate(problem, replace(rules, single_sourcing=False))
    sites = choose_sites(shared, replace(limits, gap=limits.gap / 2).lasting(limits.seconds_left / 2))
    if sites.x is None:
        return sites if sites.status == "infeasible" else Outcome("node_limit")
    flows = formulate(problem, rules, shared.configuration(sites.x))
    found = with_single_sources(flows, replace(limits, gap=limits.gap / 2))
    proven = found.x is not None and found.cost - sites.bound <= limits.gap * found.cost
    return replace(found, status="optimal" if proven else "node_limit", bound=sites.bound)
