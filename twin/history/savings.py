"""What a plan for history's own deliveries saves: by better flows through today's sites, and then by better sites."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from optimizer.answer.cautions import cautions_of
from optimizer.answer.tables import plan_summary, plan_tables
from optimizer.question.problem import Problem, problem_of
from optimizer.question.solution import Configuration, Solution
from optimizer.search.planning import solve
from reports.wording import listing
from scenarios.case import Case
from scenarios.errors import InfeasibleError, InputError
from scenarios.prices import total
from scenarios.resolve import network_of
from twin.history.activity import Activity
from twin.history.alike import like_history
from twin.history.carried import carried_over
from twin.history.costing import Statement
from twin.studies.today import against_today, is_allowed, routed

_AMOUNTS = ("rerouted_cost", "optimized_cost", "saving", "flow_saving", "site_saving")


@dataclass(frozen=True, eq=False)
class Rival:
    """The best plan for what history did, and the best flows through history's sites."""

    problem: Problem
    best: Solution
    today: Configuration
    rerouted: Solution | None
    widened: bool


@dataclass(frozen=True)
class Savings:
    summary: dict[str, Any]
    tables: dict[str, pd.DataFrame]
    warnings: list[str]


def rival_of(case: Case, activity: Activity, violations: pd.DataFrame) -> Rival | str:
    """The plan keeps to the case's limits if today's sites can. Otherwise it may go as far as history went.

    Without any plan, the reason.
    """
    today, reason = Configuration(activity.running, np.zeros(activity.running.shape)), ""
    tries = [None, violations][: 1 + (len(violations) > 0)]
    for granted in tries:
        try:
            problem = problem_of(network_of(like_history(case, activity, granted)))
            if (rerouted := routed(problem, today)) is None and granted is not tries[-1]:
                continue
            best = solve(problem)
        except (InfeasibleError, InputError) as error:
            reason = " ".join(str(error).splitlines()[:3])
            continue
        if (
            rerouted
            and rerouted.cost < best.cost
            and is_allowed(problem, today)
            and problem.network.settings.rules != "paper"
        ):
            best = replace(rerouted, status=best.status, lower_bound=min(best.lower_bound, rerouted.cost))
        return Rival(problem, best, today, rerouted, granted is not None)
    return reason


def savings_of(rival: Rival | str, activity: Activity, statement: Statement, ledger: pd.DataFrame) -> Savings:
    steps = pd.DataFrame({"baseline_cost": ledger.groupby("component")["cost"].sum()})
    summary: dict[str, Any] = {"baseline_cost": float(steps["baseline_cost"].sum())} | dict.fromkeys(_AMOUNTS)
    if isinstance(rival, str):
        why = f"No saving is given, as no plan repeats history's deliveries. {rival}"
        return Savings(summary | {"limits_widened": False}, {}, [why])

    problem, best = rival.problem, rival.best
    planned, tables = plan_summary(problem, best), plan_tables(problem, best)
    stock_cost = (rival.rerouted or best).stock * total(problem.stock_costs)[problem.network.nodes.operation]
    carried = carried_over(activity, statement, problem.network, float(stock_cost.sum()))
    for step, solution in {"rerouted_cost": rival.rerouted, "optimized_cost": best}.items():
        if solution:
            costs = pd.Series(plan_summary(problem, solution)["costs"]).add(carried, fill_value=0)
            steps, summary[step] = steps.join(costs.rename(step), how="outer"), float(costs.sum())
    steps = steps.assign(carried_over=carried).fillna(0).rename_axis("component")
    steps = steps[(steps.abs() > 1e-9 * summary["baseline_cost"]).any(axis=1)]
    summary |= {
        "saving": _less(summary["baseline_cost"], summary["optimized_cost"]),
        "flow_saving": _less(summary["baseline_cost"], summary["rerouted_cost"]),
        "site_saving": _less(summary["rerouted_cost"], summary["optimized_cost"]),
        "carried_over": float(carried.sum()),
        "estimated_share": _estimated_share(tables["plan_flows"], activity),
        "limits_widened": rival.widened,
        "status": planned["status"],
        "plan": planned,
    }
    tables |= against_today(problem, best, (rival.today, rival.rerouted))[1]
    steps = steps.reindex(columns=["baseline_cost", "rerouted_cost", "optimized_cost", "carried_over"]).reset_index()
    warnings = [*cautions_of(problem, best), *best.warnings, *_winding_down(rival), *_newly_made(rival, activity)]
    return Savings(summary, {"savings": steps, **tables}, warnings)


def _newly_made(rival: Rival, activity: Activity) -> list[str]:
    """A case lets every plant make every product unless it says otherwise, which is easily overlooked."""
    network, operations = rival.problem.network, activity.operations
    did = np.zeros((len(network.sites.names), len(network.products.names)), dtype=bool)
    did[operations.site, operations.product] = activity.balance.made.any(axis=1)
    site, product = network.node_site, network.nodes.product[: network.nodes.at_sites]
    new = (
        rival.best.make.any(axis=1) & ~did[site, product] & (did.sum(axis=1)[site] > 0) & (did.sum(axis=0)[product] > 0)
    )
    pairs = [
        f"{network.products.names[p]} at {network.sites.names[s]}" for s, p in zip(site[new], product[new], strict=True)
    ]
    mend = "If they cannot be, give them a capacity of 0 in operations."
    return [f"The plan makes products where history did not: {listing(pairs)}. {mend}"] if pairs else []


def _winding_down(rival: Rival) -> list[str]:
    """A plan that ends with history may close a site and live on stock, which no going concern can."""
    is_open, stock = rival.best.sites_by_period.open, rival.best.stock.sum(axis=0)
    closes = is_open.any(axis=1) & ~is_open[:, -1] & rival.today.open[:, -1]
    if not closes.any() or len(stock) < 2 or stock[-2] - stock[-1] <= 1e-6 * rival.problem.demand[:, -1].sum():
        return []
    return [
        f"The plan closes {listing(np.array(rival.problem.network.sites.names)[closes])} along the way and ends living "
        "on stock, so part of the saving may not last. Set planning.change_periods to [1] for sites that stay."
    ]


def _estimated_share(flows: pd.DataFrame, activity: Activity) -> float:
    """Of the plan's freight, the share at rates that the case marks as estimates."""
    rates, freight = activity.rates, flows["transport_cost"]
    if not freight.any():
        return 0.0
    places, products = pd.Index(rates.places.labels), pd.Index(rates.names.labels)
    ends = {"origin": places.get_indexer(flows["from"]), "destination": places.get_indexer(flows["to"])}
    numbered = flows.assign(**ends, product=products.get_indexer(flows["product"]), period=flows["period"] - 1)
    return float(freight[rates.lanes(numbered.assign(billed=0.0, billed_units=0.0))["estimated"]].sum() / freight.sum())


def _less(before: float | None, after: float | None) -> float | None:
    if before is None or after is None:
        return None
    return before - after if abs(before - after) > 1e-7 * abs(before) else 0.0
