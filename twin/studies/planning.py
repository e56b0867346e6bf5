"""The plan alone, and the first plans from which the twin starts."""

from dataclasses import fields
from hashlib import blake2b
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from optimizer.planning import solve
from optimizer.problem import Problem, problem_of
from optimizer.solution import Solution
from optimizer.tables import plan_summary, plan_tables
from reports.results import Results
from scenarios.network import Network
from twin.studies.session import CaseLike, ScenarioLike, Session
from twin.world.plan import Baseline, Plan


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
            from optimizer.export import export as export_model

            export_model(problem, Path(export))
        with session.doing("Planning"):
            solution = solve(problem)
            session.warn(*_warnings(solution))
            tables = plan_tables(problem, solution, shadow_prices=True)
        return session.finish(plan_summary(problem, solution), tables)


class FirstPlans:
    """Solves each distinct problem of a study once. Scenarios that only add chance or disruptions share a plan."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._baselines: dict[str, Baseline] = {}

    def of(self, network: Network) -> Baseline:
        problem = problem_of(network)
        key = _digest(problem)
        if key not in self._baselines:
            with self._session.doing("Planning"):
                self._baselines[key] = baseline = baseline_of(problem)
            self._session.warn(*_warnings(baseline.plan.solution))
            self._explain(network, baseline)
        return self._baselines[key]

    def _explain(self, network: Network, baseline: Baseline) -> None:
        if network.settings.rules == "paper":
            self._session.warn(
                "The twin cannot move goods through closed sites, so it starts from the best plan that does not, "
                "in continuous units. Its cost may differ from that of `twin plan` under paper rules."
            )
        products = zip(network.products.names, network.products.shortage_cost, baseline.lost_sale_cost, strict=True)
        if prices := [f"{name} {price:,.2f}" for name, given, price in products if np.isinf(given)]:
            listed = "; ".join(prices[:10]) + ("; ..." if len(prices) > 10 else "")
            self._session.summary["defaults"].append(f"Without shortage_cost, a sale lost in the twin costs: {listed}.")


def baseline_of(problem: Problem) -> Baseline:
    network = problem.network
    solution = solve(problem, physical=network.settings.rules == "paper")
    return Baseline(Plan(problem, solution, network.state.backlog.sum(axis=2)))


def about_plan(first: Plan) -> tuple[dict[str, Any], dict[str, pd.DataFrame]]:
    """What a study's summary and tables say of the plan that it started from."""
    summary = plan_summary(first.problem, first.solution)
    about = {"status": summary["status"], "plan": summary, "planned_cost": summary["total_cost"]}
    return about, plan_tables(first.problem, first.solution, shadow_prices=True)


def _warnings(solution: Solution) -> tuple[str, ...]:
    if solution.status == "optimal" or solution.warnings:
        return solution.warnings
    return (f"The plan stopped at its {solution.status.replace('_', ' ')}, with a gap of {solution.gap:.2%}.",)


def _digest(problem: Problem) -> str:
    network, settings = problem.network, problem.network.settings
    digest = blake2b(
        repr((settings.rules, settings.planning, settings.solver, settings.execution.lost_sale_multiple)).encode()
    )
    for part in (problem, network.products, network.lanes):
        for field in fields(part):
            if isinstance(value := getattr(part, field.name), np.ndarray):
                digest.update(repr(value.shape).encode() + value.tobytes())
    return digest.hexdigest()
