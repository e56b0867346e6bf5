"""The plan: sites and flows together, or flows alone."""

import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from optimizer.answer.answers import answer
from optimizer.answer.shortfall import infeasible
from optimizer.model.formulation import Formulation, formulate
from optimizer.model.shape import FEW_STEPS
from optimizer.model.units import Units
from optimizer.question.leeway import RUNGS, takes_time, timeless, with_leeway
from optimizer.question.problem import Problem
from optimizer.question.rules import Rules, as_planned, rules_of
from optimizer.question.screening import screen
from optimizer.question.solution import Configuration, Solution
from optimizer.search.siting import Found, cheapest_flows, choose_sites, tidied
from optimizer.search.sourcing import with_single_sources
from optimizer.search.whole_units import solve_in_whole_units
from optimizer.solver.gateway import LEAN, run, run_exactly
from optimizer.solver.limits import Limits, limits_of
from optimizer.solver.program import Outcome, Program, compact
from scenarios.errors import TwinError

_MANY_FLOWS = 5_000
_FEW_FLOWS, _FEW_NODES, _EXACT = 400, 1_000, 1e-7  # a case that could be solved on paper gets the very best plan
_HINT = 1e-3
_ANY_PLAN = 0.9  # a gap


def solve(problem: Problem, *, gap: float | None = None, physical: bool = False, rough: bool = False) -> Solution:
    """The cheapest plan, to within a relative gap.

    `physical` asks for the plan that the twin can execute: continuous, and with closed sites idle under any rules.
    `rough` is for a first look: the plan is feasible, but may come without a proof of its gap.
    """
    started = time.monotonic()
    screen(problem)
    limits, rules = replace(limits_of(problem, gap), rough=rough), rules_of(problem, physical)
    for leeway in range(RUNGS + 1):
        formulation, outcome = _search(as_planned(with_leeway(problem, leeway), rules), rules, limits)
        if not _has_none(outcome):
            if not leeway:
                formulation, outcome = _without_needless_waiting(formulation, outcome, limits)
            return answer(problem, formulation, outcome, started, physical=physical, leeway=leeway)
        if not leeway:
            at_once = timeless(planned := formulation.problem)
            if not takes_time(planned) or _has_none(_search(at_once, rules, replace(limits, gap=_ANY_PLAN))[1]):
                raise infeasible(at_once, rules, None, limits)
    raise infeasible(formulation.problem, rules, None, limits)


def route(problem: Problem, configuration: Configuration) -> Solution:
    """The cheapest continuous flows through sites that are given by step or by period. The cost includes theirs."""
    started, configuration = time.monotonic(), configuration.by_step(problem.period)
    screen(problem, configuration)
    limits, rules = limits_of(problem), rules_of(problem, physical=True)
    for leeway in range(RUNGS + 1 if takes_time(problem) else 1):
        formulation, outcome = _flows(formulate(with_leeway(problem, leeway), rules, configuration), limits)
        if not _has_none(outcome):
            return answer(problem, formulation, outcome, started, leeway=leeway, given=configuration)
        if not leeway and _has_none(_flows(formulate(timeless(problem), rules, configuration), limits)[1]):
            raise infeasible(timeless(problem), rules, configuration, limits)
    raise infeasible(formulation.problem, rules, configuration, limits)


def least_shortage(problem: Problem, configuration: Configuration) -> float:
    """The fewest units that these sites must leave short, whatever it costs. Returns come first."""
    formulation = formulate(problem, rules_of(problem, physical=True), configuration)
    cost = np.zeros(formulation.width)
    cost[formulation.columns("short")], cost[formulation.columns("uncollected")] = 1, 10
    # With no other costs most pivots would tie, so the real ones, made tiny, point the way.
    cost += (
        _HINT * formulation.program.cost.clip(0) / max(formulation.program.cost[formulation.columns("short")].max(), 1)
    )
    cost[: formulation.columns("make").min()] = 0
    outcome = run(replace(formulation.program, cost=cost, offset=0.0), limits_of(problem))
    if outcome.x is None or outcome.status != "optimal":
        raise TwinError(f"The flows in time were not found ({outcome.status}). Try a higher solver.time_limit_s.")
    return float(formulation.values(outcome.x, "short").sum())


def export(problem: Problem, path: Path, leeway: int = 0) -> None:
    """Write the model as `.mps` or `.lp`, in the case's own units."""
    from optimizer.answer.export import check_name, write_model  # Pyomo's writers are slow to import

    check_name(path)
    screen(problem)
    rules = rules_of(problem, physical=False)
    formulation = formulate(as_planned(with_leeway(problem, leeway), rules), rules, units=Units())
    if not compact(formulation.program).contradictory:
        write_model(formulation, path)


def _has_none(outcome: Outcome) -> bool:
    return outcome.status in ("infeasible", "cut_off")


def _without_needless_waiting(formulation: Formulation, outcome: Outcome, limits: Limits) -> Found:
    """Waiting that has no price is given up if the same sites can do without it for less than the gap more."""
    if outcome.x is None or not formulation.shape.waits or formulation.shape.rules.whole_units:
        return formulation, outcome
    program, waits_for_free = formulation.tidy_program, formulation.problem.waiting_nudge > 0
    waiting = np.concatenate([formulation.columns(name)[waits_for_free].ravel() for name in ("waiting", "overdue")])
    if not (outcome.x[waiting] > 0).any():
        return formulation, outcome
    fixed, values = program.integer.copy(), np.round(outcome.x)
    fixed[waiting], values[waiting] = True, 0
    x = run(program.fixed(fixed, values[fixed]).with_integers(), limits).x
    booked = (
        outcome.cost - formulation.nudge[waiting] @ (outcome.x * formulation.scale)[waiting] / formulation.units.money
    )
    if x is None or (cost := formulation.program.value(x)) > booked + limits.gap * abs(booked):
        return formulation, outcome
    return formulation, replace(outcome, x=x, cost=cost)


def _flows(formulation: Formulation, limits: Limits) -> Found:
    if formulation.shape.rules.single_sourcing:
        return tidied(formulation, with_single_sources(formulation, limits), limits)
    return formulation, cheapest_flows(formulation, limits)


def _search(problem: Problem, rules: Rules, limits: Limits) -> Found:
    full = formulate(problem, rules)
    if rules.whole_units:
        return tidied(full, solve_in_whole_units(full, limits), limits)
    if not (full.program.integer & (full.program.lower < full.program.upper)).any():
        return full, cheapest_flows(full, limits)
    if not limits.chosen and limits.solver == "highs" and problem.arc_limit.size <= _FEW_FLOWS:
        best = run_exactly(full.program, replace(limits, gap=_EXACT, nodes=_FEW_NODES, options=LEAN))
        if best.status == "node_limit":
            best = run_exactly(full.program, replace(limits, options=LEAN), start=best.x)
        return tidied(full, best, limits)
    if problem.steps <= FEW_STEPS:
        return tidied(full, run_exactly(_with_binding_links(full, limits), limits), limits)
    found, first = full, Outcome("node_limit")
    if limits.solver == "highs" and problem.arc_limit.size > _MANY_FLOWS:
        found, first = (_choose_sites_then_sources if rules.single_sourcing else choose_sites)(full, limits)
    if first.status != "node_limit":
        return found, first
    start = None
    if first.x is not None and not rules.single_sourcing:
        choices = full.program.integer
        start = run(full.program.fixed(choices, full.with_sites(found.configuration(first.x))[choices]), limits).x
    last = run_exactly(full.program, replace(limits, options=LEAN), start=start)
    found, best = (found, first) if first.cost < last.cost else tidied(full, last, limits)
    return found, replace(best, status=last.status, bound=max(first.bound, last.bound))


def _with_binding_links(formulation: Formulation, limits: Limits) -> Program:
    """Links only raise the bound, and few of them do. The rest would slow every node."""
    program, links = formulation.program, formulation.rows("link_market")
    if limits.solver != "highs" or (duals := run(program.with_integers(), limits).duals) is None:
        return program
    row_upper = program.row_upper.copy()
    row_upper[links[duals[links] == 0]] = np.inf
    return replace(program, row_upper=row_upper)


def _choose_sites_then_sources(formulation: Formulation, limits: Limits) -> Found:
    """The plan in which markets may have several sources gives the sites, and a bound."""
    problem, rules = formulation.problem, formulation.shape.rules
    shared = formulate(problem, replace(rules, single_sourcing=False))
    shared, sites = choose_sites(shared, replace(limits, gap=limits.gap / 2).lasting(limits.seconds_left / 2))
    if sites.x is None:
        return formulation, sites if sites.status == "infeasible" else Outcome("node_limit")
    flows, found = _flows(formulate(problem, rules, shared.configuration(sites.x)), replace(limits, gap=limits.gap / 2))
    proven = found.x is not None and found.cost - sites.bound <= limits.gap * found.cost
    return flows, replace(found, status="optimal" if proven else "node_limit", bound=sites.bound)
