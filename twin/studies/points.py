"""One point of a sweep: its case, and its plan as tables that a worker can hand back."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from optimizer.answer.tables import plan_summary, plan_tables
from optimizer.question.problem import Problem, problem_of
from optimizer.question.solution import Solution
from optimizer.search.planning import solve
from scenarios.case import Case
from scenarios.costs import COMPONENTS
from scenarios.errors import CutOffError, InfeasibleError, InputError, TimeLimitError, TwinError
from scenarios.resolve import network_of
from twin.running.packing import Tables
from twin.studies.inputs import Input, Value, with_values
from twin.studies.packed_plans import packed

Point = tuple[Value, ...]

PLAN_COLUMNS = (
    *("status", "total_cost", "lower_bound", "gap"),
    *(f"cost_{component}" for component in COMPONENTS),
    *("open_plants", "open_warehouses", "added_capacity", "reason"),
)
OPTIONAL_COLUMNS = ("revenue", "profit", "co2_t", "cost_handling", "cost_co2", "open_suppliers")  # if the case has them
SITE_COLUMNS = ("site", "type", "period", "open", "added", "capacity", "load")


@dataclass(frozen=True, eq=False)
class Grid:
    case: Case
    inputs: Sequence[Input]
    simulated: bool

    def name(self, point: Point) -> str:
        return " and ".join(f"{one.name} = {value}" for one, value in zip(self.inputs, point, strict=True))

    def case_at(self, point: Point) -> Case:
        """Raises `InfeasibleError` if the point's values cut a market off."""
        try:
            return with_values(self.case, self.inputs, point)
        except CutOffError as error:
            raise InfeasibleError(error.problems[0]) from None
        except InputError as error:
            raise InputError(*(f"--vary, at {self.name(point)}: {problem}" for problem in error.problems)) from None


def plan_point(grid: Grid, point: Point) -> Tables:
    """`plan` is the point's row. With `solution`, `solution_from` restores the plan that the twin starts from."""
    try:
        case = grid.case_at(point)
        problem = problem_of(network_of(case))
        solution = solve(problem)
    except InputError:
        raise
    except TwinError as error:
        return {"plan": pd.DataFrame([{"status": _status_of(error), "reason": " ".join(str(error).splitlines())}])}
    sites = _sites(problem, solution)
    tables = {"plan": pd.DataFrame([_row(problem, solution, sites)]), "sites": sites}
    warnings = [*case.notices, *(solution.warnings if solution.status == "optimal" else ())]
    if grid.simulated:
        try:
            tables |= packed(solve(problem, physical=True) if case.settings.rules == "paper" else solution)
        except TwinError as error:
            warnings.append(f"At {grid.name(point)} the twin has no plan to start from. {error}")
    return tables | {"warnings": pd.DataFrame({"warning": warnings})}


def _status_of(error: TwinError) -> str:
    """Any other failure is a fault, which a row must not hide."""
    if isinstance(error, InfeasibleError):
        return "infeasible"
    if isinstance(error, TimeLimitError):
        return "time_limit"
    raise error


def _row(problem: Problem, solution: Solution, sites: pd.DataFrame) -> dict[str, Any]:
    summary, used = plan_summary(problem, solution), sites[sites["open"]].drop_duplicates("site")["type"]
    return {
        **{name: summary[name] for name in (*PLAN_COLUMNS, *OPTIONAL_COLUMNS) if name in summary},
        **{f"cost_{component}": cost for component, cost in summary["costs"].items()},
        **{f"open_{kind}s": int((used == kind).sum()) for kind in ("plant", "warehouse", *sites["type"].unique())},
        "added_capacity": float(sites["added"].sum()),
    }


def _sites(problem: Problem, solution: Solution) -> pd.DataFrame:
    """A site's capacity is the lesser of its own limit and the sum of its products' limits."""
    tables = plan_tables(problem, solution)
    sites = tables["plan_sites"].join(tables["places"].set_index("place")["type"], on="site")
    operations = tables["plan_operations"].fillna({"capacity": np.inf})
    products = operations.groupby(["site", "period"])["capacity"].sum().rename("products")
    capacity = np.fmin(sites["capacity"], sites.join(products, on=["site", "period"])["products"])
    return sites.assign(capacity=capacity.where(np.isfinite(capacity)))[list(SITE_COLUMNS)]
