"""One replication's books as the tables of docs/results.md."""

from dataclasses import astuple, fields

import numpy as np
import pandas as pd

from optimizer.question.arrays import summed_by
from scenarios.costs import components_of
from twin.policies.planner import Decision, Planner
from twin.world.books.knock_on import KnockOn
from twin.world.books.measures import Measurer
from twin.world.world import World

Tables = dict[str, pd.DataFrame]


def records_of(world: World, planner: Planner, detailed: bool) -> Tables:
    """`effort`, `daily` and `warnings` serve the studies, and are not among the results."""
    measurer = world.measurer()
    taken, promise = measurer.turnaround_days(), world.network.settings.execution.turnaround_promise_days
    tables = {
        "replications": _totals(world, planner, measurer),
        "effort": pd.DataFrame({"solve_seconds": [planner.seconds], "late_claims": [taken[promise + 1 :].sum()]}),
        "knock_on": pd.DataFrame(world.knock_ons(), columns=KnockOn._fields).astype({"lost_units": float}),
        "warnings": pd.DataFrame({"warning": sorted(planner.warnings)}),
    }
    if not detailed:
        daily = {"ordered": world.future.orders.sum(axis=1), "filled_at_once": world.state.diary["at_once"].sum(axis=1)}
        return tables | {"daily": pd.DataFrame(daily)}
    days = np.flatnonzero(taken > 1e-9)
    tables |= {
        "periods": pd.DataFrame(
            {"period": np.arange(1, world.network.periods + 1)} | measurer.measures(measurer.grouping("period"))
        ),
        "breakdown": pd.concat([_breakdown(measurer, by) for by in ("country", "site", "product")], ignore_index=True),
        "ledger": _ledger(world),
        "turnaround": pd.DataFrame({"days": days, "claims": taken[days]}),
        "site_changes": _site_changes(world),
        "disruptions": _disruptions(world),
        "decisions": pd.DataFrame(map(astuple, planner.decisions), columns=[field.name for field in fields(Decision)]),
    }
    if world.books.trace is not None:
        tables["events"] = world.books.trace.frame()
    return tables


def unserved(futures: pd.DataFrame) -> pd.Series:
    """The units lost in each future. Orders that still wait at the horizon count too, as they do in the ledger."""
    return futures["lost_units"] + futures["backlog_units"]


def _totals(world: World, planner: Planner, measurer: Measurer) -> pd.DataFrame:
    costs = {f"cost_{name}": 0.0 for name in components_of(world.network)}
    for (component, _), cost in (world.books.fixed | world.books.cost).items():
        costs[f"cost_{component}"] += cost.sum()
    failed = sum(decision.outcome == "failed" for decision in planner.decisions)
    counts = {"replans": len(planner.decisions) - failed, "failed_replans": failed}
    return pd.DataFrame(
        measurer.measures(measurer.grouping("all")) | {k: round(v, 6) + 0.0 for k, v in costs.items()} | counts
    )


def _breakdown(measurer: Measurer, by: str) -> pd.DataFrame:
    grouping = measurer.grouping(by)
    return pd.DataFrame({"by": by, "name": list(grouping.names)} | measurer.measures(grouping))


def _ledger(world: World) -> pd.DataFrame:
    network = world.network
    books, countries, order = world.books, len(network.countries), components_of(network)
    by_country = {
        item: summed_by(network.country[: cost.shape[1]], countries, cost.T) for item, cost in books.fixed.items()
    }
    for item in sorted(books.cost, key=lambda item: (order.index(item[0]), item[1])):
        by_country[item] = summed_by(network.country[network.nodes.place], countries, books.cost[item].T)
    cost = np.array(list(by_country.values()))
    rows, country, period = np.nonzero(np.abs(cost) > 1e-7)
    names = np.array(list(by_country))[rows]
    return pd.DataFrame({
        "component": names[:, 0],
        "item": names[:, 1],
        "country": np.array(network.countries)[country],
        "period": period + 1,
        "cost": cost[rows, country, period],
    })  # fmt: skip


def _site_changes(world: World) -> pd.DataFrame:
    rows = [
        (world.network.sites.names[site], period + 1, change, amounts[site, period] if change == "expanded" else 0.0)
        for change, amounts in world.estate.changes().items()
        for site, period in np.argwhere(amounts).tolist()
    ]
    return pd.DataFrame(sorted(rows, key=lambda row: row[1]), columns=["site", "period", "change", "added"])


def _disruptions(world: World) -> pd.DataFrame:
    rows = [
        (what.name, what.kind, what.target, incident.start, incident.days, what.recovery_days, what.severity)
        for incident in world.future.incidents
        for what in [incident.disruption]
    ]
    return pd.DataFrame(rows, columns=["name", "kind", "target", "start_day", "days", "recovery_days", "severity"])
