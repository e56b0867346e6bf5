"""The main job: plan, live through the plan in many futures, and compare the cost with the promise."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from reports.results import Results
from scenarios.network import Network
from twin.estimates.means import verdict
from twin.policies.builtin import Hedged
from twin.policies.naming import PolicyLike, policy_of
from twin.policies.words import in_words
from twin.studies.bridge import bridge
from twin.studies.foresight import setup_for
from twin.studies.planning import FirstPlans, about_plan
from twin.studies.records import losses
from twin.studies.sampling import Outcome, sample
from twin.studies.session import CaseLike, ScenarioLike, Session, require, require_whole
from twin.studies.statistics import estimate, prefixed, tail

_NOT_SERVICE = ("scenario", "policy", "replication", "total_cost", "lost_later_units", "replans", "failed_replans")


def run(
    case: CaseLike = "demo",
    *,
    policy: PolicyLike | None = None,
    scenario: ScenarioLike = None,
    replications: int | None = None,
    precision: float | None = None,
    seed: int | None = None,
    gap: float | None = None,
    trace: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    out: str | Path | None = None,
    report: bool = True,
    overwrite: bool = False,
    progress: bool = False,
) -> Results:
    """Plan, simulate with replanning, and compare realized with planned cost.

    `trace` records the replication of that number, from 0, event by event. Without `report`, the extra runs for the
    cost bridge are left out. With `out`, the results are saved there, and a study that was stopped resumes.
    """
    options = {"policy": policy and policy_text(policy), "precision": precision, "trace": trace}
    chance: dict[str, Any] = {"scenario": scenario, "gap": gap, "seed": seed, "replications": replications}
    saving: dict[str, Any] = {"out": out, "report": report, "overwrite": overwrite, "progress": progress}
    with Session("run", case, options, workers=workers, scheduler=scheduler, **chance, **saving) as session:
        require_whole("--trace", trace, 0, session.replications - 1)
        require_precision(precision)
        network = session.network
        name, chosen = policy_of(policy, network)
        setup = setup_for(session, network, FirstPlans(session).of(network), session.case.scenario, name, chosen, True)
        if isinstance(chosen, Hedged):
            session.warn("The plan is the hedged one. Its gap is to the best plan for the forecast alone.")

        outcome = sample(session, {name: setup}, precision, trace=trace, register=True)[name]
        summary, plan_tables = about_plan(setup.plan)
        tables, plan = outcome.tables, summary["plan"]
        del tables["effort"]
        tables["risks"] = outcome.risks()
        tables["cost_gaps"] = _cost_gaps(network, outcome, plan_tables["plan_costs"])
        if report:
            tables["bridge"] = bridge(session, setup, outcome, plan)
        summary |= {"policy": name, "policy_words": in_words({name: chosen})} | _about_futures(tables["replications"])
        summary |= _against_the_plan(outcome, plan, network.settings.study.same_within_pct)
        return session.finish(summary, tables | plan_tables)


def require_precision(precision: float | None) -> None:
    require(
        precision is None or (isinstance(precision, float) and 0 < precision < 1),
        "--precision",
        precision,
        "a fraction above 0, such as 0.01",
    )


def policy_text(policy: PolicyLike) -> str:
    """A policy as the command line would name it."""
    if isinstance(policy, str):
        return policy
    kind = policy if isinstance(policy, type) else type(policy)
    return f"{'FILE.py' if kind.__module__ == '__main__' else kind.__module__}:{kind.__name__}"


def _against_the_plan(outcome: Outcome, plan: Mapping[str, Any], same_within_pct: float) -> dict[str, Any]:
    cost = outcome.mean()
    p95, cvar95 = tail(cost.raw)
    summary: dict[str, Any] = {
        "realized_cost": cost.estimate() | {"p95": p95, "cvar95": cvar95},
        "plain_cost": estimate(cost.raw),
        "difference": (cost - plan["total_cost"]).estimate(),
        "forced_runs": len(outcome.totals) - cost.futures,
    }
    loss, words = cost - plan["total_cost"], ("cheaper", "dearer")
    if "profit" in plan:
        profit = outcome.mean("profit")
        loss, words = -(profit - plan["profit"]), ("more profitable", "less profitable")
        summary |= {
            "revenue": outcome.mean("revenue").estimate(),
            "profit": profit.estimate() | {"p05": -tail(-profit.raw)[0]},
            "profit_difference": (-loss).estimate(),
        }
    found = verdict(loss, plan["total_cost"], same_within_pct)
    return summary | {"verdict": found.words(*words), "futures_needed": found.futures_needed}


def _cost_gaps(network: Network, outcome: Outcome, planned: pd.DataFrame) -> pd.DataFrame:
    """Realized less planned cost by component, by country and by period. Each adds up to the whole difference."""
    components = outcome.totals.filter(regex="^cost_(?!per_claim)")
    names = [
        *(("component", column.removeprefix("cost_")) for column in components),
        *(("country", country) for country in network.countries),
        *(("period", period + 1) for period in range(network.periods)),
    ]
    promised = {by: planned.groupby(by)["cost"].sum() for by in ("component", "country", "period")}
    rows = []
    for (by, name), booked in zip(names, np.column_stack([components, outcome.booked]).T, strict=True):
        mean, plan = outcome.mean_of(booked), float(promised[by].get(name, 0))
        gap = prefixed("difference", (mean - plan).estimate())
        rows.append({"by": by, "name": str(name), "planned": plan, "realized": mean.value, **gap})
    return pd.DataFrame(rows).astype({"difference_ci_low": float, "difference_ci_high": float})


def _about_futures(futures: pd.DataFrame) -> dict[str, Any]:
    measures = [
        name
        for name in futures
        if name not in _NOT_SERVICE and (name == "cost_per_claim" or not name.startswith("cost_"))
    ]
    return {
        "replications": len(futures),
        "service": {name: estimate(futures[name]) for name in measures},
        "replans": int(futures["replans"].sum()),
        "failed_replans": int(futures["failed_replans"].sum()),
        "story_replication": _bad_future(futures),
    }


def _bad_future(futures: pd.DataFrame) -> int:
    """Of the worst fifth of the futures, the one in which shortage cost most, or else the worst."""
    futures = futures.assign(loss=losses(futures))
    worst = futures[futures["loss"] >= np.quantile(futures["loss"], 0.8)]
    return int(worst.sort_values(["cost_shortage", "loss"])["replication"].iloc[-1])
