"""One replication's books as the tables of docs/results.md."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple, fields
from typing import Any

import numpy as np
import pandas as pd

from optimizer.question.arrays import summed_by
from scenarios.costs import components_of
from scenarios.network import Floats
from twin.policies.planner import Decision, Planner
from twin.running.packing import MixedTables
from twin.studies.limits import too_many_open
from twin.world.books.knock_on import KnockOn
from twin.world.books.measures import Measurer
from twin.world.world import World

_Columns = Mapping[str, Any]


def records_of(world: World, planner: Planner, detailed: bool) -> MixedTables:
    """`effort`, `daily` and `warnings` serve the studies, and are no results."""
    measurer, periods = world.measurer(), np.arange(1, world.network.periods + 1)
    taken, promise = measurer.turnaround_days(), world.network.settings.execution.turnaround_promise_days
    columns: dict[str, _Columns] = {
        "replications": _totals(world, planner, measurer),
        "effort": {
            "solve_seconds": [planner.seconds],
            "late_claims": [taken[promise + 1 :].sum()],
            "too_many_open": [too_many_open(world.network, world.estate.open)],
        },
        "knock_on": _columns(world.knock_ons(), KnockOn.__annotations__),
        "warnings": {"warning": np.array(sorted(planner.warnings), dtype=str)},
    }
    if detailed:
        days = np.flatnonzero(taken > 1e-9)
        columns |= {
            "periods": {"period": periods} | measurer.measures(measurer.grouping("period")),
            "breakdown": _breakdown(measurer),
            "ledger": _ledger(world),
            "turnaround": {"days": days, "claims": taken[days]},
            "site_changes": _site_changes(world),
            "disruptions": _disruptions(world),
            "decisions": _columns(
                list(map(astuple, planner.decisions)), {field.name: field.type for field in fields(Decision)}
            ),
        }
    else:
        columns["daily"] = {
            "ordered": world.future.orders.sum(axis=1),
            "filled_at_once": world.state.diary["at_once"].sum(axis=1),
        }
    tables: MixedTables = {name: {key: np.atleast_1d(table[key]) for key in table} for name, table in columns.items()}
    if world.books.trace is not None:
        tables["events"] = world.books.trace.frame()
    return tables


def losses(totals: pd.DataFrame) -> Floats:
    """Each run's cost or, with prices, its profit negated."""
    return (-totals["profit"] if "profit" in totals else totals["total_cost"]).to_numpy(dtype=float)


def unserved(futures: pd.DataFrame) -> pd.Series:
    """The units lost in each future, with those of the run-out, as in the ledger."""
    return futures["lost_units"] + futures["lost_later_units"]


def _totals(world: World, planner: Planner, measurer: Measurer) -> _Columns:
    costs = {f"cost_{name}": 0.0 for name in components_of(world.network)}
    for (component, _), cost in (world.books.fixed | world.books.cost).items():
        costs[f"cost_{component}"] += cost.sum()
    failed = sum(decision.outcome == "failed" for decision in planner.decisions)
    lost_later = round(world.books.counts["lost_later"].sum(), 6)
    counts = {"lost_later_units": lost_later, "replans": len(planner.decisions) - failed, "failed_replans": failed}
    return {**measurer.measures(measurer.grouping("all")), **{k: round(v, 6) + 0.0 for k, v in costs.items()}, **counts}


def _breakdown(measurer: Measurer) -> _Columns:
    groupings = [measurer.grouping(by) for by in ("country", "site", "product")]
    names = _columns([(each.by, name) for each in groupings for name in each.names], {"by": str, "name": str})
    measures = [measurer.measures(each) for each in groupings]
    return {**names, **{name: np.concatenate([part[name] for part in measures]) for name in measures[0]}}


def _columns(rows: Sequence[Sequence[object]], types: Mapping[str, Any]) -> _Columns:
    """Of these types even without rows."""
    return {name: np.array([row[at] for row in rows], dtype=kind) for at, (name, kind) in enumerate(types.items())}


def _ledger(world: World) -> _Columns:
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
    return {
        "component": names[:, 0],
        "item": names[:, 1],
        "country": np.array(network.countries)[country],
        "period": period + 1,
        "cost": cost[rows, country, period],
    }


def _site_changes(world: World) -> _Columns:
    rows = [
        (world.network.sites.names[site], period + 1, change, amounts[site, period] if change == "expanded" else 0.0)
        for change, amounts in world.estate.changes().items()
        for site, period in np.argwhere(amounts).tolist()
    ]
    return _columns(sorted(rows, key=lambda row: row[1]), {"site": str, "period": int, "change": str, "added": float})


def _disruptions(world: World) -> _Columns:
    rows = [
        (what.name, what.kind, what.target, incident.start, incident.days, what.recovery_days, what.severity)
        for incident in world.future.incidents
        for what in [incident.disruption]
    ]
    types = dict.fromkeys(("name", "kind", "target"), str) | dict.fromkeys(("start_day", "days", "recovery_days"), int)
    return _columns(rows, types | {"severity": float})
