"""The main job: plan, live through the plan in many futures, and compare the cost with the promise."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from reports.results import Results
from reports.spool import LazyTables, joined
from twin.policies.builtin import Hedged
from twin.policies.naming import PolicyLike, policies_named
from twin.studies.bridge import bridge
from twin.studies.cautions import warn_of_failures, warn_of_unseen
from twin.studies.foresight import setup_for
from twin.studies.planning import FirstPlans, about_plan
from twin.studies.session import CaseLike, ScenarioLike, Session, require, require_whole
from twin.studies.statistics import MOST_REPLICATIONS, enough, estimate, half_width, tail
from twin.studies.trials import Setup, run_trials

_NOT_SERVICE = ("scenario", "policy", "replication", "total_cost", "replans", "failed_replans")


def run(
    case: CaseLike = "demo",
    *,
    policy: PolicyLike = "periodic",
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
    options = {"policy": policy_text(policy), "precision": precision, "trace": trace}
    chance: dict[str, Any] = {"scenario": scenario, "gap": gap, "seed": seed, "replications": replications}
    saving: dict[str, Any] = {"out": out, "report": report, "overwrite": overwrite, "progress": progress}
    with Session("run", case, options, workers=workers, scheduler=scheduler, **chance, **saving) as session:
        require_whole("--trace", trace, 0, session.replications - 1)
        require_precision(precision)
        network = session.network
        [(name, chosen)] = policies_named([policy], network).items()
        setup = setup_for(session, network, FirstPlans(session).of(network), session.case.scenario, name, chosen, True)
        if isinstance(chosen, Hedged):
            session.warn("The plan is the hedged one. Its gap is to the best plan for the forecast alone.")

        def spread(outcomes: Mapping[str, LazyTables]) -> float:
            costs = outcomes[name]["replications"]["total_cost"]
            return half_width(costs) / max(abs(costs.mean()), 1e-300)

        tables = until_precise(session, {name: setup}, precision, spread, trace)[name]
        summary, plan_tables = about_plan(setup.plan)
        del tables["effort"]
        warn_of_failures(session, tables["replications"])
        if report:
            tables["bridge"] = bridge(session, setup, tables["replications"]["total_cost"].to_numpy())
        return session.finish(summary | {"policy": name} | _about_futures(tables), tables | plan_tables)


def until_precise(
    session: Session,
    setups: Mapping[str, Setup],
    precision: float | None,
    spread: Callable[[Mapping[str, LazyTables]], float],
    trace: int | None = None,
) -> dict[str, LazyTables]:
    """Run the case's replications, and then more while the `spread` of the outcomes is above `precision`."""
    count = session.replications
    outcomes = run_trials(session, setups, range(count), "Simulating", trace)
    while precision is not None and (wanted := enough(count, spread(outcomes), precision)) > count:
        more = run_trials(session, setups, range(count, wanted), f"Simulating up to {wanted} futures")
        outcomes, count = {name: joined([outcomes[name], more[name]]) for name in setups}, wanted
    if precision is not None and spread(outcomes) > precision:
        session.warn(f"After {MOST_REPLICATIONS} futures the precision is {spread(outcomes):.3g}, not {precision:g}.")
    for name, setup in setups.items():
        warn_of_unseen(session, setup.network, outcomes[name])
    return outcomes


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


def _about_futures(tables: LazyTables) -> dict[str, Any]:
    futures = tables["replications"]
    costs = futures["total_cost"].to_numpy()
    p95, cvar95 = tail(costs)
    measures = [
        name
        for name in futures
        if name not in _NOT_SERVICE and (name == "cost_per_claim" or not name.startswith("cost_"))
    ]
    return {
        "replications": len(futures),
        "realized_cost": estimate(costs) | {"p95": p95, "cvar95": cvar95},
        "service": {name: estimate(futures[name]) for name in measures},
        "replans": int(futures["replans"].sum()),
        "failed_replans": int(futures["failed_replans"].sum()),
        "story_replication": _bad_future(tables),
    }


def _bad_future(tables: LazyTables) -> int:
    """Of the dearest fifth of the futures, the one in which shortage cost most, or else the dearest."""
    futures = tables["replications"]
    dearest = futures[futures["total_cost"] >= np.quantile(futures["total_cost"], 0.8)]
    return int(dearest.sort_values(["cost_shortage", "total_cost"])["replication"].iloc[-1])
