"""What a search for a better design says."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from reports.findings.evidence import direction, interval, money_of, table_of
from reports.findings.goal import goal_of
from reports.kinds import PLAN_TABLES, Kind
from reports.record import Record
from reports.wording import BLANK, capital, count, known, listing, number, percent

MEASURES = {
    "fill_rate": "fill rate",
    "served_share": "share served",
    "on_time_share": "share on time",
    "within_promise_share": "share of claims on time",
    "lost_units": "units lost",
    "turnaround_median_days": "median turnaround",
    "turnaround_p95_days": "95% turnaround",
}
_MOST_CHANGES = 3  # in the opening sentence


def answer(results: Record) -> list[str]:
    if not results.summary["improved"]:
        return [_nothing(results), *_targets(results), _rejected(results), _method(results)]
    return [_advice(results), _gain(results), *_targets(results), _service(results), _tail(results), _method(results)]


def key_table(results: Record) -> pd.DataFrame:
    summary = results.summary
    sides = {"As given": summary["given"]} | ({"Recommended": summary["recommended"]} if summary["improved"] else {})
    rows = []
    for name, title in ({"total_cost": "mean cost", "profit": "mean profit"} | MEASURES).items():
        means = [side.get(name, {}).get("mean") for side in sides.values()]
        if all(map(known, means)):
            money = money_of(results).apart(*means)
            rows.append([capital(title), *(said(name, mean) if name in MEASURES else money(mean) for mean in means)])
    return pd.DataFrame(rows, columns=["", *sides])


def said(measure: str, value: Any) -> str:
    if not known(value):
        return BLANK
    if measure.endswith("_days"):
        return count(value, "day")
    return number(round(value, 1)) if measure == "lost_units" else percent(value)


def service_measure(results: Record) -> str:
    return next((target["measure"] for target in results.summary["targets"]), "fill_rate")


def _uncapitalized(text: str) -> str:
    return text[:1].lower() + text[1:]


def _advice(results: Record) -> str:
    changes = [_uncapitalized(change) for change in table_of(results, "changes")["change"]]
    if len(changes) == 1:
        return f"{capital(changes[0])}."
    shown = changes if len(changes) <= _MOST_CHANGES else changes[: _MOST_CHANGES - 1]
    rest = f"; and {len(changes) - len(shown)} more, in changes.csv" if len(shown) < len(changes) else ""
    return f"Make {len(changes)} changes: {'; '.join(shown)}{rest}."


def _effect(results: Record, saving: Mapping[str, Any]) -> str:
    """As a verb and an amount: "saves $5,000 (95% interval ...)"."""
    money, is_profit = money_of(results), goal_of(results).measure == "profit"
    if saving["mean"] >= 0:
        return f"{'raises profit by' if is_profit else 'saves'} {money.spoken(saving['mean'])}{interval(saving, money)}"
    loss = {
        key: -saving[other] for key, other in (("ci_low", "ci_high"), ("ci_high", "ci_low")) if known(saving[other])
    }
    return f"{'lowers profit by' if is_profit else 'adds'} {money.spoken(-saving['mean'])}{interval(loss, money)}"


def _gain(results: Record) -> str:
    summary, words = results.summary, results.summary["policy_words"]
    total, given = summary["total_saving"], summary["given"][goal_of(results).measure]["mean"]
    share = f", or {percent(abs(total['mean'] / given))}" if given else ""
    of_cost = " of the cost" * bool(share and goal_of(results).measure != "profit")
    unsure = ", which cannot be told from 0" if not direction(total) and total["mean"] else ""
    opening = f"On average that {_effect(results, total)}{share}{of_cost}{unsure}"
    if summary["policy"] == summary["given_policy"]:
        return f'{opening}, against the case as given under the same policy, "{words[summary["policy"]]}".'
    opening += f', against the case as given with "{words[summary["given_policy"]]}"'
    if len(results["changes"]) == 1:
        return f"{opening}."
    return f"{opening}; with the new policy on both sides, the rest {_effect(results, summary['saving'])}."


def _targets(results: Record) -> list[str]:
    clauses = []
    for target in results.summary["targets"]:
        measure, reached = target["measure"], target["reached"]
        aim = f"the target of {said(measure, target['limit'])} for the {MEASURES[measure]}"
        level, ends = said(measure, reached["mean"]), [said(measure, reached[end]) for end in ("ci_low", "ci_high")]
        level += f" (95% interval {ends[0]} to {ends[1]})" if ends[0] != ends[1] else ""
        level += f", from {said(measure, target['given']['mean'])}" if results.summary["improved"] else ""
        close = ends[0] != ends[1] and not direction(reached, target["limit"])
        if target["met"]:
            clauses.append(f"{aim} is met{', though not surely' * close}: {level}")
        else:
            clauses.append(
                f"{aim} is {'narrowly missed' if close else 'not met'}: the nearest that was found is {level}"
            )
    return [f"{capital('; '.join(clauses))}."] if clauses else []


def _service(results: Record) -> str:
    summary = results.summary
    aimed, clauses = [target["measure"] for target in summary["targets"]], []
    for measure in ("fill_rate", "served_share"):
        before, after = (said(measure, summary[side][measure]["mean"]) for side in ("given", "recommended"))
        if measure not in aimed and before != BLANK:
            change = f"stays at {after}" if before == after else f"goes from {before} to {after}"
            clauses.append(f"the {MEASURES[measure]} {change}")
    return f"{capital(listing(clauses))}." if clauses else ""


def _tail(results: Record) -> str:
    if "tail_saving" not in results.summary:
        return ""
    worst = percent(1 - results.summary["cvar_level"])
    return f"In the worst {worst} of futures it {_effect(results, results.summary['tail_saving'])}."


def _nothing(results: Record) -> str:
    summary = results.summary
    policy = summary["policy_words"][summary["policy"]]
    if summary["designs_tried"] <= 1:
        return f"Change nothing: no other design could be tried, with {listing(summary['decisions'], 7)} to decide."
    return f'Change nothing: no design was shown to beat the case as given under its policy, "{policy}".'


def _rejected(results: Record) -> str:
    if not (rejected := results.summary.get("rejected")):
        return ""
    return (
        f"The best of the search did not hold up on fresh futures, where it {_effect(results, rejected['saving'])}. "
        "A larger --budget can show a smaller gain."
    )


def _method(results: Record) -> str:
    summary = results.summary
    return (
        f"These figures come from {count(summary['replications'], 'future')} that the search never saw, after it "
        f"tried {count(summary['designs_tried'], 'design')}."
    )


def details(results: Record) -> list[str]:
    summary = results.summary
    used = f"The study ran {summary['futures_used']:,} simulations, of a budget of {summary['budget']:,}."
    rejected = summary.get("rejected")
    return [
        f"The search's best was: {_uncapitalized(rejected['changes'])}." if rejected else "",
        f"{used} It is a search, and does not prove that no design is better.",
        "The folder improved is the case with these changes, and every command takes it." * summary["improved"],
    ]


_TABLES = (*PLAN_TABLES, "changes", "frontier", "futures")
KINDS = {"improve": Kind("A better design", answer, key_table, _TABLES, details)}
