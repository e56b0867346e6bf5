"""What a plan says."""

from typing import Any

import pandas as pd

from reports.findings.evidence import horizon, money_of, table_of
from reports.kinds import PLAN_TABLES, Kind
from reports.record import Record
from reports.wording import count, known, label, listing, percent

_VERBS = {"opened": "opens", "closed": "closes", "expanded": "expands"}


def answer(results: Record) -> list[str]:
    plan, money = plan_summary(results), money_of(results)
    cost = f"The plan costs {money.spoken(plan['total_cost'])} over {horizon(results)}."
    if plan["status"] == "optimal" and known(plan.get("gap")):
        proof = "none is cheaper" if plan["gap"] < 1e-9 else f"none is more than {_gap(plan['gap'])} cheaper"
        cost = f"{cost} The solver proved that {proof}."
    return [cost, stopped_early(results), _changes(results), _largest_costs(plan), _shortage(results), _limit(results)]


def key_table(results: Record) -> pd.DataFrame:
    plan, money = plan_summary(results), money_of(results)
    total = plan["total_cost"]
    costs = sorted(plan["costs"].items(), key=lambda pair: -pair[1])
    rows = [(label(name), cost) for name, cost in costs if cost] + [("Total", total)]
    return pd.DataFrame(
        [(name, money(cost), percent(cost / total if total else None)) for name, cost in rows],
        columns=["Component", "Cost", "Share"],
    )


def plan_summary(results: Record) -> dict[str, Any]:
    return results.summary.get("plan", results.summary)


def stopped_early(results: Record) -> str:
    plan = plan_summary(results)
    if plan.get("status", "optimal") == "optimal":
        return ""
    stop = f"The solver stopped at its {plan['status'].replace('_', ' ')}, so this is only the best plan that it found"
    if known(plan.get("gap")):
        return f"{stop}: another could be up to {_gap(plan['gap'])} cheaper."
    return f"{stop}, and how much cheaper another could be is not known."


def planned_changes(results: Record) -> pd.DataFrame:
    """One row for each opening, closing and expansion, in order of time."""
    sites = table_of(results, "plan_sites")
    if sites.empty:
        return pd.DataFrame(columns=["site", "period", "change", "added"])
    changes = pd.concat([sites[sites["change"] != ""], sites[sites["added"] > 1e-6].assign(change="expanded")])
    return changes.sort_values("period", kind="stable")[["site", "period", "change", "added"]]


def site_moves(results: Record) -> str:
    """The plan's own changes of sites, for the studies that start from it. Nothing if it makes none."""
    return "" if planned_changes(results).empty else _changes(results, "The plan")


def _gap(gap: float) -> str:
    return percent(max(gap, 1e-4))


def _changes(results: Record, subject: str = "It") -> str:
    changes = planned_changes(results)
    if changes.empty:
        return "It opens, closes and expands no site."
    clauses = []
    for change, verb in _VERBS.items():
        rows = changes[changes["change"] == change].drop_duplicates("site")
        if len(rows) > 6:
            clauses.append(f"{verb} {len(rows)} sites")
        elif len(changes) > 5:
            clauses += [f"{verb} {listing(rows['site'], 6)}"] * bool(len(rows))
        elif rows["period"].nunique() == 1:
            when = f" in period {rows['period'].iloc[0]}" if results.summary["periods"] > 1 else ""
            clauses.append(f"{verb} {listing(rows['site'], 6)}{when}")
        elif len(rows):
            clauses.append(f"{verb} {listing((f'{row.site} (period {row.period})' for row in rows.itertuples()), 6)}")
    return f"{subject} {'; it '.join(clauses)}."


def _largest_costs(plan: dict[str, Any]) -> str:
    costs = sorted(((cost, name) for name, cost in plan["costs"].items() if cost > 0), reverse=True)[:3]
    if len(costs) < 2:
        return ""
    shares = (
        f"{name.replace('fixed', 'fixed site cost')} ({percent(cost / plan['total_cost'])})" for cost, name in costs
    )
    return f"The largest costs are {listing(shares)}."


def _shortage(results: Record) -> str:
    markets = table_of(results, "plan_markets")
    if markets.empty or markets["demand"].sum() <= 0:
        return ""
    short = markets.groupby("market")["short"].sum()
    if short.sum() <= 1e-7 * markets["demand"].sum():
        return "It meets all forecast demand."
    share = percent(short.sum() / markets["demand"].sum())
    return f"It leaves {count(short.sum(), 'unit')} unserved, {share} of demand; {short.idxmax()} misses the most."


def _limit(results: Record) -> str:
    sites = table_of(results, "plan_sites")
    if sites.empty:
        return ""
    priced = sites[sites["open"].astype(bool) & (sites["shadow_price"].astype(float) > 1e-4)]
    if priced.empty:
        return ""
    worth = priced.groupby("site")["shadow_price"].sum()
    periods = (priced["site"] == worth.idxmax()).sum()
    saving = money_of(results).spoken(worth.max())
    when = f"in each of the {periods} periods in which it is full" if periods > 1 else "when it is full"
    return f"Capacity is worth most at {worth.idxmax()}: room for one more unit {when} would save up to {saving}."


KINDS = {"plan": Kind("Network plan", answer, key_table, PLAN_TABLES)}
