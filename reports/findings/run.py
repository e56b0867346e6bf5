"""What a run says: the promise, the budget, the bad case, the cause and what to do."""

from typing import Any

import pandas as pd

from reports.findings.evidence import direction, horizon, interval, money_of, table_of
from reports.findings.plan import plan_summary, site_moves, stopped_early
from reports.findings.service import end_backlog, full_sites
from reports.kinds import FUTURE_TABLES, PLAN_TABLES, Kind
from reports.record import Record
from reports.wording import BLANK, Money, count, known, number, percent

CAUSES = {
    "execution": "day-to-day execution",
    "demand": "uncertain demand",
    "returns": "uncertain returns",
    "disruptions": "disruptions",
}
_ADVICE = {
    "execution": "Review lead times and safety stock first: this part of the gap arises even when nothing goes wrong.",
    "demand": "Work on the forecast first, and use twin compare to see whether a hedged plan or other replanning pays.",
    "returns": "Check the failure law against your claims with twin fit warranty, and review repair capacity.",
    "disruptions": "Use twin stress to find the sites that most need a fallback.",
}
# With fewer futures than this, a 95th percentile says no more than the dearest of them.
FUTURES_FOR_TAIL = 20
_SMALL = 1e-3  # of the planned cost


def answer(results: Record) -> list[str]:
    futures = results["replications"]
    full = full_sites(results, futures)
    return [
        _budget(results),
        site_moves(results),
        _bad_case(results),
        _volume(results),
        _cause(results),
        " ".join(filter(None, [_service(results), end_backlog(results, futures)])),
        full,
        " ".join(filter(None, [_replanning(results), _advice(results, bool(full))])),
        failed_replans(results.summary.get("failed_replans"), results),
        stopped_early(results),
    ]


def key_table(results: Record) -> pd.DataFrame:
    summary, money = results.summary, level_money(results)
    cost, planned = summary["realized_cost"], summary["planned_cost"]
    gap = [cost[key] - planned if known(cost.get(key)) else None for key in ("mean", "ci_low", "ci_high")]
    rows = [
        ("Planned cost", money(planned), BLANK),
        ("Realized cost", money(cost["mean"]), money.span(cost.get("ci_low"), cost.get("ci_high"))),
        ("Difference", money_of(results)(gap[0], signed=True), money_of(results).span(gap[1], gap[2], signed=True)),
    ]
    if summary["replications"] >= FUTURES_FOR_TAIL:
        rows.append(("Bad case (95th percentile)", money(cost["p95"]), BLANK))
    for name, measure, say in (
        ("Fill rate", "fill_rate", percent),
        ("Orders on time", "on_time_share", percent),
        ("Claims within the promise", "within_promise_share", percent),
        ("Site changes", "site_changes", number),
    ):
        estimate = summary.get("service", {}).get(measure) or {}
        if known(estimate.get("mean")):
            low, high, most = estimate.get("ci_low"), estimate.get("ci_high"), 1 if say is percent else float("inf")
            span = (
                f"{say(max(low, 0))} to {say(min(high, most))}" if known(low) and known(high) and low < high else BLANK
            )
            rows.append((name, say(estimate["mean"]), span))
    table = pd.DataFrame(rows, columns=["Measure", "Value", "95% interval"])
    return table if summary["replications"] > 1 else table.iloc[:, :2]


def level_money(results: Record) -> Money:
    """Digits enough to part the plan from the mean, but none that the interval would make meaningless."""
    cost = results.summary["realized_cost"]
    return money_of(results).apart(results.summary["planned_cost"], *map(cost.get, ("mean", "ci_low", "ci_high")))


def budget(results: Record) -> float:
    """The mean cost. A saving on the plan is not counted on unless the futures show it clearly."""
    cost, planned = results.summary["realized_cost"], results.summary["planned_cost"]
    return cost["mean"] if direction(cost, planned) < 0 else max(cost["mean"], planned)


def volume_driven(results: Record) -> bool:
    """Whether the number of units ordered explains most of the spread of cost."""
    futures = results["replications"]
    orders, costs = futures["demand_units"], futures["total_cost"]
    varied = len(futures) >= 4 and orders.std() > 1e-6 * orders.mean() and costs.std() > 1e-6 * abs(costs.mean())
    return bool(varied and orders.corr(costs) > 0.75)


def service_mean(results: Record, measure: str) -> Any:
    return (results.summary.get("service", {}).get(measure) or {}).get("mean")


def bridge_steps(results: Record) -> dict[str, dict[str, Any]]:
    return {row["step"]: row for row in table_of(results, "bridge").to_dict("records")}


def main_cause(results: Record) -> dict[str, Any] | None:
    """The step of the bridge that adds most, if any adds more than rounding."""
    steps = [row for step, row in bridge_steps(results).items() if step in CAUSES]
    largest = max(steps, key=lambda row: row["mean"], default=None)
    return largest if largest and largest["mean"] > 1e-4 * abs(results.summary["planned_cost"]) else None


def clear_cause(results: Record) -> dict[str, Any] | None:
    """The largest step that is neither chance nor too small to act on."""
    least = _SMALL * abs(results.summary["planned_cost"])
    steps = [row for step, row in bridge_steps(results).items() if step in CAUSES and row["mean"] > least]
    return max((row for row in steps if direction(row) > 0), key=lambda row: row["mean"], default=None)


def component_gaps(results: Record) -> pd.Series:
    """Mean realized less planned cost, by component."""
    realized = table_of(results, "replications").filter(regex="^cost_(?!per_claim)").mean()
    realized = realized.rename(lambda name: name.removeprefix("cost_"))
    return realized.sub(pd.Series(plan_summary(results).get("costs", {}), dtype=float), fill_value=0)


def failed_replans(failed: Any, results: Record) -> str:
    if not known(failed) or failed <= 0:
        return ""
    futures = table_of(results, "replications")
    total = futures["failed_replans"].sum() if "failed_replans" in futures else failed
    return (
        f"{count(total, 'replan')} failed and left the plan in force unchanged; the costs include the effect of that."
    )


def _budget(results: Record) -> str:
    summary, money = results.summary, level_money(results)
    cost, planned, futures = summary["realized_cost"], summary["planned_cost"], summary["replications"]
    promise = f"The plan promised {money.spoken(planned)} over {horizon(results)}."
    gap = cost["mean"] - planned
    size = percent(abs(gap) / planned) if planned > 0 else money.spoken(abs(gap))
    same = abs(gap) <= 1e-4 * abs(planned)
    against = "the same as planned" if same else f"{size} {'more' if gap > 0 else 'less'} than planned"
    if futures == 1:
        return f"{promise} The one simulated future cost {money.spoken(cost['mean'])}, {against}."
    simulated = f"{futures:,} simulated futures"
    if same or direction(cost, planned):
        mean = f"{money.spoken(cost['mean'])}, the average of {simulated}{interval(cost, money)}"
        return f"{promise} Budget {mean}: {against}."
    mean, doubt = money.spoken(cost["mean"]), f"That is {against}, but the difference could be chance."
    if budget(results) == planned:
        return f"{promise} Budget that much: {simulated} average {mean}{interval(cost, money)}. {doubt}"
    return f"{promise} Budget {mean}, the average of {simulated}{interval(cost, money)}. {doubt}"


def _volume(results: Record) -> str:
    if not volume_driven(results):
        return ""
    futures, forecast = results["replications"], table_of(results, "plan_markets")["demand"].sum()
    caution = "Most of the spread is volume: more orders cost more, and revenue is not counted."
    if not forecast > 0:
        return caution
    planned, realized = (
        results.summary["planned_cost"] / forecast,
        futures["total_cost"].sum() / futures["demand_units"].sum(),
    )
    money = money_of(results).apart(planned, realized)
    return f"{caution} A unit ordered costs {money.spoken(realized)}, against {money.spoken(planned)} in the plan."


def _bad_case(results: Record) -> str:
    summary, money = results.summary, level_money(results)
    costs, futures = results["replications"]["total_cost"], summary["replications"]
    if futures == 1:
        return "One future shows neither an average nor a bad case: run more with --replications before you budget."
    if costs.max() - costs.min() <= 1e-9 * abs(costs.max()):
        return "Every future cost the same, so these results show no bad case."
    if futures < FUTURES_FOR_TAIL:
        return f"The dearest future cost {money.spoken(costs.max())}; {futures} futures are too few to size a bad case."
    bad, dearest = money.spoken(summary["realized_cost"]["p95"]), money.spoken(costs.max())
    worst = f"; the dearest cost {dearest}" if dearest != bad else ""
    return f"In a bad case, about one future in twenty, the cost reaches {bad} or more{worst}."


def _cause(results: Record) -> str:
    money, cause, steps = money_of(results), main_cause(results), bridge_steps(results)
    if cause is None:
        gaps = component_gaps(results)
        if gaps.empty or gaps.abs().max() <= _SMALL * abs(results.summary["planned_cost"]):
            return ""
        name = gaps.abs().idxmax()
        side = "above" if gaps[name] > 0 else "below"
        return f"Of the components, {name} cost differs most: {money.spoken(abs(gaps[name]))} {side} the plan."
    what = _added(cause, money)
    if results.summary["replications"] == 1:
        return f"In this future the largest added cost came from {what}."
    if direction(cause) > 0 and cause["mean"] <= _SMALL * abs(results.summary["planned_cost"]):
        return f"The largest added cost is small: {what}."
    if direction(cause) <= 0:
        doubt = f"The largest added cost comes from {what}, but these futures cannot tell it from zero."
        clear = clear_cause(results)
        return f"{doubt} The largest that is clear comes from {_added(clear, money)}." if clear else doubt
    rivals = [row for step, row in steps.items() if step in CAUSES and step != cause["step"]]
    close = [row for row in rivals if row["mean"] >= cause["ci_low"]]
    if close:
        rival = max(close, key=lambda row: row["mean"])
        if rival["mean"] < cause["mean"] / 2:
            return f"The largest added cost comes from {what}."
        return (
            f"The largest added costs come from {what}, and {CAUSES[rival['step']]}, at {money.spoken(rival['mean'])}."
        )
    return f"The main cause of added cost is {what}."


def _added(step: dict[str, Any], money: Money) -> str:
    return f"{CAUSES[step['step']]}, at {money.spoken(step['mean'])}{interval(step, money)}"


def _service(results: Record) -> str:
    fill, kept = service_mean(results, "fill_rate"), service_mean(results, "within_promise_share")
    if not known(fill):
        return ""
    claims = f", and {percent(kept)} of warranty claims are settled within the promise" if known(kept) else ""
    return f"{percent(fill)} of units ship on the day of the order{claims}."


def _replanning(results: Record) -> str:
    step, money = bridge_steps(results).get("replanning"), money_of(results)
    if step is None or abs(step["mean"]) < 1e-6:
        return ""
    size = money.spoken(abs(step["mean"]))
    if results.summary["replications"] == 1:
        return f"Replanning {'won back' if step['mean'] < 0 else 'added'} {size} in this future."
    if direction(step) < 0:
        saving = {"ci_low": -step["ci_high"], "ci_high": -step["ci_low"]}
        return f"Keep replanning: it wins back {size}{interval(saving, money)}."
    if direction(step) > 0:
        return f"Replanning in this way costs {size} more than keeping to the plan{interval(step, money)}."
    effect = "saves" if step["mean"] < 0 else "adds"
    return f"Replanning {effect} {size} on average, which these futures cannot tell from zero."


def _advice(results: Record, short_of_capacity: bool) -> str:
    cause = clear_cause(results)
    if short_of_capacity and (cause is None or cause["step"] == "execution"):
        return ""  # The sentence on the full sites gives the advice.
    if cause:
        return _ADVICE[cause["step"]]
    largest = main_cause(results)
    unclear = results.summary["replications"] > 1 and largest and direction(largest) <= 0
    return "To find the cause, run more futures with --replications." if unclear else ""


_TABLES = (*PLAN_TABLES, *FUTURE_TABLES, "decisions", "bridge", "events")
KINDS = {"run": Kind("Plan against reality", answer, key_table, _TABLES)}
