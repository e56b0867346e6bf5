"""What a run says: what to expect, how sure that is, why it differs from the plan, and what to do."""

from typing import Any

import pandas as pd

from reports.findings import causes
from reports.findings.evidence import direction, horizon, money_of, table_of
from reports.findings.goal import PROFIT, goal_of
from reports.findings.knock_on import knock_on, mean_losses
from reports.findings.names import quoted_policy
from reports.findings.plan import broken_promise, dropped, plan_summary, site_moves, stopped_early
from reports.findings.service import end_backlog, expediting, full_sites
from reports.kinds import FUTURE_TABLES, PLAN_TABLES, Kind
from reports.record import Record
from reports.wording import BLANK, Money, between, capital, count, known, number, percent

# With fewer futures than this, a 95th percentile says no more than the dearest of them.
FUTURES_FOR_TAIL = 20
_ENDS = ("ci_low", "ci_high")


def answer(results: Record) -> list[str]:
    full = full_sites(results, results["replications"])
    return [
        _headline(results),
        _how_sure(results),
        causes.in_order(results),
        _service(results),
        broken_promise(results),
        dropped(results),
        stopped_early(results),
        failed_replans(results.summary.get("failed_replans"), results),
        causes.largest_risk(results),
        full,
        causes.advice(results, bool(full)),
        _bad_case(results),
    ]


def details(results: Record) -> list[str]:
    return [
        causes.replanning(results),
        knock_on(mean_losses(results, results["replications"])),
        _revenue(results),
        site_moves(results),
        _volume(results),
        end_backlog(results, results["replications"]),
        expediting(results, results["replications"]),
        _emissions(results),
    ]


def key_table(results: Record) -> pd.DataFrame:
    summary, goal, level, money = results.summary, goal_of(results), level_money(results), money_of(results)
    mean, gap = realized(results), difference(results)
    rows = [
        (f"Planned {goal.noun}", level(planned(results)), BLANK),
        (f"Realized {goal.noun}", level(mean["mean"]), level.span(mean.get("ci_low"), mean.get("ci_high"))),
        ("Difference", money(gap["mean"], signed=True), money.span(gap["ci_low"], gap["ci_high"], signed=True)),
    ]
    if summary["replications"] >= FUTURES_FOR_TAIL:
        rows.append((f"Bad case ({bad_percentile(results)})", level(bad_case(results)), BLANK))
    for name, key in (("Revenue", "revenue"), ("Realized cost", "realized_cost")) if goal is PROFIT else ():
        rows.append((name, money(summary[key]["mean"]), money.span(*map(summary[key].get, _ENDS))))
    for name, measure, say in (
        ("Fill rate", "fill_rate", percent),
        ("Demand served", "served_share", percent),
        ("Orders on time", "on_time_share", percent),
        ("Claims within the promise", "within_promise_share", percent),
        ("Site changes", "site_changes", number),
        ("CO2 (tonnes)", "co2_t", number),
    ):
        estimate = summary.get("service", {}).get(measure) or {}
        if known(estimate.get("mean")):
            low, high, most = estimate.get("ci_low"), estimate.get("ci_high"), 1 if say is percent else float("inf")
            span = (
                between(say(max(low, 0)), say(min(high, most))) if known(low) and known(high) and low < high else BLANK
            )
            rows.append((name, say(estimate["mean"]), span))
    table = pd.DataFrame(rows, columns=["Measure", "Value", "95% interval"])
    return table if summary["replications"] > 1 else table.iloc[:, :2]


def planned(results: Record) -> float:
    """The profit where the case has prices, and otherwise the cost. So too in the functions below."""
    return plan_summary(results)["profit"] if goal_of(results) is PROFIT else results.summary["planned_cost"]


def realized(results: Record) -> dict[str, Any]:
    return results.summary["profit" if goal_of(results) is PROFIT else "realized_cost"]


def difference(results: Record) -> dict[str, Any]:
    """Realized less planned."""
    mean = realized(results)
    return {key: mean[key] - planned(results) if known(mean.get(key)) else None for key in ("mean", *_ENDS)}


def bad_case(results: Record) -> float:
    return realized(results)["p05" if goal_of(results) is PROFIT else "p95"]


def bad_percentile(results: Record) -> str:
    return f"{5 if goal_of(results) is PROFIT else 95}th percentile"


def level_money(results: Record) -> Money:
    """Digits enough to part the plan from the mean, but none that the interval would make meaningless."""
    return money_of(results).apart(planned(results), *map(realized(results).get, ("mean", *_ENDS)))


def budget(results: Record) -> float:
    """The mean. A gain on the plan is not counted on unless the futures show it clearly."""
    gap = difference(results)
    doubtful_gain = gap["mean"] * goal_of(results).sign < 0 and not direction(gap)
    return planned(results) if doubtful_gain else realized(results)["mean"]


def volume_driven(results: Record) -> bool:
    """Whether the number of units ordered explains most of the spread of a cost that no revenue stands against."""
    futures = results["replications"]
    orders, costs = futures["demand_units"], futures["total_cost"]
    varied = len(futures) >= 4 and orders.std() > 1e-6 * orders.mean() and costs.std() > 1e-6 * abs(costs.mean())
    return bool(varied and goal_of(results) is not PROFIT and orders.corr(costs) > 0.75)


def service_mean(results: Record, measure: str) -> Any:
    return (results.summary.get("service", {}).get(measure) or {}).get("mean")


def failed_replans(failed: Any, results: Record) -> str:
    if not known(failed) or failed <= 0:
        return ""
    futures = table_of(results, "replications")
    total = futures["failed_replans"].sum() if "failed_replans" in futures else failed
    return (
        f"{count(total, 'replan')} failed and left the plan in force unchanged; the costs include the effect of that."
    )


def _same_within(results: Record) -> float:
    return results.summary.get("settings", {}).get("study", {}).get("same_within_pct", 0.1) / 100


def _is_as_planned(results: Record) -> bool:
    tolerance = max(_same_within(results), 1e-7) * abs(results.summary["planned_cost"])
    return all(abs(amount) <= tolerance for amount in difference(results).values() if known(amount))


def _headline(results: Record) -> str:
    money, gap, is_profit = level_money(results), difference(results)["mean"], goal_of(results) is PROFIT
    mean, plan = money.spoken(realized(results)["mean"]), money.spoken(planned(results))
    share = f" ({percent(abs(gap) / planned(results))})" if planned(results) > 0 else ""
    against = f"{money_of(results).spoken(abs(gap))}{share} {'more' if gap > 0 else 'less'} than the plan's {plan}"
    if _is_as_planned(results):
        against = f"the same as planned within {percent(_same_within(results))}{' of the cost' * is_profit}"
    if results.summary["replications"] == 1:
        return f"The one simulated future {'made a profit of' if is_profit else 'cost'} {mean}: {against}."
    opening = "Expect a profit of" if is_profit else "Budget"
    if budget(results) != realized(results)["mean"] and not _is_as_planned(results):
        return f"{opening} {plan} over {horizon(results)}, as planned, though the simulated futures average {mean}."
    return f"{opening} {mean} over {horizon(results)}: {against}."


def _how_sure(results: Record) -> str:
    summary, money, gap = results.summary, money_of(results), difference(results)
    if summary["replications"] == 1:
        return "One future shows neither an average nor a bad case: run more with --replications before you budget."
    futures = f"{summary['replications']:,} simulated futures under {quoted_policy(results, summary['policy'])}"
    if not (known(gap["ci_low"]) and money(gap["ci_low"]) != money(gap["ci_high"])):
        return f"That is the average of {futures}, which leave no doubt about it."
    span = f"between {money(gap['ci_low'], signed=True)} and {money(gap['ci_high'], signed=True)}"
    text = f"From {futures}, the difference lies {span} with 95% confidence"
    if direction(gap) or _is_as_planned(results):
        return f"{text}."
    needed = summary.get("futures_needed")
    return f"{text}, so it could be chance: too few futures to say{f'; about {needed:,} would do' if needed else ''}."


def _service(results: Record) -> str:
    fill, served, kept = (service_mean(results, key) for key in ("fill_rate", "served_share", "within_promise_share"))
    if not known(fill):
        return ""
    at_all = f" and {percent(served)} are delivered at all" if known(served) else ""
    claims = f"; {percent(kept)} of warranty claims are settled within the promise" if known(kept) else ""
    return f"{percent(fill)} of units ship on the day of the order{at_all}{claims}."


def _bad_case(results: Record) -> str:
    goal, money, futures = goal_of(results), level_money(results), results.summary["replications"]
    amounts = results["replications"][goal.measure]
    if futures == 1:
        return ""
    if amounts.max() - amounts.min() <= 1e-9 * amounts.abs().max():
        return "Every future came out the same, so these results show no bad case."
    worst = money.spoken(amounts.min() if goal is PROFIT else amounts.max())
    if futures < FUTURES_FOR_TAIL:
        return f"The worst future's {goal.noun} was {worst}; {futures} futures are too few to size a bad case."
    bad = money.spoken(bad_case(results))
    reach = f"the profit falls to {bad} or less" if goal is PROFIT else f"the cost reaches {bad} or more"
    return f"In a bad case, about one future in twenty, {reach}{f'; in the worst it was {worst}' * (worst != bad)}."


def _revenue(results: Record) -> str:
    if goal_of(results) is not PROFIT:
        return ""
    summary, plan, money = results.summary, plan_summary(results), money_of(results)
    parts = [
        f"{noun} {money.spoken(mean)} ({money(mean - promised, signed=True)} on the plan)"
        for noun, mean, promised in (
            ("revenue averages", summary["revenue"]["mean"], plan["revenue"]),
            ("cost", summary["realized_cost"]["mean"], plan["total_cost"]),
        )
    ]
    return capital(" and ".join(parts)) + "."


def _volume(results: Record) -> str:
    if not volume_driven(results):
        return ""
    futures, forecast = results["replications"], table_of(results, "plan_markets")["demand"].sum()
    caution = "Most of the spread between futures is volume: more orders cost more, and revenue is not counted."
    if not forecast > 0:
        return caution
    promised = results.summary["planned_cost"] / forecast
    paid = futures["total_cost"].sum() / futures["demand_units"].sum()
    money = money_of(results).apart(promised, paid)
    return f"{caution} A unit ordered costs {money.spoken(paid)}, against {money.spoken(promised)} in the plan."


def _emissions(results: Record) -> str:
    tonnes, promised = service_mean(results, "co2_t"), plan_summary(results).get("co2_t")
    if not known(tonnes):
        return ""
    against = f", against {number(promised)} in the plan" if known(promised) else ""
    return f"A future emits {count(tonnes, 'tonne')} of CO2 on average{against}."


_TABLES = (*PLAN_TABLES, *FUTURE_TABLES, "decisions", "bridge", "risks", "cost_gaps", "events")
KINDS = {"run": Kind("Plan against reality", answer, key_table, _TABLES, details)}
