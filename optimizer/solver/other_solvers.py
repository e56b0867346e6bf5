"""A program handed to another solver that Pyomo knows, by its name."""

import logging
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept
from pyomo.opt import TerminationCondition

from optimizer.solver.limits import Limits
from optimizer.solver.program import Outcome, Program
from scenarios.errors import InputError, TwinError, suggest

_LIMIT_OPTIONS = {  # each solver's own words for the relative gap and the time limit
    "cbc": ("ratioGap", "seconds"),
    "cplex": ("mip_tolerances_mipgap", "timelimit"),
    "glpk": ("mipgap", "tmlim"),
    "gurobi": ("MIPGap", "TimeLimit"),
    "highs": ("mip_rel_gap", "time_limit"),
    "scip": ("limits/gap", "limits/time"),
    "xpress": ("miprelstop", "timelimit"),
}
_INFEASIBLE = (TerminationCondition.infeasible, TerminationCondition.infeasibleOrUnbounded)
_STOPPED = (TerminationCondition.maxTimeLimit, TerminationCondition.feasible)


def run_by_name(program: Program, limits: Limits) -> Outcome:
    solver, model = _solver(limits), model_of(program)
    try:
        results = solver.solve(model, load_solutions=False)
    except Exception as error:  # each plug-in has its own exceptions, for a licence or a crash
        raise TwinError(f'The solver "{limits.solver}" failed: {error}') from error
    condition = results.solver.termination_condition
    if condition in _INFEASIBLE:
        return Outcome("infeasible", bound=np.inf)
    if condition != TerminationCondition.optimal and condition not in _STOPPED:
        raise TwinError(f'The solver "{limits.solver}" stopped with the status "{condition}".')
    if not len(results.solution):
        return Outcome("time_limit")
    model.solutions.load_from(results)
    x = np.array([column.lb if column.value is None else column.value for column in model.x.values()], dtype=float)
    cost, bound = program.value(x), results.problem.lower_bound
    # GLPK calls a plan that is within the gap merely feasible.
    if condition == TerminationCondition.maxTimeLimit or (condition in _STOPPED and not limits.seconds_left):
        return Outcome("time_limit", x, cost, -np.inf if bound is None else bound)
    promised = cost - limits.gap * abs(cost) * program.integer.any()
    return Outcome("optimal", x, cost, bound if bound is not None and promised <= bound <= cost else promised)


def _solver(limits: Limits) -> Any:
    name = limits.solver
    # Pyomo would run any program of an unknown name, and reading a case must never run code.
    if name not in pyo.SolverFactory or name.startswith("_") or name in ("py", "asl"):
        raise InputError(f'solver.name: Pyomo knows no solver "{name}". {suggest(name, _LIMIT_OPTIONS)}')
    with LoggingIntercept(module="pyomo", level=logging.ERROR):
        solver = pyo.SolverFactory(name)
        if not solver.available(exception_flag=False):
            raise InputError(f'solver.name: "{name}" is not installed here. Install it, or use "highs".')
    for family, (gap, seconds) in _LIMIT_OPTIONS.items():
        if family in name:
            solver.options[gap] = limits.gap
            solver.options[seconds] = int(np.ceil(min(limits.seconds_left, 1e6)))
    return solver


def model_of(program: Program) -> pyo.ConcreteModel:
    def finite(limit: Any) -> float | None:
        return float(limit) if np.isfinite(limit) else None

    model = pyo.ConcreteModel()
    model.x = pyo.Var(
        range(len(program.cost)),
        domain=lambda _, column: pyo.Integers if program.integer[column] else pyo.Reals,
        bounds=lambda _, column: (finite(program.lower[column]), finite(program.upper[column])),
    )
    x, matrix = list(model.x.values()), program.matrix.tocsr()
    model.one = pyo.Var(bounds=(1, 1))  # solvers disagree on how a file states a constant cost
    model.cost = pyo.Objective(
        expr=program.offset * model.one + pyo.sum_product(program.cost.tolist(), x, index=range(len(x)))
    )
    model.rows = pyo.Constraint(range(len(program.row_lower)))
    for row, (lower, upper) in enumerate(zip(program.row_lower, program.row_upper, strict=True)):
        entries = slice(matrix.indptr[row], matrix.indptr[row + 1])
        terms = zip(matrix.data[entries].tolist(), matrix.indices[entries], strict=True)
        total = pyo.quicksum(value * x[column] for value, column in terms)
        model.rows[row] = total == float(lower) if lower == upper else (finite(lower), total, finite(upper))
    return model
