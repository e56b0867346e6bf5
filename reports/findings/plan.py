"""What a plan says."""

from collections.abc import Collection
from typing import Any

import pandas as pd

from reports.findings.evidence import horizon, money_of, table_of
from reports.findings.goal import PROFIT, goal_of
from reports.findings.names import calendar_of
from reports.findings.today import against_today
from reports.kinds import PLAN_TABLES, Kind
from reports.record import Record
from reports.wording import BLANK, cost_words, count, known, label, listing, percent

_VERBS = {"opened": "opens", "closed": "closes", "expanded": "expands"}
# The items that would be misread under their component's name.
_OWN_KINDS = {"purchase": "purchasing", "carrying": "carrying", "late_delivery": "late_delivery", "waiting": "waiting"}


def answer(results: Record) -> list[str]:
    return [
        _headline(results),
        stopped_early(results),
        broken_promise(results),
        dropped(results),
        _shortage(results),
        _changes(results),
        against_today(results),
        _largest_costs(results),
        _emissions(results),
        _all_met(results),
    ]


def details(results: Record) -> list[str]:
    return [_modes(results), _limit(results)]


def key_table(results: Record) -> pd.DataFrame:
    plan, money = plan_summary(results), money_of(results)
    total = plan["total_cost"]
    costs = sorted(_costs(results).items(), key=lambda pair: -pair[1])
    amounts = [(label(name), cost) for name, cost in costs if cost] + [("Total", total)]
    rows = [(name, money(cost), percent(cost / total if total else None)) for name, cost in amounts]
    rows += [(label(name), money(plan[name]), BLANK) for name in ("revenue", "profit") if name in plan]
    return pd.DataFrame(rows, columns=["Component", "Amount" if "profit" in plan else "Cost", "Share"])


def plan_summary(results: Record) -> dict[str, Any]:
    return results.summary.get("plan", results.summary)


def costs_by_kind(results: Record) -> pd.DataFrame:
    """`plan_costs` with a `kind`: the component, or an item that is shown on its own."""
    costs = table_of(results, "plan_costs")
    return costs.assign(kind=costs["item"].map(_OWN_KINDS).astype(object).fillna(costs["component"]))


def _costs(results: Record) -> dict[str, float]:
    costs = dict(plan_summary(results)["costs"])
    if len(table_of(results, "plan_costs")):
        for (component, kind), cost in costs_by_kind(results).groupby(["component", "kind"])["cost"].sum().items():
            if kind != component:
                costs |= {component: round(costs[component] - cost, 6), kind: cost}
    return costs


def stopped_early(results: Record) -> str:
    plan, better = plan_summary(results), goal_of(results).better
    if plan.get("status", "optimal") == "optimal":
        return ""
    stop = f"The solver stopped at its {plan['status'].replace('_', ' ')}, so this is only the best plan that it found"
    if known(plan.get("gap")):
        return f"{stop}: another could be up to {_gap(results)} {better}."
    return f"{stop}, and how much {better} another could be is not known."


def broken_promise(results: Record) -> str:
    share = plan_summary(results).get("late_share")
    if not known(share) or share < 1e-6:
        return ""
    days = count(results.summary["settings"]["execution"]["delivery_promise_days"], "day")
    return (
        f"The plan breaks the delivery promise of {days} (execution.delivery_promise_days) on {percent(share)} of the "
        "units that it delivers; late_delivery_cost in products puts a price on that."
    )


def dropped(results: Record) -> str:
    """The demand that does not pay, which the plan may leave under `planning.serve_all: no`."""
    rows = sorted(plan_summary(results).get("dropped") or [], key=lambda row: -row["units"])
    if not rows:
        return ""
    names = listing((f"{row['product']} in {row['market']}" for row in rows), 5)
    return f"The plan drops {count(sum(row['units'] for row in rows), 'unit')} of demand that would not pay: {names}."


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


def _headline(results: Record) -> str:
    plan, money, goal = plan_summary(results), money_of(results), goal_of(results)
    text = f"The plan costs {money.spoken(plan['total_cost'])} over {horizon(results)}"
    if goal is PROFIT:
        outcome = f"{'profit' if plan['profit'] >= 0 else 'loss'} of {money.spoken(abs(plan['profit']))}"
        text = f"The plan makes a {outcome} on revenue of {money.spoken(plan['revenue'])} over {horizon(results)}"
    if plan["status"] != "optimal" or not known(plan.get("gap")):
        return f"{text}."
    margin = "" if plan["gap"] < 1e-9 else f"over {_gap(results)} "
    return f"{text}, and the solver proved that none is {margin}{goal.better}."


def _gap(results: Record) -> str:
    """A profit can be near 0, so its gap is an amount."""
    plan = plan_summary(results)
    if goal_of(results) is PROFIT:
        return money_of(results).spoken(plan["total_cost"] - plan["lower_bound"])
    return percent(max(plan["gap"], 1e-4))


def _changes(results: Record, subject: str = "It") -> str:
    changes = planned_changes(results)
    if changes.empty:
        return "It opens, closes and expands no site."
    calendar, clauses = calendar_of(results), []
    for change, verb in _VERBS.items():
        rows = changes[changes["change"] == change].drop_duplicates("site")
        if len(rows) > 6:
            clauses.append(f"{verb} {len(rows)} sites")
        elif len(changes) > 5:
            clauses += [f"{verb} {listing(rows['site'], 6)}"] * bool(len(rows))
        elif rows["period"].nunique() == 1:
            when = f" in {calendar.name(rows['period'].iloc[0])}" if calendar.periods > 1 else ""
            clauses.append(f"{verb} {listing(rows['site'], 6)}{when}")
        elif len(rows):
            dated = (f"{row.site} ({calendar.several([row.period])})" for row in rows.itertuples())
            clauses.append(f"{verb} {listing(dated, 6)}")
    return f"{subject} {'; it '.join(clauses)}."


def _largest_costs(results: Record) -> str:
    plan = plan_summary(results)
    costs = sorted(((cost, name) for name, cost in _costs(results).items() if cost > 0), reverse=True)[:3]
    if len(costs) < 2:
        return ""
    shares = (f"{cost_words(name)} ({percent(cost / plan['total_cost'])})" for cost, name in costs)
    return f"The largest costs are {listing(shares)}."


def _short_by_market(results: Record) -> pd.Series:
    """Empty if the plan meets all demand."""
    markets = table_of(results, "plan_markets")
    if markets.empty or markets["short"].sum() <= 1e-7 * markets["demand"].sum():
        return pd.Series(dtype=float)
    return markets.groupby("market")["short"].sum()


def _shortage(results: Record) -> str:
    """Apart from what is dropped on purpose."""
    short = _short_by_market(results)
    for row in plan_summary(results).get("dropped") or []:
        short = short.sub(pd.Series({row["market"]: row["units"]}), fill_value=0).clip(lower=0)
    if short.empty or short.sum() <= 1e-6 * (demand := results["plan_markets"]["demand"].sum()):
        return ""
    share = percent(short.sum() / demand)
    return f"It leaves {count(short.sum(), 'unit')} unserved, {share} of demand; {short.idxmax()} misses the most."


def _all_met(results: Record) -> str:
    markets = table_of(results, "plan_markets")
    met = len(markets) and markets["demand"].sum() > 0 and _short_by_market(results).empty and not dropped(results)
    return "It meets all forecast demand." if met else ""


def _emissions(results: Record) -> str:
    tonnes = plan_summary(results).get("co2_t")
    return f"It emits {count(tonnes, 'tonne')} of CO2." if known(tonnes) else ""


def by_mode(results: Record, without: Collection[str] = ()) -> pd.DataFrame:
    """The plan's units and freight on the lanes that name a mode, the most units first, `without` these products."""
    flows = table_of(results, "plan_flows")
    if "mode" not in flows:
        return pd.DataFrame(columns=["quantity", "transport_cost"])
    flows = flows[(flows["mode"].fillna("") != "") & ~flows["product"].isin(without)]
    totals = flows.groupby("mode")[["quantity", "transport_cost"]].sum()
    return totals.sort_values("quantity", ascending=False, kind="stable")


def _modes(results: Record) -> str:
    operations = table_of(results, "plan_operations").reindex(columns=["product", "used_as_parts"])
    parts = set(operations["product"][operations["used_as_parts"] > 0])
    units = by_mode(results, without=parts)["quantity"]
    shares = listing(f"{percent(share)} by {mode}" for mode, share in (units / units.sum()).items())
    what = "finished units" if parts else "units"
    return f"Of the {what} on lanes that name a mode, it sends {shares}." if len(units) else ""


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
    return f"Capacity is worth most at {worth.idxmax()}: room for one more unit {when} would be worth up to {saving}."


KINDS = {"plan": Kind("Network plan", answer, key_table, (*PLAN_TABLES, "plan_changes"), details)}
