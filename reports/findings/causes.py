"""Why a run differs from its plan: the steps of the bridge, and the risks."""

from typing import Any

import pandas as pd

from reports.findings.evidence import direction, interval, money_of, table_of
from reports.findings.goal import PROFIT, goal_of
from reports.findings.plan import plan_summary
from reports.record import Record
from reports.wording import cost_words, listing, percent

Step = dict[str, Any]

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
_ESTIMATE = ("mean", "ci_low", "ci_high")
NOTICEABLE, _WORTH_ACTING_ON = 1e-4, 1e-3  # of the planned cost


def bridge_steps(results: Record) -> dict[str, Step]:
    """Of the profit where the case has prices, and otherwise of the cost."""
    table = table_of(results, "bridge")
    if "profit" in table:
        table = table[["step", "profit", "profit_ci_low", "profit_ci_high"]].set_axis(["step", *_ESTIMATE], axis=1)
    return {row["step"]: row for row in table.filter(["step", *_ESTIMATE]).to_dict("records")}


def causes(results: Record) -> list[Step]:
    """As losses, the largest first, whether it loses or gains. Those of no noticeable size are left out."""
    least = NOTICEABLE * abs(results.summary["planned_cost"])
    steps = [_as_loss(results, row) for step, row in bridge_steps(results).items() if step in CAUSES]
    return sorted((row for row in steps if abs(row["mean"]) > least), key=lambda row: -abs(row["mean"]))


def in_order(results: Record) -> str:
    """One sentence with every cause, and with replanning if its effect is clear."""
    money, found = money_of(results), causes(results)
    if not found:
        return "" if "bridge" in results else _largest_component(results)
    several = results.summary["replications"] > 1
    named = listing(
        f"{CAUSES[row['step']]} ({money(row['mean'] * goal_of(results).sign, signed=True)}"
        f"{', which could be chance' * (several and not direction(row))})"
        for row in found
    )
    text = f"The cause is {named}" if len(found) == 1 else f"The causes, in order of size, are {named}"
    if (step := _replanning(results)) and (direction(step) or not several):
        text += f"; replanning {'wins back' if step['mean'] < 0 else 'loses a further'} {money(abs(step['mean']))}"
    return text + "."


def replanning(results: Record) -> str:
    step, money = _replanning(results), money_of(results)
    if step is None or results.summary["replications"] == 1:
        return ""
    size = money.spoken(abs(step["mean"]))
    if direction(step) < 0:
        return f"Keep replanning: it wins back {size}{interval(_negated(step), money)}."
    if direction(step) > 0:
        return f"Replanning in this way costs {size} more than keeping to the plan{interval(step, money)}."
    effect = "saves" if step["mean"] < 0 else "loses"
    return f"Replanning {effect} {size} on average, which these futures cannot tell from zero."


def advice(results: Record, short_of_capacity: bool) -> str:
    """On the largest cause that is neither chance nor too small to act on."""
    least = _WORTH_ACTING_ON * abs(results.summary["planned_cost"])
    large = [row for row in causes(results) if row["mean"] > least]
    cause = next((row["step"] for row in large if direction(row) > 0), None)
    if short_of_capacity and cause in (None, "execution"):
        return ""  # The sentence on the full sites gives the advice.
    if cause:
        return _ADVICE[cause]
    unclear = large and results.summary["replications"] > 1
    return "To find the cause, run more futures with --replications." if unclear else ""


def risks(results: Record) -> pd.DataFrame:
    """The register, the dearest first."""
    table = table_of(results, "risks")
    return table if table.empty else table.sort_values("expected_cost", ascending=False, kind="stable")


def stands_out(register: pd.DataFrame) -> bool:
    """Whether the first risk is clearly the dearest."""
    return not (register["expected_cost"].iloc[1:] >= register["expected_cost_ci_low"].iloc[0]).any()


def largest_risk(results: Record) -> str:
    table, money = risks(results), money_of(results)
    if table.empty or table["expected_cost"].iloc[0] <= _WORTH_ACTING_ON * abs(results.summary["planned_cost"]):
        return ""
    top = table.iloc[0]
    which = "The risk to guard against" if len(table) == 1 else "The largest risk"
    return (
        f'{which} {"is" if stands_out(table) else "seems to be"} "{top["name"]}": it strikes with a chance of '
        f"{percent(top['chance'])}, and then costs about {money.spoken(top['cost_if_strikes'])}"
        f"{' of profit' * (goal_of(results) is PROFIT)}."
    )


def component_gaps(results: Record) -> pd.Series:
    """Mean realized less planned cost, by component."""
    if "cost_gaps" in results:
        gaps = results["cost_gaps"]
        return gaps[gaps["by"] == "component"].set_index("name")["difference"]
    realized = table_of(results, "replications").filter(regex="^cost_(?!per_claim)").mean()
    realized = realized.rename(lambda name: name.removeprefix("cost_"))
    return realized.sub(pd.Series(plan_summary(results).get("costs", {}), dtype=float), fill_value=0)


def _largest_component(results: Record) -> str:
    gaps = component_gaps(results)
    if gaps.empty or gaps.abs().max() <= _WORTH_ACTING_ON * abs(results.summary["planned_cost"]):
        return ""
    name = gaps.abs().idxmax()
    side = "above" if gaps[name] > 0 else "below"
    amount = money_of(results).spoken(abs(gaps[name]))
    return f"Of the costs, the largest difference is in {cost_words(name)}: {amount} {side} the plan."


def _replanning(results: Record) -> Step | None:
    step = bridge_steps(results).get("replanning")
    least = 1e-6 * abs(results.summary["planned_cost"])
    return None if step is None or abs(step["mean"]) <= least else _as_loss(results, step)


def _as_loss(results: Record, step: Step) -> Step:
    return _negated(step) if goal_of(results) is PROFIT else step


def _negated(step: Step) -> Step:
    low, high = (-step[end] if pd.notna(step[end]) else None for end in ("ci_high", "ci_low"))
    return step | {"mean": -step["mean"], "ci_low": low, "ci_high": high}
