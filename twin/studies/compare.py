"""Several policies on the same futures."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from pathlib import Path
from typing import Any

import pandas as pd

from reports.results import Results
from reports.spool import LazyTables, joined
from scenarios.resolve import network_of
from twin.policies.builtin import BUILT_IN
from twin.policies.naming import PolicyLike, listed, policies_named
from twin.studies import foresight
from twin.studies.cautions import warn_of_failures
from twin.studies.planning import FirstPlans, about_plan
from twin.studies.run import policy_text, require_precision, until_precise
from twin.studies.session import CaseLike, ScenarioLike, Session, names_in
from twin.studies.statistics import estimate, half_width, tail
from twin.studies.trials import Setup

_MEANS = (
    "fill_rate",
    "on_time_share",
    "lost_units",
    "turnaround_p95_days",
    "within_promise_share",
    "site_changes",
    "replans",
)
_ROUNDING = 1e-7  # of the cost: a smaller difference is the solver's rounding
_UNDECIDED = "cannot be told apart"


def compare(
    case: CaseLike,
    policies: PolicyLike | Sequence[PolicyLike] | None = None,
    *,
    scenario: ScenarioLike = None,
    replications: int | None = None,
    precision: float | None = None,
    hindsight: bool = True,
    seed: int | None = None,
    gap: float | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    out: str | Path | None = None,
    report: bool = True,
    overwrite: bool = False,
    progress: bool = False,
) -> Results:
    """Run policies, by default all the built-in ones, through the same futures.

    Several scenarios are compared one by one; `a+b` combines two. `hindsight` also solves each future with full
    knowledge, for each policy's regret.
    """
    given, scenarios = listed(policies) or list(BUILT_IN), list(dict.fromkeys(names_in(scenario)))
    apart = scenarios if len(scenarios) > 1 else []
    options = {"policy": [policy_text(p) for p in given], "precision": precision, "no_hindsight": not hindsight}
    chance: dict[str, Any] = {
        "scenario": () if apart else scenarios,
        "gap": gap,
        "seed": seed,
        "replications": replications,
    }
    saving: dict[str, Any] = {"out": out, "report": report, "overwrite": overwrite, "progress": progress}
    with Session("compare", case, options, workers=workers, scheduler=scheduler, **chance, **saving) as session:
        require_precision(precision)
        session.repeat_with("scenario", apart)
        setups = _setups(session, given, apart)
        outcomes = until_precise(session, setups, precision, lambda outcomes: _spread(joined(outcomes.values())))
        tables = joined(outcomes.values())
        futures = tables["replications"]
        warn_of_failures(session, futures)
        count = futures["replication"].nunique()
        if hindsight:
            worlds = {setup.scenario: setup for setup in setups.values()}.values()
            tables["hindsight"] = pd.concat(
                [foresight.hindsight(session, w, range(count)) for w in worlds], ignore_index=True
            )
        tables["policies"] = _policies(futures, tables.pop("effort"), tables.get("hindsight"))
        tables["differences"] = _differences(futures)
        first = next(iter(setups.values()))
        summary, plan_tables = about_plan(first.baseline.plan)
        summary |= {
            "plan_scenario": first.scenario,
            "policies": list(futures["policy"].unique()),
            "replications": count,
        }
        summary |= _verdict(tables)
        return session.finish(summary, tables | plan_tables)


def _setups(session: Session, given: Sequence[PolicyLike], scenarios: Sequence[str]) -> dict[str, Setup]:
    cases = [session.case.with_scenario(name) for name in scenarios] or [session.case]
    named = [(case, network_of(case), policies_named(given, network_of(case))) for case in cases]
    plans, setups = FirstPlans(session), {}
    for case, network, policies in named:
        for name, policy in policies.items():
            setup = foresight.setup_for(session, network, plans.of(network), case.scenario, name, policy, detailed=True)
            setups[f"{name} in {case.scenario}"] = setup
    return setups


def _costs(futures: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """For each scenario, the total cost with a row for each future and a column for each policy."""
    return {
        scenario: rows.pivot(index="replication", columns="policy", values="total_cost")[rows["policy"].unique()]
        for scenario, rows in futures.groupby("scenario", sort=False)
    }


def _spread(tables: LazyTables) -> float:
    """The widest half-width of a mean cost or of a paired difference, as a share of the mean cost."""
    widths = []
    for costs in _costs(tables["replications"]).values():
        pairs = list(combinations(costs, 2))
        halves = [half_width(costs[name]) for name in costs] + [
            half_width(costs[a] - costs[b], len(pairs)) for a, b in pairs
        ]
        widths.append(max(halves) / max(costs.mean().abs().min(), 1e-300))
    return max(widths)


def _policies(futures: pd.DataFrame, effort: pd.DataFrame, hindsight: pd.DataFrame | None) -> pd.DataFrame:
    rows = []
    for (scenario, policy), own in futures.assign(seconds=effort["solve_seconds"]).groupby(
        ["scenario", "policy"], sort=False
    ):
        costs = own["total_cost"].to_numpy()
        mean, (p95, cvar95) = estimate(costs), tail(costs)
        known = (
            float("nan")
            if hindsight is None
            else hindsight.loc[hindsight["scenario"] == scenario, "total_cost"].to_numpy()
        )
        regret = estimate(costs - known)
        rows.append(
            {"scenario": scenario, "policy": policy, "mean_cost": mean.pop("mean"), **mean}
            | {"p95_cost": p95, "cvar95_cost": cvar95, **own[list(_MEANS)].mean()}
            | {"failed_replans": own["failed_replans"].sum(), "solve_seconds": own["seconds"].mean()}
            | {"regret": regret["mean"], "regret_ci_low": regret["ci_low"], "regret_ci_high": regret["ci_high"]}
        )
    return pd.DataFrame(rows).astype(
        dict.fromkeys(["ci_low", "ci_high", "regret", "regret_ci_low", "regret_ci_high"], float)
    )


def _differences(futures: pd.DataFrame) -> pd.DataFrame:
    """Each policy's cost less that of each one before it. Within a scenario, all intervals hold at once."""
    rows = []
    for scenario, costs in _costs(futures).items():
        pairs, rounding = list(combinations(costs, 2)), _ROUNDING * costs.abs().to_numpy().max()
        for against, policy in pairs:
            difference = estimate(costs[policy] - costs[against], len(pairs))
            low, high = difference["ci_low"], difference["ci_high"]
            verdict = _UNDECIDED
            if low is not None and high is not None:
                verdict = "cheaper" if high < -rounding else "dearer" if low > rounding else _UNDECIDED
            rows.append({"scenario": scenario, "policy": policy, "against": against, **difference, "verdict": verdict})
    columns = ["scenario", "policy", "against", "mean", "ci_low", "ci_high", "verdict"]
    return pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(columns[3:6], float))


def _verdict(tables: Mapping[str, pd.DataFrame]) -> dict[str, str]:
    """In the first scenario: the policy with the lowest mean, and the rivals that it is not shown to beat."""
    policies, differences = tables["policies"], tables["differences"]
    first = policies[policies["scenario"] == policies["scenario"].iloc[0]]
    best = first.loc[first["mean_cost"].idxmin(), "policy"]
    open_pairs = differences[
        (differences["scenario"] == first["scenario"].iloc[0]) & (differences["verdict"] == _UNDECIDED)
    ]
    rivals = [
        a if b == best else b
        for a, b in zip(open_pairs["policy"], open_pairs["against"], strict=True)
        if best in (a, b)
    ]
    if rivals:
        return {"best": best, "verdict": f"{best} has the lowest mean cost, but {_UNDECIDED} from {', '.join(rivals)}."}
    return {"best": best, "verdict": f"{best} is the cheapest." if len(first) > 1 else f"Only {best} was run."}
