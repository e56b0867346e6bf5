"""From what a solver found to a checked solution."""

import time
from dataclasses import replace

import numpy as np

from optimizer.answer.checker import check
from optimizer.answer.needless import without_needless_changes
from optimizer.model.formulation import Formulation
from optimizer.question.problem import Problem
from optimizer.question.solution import Configuration, Solution
from optimizer.solver.program import Outcome
from scenarios.errors import TimeLimitError
from scenarios.network import Floats


def answer(
    problem: Problem,
    formulation: Formulation,
    outcome: Outcome,
    started: float,
    *,
    physical: bool = True,
    leeway: int = 0,
    given: Configuration | None = None,
) -> Solution:
    """For an outcome that is not infeasible. `given` is the configuration, if it was not the optimizer's choice."""
    if outcome.x is None or outcome.status in ("infeasible", "cut_off"):
        seconds = problem.network.settings.solver.time_limit_s
        raise TimeLimitError(
            f"No plan was found within {seconds:g} s. Raise solver.time_limit_s, or use fewer periods."
        )
    x = formulation.netted(outcome.x if given else formulation.settled(outcome.x))

    def values(variable: str, like: str = "") -> Floats:
        has = variable == "ship" or variable in formulation.template.columns
        return formulation.values(x, variable) if has else np.zeros(formulation.columns(like).shape)

    flow, shipped, short = values("flow"), values("ship"), values("short")
    flow[problem.network.arcs.supply] = (formulation.shipments.sent @ shipped).reshape(-1, problem.steps)
    objective, money = formulation.program.value(x), formulation.units.money
    nudges = float(formulation.nudge @ (x * formulation.scale)) if formulation.nudge.any() else 0.0
    lost_revenue = float((short * formulation.problem.lost_revenue).sum())
    cost = objective * money - nudges - lost_revenue
    solution = Solution(
        period=problem.period,
        configuration=given or formulation.configuration(x),
        make=values("make"),
        flow=flow,
        shipments=formulation.shipments,
        shipped=shipped,
        stock=values("stock") - values("borrowed", like="stock"),
        dip=values("dip", like="stock"),
        discarded=values("discarded"),
        short=short,
        waiting=values("waiting", like="short") + values("overdue", like="short"),
        uncollected=values("uncollected"),
        status=outcome.status,
        cost=cost,
        lost_revenue=lost_revenue,
        nudges=nudges,
        lower_bound=min(max(cost - (objective - outcome.bound) * money, 0.0), cost),
        seconds=0.0,
        physical=physical,
        leeway=leeway,
    )
    if not formulation.shape.sites_given:
        solution = without_needless_changes(formulation.problem, solution)
    check(problem, solution, sites_given=given is not None)
    warnings = _warnings(problem, formulation, solution)
    return replace(solution, warnings=warnings, seconds=time.monotonic() - started)


def _warnings(given: Problem, formulation: Formulation, solution: Solution) -> tuple[str, ...]:
    warnings = []
    if solution.status != "optimal":
        limit = solution.status.replace("_", " ")
        warnings.append(f"The solver stopped at its {limit}. The plan is within {solution.gap:.3%} of the best.")
    if formulation.shape.rules.whole_units:
        words = {"demand": "demand", "backlog": "backlog", "returns": "returns", "supply": "opening stock and receipts"}
        for name, word in words.items():
            before, after = getattr(given, name), getattr(formulation.problem, name)
            if not np.allclose(before, after, rtol=0, atol=1e-9):
                warnings.append(
                    f"Planning in whole units rounded {word}: {before.sum():,.1f} in all became {after.sum():,.0f}."
                )
    return tuple(warnings)
