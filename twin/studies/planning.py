"""The plan alone, and the first plans from which the twin starts."""

from dataclasses import fields, is_dataclass
from hashlib import blake2b
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from optimizer.answer.cautions import cautions_of
from optimizer.answer.tables import plan_summary, plan_tables
from optimizer.question.problem import Problem, problem_of
from optimizer.question.solution import Solution
from optimizer.search import planning
from reports.results import Results
from scenarios.loading import load_case
from scenarios.network import Network
from scenarios.resolve import network_of
from twin.studies.equal_terms import at_the_prices_of
from twin.studies.session import CaseLike, ScenarioLike, Session, names_in
from twin.studies.today import against_today
from twin.world.plan import Baseline, Plan

_ROUGH_GAP = 0.01


def plan(
    case: CaseLike,
    *,
    scenario: ScenarioLike = None,
    gap: float | None = None,
    export: str | Path | None = None,
    out: str | Path | None = None,
    report: bool = True,
    overwrite: bool = False,
    progress: bool = False,
) -> Results:
    """The cheapest plan if demand and returns are as forecast and nothing is disrupted.

    `export` also writes the model, before it is solved, to a file that ends in .mps or .lp.
    """
    saving: dict[str, Any] = {"out": out, "report": report, "overwrite": overwrite, "progress": progress}
    with Session("plan", case, {}, scenario=scenario, gap=gap, **saving) as session:
        problem = problem_of(session.network)
        if export is not None:
            planning.export(problem, Path(export))
        with session.doing("Planning"):
            solution = planning.solve(problem)
            if export is not None and solution.leeway:
                planning.export(problem, Path(export), solution.leeway)
            session.warn(*_warnings(problem, solution))
            tables = plan_tables(problem, solution, shadow_prices=True)
            today, changes = against_today(problem, solution)
        return session.finish(plan_summary(problem, solution) | today, tables | changes)


def pyomo_model(case: CaseLike, *, scenario: ScenarioLike = None) -> Any:
    """The plan's whole model as a Pyomo `ConcreteModel`, to add to and to solve with any of Pyomo's interfaces.

    Its objective, `cost`, is the plan's cost with any revenue that it loses. docs/math.md names its parts.
    """
    from optimizer.model.whole import pyomo_model as model_of  # `pyomo.environ` is slow to import

    return model_of(problem_of(network_of(load_case(case).with_scenario(*names_in(scenario)))))


class FirstPlans:
    """Solves each distinct problem of a study once. Scenarios that only add chance or disruptions share a plan.

    It adds to the plans that were `solved` before. `rough` ones are found quickly, and may be far from the best.
    The first plan of all sets the price of a lost sale for the others.
    """

    def __init__(self, session: Session, solved: dict[str, Baseline] | None = None, *, rough: bool = False) -> None:
        self._session, self._rough = session, rough
        self._baselines = {} if solved is None else solved

    def of(self, network: Network) -> Baseline:
        problem = problem_of(network)
        key = _digest(problem)
        if key not in self._baselines:
            with self._session.doing("Planning"):
                baseline = baseline_of(problem, self._rough)
            self._baselines[key] = baseline = at_the_prices_of(baseline, next(iter(self._baselines.values()), baseline))
            self._session.warn(*_warnings(problem, baseline.plan.solution))
            self._explain(network, baseline)
        return self._baselines[key]

    def _explain(self, network: Network, baseline: Baseline) -> None:
        if network.settings.rules == "paper":
            self._session.warn(
                "The twin cannot move goods through closed sites, so it starts from the best plan that does not, "
                "in continuous units. Its cost may differ from that of `twin plan` under paper rules."
            )
        products, costs = network.products, baseline.lost_sale_cost
        unstated = [
            product for product in np.unique(network.market_product) if np.isinf(products.shortage_cost[product])
        ]
        if prices := [f"{products.names[product]} {costs[product]:,.2f}" for product in unstated if costs[product]]:
            listed = "; ".join(prices[:10]) + ("; ..." if len(prices) > 10 else "")
            self._session.summary["defaults"].append(f"Without shortage_cost, a sale lost in the twin costs: {listed}.")


def baseline_of(problem: Problem, rough: bool = False) -> Baseline:
    gap, physical = _ROUGH_GAP if rough else None, problem.network.settings.rules == "paper"
    return Baseline(Plan(problem, planning.solve(problem, gap=gap, physical=physical, rough=rough)))


def about_plan(first: Plan, shadow_prices: bool = True) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    """What a study's summary and tables say of the plan that it started from."""
    summary = plan_summary(first.problem, first.solution)
    about = {"status": summary["status"], "plan": summary, "planned_cost": summary["total_cost"]}
    return about, plan_tables(first.problem, first.solution, shadow_prices=shadow_prices)


def _warnings(problem: Problem, solution: Solution) -> list[str]:
    return [*cautions_of(problem, solution), *solution.warnings]


def _digest(problem: Problem) -> str:
    """Of all that the plan, and the yardsticks that follow from it, depend on."""
    settings, execution = problem.network.settings, problem.network.settings.execution
    promises = execution.lost_sale_multiple, execution.patience_days, execution.delivery_promise_days
    digest = blake2b(repr((settings.rules, settings.planning, settings.solver, promises)).encode())

    def add(value: object) -> None:
        if isinstance(value, np.ndarray):
            digest.update(repr(value.shape).encode() + value.tobytes())
        elif isinstance(value, dict):
            for part in (*value, *value.values()):
                add(part)
        elif is_dataclass(value):
            for field in fields(value):
                if field.name not in ("settings", "disruptions", "safety_days", "opening_safety_stock"):
                    add(getattr(value, field.name))
        else:
            digest.update(repr(value).encode())

    add(problem)
    return digest.hexdigest()
